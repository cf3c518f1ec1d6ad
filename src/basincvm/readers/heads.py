"""Well heads, joined from tables and LAS headers."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array
from basincvm.core.crs import check_coordinates
from basincvm.core.errors import InputError, Problems, about, listing, warn_of
from basincvm.core.files import InputFile
from basincvm.core.picks import name_key
from basincvm.core.units import factor
from basincvm.core.well import Well, Wells
from basincvm.readers.folders import files_of, is_las, several
from basincvm.readers.las_header import read_header
from basincvm.readers.names import Names, id_key
from basincvm.readers.reading import Reading
from basincvm.readers.tables.levels import other_than_metres
from basincvm.readers.tables.positions import crs_of, has_positions, positions
from basincvm.readers.tables.sources import Null, TableLayout, TableSource, open_table, source_name
from basincvm.readers.tables.table import Table
from basincvm.readers.vertical import length_unit

HeadColumns = Mapping[str, str | int | Sequence[str]]

# Headings that mean these only in a table of heads; among tops, "Ground" may be a horizon.
_REFERENCE = r"eref|edf|(drillfloor|rotarytable|df|rt|ref|reference)elev(ation)?"
_GROUND = r"e?gl|gle|(gl|grd|ground)(level)?(elev(ation)?)?|elev(ation)?(gl|ground)|地面海拔"
_FIELDS = ("x", "y", "kb", "ground")


@dataclass
class _Record:
    """What one row or one header says of a well."""

    names: list[str]
    id: str
    values: Array  # of _FIELDS; NaN for those not stated
    source: int
    inputs: tuple[InputFile, ...]
    table: Table | None = None
    row: int = 0
    unit: str | None = None  # of its KB, if that is not the metre


def read_heads(
    source: TableSource,
    crs: CRS | None,
    columns: HeadColumns,
    unit: str | None,
    null: Null,
    layout: TableLayout,
) -> Wells:
    """Vertical wells. Each value comes from the first table that has it, or else from a header."""
    problems, sources = Problems(), list[TableSource]()
    for given in several(source):
        with problems:
            sources += [given] if hasattr(given, "iloc") else files_of(given)
    tables, records = [], []
    for number, own in enumerate(s for s in sources if not is_las(s)):
        with problems, about(source_name(own)):
            tables.append(table := _open(own, columns, null, layout, alone=len(sources) == 1))
            crs = crs_of(table, crs) if len(sources) == 1 else crs
            records += _rows(table, number, crs, unit, alone=len(sources) == 1)
    headers, unlabelled = [], []
    for file in (own for own in sources if is_las(own)):
        with problems, about(file):
            header = read_header(file, unit)
            place = header.position(bool(crs and crs.is_geographic))
            if not math.isnan(place[0]):
                check_coordinates(np.array(place[:1]), np.array(place[1:]), crs)
            values = np.array([*place, header.kb, header.ground])
            reading = Reading(file.name, "a LAS header")
            reading.take(
                "its items", "the well's name, place, KB and ground, where they are stated"
            )
            record = _Record(header.names, "", values, -1, (reading.input(file),))
            headers.append((file, record))
            unlabelled += [file.name] * header.unlabelled
    problems.check()
    for role, given in columns.items():
        if not any(role in table.chosen for table in tables):
            raise InputError(f"none of the tables has the column {given!r}, given for {role}")
    notes = [note for table in tables for note in table.notes]
    notes += warn_of(
        "LAS header(s) give elevations no unit; that of the depths is taken", unlabelled
    )
    groups = _joined(records)
    notes += _add_headers(groups, headers)
    with about(listing(map(source_name, sources), 3) or None):
        return _wells(groups, crs, notes)


def suspects(wells: Sequence[Well]) -> dict[Well, str]:
    """The wells whose KB cannot stand on their ground, with the two levels."""
    levelled = [(well, well.ground) for well in wells if well.ground is not None]
    inland = bool(levelled) and np.median([ground for _, ground in levelled]) > 50
    found = {}
    for well, ground in levelled:
        on_land = -1 <= well.kb - ground <= 15
        at_sea = (ground < 0 or (ground == 0 and not inland)) and 0 <= well.kb <= 80
        if not (on_land or at_sea) or (inland and well.kb == ground == 0):
            found[well] = f"{well.name} (KB {well.kb:.1f} m, ground {ground:.1f} m)"
    return found


def _open(
    source: TableSource, columns: HeadColumns, null: Null, layout: TableLayout, alone: bool
) -> Table:
    """Of several tables, each takes those of `columns` that it has."""
    headings = [given for own in columns.values() for given in several(own)]
    table = open_table(source, None, null, layout, [h for h in headings if isinstance(h, str)])
    for role, given in columns.items():
        own = [heading for heading in several(given) if table.headed(heading)]
        if own or alone:
            table.choose({role: (own or several(given) or [""])[0]})
    return table


def _rows(
    table: Table, source: int, crs: CRS | None, unit: str | None, alone: bool
) -> list[_Record]:
    blank = np.full(len(table), np.nan)
    x, y = positions(table, crs) if alone or has_positions(table) else (blank, blank)
    kb = table.find("kb")
    kb = _matching(table, "kb", _REFERENCE) if kb is None else kb
    rigs = [c for c, own in enumerate(table.headings) if (own.role, own.datum) == ("z", "rig")]
    kb = rigs[0] if kb is None and len(rigs) == 1 else kb
    kb = table.find("z") if kb is None else kb
    if kb is None and alone:
        raise InputError(f"{table.missing('kb')}, or add the table or LAS files that give it")
    values = np.column_stack(
        [x, y, blank if kb is None else _elevations(table, kb, unit, kb), blank]
    )
    ground = table.chosen.get("ground", _matching(table, "ground", _GROUND))
    try:
        values[:, 3] = blank if ground is None else _elevations(table, ground, unit, kb)
    except InputError as error:
        if "ground" in table.chosen:
            raise
        table.note(f"the ground level is not read: {error}")  # the heads serve without it
    if ground is None and "kb" not in table.chosen:
        _check_not_heights(table, values[:, 2])
    key, name = table.find("id"), table.find("well", "name")
    if key is None and name is None:
        raise table.missing("well")
    names, ids = ([""] * len(table) if c is None else table.words(c) for c in (name, key))
    for column, meaning in [(name, "the well"), (key, "its id")]:
        if column is not None:
            table.take(column, meaning)
    for column, level, found in [(kb, "KB", values[:, 2]), (ground, "ground", values[:, 3])]:
        if column is not None and not np.isnan(found).all():
            stating = column if kb is None or _states_unit(table, column) else kb
            label, evidence = table.unit_read(stating, unit)
            table.take(column, f"{level} elevation in {label}", evidence)
            table.reading.span(level, found, "m")
    in_feet = None
    if kb is not None and table.unit_column(kb) is None:
        in_feet = other_than_metres(table, kb) if unit is None else unit
        in_feet = in_feet if in_feet and factor("length", in_feet) != 1 else None
        if unit is None and table.unit(kb) is None and np.nan_to_num(values[:, 2]).any():
            length_unit(None, None, crs, table.reading)
    return [
        _Record([n] if n else [], ids[row], values[row], source, table.inputs, table, row, in_feet)
        for row, n in enumerate(names)
    ]


def _check_not_heights(table: Table, kb: Array) -> None:
    for column in table.matching("elev(ation)?"):
        are_above = table.peek(column) > kb / 0.3 + 50  # in metres or in feet
        if are_above.mean() > 0.5 and np.nanmax(kb) < 20:
            table.note(
                f"the KB lies far below {table.headings[column].text!r}. It must be an elevation, "
                "and not the height of the rig above the ground"
            )


def _states_unit(table: Table, column: int) -> bool:
    return bool(table.unit(column)) or table.unit_column(column) is not None


def _matching(table: Table, role: str, pattern: str) -> int | None:
    found = [] if role in table.chosen else table.matching(pattern)
    found = [column for column in found if table.is_numeric(column)]
    if len(found) > 1 and role == "kb":
        raise table.ambiguous(role, found)
    if len(found) > 1:
        table.note(f"the ground level is not read: {table.ambiguous(role, found)}")
    return found[0] if len(found) == 1 else None


def _elevations(table: Table, column: int, unit: str | None, kb: int | None) -> Array:
    """A ground level that states no unit has that of the KB."""
    values = table.numbers(column, nan_is_null=column != kb)
    values[values == -999] = np.nan
    states = _states_unit(table, column)
    return values * table.to_metres(column if states or kb is None else kb, unit, values)


def _joined(records: list[_Record]) -> list[list[_Record]]:
    """The records of each well: those that are linked by a name or an id."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    first: dict[tuple[str, str], int] = {}
    links = []
    for number, record in enumerate(records):
        keys = [("name", name_key(name)) for name in record.names]
        keys += [("id", id_key(record.id))] if record.id else []
        links += [(number, first.setdefault(key, number)) for key in keys]
    ends = np.array(links, int).reshape(-1, 2).T
    graph = coo_array((np.ones(len(links)), tuple(ends)), (len(records),) * 2)
    groups: dict[int, list[_Record]] = {}
    for label, record in zip(connected_components(graph, directed=False)[1], records, strict=True):
        groups.setdefault(label, []).append(record)
    return list(groups.values())


def _add_headers(groups: list[list[_Record]], headers: list[tuple[Path, _Record]]) -> list[str]:
    known = Names((name, own) for own in groups for r in own for name in [*r.names, r.id] if name)
    new: dict[str, list[_Record]] = {}
    loosely = []
    for file, record in headers:
        group, is_exact = known.find(record.names, file.stem)
        record.names = record.names or [file.stem]
        if group is None:
            new.setdefault(name_key(record.names[0]), []).append(record)
            continue
        if not is_exact:
            loosely.append(f"{file.name} ({_name(group)})")
        group.append(record)
    groups += new.values()
    return warn_of("LAS header(s) are joined by the file's name or despite punctuation", loosely)


def _name(group: list[_Record]) -> str:
    """A table's name for the well, else its id, else a header's."""
    rows = [record for record in group if record.table is not None]
    names = [*(name for r in rows for name in r.names), *(r.id for r in rows)]
    return next(filter(None, [*names, *group[-1].names]), "")


def _wells(groups: list[list[_Record]], crs: CRS | None, notes: list[str]) -> Wells:
    wells, lacking, differing, problems = [], [], [], Problems()
    # A place is the same within 100 m, as headers round it, and a level within half a metre.
    near = 1e-3 if crs and crs.is_geographic else 100.0
    for group in groups:
        name, values = _name(group), np.array([record.values for record in group])
        if len(group) > 1:
            with problems:
                _check_one_well(name, group)
        head = values[np.argmax(~np.isnan(values), axis=0), range(len(_FIELDS))]
        if (apart := np.abs(values - head) > [near, near, 0.5, 0.5]).any():
            record, field = np.argwhere(apart)[0]
            other = values[record, field]
            differing.append(f"{name} ({_FIELDS[field]} {head[field]:.7g}, not {other:.7g})")
        if np.isnan(head[:3]).any() or not name:
            table = group[0].table
            lacking.append(name or (table.where(np.array([group[0].row])) if table else ""))
            continue
        ground = None if np.isnan(head[3]) else head[3]
        key = next((record.id for record in group if record.id), None)
        well = Well(name, head[0], head[1], head[2], ground=ground, id=key, crs=crs)
        well.inputs = tuple(dict.fromkeys(file for record in group for file in record.inputs))
        well._aliases = tuple(dict.fromkeys(n for record in group for n in record.names))
        well._unit = next(record.unit for record in group if not np.isnan(record.values[2]))
        wells.append(well)
    problems.check()
    if not wells:
        found = np.array([record.values for group in groups for record in group]).reshape(-1, 4)
        absent = [f for f, own in zip(_FIELDS[:3], found.T, strict=False) if np.isnan(own).all()]
        cause = f"nothing gives {listing(absent)}" if absent else "do the files share names or ids?"
        raise InputError(f"no well has a name, a position and a KB; {cause}")
    notes += warn_of("well(s) with no name, x, y or KB", lacking, "skipped ")
    notes += warn_of("well(s) differ between the files, and take the first value", differing)
    return Wells(wells, notes)


def _check_one_well(name: str, group: list[_Record]) -> None:
    """Files may differ, but one table must not give a well two heads."""
    for source in {record.source for record in group}:
        own = [record for record in group if record.source == source]
        values = np.array([record.values[:3] for record in own])
        values = values[~np.isnan(values).any(axis=1)] if _has_whole(values) else values
        differ = any(len(set(column[~np.isnan(column)])) > 1 for column in values.T)
        if differ and (table := own[0].table) is not None:
            where = table.where(np.array([record.row for record in own]))
            raise InputError(f"{where} of {table.name}: well {name!r} has different heads")
    if len(ids := {id_key(record.id) for record in group if record.id}) > 1:
        raise InputError(f"well {name!r} has different ids: {listing(sorted(ids))}")


def _has_whole(values: Array) -> bool:
    return bool((~np.isnan(values)).all(axis=1).any())
