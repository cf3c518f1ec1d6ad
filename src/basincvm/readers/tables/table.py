"""A table that knows the line of every cell, and the meaning and unit of its columns."""

import re
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.errors import InputError, check_choice, listing, unknown
from basincvm.core.files import InputFile
from basincvm.core.picks import name_key
from basincvm.core.units import factor, find_factor
from basincvm.readers import nulls
from basincvm.readers.reading import Reading
from basincvm.readers.statements import Statements
from basincvm.readers.tables import numerals
from basincvm.readers.tables.cells import Content, gather
from basincvm.readers.tables.headings import (
    LEVELS,
    ROLES,
    Heading,
    is_unit,
    letters,
    parse_heading,
)

Columns = Mapping[str, str | int]

# Roles that no heading implies in every kind of table.
_NAMED_ROLES = ("id", "ground", "unit", "dip", "dx", "dy")
_UNIT = "(units?|o?uom)"
_FOREIGN = ("yd", "yards", "mi", "miles", "inch", "inches", "%", "percent")
_IN_MINUTES = re.compile(r"^[^,]*(\d *[°º]|\d\W*[NSEW]$)[^,]*$")  # a decimal comma is no minute
_MULTIPLE = re.compile(r"[x*]?(10+|1e\d|10\^\d)s?|thousands?|hundreds?")


class Table:
    """Cells as text. Columns are found by their role: "x", "tvdss", "well" and so on."""

    def __init__(self, name: str, content: Content) -> None:
        self.name, self._content = name, content
        self.kind = content.kind
        self.has_header = content.header is not None
        self.reading = Reading(name, content.kind)
        self.notes = self.reading.notes
        if content.numbers is None:
            self.lines, self.cells = gather(content.header, content.rows)
        else:
            self.lines = content.first_line + np.arange(len(content.numbers))
        width = (self.cells if content.numbers is None else content.numbers).shape[1]
        header = (content.header or [f"column {i + 1}" for i in range(width)])[:width]
        self.headings = [h if isinstance(h, Heading) else parse_heading(h) for h in header]
        self.chosen: dict[str, int] = {}
        self.assumed: dict[int, str] = {}  # why we, and not the user, chose a column
        self.decimal: str | None = None
        self.null: list[float | str] = [*content.nulls]
        self.takes_null = True  # whether the user can name a null marker
        self.row_word = "line"
        self.preamble = ""  # the start of a text file, which may state more than the header does
        self.stated: Statements = content.stated
        self.inputs: tuple[InputFile, ...] = ()
        self._parsed: dict[int, tuple[Array, Array]] = {}

    def __len__(self) -> int:
        return len(self.lines)

    @cached_property
    def cells(self) -> Array:
        """A table of numbers alone is cut into text only if that is asked for."""
        return gather(self._content.header, self._content.rows)[1]

    def where(self, rows: Array) -> str:
        """The lines of the rows in a mask, for a message."""
        lines = self.lines[rows]
        return f"{self.row_word}{'s' if len(lines) > 1 else ''} {listing(lines, 5)}"

    def note(self, message: str) -> None:
        self.reading.warn(message)

    def take(self, column: int, meaning: str, *evidence: str) -> None:
        """Record what a column was read as."""
        given = "columns=" if column in self.chosen.values() else "its heading"
        subject = self.headings[column].text
        self.reading.take(subject, meaning, self.assumed.get(column, given), *evidence)

    def assume(self, roles: Mapping[str, int], evidence: str) -> None:
        """Give roles to columns, counted from 0, that the user did not name."""
        for role, column in roles.items():
            self.chosen[role], self.assumed[column] = column, evidence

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
        if not isinstance(given, str) and 1 <= given <= len(self.headings):
            return [int(given) - 1]
        key, numbered = name_key(str(given)), list(enumerate(self.headings))
        same = [i for i, h in numbered if given == h.text]
        exact = [i for i, h in numbered if key == name_key(h.text)]
        named = [i for i, h in numbered if key == name_key(h.name)]
        spelt = [i for i, h in numbered if letters(key) and letters(key) == letters(h.name)]
        return same or exact or named or spelt

    def find(self, *roles: str, loosely: bool = True) -> int | None:
        """The column of the first of these roles that has one."""
        for loose in (False, True) if loosely else (False,):
            for role in roles:
                if role in self.chosen:
                    return self.chosen[role]
                found = [
                    i
                    for i, h in enumerate(self.headings)
                    if (h.role, h.loose) == (role, loose) and i not in self.chosen.values()
                ]
                if found:
                    return found[0] if len(found) == 1 else self._one_of(role, found)
        return None

    def wells(self) -> int | None:
        """The column that tells wells apart. One under a rarer heading counts only if it does."""
        column = self.find("well")
        is_loose = column is not None and self.find("well", loosely=False) is None
        return None if is_loose and len(set(self.texts(column or 0).tolist())) < 2 else column

    def _one_of(self, role: str, found: list[int]) -> int:
        """Of columns that are headed alike, the one with data; or any, if they say the same."""
        found = [i for i in found if not self.is_blank(i)] or found[:1]
        names = {letters(self.headings[i].name) for i in found}
        if role in ("well", "horizon") and len(names) == 1:  # "UWI" and "UWI (local)"
            found = [i for i in found if not self.headings[i].remark] or found
        if role == "well" and len(names) > 1:
            pairs = set(zip(*(self.texts(i).tolist() for i in found), strict=True))
            if all(len(set(own)) == len(pairs) for own in zip(*pairs, strict=True)):
                return min(found, key=lambda i: "name" not in self.headings[i].name.casefold())
        scales = [find_factor("length", self.headings[i].unit or "") for i in found]
        if role in (*LEVELS, "kb") and None not in scales and len(set(scales)) > 1:
            first, *rest = (self.numbers(i, True) * s for i, s in zip(found, scales, strict=True))
            if all(np.allclose(first, own, 1e-4, 1, equal_nan=True) for own in rest):
                return found[0]
        if len(found) > 1:
            raise self.ambiguous(role, found)
        return found[0]

    def matching(self, pattern: str) -> list[int]:
        """The columns whose names match, in lower case and with only their letters and digits."""
        names = (letters(heading.name) for heading in self.headings)
        return [n for n, name in enumerate(names) if name and re.fullmatch(pattern, name)]

    def free_numbers(self) -> list[int]:
        """The columns of numbers that have a heading but no role: in a wide table, its horizons."""
        return [
            column
            for column, heading in enumerate(self.headings)
            if (heading.role is None or (heading.loose and heading.role in LEVELS))
            and column not in self.chosen.values()
            and heading.name
            and self.is_numeric(column)
        ]

    def need(self, *roles: str) -> int:
        column = self.find(*roles)
        if column is None:
            raise self.missing(roles[0])
        return column

    def groups(self, column: int) -> dict[str, Array]:
        """The rows that share each name, whatever its case and padding, by its first spelling."""
        spellings: dict[str, list[int]] = {}
        for row, name in enumerate(self.words(column)):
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
        """The column's cells as names, with "" for those that mark a missing one."""
        cells = self.texts(column).tolist()
        markers = {*nulls.NUMBERS, -999.0, *self.null}
        absent = {*nulls.WORDS, "nan", *(str(value).lower() for value in self.null)}
        void = {
            cell
            for cell in set(cells)
            if cell.lower() in absent
            or (not cell[0].isalpha() and numerals.parse(cell, ".") in markers)
        }
        return ["" if cell in void else cell for cell in cells] if void else cells

    def texts(self, column: int) -> Array:
        return self.cells[:, column]

    def is_blank(self, column: int) -> bool:
        if self.is_numeric(column):
            return bool(np.isnan(self._values(column, lenient=True)[0]).all())
        return not any(self.words(column))

    def is_numeric(self, column: int) -> bool:
        if self._content.numbers is not None:
            return True
        for cells in (self.texts(column)[:200], self.texts(column)):
            filled = cells[~self._is_null_word(cells) & (np.strings.lower(cells) != "nan")][:100]
            if len(filled) == 100:
                break
        return 2 * sum(map(numerals.is_number, filled)) > len(filled)

    def unit(self, column: int) -> str | None:
        """That of the heading or, for a level, that which a title or comment states."""
        heading = self.headings[column]
        role = next((r for r, own in self.chosen.items() if own == column), heading.role)
        if heading.unit is None and role in ("twt", "owt", "time", "stime"):
            return self.stated.time
        if heading.unit is None and role in (*LEVELS, "kb", "ground", "sigma", "level", None):
            return self.stated.length(role in ("z", "kb", "ground"))
        return heading.unit

    def unit_read(self, column: int, given: str | None, default: str = "m") -> tuple[str, str]:
        """The unit in which a column is read, and the evidence for it."""
        if default == "m" and (units := self.unit_column(column)) is not None:
            return f"the unit under {self.headings[units].text!r}", "a column of units"
        if given is not None:
            return given, "unit="
        if stated := self.unit(column):
            return stated, "" if self.headings[column].unit else "a comment states the unit"
        return default, f"{default} by default"

    def factor(self, column: int, quantity: str, given: str | None = None) -> float:
        """The factor to SI: from the unit that the user gave, else the file's, else 1."""
        heading = self.headings[column]
        stated = find_factor(quantity, self.unit(column) or "")
        if given is not None:
            if stated and abs(stated / factor(quantity, given) - 1) > 1e-5 and not _is_odd(heading):
                self.note(f"column {heading.text!r} is read in {given}, as asked")
            return factor(quantity, given)
        _check_remark(heading)
        if stated is None and heading.unit is not None:
            raise InputError(f"column {heading.text!r} should hold a {quantity}")
        return stated or 1.0

    def unit_column(self, column: int) -> int | None:
        """The one that gives this column's unit row by row: "KB_unit", or else a plain "unit"."""
        name = letters(self.headings[column].name)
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
        if given or self.unit(column):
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
        values, bad = self._values(column)
        if bad.any() and nan_is_null:
            if self._content.numbers is None:
                bad = bad & (np.strings.lower(self.texts(column)) != "nan")
            else:
                bad = np.isinf(self._content.numbers[:, column])
        if bad.any():
            first = str(self.texts(column)[bad][0])
            # "(850.2)" and "12 m" are numbers in disguise, which null= would lose.
            is_marker = len(first) <= 40 and not re.search(r"\d", re.sub(r"#.*", "", first))
            remedy = f" Correct it or, if it marks a missing value, give null={first!r}"
            if not (self.takes_null and is_marker):
                has_unit = first.endswith("'") or is_unit(first.lstrip("+-.,0123456789 "))
                remedy = " Correct it" * self.takes_null
                remedy = " Move the unit to the heading" if has_unit else remedy
            raise InputError(
                f"{self.where(bad)}: {self.headings[column].text} is {first[:40]!r}, not a number."
                + remedy
            )
        return values.copy()

    def large_numbers(self, column: int) -> Array:
        """For a quantity, such as a seismic moment, that may be as huge as the usual markers."""
        values, written = self.numbers(column), self._as_written(column)[0]
        return np.where(np.abs(written) >= nulls.HUGE, written, values)

    def peek(self, column: int) -> Array:
        """As evidence, the numbers of a column that is not itself read, and may hold anything."""
        return self._values(column, lenient=True)[0].copy()

    def _values(self, column: int, lenient: bool = False) -> tuple[Array, Array]:
        """Also which cells are neither numbers nor nulls."""
        if column not in self._parsed:
            try:
                values, filled = self._as_written(column)
            except InputError:
                if not lenient:
                    raise
                return np.full(len(self), np.nan), np.ones(len(self), bool)
            bad = filled & ~np.isfinite(values)
            markers = nulls.NUMBERS + [value for value in self.null if not isinstance(value, str)]
            values[np.isin(values, markers)] = np.nan
            self._parsed[column] = nulls.blank_out(values), bad
        return self._parsed[column]

    def _as_written(self, column: int) -> tuple[Array, Array]:
        is_plain = self.decimal != "," and not any(isinstance(own, str) for own in self.null)
        if self._content.numbers is not None and is_plain:
            return self._content.numbers[:, column].copy(), np.ones(len(self), bool)
        cells = self.texts(column)
        filled = ~self._is_null_word(cells)
        values = np.full(len(self), np.nan)
        values[filled] = self._parse(cells[filled], self.headings[column])
        return values, filled

    def _is_null_word(self, cells: Array) -> Array:
        words = nulls.WORDS + [str(value).lower() for value in self.null]
        found, sizes = np.zeros(len(cells), bool), np.strings.str_len(cells)
        for length in {len(word) for word in words}:
            lower = np.strings.lower(cells[sizes == length])
            found[sizes == length] = np.any([lower == w for w in words if len(w) == length], 0)
        return found

    def _parse(self, cells: Array, heading: Heading) -> Array:
        if self.decimal != "," and not (np.strings.find(cells, "_") >= 0).any():
            try:
                values = cells.astype(float)
            except ValueError:
                pass
            else:
                if self.decimal or "," not in self._marks():
                    return values
        texts = cells.tolist()
        if heading.role in ("lon", "lat") and any(map(_IN_MINUTES.search, texts[:200])):
            return np.array([numerals.degrees(text) for text in texts], dtype=float)
        decimal = self.decimal or self._decimal_of(texts, heading.text)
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


def _check_remark(heading: Heading) -> None:
    if _is_odd(heading):
        raise InputError(
            f"the unit of column {heading.text!r} is not known; give unit= if it is one of "
            "m, km, cm, ft, ftUS and kft, or else convert the column"
        )


def _is_odd(heading: Heading) -> bool:
    """A unit that is not understood, such as "(yd)" or "(ft x 10)", must not pass for metres."""
    own, remark = find_factor("length", heading.unit or ""), heading.remark.casefold()
    return (heading.unit is None and remark == "in") or any(
        word in _FOREIGN
        or (word[:2] in ("ft", "km") and not is_unit(word))
        or (own and (_MULTIPLE.fullmatch(word) or find_factor("length", word) not in (None, own)))
        for word in remark.split()
    )
