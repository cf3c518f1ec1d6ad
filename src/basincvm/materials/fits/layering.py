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
from basincvm.materials.fits.well_tops import sources_of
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
    if rows.empty:
        return samples.assign(top=np.nan, base=np.nan)
    x, y, z = (np.array(rows[axis], float) for axis in "xyz")
    code = rows["unit"].map({unit: n for n, unit in enumerate(bases)}).to_numpy(int)
    if stack is None:
        levels = _levels(rows, code, [("topography", ground), *bases.items()], crs)
        above = rows["top_horizon"].to_numpy(int)  # the well may lack the units between
    else:
        levels, above = stack.lenient().at(*reproject(x, y, crs, stack.ground.crs), z), code
    levels, each = np.vstack([levels, np.full(len(z), np.nan)]), np.arange(len(z))
    found = {"top": levels[above, each], "base": levels[code + 1, each]}
    return samples.join(pd.DataFrame(found, rows.index))


def _levels(
    rows: pd.DataFrame,
    code: Array,
    horizons: list[tuple[str, SurfaceLike | None]],
    crs: CRS | None,
) -> Array:
    """(horizon, row), as far down as the base of each row's unit. Younger ones cut older ones."""
    levels, cut = np.full((len(horizons), len(rows)), np.nan), np.full(len(rows), np.inf)
    by_picks = rows["is_repeated"].to_numpy(bool, copy=True)
    for number, (name, given) in enumerate(horizons):
        if not (needed := code + 1 >= number).any():
            break
        with about(name):
            horizon = _Horizon(given, crs)
        by_picks |= needed & horizon.is_unmapped
        level, is_top = levels[number], rows["top_horizon"].to_numpy() == number
        level[needed] = horizon.at(*(np.array(rows[axis], float)[needed] for axis in "xyz"))
        for end, own in {"top": is_top, "base": code + 1 == number}.items():
            own = own & by_picks & rows[f"{end}_z"].notna().to_numpy() & (not horizon.is_faulted)
            # The well's own pick tells which sheet of a thrust it met. The others give the dip.
            x, y, z = (np.array(rows[f"{end}_{axis}"], float)[own] for axis in "xyz")
            level[own] = z + np.nan_to_num(level[own] - horizon.at(x, y, z))
        level[~by_picks] = np.minimum(level, cut)[~by_picks]
        cut = np.fmin(cut, level)
    return levels


class _Horizon:
    """Picks are kriged as a model would by default. It `is_unmapped` if they are too few."""

    def __init__(self, given: SurfaceLike | None, crs: CRS | None) -> None:
        self.crs, self.is_unmapped = crs, False
        self.surface: Surface = Flat(np.nan)
        if not is_picks(given):
            self.surface = self.surface if given is None else ready_surface(given, crs)
        elif picks := [own.to_crs(crs) for own in sources_of(given) if len(own)]:
            try:
                with quiet():  # the model warns of these picks itself
                    self.surface = as_surface(picks, crs)
            except InputError:
                self.surface, self.is_unmapped = Flat(float(joined(picks, "z").mean())), True
        self.is_faulted = getattr(self.surface, "_offsets", None) is not None

    def at(self, x: Array, y: Array, z: Array) -> Array:
        """In the fault block of each point."""
        if not len(x):
            return z
        surface = self.surface
        x, y = reproject(x, y, self.crs, surface.crs)
        if isinstance(surface, Faultable) and surface._offsets is not None:
            return surface._in_blocks(x, y, surface._offsets.network.sides(x, y, z))
        return surface._filled(x, y)
