"""What a voxet carries on request: the errors of its horizons and the scatter of its velocities."""

from typing import TYPE_CHECKING

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.crs import reproject
from basincvm.evaluator.kernels import WATER
from basincvm.surfaces.kriging.kriged import KrigedSurface

if TYPE_CHECKING:
    from basincvm.model.model import Model


def horizon_errors(model: "Model", x: Array, y: Array) -> list[Array]:
    """For the ground and each base; NaN unless it was kriged. A thickness adds to its top's."""
    errors: list[Array] = []
    for horizon in model._geometry.horizons:
        surface, std = horizon.surface, np.full(len(x), np.nan)
        if isinstance(surface, KrigedSurface):
            std = surface._std(*reproject(x, y, model.crs, surface.crs))
        if horizon.is_thickness:
            std = np.fmax(np.fmax(std, errors[-1]), np.hypot(std, errors[-1]))
        errors.append(std)
    return errors


def vp_scatter(model: "Model", codes: Array) -> Array:
    scatters = [getattr(m.vp, "scatter", None) for m in model._evaluator.materials.values()]
    return np.array([None, None, *scatters], np.float32)[codes - WATER]
