"""Compiled loops of kriging.

Every inner loop runs across nodes, so it vectorises without reordering a sum and a node's value
does not depend on its neighbours in the call. The C library's exp and log do not vectorise and
would cost ten times the rest, so they are written out here.
"""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from basincvm.core.arrays import Array
from basincvm.core.compute import compiled, inlined, inlined_late

SPHERICAL, EXPONENTIAL, GAUSSIAN, LINEAR, POWER, MATERN, STABLE = range(7)

_BLOCK = 512
_LANES = 64  # blocks are padded to a multiple, so that no node takes a scalar path
_LN2 = math.log(2)
_ROUND = 1.5 * 2**52  # adding it leaves the nearest integer in the lowest bits
_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))
_EXP_SERIES = tuple(1 / math.factorial(n) for n in range(12))
_LOG_SERIES = tuple(2 / n for n in range(1, 24, 2))


def _reinterpret(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.bitcast(arguments[0], context.get_value_type(signature.return_type))


@intrinsic
def _bits(context: Any, value: Any) -> Any:
    return types.int64(types.float64), _reinterpret


@intrinsic
def _from_bits(context: Any, value: Any) -> Any:
    return types.float64(types.int64), _reinterpret


@inlined_late
def _series(x: float, c: tuple[float, ...]) -> float:
    """Twelve terms in three chains, which a processor can work on side by side."""
    x2 = x * x
    low = c[0] + c[1] * x + (c[2] + c[3] * x) * x2
    middle = c[4] + c[5] * x + (c[6] + c[7] * x) * x2
    high = c[8] + c[9] * x + (c[10] + c[11] * x) * x2
    return low + (middle + high * (x2 * x2)) * (x2 * x2)


@inlined_late
def _exp(x: float) -> float:
    x = max(x, -700.0)
    rounded = x * (1 / _LN2) + _ROUND
    rest = x - (rounded - _ROUND) * _LN2
    total = _series(rest, _EXP_SERIES)
    return _from_bits(_bits(total) + (_bits(rounded) << 52))  # type: ignore[call-arg]


@inlined_late
def _log(x: float) -> float:
    twos = (_bits(x) - _ROOT_HALF) >> 52  # type: ignore[call-arg]
    rest = _from_bits(_bits(x) - (twos << 52))  # type: ignore[call-arg]
    s = (rest - 1) / (rest + 1)
    total = _series(s * s, _LOG_SERIES)
    return total * s + (_from_bits(_bits(_ROUND) + twos) - _ROUND) * _LN2  # type: ignore[call-arg]


@inlined
def _finish(model: int, values: Array, kept: float, weight: float, total: Array) -> None:
    """The second of two short loops, as one long loop would wait on itself.

    `values` are distances, or for the Gaussian, power and stable models the argument of exp.
    """
    if model == SPHERICAL:
        for i in range(len(values)):
            r = min(values[i], 1.0)
            total[i] = kept * total[i] + weight * r * (1.5 - 0.5 * r * r)
    elif model == EXPONENTIAL:
        for i in range(len(values)):
            total[i] = kept * total[i] + weight * (1 - _exp(-3 * values[i]))
    elif model in (GAUSSIAN, STABLE):
        for i in range(len(values)):
            total[i] = kept * total[i] + weight * (1 - _exp(values[i]))
    elif model == LINEAR:
        for i in range(len(values)):
            total[i] = kept * total[i] + weight * values[i]
    elif model == POWER:
        for i in range(len(values)):
            total[i] = kept * total[i] + weight * _exp(values[i])
    else:
        for i in range(len(values)):
            r = 4.75 * values[i]
            total[i] = kept * total[i] + weight * (1 - (1 + r) * _exp(-r))


@inlined
def _prepare(model: int, exponent: float, values: Array) -> None:
    """From squared distances to what `_finish` takes."""
    if model == GAUSSIAN:
        for i in range(len(values)):
            values[i] *= -49 / 16
    elif model in (POWER, STABLE):
        for i in range(len(values)):
            values[i] = 0.5 * exponent * _log(values[i] + 1e-300)
        if model == STABLE:
            for i in range(len(values)):
                values[i] = -3 * _exp(values[i])
    else:
        for i in range(len(values)):
            values[i] = math.sqrt(values[i])


@compiled
def apply_shape(model: int, exponent: float, values: Array) -> None:
    """Replace squared distances, in ranges, by the variogram of unit sill."""
    buffer = np.empty(_BLOCK)
    for start in range(0, len(values), _BLOCK):
        part = values[start : start + _BLOCK]
        copy = buffer[: len(part)]
        for i in range(len(part)):
            copy[i] = part[i]
        _prepare(model, exponent, copy)
        _finish(model, copy, 0.0, 1.0, part)


@compiled
def squared_ranges(dx: Array, dy: Array, along: tuple, across: tuple) -> Array:
    """Squared distances in ranges, from the rows of the matrix that turns and scales them."""
    result = np.empty(dx.shape)
    for i in range(len(dx)):
        for j in range(dx.shape[1]):
            x, y = dx[i, j], dy[i, j]
            result[i, j] = (along[0] * x + along[1] * y) ** 2 + (across[0] * x + across[1] * y) ** 2
    return result


@compiled
def shape_matrix(model: int, exponent: float, picks: Array, places: Array) -> Array:
    """The unit variogram from each place (rows) to each pick (columns). Both are (3, n)."""
    px, py, pu = picks[0], picks[1], picks[2]
    matrix = np.empty((places.shape[1], len(px)))
    for n in range(len(matrix)):
        row, x, y, u = matrix[n], places[0, n], places[1, n], places[2, n]
        for p in range(len(px)):
            row[p] = (x - px[p]) ** 2 + (y - py[p]) ** 2 + (u - pu[p]) ** 2
        apply_shape(model, exponent, row)
    return matrix


@compiled
def weighted_sum(model: int, exponent: float, picks: Array, weights: Array, places: Array) -> Array:
    """`shape_matrix` times `weights`, without forming the matrix."""
    result = np.empty(places.shape[1])
    bx, by, bu = np.empty(_BLOCK), np.empty(_BLOCK), np.empty(_BLOCK)
    buffer, total = np.empty(_BLOCK), np.empty(_BLOCK)
    for start in range(0, len(result), _BLOCK):
        count = min(_BLOCK, len(result) - start)
        for n in range(count):
            bx[n], by[n], bu[n] = places[0, start + n], places[1, start + n], places[2, start + n]
        width = -(-count // _LANES) * _LANES
        for n in range(count, width):
            bx[n] = by[n] = bu[n] = 0.0
        for n in range(width):
            total[n] = 0.0
        row = buffer[:width]
        for p in range(len(weights)):
            x, y, u, weight = picks[0, p], picks[1, p], picks[2, p], weights[p]
            if model in (GAUSSIAN, POWER, STABLE):
                for n in range(len(row)):
                    row[n] = (bx[n] - x) ** 2 + (by[n] - y) ** 2 + (bu[n] - u) ** 2
                _prepare(model, exponent, row)
            else:  # the root hides the time of the rest
                for n in range(len(row)):
                    row[n] = math.sqrt((bx[n] - x) ** 2 + (by[n] - y) ** 2 + (bu[n] - u) ** 2)
            _finish(model, row, 1.0, weight, total)
        for n in range(count):
            result[start + n] = total[n]
    return result


@compiled
def innovations(covariance: Array, z: Array) -> tuple[Array, Array]:
    """Error and variance of ordinary kriging of the last point of each group from the others.

    `z` is (points, groups). `covariance` is (pairs, groups) in `numpy.tril_indices` order and is
    overwritten. Differences from the first point remove the unknown mean; Gaussian elimination
    then conditions on each other point in turn.
    """
    size, groups = z.shape
    errors = np.empty((size, groups))
    for i in range(1, size):
        first = covariance[i * (i + 1) // 2]
        for g in range(groups):
            errors[i, g] = z[i, g] - z[0, g]
        for j in range(1, i + 1):
            pair, other = covariance[i * (i + 1) // 2 + j], covariance[j * (j + 1) // 2]
            for g in range(groups):
                pair[g] += covariance[0, g] - first[g] - other[g]
    ratio = np.empty(groups)
    for k in range(1, size - 1):
        pivot = covariance[k * (k + 1) // 2 + k]
        for i in range(k + 1, size):
            link = covariance[i * (i + 1) // 2 + k]
            for g in range(groups):
                ratio[g] = link[g] / pivot[g]
                errors[i, g] -= ratio[g] * errors[k, g]
            for j in range(k + 1, i + 1):
                pair, other = covariance[i * (i + 1) // 2 + j], covariance[j * (j + 1) // 2 + k]
                for g in range(groups):
                    pair[g] -= ratio[g] * other[g]
    return errors[size - 1], covariance[len(covariance) - 1]
