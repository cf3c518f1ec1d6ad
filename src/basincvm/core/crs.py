"""Coordinate reference systems. x is always east (or longitude), whatever the CRS declares."""

from functools import lru_cache

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError, ProjError

from basincvm.core import datums
from basincvm.core.arrays import Array
from basincvm.core.errors import InputError, warn

CRSLike = CRS | str | int  # or anything else that pyproj takes


def parse_crs(crs: CRSLike | None) -> CRS | None:
    if crs is None or isinstance(crs, CRS):
        return crs
    try:
        return datums.with_stated_shift(crs) or CRS.from_user_input(crs)
    except CRSError:
        raise InputError(
            f"crs {crs!r} is not a known coordinate system; give a code such as 'EPSG:32648'"
        ) from None


def in_metres(crs: CRS) -> bool:
    return crs.is_projected and crs.axis_info[0].unit_conversion_factor == 1.0


def model_crs(crs: CRSLike | None) -> CRS:
    parsed = parse_crs(crs)
    if parsed is None or not in_metres(parsed):
        raise InputError(
            f"a model's crs must be projected and in metres, such as a UTM zone, not {crs!r}. "
            "Data in degrees or feet are reprojected to it."
        )
    check_axes(parsed)
    return parsed


def check_axes(crs: CRS) -> list[str]:
    """Warn unless x runs east and y north. About a pole both are said to run one way."""
    ways = [axis.direction for axis in crs.axis_info[:2]]
    if set(ways) == {"east", "north"} or ways[0] == ways[1]:
        return []
    return [
        warn(
            f"the axes of {crs.name} run {ways[0]} and {ways[1]}, but x is taken as east and y as "
            "north: dip directions, azimuths, maps and solver files come out turned or mirrored. "
            "Build the model in a UTM zone; data in this system are reprojected to it."
        )
    ]


def is_northing_first(crs: CRS) -> bool:
    """As it declares its axes, which is the order in which PROJ takes them unless told not to."""
    if len(crs.axis_info) < 2:
        return False
    first, second = crs.axis_info[:2]
    if first.direction == second.direction:  # about a pole
        return first.name.casefold().startswith("northing")
    return (first.direction, second.direction) == ("north", "east")


def looks_like_degrees(x: Array, y: Array) -> bool:
    return bool(x.size and np.abs(x).max() <= 360 and np.abs(y).max() <= 90)


def check_coordinates(x: Array, y: Array, crs: CRS | None) -> None:
    """Refuse degrees labelled as metres, and the reverse."""
    if crs is None or not x.size:
        return
    span = f"x {x.min():g} to {x.max():g} and y {y.min():g} to {y.max():g}"
    if crs.is_geographic and not looks_like_degrees(x, y):
        cause = "swapped" if looks_like_degrees(y, x) else "in metres"
        raise InputError(
            f"{span} are not the longitudes and latitudes that {crs.name} needs. Are they {cause}?"
        )
    degrees = looks_like_degrees(x, y) or looks_like_degrees(y, x)
    if crs.is_projected and degrees and not origin_is_in_use(crs):
        raise InputError(
            f"{span} look like degrees, but {crs.name} is a projection. "
            "If they are longitude and latitude, give their own crs, such as 'EPSG:4326'."
        )


def origin_is_in_use(crs: CRS) -> bool:
    """Whether (0, 0) is an ordinary place, as in a local projection but not in UTM."""
    operation = datums.unshifted(crs).coordinate_operation
    parameters = operation.params if operation else []
    return not any(p.value for p in parameters if "easting" in p.name.lower())


class _Step:
    """One transformation by PROJ, which knows where that is only a guess."""

    def __init__(self, source: CRS, target: CRS) -> None:
        try:
            self.transformer = Transformer.from_crs(source, target, always_xy=True)
        except ProjError:
            raise InputError(f"cannot convert {source.name} to {target.name}") from None
        is_doubtful = datums.may_be_far_apart(source, target)
        self.doubt = datums.guess_message(source, target) if is_doubtful else None

    def __call__(self, x: Array, y: Array) -> tuple[Array, Array]:
        if x.size == 1:  # pyproj would unpack the array itself, which NumPy deprecates
            east, north = self.transformer.transform(x.item(), y.item())
            return np.full(x.shape, east), np.full(y.shape, north)
        return self.transformer.transform(x, y)

    def guesses(self, x: Array, y: Array) -> bool:
        """At the outermost points, as each known shift holds within a box."""
        if self.doubt is None or not (known := np.isfinite(x + y)).any():
            return False
        x, y = x[known], y[known]
        ends = {x.argmin(), x.argmax(), y.argmin(), y.argmax()}
        return any(datums.is_guessed(self.transformer, x[n], y[n]) for n in ends)


@lru_cache(maxsize=32)
def _steps(source_text: str, target_text: str) -> tuple[_Step, ...]:
    source, target = CRS(source_text), CRS(target_text)
    if source.equals(target, ignore_axis_order=True):
        return ()
    if (source.is_bound or target.is_bound) and not datums.same_datum(source, target):
        # PROJ would drop a stated shift on the way to a datum such as CGCS2000.
        return _Step(source, CRS(datums.WGS84)), _Step(CRS(datums.WGS84), target)
    return (_Step(source, target),)


def reproject(x: Array, y: Array, source: CRS | None, target: CRS | None) -> tuple[Array, Array]:
    """Coordinates in `target`. Without both systems they are taken to be the same.

    It warns if a datum shift is needed and not known.
    """
    return reproject_with_notes(x, y, source, target)[:2]


def reproject_with_notes(
    x: Array, y: Array, source: CRS | None, target: CRS | None
) -> tuple[Array, Array, tuple[str, ...]]:
    notes: tuple[str, ...] = ()
    for step in _steps(source.srs, target.srs) if source and target else ():
        if step.doubt and step.guesses(x, y):
            notes += (warn(step.doubt),)
        x, y = step(x, y)
    return x, y, notes


def metric_plane(x: Array, y: Array, crs: CRS | None) -> CRS | None:
    """A system in which distances between these points are metres: `crs` itself if it is one."""
    if crs is None or in_metres(crs) or crs.geodetic_crs is None:
        return crs
    from pyproj.crs import ProjectedCRS
    from pyproj.crs.coordinate_operation import AzimuthalEquidistantConversion

    lon, lat = reproject(x, y, crs, crs.geodetic_crs)
    middle = np.angle(np.exp(1j * np.radians(lon)).mean(), deg=True)  # safe at the date line
    conversion = AzimuthalEquidistantConversion(round(lat.mean(), 2), round(middle, 2))
    plane = CRS(ProjectedCRS(conversion, "local plane", geodetic_crs=crs.geodetic_crs).to_wkt())
    return datums.shifted_as(plane, crs)


def choose_crs(given: CRSLike | None, stated: CRSLike | None) -> CRS | None:
    """The CRS that the user gave, else the file's. Overruling the file is reported."""
    chosen, own = parse_crs(given), parse_crs(stated or None)
    if chosen is None or own is None:
        return chosen or own
    # GeoJSON that states no CRS is taken by GDAL to be WGS 84, whatever its numbers.
    assumed = own.name == "WGS 84" and not chosen.is_geographic
    if not (assumed or own.name == chosen.name or own.equals(chosen, ignore_axis_order=True)):
        warn(f"a file that states {own.name} is read as {chosen.name}, as asked")
    return chosen
