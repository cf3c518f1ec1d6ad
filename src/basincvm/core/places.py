"""Signs that positions, or the plane they lie in, are not what a model takes them for."""

from collections.abc import Callable

import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array
from basincvm.core.crs import looks_like_degrees, origin_is_in_use, reproject
from basincvm.core.datums import unshifted
from basincvm.core.errors import CoverageError, InputError, warn

Box = tuple[float, float, float, float]  # west, east, south and north

SCALE_ERROR = 0.01  # a UTM zone keeps within this for 900 km to either side


def check_scale(crs: CRS, x: Array, y: Array, allowed: float = SCALE_ERROR) -> list[str]:
    """Warn if a metre of `crs` is far from a metre on the ground at any of these places."""
    geod, degrees = crs.get_geod(), crs.geodetic_crs
    if geod is None or degrees is None or not x.size or not _can_unproject(crs):
        return []
    steps = 100 * np.exp(1j * np.radians([0, 45, 90, 135]))
    start = np.repeat((x + 1j * y).ravel()[:: x.size // 100 + 1], len(steps))
    end = start + np.resize(steps, len(start))
    unit = np.degrees(degrees.axis_info[0].unit_conversion_factor)  # some are in grads
    angles = [unit * a for p in (start, end) for a in reproject(p.real, p.imag, crs, degrees)]
    lengths = geod.inv(*angles)[2]
    errors = np.nan_to_num(np.abs(lengths / 100 - 1))
    if errors.max() <= allowed:
        return []
    name = "this projection" if crs.name == "unknown" else crs.name
    return [
        warn(
            f"100 m of {name} are {lengths[errors.argmax()]:.3g} m on the ground here, so "
            "distances, dips and a solver's cells are wrong by as much. Use a local projection, "
            "such as a UTM zone."
        )
    ]


def check_not_degrees(
    x: Array, y: Array, crs: CRS | None, data: Callable[[], Box | None], refuse: bool
) -> None:
    """Longitudes and latitudes that were given where metres of `crs` are due.

    Small metres may be meant, so they are only refused if as degrees they would lie by the `data`,
    or else in the area of `crs`. Where there is doubt, or without `refuse`, it is a warning.
    """
    orders = [(a, b) for a, b in [(x, y), (y, x)] if looks_like_degrees(a, b)]
    if not orders or not (x.any() or y.any()) or (crs is not None and not crs.is_projected):
        return
    box = data()
    fit_as_metres = box is not None and _near(box, x, y)
    fit_as_degrees = crs is not None and any(_lie_there(*own, crs, box) for own in orders)
    if not fit_as_degrees:
        are_round = not ((x % 1).any() or (y % 1).any())
        is_plain = are_round or crs is None or origin_is_in_use(crs)
        if fit_as_metres or (box is None and is_plain):
            return
    message = (
        f"x {x.min():g} to {x.max():g} and y {y.min():g} to {y.max():g} look like degrees. Give "
        "positions in metres, not degrees; or, where a crs can be given, crs='EPSG:4326'."
    )
    if refuse and fit_as_degrees and not fit_as_metres:
        raise CoverageError(message)
    warn(message)


def _lie_there(lon: Array, lat: Array, crs: CRS, box: Box | None) -> bool:
    lon, lat = np.array([lon.min(), lon.max()]), np.array([lat.min(), lat.max()])
    if box is not None:
        return _can_unproject(crs) and _near(box, *reproject(lon, lat, crs.geodetic_crs, crs), 50e3)
    area = unshifted(crs).area_of_use
    if area is None or origin_is_in_use(crs):
        return False
    is_between = (lon - area.west) % 360 <= (area.east - area.west) % 360
    return bool(is_between.all() and area.south <= lat[0] and lat[1] <= area.north)


def _can_unproject(crs: CRS) -> bool:
    """PROJ names a few projections that it cannot compute."""
    try:
        reproject(np.zeros(1), np.zeros(1), crs, crs.geodetic_crs)
    except InputError:
        return False
    return True


def _near(box: Box, x: Array, y: Array, least: float = 1000) -> bool:
    """Within the box's own size of it, or the `least` distance."""
    reach = max(box[1] - box[0], box[3] - box[2], least)
    gaps = box[0] - x.max(), x.min() - box[1], box[2] - y.max(), y.min() - box[3]
    return bool(max(gaps) < reach)
