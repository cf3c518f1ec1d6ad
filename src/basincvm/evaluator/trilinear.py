"""Compiled interpolation in a volume. `nodes` is (z, y, x, property); i and j are indices."""

from typing import Any

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.compute import compiled, inlined

# Counts of points without data and above the top, and the column and level of one without.
Counts = tuple[int, int, int, int]


def sample(
    axis: Array, nodes: Array, known: Array, place: Any, z: Array, wanted: Array, values: Array
) -> Counts:
    """Overwrite `values` where `wanted`. `place` is i, j and whether each column is inside."""
    if z.shape[1] > 1 and 2 * len(z) <= len(axis):
        return _at_points(axis, nodes, known, *place, z, wanted, values)
    return _interpolate(axis, *_profiles(nodes, known, *place), z, wanted, values)


@compiled
def indices(axis: Array, offsets: Array) -> tuple[Array, Array]:
    """Fractional indices of distances from the first node, and whether they are on the axis."""
    found, inside = np.zeros(len(offsets)), np.zeros(len(offsets), np.bool_)
    own, last = axis - axis[0], len(axis) - 2
    density = (last + 1) / own[-1]
    for n, at in enumerate(offsets):
        inside[n] = abs(at / own[-1] - 0.5) <= 0.5 + 1e-9
        if at > 0:
            i = int(min(at * density, last))
            while i > 0 and at < own[i]:
                i -= 1
            while i < last and at > own[i + 1]:
                i += 1
            found[n] = i + min((at - own[i]) / (own[i + 1] - own[i]), 1.0)
    return found, inside


@inlined
def _cell(nodes: Array, i: float, j: float) -> tuple[int, int, int, int, float, float]:
    a, b = int(i), int(j)
    return a, b, min(a + 1, nodes.shape[2] - 1), min(b + 1, nodes.shape[1] - 1), i - a, j - b


@inlined
def _bilinear(nodes: Array, k: int, p: int, cell: Any) -> Any:
    a, b, c, d, u, v = cell
    south = nodes[k, b, a, p] + u * (nodes[k, b, c, p] - nodes[k, b, a, p])
    north = nodes[k, d, a, p] + u * (nodes[k, d, c, p] - nodes[k, d, a, p])
    return np.float32(south + v * (north - south))


@inlined
def _is_known(known: Array, k: int, cell: Any) -> Any:
    a, b, c, d, u, v = cell
    return known[k, b + (d - b) * (v > 0.5), a + (c - a) * (u > 0.5)]


@inlined
def _bracket(axis: Array, at: float) -> tuple[int, float]:
    k = 0
    for n in range(1, len(axis) - 1):  # counting has no branch to mispredict
        k += axis[n] < at
    return k, min(max((at - axis[k]) / max(axis[k + 1] - axis[k], 1e-9), 0.0), 1.0)


@compiled
def _at_points(
    axis: Array,
    nodes: Array,
    known: Array,
    i: Array,
    j: Array,
    inside: Array,
    z: Array,
    wanted: Array,
    values: Array,
) -> Counts:
    """For columns with too few points to be worth a whole profile."""
    lacking = above = column = level = 0
    for m in range(len(z)):
        for n in range(len(i)):
            if not wanted[m, n]:
                continue
            cell, (k, share) = _cell(nodes, i[n], j[n]), _bracket(axis, z[m, n])
            if z[m, n] < axis[0] or not (inside[n] and _is_known(known, k + (share > 0.5), cell)):
                level, column = (level, column) if lacking else (m, n)
                lacking += 1
            above += z[m, n] > axis[-1]
            for p in range(3):
                lower, upper = _bilinear(nodes, k, p, cell), _bilinear(nodes, k + 1, p, cell)
                values[p, m, n] = lower + np.float32(share) * (upper - lower)
    return lacking, above, column, level


@compiled
def _profiles(nodes: Array, known: Array, i: Array, j: Array, inside: Array) -> tuple[Array, Array]:
    """The volume's own levels at each column, and whether the nearest node there has data."""
    count = len(nodes)
    profiles, held = np.empty((count, 3, len(i)), np.float32), np.empty((count, len(i)), np.bool_)
    for k in range(count):
        for n in range(len(i)):
            cell = _cell(nodes, i[n], j[n])
            held[k, n] = inside[n] and _is_known(known, k, cell)
            for p in range(3):
                profiles[k, p, n] = _bilinear(nodes, k, p, cell)
    return profiles, held


@compiled
def _interpolate(
    axis: Array, profiles: Array, known: Array, z: Array, wanted: Array, values: Array
) -> Counts:
    lacking = above = column = level = 0
    width = 1 if z.shape[1] > 1 else wanted.shape[1]  # of columns that share a level
    for m in range(len(z)):
        for start in range(z.shape[1]):
            if width == 1 and not wanted[m, start]:
                continue
            at = z[m, start]
            k, share = _bracket(axis, at)
            part, nearest, t = slice(start, start + width), k + (share > 0.5), np.float32(share)
            own, held, count, missing = wanted[m, part], known[nearest, part], 0, 0
            for n in range(width):
                count += own[n]
                missing += own[n] & ~held[n]
            missing = count if at < axis[0] else missing
            if missing and not lacking:
                level, column = m, start + int(np.argmax(own if at < axis[0] else own & ~held))
            lacking, above = lacking + missing, above + count * (at > axis[-1])
            for p in range(3 if count else 0):
                lower, upper, out = (
                    profiles[k, p, part],
                    profiles[k + 1, p, part],
                    values[p, m, part],
                )
                if count == width:  # a masked store is slow
                    for n in range(width):
                        out[n] = lower[n] + t * (upper[n] - lower[n])
                    continue
                for n in range(width):
                    out[n] = lower[n] + t * (upper[n] - lower[n]) if own[n] else out[n]
    return lacking, above, column, level
