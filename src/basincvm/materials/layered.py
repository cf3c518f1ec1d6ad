"""Residuals of logs, kriged in 3-D along the layering of a unit."""

import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array
from basincvm.core.compute import serial_blas, slices


class LayeredResiduals:
    """A factor on Vp that depends on the position and on the share of the way through the unit.

    Its logarithm is a sum over terms and stations, of `weights` (term, station, node) times
    exp(-distance / range). The nodes are evenly spread from the unit's top to its base, or, if it
    has no base, to `thickness` metres below its top. Stations are at `x` and `y` in `crs`.
    """

    def __init__(
        self,
        x: Array,
        y: Array,
        ranges: Array,
        weights: Array,
        crs: CRS | None = None,
        thickness: float | None = None,
    ) -> None:
        self._x, self._y, self._ranges, self._weights = x, y, ranges, weights
        self._crs, self._thickness, self._nodes = crs, thickness, int(weights.shape[2])

    def __repr__(self) -> str:
        return f"<Residuals of logs at {len(self._x)} places, kriged along the layering>"

    def _factors(self, x: Array, y: Array) -> Array:
        """(position, node), for positions in its own CRS."""
        found = np.zeros((len(x), self._nodes))
        with serial_blas():
            for part in slices(len(x), max(1, 2**16 // len(self._x))):
                squared = (x[part, None] - self._x) ** 2 + (y[part, None] - self._y) ** 2
                distance = np.sqrt(squared)
                for length, weights in zip(self._ranges, self._weights, strict=True):
                    found[part] += np.exp(distance * (-1 / length)) @ weights
        return np.exp(found).astype(np.float32)
