"""A table that knows the line of every cell, and the meaning and unit of its columns."""

import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, islice

import numpy as np
from numpy.dtypes import StringDType

from basincvm.core.arrays import Array
from basincvm.core.errors import InputError, check_choice, listing, unknown, warn
from basincvm.core.files import InputFile
from basincvm.core.picks import name_key
from basincvm.core.units import factor, find_factor
from basincvm.readers.tables import numerals
from basincvm.readers.tables.delimited import Row
from basincvm.readers.tables.headings import ROLES, Heading, is_unit, parse_heading

Columns = Mapping[str, str | int]

_NULL_NUMBERS = [-999.25, -9999.0, -9999.25, -99999.0, -999999.0, 9999900.0]
_NULL_WORDS = ["", "-", "--", "na", "n/a", "#n/a", "null", "none", "<na>", "undef", "\u2013"]
_SUMMARIES = {"total", "totals", "sum", "mean", "average", "合计", "总计"}
_NAMED_ROLES = ("id", "ground", "unit")  # which no heading implies in every kind of table
_UNIT = "(units?|o?uom)"
_CHUNK = 20_000


class Table:
    """Cells as text. Columns are found by their role: "x", "tvdss", "well" and so on."""

    def __init__(self, name: str, header: list[str] | None, rows: Iterable[Row]) -> None:
        self.name = name
        self.has_header = header is not None
        self.lines, self.cells = _gather(header, rows)
        numbered = [f"column {i + 1}" for i in range(self.cells.shape[1])]
        self.headings = [parse_heading(text) for text in (header or numbered)[: len(numbered)]]
        self.chosen: dict[str, int] = {}
        self.decimal: str | None = None
        self.null: list[float | str] = []
        self.takes_null = True  # whether the user can name a null marker
        self.row_word = "line"
        self.preamble = ""  # the start of a text file, which may state more than the header does
        self.inputs: tuple[InputFile, ...] = ()
        self.notes: list[str] = []

    def __len__(self) -> int:
        return len(self.lines)

    def where(self, rows: Array) -> str:
        """The lines of the rows in a mask, for a message."""
        lines = self.lines[rows]
        return f"{self.row_word}{'s' if len(lines) > 1 else ''} {listing(lines, 5)}"

    def note(self, message: str) -> None:
        self.notes.append(warn(f"{self.name}: {message}"))

    def choose(self, columns: Columns) -> None:
        """Give roles to columns, named by heading or counted from 1."""
        for role, given in columns.items():
            check_choice("key of columns", role, sorted({*ROLES.values(), *_NAMED_ROLES}))
            found = self.headed(given)
            if len(found) > 1:
                raise InputError(f"several columns are headed {given!r}; give one by its number")
            if not found:
                raise InputError(unknown("column", given, (h.text for h in self.headings)))
            self.chosen[role] = found[0]

    def headed(self, given: str | int) -> list[int]:
        """The columns of this number or heading. Failing better, "WellID" is also "Well id (m)"."""
        key, numbered = name_key(str(given)), list(enumerate(self.headings))
        exact = [i for i, h in numbered if given == i + 1 or key == name_key(h.text)]
        named = [i for i, h in numbered if key == name_key(h.name)]
        spelt = [i for i, h in numbered if _letters(key) and _letters(key) == _letters(h.name)]
        return exact or named or spelt

    def find(self, *roles: str) -> int | None:
        """The column of the first of these roles that has one."""
        for role in roles:
            if role in self.chosen:
                return self.chosen[role]
            taken = self.chosen.values()
            found = [i for i, h in enumerate(self.headings) if h.role == role and i not in taken]
            if len(found) > 1:
                found = [i for i in found if not self._is_null_word(self.texts(i)).all()] or found[
                    :1
                ]
            if len(found) > 1:
                raise self.ambiguous(role, found)
            if found:
                return found[0]
        return None

    def matching(self, pattern: str) -> list[int]:
        """The columns whose names match, in lower case and with only their letters and digits."""
        names = (_letters(heading.name) for heading in self.headings)
        return [n for n, name in enumerate(names) if name and re.fullmatch(pattern, name)]

    def need(self, *roles: str) -> int:
        column = self.find(*roles)
        if column is None:
            raise self.missing(roles[0])
        return column

    def groups(self, column: int) -> dict[str, Array]:
        """The rows that share each name, whatever its case and padding, by its first spelling."""
        spellings: dict[str, list[int]] = {}
        for row, name in enumerate(self.texts(column).tolist()):
            spellings.setdefault(name, []).append(row)
        first: dict[str, str] = {}
        groups: dict[str, list[int]] = {}
        for name, rows in spellings.items():
            groups.setdefault(first.setdefault(name_key(name), name), []).extend(rows)
        return {name: np.sort(rows) for name, rows in groups.items()}

    def missing(self, role: str, what: str | None = None) -> InputError:
        return InputError(
            f"no column for {what or role} among {listing((h.text for h in self.headings), 20)}; "
            f"name it with columns={{{role!r}: ...}}"
        )

    def ambiguous(self, role: str, columns: list[int]) -> InputError:
        names = listing(f"{self.headings[i].text!r} (column {i + 1})" for i in columns)
        return InputError(f"{names} could each be {role}; choose with columns={{{role!r}: ...}}")

    def words(self, column: int) -> list[str]:
        """The column's cells, with "" for those that the user calls null."""
        nulls = {str(value).lower() for value in self.null}
        return ["" if cell.lower() in nulls else cell for cell in self.texts(column).tolist()]

    def texts(self, column: int) -> Array:
        return self.cells[:, column]

    def is_numeric(self, column: int) -> bool:
        cells = self.texts(column)
        filled = cells[~self._is_null_word(cells) & (np.strings.lower(cells) != "nan")][:100]
        return 2 * sum(map(numerals.is_number, filled)) > len(filled)

    def factor(self, column: int, quantity: str, given: str | None = None) -> float:
        """The factor to SI: from the unit that the user gave, else the heading's, else 1."""
        heading = self.headings[column]
        if given is not None:
            stated = heading.unit and find_factor(quantity, heading.unit)
            if stated and stated != factor(quantity, given):
                self.note(f"column {heading.text!r} is read in {given}, as asked")
            return factor(quantity, given)
        if heading.unit is None:
            _check_remark(heading)
            return 1.0
        found = find_factor(quantity, heading.unit)
        if found is None:
            raise InputError(f"column {heading.text!r} should hold a {quantity}")
        return found

    def unit_column(self, column: int) -> int | None:
        """The one that gives this column's unit row by row: "KB_unit", or else a plain "unit"."""
        name = _letters(self.headings[column].name)
        if own := self.matching(f"{name}(of)?{_UNIT}|{_UNIT}(of)?{name}"):
            return own[0]
        if "unit" in self.chosen or self.headings[column].unit:
            return self.chosen.get("unit")
        is_height = self.headings[column].role in ("z", "kb", None)
        is_depth = self.headings[column].role in ("md", "tvd", "tvdss", "depth", None)
        starts = ["", *["elev", "elevation"] * is_height, *["depth"] * is_depth]
        # A column "unit" may as well hold the names of rock units.
        general = [
            other
            for other in self.matching(f"({'|'.join(starts)}){_UNIT}")
            if other not in self.chosen.values()
            and 2 * sum(bool(find_factor("length", w)) for w in self.words(other)[:200])
            > sum(map(bool, self.words(other)[:200]))
        ]
        if len(general) > 1:
            raise self.ambiguous("unit", general)
        return general[0] if general else None

    def to_metres(self, column: int, given: str | None, values: Array) -> Array | float:
        """The factor for each of the `values`. With a column of units, `given` fills its blanks."""
        units = self.unit_column(column)
        if units is None:
            return self.factor(column, "length", given)
        labels, title = self.texts(units), self.headings[units].text
        blank, factors = self._is_null_word(labels), np.full(len(self), np.nan)
        for label in set(labels[~blank].tolist()):
            factors[labels == label] = find_factor("length", label) or np.nan
        if given or self.headings[column].unit:
            factors[blank] = self.factor(column, "length", given)
        if (bad := np.isnan(factors) & ~np.isnan(values) & ~blank).any():
            first = str(labels[bad][0][:40])
            raise InputError(f"{self.where(bad)}: {title} is {first!r}, not a unit of length")
        if (bad := np.isnan(factors) & ~np.isnan(values)).any():
            if (np.nan_to_num(factors, nan=1) != 1).any():
                raise InputError(f"{self.where(bad)}: {title} is blank; give unit= for such rows")
            self.note(f"{self.where(bad)}: {title} is blank, and is taken to be metres")
            factors[bad] = 1
        return factors

    def numbers(self, column: int, nan_is_null: bool = False) -> Array:
        """The column's values, with NaN for blanks and null markers."""
        cells, title = self.texts(column), self.headings[column].text
        filled = ~self._is_null_word(cells)
        values = np.full(len(self), np.nan)
        values[filled] = self._parse(cells[filled], title)
        bad = filled & ~np.isfinite(values)
        if nan_is_null:
            bad &= np.strings.lower(cells) != "nan"
        if bad.any():
            first = str(cells[bad][0][:40])
            remedy = f" Correct it or, if it marks a missing value, give null={first!r}"
            raise InputError(
                f"{self.where(bad)}: {title} is {first!r}, not a number.{remedy * self.takes_null}"
            )
        markers = _NULL_NUMBERS + [value for value in self.null if not isinstance(value, str)]
        values[np.isin(values, markers) | (np.abs(values) >= 1e29)] = np.nan
        return values

    def _is_null_word(self, cells: Array) -> Array:
        words = _NULL_WORDS + [str(value).lower() for value in self.null]
        lower = np.strings.lower(cells)
        return np.logical_or.reduce([lower == word for word in words])

    def _parse(self, cells: Array, title: str) -> Array:
        if self.decimal != "," and not (np.strings.find(cells, "_") >= 0).any():
            try:
                values = cells.astype(float)
            except ValueError:
                pass
            else:
                if self.decimal or "," not in self._marks():
                    return values
        texts = cells.tolist()
        decimal = self.decimal or self._decimal_of(texts, title)
        return np.array([numerals.parse(text, decimal) for text in texts], dtype=float)

    def _marks(self) -> set[str]:
        return numerals.decimal_marks(self.cells[:200].ravel().tolist())

    def _decimal_of(self, texts: list[str], title: str) -> str:
        own = numerals.decimal_marks(texts)
        if len(own) == 1:
            return own.pop()
        if own:
            return "."  # the cells with a comma are then refused by their line
        unclear = next((t for t in texts if numerals.is_number(t) and set(t) & {".", ","}), None)
        others = self._marks()
        if unclear is None or ("." in unclear and "," not in others):
            return "."
        if "," in unclear and others == {","}:
            return ","
        line = self.where((self.cells == unclear).any(axis=1))
        raise InputError(
            f"{line}: {title} {unclear!r} could be a decimal or thousands; "
            "give decimal=',' or decimal='.'"
        )


def _letters(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.casefold())


def _gather(header: list[str] | None, rows: Iterable[Row]) -> tuple[Array, Array]:
    filled: Iterator[Row] = (row for row in rows if "".join(row[1]).strip("- \t"))
    first = next(filled, None)
    if first is None:
        raise InputError("the table holds no rows of data")
    model = header or first[1]
    width = max((i for i, cell in enumerate(model, 1) if cell.strip()), default=len(model))
    filled = chain([first], filled)
    lines, blocks = [], []
    while chunk := list(islice(filled, _CHUNK)):
        for number, cells in chunk:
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


def _check_remark(heading: Heading) -> None:
    """A unit that is not understood, such as "(cm)" or "(ftMSL)", must not pass for metres."""
    for word in heading.remark.casefold().split():
        foreign = word in ("cm", "mm", "dm", "yd", "mi", "in", "fathoms", "%")
        if foreign or (word[:2] in ("ft", "km") and not is_unit(word)):
            raise InputError(f"the unit of column {heading.text!r} is not known; give unit=")
