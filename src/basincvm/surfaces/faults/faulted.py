"""Surfaces that have a sheet in each fault block."""

from abc import abstractmethod

import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array
from basincvm.core.crs import reproject
from basincvm.core.surface import Surface, bounds_in
from basincvm.surfaces.faults.offsets import Offsets


class Faultable(Surface):
    """Called as a plain surface, it gives the level at which a well would first pass below it."""

    _offsets: Offsets | None = None

    @abstractmethod
    def _in_blocks(self, x: Array, y: Array, sides: Array | None) -> Array:
        """The sheet of the block that has these `sides`, continued to each position."""

    @abstractmethod
    def _covers(self, x: Array, y: Array) -> Array: ...

    def _values(self, x: Array, y: Array) -> Array:
        return self._in_blocks(x, y, None) if self._offsets is None else self._shallowest(x, y)[0]

    def _supported(self, x: Array, y: Array) -> Array:
        return np.where(self._covers(x, y), self._values(x, y), np.nan)

    def _extended(self, x: Array, y: Array) -> Array:
        return self._values(x, y)

    def _shallowest(self, x: Array, y: Array) -> tuple[Array, Array | None]:
        """That level and its block; nothing if there are no faults."""
        if self._offsets is None:
            return np.empty(0), None
        segments = self._offsets.network.segments(x, y, np.full(len(x), np.inf))
        values = self._in_blocks(x[segments.column], y[segments.column], segments.sides)
        met = np.flatnonzero(~(values <= segments.bottom))
        first = met[np.diff(segments.column[met], prepend=-1) > 0]
        return np.minimum(values, segments.top)[first], segments.sides[:, first]


class Stepped(Faultable):
    """A ready surface, with the hanging walls moved by the stated throws. `crs` is the faults'."""

    _offsets: Offsets

    def __init__(self, surface: Surface, offsets: Offsets, crs: CRS | None) -> None:
        self.surface, self._offsets, self.crs, self.inputs = surface, offsets, crs, surface.inputs
        self.notes = (*surface.notes, *offsets.describe(self._in_blocks, [-np.inf, np.inf] * 2))

    def __repr__(self) -> str:
        return f"{repr(self.surface)[:-1]}, offset by {len(self._offsets.faults)} fault(s)>"

    def _in_blocks(self, x: Array, y: Array, sides: Array | None) -> Array:
        assert sides is not None
        rise = self._offsets.lift(x, y, sides)
        return self.surface._filled(*reproject(x, y, self.crs, self.surface.crs)) + rise

    def _bounds(self) -> tuple[float, float, float, float] | None:
        return bounds_in(self.surface, self.crs)

    def _covers(self, x: Array, y: Array) -> Array:
        return ~np.isnan(self.surface._supported(*reproject(x, y, self.crs, self.surface.crs)))
