"""The sections of a LAS file, and the numbers under ~A.

lasio reads the header. It is not asked for the data, as it tells of a missing column only in its
log, which any program may silence.
"""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.errors import InputError
from basincvm.readers import nulls
from basincvm.readers.tables.delimited import split
from basincvm.readers.text import check_size, read_text

_LOG = r"(Log|Sonic|Acoustic)"
_NO_OTHER = r"(?![a-z]*_|.*\|)"  # such as ~Core_Definition and ~Core | Core_Definition
_TITLES = {  # LAS 3 has other names for some, and more sections
    "~Version": rf"V{_NO_OTHER}|Version_Info",
    "~Well": rf"W{_NO_OTHER}|Well_Info",
    "~Curve": rf"C{_NO_OTHER}|Curve_Info|{_LOG}_Definition",
    "~Parameter": rf"P{_NO_OTHER}|Parameter_Info|Log_Parameter",
    "~A": rf"A(?![a-z]*_(Def|Par))|{_LOG}_Data",
}
_NO_VALUE = re.compile(r"-?1\.#(IND|INF|QNAN|IO)\d*|\*+|-+|err|#\w+[/!?]\w*!?", re.IGNORECASE)
_MISMATCH = "the columns under ~A do not match the curves listed under ~C"


class Sections(NamedTuple):
    header: str
    data: str
    first_line: int  # of the data
    logs: int  # how many sets of log data it has, of which this is the first


def sections(file: Path) -> Sections:
    check_size(file, 2**28)
    text = "\n" + read_text(file)
    marks = [own for own in re.finditer(r"~(.*)", text) if _starts_line(text, own.start())]
    found: dict[str, list[tuple[int, int]]] = {title: [] for title in _TITLES}
    for mark, end in zip(marks, [*(own.start() for own in marks[1:]), len(text)], strict=False):
        for title, pattern in _TITLES.items():
            if re.match(pattern, mark[1].strip(), re.IGNORECASE):
                found[title].append((mark.end() + 1, end))
    if not (logs := found.pop("~A")):
        raise InputError("it has no ~A section of data, nor ~Log_Data; is it a LAS file of logs?")
    start, end = logs[0]
    header = ""
    for title, spans in found.items():
        above = [span for span in spans if span[0] < start] or spans
        header += f"{title}\n{text[slice(*above[-1])].rstrip()}\n" if above else ""
    return Sections(header, text[start:end], text.count("\n", 0, start), len(logs))


def _starts_line(text: str, at: int) -> bool:
    return not text[text.rfind("\n", 0, at) + 1 : at].strip()


class Data:
    """One column for each of `count` curves."""

    def __init__(self, found: Sections, count: int, delimiter: str, is_wrapped: bool) -> None:
        if count < 2:
            raise InputError(_MISMATCH)
        lines = [
            (number, line)
            for number, line in enumerate(
                found.data.replace("\x1a", "").split("\n"), found.first_line
            )
            if line.strip() and not line.lstrip().startswith("#")
        ]
        if lines and all(word[0].isalpha() for word in re.findall(r"[^\s,;]+", lines[0][1])):
            del lines[0]  # the names of the curves, which belong on the line of ~A
        if not lines:
            raise InputError("there are no data under ~A")
        mark = _delimiter(lines[0][1], count, delimiter)
        self._numbers: Array | None = None
        try:
            self._numbers = np.loadtxt([line for _, line in lines], delimiter=mark, ndmin=2)
        except ValueError:
            pass
        else:
            if self._numbers.shape[1] == count:
                return
        self._numbers = None
        rows = [_cells(line, mark, count) for _, line in lines]
        sizes = np.array([len(row) for row in rows])
        ends = np.cumsum(sizes)
        # Some files are wrapped and do not say so. Then each depth still starts a line.
        is_wrapped = is_wrapped or (
            np.ptp(sizes) > 0 and np.count_nonzero(ends % count == 0) * count == ends[-1]
        )
        if ends[-1] % count or not (is_wrapped or (sizes == count).all()):
            n = int(np.argmax(sizes != count))
            where = f"line {lines[n][0]} has {sizes[n]} values" if not is_wrapped else ""
            raise InputError(
                f"{_MISMATCH}: {where or f'it has {ends[-1]:,} values'}, for {count} curves"
            )
        self._cells = [cell for row in rows for cell in row]
        self._count, self._lines = count, np.repeat([number for number, _ in lines], sizes)

    def column(self, index: int, name: str) -> Array:
        if self._numbers is not None:
            return self._numbers[:, index].copy()
        cells = self._cells[index :: self._count]
        try:
            return np.array(cells, dtype=float)
        except ValueError:
            values = np.full(len(cells), np.nan)
        for row, cell in enumerate(cells):
            if cell.lower() not in nulls.WORDS and not _NO_VALUE.fullmatch(cell):
                try:
                    values[row] = float(cell.replace(",", ".").upper().replace("D", "E"))
                except ValueError:
                    line = self._lines[row * self._count + index]
                    raise InputError(
                        f"line {line}: curve {name} holds text, {cell[:40]!r}"
                    ) from None
        return values


def _delimiter(line: str, count: int, stated: str) -> str | None:
    """None for blanks. Commas that leave the right count of words are decimal marks."""
    if line.rstrip("; \t").count(";") == count - 1:
        return ";"
    counts = line.count(","), line.rstrip(", \t").count(",")
    if "," in line and (stated == "COMMA" or count - 1 in counts):
        return "," if stated == "COMMA" or len(line.replace(", ", ",").split()) != count else None
    return "\t" if stated == "TAB" and line.count("\t") == count - 1 else None


def _cells(line: str, mark: str | None, count: int) -> list[str]:
    if mark is not None:
        cells = [cell.strip() for cell in split(line, mark)]
        return cells[:count] if not any(cells[count:]) else cells
    cells = (
        re.findall(r'"[^"]*"|\'[^\']*\'|\S+', line) if '"' in line or "'" in line else line.split()
    )
    if len(cells) == count or not re.search(r"\d-\d|\.\d*\.", line):
        return cells
    # In fixed columns numbers may touch. Where no sign parts them, neither can be read.
    parted = re.sub(r"(?<=\d)-(?=\d)", " -", line)
    return re.sub(r"-?\d*\.\d*\.\d*", " nan nan ", parted).split()
