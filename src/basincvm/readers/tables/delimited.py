"""Finding the delimiter and the header of a text table, and cutting it into cells."""

import csv
import re
from collections.abc import Callable, Collection, Iterator
from itertools import islice

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.errors import InputError
from basincvm.readers import nulls
from basincvm.readers.statements import stated_in
from basincvm.readers.tables.cells import Content, Row
from basincvm.readers.tables.headings import is_unit, parse_heading
from basincvm.readers.tables.numerals import is_number

_SAMPLE = 300
_COMMENT = re.compile(r"\s*(#(?!N/A|DIV/0!|VALUE!|REF!|NUM!|NULL!|NAME\?)|[!%@]|//|```)[#!%\s]*")
_WORD = re.compile(r'"([^"]*)"|([^ \t]+(?: [(\[][^()\[\]]*[)\]])?)')
_OPEN = re.compile(r'(^|[,;\t|]) *"[^"]*+(?:""[^"]*+)*+$')
_FIGURE = re.compile(r"(?<![\w./-])[-+]?\d[\d.]*(?![a-df-zA-DF-Z/-])")
_NULLS = {*nulls.WORDS, "nan"}
_NAMES = ("horizon", "well", "name")
_RULE = re.compile(r"[-=_+|]{2,}")
WORDS, ALIGNED = " ", "  "  # any run of blanks; a tab or two blanks, so that names may hold one
_KINDS = {",": "commas", ";": "semicolons", "\t": "tabs", WORDS: "blanks", ALIGNED: "blanks"}
_LONGEST_FOOTER = 30


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == WORDS:
        if '"' in line or "(" in line or "[" in line or not line.isascii():
            return [quoted or word for quoted, word in _WORD.findall(line)]
        return line.split()
    if delimiter == ALIGNED:
        return [cell.strip('"') for cell in re.split(r"\s{2,}|\t", line.strip())]
    if '"' not in line:
        return line.split(delimiter)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:  # an overlong cell; the count of cells will name the line
        return [line]


def word_rows(lines: list[str], skip: int = 0) -> Iterator[Row]:
    for number, line in islice(enumerate(lines, 1), skip, None):
        if line.strip() and not is_comment(line):
            yield number, split(line, WORDS)


def content_of(
    text: str, delimiter: str | None, named: Collection[str], note: Callable[[str], None]
) -> Content:
    """The header, if there is one, and the rows under it. `named` are headings the user gave."""
    lines = _records(text.rstrip("\n"))
    if all(is_comment(line) for line in lines if line.strip()):
        lines = [_uncommented(line).rstrip("#") for line in lines]
    filled = ((number, line) for number, line in enumerate(lines, 1) if line.strip())
    start = list(islice(filled, _SAMPLE))
    body = [line for _, line in start if not is_comment(line)]
    if not body:
        raise InputError(f"no rows of data among the first {_SAMPLE} lines")
    # Remarks under a short table would outvote its rows.
    numeric = [n for n, line in start if not is_comment(line) and len(_FIGURE.findall(line)) > 1]
    if len(start) < _SAMPLE and numeric:
        start = [(number, line) for number, line in start if number <= numeric[-1]]
        body = [line for _, line in start if not is_comment(line)]
    delimiter = delimiter or _find_delimiter(body[len(body) // 2 :], start)
    sample = [(number, split(_uncommented(line), delimiter)) for number, line in start]
    comments = {number for number, line in start if is_comment(line)}
    header, title, first = find_header(sample, named, comments)
    ends = enumerate(lines[-_LONGEST_FOOTER:], max(len(lines) - _LONGEST_FOOTER, 0) + 1)
    tail = [(n, split(own, delimiter)) for n, own in ends if n >= first and not is_comment(own)]
    model = next((cells for n, cells in sample if n >= first and n not in comments), [])
    last = footer_start(model, tail, note) or len(lines) + 1
    remarks = [line for n, line in enumerate(lines[: first - 1], 1) if n != title]
    remarks += lines[last - 1 :] + [line for line in lines[first:][-5:] if is_comment(line)]
    del lines[last - 1 :]
    own, rows = _unfolded(header, _rows(lines, first, delimiter, note))
    numbers = all_numbers(lines[first - 1 :], delimiter, header) if own == header else None
    kind = f"a table split by {_KINDS.get(delimiter, repr(delimiter))}"
    return Content(kind, own, rows, stated_in("\n".join(remarks)), (), numbers, first)


def all_numbers(
    lines: list[str], delimiter: str, header: Collection[object] | None
) -> Array | None:
    """A table that holds nothing else is read at the speed of C."""
    if delimiter == ALIGNED or not lines or not lines[0].strip():
        return None
    if not all(str(cell).strip() for cell in header or ()):  # `gather` may leave such a column out
        return None
    try:
        mark = None if delimiter == WORDS else delimiter
        numbers = np.loadtxt(lines, delimiter=mark, comments=None, ndmin=2)
    except (ValueError, TypeError):
        return None
    fits = len(numbers) == len(lines) and (header is None or len(header) == numbers.shape[1])
    return numbers if fits else None


def footer_start(model: list[str], tail: list[Row], note: Callable[[str], None]) -> int | None:
    """The first line of any remarks under the table, whose first row is `model`."""
    numeric = [is_number(cell) for cell in model]

    def is_remark(cells: list[str]) -> bool:
        filled = [cell.strip() for cell in cells if cell.strip()]
        words = re.findall(r"[^\W\d_]{2,}", " ".join(filled))
        if len(filled) == 1 and filled[0].upper() in ("END", "EOF", "EOD"):
            return True
        if len(words) < 2 or 2 * _numbers(cells) > sum(numeric):
            return False
        misfits = sum(
            wanted and bool(re.match(r"\W*[^\W\d]{2}", cell)) and cell.strip().lower() not in _NULLS
            for wanted, cell in zip(numeric, cells, strict=False)
        )
        if len(filled) == 1:  # which is not a row that was cut short after its name
            return bool(misfits) or len(words) > 2 or ":" in filled[0]
        return misfits > 1 or (bool(misfits) and len(cells) != len(model))

    rows = [row for row in tail if "".join(row[1]).strip("-=_* \t")]
    footer = []
    while sum(numeric) and rows and is_remark(rows[-1][1]):
        footer.append(rows.pop())
    if not footer or not rows:
        return None
    number, cells = footer[-1]
    text = " ".join(filter(None, map(str.strip, cells)))[:60]
    note(f"skipped {len(footer)} line(s) of remarks under the table, from line {number}: {text!r}")
    return rows[-1][0] + 1


def _records(text: str) -> list[str]:
    """The lines, with each quoted cell that holds line breaks joined onto its first."""
    lines = text.split("\n")
    for first in range(len(lines)) if '"' in text else []:
        # An inch mark, as in 9 5/8", opens no cell.
        if (
            lines[first].count('"') % 2
            and _OPEN.search(lines[first])
            and not is_comment(lines[first])
        ):
            for more in range(first + 1, min(first + 50, len(lines))):
                lines[first], lines[more] = f"{lines[first]} {lines[more]}", ""
                if not lines[first].count('"') % 2:
                    break
            else:
                raise InputError(f"line {first + 1} opens a quotation mark that is never closed")
    return lines


def _unfolded(
    header: list[str] | None, rows: Iterator[Row]
) -> tuple[list[str] | None, Iterator[Row]]:
    """Printed reports put several records side by side under a repeated header."""
    if not header or header[0] not in header[2:]:
        return header, rows
    width = header.index(header[0], 2)
    if header != header[:width] * (len(header) // width):
        return header, rows
    records = ((n, cells[i : i + width]) for n, cells in rows for i in range(0, len(cells), width))
    return header[:width], records


def find_header(
    sample: list[Row], named: Collection[str], comments: Collection[int] = ()
) -> tuple[list[str] | None, int, int]:
    """The header among the first rows, its line's number, and that of the first line after it."""
    body = [cells for number, cells in sample if number not in comments]
    usual = body[len(body) // 2]
    width = len(usual)

    def is_data(row: Row) -> bool:
        return row[0] not in comments and len(row[1]) >= width and _numbers(row[1]) >= 2

    def known(row: Row) -> int:
        headings = [cell.strip() for cell in row[1]]
        roles = ["named" if h.casefold() in named else parse_heading(h).role for h in headings]
        if row[0] not in comments:
            # In a row of data, the N and E of a position are no headings.
            is_full = _numbers(headings) >= 4
            pairs = zip(roles, headings, strict=True)
            return sum(
                bool(role) and not (is_full and len(h) == 1 and h in "NE") for role, h in pairs
            )
        if len(headings) != width:
            return 0
        # "# Top Chalk horizon" is a title, though each word could head a column of names.
        pairs = zip(roles, usual, strict=True)
        return sum(bool(r) and not (r in _NAMES and is_number(cell)) for r, cell in pairs)

    end = next((i for i, row in enumerate(sample) if is_data(row) and known(row) < 2), len(sample))
    above = sample[:end]
    best = max(reversed(above), key=known, default=None)
    if best is None or known(best) < 2:
        wordy = [r for r in above if r[0] not in comments and len(r[1]) == width]
        best = next((r for r in wordy[::-1] if not _numbers(r[1]) and not _are_units(r[1])), None)
    if best is None:
        # A damaged first row must not pass for a title.
        damaged = (r for r in above if r[0] not in comments and 2 * _numbers(r[1]) >= len(r[1]))
        return None, 0, next(damaged, sample[min(end, len(sample) - 1)])[0]
    header, first = [cell.strip() for cell in best[1]], best[0] + 1
    for number, cells in above[: above.index(best)][-1:]:
        if number == best[0] - 1 and number not in comments:
            header = _joined(cells, header, header) or header
    for number, cells in above[above.index(best) + 1 :]:
        if _are_units(cells) and len(cells) == len(header):
            units = [cell.strip(" ()[]-") for cell in cells]
            header = [f"{h} ({u})" if u else h for h, u in zip(header, units, strict=True)]
        elif joined := _joined(header, cells, header):
            header = joined
        elif not all(_RULE.fullmatch(cell.strip()) for cell in cells):
            break
        first = number + 1
    return header, best[0], first


def _joined(upper: list[str], lower: list[str], header: list[str]) -> list[str] | None:
    """Reports break headings over two lines, as "Measured" above "Depth". One is the `header`."""
    if len(upper) != len(lower) or _numbers(upper + lower):
        return None
    joined = [" ".join(f"{a} {b}".split()) for a, b in zip(upper, lower, strict=True)]
    before, after = (sum(bool(parse_heading(h).role) for h in own) for own in (header, joined))
    return joined if after > before else None


def _rows(
    lines: list[str], first: int, delimiter: str, note: Callable[[str], None]
) -> Iterator[Row]:
    skipped = []
    for number, line in islice(enumerate(lines, 1), first - 1, None):
        if is_comment(line):
            if _numbers(split(_uncommented(line), delimiter)) >= 3:
                skipped.append(number)
            continue
        yield number, split(line, delimiter)
    if skipped:
        note(f"{len(skipped)} row(s) are commented out, the first on line {skipped[0]}")


def _find_delimiter(body: list[str], start: list[tuple[int, str]]) -> str:
    def usual(delimiter: str) -> bool:
        return 2 * sum(len(split(line, delimiter)) > 1 for line in body) > len(body)

    def numbers(delimiter: str) -> int:
        cells = (cell for line in body for cell in split(line, delimiter))
        return sum(is_number(cell) and cell.count(",") < 2 for cell in cells)

    def header(delimiter: str) -> list[list[str]]:
        rows = (split(line, delimiter) for _, line in start if not is_comment(line))
        known = (row for row in rows if sum(bool(parse_heading(c).role) for c in row) > 1)
        return list(islice(known, 1))

    def widths(delimiter: str) -> set[int]:
        return {len(row) for row in header(delimiter) + [split(b, delimiter) for b in body]}

    # A header of commas alone shows that the other marks belong to cells, as in web addresses.
    first = next(line for _, line in start if not is_comment(line))
    counts = {len(split(line, ",")) for line in [first, *body]}
    by_commas = len(counts) == 1 and min(counts) > 3
    for delimiter in ";|":
        if usual(delimiter) and (delimiter in first or not by_commas):
            return delimiter
    tabbed = (cell.split() for line in body for cell in split(line, "\t"))
    run_together = any(
        len(words) > 1 and all(map(is_number, words)) and not is_number(" ".join(words))
        for words in tabbed
    )
    if usual("\t") and numbers("\t") and not run_together and len(widths("\t")) == 1:
        return "\t"
    if usual(",") and (numbers(",") >= numbers(WORDS) or header(",")):
        return ","
    if len(widths(WORDS)) > 1:
        if usual(ALIGNED) and len(widths(ALIGNED)) == 1:
            return ALIGNED
        if usual("\t") and not run_together:
            return "\t"
    return WORDS


def _uncommented(line: str) -> str:
    mark = _COMMENT.match(line)
    return line[mark.end() :] if mark else line


def _numbers(cells: list[str]) -> int:
    return sum(map(is_number, cells))


def _are_units(cells: list[str]) -> bool:
    words = [word for cell in cells if (word := cell.strip(" ()[]-"))]
    return bool(words) and all(map(is_unit, words))
