"""Maps of a law's parameter: a velocity, a gradient, an age or a length."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from basincvm.core.crs import CRSLike, choose_crs, parse_crs
from basincvm.core.errors import InputError, about, listing
from basincvm.core.files import PathLike, existing
from basincvm.core.picks import Picks
from basincvm.core.raster import Raster
from basincvm.core.units import find_factor
from basincvm.readers import ncgrids, nulls
from basincvm.readers.gridfiles import Nodes, Rows
from basincvm.readers.raster import read_grid_format
from basincvm.readers.reading import Reading
from basincvm.readers.tables.positions import BY_ORDER, crs_of, positions
from basincvm.readers.tables.sources import open_table
from basincvm.readers.tables.table import Columns, Table

if TYPE_CHECKING:
    import xarray as xr

_QUANTITIES = {"velocity": "m/s", "density": "kg/m3", "length": "m", "age": "years", "rate": "1/s"}
_PLACES = ("x", "y", "lon", "lat")


def read_map(
    path: PathLike,
    crs: CRSLike | None = None,
    *,
    field: str | None = None,
    unit: str | None = None,
    null: float | str | None = None,
    columns: Columns | None = None,
    sigma: float | None = None,
) -> Raster | Picks:
    """Read a map of any quantity, in SI units and years, for a parameter of a law.

    A grid in a format that `read_raster` takes gives a `Raster`. A table of x, y and a value gives
    `Picks`, which a model kriges.

    Parameters
    ----------
    field
        The column or variable that holds the values, if there are several.
    unit
        Such as "km/s", "ft/s", "g/cm3", "km" or "Ma". Default: the file's, or else SI and years.
    null
        A value that marks a hole, besides the one that the file declares. In a table it may be a
        word.
    columns
        Of a table: "x" and "y" to a heading, or a number from 1.
    sigma
        The standard error of the values, in SI units and years, by which members of an ensemble
        vary. A grid then gives `Picks` too, with a systematic error.
    """
    file = existing(path)
    with about(file):
        reading = Reading(file.name)
        marker = None if isinstance(null, str) else null
        nodes = None if columns else read_grid_format(file, field, crs, marker, Rows(reading))
        if nodes is None:
            return _picks(file, crs, field, unit, null, columns, sigma, reading)
        raster = _raster(nodes, crs, unit, marker, reading)
    raster.inputs, raster.notes = (reading.input(file),), tuple(reading.notes)
    return raster if sigma is None else raster.to_picks(sigma)


def from_dataarray(array: "xr.DataArray") -> Raster:
    nodes = ncgrids.labelled(array, None, None, None, reading := Reading("the DataArray"))
    return _raster(nodes, None, None, None, reading)


def _raster(
    nodes: Nodes, crs: CRSLike | None, unit: str | None, null: float | None, reading: Reading
) -> Raster:
    reading.kind, (scale, offset) = nodes.kind, nodes.packing
    values = np.asarray(nodes.values, dtype=float)
    nulls.blank_out(values, [] if null is None else [null, null * scale + offset])
    if np.isnan(values).all():
        raise InputError("the grid holds no values")
    nulls.check_no_marker(values[~np.isnan(values)])
    system = parse_crs(nodes.crs) if nodes.is_placed else choose_crs(crs, nodes.crs)
    values *= _to_si(nodes.name, unit, nodes.unit, reading)
    reading.place(system, crs)
    reading.span("values", values)
    return Raster(nodes.x, nodes.y, values, system, nodes.azimuth)


def _picks(
    file: Path,
    crs: CRSLike | None,
    field: str | None,
    unit: str | None,
    null: float | str | None,
    columns: Columns | None,
    sigma: float | None,
    reading: Reading,
) -> Picks:
    table = open_table(file, dict(columns or {}) | ({"z": field} if field else {}), null)
    table.reading, reading.kind = reading, table.kind
    if not table.has_header and not columns and len(table.headings) == 3:
        table.assume({"x": 0, "y": 1}, BY_ORDER)
    x, y = positions(table, system := crs_of(table, crs))
    column = table.chosen["z"] if "z" in table.chosen else _value_column(table)
    heading = table.headings[column]
    bracketed = re.search(r"[(\[](.+)[)\]]", heading.text)
    stated = heading.unit or (bracketed[1] if bracketed else _unit_suffix(heading.text))
    values = table.numbers(column, nan_is_null=True) * _to_si(heading.text, unit, stated, reading)
    if (blank := np.isnan(x + values)).all():
        raise InputError("every value is blank or a null marker")
    if blank.any():
        table.note(f"skipped {blank.sum()} row(s) with a blank or null: {table.where(blank)}")
    reading.span("values", values[~blank])
    picks = Picks(x[~blank], y[~blank], values[~blank], sigma, system)
    picks.inputs, picks.notes = (reading.input(file),), tuple(table.notes)
    return picks


def _value_column(table: Table) -> int:
    taken = {table.find(role) for role in (*_PLACES, "well", "id")}
    free = [c for c in range(len(table.headings)) if c not in taken and table.is_numeric(c)]
    if len(free) != 1:
        names = listing(repr(table.headings[column].text) for column in free)
        raise InputError(
            f"give field= to say which of {names} holds the values"
            if free
            else "it has no column of numbers besides x and y"
        )
    return free[0]


def _unit_suffix(heading: str) -> str | None:
    """As in age_Ma."""
    last = re.split(r"[_ ]", heading)[1:][-1:]
    return last[0] if last and find_factor("age", last[0]) else None


def _to_si(name: str, given: str | None, stated: str | None, reading: Reading) -> float:
    if (label := given or stated) is None or label.casefold() in ("1", "-", "none", "si"):
        reading.take(name, "values in SI units and years", "unit=" if given else "by default")
        return 1.0
    for quantity in _QUANTITIES:
        if (found := find_factor(quantity, label)) is not None:
            reading.take(name, f"{quantity} in {label}", "unit=" if given else "the file states it")
            return found
    known = listing(map(repr, _QUANTITIES.values()))
    raise InputError(f"its unit {label!r} is not known; give unit=, such as {known} or '1'")
