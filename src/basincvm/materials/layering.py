"""The top and the base of its unit at each window of a log, as the model will have them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from pyproj import CRS

from basincvm.core.arrays import Array
from basincvm.core.crs import reproject
from basincvm.core.errors import InputError, about, quiet
from basincvm.core.surface import Surface
from basincvm.core.unions import SurfaceLike
from basincvm.materials.well_tops import sources_of
from basincvm.surfaces.adapters import Flat, is_picks, ready_surface
from basincvm.surfaces.columns import Stack
from basincvm.surfaces.faults.faulted import Faultable
from basincvm.surfaces.kriging.krige import as_surface
from basincvm.surfaces.samples import joined


def with_layering(
    samples: pd.DataFrame,
    bases: Mapping[str, SurfaceLike | None],
    ground: SurfaceLike,
    crs: CRS | None,
    stack: Stack | None,
) -> pd.DataFrame:
    """With the elevations `top` and `base`; the base is NaN for a unit that has none.

    A `stack` is the geometry of the model itself, where that is known, and overrules the rest.
    """
    rows = samples.dropna(subset="unit")
    x, y, z = (np.array(rows[axis], float) for axis in "xyz")
    code = rows["unit"].map({unit: n for n, unit in enumerate(bases)}).to_numpy(int)
    top, base = np.full((2, len(rows)), np.nan)
    if stack is not None and len(rows):
        levels = stack.lenient().at(*reproject(x, y, crs, stack.ground.crs), z)
        levels, each = np.vstack([levels, np.full(len(z), np.nan)]), np.arange(len(z))
        top, base = levels[code, each], levels[code + 1, each]
    else:
        for number, (name, given) in enumerate([("topography", ground), *bases.items()]):
            horizon = _Horizon(given, crs)
            is_top, is_base = rows["top_horizon"].to_numpy() == number, code + 1 == number
            with about(name):
                top[is_top] = horizon.at(rows[is_top], "top")
                base[is_base] = horizon.at(rows[is_base], "base")
    found = pd.DataFrame({"top": top, "base": base}, rows.index)
    return samples.join(found)


class _Horizon:
    """Picks are kriged only if a well leaves its own pick, or has none."""

    def __init__(self, given: SurfaceLike | None, crs: CRS | None) -> None:
        self.crs, self.picks, self.surface = crs, [], None
        if is_picks(given):
            self.picks = [picks.to_crs(crs) for picks in sources_of(given) if len(picks)]
        elif given is not None:
            self.surface = ready_surface(given, crs)

    def at(self, rows: pd.DataFrame, end: str) -> Array:
        """Its elevation above or below each row, whose pick at this `end` it may be."""
        x, y, z = (np.array(rows[axis], float) for axis in "xyz")
        own_x, own_y, level = (np.array(rows[f"{end}_{axis}"], float) for axis in "xyz")
        if not self.picks:
            return level if self.surface is None else self._levels(x, y, z)
        if (is_unpicked := np.isnan(level)).any():
            level[is_unpicked] = self._levels(*(own[is_unpicked] for own in (x, y, z)))
        # The well's own pick tells which sheet of a thrust it met. The others give only the dip.
        if (moved := ~is_unpicked & ((x != own_x) | (y != own_y))).any():
            level[moved] += self._levels(x[moved], y[moved], z[moved])
            level[moved] -= self._levels(own_x[moved], own_y[moved], z[moved])
        return level

    def _levels(self, x: Array, y: Array, z: Array) -> Array:
        """In the fault block of each point."""
        if not len(x):
            return z
        surface = self.surface = self.surface or self._kriged()
        x, y = reproject(x, y, self.crs, surface.crs)
        if isinstance(surface, Faultable) and surface._offsets is not None:
            return surface._in_blocks(x, y, surface._offsets.network.sides(x, y, z))
        return surface._filled(x, y)

    def _kriged(self) -> Surface:
        try:
            with quiet():  # the model warns of these picks itself
                return as_surface(self.picks, self.crs)
        except InputError:  # too few, or in a line: a model would need a flat surface too
            return Flat(float(joined(self.picks, "z").mean()))
