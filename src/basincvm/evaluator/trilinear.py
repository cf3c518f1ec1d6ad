"""Compiled interpolation between the nodes of a volume."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array
from basincvm.core.compute import compiled, inlined
from basincvm.core.crs import reproject
from basincvm.evaluator.stage import Cells

_BLOCK = 256  # columns that share one look at the nodes

Corners = tuple[int, int, int, int, float, float]  # west, south, east, north; and the way across
Indices = tuple[Array, Array, Array]  # of columns: fractional along x and y, and whether inside


class Misses(NamedTuple):
    """Counts of cells that `lack` data and that lie `above` the top; and where one lacks them."""

    lack: int
    above: int
    column: int
    level: int


@dataclass(frozen=True, eq=False)
class Lattice:
    """`nodes` are (z, y, x, property), with no NaN; those not `known` were filled from the nearest.

    A 1-D model has no x or y. `model_crs` is that of the cells.
    """

    x: Array | None
    y: Array | None
    z: Array
    nodes: Array
    known: Array
    crs: CRS | None
    azimuth: float
    is_below_ground: bool
    model_crs: CRS

    def levels(self, cells: Cells) -> Array:
        """Of the cells, along this lattice's own z."""
        return -cells.depth if self.is_below_ground else cells.z

    def mix(
        self, cells: Cells, codes: range, keep: Array, values: Array, multiply: bool = False
    ) -> Misses:
        """Change the `values` in the cells of the units with these `codes`.

        Each column keeps a share `keep` of its old values, and takes the rest from the nodes. With
        `multiply`, the nodes are factors.
        """
        if not (z := self.levels(cells)).size:
            return Misses(0, 0, 0, 0)
        place = cells.profiles.once(self, lambda: self._indices(cells.columns.x, cells.columns.y))
        return self.mix_at(place, z, cells.unit, codes, keep, values, multiply)

    def mix_at(
        self,
        place: Indices,
        z: Array,
        unit: Array,
        codes: range,
        keep: Array,
        values: Array,
        multiply: bool = False,
    ) -> Misses:
        """The same, for columns and levels that have been found on the lattice already."""
        first, last = np.searchsorted(self.z, [z.min(), z.max()])
        part = slice(min(max(first - 1, 0), len(self.z) - 2), max(last + 1, 2))
        lattice = self.z[part], self.nodes[part], self.known[part], *place
        block = z, unit, codes[0], codes[-1], keep, multiply, values
        is_scattered = z.shape[1] > 1 and 2 * len(z) <= len(lattice[0])
        return Misses(*(_at_points if is_scattered else _down_columns)(*lattice, *block))

    def indices_on_axes(self, x: Array, y: Array) -> Indices:
        """For a lattice that is not turned, of positions that are in its own coordinates."""
        assert self.x is not None and self.y is not None
        return _from_corner(self.x, self.y, x - self.x[0], y - self.y[0])

    def _indices(self, x: Array, y: Array) -> Indices:
        east, north = self.x, self.y
        if east is None or north is None:
            return np.zeros(len(x)), np.zeros(len(x)), np.ones(len(x), bool)
        x, y = reproject(x, y, self.model_crs, self.crs)
        if self.crs is not None and self.crs.is_geographic:
            x = x - 360 * np.round((x - (east[0] + east[-1]) / 2) / 360)
        x, y = x - east[0], y - north[0]
        if turn := math.radians(self.azimuth):
            x, y = x * math.cos(turn) - y * math.sin(turn), x * math.sin(turn) + y * math.cos(turn)
        return _from_corner(east, north, x, y)


def _from_corner(east: Array, north: Array, x: Array, y: Array) -> Indices:
    (i, is_across), (j, is_along) = _indices(east - east[0], x), _indices(north - north[0], y)
    return i, j, is_across & is_along


@compiled
def _indices(axis: Array, offsets: Array) -> tuple[Array, Array]:
    """Fractional indices along an axis that starts at 0, and whether they are on it."""
    found, inside = np.zeros(len(offsets)), np.zeros(len(offsets), np.bool_)
    last = len(axis) - 2
    density = (last + 1) / axis[-1]
    for n, at in enumerate(offsets):
        inside[n] = abs(at / axis[-1] - 0.5) <= 0.5 + 1e-9
        if at > 0:
            i = int(min(at * density, last))
            while i > 0 and at < axis[i]:
                i -= 1
            while i < last and at > axis[i + 1]:
                i += 1
            found[n] = i + min((at - axis[i]) / (axis[i + 1] - axis[i]), 1.0)
    return found, inside


@inlined
def _corners(nodes: Array, i: float, j: float) -> Corners:
    a, b = int(i), int(j)
    return a, b, min(a + 1, nodes.shape[2] - 1), min(b + 1, nodes.shape[1] - 1), i - a, j - b


@inlined
def _bilinear(nodes: Array, k: int, p: int, corners: Corners) -> np.float32:
    a, b, c, d, u, v = corners
    south = nodes[k, b, a, p] + u * (nodes[k, b, c, p] - nodes[k, b, a, p])
    north = nodes[k, d, a, p] + u * (nodes[k, d, c, p] - nodes[k, d, a, p])
    return np.float32(south + v * (north - south))


@inlined
def _is_known(known: Array, k: int, corners: Corners) -> bool:
    a, b, c, d, u, v = corners
    return known[k, b + (d - b) * (v > 0.5), a + (c - a) * (u > 0.5)]


@inlined
def _between(axis: Array, k: int, at: float) -> float:
    return min(max((at - axis[k]) / max(axis[k + 1] - axis[k], 1e-9), 0.0), 1.0)


@inlined
def _mixed(old: np.float32, new: np.float32, keep: np.float32, multiply: bool) -> np.float32:
    return old * new if multiply else new + keep * (old - new)


@compiled
def _at_points(
    axis: Array,
    nodes: Array,
    known: Array,
    i: Array,
    j: Array,
    inside: Array,
    z: Array,
    unit: Array,
    first: int,
    last: int,
    keep: Array,
    multiply: bool,
    values: Array,
) -> tuple[int, int, int, int]:
    """For columns with too few cells to be worth a whole profile."""
    lack = above = column = level = 0
    for m in range(len(z)):
        for n in range(len(i)):
            if not (first <= unit[m, n] <= last and keep[n] < 1):
                continue
            k, corners = 0, _corners(nodes, i[n], j[n])
            for node in range(1, len(axis) - 1):  # counting has no branch to mispredict
                k += axis[node] < z[m, n]
            share = _between(axis, k, z[m, n])
            if z[m, n] < axis[0] or not (
                inside[n] and _is_known(known, k + (share > 0.5), corners)
            ):
                level, column = (level, column) if lack else (m, n)
                lack += 1
            above += z[m, n] > axis[-1]
            for p in range(3):
                lower, upper = _bilinear(nodes, k, p, corners), _bilinear(nodes, k + 1, p, corners)
                new = lower + np.float32(share) * (upper - lower)
                values[p, m, n] = _mixed(values[p, m, n], new, keep[n], multiply)
    return lack, above, column, level


@compiled
def _down_columns(
    axis: Array,
    nodes: Array,
    known: Array,
    i: Array,
    j: Array,
    inside: Array,
    z: Array,
    unit: Array,
    first: int,
    last: int,
    keep: Array,
    multiply: bool,
    values: Array,
) -> tuple[int, int, int, int]:
    """A level of nodes is interpolated to a block of columns once, when a cell first needs it."""
    lack = above = column = level = k = 0
    profiles = np.empty((len(axis), 3, _BLOCK), np.float32)
    held, is_ready = np.empty((len(axis), _BLOCK), np.bool_), np.empty(len(axis), np.bool_)
    wanted, is_flat = np.empty(_BLOCK, np.bool_), z.shape[1] == 1
    for start in range(0, len(i), _BLOCK):
        block = slice(start, min(start + _BLOCK, len(i)))
        kept, place = keep[block], (i[block], j[block], inside[block])
        is_ready[:] = False
        for m in range(len(z) if kept.min() < 1 else 0):
            count = _mark(unit[m, block], first, last, kept, wanted)
            # Columns that share their level are taken together, and others one by one.
            for n in range(min(count, 1) if is_flat else len(kept)):
                if not (is_flat or wanted[n]):
                    continue
                at = z[m, 0 if is_flat else start + n]
                k = _node_below(axis, at, k)
                for node in (k, k + 1):
                    if not is_ready[node]:
                        _to_columns(nodes, known, node, *place, profiles[node], held[node])
                        is_ready[node] = True
                share = _between(axis, k, at)
                nearest, t, is_deep = k + (share > 0.5), np.float32(share), at < axis[0]
                if is_flat:
                    missing, where = _missing(wanted[: len(kept)], held[nearest], is_deep)
                    for p in range(3):
                        lower, upper, row = profiles[k, p], profiles[k + 1, p], values[p, m, block]
                        _mix_row(lower, upper, t, kept, multiply, wanted, row)
                else:
                    missing, where = int(is_deep or not held[nearest, n]), n
                    for p in range(3):
                        new = profiles[k, p, n] + t * (profiles[k + 1, p, n] - profiles[k, p, n])
                        old = values[p, m, start + n]
                        values[p, m, start + n] = _mixed(old, new, kept[n], multiply)
                if missing and not lack:
                    level, column = m, start + where
                lack += missing
                above += (count if is_flat else 1) * (at > axis[-1])
    return lack, above, column, level


@inlined
def _mark(codes: Array, first: int, last: int, keep: Array, wanted: Array) -> int:
    """The cells that are to be changed, and their number."""
    count, lowest, highest = np.int32(0), np.int8(first), np.int8(last)
    for n in range(len(codes)):
        wanted[n] = (codes[n] >= lowest) & (codes[n] <= highest) & (keep[n] < 1)
        count = np.int32(count + wanted[n])
    return int(np.int64(count))


@inlined
def _node_below(axis: Array, at: float, guess: int) -> int:
    k = guess
    while k > 0 and axis[k] >= at:
        k -= 1
    while k < len(axis) - 2 and axis[k + 1] < at:
        k += 1
    return k


@compiled
def _to_columns(
    nodes: Array, known: Array, k: int, i: Array, j: Array, inside: Array, level: Array, held: Array
) -> None:
    """One `level` of nodes at each column, and whether the nearest node there `held` data."""
    for n in range(len(i)):
        corners = _corners(nodes, i[n], j[n])
        held[n] = inside[n] and _is_known(known, k, corners)
        for p in range(3):
            level[p, n] = _bilinear(nodes, k, p, corners)


@inlined
def _missing(wanted: Array, held: Array, is_deep: bool) -> tuple[int, int]:
    """The number of wanted cells that have no data, and the first of them."""
    count, first = np.int32(0), 0
    for n in range(len(wanted)):
        count = np.int32(count + (wanted[n] & (is_deep | ~held[n])))
    while count and not (wanted[first] and (is_deep or not held[first])):
        first += 1
    return int(np.int64(count)), first


@inlined
def _mix_row(
    lower: Array,
    upper: Array,
    t: np.float32,
    keep: Array,
    multiply: bool,
    wanted: Array,
    row: Array,
) -> None:
    for n in range(len(row)):
        new = _mixed(row[n], lower[n] + t * (upper[n] - lower[n]), keep[n], multiply)
        row[n] = new if wanted[n] else row[n]
