"""Coordinate reference systems. x is always east (or longitude), whatever the CRS declares."""

from functools import lru_cache
from typing import Any

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError, ProjError

from basincvm.core.arrays import Array
from basincvm.core.errors import InputError, warn


def parse_crs(crs: Any) -> CRS | None:
    if crs is None or isinstance(crs, CRS):
        return crs
    try:
        return CRS.from_user_input(crs)
    except CRSError:
        raise InputError(
            f"crs {crs!r} is not a known coordinate system; give a code such as 'EPSG:32648'"
        ) from None


def in_metres(crs: CRS) -> bool:
    return crs.is_projected and crs.axis_info[0].unit_conversion_factor == 1.0


def model_crs(crs: Any) -> CRS:
    parsed = parse_crs(crs)
    if parsed is None or not in_metres(parsed):
        raise InputError(
            f"a model's crs must be projected and in metres, such as a UTM zone, not {crs!r}. "
            "Data in degrees or feet are reprojected to it."
        )
    return parsed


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
    if crs.is_projected and degrees and not _origin_is_in_use(crs):
        raise InputError(
            f"{span} look like degrees, but {crs.name} is a projection. "
            "If they are longitude and latitude, give their own crs, such as 'EPSG:4326'."
        )


def _origin_is_in_use(crs: CRS) -> bool:
    """Whether (0, 0) is an ordinary place, as in a local projection but not in UTM."""
    operation = crs.coordinate_operation
    parameters = operation.params if operation else []
    return not any(p.value for p in parameters if "easting" in p.name.lower())


@lru_cache(maxsize=32)
def _transformer(source: str, target: str) -> Transformer | None:
    if CRS(source).equals(CRS(target), ignore_axis_order=True):
        return None
    try:
        return Transformer.from_crs(source, target, always_xy=True)
    except ProjError:
        raise InputError(f"cannot convert {CRS(source).name} to {CRS(target).name}") from None


def reproject(x: Array, y: Array, source: CRS | None, target: CRS | None) -> tuple[Array, Array]:
    """Coordinates in `target`. Without both systems they are taken to be the same."""
    transformer = source and target and _transformer(source.srs, target.srs)
    if not transformer:
        return x, y
    if x.size == 1:  # pyproj would unpack the array itself, which NumPy deprecates
        east, north = transformer.transform(x.item(), y.item())
        return np.full(x.shape, east), np.full(y.shape, north)
    return transformer.transform(x, y)


def metric_plane(x: Array, y: Array, crs: CRS | None) -> CRS | None:
    """A system in which distances between these points are metres: `crs` itself if it is one."""
    if crs is None or in_metres(crs) or crs.geodetic_crs is None:
        return crs
    from pyproj.crs import ProjectedCRS
    from pyproj.crs.coordinate_operation import AzimuthalEquidistantConversion

    lon, lat = reproject(x, y, crs, crs.geodetic_crs)
    middle = np.angle(np.exp(1j * np.radians(lon)).mean(), deg=True)  # safe at the date line
    conversion = AzimuthalEquidistantConversion(round(lat.mean(), 2), round(middle, 2))
    return CRS(ProjectedCRS(conversion, "local plane", geodetic_crs=crs.geodetic_crs).to_wkt())


def choose_crs(given: Any, stated: Any) -> CRS | None:
    """The CRS that the user gave, else the file's. Overruling the file is reported."""
    chosen, own = parse_crs(given), parse_crs(stated or None)
    if chosen is None or own is None:
        return chosen or own
    # GeoJSON that states no CRS is taken by GDAL to be WGS 84, whatever its numbers.
    assumed = own.name == "WGS 84" and not chosen.is_geographic
    if not (assumed or own.name == chosen.name or own.equals(chosen, ignore_axis_order=True)):
        warn(f"a file that states {own.name} is read as {chosen.name}, as asked")
    return chosen
