"""The map position of each row of a table."""

from functools import lru_cache

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from basincvm.core.arrays import Array
from basincvm.core.crs import CRSLike, check_coordinates, choose_crs, looks_like_degrees, parse_crs
from basincvm.core.errors import InputError
from basincvm.readers.tables.table import Table

BY_ORDER = "its place in a table that has no header"


def has_positions(table: Table) -> bool:
    return any(table.find(role) is not None for role in ("x", "y", "lon", "lat"))


def crs_of(table: Table, given: CRSLike | None) -> CRS | None:
    """The one given, else the one that the file states, if that suits its columns."""
    stated = table.stated.crs
    if stated is not None and has_positions(table):
        x, y = (table.peek(table.need(role)) for role in _roles(table, stated))
        x, y = (own[np.isfinite(x + y) & (np.abs(x) != 999)] for own in (x, y))
        if stated.is_geographic == (looks_like_degrees(x, y) or looks_like_degrees(y, x)):
            return choose_crs(given, stated)
    return parse_crs(given)


def positions(table: Table, crs: CRS | None) -> tuple[Array, Array]:
    """x and y of each row; NaN where both are null."""
    roles = _roles(table, crs)
    columns = [table.need(role) for role in roles]
    x, y = (table.numbers(column, nan_is_null=table.row_word == "feature") for column in columns)
    blank = _markers(x, y, crs)
    x[blank], y[blank] = np.nan, np.nan
    if np.any((x > 1e4) | (y > 1e4)):
        x[x == -999], y[y == -999] = np.nan, np.nan
    half = np.isnan(x) != np.isnan(y)
    if half.any():
        raise InputError(f"{table.where(half)}: one of {roles[0]} and {roles[1]} is missing")
    known = ~np.isnan(x)
    if crs is None and roles[0] == "lon" and looks_like_degrees(x[known], y[known]):
        raise InputError("longitude and latitude need a crs, such as crs='EPSG:4326'")
    if crs is not None and crs.is_geographic and is_latitude_first(x[known], y[known]):
        if table.assumed.get(columns[0]) != BY_ORDER:
            given = [table.headings[c].text if table.has_header else c + 1 for c in columns]
            raise InputError(
                f"{roles[1]} runs to {np.abs(y[known]).max():g}, which is no latitude. Are they "
                f"swapped? Then give columns={{'lon': {given[1]!r}, 'lat': {given[0]!r}}}"
            )
        x, y, columns = y, x, columns[::-1]
        table.assume(dict(zip(roles, columns, strict=True)), "only this order gives latitudes")
    x, y = (own * _to_axis_unit(table, c, crs) for own, c in zip((x, y), columns, strict=True))
    check_coordinates(x[known], y[known], crs)
    if crs is not None and known.any() and _is_northing_first(x[known][0], y[known][0], crs):
        if table.assumed.get(columns[0]) == BY_ORDER:
            x, y, columns = y, x, columns[::-1]
            table.assume(dict(zip(roles, columns, strict=True)), "only this order fits the crs")
            table.note(f"column 2 is read as x and column 1 as y, as only that fits {crs.name}")
        elif "x" not in table.chosen:
            first, second = (table.headings[column].text for column in columns)
            table.note(
                f"its points lie far outside {crs.name}, but inside if x and y are swapped. If "
                f"they are, give columns={{'x': {second!r}, 'y': {first!r}}}"
            )
    names = ("longitude", "latitude") if crs and crs.is_geographic else ("x", "y")
    for column, name in zip(columns, names, strict=True):
        unit = None if crs and crs.is_geographic else table.headings[column].unit
        table.take(column, f"{name} in {unit}" if unit else name)
    table.reading.extent(x, y)
    table.reading.place(crs, None if crs == table.stated.crs else crs)
    return x, y


def is_latitude_first(x: Array, y: Array) -> bool:
    return looks_like_degrees(y, x) and not looks_like_degrees(x, y)


def _is_northing_first(x: float, y: float, crs: CRS) -> bool:
    """As surveyors write them in Gauss-Krueger systems."""
    if not crs.is_projected or (area := _area_of(crs.srs)) is None:
        return False
    west, south, east, north = area

    def is_near(x: float, y: float, margin: float) -> bool:
        return west - margin < x < east + margin and south - margin < y < north + margin

    return not is_near(x, y, 1e6) and is_near(y, x, 1e5)


@lru_cache(maxsize=16)
def _area_of(projection: str) -> tuple[float, float, float, float] | None:
    """The bounds of its area of use, in its own coordinates."""
    crs = CRS(projection)
    if crs.area_of_use is None:
        return None
    try:
        onto_map = Transformer.from_crs(crs.geodetic_crs, crs, always_xy=True)
        return onto_map.transform_bounds(*crs.area_of_use.bounds)
    except ProjError:
        return None


def _roles(table: Table, crs: CRS | None) -> tuple[str, str]:
    pairs = [("x", "y"), ("lon", "lat")]
    if "x" not in table.chosen and ("lon" in table.chosen or (crs and crs.is_geographic)):
        pairs.reverse()
    for loosely in (False, True):
        for pair in pairs:
            if any(table.find(role, loosely=loosely) is not None for role in pair):
                return pair
    return "x", "y"


def _markers(x: Array, y: Array, crs: CRS | None) -> Array:
    """Rows that hold no place: RMS's 999 999 between lines, -999, and 0 0 far from all others."""
    in_degrees = crs is not None and crs.is_geographic
    found = np.zeros(len(x), bool)
    for marker in (999, -999, 0):
        if not (own := (x == marker) & (y == marker)).any():
            continue
        others = ~own & ~found & np.isfinite(x + y) & (np.abs(x) != 999) & ((x != 0) | (y != 0))
        if others.any():
            gap = np.hypot(x[others] - marker, y[others] - marker).min()
            size = np.hypot(np.ptp(x[others]), np.ptp(y[others]))
            is_far = gap > (max(3 * size, 10 if in_degrees else 1e5) if marker == 0 else 1e4)
            found |= own & (is_far or (in_degrees and marker != 0))
    return found


def _to_axis_unit(table: Table, column: int, crs: CRS | None) -> float:
    heading = table.headings[column]
    if heading.unit is None or heading.role in ("lon", "lat") or (crs and crs.is_geographic):
        return 1.0
    return in_axis_units(table.factor(column, "length"), crs)


def in_axis_units(metres: float, crs: CRS | None) -> float:
    """A unit of length, in those of the map."""
    ratio = metres / (crs.axis_info[0].unit_conversion_factor if crs else 1)
    return 1.0 if abs(ratio - 1) < 1e-5 else ratio  # "ft" in a state plane means its own foot
