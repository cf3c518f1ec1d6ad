"""A stationary random field as a function of position, worked out column by column.

Each band of the spectrum has a periodic block of noise; see `bands`. Space is covered by
overlapping windows whose squares add up to 1, and each window shows the block turned, shifted and
signed by a hash of the seed and its own place. So the variance is the same everywhere, the
spectrum is continuous, and there is no period. Stored models depend on every number here.

Down a column all bands add up to the coefficients of one quintic spline. Each coefficient comes
from the same operations, whichever others are wanted, so a point always has the same bits.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from basincvm.core.arrays import Array
from basincvm.core.compute import compiled, inlined, inlined_late

WIDTH, HEIGHT = 96, 128  # nodes in a block, and in a window
FADE = 32  # nodes by which windows overlap down; across they overlap by half
LANES = 16  # nodes that are added at a time

_HOP = HEIGHT - FADE
_RUN = 2048  # the most nodes of a column that are held at a time
_GAP = 48  # nodes between two levels, beyond which it is quicker to start again
_ROW = HEIGHT + LANES
_SLAB = (WIDTH + 2) * _ROW
_TAPS = tuple(i * _SLAB + j * _ROW for i in range(3) for j in range(3))
_RISE = np.sin(math.pi / 2 * (np.arange(FADE) + 0.5) / FADE)
_WINDOW = np.r_[_RISE, np.ones(HEIGHT - 2 * FADE), _RISE[::-1]].astype(np.float32)
_TURNS = np.exp(2j * math.pi * np.arange(1024) / 1024)
_F = np.float32


class Bands(NamedTuple):
    """From the finest to the coarsest."""

    blocks: Array  # each flat, and padded so that a spline's nodes never wrap
    steps: Array  # between nodes across, in metres
    octaves: Array  # nodes down are 2^octave times `finest` apart
    finest: float


def field(bands: Bands, seed: int, x: Array, y: Array, z: Array, wanted: Array) -> Array:
    """At the `wanted` cells (levels, columns), and zero elsewhere. `z` may be (levels, 1)."""
    found = np.empty(wanted.shape, np.float32)
    x, y, z = (np.require(own, float, "CW") for own in (x, y, z))
    _fill(bands, np.uint64(seed), x, y, z, wanted, _WINDOW, _TURNS, found)
    return found


@compiled
def scrambled(first: int, count: int) -> Array:
    """Uniform numbers from 0 to 1. NumPy does not promise to keep its own streams."""
    found = np.empty(count)
    for n in range(count):
        found[n] = _bits(_hash(np.uint64(0), first + n), 0, 32) / 2**32
    return found


@inlined_late
def _hash(key: np.uint64, number: int) -> np.uint64:
    """The output function of SplitMix64."""
    mixed = key + np.uint64(number + 1) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return mixed ^ (mixed >> np.uint64(31))


@inlined_late
def _bits(key: np.uint64, first: int, count: int) -> np.int64:
    return np.int64(key >> np.uint64(first)) & ((1 << count) - 1)


@compiled
def _fill(
    bands: Bands,
    seed: np.uint64,
    x: Array,
    y: Array,
    z: Array,
    wanted: Array,
    window: Array,
    turns: Array,
    found: Array,
) -> None:
    key, count = _hash(_hash(seed, 0), 0), len(z)
    shift = _bits(key, 0, 16) / 2**16
    nodes, weights = np.empty(count, np.int64), np.empty((6, count), np.float32)
    series = np.zeros((2, _RUN + 8 * LANES), np.float32)
    is_wanted, values = np.empty((LANES, count), np.bool_), np.empty((LANES, count), np.float32)
    for start in range(0, len(x), LANES):  # cells lie level by level, so a few columns are turned
        width = min(LANES, len(x) - start)
        for m in range(count):
            for c in range(width):
                is_wanted[c, m], values[c, m] = wanted[m, start + c], 0
        for c in range(width):
            n, first = start + c, 0
            if n < z.shape[1]:
                _place(z[:, n], bands.finest, shift, nodes, weights)
            while first < count:
                if not is_wanted[c, first]:
                    first += 1
                    continue
                last, low, high = _run(nodes, is_wanted[c], first)
                row, origin = _column(bands, key, x[n], y[n], low, high + 6, window, turns, series)
                for m in range(first, last):
                    total, at = _F(0), np.uint64(nodes[m] - origin)
                    for tap in range(6):
                        total += weights[tap, np.uint64(m)] * series[row, at + np.uint64(tap)]
                    values[c, np.uint64(m)] = total
                first = last
        for m in range(count):
            for c in range(width):
                found[m, start + c] = values[c, m]


@inlined
def _place(z: Array, step: float, shift: float, nodes: Array, weights: Array) -> None:
    """The first of each level's six nodes, and their quintic B-splines."""
    for m in range(len(z)):
        position = z[m] / step + shift
        below = np.floor(position)
        nodes[m], t = np.int64(below) - 2, _F(position - below)
        weights[0, m], weights[1, m], weights[2, m] = _quintic(_F(1) - t)
        weights[5, m], weights[4, m], weights[3, m] = _quintic(t)


@inlined_late
def _quintic(t: np.float32) -> tuple[np.float32, np.float32, np.float32]:
    """The spline at 3 - t, 2 - t and 1 - t nodes from its middle."""
    middle = _F(1) + t * (_F(5) + t * (_F(10) + t * (_F(10) + t * (_F(5) - _F(5) * t))))
    near = _F(26) + t * (_F(50) + t * (_F(20) + t * (_F(-20) + t * (_F(-20) + _F(10) * t))))
    return t * t * t * t * t * _F(1 / 120), middle * _F(1 / 120), near * _F(1 / 120)


@inlined
def _run(nodes: Array, is_wanted: Array, first: int) -> tuple[int, int, int]:
    """The end of the levels that lie close together, and their lowest and highest node."""
    last, low, high = first + 1, nodes[first], nodes[first]
    while last < len(nodes) and is_wanted[last]:
        node = nodes[last]
        if not (max(low - _GAP, high - _RUN) < node < min(high + _GAP, low + _RUN)):
            break
        last, low, high = last + 1, min(low, node), max(high, node)
    return last, low, high


@compiled
def _column(
    bands: Bands,
    key: np.uint64,
    x: float,
    y: float,
    low: int,
    high: int,
    window: Array,
    turns: Array,
    series: Array,
) -> tuple[int, int]:
    """The coefficients from node `low` to before `high`: their row of `series`, and its first node.

    It starts with the coarsest band, and halves the nodes' spacing until it reaches the next.
    """
    band, row, origin = len(bands.steps) - 1, 0, 0
    for octave in range(bands.octaves[-1], -1, -1):
        # The margins hold all that the finer octaves depend on.
        margin = 4 if octave else 0
        first, last = (low >> octave) - margin, (high >> octave) + margin + (octave > 0)
        coarse, row, above = series[row], 1 - row, origin
        origin, fine = first & -LANES, series[row]
        for n in range(np.uint64(last - origin + LANES)):
            fine[n] = 0
        if octave < bands.octaves[-1]:
            half = first >> 1
            _halve(coarse[half - 1 - above :], fine[2 * half - origin :], (last + 1 >> 1) - half)
        while band >= 0 and bands.octaves[band] == octave:
            u, v = x / bands.steps[band], y / bands.steps[band]
            _add_band(bands.blocks[band], _hash(key, band), u, v, origin, last, window, turns, fine)
            band -= 1
    return row, origin


@inlined
def _halve(coarse: Array, fine: Array, count: int) -> None:
    """The same spline, on nodes half as far apart."""
    for n in range(count):
        a, b, c, d = coarse[n], coarse[n + 1], coarse[n + 2], coarse[n + 3]
        fine[2 * n] = (a + c + _F(20 / 6) * b) * _F(6 / 32)
        fine[2 * n + 1] = (a + d + _F(15) * (b + c)) * _F(1 / 32)


@inlined
def _add_band(
    block: Array,
    key: np.uint64,
    u: float,
    v: float,
    first: int,
    last: int,
    window: Array,
    turns: Array,
    series: Array,
) -> None:
    """At (u, v) nodes across, from node `first`, which is the first of `series`, to `last`."""
    u, v = u * (2 / WIDTH) + _bits(key, 0, 16) / 2**16, v * (2 / WIDTH) + _bits(key, 16, 16) / 2**16
    i, j = np.int64(np.floor(u)), np.int64(np.floor(v))
    across = math.cos(math.pi / 2 * (u - i)), math.sin(math.pi / 2 * (u - i))
    along = math.cos(math.pi / 2 * (v - j)), math.sin(math.pi / 2 * (v - j))
    for corner in range(4):
        east, north = corner & 1, corner >> 1
        stack = _hash(_hash(key, i + east), j + north)
        place = complex((u - i - east) * (WIDTH / 2), (v - j - north) * (WIDTH / 2))
        stagger = LANES * (_bits(stack, 0, 16) % (_HOP // LANES))  # so that no level is special
        for k in range((first - stagger - FADE) // _HOP, (last - 1 - stagger) // _HOP + 1):
            draw, start = _hash(stack, k), k * _HOP + stagger
            turned = place * turns[_bits(draw, 0, 10)]
            p, (p0, p1, p2) = _quadratic(turned.real, _bits(draw, 10, 20))
            q, (q0, q1, q2) = _quadratic(turned.imag, _bits(draw, 30, 20))
            gain = _F(across[east] * along[north] * (2 * _bits(draw, 50, 1) - 1))
            p0, p1, p2 = gain * p0, gain * p1, gain * p2
            weights = (
                p0 * q0,
                p0 * q1,
                p0 * q2,
                p1 * q0,
                p1 * q1,
                p1 * q2,
                p2 * q0,
                p2 * q1,
                p2 * q2,
            )
            for node in range(max(start, first), min(start + HEIGHT, last), LANES):
                at = p * _SLAB + q * _ROW + (node + _bits(draw, 51, 7) & HEIGHT - 1)
                _add_lanes(series, node - first, window, node - start, block, at, weights)


@inlined_late
def _quadratic(position: float, shift: int) -> tuple[int, tuple[np.float32, ...]]:
    """The first of three nodes of a block, and their quadratic B-splines."""
    position += shift * (WIDTH / 2**20) + WIDTH
    below = np.int64(position)
    t = _F(position - below)
    s = _F(1) - t
    first = np.int64(np.uint64(below) % np.uint64(WIDTH))
    return first, (_F(0.5) * s * s, _F(0.5) + t * s, _F(0.5) * t * t)


@intrinsic
def _add_lanes(
    _: Any, series: Any, n: Any, window: Any, m: Any, block: Any, at: Any, weights: Any
) -> Any:
    """For `LANES` values of each at once::

        series[n] += window[m] * sum(w * block[at + tap] for w, tap in zip(weights, _TAPS))

    Numba does not vectorise so short a loop, and this one takes most of the time.
    """

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> None:
        vector, whole = ir.VectorType(ir.FloatType(), LANES), ir.IntType(32)
        kind = ir.FunctionType(vector, [vector] * 3)
        fused = cgutils.get_or_insert_function(builder.module, kind, f"llvm.fmuladd.v{LANES}f32")

        def address(argument: int, offset: int = 0) -> Any:
            array = context.make_array(signature.args[argument])(context, builder, given[argument])
            index = builder.add(given[argument + 1], given[argument + 1].type(offset))
            return builder.bitcast(builder.gep(array.data, [index]), vector.as_pointer())

        total = vector(None)
        for weight, tap in zip(cgutils.unpack_tuple(builder, given[6]), _TAPS, strict=True):
            one = builder.insert_element(vector(None), weight, whole(0))
            every = builder.shuffle_vector(one, one, ir.VectorType(whole, LANES)(None))
            total = builder.call(fused, [every, builder.load(address(4, tap), align=4), total])
        old, gain = (builder.load(address(argument), align=4) for argument in (0, 2))
        builder.store(builder.call(fused, [gain, total, old]), address(0), align=4)

    return types.void(series, n, window, m, block, at, weights), generate
