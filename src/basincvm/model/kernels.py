"""The compiled loop that turns columns and elevations into properties."""

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.compute import compiled, inlined

AIR, WATER = -1, -2
WATER_VP, WATER_RHO = 1500.0, 1025.0

# The leading bits of a float are its logarithm, which picks one of 64 buckets in each octave.
_SHIFT = 52 - 6
_FIRST = 1023 << 6
BUCKETS = 20 << 6  # to 2^20 m

_BLOCK = 512  # columns whose intervals stay in the fastest cache


def bucket_depths() -> Array:
    """A depth just above the top of each bucket."""
    tops = ((np.arange(BUCKETS, dtype=np.int64) + _FIRST) << _SHIFT).view(np.float64)
    return np.maximum(tops * (1 - 1e-12) - 1, 0)


@inlined
def _bucket(depth: float) -> int:
    return min((np.float64(depth + 1).view(np.int64) >> _SHIFT) - _FIRST, BUCKETS - 1)


@compiled
def evaluate(
    tops: Array,
    units: Array,
    levels: Array,
    by_depth: bool,
    sea_level: float,
    buckets: Array,
    rows: Array,
    values: Array,
    codes: Array,
    counts: Array,
) -> None:
    """Fill `values` (3, levels, columns) and `codes`, and count the uses of flagged rows.

    `levels` is (levels, columns), or (levels, 1) if the columns share them. `buckets` gives, for a
    unit and a bucket, the first row to try. A row is: depth, flags, three values, three slopes.
    """
    last = len(tops) - 1
    stride = 1 if levels.shape[1] > 1 else 0
    interval = np.zeros(_BLOCK, np.int64)
    for start in range(0, tops.shape[1], _BLOCK):
        for m in range(len(levels)):
            for n in range(start, min(start + _BLOCK, tops.shape[1])):
                level = levels[m, n * stride]
                z = tops[0, n] - level if by_depth else level
                depth = level if by_depth else tops[0, n] - level
                if depth < 0:
                    wet = z <= sea_level
                    values[0, m, n] = WATER_VP if wet else np.nan
                    values[1, m, n] = 0.0 if wet else np.nan
                    values[2, m, n] = WATER_RHO if wet else np.nan
                    codes[m, n] = WATER if wet else AIR
                    continue
                i = interval[n - start]  # the last level's is nearly always right
                while z > tops[i, n]:
                    i -= 1
                while i < last and z <= tops[i + 1, n]:
                    i += 1
                interval[n - start] = i
                unit = units[i, n]
                row = buckets[unit, _bucket(depth)]
                while depth >= rows[row + 1, 0]:
                    row += 1
                below = depth - rows[row, 0]
                values[0, m, n] = rows[row, 2] + rows[row, 5] * below
                values[1, m, n] = rows[row, 3] + rows[row, 6] * below
                values[2, m, n] = rows[row, 4] + rows[row, 7] * below
                codes[m, n] = unit
                if rows[row, 1]:
                    counts[row] += 1
