"""Residuals of logs, kriged in 3-D along the layering of a unit."""

from dataclasses import dataclass

import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array
from basincvm.core.compute import serial_blas, slices


@dataclass(frozen=True, eq=False)
class Logged:
    """What a simulation needs: each window's `station`, its `weights` on the nodes, and the
    `response` of ln Vp there to the law's slope; each station's `well`; and the covariance."""

    station: Array
    weights: Array
    response: Array
    well: Array
    variances: Array
    lengths: Array
    noise: float


class LayeredResiduals:
    """A factor on Vp that depends on the position and on the share of the way through the unit.

    Its logarithm is a sum over terms and stations, of `weights` (term, station, node) times
    exp(-distance / range). The nodes are evenly spread from the unit's top to its base, or, if it
    has no base, to `thickness` metres below its top. Stations are at `x` and `y` in `crs`.

    A member of an ensemble adds `waves`, whose rows are turns a metre along x and y and a phase,
    with `amplitudes` (wave, node).
    """

    def __init__(
        self,
        x: Array,
        y: Array,
        ranges: Array,
        weights: Array,
        crs: CRS | None,
        thickness: float | None,
        logged: Logged,
        waves: Array | None = None,
        amplitudes: Array | None = None,
    ) -> None:
        self._x, self._y, self._ranges, self._weights = x, y, ranges, weights
        self._crs, self._thickness, self._nodes = crs, thickness, int(weights.shape[2])
        self._logged, self._waves, self._amplitudes = logged, waves, amplitudes

    def __repr__(self) -> str:
        return f"<Residuals of logs at {len(self._x)} places, kriged along the layering>"

    def _factors(self, x: Array, y: Array) -> Array:
        """(position, node), for positions in its own CRS."""
        return np.exp(self._logarithms(x, y)).astype(np.float32)

    def _logarithms(self, x: Array, y: Array) -> Array:
        found = np.zeros((len(x), self._nodes))
        with serial_blas():
            for part in slices(len(x), max(1, 2**16 // len(self._x))):
                squared = (x[part, None] - self._x) ** 2 + (y[part, None] - self._y) ** 2
                distance = np.sqrt(squared)
                for length, weights in zip(self._ranges, self._weights, strict=True):
                    found[part] += np.exp(distance * (-1 / length)) @ weights
            for part in slices(len(x), 96) if self._waves is not None else ():
                found[part] += self._cosines(x[part], y[part]) @ self._amplitudes
        return found

    def _cosines(self, x: Array, y: Array) -> Array:
        assert self._waves is not None
        turns = np.c_[x - self._x[0], y - self._y[0], np.ones(len(x))] @ self._waves.T
        turns -= np.rint(turns)
        return np.cos(np.float32(2 * np.pi) * turns.astype(np.float32))
