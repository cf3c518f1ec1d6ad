"""Materials as tables of straight pieces by depth, and the compiled loops that read them.

`levels` are elevations or depths: (levels, columns), or (levels, 1) if the columns share them.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from basincvm.core.arrays import Array
from basincvm.core.compute import compiled, inlined
from basincvm.core.errors import CoverageError
from basincvm.core.tally import Event, Tally
from basincvm.evaluator.stage import WATER, Cells
from basincvm.materials.limits import Flag, Limits
from basincvm.materials.material import PROPERTIES, Pieces

# The leading bits of a float are its logarithm, which picks one of 256 buckets in each octave.
SHIFT = 52 - 8
FIRST = 1023 << 8
BUCKETS = 20 << 8
DEEPEST = 1e6  # m; within the last bucket

# A straight piece of a material, down to the depth `base`: each value is vp + dvp * depth.
_ROW = np.dtype(
    [(name, "f8") for name in ("base", "vp", "vs", "rho", "dvp", "dvs", "drho")]
    + [("flags", "i8")],
    align=True,
)

_BLOCK = 512  # columns whose work stays in the fastest cache


class Tables:
    """Several materials' pieces in one array. Each has the name and the limits of its unit."""

    def __init__(self, pieces: Sequence[Pieces], owners: Sequence[tuple[str, Limits]]) -> None:
        tables = [_rows(table) for table in pieces]
        self.rows, self.owners = np.concatenate(tables, dtype=_ROW), owners
        self.buckets = buckets_of([table["base"] for table in tables])
        self.table_of_row = np.repeat(np.arange(len(tables)), [len(table) for table in tables])

    def look_up(self, cells: Cells) -> None:
        """Fill every cell from the table of its unit code. The first table is that of WATER."""
        counts, place = np.zeros(len(self.rows), int), _place(cells)
        _look_up(*place, self.buckets, self.rows, cells.values, counts)
        self._count(counts, cells.tally)

    def interpolate(self, cells: Cells, code: int, position: Array) -> None:
        """Fill the cells of one unit from between two tables, whose number is fractional."""
        nearest, counts = np.round(position), np.zeros(len(self.rows), int)
        pairs = np.array([nearest, nearest + np.sign(position - nearest)], np.uint32) * BUCKETS
        share = np.abs(position - nearest).astype(np.float32)
        found = self.buckets, self.rows, cells.values, counts
        _interpolate(*_place(cells), code, pairs, share, *found)
        self._count(counts, cells.tally)

    def _count(self, counts: Array, tally: Tally) -> None:
        """`counts` are the uses of each row at which a limit acted."""
        used = np.flatnonzero(counts)
        tables, flagged = self.table_of_row[used], self.rows["flags"][used]
        for table, flags in set(zip(tables.tolist(), flagged.tolist(), strict=True)):
            rows, (name, limits) = used[(tables == table) & (flagged == flags)], self.owners[table]
            for flag in Flag(flags):
                what = f"{name}: {limits._describe(flag)}"
                if flag is Flag.UNDEFINED:
                    top = self.rows["base"][rows[0] - 1]  # infinite before a table's first row
                    raise CoverageError(f"{what} at a depth of {0 if np.isinf(top) else top:.0f} m")
                tally.add(Event(what, "point", limits._is_unasked(flag)), counts[rows].sum())


def uniform(values: ArrayLike) -> Pieces:
    return Pieces(np.zeros(1), np.reshape(values, (3, 1)), np.zeros(1, np.uint8))


def buckets_of(bases: Sequence[Array]) -> Array:
    """For tables whose rows end at these depths: the first row to try, by table and bucket."""
    tops = ((np.arange(BUCKETS, dtype=np.int64) + FIRST) << SHIFT).view(np.float64)
    firsts = [np.searchsorted(depths, tops * (1 - 1e-12) - 1, "right") for depths in bases]
    starts = np.cumsum([0, *map(len, bases[:-1])])
    return (np.array(firsts) + starts[:, None]).astype(np.uint32).ravel()


def _place(cells: Cells) -> tuple[Array, Array, bool, Array]:
    return cells.columns.ground, cells.levels, cells.by_depth, cells.unit


def _rows(pieces: Pieces) -> Array:
    depths, values, flags = pieces
    if (values == values[:, :1]).all() and not flags.any():  # one row, which is quick to look up
        depths, values, flags = depths[:1], values[:, :1], flags[:1]
    rows = np.zeros(len(depths), _ROW)
    rows["base"], rows["flags"] = np.r_[depths[1:], np.inf], flags
    thick = np.diff(depths) > 1e-9 * depths[1:]  # the rest are jumps
    for name, knots in zip(PROPERTIES, values, strict=True):
        rows[f"d{name}"][:-1] = np.nan_to_num(np.diff(knots) / np.diff(depths)) * thick
        rows[name] = knots - rows[f"d{name}"] * depths
    return rows


@compiled
def _look_up(
    ground: Array,
    levels: Array,
    by_depth: bool,
    codes: Array,
    buckets: Array,
    rows: Array,
    values: Array,
    counts: Array,
) -> None:
    depths, shifted, slots = np.empty(_BLOCK), np.empty(_BLOCK), np.empty(_BLOCK, np.uint32)
    bits = shifted.view(np.int64)
    for m in range(len(levels)):
        for start in range(0, len(ground), _BLOCK):
            code = codes[m, start : start + _BLOCK]
            vp, vs, rho = values[0, m, start:], values[1, m, start:], values[2, m, start:]
            row = rows[buckets[(code[0] - WATER) * BUCKETS]]
            if row.base == np.inf and not row.flags and _count_of(code, code[0]) == len(code):
                for n in range(len(code)):  # air, say
                    vp[n], vs[n], rho[n] = row.vp, row.vs, row.rho
                continue
            _find_depths(
                levels[m], start, by_depth, ground[start : start + _BLOCK], depths, shifted
            )
            for n in range(len(code)):
                slots[n] = (code[n] - WATER) * BUCKETS + (bits[n] >> SHIFT) - FIRST
            for n in range(len(code)):
                depth = depths[n]
                index = _row_at(rows, buckets[slots[n]], depth)
                row = rows[index]
                vp[n] = row.vp + row.dvp * depth
                vs[n] = row.vs + row.dvs * depth
                rho[n] = row.rho + row.drho * depth
                if row.flags:
                    counts[index] += 1


@compiled
def _interpolate(
    ground: Array,
    levels: Array,
    by_depth: bool,
    codes: Array,
    unit: int,
    pairs: Array,
    shares: Array,
    buckets: Array,
    rows: Array,
    values: Array,
    counts: Array,
) -> None:
    """`pairs` hold the first buckets of each column's two tables, and `shares` weigh the second."""
    depths, shifted = np.empty(_BLOCK), np.empty(_BLOCK)
    bits = shifted.view(np.int64)
    for start in range(0, len(ground), _BLOCK):
        nearest, other, share = pairs[0, start:], pairs[1, start:], shares[start:]
        for m in range(len(levels)):
            code = codes[m, start : start + _BLOCK]
            if not _count_of(code, unit):
                continue
            vp, vs, rho = values[0, m, start:], values[1, m, start:], values[2, m, start:]
            _find_depths(
                levels[m], start, by_depth, ground[start : start + _BLOCK], depths, shifted
            )
            for n in range(len(code)):
                if code[n] != unit:
                    continue
                depth, bucket, t = depths[n], np.uint64((bits[n] >> SHIFT) - FIRST), share[n]
                index = _row_at(rows, buckets[nearest[n] + bucket], depth)
                a, b = rows[index], rows[_row_at(rows, buckets[other[n] + bucket], depth)]
                vp[n] = (1 - t) * (a.vp + a.dvp * depth) + t * (b.vp + b.dvp * depth)
                vs[n] = (1 - t) * (a.vs + a.dvs * depth) + t * (b.vs + b.dvs * depth)
                rho[n] = (1 - t) * (a.rho + a.drho * depth) + t * (b.rho + b.drho * depth)
                if a.flags:
                    counts[index] += 1


@inlined
def _row_at(rows: Array, first: int, depth: float) -> np.uint64:
    index = np.uint64(first)
    while depth >= rows[index].base:
        index += np.uint64(1)
    return index


@inlined
def _count_of(codes: Array, code: int) -> int:
    count, wanted = np.int32(0), np.int8(code)
    for n in range(len(codes)):
        count = np.int32(count + (codes[n] == wanted))
    return int(count)


@inlined
def _find_depths(
    row: Array, start: int, by_depth: bool, ground: Array, depths: Array, shifted: Array
) -> None:
    """Of a block of one row of levels. `shifted` are 1 m more, so that their bits give a bucket."""
    is_shared = len(row) == 1
    levels = row[0 if is_shared else start :]
    for n in range(len(ground)):
        level = levels[0] if is_shared else levels[n]
        depths[n] = min(max(level if by_depth else ground[n] - level, 0.0), DEEPEST)
        shifted[n] = depths[n] + 1
