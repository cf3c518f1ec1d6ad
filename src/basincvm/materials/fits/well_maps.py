"""Maps of a number that each logged well gives."""

import numpy as np

from basincvm.core.crs import metric_plane
from basincvm.core.errors import InputError, quiet
from basincvm.core.picks import Picks
from basincvm.core.surface import Surface
from basincvm.materials.maps import ready_map
from basincvm.surfaces.kriging.options import Options
from basincvm.surfaces.kriging.variogram import Variogram

_ENOUGH = 15  # wells, to fit a variogram
_SILL = 1e4  # of values as `ready_map` scales them


def v0_map(wells: Picks) -> tuple[float | Surface, list[str]]:
    """It passes through each well's V0, and returns to their mean far away. With notes."""
    placed = _in_plane(wells)
    if len(np.unique(np.c_[placed.x, placed.y].round(), axis=0)) < 3:
        mean = float(wells.z.mean())
        missed = f", which misses one by {np.abs(wells.z - mean).max():.0f}" * (len(wells) > 1)
        return mean, [f"under three well sites, so V0 is everywhere {mean:.0f} m/s{missed}"]
    assumed = Options(Variogram("exponential", _SILL, _extent(placed)))
    with quiet():  # of wells in a line or at one site, in words that are meant for horizons
        try:
            options = Options("exponential") if len(wells) >= _ENOUGH else assumed
            found = ready_map(wells, wells.crs, options)
        except InputError:  # they lie in a line
            found = ready_map(wells, wells.crs, assumed)
    misfit = np.abs(found(wells.x, wells.y) - wells.z).max() if isinstance(found, Surface) else 0
    note = f"wells at one site differ, so the map of V0 misses one by {misfit:.0f} m/s"
    return found, [note] * bool(misfit > 5)


def _in_plane(wells: Picks) -> Picks:
    return wells.to_crs(metric_plane(wells.x, wells.y, wells.crs))


def _extent(wells: Picks) -> float:
    return max(float(np.hypot(np.ptp(wells.x), np.ptp(wells.y))), 1.0)
