"""Integrals over depth of each unit's law, from which a mean costs about as much as a sample."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.compute import compiled, inlined
from basincvm.evaluator.rock import Rock
from basincvm.evaluator.stage import Values
from basincvm.evaluator.tables import BUCKETS, DEEPEST, FIRST, SHIFT, buckets_of
from basincvm.materials.tabulate import refine
from basincvm.surfaces.columns import Columns

Integrands = Callable[[Values], tuple[Array, Array, Array]]

_SCALE = 1e12  # brings every integrand above 1, from where `refine` is relative
_BLOCK = 16  # columns, whose means fill one line of the cache

# Down to `base`, the three integrals are a + t (b + t c), at t metres below `top`.
_FIELDS = ["top", "base", *(f"{term}{number}" for number in range(3) for term in "abc")]
_ROW = np.dtype([(name, "f8") for name in _FIELDS], align=True)


class Integrals(NamedTuple):
    """One table for each unit, which holds down to its `bottom`: as far as it is finite."""

    rows: Array
    buckets: Array
    bottoms: Array


class Pieces(NamedTuple):
    """Stretches of cells that no table covers, each (piece, column). A column has `counts`."""

    counts: Array
    cell: Array
    top: Array  # depth
    length: Array


def integrals_of(rock: Rock, integrands: Integrands) -> Integrals:
    def make() -> Integrals:
        tables = [_table(rock, code, integrands) for code in range(len(rock.materials))]
        rows, bottoms = zip(*tables, strict=True)
        buckets = buckets_of([table["base"] for table in rows])
        return Integrals(np.concatenate(rows, dtype=_ROW), buckets, np.array(bottoms))

    return rock.once(integrands, make)


def _table(rock: Rock, code: int, integrands: Integrands) -> tuple[Array, float]:
    """Each integrand is cut into nearly straight pieces, which Simpson's rule adds up."""
    if (material := rock.laws.materials[code]) is None:
        return np.array([(0, np.inf, *[np.nan] * 9)], _ROW), 0.0
    knots, law, _ = material._pieces

    def at(depth: Array) -> Array:
        vp, vs, rho = (np.interp(depth, knots, values) for values in law)
        unit = np.full(len(depth), code)
        q = rock.attenuation.of(vs, unit) if rock.attenuation else ()
        with np.errstate(divide="ignore"):
            found = _SCALE * np.array(integrands(Values(vp, vs, rho, unit, *q)), float)
        return np.where(np.isfinite(found), found, np.nan)

    depths, ends = refine(at, knots) or (np.zeros(1), np.full((3, 1), np.nan))
    count = int(np.isnan(np.r_[ends.sum(axis=0), np.nan]).argmax())  # of knots before any NaN
    bottom = DEEPEST if count == len(depths) else depths[max(count - 1, 0)]
    depths, ends = depths[: max(count, 1)], ends[:, : max(count, 1)] / _SCALE
    rows, lengths = np.zeros(len(depths), _ROW), np.diff(depths)
    rows["top"], rows["base"] = depths, np.r_[depths[1:], np.inf]
    means = (ends[:, :-1] + 4 * at(depths[:-1] + lengths / 2) / _SCALE + ends[:, 1:]) / 6
    for number, (mean, change) in enumerate(zip(means, np.diff(ends), strict=True)):
        rows[f"a{number}"][1:] = np.cumsum(lengths * mean)
        rows[f"b{number}"] = np.r_[mean - change / 2, ends[number, -1]]
        rows[f"c{number}"][:-1] = change / lengths / 2
    return rows, float(bottom)


def untabulated(
    columns: Columns, edges: Array, changed: Array, bottoms: Array, cuts: Array
) -> Pieces:
    """The parts of cells above the depth to which a unit is `changed`, or below its table, split at
    contacts and at `cuts`, which are depths (cut, column) or (cut, 1)."""
    shape = len(edges) + len(cuts) + 2 * len(columns.tops), len(columns.x)
    found = np.empty(shape, np.int32), np.empty(shape), np.empty(shape)
    counts = _list_pieces(columns.tops, columns.units, edges, changed, bottoms, cuts, *found)
    return Pieces(counts, *(array[: counts.max(initial=0)] for array in found))


def fill_means(
    columns: Columns,
    edges: Array,
    changed: Array,
    tables: Integrals,
    pieces: Pieces,
    sums: Array,
    is_backus: bool,
    means: tuple[Array, Array, Array],
) -> None:
    """Of the rock in each cell: harmonic means from the first two integrals, and the plain mean of
    the third. `sums` are the three integrals over the `pieces`. Cells with no rock are left."""
    listed = pieces.counts, pieces.cell, sums
    _fill_means(columns.tops, columns.units, edges, changed, *tables, *listed, is_backus, *means)


@inlined
def _span(tops: Array, i: int, n: int) -> tuple[float, float]:
    """The depths of the top and the base of an interval."""
    ground = tops[0, n]
    return ground - tops[i, n], ground - tops[i + 1, n] if i + 1 < len(tops) else np.inf


@compiled
def _list_pieces(
    tops: Array,
    units: Array,
    edges: Array,
    changed: Array,
    bottoms: Array,
    cuts: Array,
    cells: Array,
    starts: Array,
    lengths: Array,
) -> Array:
    counts = np.empty(tops.shape[1], np.int64)
    for n in range(tops.shape[1]):
        ground, z = tops[0, n], edges[:, n if edges.shape[1] > 1 else 0]
        count, cell, cut, own = 0, len(z) - 2, 0, cuts[:, n if cuts.shape[1] > 1 else 0]
        for i in range(len(tops)):
            top, base = _span(tops, i, n)
            depth, base = max(top, ground - z[-1]), min(base, ground - z[0])
            first, last = changed[units[i, n], n], bottoms[units[i, n]]
            while depth < base:
                if first <= depth < last:
                    depth = last
                    continue
                while cell > 0 and ground - z[cell] <= depth:
                    cell -= 1
                while cut < len(own) and own[cut] <= depth:
                    cut += 1
                end = min(base, ground - z[cell], own[cut] if cut < len(own) else np.inf)
                end = min(end, first) if depth < first else end
                cells[count, n], starts[count, n], lengths[count, n] = cell, depth, end - depth
                count, depth = count + 1, end
        counts[n] = count
    return counts


@inlined
def _integrals(rows: Array, buckets: Array, first: int, depth: float) -> tuple[float, float, float]:
    bucket = (np.float64(depth + 1).view(np.int64) >> SHIFT) - FIRST
    index = np.uint64(buckets[np.uint64(first + bucket)])
    while depth >= rows[index].base:
        index += np.uint64(1)
    row = rows[index]
    t = depth - row.top
    return (
        row.a0 + t * (row.b0 + t * row.c0),
        row.a1 + t * (row.b1 + t * row.c1),
        row.a2 + t * (row.b2 + t * row.c2),
    )


@compiled
def _fill_means(
    tops: Array,
    units: Array,
    edges: Array,
    changed: Array,
    rows: Array,
    buckets: Array,
    bottoms: Array,
    counts: Array,
    cells: Array,
    listed: Array,
    is_backus: bool,
    first: Array,
    second: Array,
    third: Array,
) -> None:
    sums = np.empty((len(edges) - 1, 4, _BLOCK), np.float32)  # the integrals, and the rock's length
    for start in range(0, tops.shape[1], _BLOCK):
        width = min(_BLOCK, tops.shape[1] - start)
        sums[:] = 0
        for c in range(width):
            n = start + c
            ground, z = tops[0, n], edges[:, n if edges.shape[1] > 1 else 0]
            cell = len(z) - 2
            for m in range(len(z) - 1):
                sums[m, 3, c] = min(z[m + 1], ground) - z[m]
            for i in range(len(tops)):
                code, (top, base) = np.int64(units[i, n]), _span(tops, i, n)
                depth = max(top, ground - z[-1], changed[code, n])
                base = min(base, ground - z[0], bottoms[code])
                if not depth < base:
                    continue
                while cell > 0 and ground - z[cell] <= depth:
                    cell -= 1
                a0, a1, a2 = _integrals(rows, buckets, code * BUCKETS, depth)
                for m in range(cell, -1, -1):
                    depth = min(base, ground - z[m])
                    b0, b1, b2 = _integrals(rows, buckets, code * BUCKETS, depth)
                    sums[m, 0, c] += b0 - a0
                    sums[m, 1, c] += b1 - a1
                    sums[m, 2, c] += b2 - a2
                    a0, a1, a2 = b0, b1, b2
                    if depth == base:
                        break
            for k in range(counts[n]):
                for number in range(3):
                    sums[cells[k, n], number, c] += listed[number, k, n]
        for m in range(len(sums)):
            of_p, of_s, mass, length = sums[m, 0], sums[m, 1], sums[m, 2], sums[m, 3]
            for c in range(width):
                if length[c] > 0:
                    p, s = of_p[c], of_s[c]
                    if is_backus:
                        p, s = np.sqrt(p * mass[c]), np.sqrt(s * mass[c])
                    first[m, start + c], second[m, start + c] = length[c] / p, length[c] / s
                    third[m, start + c] = mass[c] / length[c]
