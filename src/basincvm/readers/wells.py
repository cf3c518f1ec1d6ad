"""Well heads and deviation surveys."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.crs import CRSLike, parse_crs
from basincvm.core.errors import InputError, about, check_choice, unknown, warn_of
from basincvm.core.files import existing
from basincvm.core.picks import name_key
from basincvm.core.units import factor
from basincvm.core.well import Well, Wells
from basincvm.readers.heads import HeadColumns, read_heads, suspects
from basincvm.readers.names import Names, id_key
from basincvm.readers.surveys import Survey, is_survey, open_survey
from basincvm.readers.tables.delimited import split
from basincvm.readers.tables.interpretation import RMS_WELL
from basincvm.readers.tables.sources import (
    Null,
    TableLayout,
    TableSource,
    check_layout,
    from_sheet,
    is_spreadsheet,
    source_name,
    spreadsheet_rows,
)
from basincvm.readers.tables.table import Columns, Table

_PETREL_HEAD = {
    "x": r"WELL HEAD X-COORDINATE:",
    "y": r"WELL HEAD Y-COORDINATE:",
    "kb": r"WELL (?:DATUM|KB)[^:]*:",
}
_SURVEY_KEYS = ["survey", "well", "columns", "unit", "north", "null", *TableLayout.__annotations__]


def read_survey(
    source: TableSource,
    crs: CRSLike | None = None,
    *,
    well: str | None = None,
    x: float | None = None,
    y: float | None = None,
    kb: float | None = None,
    columns: Columns | None = None,
    unit: str | None = None,
    north: str = "grid",
    null: Null = None,
    **layout: Unpack[TableLayout],
) -> Well:
    """Read one well's deviation survey, from a table, a Petrel .dev or an RMS well.

    It gives md, the azimuth and the inclination (or the "dip" from the horizontal); or else x and y
    (or the offsets "dx" and "dy") and a vertical depth, with or without md.

    Parameters
    ----------
    well, x, y, kb
        The well's name and head, with kb in metres. A Petrel file gives its own, and a table of
        positions gives x and y.
    unit
        Of md, if the heading does not say.
    north
        "true" if azimuths are from true north; the projection `crs` then turns them to grid north.
        For a head in longitude and latitude: "true", or the projection whose grid north is meant.
    crs
        Of the head. A projection's scale factor is applied to the path.

    The other options are those of `read_picks`.
    """
    with about(source_name(source)):
        table = open_survey(source, columns, null, layout)
        survey = Survey(table, unit, north)
        stated = survey.head() | _stated_head(table)
        given = {"x": x, "y": y, "kb": kb}
        head = {key: stated.get(key) if value is None else value for key, value in given.items()}
        lacking = [f"{key}=" for key, value in head.items() if value is None]
        if lacking:
            raise InputError(f"the file does not give the well's head; give {', '.join(lacking)}")
        if table.wells() is not None and len(_rows_by_well(table)) > 1:
            raise InputError("it holds several wells; read it with read_wells(surveys=...)")
        start = Well(well or _well_name(table), *head.values(), crs=crs)  # type: ignore[arg-type]
        table.reading.place(start.crs, crs)
        return survey.path(start, np.arange(len(table)))


def read_wells(
    source: TableSource,
    crs: CRSLike | None = None,
    *,
    surveys: Sequence[Any] = (),
    columns: HeadColumns | None = None,
    unit: str | None = None,
    north: str = "grid",
    blunders: str = "keep",
    null: Null = None,
    **layout: Unpack[TableLayout],
) -> Wells:
    """Read well heads: name, position, KB and, where they are given, ground level and id.

    Parameters
    ----------
    source
        A table; or a list of tables, LAS files, folders and patterns, which are joined by the
        wells' names and ids. Each value comes from the first table that has it, else from a LAS
        header.
    crs
        Of the positions, which may be longitude and latitude. None means that of the tops.
    surveys
        Tables as for `read_survey`, each with a well column or named after its well; of a workbook,
        every sheet that holds one. For options of its own, give ``{"survey": table, "sheet": ...}``
        with any of `well`, `columns`, `unit`, `north`, `null` and those of the layout. Wells that
        have no survey are vertical.
    columns
        For the tables of heads: a role ("well", "id", "x", "y", "lon", "lat", "kb", "ground",
        "unit") to its heading, or to a list of its headings in the different tables.
    unit
        Of kb, ground and md, where no heading or column of units says.
    blunders
        Wells whose KB and ground level disagree are listed. "drop" also leaves them out.
    north
        As for `read_survey`. The other options are those of `read_picks`.
    """
    check_choice("value of blunders", blunders, ["keep", "drop"])
    check_layout(layout)
    heads = read_heads(source, parse_crs(crs), columns or {}, unit, null, layout)
    wells = by_name(heads)
    keys = {id_key(well.id): key for key, well in wells.items() if well.id is not None}
    shared: dict[str, Any] = {"unit": unit, "north": north, "null": null, **layout, "sheet": None}
    for given in surveys if isinstance(surveys, list | tuple) else [surveys]:
        options: Any = dict(given) if isinstance(given, Mapping) else {"survey": given}
        for key in options:
            check_choice("key of a survey", key, _SURVEY_KEYS)
        if "survey" not in options:
            raise InputError("name the file of each survey, as in {'survey': 'path.csv'}")
        options = shared | options
        with about(source_name(options["survey"])):
            for table, whole in _survey_tables(options):
                survey = Survey(table, options["unit"], options["north"])
                named = table.wells() is not None and "well" not in options
                groups = _rows_by_well(table) if named else {whole: np.arange(len(table))}
                for name, rows in groups.items():
                    key = name_key(name)
                    key = key if key in wells else keys.get(id_key(name), key)
                    if key not in wells:
                        raise InputError(unknown("well", key, wells))
                    wells[key] = survey.path(wells[key], rows)
    wrong, fate = suspects(list(wells.values())), "left out" if blunders == "drop" else "kept"
    notes = warn_of(f"well(s) whose KB and ground disagree are {fate}", list(wrong.values()))
    kept = [well for well in wells.values() if blunders == "keep" or well not in wrong]
    return Wells(kept, [*heads.notes, *notes])


class WellFinder:
    """The well of a LAS file."""

    def __init__(self, wells: Well | Sequence[Well]) -> None:
        self.wells = own = list(by_name(wells).values())
        others = [(name, w) for w in own for name in (*w._aliases, w.id) if name]
        self._names = Names([*((well.name, well) for well in own), *others])

    def find(self, stated: list[str], file: Path, given: str | None) -> tuple[Well | None, bool]:
        """Also whether the name fits exactly. A single well is taken whatever its name."""
        if given is None and len(self.wells) == 1:
            return self.wells[0], True
        return self._names.find([given] if given else stated, given or file.stem)


def by_name(wells: Well | Sequence[Well]) -> dict[str, Well]:
    """A later well replaces an earlier one of the same name."""
    wells = [wells] if isinstance(wells, Well) else wells
    if not all(isinstance(well, Well) for well in wells):
        raise InputError("wells must be Well objects, as read_wells and read_survey return")
    return {name_key(well.name): well for well in wells}


def _survey_tables(options: dict[str, Any]) -> Iterator[tuple[Table, str]]:
    """Each, with the name of its well in case no column gives that."""
    source, columns, well = options["survey"], options.get("columns"), options.get("well")
    layout: Any = {key: options.get(key) for key in TableLayout.__annotations__}
    titles, is_book = [layout["sheet"]], False
    if not hasattr(source, "iloc") and is_spreadsheet(path := existing(source)):
        sheets = spreadsheet_rows(path)
        if (is_book := len(sheets) > 1) and titles == [None]:
            titles = [t for t, rows in sheets.items() if _holds_survey(path, t, rows, columns)]
            if not titles:
                raise InputError(
                    "no sheet has the headings of a survey; name it and its columns, as in "
                    "surveys=[{'survey': ..., 'sheet': ..., 'columns': ...}]"
                )
    for title in titles:
        table = open_survey(source, columns, options["null"], layout | {"sheet": title})
        yield table, well or (title if is_book else _well_name(table))


def _holds_survey(path: Path, title: str, rows: Any, columns: Columns | None) -> bool:
    try:
        table = from_sheet(path, title, rows)
        table.choose(columns or {})
        return is_survey(table)
    except InputError:  # a sheet of remarks
        return False


def _rows_by_well(table: Table) -> dict[str, Array]:
    return table.groups(table.need("well"))


def _well_name(table: Table) -> str:
    stated = re.search(r"WELL NAME:[ \t]*(\S.*)", table.preamble)
    column = table.wells()
    if column is not None:
        return str(table.texts(column)[0])
    return stated[1].strip() if stated else Path(table.name).stem


def _stated_head(table: Table) -> dict[str, float]:
    if table.kind == RMS_WELL:
        head = split(table.preamble.split("\n")[2], " ")[1:]
        return dict(zip(["x", "y", "kb"], map(float, head), strict=False))
    found = {
        key: re.search(pattern + r"[ \t]*(-?\d+\.?\d*)[ \t]*(?:\((\w+)\))?", table.preamble)
        for key, pattern in _PETREL_HEAD.items()
    }
    return {key: float(m[1]) * factor("length", m[2] or "m") for key, m in found.items() if m}
