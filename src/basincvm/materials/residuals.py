"""A material's lateral change, kriged from the residuals of wells."""

from collections.abc import Sequence

import numpy as np
from pyproj import CRS

from basincvm.core.crs import metric_plane
from basincvm.core.picks import Picks
from basincvm.core.surface import Surface
from basincvm.materials.maps import known_values, value_range
from basincvm.surfaces.kriging.krige import kriged
from basincvm.surfaces.kriging.kriged import KrigedSurface
from basincvm.surfaces.kriging.options import Constraints, Options
from basincvm.surfaces.kriging.variogram import Variogram
from basincvm.surfaces.samples import joined

STEP = 100.0  # m/s between the evaluator's tables; the relations are straight to 0.05% over it


def kriged_residuals(given: Sequence[Picks], crs: CRS | None) -> KrigedSurface:
    """A few logs cannot choose among variograms. This one returns to their mean far away."""
    sources = [source.to_crs(crs) for source in given]
    plane = metric_plane(joined(sources, "x"), joined(sources, "y"), crs)
    x, y, z = (joined([source.to_crs(plane) for source in sources], axis) for axis in "xyz")
    variogram: Variogram | str = "exponential"
    if len(z) < 15:
        half = max(z.var(), 1.0) / 2
        variogram = Variogram("exponential", half, max(np.hypot(np.ptp(x), np.ptp(y)), 1.0), half)
    return kriged(sources, Options(variogram), Constraints(), screen=False)


def shift_range(residuals: Surface) -> tuple[float, float]:
    """That within which a model keeps them, in whole steps."""
    values = (
        value_range(residuals) if isinstance(residuals, KrigedSurface) else known_values(residuals)
    )
    return STEP * np.floor(np.min(values) / STEP), STEP * (np.floor(np.max(values) / STEP) + 1)
