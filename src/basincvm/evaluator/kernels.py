"""The compiled loops that turn columns and levels into unit codes and properties.

`levels` are elevations or depths: (levels, columns), or (levels, 1) if the columns share them.
"""

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.compute import compiled, inlined

AIR, WATER = -1, -2

# The leading bits of a float are its logarithm, which picks one of 256 buckets in each octave.
_SHIFT = 52 - 8
_FIRST = 1023 << 8
_BUCKETS = 20 << 8
_DEEPEST = 1e6  # m; within the last bucket

# A straight piece of a material, down to the depth `base`: each value is vp + dvp * depth.
ROW = np.dtype(
    [(name, "f8") for name in ("base", "vp", "vs", "rho", "dvp", "dvs", "drho")]
    + [("flags", "i8")],
    align=True,
)

_BLOCK = 512  # columns whose work stays in the fastest cache


def bucket_depths() -> Array:
    """A depth just above the top of each bucket."""
    tops = ((np.arange(_BUCKETS, dtype=np.int64) + _FIRST) << _SHIFT).view(np.float64)
    return tops * (1 - 1e-12) - 1


@compiled
def find_units(
    tops: Array, units: Array, levels: Array, by_depth: bool, sea_level: float, codes: Array
) -> None:
    """Fill `codes` (levels, columns)."""
    z, highest, lowest = np.empty(_BLOCK), np.empty(len(tops)), np.empty(len(tops))
    is_flat = levels.shape[1] == 1 and not by_depth
    for start in range(0, tops.shape[1], _BLOCK):
        stop = min(start + _BLOCK, tops.shape[1])
        for i in range(len(tops)):
            highest[i], lowest[i] = tops[i, start:stop].max(), tops[i, start:stop].min()
        for m in range(len(levels)):
            # At a flat level most tops lie wholly above or wholly below the block's cells.
            above, reached, code = 0, len(tops), codes[m, start:stop]
            while is_flat and above < reached and levels[m, 0] <= lowest[above]:
                above += 1
            while is_flat and reached > above and highest[reached - 1] < levels[m, 0]:
                reached -= 1
            if above < reached or not above:
                _levels_of(levels[m], start, by_depth, tops[0, start:stop], z)
            if above:
                unit = units[above - 1, start:stop]
                for n in range(len(code)):
                    code[n] = unit[n]
            else:
                for n in range(len(code)):
                    code[n] = WATER if z[n] <= sea_level else AIR
            for i in range(above, reached):
                top, unit = tops[i, start:stop], units[i, start:stop]
                for n in range(len(code)):
                    code[n] = unit[n] if z[n] <= top[n] else code[n]


@compiled
def look_up(
    ground: Array,
    levels: Array,
    by_depth: bool,
    codes: Array,
    buckets: Array,
    rows: Array,
    values: Array,
    counts: Array,
) -> None:
    """Fill `values` (3, levels, columns), and count the uses of each flagged row.

    `buckets` gives the first row to try, for each unit code from WATER up and each bucket.
    """
    depths, shifted, slots = np.empty(_BLOCK), np.empty(_BLOCK), np.empty(_BLOCK, np.uint32)
    bits = shifted.view(np.int64)
    for m in range(len(levels)):
        for start in range(0, len(ground), _BLOCK):
            code = codes[m, start : start + _BLOCK]
            vp, vs, rho = values[0, m, start:], values[1, m, start:], values[2, m, start:]
            row = rows[buckets[(code[0] - WATER) * _BUCKETS]]
            if row.base == np.inf and not row.flags and _all_alike(code):  # air, say
                for n in range(len(code)):
                    vp[n], vs[n], rho[n] = row.vp, row.vs, row.rho
                continue
            _levels_of(levels[m], start, not by_depth, ground[start : start + _BLOCK], depths)
            for n in range(len(code)):
                depths[n] = min(max(depths[n], 0.0), _DEEPEST)
                shifted[n] = depths[n] + 1
            for n in range(len(code)):
                slots[n] = (code[n] - WATER) * _BUCKETS + (bits[n] >> _SHIFT) - _FIRST
            for n in range(len(code)):
                depth, index = depths[n], np.uint64(buckets[slots[n]])
                while depth >= rows[index].base:
                    index += np.uint64(1)
                row = rows[index]
                vp[n] = row.vp + row.dvp * depth
                vs[n] = row.vs + row.dvs * depth
                rho[n] = row.rho + row.drho * depth
                if row.flags:
                    counts[index] += 1


@compiled
def by_unit(table: Array, codes: Array) -> Array:
    """`table` (codes from WATER up, columns) spread over the cells."""
    result = np.empty(codes.shape, table.dtype)
    for m in range(len(codes)):
        for n in range(codes.shape[1]):
            result[m, n] = table[codes[m, n] - WATER, n]
    return result


@inlined
def _all_alike(codes: Array) -> bool:
    differs = False
    for n in range(len(codes)):
        differs |= codes[n] != codes[0]
    return not differs


@inlined
def _levels_of(row: Array, start: int, turned: bool, ground: Array, out: Array) -> None:
    """A block of one row of levels; if `turned`, depths as elevations or the reverse."""
    if len(row) == 1:
        out.fill(row[0])
    else:
        for n, level in enumerate(row[start : start + len(ground)]):
            out[n] = level
    if turned:
        for n in range(len(ground)):
            out[n] = ground[n] - out[n]
