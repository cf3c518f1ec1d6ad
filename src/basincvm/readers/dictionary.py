"""The names of horizons that a table of tops gives as codes."""

import os
import re
from collections.abc import Collection, Mapping
from typing import Any

from basincvm.core.errors import InputError, about, listing
from basincvm.core.files import InputFile, existing
from basincvm.core.picks import name_key
from basincvm.readers.names import id_key
from basincvm.readers.reading import Reading
from basincvm.readers.tables.cells import Row
from basincvm.readers.tables.delimited import ALIGNED, is_comment, split
from basincvm.readers.tables.headings import letters
from basincvm.readers.tables.sources import (
    TableSource,
    is_spreadsheet,
    source_name,
    spreadsheet_rows,
)
from basincvm.readers.tables.table import Table
from basincvm.readers.text import guess_note, read_text

_NAME = r".*name|horizon|formation|surface|marker", r"desc.*"  # in order of preference


class Dictionary:
    """From a mapping, or a table of codes and names. `codes` are those that `tops` uses.

    Such a table may hold no number and no known heading, so the codes show how it is laid out.
    """

    def __init__(self, given: Any, codes: Collection[str], tops: Table) -> None:
        self.inputs: tuple[InputFile, ...] = ()
        keys = {id_key(code) for code in codes if code}
        if isinstance(given, Mapping):
            self._names = {id_key(code): str(name) for code, name in given.items()}
        else:
            with about(f"horizons: {source_name(given)}"):
                self._names = _pairs(self._layouts(given, tops), keys)
        if not keys & set(self._names):
            raise InputError(f"horizons names none of its codes ({listing(codes)})")
        if unnamed := [code for code in codes if code and id_key(code) not in self._names]:
            tops.note(f"{len(unnamed)} horizon(s) keep their code as a name: {listing(unnamed)}")

    def name(self, code: str) -> str:
        return self._names.get(id_key(code), code)

    def _layouts(self, source: TableSource, tops: Table) -> list[list[Row]]:
        """The rows, in each way that they might be cut into cells."""
        if not isinstance(source, str | os.PathLike) and hasattr(source, "iloc"):
            frame = source.reset_index() if any(source.index.names) else source
            cells = [frame.columns, *frame.astype(object).fillna("").to_numpy()]
            return [[(number, list(map(str, row))) for number, row in enumerate(cells, -1)]]
        reading = Reading((path := existing(source)).name, "a table")
        reading.take("its rows", "the codes and names of horizons", "horizons=")
        self.inputs = (reading.input(path),)
        if is_spreadsheet(path):
            return list(spreadsheet_rows(path).values())
        lines = enumerate(read_text(path).split("\n"), 1)
        filled = [(n, line) for n, line in lines if line.strip() and not is_comment(line)]
        if guess := guess_note(path):
            tops.notes.append(f"{path.name}: {guess}")
        marks = ["\t", ";", "|", ",", ALIGNED]
        cut = [[(n, split(line, mark)) for n, line in filled] for mark in marks]
        return [*cut, [(n, [c.strip('"') for c in line.split(None, 1)]) for n, line in filled]]


def _pairs(layouts: list[list[Row]], keys: set[str]) -> dict[str, str]:
    def found(rows: list[Row], column: int) -> int:
        cells = (cells[column] for _, cells in rows if len(cells) > max(column, 1))
        return len(keys & set(map(id_key, cells)))

    choices = [
        (rows, c) for rows in layouts for c in range(max((len(r) for _, r in rows), default=0))
    ]
    rows, code = max(choices, key=lambda choice: found(*choice), default=([], 0))
    used = [row for row in rows if len(row[1]) > code and id_key(row[1][code]) in keys]
    if not used:
        return {}
    column = _name_column([row for row in rows if row[0] < used[0][0]], used, code)
    names: dict[str, str] = {}
    for number, cells in used:
        if name := "".join(cells[column : column + 1]).strip():
            first = names.setdefault(id_key(cells[code]), name)
            if name_key(first) != name_key(name):
                raise InputError(f"line {number}: {cells[code]} is both {first!r} and {name!r}")
    return names


def _name_column(above: list[Row], used: list[Row], code: int) -> int:
    filled = {n for _, cells in used for n, cell in enumerate(cells) if cell.strip()} - {code}
    if not filled:
        raise InputError("it has the codes, but no names beside them")
    if len(filled) == 1:
        return filled.pop()
    for pattern in _NAME:
        for _, cells in above:
            headings = [letters(cell) for cell in cells]
            named = [n for n in filled if n < len(cells) and re.fullmatch(pattern, headings[n])]
            if len(named) == 1 and len(cells) > max(filled):
                return named[0]
    number, cells = max(used, key=lambda row: len(row[1]))
    raise InputError(
        f"line {number}: which of {listing(map(repr, cells))} is the name? Head that column 'name'"
    )
