"""What a file is, how it will be read, and the line of a recipe that reads it so."""

import json
import re
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from basincvm.calibrate.hv._files import read_curve
from basincvm.core.errors import BasinCVMWarning, InputError, about, check_choice, each_of, listing
from basincvm.core.files import PathLike, as_path, existing
from basincvm.readers.checkshots import read_checkshots, read_vsp
from basincvm.readers.contours import read_contours
from basincvm.readers.gocad import read_tsurf
from basincvm.readers.kinds import kind_of_file, kind_of_table
from basincvm.readers.las import read_sonic
from basincvm.readers.lines import read_lines
from basincvm.readers.picks import read_picks
from basincvm.readers.raster import read_raster
from basincvm.readers.reading import Reading, collecting, span_of
from basincvm.readers.tables.sources import (
    TableLayout,
    is_spreadsheet,
    open_table,
    spreadsheet_rows,
)
from basincvm.readers.tables.table import Table
from basincvm.readers.volume import read_volume
from basincvm.readers.vs30 import read_vs30
from basincvm.readers.wells import read_survey, read_wells
from basincvm.recipe.files import Files
from basincvm.recipe.keys import Keys, arguments
from basincvm.recipe.wells import with_wells

# By the key of its source: the reader, what the file holds, and the key that takes that source.
KINDS: dict[str, tuple[Callable[..., object], str, str]] = {
    "picks": (read_picks, "tops or picks", "base"),
    "raster": (read_raster, "a gridded surface", "base"),
    "contours": (read_contours, "contours", "base"),
    "tsurf": (read_tsurf, "triangulated surfaces", "base"),
    "lines": (read_lines, "traces or outlines", "outline"),
    "heads": (read_wells, "well heads", "wells"),
    "survey": (read_survey, "a deviation survey", "wells"),
    "checkshots": (read_checkshots, "checkshots", "time_depth"),
    "las": (read_sonic, "a sonic log", "files"),
    "vsp": (read_vsp, "velocities down a well", "files"),
    "measured": (read_vs30, "measured Vs30", "vs30"),
    "volume": (read_volume, "a velocity model", "basement"),
    "hv": (read_curve, "an H/V curve", ""),
}
_MOST_COLUMNS = 40
_WIDTH = 95


def describe(path: PathLike, kind: str | None, options: Keys) -> str:
    """A question that the reader asks is part of the answer. `options` are a source's keys."""
    if as_path(path).is_dir():
        raise InputError(f"{path} is a folder; inspect one of its files. `check` reads them all.")
    file = existing(path)
    if kind is not None:
        check_choice("kind", kind, KINDS)
    if is_spreadsheet(file) and "sheet" not in options:
        with about(file):
            sheets = list(spreadsheet_rows(file))
        if len(sheets) > 1:
            return "\n\n".join(_of_sheet(file, kind, options | {"sheet": own}) for own in sheets)
    with about(file), warnings.catch_warnings():
        warnings.simplefilter("ignore", BasinCVMWarning)  # the reader gives them again
        found = None if kind in ("las", "tsurf") else _found(file, kind, options)
        table = found if isinstance(found, Table) else None
        if table and not kind:
            _refuse_a_simulations_table(table)
        kind = kind or (kind_of_table(table) if table else str(found))
    reader, holds, _ = KINDS[kind]
    given = with_wells(options, Files(Path("recipe.toml")))
    given = arguments(reader, given, 1, ["horizon", "name"] if kind != "hv" else [])
    with collecting() as readings, warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always", BasinCVMWarning)
        result, questions = None, []
        try:
            result = reader(file, **given)
        except InputError as error:
            questions = [str(own).removeprefix(f"{file}: ") for own in each_of(error)]
    reading = next((own for own in readings if own.name == file.name), Reading(file.name))
    said = [str(own.message) for own in warned if own.category is BasinCVMWarning]
    said += [*reading.notes, *getattr(result, "notes", ())]
    if reading.lacks_crs and reading.in_degrees:
        said.append("its positions look like degrees; if so, give their crs, as crs='EPSG:4326'")
    notes = dict.fromkeys(note.removeprefix(f"{file.name}: ") for note in said)
    ranges = reading.ranges | reading.in_full
    parts = {
        "Read as": list(_columns(reading, table, bool(questions))),
        "CRS": [f"{reading.crs.meaning} ({reading.crs.evidence})"] if reading.crs else [],
        "Ranges": [line for own in ranges.items() for line in _wrapped(" ".join(own))],
        "Skipped or doubtful": list(notes) or ["nothing"] * (not questions),
        "It cannot be read until this is settled (with --option KEY=VALUE)": questions,
        "In a recipe" if kind != "hv" else "In Python": [_source(file, kind, options, result)],
    }
    lines = [f"{file.name}: {holds}, in {reading.kind or getattr(table, 'kind', 'a file')}"]
    for title, own in parts.items():
        lines += ["", title, *(f"  {line}" for line in own)] if own else []
    return "\n".join(lines)


def _refuse_a_simulations_table(table: Table) -> None:
    """It would pass for picks. Only an export can read it, as that needs the model's CRS."""
    are_places = {heading.role for heading in table.headings} <= {None, "x", "y", "lon", "lat"}
    if table.matching("rake|mrr|mnn") and kind_of_table(table) == "picks":
        key = "sources"
    elif table.matching("station") and are_places and not table.free_numbers():
        key = "stations"
    else:
        return
    raise InputError(
        f"it looks like a simulation's {key}. Give it to `basincvm export` as --{key}, whose "
        "summary says how it was read; or say with --kind what else it is."
    )


def _wrapped(text: str) -> list[str]:
    """Only between the items of a list, so that each name can be copied."""
    first, *rest = text.split("), ")
    lines = [first]
    for item in rest:
        if len(lines[-1]) + len(item) < _WIDTH:
            lines[-1] += f"), {item}"
        else:
            lines[-1:] = [f"{lines[-1]}),", f"  {item}"]
    return lines


def _of_sheet(file: Path, kind: str | None, options: Keys) -> str:
    try:
        return describe(file, kind, options)
    except InputError as error:
        return f"The sheet {options['sheet']!r} cannot be read: {error}"


def _found(file: Path, kind: str | None, options: Keys) -> str | Table | None:
    """The kind that the format shows, or else the table."""
    try:
        found = kind_of_file(file, options.get("layer", options.get("sheet")))
        if found not in (None, "picks"):
            return found
        layout: Any = {key: options[key] for key in TableLayout.__annotations__ if key in options}
        columns = options.get("columns")
        return open_table(file, columns if isinstance(columns, dict) else None, None, layout)
    except InputError:
        if kind is None:
            raise
        return None


def _columns(reading: Reading, table: Table | None, is_open: bool) -> Iterator[str]:
    """Each column or variable: what it holds as written, its meaning, and the evidence."""
    written, likely = dict(reading.written), {}
    for column, heading in enumerate(table.headings if table else []):
        if table is not None and (column < _MOST_COLUMNS or heading.text in reading.facts):
            written[heading.text] = _held(table, column)
            if is_open and heading.role:
                unit = f" in {table.unit(column)}" if table.unit(column) else ""
                likely[heading.text] = f"perhaps {heading.role}{unit}", "its heading"
    rows, unread = [], "not yet known" if is_open else "not read"
    for name in dict.fromkeys([*written, *reading.facts]):
        meaning, evidence = reading.facts.get(name) or likely.get(name) or (unread, "")
        rows.append((name, written.get(name, ""), meaning, f"({evidence})" * bool(evidence)))
    widths = [max(len(row[n]) for row in rows) for n in range(3)] if rows else []
    for *cells, evidence in rows:
        padded = [cell.ljust(width) for cell, width in zip(cells, widths, strict=True) if width]
        yield "  ".join([*padded, evidence]).rstrip()


def _held(table: Table, column: int) -> str:
    if table.is_numeric(column):
        return span_of(table.peek(column))
    names = filter(None, dict.fromkeys(table.words(column)))
    return listing((name if len(name) < 16 else f"{name[:12]}..." for name in names), 2) or "blank"


def _source(file: Path, kind: str, options: Keys, result: Any) -> str:
    if kind == "hv":
        more = "".join(f", {key}={value!r}" for key, value in options.items())
        return f"hv.read_curve({file.as_posix()!r}{more})"
    keys = {kind: file.as_posix()} | options
    if kind == "picks" and result is not None and len(result) > 1:
        keys.setdefault("horizon", next(iter(result)))
    if kind == "tsurf" and result is not None and len(result) > 1:
        names = [mesh.name for mesh in result]
        keys.setdefault("name", names[0] if names.count(names[0]) == 1 else 1)
    return f"{KINDS[kind][2]} = {_toml(keys)}"


def _toml(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if not isinstance(value, dict):
        return json.dumps(value, ensure_ascii=False, default=str)
    pairs = (
        f"{key if re.fullmatch(r'[A-Za-z0-9_-]+', key) else _toml(key)} = {_toml(own)}"
        for key, own in value.items()
    )
    return f"{{ {', '.join(pairs)} }}"
