"""Everything that a user may give as a surface, behind the one `Surface` interface."""

import numpy as np
from numpy.typing import ArrayLike
from pyproj import CRS

from basincvm.core.arrays import Array, floats, number
from basincvm.core.crs import check_coordinates
from basincvm.core.errors import InputError, listing
from basincvm.core.mesh import Mesh
from basincvm.core.picks import Picks, Tops
from basincvm.core.surface import Surface
from basincvm.core.times import TimePicks
from basincvm.core.unions import MapFunction
from basincvm.surfaces.meshed import MeshSurface, mesh_in


class Flat(Surface):
    """A surface that was given as a number."""

    def __init__(self, level: float) -> None:
        self.level = level

    def __repr__(self) -> str:
        return f"<Surface flat at {self.level:g} m>"

    def _values(self, x: Array, y: Array) -> Array:
        return np.full(x.shape, self.level)


class Formula(Surface):
    """A surface that was given as a Python function of x and y."""

    def __init__(self, function: MapFunction) -> None:
        self.function = function

    def __repr__(self) -> str:
        return f"<Surface of the function {getattr(self.function, '__name__', '')}>"

    def _values(self, x: Array, y: Array) -> Array:
        try:
            result: ArrayLike = self.function(x.copy(), y.copy())
        except (TypeError, ValueError):  # written for single numbers; any other fault recurs
            result = list(map(self.function, x.tolist(), y.tolist()))  # type: ignore[assignment]
        values = floats("the result of a surface function", result)
        if values.shape not in [(), x.shape]:
            raise InputError(f"its function gave shape {values.shape} for x and y of {x.shape}")
        return np.where(np.isfinite(values), values, np.full(x.shape, np.nan))


def is_picks(given: object) -> bool:
    if isinstance(given, list | tuple):
        return not (given and all(isinstance(item, Mesh) for item in given))
    return isinstance(given, Picks | TimePicks | Tops)


def ready_surface(given: object, crs: CRS | None) -> Surface:
    """Of anything but picks, which need kriging. Data that have no CRS are taken to be in `crs`."""
    if isinstance(given, list | tuple) and given and all(isinstance(m, Mesh) for m in given):
        if len(given) > 1:
            raise InputError(f"choose one of the meshes {listing(repr(m.name) for m in given)}")
        given = given[0]
    if isinstance(given, Mesh):
        return MeshSurface(mesh_in(given, crs))
    if hasattr(given, "dims") and hasattr(given, "coords"):
        from basincvm.readers.raster import from_dataarray

        given = from_dataarray(given)
    if isinstance(given, Surface):
        bounds = given._bounds()
        if given.crs is None and bounds is not None:
            check_coordinates(np.array(bounds[:2]), np.array(bounds[2:]), crs)
        return given
    if callable(given):
        return Formula(given)
    if isinstance(given, int | float | np.number) and not isinstance(given, bool):
        return Flat(number("a flat surface", given))
    raise InputError(
        f"a surface is a number, Picks, a Mesh, a Surface, a DataArray or f(x, y), "
        f"not a {type(given).__name__}"
    )
