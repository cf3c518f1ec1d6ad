"""Sideways changes of Vp inside a unit."""

from typing import Any, NamedTuple

import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array
from basincvm.core.errors import InputError
from basincvm.core.raster import Raster
from basincvm.surfaces.adapters import as_surface, is_picks
from basincvm.surfaces.horizon import Horizon
from basincvm.surfaces.kriging.krige import Options, Setting, as_sources, kriged
from basincvm.surfaces.kriging.kriged import KrigedSurface
from basincvm.surfaces.kriging.variogram import Variogram
from basincvm.surfaces.samples import joined

_STEP = 100.0  # m/s between tables; the relations are straight to 0.05% over it


class Lateral(NamedTuple):
    """The material is tabulated at each of `shifts`, and blended between the nearest two."""

    horizon: Horizon
    shifts: Array

    def position(self, x: Array, y: Array) -> Array:
        """As a fractional index into `shifts`."""
        return np.interp(self.horizon.anywhere(x, y), self.shifts, np.arange(len(self.shifts)))


def lateral_of(given: Any, crs: CRS) -> Lateral:
    surface = _kriged(given, crs) if is_picks(given) else as_surface(given, crs)
    if not isinstance(surface, KrigedSurface | Raster):
        raise InputError("it must be Picks, a kriged surface or a raster, of m/s")
    values = surface.values if isinstance(surface, Raster) else joined(surface.picks, "z")
    low, high = np.nanmin(values), np.nanmax(values)
    if max(-low, high) > 5000:
        raise InputError(f"it is added to Vp, so {low:.0f} to {high:.0f} m/s is too much")
    shifts = _STEP * np.arange(np.floor(low / _STEP), np.floor(high / _STEP) + 2)
    return Lateral(Horizon("lateral", surface, crs), shifts)


def _kriged(given: Any, crs: CRS) -> KrigedSurface:
    """A few logs cannot choose among variograms. This one returns to their mean far away."""
    sources = [source.to_crs(crs) for source in as_sources(given)]
    x, y, z = (joined(sources, axis) for axis in "xyz")
    variogram: Variogram | str = "exponential"
    if len(z) < 15:
        half = max(z.var(), 1.0) / 2
        variogram = Variogram("exponential", half, max(np.hypot(np.ptp(x), np.ptp(y)), 1.0), half)
    return kriged(sources, Options(variogram), Setting(), screen=False)
