"""Residuals of logs, kriged in 3-D along the layering of a unit."""

from dataclasses import dataclass

import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array
from basincvm.core.compute import serial_blas, slices


@dataclass(frozen=True, eq=False, repr=False)
class LayeredResiduals:
    """A factor on Vp that depends on the position and on the share of the way through the unit.

    Its logarithm is a sum over terms and stations, of `weights` (term, station, node) times
    exp(-distance / range). The nodes are evenly spread from the unit's top to its base, or, if it
    has no base, to `thickness` metres below its top. Stations are at `x` and `y` in `crs`.
    """

    x: Array
    y: Array
    ranges: Array
    weights: Array
    crs: CRS | None = None
    thickness: float | None = None

    def __repr__(self) -> str:
        return f"<Residuals of logs at {len(self.x)} places, kriged along the layering>"

    @property
    def nodes(self) -> int:
        return self.weights.shape[2]

    def factors(self, x: Array, y: Array) -> Array:
        """(position, node), for positions in its `crs`."""
        found = np.zeros((len(x), self.nodes))
        with serial_blas():
            for part in slices(len(x), max(1, 2**16 // len(self.x))):
                distance = np.hypot(x[part, None] - self.x, y[part, None] - self.y)
                for length, weights in zip(self.ranges, self.weights, strict=True):
                    found[part] += np.exp(-distance / length) @ weights
        return np.exp(found).astype(np.float32)
