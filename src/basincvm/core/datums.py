"""Shifts between geodetic datums: those that the user states, and those that PROJ only guesses."""

import re
from typing import Any

from pyproj import CRS, Transformer
from pyproj.crs import BoundCRS, CoordinateOperation
from pyproj.crs.coordinate_operation import ToWGS84Transformation
from pyproj.exceptions import CRSError, ProjError

from basincvm.core.errors import InputError

WGS84 = "EPSG:4326"

_STATED = re.compile(r"\s*(\w+:\w+)\s+\+towgs84\s*=(.*)", re.DOTALL)


def with_stated_shift(text: object) -> CRS | None:
    """The CRS of "EPSG:4214 +towgs84=dx,dy,dz", or None if the text is not of that form.

    Four more numbers are the rotations in arc seconds (position vector) and the scale in ppm. In
    place of numbers may stand the code of a registered transformation to WGS 84.
    """
    if not (isinstance(text, str) and (match := _STATED.fullmatch(text))):
        return None
    crs, shift = CRS(match[1]), match[2].strip()
    if crs.geodetic_crs is None:
        raise InputError(f"{crs.name} has no datum to shift")
    operation = _registered(shift, crs) if ":" in shift else _helmert(shift, crs)
    return CRS(BoundCRS(crs, WGS84, operation).to_wkt())


def unshifted(crs: CRS) -> CRS:
    """Without any stated shift."""
    return crs.source_crs or crs if crs.is_bound else crs


def shifted_as(crs: CRS, other: CRS) -> CRS:
    """With the stated shift of `other`, which is on the same datum."""
    if not other.is_bound:
        return crs
    return CRS(BoundCRS(crs, other.target_crs, other.coordinate_operation).to_wkt())


def same_datum(source: CRS, target: CRS) -> bool:
    return source.datum == target.datum


def may_be_far_apart(source: CRS, target: CRS) -> bool:
    """Whether taking one datum for the other could misplace a point by more than a few metres."""
    if source.is_bound or target.is_bound or same_datum(source, target):
        return False
    if source.ellipsoid is None or target.ellipsoid is None:
        return False
    shapes = [_axes(source), _axes(target)]
    if all(_is_geocentric(*shape) for shape in shapes):  # as WGS 84 and CGCS2000
        return False
    is_unnamed = any("unknown" in c.datum.name.lower() for c in (source, target) if c.datum)
    return not (is_unnamed and shapes[0] == shapes[1])


def is_guessed(transformer: Transformer, x: float, y: float) -> bool:
    """PROJ chooses among transformations by the place, and with none it makes no shift."""
    transformer.transform(x, y)
    try:
        return "ballpark" in transformer.get_last_used_operation().description.lower()
    except ProjError:  # it had nothing to do
        return "ballpark" in transformer.description.lower()


def guess_message(source: CRS, target: CRS) -> str:
    old = target if source.ellipsoid and _is_geocentric(*_axes(source)) else source
    code = ":".join(old.to_authority() or ["..."])
    names = [_datum_name(crs) for crs in (source, target)]
    return (
        f"PROJ knows no datum shift from {names[0]} to {names[1]} here, so none was made, and "
        f"positions may be off by 100 m or more. State it in the crs, as '{code} "
        "+towgs84=dx,dy,dz'"
    )


def _datum_name(crs: Any) -> str:
    """A CRS from a PROJ string has no name, but its ellipsoid has."""
    name = (crs.geodetic_crs or crs).name
    return crs.ellipsoid.name if name == "unknown" else name


def _axes(crs: Any) -> tuple[float, float]:
    return crs.ellipsoid.semi_major_metre, crs.ellipsoid.semi_minor_metre


def _is_geocentric(major: float, minor: float) -> bool:
    """The ellipsoids of WGS 84 and GRS 1980, which the satellite datums use."""
    return abs(major - 6_378_137) < 0.1 and abs(minor - 6_356_752.314) < 0.1


def _helmert(text: str, crs: CRS) -> CoordinateOperation:
    try:
        numbers = [float(word) for word in text.split(",")]
    except ValueError:
        numbers = []
    limits = [5000] * 3 + [100] * 3 + [300]
    if len(numbers) not in (3, 7) or not all(
        abs(v) < most for v, most in zip(numbers, limits, strict=False)
    ):
        raise InputError(
            f"+towgs84={text}: give dx,dy,dz in metres, perhaps with rx,ry,rz in arc seconds and "
            "the scale in ppm; or the code of a transformation, such as EPSG:15921"
        )
    return ToWGS84Transformation(crs.geodetic_crs, *numbers)


def _registered(code: str, crs: CRS) -> CoordinateOperation:
    try:
        operation = CoordinateOperation.from_authority(*code.upper().split(":", 1))
    except CRSError:
        raise InputError(f"{code} is not the code of a known transformation") from None
    described = operation.to_json_dict()
    ends = [CRS(described[key]) for key in ("source_crs", "target_crs") if key in described]
    if not (ends and same_datum(ends[0], crs) and same_datum(ends[1], CRS(WGS84))):
        raise InputError(f"{code} is {operation.name}, not from the datum of {crs.name} to WGS 84")
    if not operation.is_instantiable or not all(grid.available for grid in operation.grids):
        raise InputError(f"{code} needs a grid that PROJ has not got; fetch it with pyproj sync")
    return operation
