"""Tables of well tops and seismic picks."""

from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array, number
from basincvm.core.crs import check_coordinates, looks_like_degrees, parse_crs
from basincvm.core.errors import InputError, about
from basincvm.core.picks import Picks, Tops, name_key
from basincvm.readers.levels import elevations, level_column
from basincvm.readers.table import Columns, Null, Table, open_table, source_name


def read_picks(
    source: Any,
    crs: Any = None,
    *,
    columns: Columns | None = None,
    unit: str | None = None,
    positive: str | None = None,
    sigma: float | None = None,
    systematic: bool = False,
    null: Null = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Tops:
    """Read well tops or seismic picks, as a mapping from horizon name to `Picks`.

    The table is long (a column names the horizon), wide (a column for each horizon) or of one
    horizon, which is then named after the file and can stand wherever `Picks` can.

    Parameters
    ----------
    source
        A text file, an .xlsx file or a DataFrame.
    crs
        Of x and y. None means the model's; longitude and latitude need their own.
    columns
        For headings that are not recognised: a role ("x", "y", "z", "tvdss", "md", "tvd", "kb",
        "thickness", "sigma", "horizon", "well") to a heading, or to a number counted from 1.
    unit
        Of the vertical values ("m", "ft", "km"), if the heading does not say. Default: metres.
    positive
        "up" for elevations or "down" for depths below sea level, if the heading does not say.
    sigma
        Standard error in metres, for rows that have none.
    systematic
        True if neighbouring picks share their error, as those of a seismic horizon do.
    null
        Values or words that mark a missing pick, besides blanks and the usual markers.
    decimal, delimiter, encoding, sheet
        Found from the file unless given.
    """
    with about(source_name(source)):
        table = open_table(
            source,
            columns,
            null=null,
            decimal=decimal,
            delimiter=delimiter,
            encoding=encoding,
            sheet=sheet,
        )
        if not table.has_header and not columns:
            _assume_xyz(table)
        crs = parse_crs(crs)
        x, y = positions(table, crs)
        errors = _errors(table, unit, sigma)
        kb, md = (_lengths(table, role, unit) for role in ("kb", "md"))
        well = None if (column := table.find("well")) is None else table.texts(column)
        found = {}
        for name, rows, z in _horizons(table, x, y, unit, positive, kb):
            found[name] = Picks(
                x[rows],
                y[rows],
                z,
                None if errors is None else errors[rows],
                crs,
                well=None if well is None else well[rows].tolist(),
                md=None if md is None else md[rows],
                systematic=systematic,
            )
        if not found:
            raise InputError("every pick is blank or a null marker")
    for picks in found.values():
        picks.inputs, picks.notes = table.inputs, tuple(table.notes)
    return Tops(found)


def positions(table: Table, crs: CRS | None) -> tuple[Array, Array]:
    """x and y of each row; NaN where both are null."""
    pairs = [("x", "y"), ("lon", "lat")]
    if "x" not in table.chosen and ("lon" in table.chosen or (crs and crs.is_geographic)):
        pairs.reverse()
    roles = next((p for p in pairs if any(table.find(role) is not None for role in p)), ("x", "y"))
    columns = [table.need(role) for role in roles]
    x, y = (table.numbers(column) * _to_axis_unit(table, column, crs) for column in columns)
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


def _assume_xyz(table: Table) -> None:
    if len(table.headings) != 3:
        raise InputError(
            f"the table has {len(table.headings)} columns and no header; "
            "say which is which, as in columns={'x': 1, 'y': 2, 'z': 3}"
        )
    table.choose({"x": 1, "y": 2, "depth": 3})


def _lengths(table: Table, role: str, unit: str | None) -> Array | None:
    column = table.find(role)
    if column is None:
        return None
    own = table.headings[column].unit
    level = level_column(table)
    if own is None and unit is None and level and table.factor(level[1], "length") != 1:
        raise InputError(
            f"{table.headings[level[1]].text!r} states a unit, but "
            f"{table.headings[column].text!r} does not; add it to the heading, or give unit="
        )
    return table.numbers(column, nan_is_null=True) * table.factor(column, "length", own or unit)


def _errors(table: Table, unit: str | None, sigma: float | None) -> Array | None:
    errors = _lengths(table, "sigma", unit)
    if errors is None:
        return None if sigma is None else np.full(len(table), number("sigma", sigma))
    if (errors < 0).any():
        raise InputError(f"{table.where(errors < 0)}: sigma cannot be negative")
    blank = np.isnan(errors)
    if sigma is None and blank.all():
        return None
    if sigma is None and blank.any():
        raise InputError(f"{table.where(blank)}: sigma is missing; give sigma= for such rows")
    return np.where(blank, sigma or 0.0, errors)


def _horizons(
    table: Table, x: Array, y: Array, unit: str | None, positive: str | None, kb: Array | None
) -> list[tuple[str, Array, Array]]:
    """The name, rows and elevations of each horizon."""

    def read(role: str | None, column: int, wide: bool) -> Array:
        if role in ("twt", "owt", "time"):
            raise InputError(f"{table.headings[column].text!r} is a time, not a depth")
        values = _without_999(table, table.numbers(column, wide), x, y, column)
        values *= table.factor(column, "length", unit)
        lost = np.isnan(x) & ~np.isnan(values) if wide else np.isnan(x + values)
        if lost.any():
            table.note(f"skipped {lost.sum()} pick(s) with a blank or null: {table.where(lost)}")
        if np.isnan(values).all():
            return values
        z = elevations(table, role, column, values, positive, kb)
        return np.where(np.isnan(x), np.nan, z)

    level, names = level_column(table), table.find("horizon")
    if level is None and names is None:
        levels = {name: read(role, column, True) for name, role, column in _wide_columns(table)}
        found = [(name, np.flatnonzero(~np.isnan(z)), z) for name, z in levels.items()]
    elif level is None:
        raise table.missing("z", "the elevation or depth")
    else:
        z = read(*level, False)
        found = [(name, rows, z) for name, rows in _groups(table, names, ~np.isnan(z)).items()]
    return [(name, rows, z[rows]) for name, rows, z in found if len(rows)]


def _groups(table: Table, column: int | None, kept: Array) -> dict[str, Array]:
    if column is None:
        _check_one_horizon(table)
        return {Path(table.name).stem: np.flatnonzero(kept)}
    names = table.texts(column)
    if (blank := kept & (names == "")).any():
        raise InputError(f"{table.where(blank)}: the horizon has no name")
    spellings: dict[str, list[int]] = {}
    for row, name in zip(np.flatnonzero(kept).tolist(), names[kept].tolist(), strict=True):
        spellings.setdefault(name, []).append(row)
    first: dict[str, str] = {}
    groups: dict[str, list[int]] = {}
    for name, rows in spellings.items():
        groups.setdefault(first.setdefault(name_key(name), name), []).extend(rows)
    return {name: np.sort(rows) for name, rows in groups.items()}


def _check_one_horizon(table: Table) -> None:
    """Several horizons under an unknown heading must not be read as one."""
    well = table.find("well")
    if well is not None and len(set(table.texts(well).tolist())) < 0.6 * len(table):
        raise table.missing("horizon", "the horizon, though wells have several picks,")


def _wide_columns(table: Table) -> list[tuple[str, str | None, int]]:
    found: list[tuple[str, str | None, int]] = []
    for column, heading in enumerate(table.headings):
        free = heading.role is None and column not in table.chosen.values()
        if free and heading.name and table.is_numeric(column):
            name, role = heading.horizon()
            if name_key(name) in (name_key(other) for other, _, _ in found):
                raise InputError(f"two columns are headed {name!r}")
            found.append((name, role, column))
    if not found:
        raise table.missing("z", "the elevation or depth")
    return found


def _without_999(table: Table, values: Array, x: Array, y: Array, column: int) -> Array:
    """-999 is a common null, and also a common elevation. The other picks show which."""
    suspect = values == -999
    others = ~suspect & ~np.isnan(values + x)
    if not suspect.any() or table.null:
        return values
    if not others.any() or not values[others].min() - 100 < -999 < values[others].max() + 100:
        return np.where(suspect, np.nan, values)
    names = table.find("horizon")
    for row in np.flatnonzero(suspect)[:100]:
        near = others if names is None else others & (table.texts(names) == table.cells[row, names])
        nearest = np.argsort(np.hypot(x[near] - x[row], y[near] - y[row]))[:8]
        if not (np.abs(values[near][nearest] + 999) < 50).any():
            raise InputError(
                f"{table.where(suspect)}: {table.headings[column].text} is -999. Give null=-999 "
                "if that marks a missing pick, or null='' if it is a real level"
            )
    table.note(f"-999 agrees with the picks around it and is kept: {table.where(suspect)}")
    return values
