"""Tables of well tops and seismic picks."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Unpack

import numpy as np

from basincvm.core.arrays import Array, number
from basincvm.core.crs import CRSLike, parse_crs
from basincvm.core.errors import InputError, about, check_choice, listing
from basincvm.core.picks import Picks, Tops, name_key
from basincvm.core.times import TimeDepth, TimePicks
from basincvm.core.well import Well
from basincvm.readers.dictionary import Dictionary
from basincvm.readers.placing import Placed, Placer
from basincvm.readers.tables import levels, wellheads
from basincvm.readers.tables.headings import letters, parse_heading
from basincvm.readers.tables.positions import BY_ORDER
from basincvm.readers.tables.sources import Null, TableLayout, TableSource, open_table, source_name
from basincvm.readers.tables.table import Columns, Table

_DISGUISED = re.compile(r"\([\d.,]+\)|-?[\d.,]+ ?(-|'|m|km|ft)")
_SIGMA_KINDS = ("systematic", "posterior")
_MOST_LISTED = 200  # horizons


def read_picks(
    source: TableSource,
    crs: CRSLike | None = None,
    *,
    columns: Columns | None = None,
    unit: str | None = None,
    positive: str | None = None,
    sigma: float | None = None,
    systematic: bool = False,
    wells: Well | Sequence[Well] = (),
    horizons: Any = None,
    time_depth: TimeDepth | Sequence[TimeDepth] | None = None,
    datum: float | None = None,
    replacement_velocity: float | None = None,
    null: Null = None,
    **layout: Unpack[TableLayout],
) -> Tops:
    """Read well tops or seismic picks, as a mapping from horizon name to `Picks`.

    The table is long (a column names the horizon), wide (a column for each horizon) or of one
    horizon, which is then named after the file and can stand wherever `Picks` can.

    Parameters
    ----------
    source
        A text or .xlsx file, a DataFrame, a GIS layer of points, a GOCAD point set, or an export of
        Petrel, OpendTect, OpenWorks, IESX, Charisma, RMS, EarthVision, GSLIB or GeoCSV.
    crs
        Of x and y. None means the one that the file states, that of the wells, or else the
        model's; longitude and latitude need their own.
    columns
        For headings that are not recognised: a role ("x", "y", "z", "tvdss", "md", "tvd", "kb",
        "ground", "twt", "thickness", "sigma", "horizon", "well", "id", "unit") to a heading, or a
        number counted from 1. "id" finds `wells` by their ids, and "unit" gives each row's unit.
    unit
        Of the levels ("m", "ft", "km"; "ms" or "s" for times), if the heading does not say.
    positive
        "up" for elevations or "down" for depths below sea level, if the heading does not say.
    sigma
        Standard error in metres, for rows that have none.
    systematic
        True if neighbouring picks share their error. Picks in time always do. A column sigma_kind
        may say "systematic" or "posterior" for a horizon; see `Picks`.
    wells
        From `read_wells` or `read_survey`. Their tops are placed along their paths.
    horizons
        Names for the table's codes: a mapping, or a table of codes and names. Codes that get the
        same name make one horizon.
    time_depth
        Converts picks in two-way time; see `read_checkshots`.
    datum, replacement_velocity
        Instead, keep them as `TimePicks`, for a model to convert by its own velocities.
    null
        Values or words that mark a missing pick, besides blanks and the usual markers.
    decimal, delimiter, encoding, sheet
        Found from the file unless given. `sheet` also names the layer of a GIS file.
    """
    with about(source_name(source)):
        table = open_table(source, columns, null, layout)
        _assign_roles(table, bool(columns), bool(wells))
        placer = Placer(table, parse_crs(crs), unit, positive, wells)
        errors, crs = _errors(table, unit, sigma), placer.crs
        coded = list(_horizons(table, placer))
        inputs = table.inputs + placer.inputs
        if horizons is not None and coded:
            dictionary = Dictionary(horizons, [code for code, _, _ in coded], table)
            coded, inputs = _named(coded, dictionary), inputs + dictionary.inputs
        found: dict[str, Any] = {}
        for name, rows, (x, y, level, md, is_time) in coded:
            given = x[rows], y[rows], level[rows], None if errors is None else errors[rows], crs
            if not is_time and (time_depth is not None or datum is not None):
                raise InputError("time_depth and datum are for times; say which with unit='ms'")
            if not is_time:
                well = None if placer.names is None else placer.names[rows].tolist()
                md = None if md is None else md[rows]
                kind = _sigma_kind(table, rows) or "systematic" * bool(systematic)
                flags = {own: kind == own for own in _SIGMA_KINDS}
                found[name] = Picks(*given, well=well, md=md, **flags)
            elif (time_depth is None) == (datum is None):
                raise InputError(
                    "the picks are two-way times. Give time_depth= to convert them by checkshots "
                    "or a table, or datum= (the elevation of time zero) to have the model do it"
                )
            else:
                found[name] = TimePicks(
                    *given, datum=datum or 0.0, replacement_velocity=replacement_velocity
                )
        if not found:
            raise InputError("every pick is blank or a null marker")
        _summarise(table, found)
        for name, picks in found.items():
            picks.inputs, picks.notes = inputs, (*placer.notes, *table.notes)
            found[name] = picks if time_depth is None else picks.to_depth(time_depth)
    return Tops(found)


_Horizon = tuple[str, Array, Placed]


class _Column(NamedTuple):
    horizon: str
    role: str | None
    number: int


def _summarise(table: Table, found: dict[str, Any]) -> None:
    every, reading = list(found.values()), table.reading
    reading.extent(*(np.concatenate([getattr(own, axis) for own in every]) for axis in "xy"))
    counts = [f"{name} ({len(own):,})" for name, own in found.items()]
    reading.ranges["picks of"] = listing(counts, 4)
    reading.in_full["picks of"] = listing(counts, _MOST_LISTED)
    for level, unit in [("z", "m"), ("twt", "s")]:
        if values := [getattr(own, level) for own in every if hasattr(own, level)]:
            reading.span(level, np.concatenate(values), unit)


def _assign_roles(table: Table, has_columns: bool, has_wells: bool) -> None:
    if not table.has_header and not has_columns:
        numeric = [table.is_numeric(column) for column in range(len(table.headings))]
        if numeric != [True] * 3:
            raise InputError(
                f"the table has {len(numeric)} columns and no header; say which is which, as in "
                "columns={'x': 1, 'y': 2, 'z': 3} or columns={'horizon': 1, 'md': 2}"
            )
        table.assume({"x": 0, "y": 1, "level": 2}, BY_ORDER)
    _tell_tops_from_names(table)
    for column, heading in enumerate(table.headings):
        # Under a rarer heading, one name for all rows does not rename the file's horizon.
        if heading.loose and heading.role == "horizon" and len(table.groups(column)) == 1:
            table.headings[column] = heading._replace(role=None)
    name = table.find("name")
    placed = (
        has_wells or table.find("well", loosely=False) is not None or table.find("x", "lon") is None
    )
    if name is not None and placed and table.find("horizon") is None and levels.level_column(table):
        table.assume({"horizon": name}, "its heading")
    if (
        "id" not in table.chosen
        and table.find("well", loosely=False) is None
        and (name := table.find("name")) is not None
    ):
        table.assume({"well": name}, "its heading")


def _tell_tops_from_names(table: Table) -> None:
    """Beside a column that names the horizons, numbers under "Top" or "Pick" are depths."""
    named = [c for c, heading in enumerate(table.headings) if heading.role == "horizon"]
    for column in named:
        heading, others = table.headings[column], {*named, table.chosen.get("horizon")}
        is_top = letters(heading.name) in ("top", "tops", "pick", "picks")
        if is_top and others - {column, None} and table.chosen.get("horizon") != column:
            depth = parse_heading(heading.text.replace(heading.name, "depth", 1))  # "Top (m MD)"
            if depth.role == "depth" and table.find("md", "tvd", "depth") is not None:
                depth = depth._replace(role=None)
            if table.is_numeric(column):
                table.headings[column] = depth._replace(text=heading.text, name=heading.name)


def _errors(table: Table, unit: str | None, sigma: float | None) -> Array | None:
    errors = levels.lengths(table, "sigma", unit)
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


def _sigma_kind(table: Table, rows: Array) -> str:
    """That of one horizon's rows, or "" if they state none."""
    for column in table.matching("sigmakind"):
        kinds = np.char.lower(table.texts(column)[rows])
        with about(table.where(rows[(kinds != kinds[0]).argmax(keepdims=True)])):
            if (kinds != kinds[0]).any():
                raise InputError("sigma_kind changes within a horizon; give each kind its own file")
            if kinds[0]:
                check_choice("sigma_kind", str(kinds[0]), _SIGMA_KINDS)
        table.take(column, "the kind of sigma")
        return str(kinds[0])
    return ""


def _horizons(table: Table, placer: Placer) -> Iterator[_Horizon]:
    """The name and rows of each horizon, and the placed column that they index."""
    level, names = levels.level_column(table), table.find("horizon")
    every = np.arange(len(table))
    if level is None and names is None:
        for column in _wide_columns(table):
            placed = placer.place(column.role, column.number, True, [every])
            if (rows := np.flatnonzero(~np.isnan(placed.level))).size:
                yield column.horizon, rows, placed
        return
    if level is None:
        raise table.missing("z", "the elevation or depth")
    if level[0] in ("z", "level") and level[0] not in table.chosen:
        wellheads.check_not_wellhead(table, level[1])
    groups = {Path(table.name).stem: every} if names is None else table.groups(names)
    if names is not None:
        table.take(names, "the horizon")
    if (unnamed := groups.pop("", None)) is not None:
        if not groups:
            raise InputError(f"{table.where(unnamed)}: the horizon has no name")
        if (unnamed := unnamed[~np.isnan(table.peek(level[1])[unnamed])]).size:
            table.note(f"skipped {len(unnamed)} pick(s) of no horizon: {table.where(unnamed)}")
    placed = placer.place(*level, False, list(groups.values()))
    # Several horizons under an unknown heading must not be read as one.
    wells = table.find("id", "well", loosely=False)
    if names is None and wells is not None and len(table.groups(wells)) < 0.6 * len(table):
        raise table.missing("horizon", "the horizon, though wells have several picks,")
    for name, rows in groups.items():
        if (rows := rows[~np.isnan(placed.level[rows])]).size:
            yield name, rows, placed


def _named(coded: list[_Horizon], dictionary: Dictionary) -> list[_Horizon]:
    found: dict[str, _Horizon] = {}
    for code, rows, placed in coded:
        name = dictionary.name(code)
        name, earlier, same = found.get(name_key(name), (name, rows, placed))
        if same is not placed:
            raise InputError(f"two columns would be named {name!r}")
        found[name_key(name)] = name, np.union1d(earlier, rows), placed
    return list(found.values())


def _wide_columns(table: Table) -> list[_Column]:
    found: dict[str, _Column] = {}
    free, counters = table.free_numbers(), table.matching(r"f?id|objectid|index|unnamed0")
    for index in [own for own in free if own not in counters] or free:
        column = _Column(*table.headings[index].horizon(), index)
        if found.setdefault(name_key(column.horizon), column) is not column:
            raise InputError(f"two columns are headed {column.horizon!r}")
    if not found:
        for index, heading in enumerate(table.headings):
            if heading.role is None and _DISGUISED.fullmatch(table.texts(index)[0]):
                table.numbers(index)  # which says what is wrong with it
        raise table.missing("z", "the elevation or depth")
    return list(found.values())
