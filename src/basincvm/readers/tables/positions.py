"""The map position of each row of a table."""

import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array
from basincvm.core.crs import check_coordinates, looks_like_degrees
from basincvm.core.errors import InputError
from basincvm.readers.tables.table import Table


def has_positions(table: Table) -> bool:
    return any(table.find(role) is not None for role in ("x", "y", "lon", "lat"))


def positions(table: Table, crs: CRS | None) -> tuple[Array, Array]:
    """x and y of each row; NaN where both are null."""
    pairs = [("x", "y"), ("lon", "lat")]
    if "x" not in table.chosen and ("lon" in table.chosen or (crs and crs.is_geographic)):
        pairs.reverse()
    roles = next((p for p in pairs if any(table.find(role) is not None for role in p)), ("x", "y"))
    columns = [table.need(role) for role in roles]
    x, y = (table.numbers(column) * _to_axis_unit(table, column, crs) for column in columns)
    if np.any((x > 1e4) | (y > 1e4)):
        x[x == -999], y[y == -999] = np.nan, np.nan
    half = np.isnan(x) != np.isnan(y)
    if half.any():
        raise InputError(f"{table.where(half)}: one of {roles[0]} and {roles[1]} is missing")
    known = ~np.isnan(x)
    if crs is None and roles[0] == "lon" and looks_like_degrees(x[known], y[known]):
        raise InputError("longitude and latitude need a crs, such as crs='EPSG:4326'")
    check_coordinates(x[known], y[known], crs)
    return x, y


def _to_axis_unit(table: Table, column: int, crs: CRS | None) -> float:
    heading = table.headings[column]
    if heading.unit is None or heading.role in ("lon", "lat") or (crs and crs.is_geographic):
        return 1.0
    ratio = table.factor(column, "length") / (crs.axis_info[0].unit_conversion_factor if crs else 1)
    return 1.0 if abs(ratio - 1) < 1e-5 else ratio  # "ft" in a state plane means its own foot
