"""What a voxet carries on request: the errors of its horizons and the scatter of its velocities."""

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.crs import reproject
from basincvm.evaluator.basin import Basin
from basincvm.evaluator.stage import WATER
from basincvm.materials.zoned import materials_of
from basincvm.surfaces.kriging.kriged import KrigedSurface


def horizon_errors(basin: Basin, x: Array, y: Array) -> list[Array]:
    """For the ground and each base; NaN unless it was kriged. A thickness adds to its top's."""
    errors: list[Array] = []
    for horizon in basin.geometry.horizons:
        surface, std = horizon.surface, np.full(len(x), np.nan)
        if isinstance(surface, KrigedSurface):
            std = surface._std(*reproject(x, y, basin.crs, surface.crs))
        if horizon.is_thickness:
            std = np.fmax(np.fmax(std, errors[-1]), np.hypot(std, errors[-1]))
        errors.append(std)
    return errors


def vp_scatter(basin: Basin, codes: Array) -> Array:
    """Not known for a unit whose zones differ in it."""
    units = map(materials_of, basin.rock.materials.values())
    found = [{getattr(material.vp, "scatter", None) for material in unit} for unit in units]
    scatters = [own.pop() if len(own) == 1 else None for own in found]
    return np.array([None, None, *scatters], np.float32)[codes - WATER]
