"""Parameters of a law that vary over the map."""

import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array, number
from basincvm.core.errors import InputError, about
from basincvm.core.mesh import Mesh
from basincvm.core.raster import Raster
from basincvm.core.surface import Surface
from basincvm.core.unions import SurfaceLike
from basincvm.core.zones import Zones
from basincvm.surfaces.adapters import Flat, is_picks, ready_surface
from basincvm.surfaces.kriging.krige import about_files, as_sources, kriged
from basincvm.surfaces.kriging.kriged import KrigedSurface
from basincvm.surfaces.kriging.options import Constraints, Options
from basincvm.surfaces.samples import joined

MapLike = SurfaceLike  # a number, a raster, `Picks`, `Zones` or f(x, y)

_SPREAD = 100.0  # to which values are scaled, as kriging's tolerances are made for metres


class KrigedMap(Surface):
    """Picks of any quantity, `kriged` in multiples of `step`, and kept within their own range."""

    _fill = "extend"

    def __init__(self, kriged: KrigedSurface, least: float, step: float) -> None:
        self.kriged, self.least, self.step = kriged, least, step
        self.crs, self.inputs, self.notes = kriged.crs, kriged.inputs, kriged.notes
        low, high = (least + step * own for own in value_range(kriged))
        smallest = least + step * joined(kriged.picks, "z").min()
        self._range = (
            max(low, smallest / 2) if smallest >= 0 else low,
            high,
        )  # an age keeps its sign

    def __repr__(self) -> str:
        count = sum(map(len, self.kriged.picks))
        return "<Map kriged from {} values, {:.5g} to {:.5g}>".format(count, *self._range)

    def _values(self, x: Array, y: Array) -> Array:
        return (self.least + self.step * self.kriged._values(x, y)).clip(*self._range)

    def _supported(self, x: Array, y: Array) -> Array:
        return np.where(self.kriged._covers(x, y), self._values(x, y), np.nan)

    def _extended(self, x: Array, y: Array) -> Array:
        return self._values(x, y)

    def _bounds(self) -> tuple[float, float, float, float]:
        return self.kriged._bounds()


def value_range(surface: KrigedSurface) -> tuple[float, float]:
    """That of its picks. A member may go half as far again each way, and four errors more."""
    values, sigma = joined(surface.picks, "z"), joined(surface.picks, "sigma", 0.0)
    more = (np.ptp(values) / 2 + 4 * sigma.max()) * (surface._solution.random is not None)
    return values.min() - more, values.max() + more


def checked_map(name: str, given: MapLike) -> MapLike:
    """A float, picks as they were given, or a `Surface`."""
    if isinstance(given, Flat):
        return given.level
    if not (isinstance(given, Mesh) or callable(given) or hasattr(given, "dims")):
        if not is_picks(given):
            return number(name, given)
        with about(name):
            as_sources(given)
        return given
    with about(name):
        if hasattr(given, "dims"):
            from basincvm.readers.maps import from_dataarray

            return from_dataarray(given)  # type: ignore[arg-type]
        return given if isinstance(given, Surface) else ready_surface(given, None)


def known_values(given: MapLike) -> Array:
    """Those that a checked map holds. A function has none until a model samples it."""
    if isinstance(given, float):
        return np.array([given])
    if isinstance(given, Raster):
        return given.values[~np.isnan(given.values)]
    if isinstance(given, Zones):
        return given._numbers[~np.isnan(given._numbers)]
    if isinstance(given, KrigedSurface):
        return joined(given.picks, "z")
    return joined(as_sources(given), "z") if is_picks(given) else np.empty(0)


def ready_map(given: MapLike, crs: CRS | None, options: Options | None = None) -> float | Surface:
    """Picks are kriged in `crs`."""
    if isinstance(given, float):
        return given
    if not is_picks(given):
        return ready_surface(given, crs)
    sources, values = as_sources(given), known_values(given)
    error = joined(sources, "sigma", 0.0).max()
    if not (np.ptp(values) or (error and len(values) > 2)):
        return float(values[0])
    if len(values) < 3:
        raise InputError("a map needs 3 or more picks to be kriged; or give it as a number")
    least, step, scaled = float(values.min()), float(max(values.std(), error) / _SPREAD), []
    for picks in sources:
        errors = {} if picks.sigma is None else {"sigma": picks.sigma / step}
        scaled.append(picks.to_crs(crs)._with(z=(picks.z - least) / step, **errors))
    with about_files(sources):
        surface = kriged(scaled, options or Options(), Constraints(), screen=False)
    return KrigedMap(surface, least, step)
