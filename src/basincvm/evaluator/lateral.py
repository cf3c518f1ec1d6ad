"""Sideways changes of Vp inside a unit."""

import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array
from basincvm.core.errors import InputError
from basincvm.core.raster import Raster
from basincvm.core.surface import Surface
from basincvm.core.unions import SurfaceLike
from basincvm.evaluator.laws import law_in_words
from basincvm.evaluator.stage import Cells, Profiles, Stage, in_words
from basincvm.evaluator.tables import Tables
from basincvm.materials.maps import known_values
from basincvm.materials.material import Material
from basincvm.materials.residuals import STEP, kriged_residuals, shift_range
from basincvm.surfaces.adapters import is_picks, ready_surface
from basincvm.surfaces.horizon import Horizon
from basincvm.surfaces.kriging.krige import as_sources
from basincvm.surfaces.kriging.kriged import KrigedSurface


class Lateral(Stage):
    """A unit whose Vp is shifted by a map, before its relations and limits.

    The material is tabulated at even `shifts`, and interpolated between the nearest two.
    """

    def __init__(self, code: int, name: str, material: Material, crs: CRS) -> None:
        assert isinstance(material.lateral, KrigedSurface | Raster)  # `Rock` has made it ready
        self.code, self.material, self.crs, self.map = code, material, crs, material.lateral
        low, high = shift_range(self.map)
        self.shifts = np.arange(low, high + STEP / 2, STEP)
        pieces = [material._tabulated(shift) for shift in self.shifts]
        self.tables = Tables(pieces, [(name, material.limits)] * len(pieces))

    def apply(self, cells: Cells) -> None:
        def position() -> Array:
            shift = shift_at(self.map, self.crs, cells.columns.x, cells.columns.y)
            return np.interp(shift, self.shifts, np.arange(len(self.shifts)))

        self.tables.interpolate(cells, self.code, cells.profiles.once(self, position))

    def explain(self, cell: Cells) -> list[str]:
        if cell.unit.item() != self.code:
            return []
        law = law_in_words(self.material, cell.depth.item())
        return [*law, f"with its lateral change: {in_words(cell.values)}"]

    def mark_changed(self, profiles: Profiles, depths: Array) -> None:
        depths[self.code] = np.inf


def ready_lateral(given: SurfaceLike, crs: CRS) -> Surface:
    surface = (
        kriged_residuals(as_sources(given), crs) if is_picks(given) else ready_surface(given, crs)
    )
    if np.abs(values := known_values(surface)).max(initial=0) > 5000:
        span = f"{values.min():.0f} to {values.max():.0f}"
        raise InputError(f"it is added to Vp, so {span} m/s is too much")
    return surface


def shift_at(residuals: KrigedSurface | Raster, crs: CRS, x: Array, y: Array) -> Array:
    """Residuals are continued beyond their data, and stay within their range."""
    shift = np.nan_to_num(Horizon("lateral", residuals, crs).anywhere(x, y))
    return shift if isinstance(residuals, Raster) else shift.clip(*shift_range(residuals))
