"""The cells of a table, as its source gives them."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
from numpy.dtypes import StringDType

from basincvm.core.arrays import Array
from basincvm.core.errors import InputError
from basincvm.readers.statements import Statements
from basincvm.readers.tables.headings import Heading

Row = tuple[int, list[str]]  # line number, cells
Header = Sequence[str | Heading] | None

_SUMMARIES = {"total", "totals", "sum", "mean", "average", "合计", "总计"}
_CHUNK = 20_000


class Content(NamedTuple):
    kind: str
    header: Header
    rows: Iterable[Row]
    stated: Statements = Statements()
    nulls: tuple[float, ...] = ()
    numbers: Array | None = None  # the same rows, if they are all numbers on lines that follow
    first_line: int = 1  # of those


def gather(header: Header, rows: Iterable[Row]) -> tuple[Array, Array]:
    """The number of each row's line, and the cells."""
    filled: Iterator[Row] = (row for row in rows if "".join(row[1]).strip("- \t"))
    first = next(filled, None)
    if first is None:
        raise InputError("the table holds no rows of data")
    model = [getattr(cell, "text", cell) for cell in header or first[1]]
    width = max((i for i, cell in enumerate(model, 1) if str(cell).strip()), default=len(model))
    filled = chain([first], filled)
    lines, blocks = [], []
    while chunk := list(islice(filled, _CHUNK)):
        for number, cells in (row for row in chunk if len(row[1]) != width):
            if len(cells) < width or "".join(cells[len(model) :]).strip():
                raise InputError(
                    f"line {number} has {len(cells)} values, but "
                    f"{'the header' if header else f'line {first[0]}'} has {width}"
                )
        lines.append([number for number, _ in chunk])
        block = np.array([cells[:width] for _, cells in chunk], dtype=StringDType())
        block = np.strings.strip(block)
        for cell in zip(*np.nonzero(np.strings.startswith(block, "'")), strict=True):
            if block[cell][1:2] in tuple("-=+@"):  # a spreadsheet's mark of text
                block[cell] = block[cell][1:]
        blocks.append(block)
    if (word := str(blocks[-1][-1, 0])).casefold().rstrip(":") in _SUMMARIES:
        raise InputError(f"line {lines[-1][-1]} ({word}) looks like a summary, not data; remove it")
    return np.concatenate(lines), np.concatenate(blocks)
