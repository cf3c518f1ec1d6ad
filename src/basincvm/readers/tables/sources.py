"""Opening a text file, a spreadsheet, a GIS layer or a DataFrame as a `Table`."""

import math
import os
import warnings
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypedDict, Union

import numpy as np

from basincvm.core.crs import parse_crs
from basincvm.core.errors import InputError, check_choice, listing
from basincvm.core.extras import optional
from basincvm.core.files import PathLike, existing
from basincvm.readers import gis
from basincvm.readers.statements import Statements, stated_in
from basincvm.readers.tables.cells import Content, Row
from basincvm.readers.tables.delimited import content_of, find_header, footer_start
from basincvm.readers.tables.dialects import recognise
from basincvm.readers.tables.numerals import is_number
from basincvm.readers.tables.table import Columns, Table
from basincvm.readers.text import check_size, guess_note, read_text

if TYPE_CHECKING:
    import pandas as pd

if TYPE_CHECKING:
    import pandas as pd
    from openpyxl.worksheet.worksheet import Worksheet

TableSource = Union[PathLike, "pd.DataFrame"]
Null = float | str | Sequence[float | str] | None


class TableLayout(TypedDict, total=False):
    """How a table is written. Each is found from the file unless it is given."""

    decimal: str | None
    delimiter: str | None
    encoding: str | None
    sheet: str | None


def check_layout(layout: TableLayout) -> None:
    for name in layout:
        if name not in TableLayout.__annotations__:
            raise InputError(f"this reader has no argument {name!r}")


def open_table(
    source: TableSource,
    columns: Columns | None = None,
    null: Null = None,
    layout: TableLayout | None = None,
    headings: Iterable[str] = (),
) -> Table:
    """Read a path or a DataFrame. Errors do not name the source; callers add that.

    `headings` are words, besides the usual ones, that mark a line as the header.
    """
    check_layout(layout := layout or {})
    decimal, encoding = layout.get("decimal"), layout.get("encoding")
    wanted = [*(columns or {}).values(), *headings]
    named = {given.casefold() for given in wanted if isinstance(given, str)}
    if hasattr(source, "iloc"):
        table = _from_frame(source)
    else:
        path = existing(source)
        if is_spreadsheet(path):
            table = _from_spreadsheet(path, layout.get("sheet"), named)
        elif gis.is_gis(path):
            table = _from_layer(path, layout.get("sheet"), columns or {})
        else:
            table = _from_text(path, read_text(path, encoding), layout.get("delimiter"), named)
            if encoding is None and (guess := guess_note(path)):
                table.reading.note(f"{guess}; if names look wrong, give encoding=")
        table.inputs = gis.inputs_of(path, table.reading)
    if decimal is not None:
        check_choice("decimal mark", decimal, [".", ","])
    table.decimal = decimal
    table.null += [] if null is None else [null] if isinstance(null, str | float | int) else [*null]
    table.null += table.stated.nulls
    table.choose(columns or {})
    return table


def open_plain(source: TableSource, headings: Iterable[str] = ()) -> Table:
    """For a reader that has no options and keeps no notes."""
    table = open_table(source, headings=headings)
    table.takes_null = False
    if (
        isinstance(source, str | os.PathLike)
        and table.preamble
        and (guess := guess_note(Path(source)))
    ):
        table.note(f"{guess}; if names look wrong, save it as UTF-8")
    return table


def source_name(source: TableSource) -> str:
    return "the DataFrame" if hasattr(source, "iloc") else str(existing(source))


def _from_text(path: Path, text: str, delimiter: str | None, named: set[str]) -> Table:
    if delimiter is not None and len(delimiter) != 1:
        raise InputError(f"delimiter must be one character, not {delimiter!r}")
    remarks: list[str] = []
    content = recognise(text, path.suffix) or content_of(text, delimiter, named, remarks.append)
    table = Table(path.name, content)
    for remark in remarks:
        table.note(remark)
    table.preamble = text[:5000]
    return table


def _from_layer(path: Path, layer: str | None, columns: Columns) -> Table:
    """Points, with their attributes. Their own z is the level only if nothing else could be."""
    found = gis.read_layer(path, layer, "sheet")
    points, owners = gis.points_of(found.shapes)
    has_z = bool(np.nan_to_num(points[:, 2]).any())  # GIS programs fill an unused z with 0
    own = points.T[: 2 + has_z]
    header = [*found.fields, *(f"point {axis}" for axis in "xyz"[: len(own)])]
    texts = [
        ["" if value is None or value != value else str(value) for value in values.tolist()]
        for values in (*(values[owners] for values in found.fields.values()), *own)
    ]
    rows = ((int(n), list(cells)) for n, *cells in zip(owners, *texts, strict=True))
    is_placed = not {"x", "lon"} & set(columns)
    stated = Statements(crs=parse_crs(found.crs) if is_placed else None)
    table = Table(path.name, Content("a GIS layer of points", header, rows, stated))
    table.row_word, first = "feature", len(found.fields)
    if is_placed:
        table.assume({"x": first, "y": first + 1}, "the geometry")
    if has_z:
        table.headings[-1] = table.headings[-1]._replace(role="level")
    return table


def _from_frame(frame: "pd.DataFrame") -> Table:
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index()
    cells = frame.astype(object).where(frame.notna(), "").itertuples(index=False, name=None)
    rows = ((number, [str(cell) for cell in row]) for number, row in enumerate(cells))
    table = Table("the DataFrame", Content("a table", [str(name) for name in frame.columns], rows))
    table.row_word = "row"
    return table


def is_spreadsheet(path: Path) -> bool:
    return path.suffix.lower() in (".xlsx", ".xlsm", ".xls")


def spreadsheet_rows(path: Path) -> dict[str, list[Row]]:
    """Of each sheet that has any."""
    if path.suffix.lower() == ".xls":
        raise InputError("the old .xls format is not read; save it as .xlsx or .csv")
    openpyxl = optional("openpyxl", "excel")
    check_size(path, 2**28)
    try:
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # of styles that it cannot keep
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            sheets = {page.title: _filled_rows(page) for page in book.worksheets}
    except Exception as error:  # zip, XML and key errors, by the kind of damage
        raise InputError(f"not a readable .xlsx file ({error})") from None
    return {title: rows for title, rows in sheets.items() if rows}


def _from_spreadsheet(path: Path, sheet: str | None, named: set[str]) -> Table:
    sheets = spreadsheet_rows(path)
    if sheet is None and len(sheets) > 1:  # a sheet of remarks has no rows of numbers
        sheets = {title: rows for title, rows in sheets.items() if _has_numbers(rows)} or sheets
    if sheet is None and len(sheets) != 1:
        raise InputError(f"it has {len(sheets)} sheets of data ({listing(sheets)}); give sheet=")
    check_choice("sheet", sheet := sheet or next(iter(sheets)), sheets)
    return from_sheet(path, sheet, sheets[sheet], named)


def _has_numbers(rows: list[Row]) -> bool:
    return any(len(cells) > 1 and any(map(is_number, cells)) for _, cells in rows)


def from_sheet(path: Path, title: str, filled: list[Row], named: Collection[str] = ()) -> Table:
    width = max(len(cells) for _, cells in filled)
    rows = [(number, cells + [""] * (width - len(cells))) for number, cells in filled]
    header, header_row, first = find_header(rows[:300], named)
    body, remarks = [row for row in rows if row[0] >= first], list[str]()
    last = footer_start(body[0][1] if body else [], body[-30:], remarks.append) or math.inf
    others = (cells for n, cells in rows if n != header_row and not first <= n < last)
    stated = stated_in("\n".join(" ".join(cells) for cells in others))
    body = [row for row in body if row[0] < last]
    table = Table(path.name, Content(f"the sheet {title!r}", header, body, stated))
    table.row_word = "row"
    for remark in remarks:
        table.note(remark)
    return table


def _filled_rows(page: "Worksheet") -> list[Row]:
    page.reset_dimensions()  # some writers state a wrong size
    return [
        (number, ["" if cell is None else str(cell) for cell in cells])
        for number, cells in enumerate(page.iter_rows(values_only=True), 1)
        if any(cell is not None for cell in cells)
    ]
