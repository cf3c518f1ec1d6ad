"""A horizon that learns its shape from one above it.

The upper surface is a term of the drift. Its coefficient is 1 for layers of even thickness and 0
for unrelated ones. The picks decide it, and a few of them fall back on a weak prior about 1.
"""

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.surface import Surface
from basincvm.surfaces.faults.faulted import Faultable
from basincvm.surfaces.faults.offsets import Offsets

SHARE_SPREAD = 0.5  # standard deviation of that prior


def upper_sheet(
    upper: Surface, x: Array, y: Array, sides: Array | None, offsets: Offsets | None
) -> Array:
    """In the same fault block; but without a step where the lower horizon's own throw is given."""
    if sides is None or offsets is None or offsets_of(upper) is None:
        return upper._filled(x, y)
    assert isinstance(upper, Faultable)
    sides = sides.copy()
    sides[offsets.faults[np.nan_to_num(offsets.rises) != 0]] = False
    return upper._in_blocks(x, y, sides)


def offsets_of(surface: Surface | None) -> Offsets | None:
    return surface._offsets if isinstance(surface, Faultable) else None


def expected_semivariance(upper: Surface, x: Array, y: Array, distance: float) -> float:
    """Of a thickness that has too few picks to show its own: half that of its top around them."""
    steps = np.linspace(-1, 1, 9) * distance
    across = (own.mean() + steps * (1 + np.ptp(own) / (2 * distance)) for own in (x, y))
    east, north = (own.ravel() for own in np.meshgrid(*across))
    level = upper._filled(east, north)
    rises = [upper._filled(east + distance, north), upper._filled(east, north + distance)] - level
    return float(np.mean(np.nan_to_num(rises) ** 2)) / 4
