"""Tables from interpretation programs, whose headers are not a row of column names."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from basincvm.core.errors import InputError
from basincvm.readers.tables.delimited import WORDS, Row, is_comment, split
from basincvm.readers.tables.headings import role_of

# Interpretation programs write times and depths alike under "Z", so the heading says neither.
_UNKNOWN_LEVEL = "time or depth"


class Dialect(NamedTuple):
    header: list[str]
    rows: Iterator[Row]
    null: float | None = None


def recognise(text: str) -> Dialect | None:
    start = text[:20_000]
    if re.search(r"^BEGIN HEADER", start, re.MULTILINE):
        return _petrel(text.split("\n"), start)
    if re.search(r"^# 1: .*\n# 2: ", start, re.MULTILINE):
        return _opendtect(text.split("\n"), re.findall(r"^# \d+: (.*)", start, re.MULTILINE))
    if re.match(r'\s*#? *"X"\s+"Y"\s.*\n# - - -', start):
        return _opendtect(text.split("\n"), re.findall(r'"(.*?)"', start.lstrip().split("\n")[0]))
    if re.search(r"^@File_Version", start, re.MULTILINE):
        return _openworks(text.split("\n"), start)
    if start.lstrip().startswith("PROFILE "):
        return _iesx(text.split("\n"))
    if start.lstrip().startswith("INLINE"):
        return _charisma(text.split("\n"))
    return None


def _words(lines: list[str], skip: int = 0) -> Iterator[Row]:
    for number, line in islice(enumerate(lines, 1), skip, None):
        if line.strip() and not is_comment(line):
            yield number, split(line, WORDS)


def _stated(start: str, pattern: str) -> str:
    """A unit from the header, ready to follow a heading."""
    found = re.search(pattern + r"\s*(\w+)", start)
    return f" ({found[1]})" if found else ""


def _petrel(lines: list[str], start: str) -> Dialect:
    stripped = [line.strip() for line in lines[:2000]]
    if "BEGIN HEADER" not in stripped or "END HEADER" not in stripped:
        raise InputError("BEGIN HEADER has no END HEADER")
    first, last = stripped.index("BEGIN HEADER") + 1, stripped.index("END HEADER")
    units = dict.fromkeys("xy", _stated(start, "Unit in X and Y direction:"))
    units |= dict.fromkeys(["z", "md", "tvd", "tvdss"], _stated(start, "Unit in depth:"))
    names = [name.rpartition(",")[2] for name in stripped[first:last]]  # "FLOAT,TWT"
    header = [name + units.get(role_of(name) or "", "") for name in names]
    return Dialect(header, _words(lines, last + 1), -999)


def _opendtect(lines: list[str], names: list[str]) -> Dialect:
    header = [re.sub(r"^Z\b", _UNKNOWN_LEVEL, name.strip()) for name in names]
    return Dialect(header, (row for row in _words(lines) if row[1][0] != "X"))


def _openworks(lines: list[str], start: str) -> Dialect:
    kind = re.search(r"#Horizon_type_is_(DEPTH|TIME)", start)
    level = {"DEPTH": "TVDSS", "TIME": "TWT"}[kind[1]] if kind else _UNKNOWN_LEVEL
    plan = _stated(start, "#Export_XY_Unit_*->")
    header = [
        "inline",
        "crossline",
        f"x{plan}",
        f"y{plan}",
        level + _stated(start, "#Export_Z_Unit_*->"),
    ]

    def rows() -> Iterator[Row]:
        name = "horizon"
        for number, line in enumerate(lines, 1):
            if named := re.match(r"#Horizon_name_*->\s*(\S.*)", line):
                name = named[1].strip()
            elif line.strip() not in ("", "EOB") and not is_comment(line):
                yield number, [*line.split(), name]

    return Dialect([*header, "horizon"], rows())


def _iesx(lines: list[str]) -> Dialect:
    """Fixed columns: x, y, segment, colour, level, then the position along the survey."""
    units = {tuple(line.split()[-2:]) for line in lines if line.startswith("PROFILE")}
    if len(units) != 1 or len(stated := units.pop()) != 2:
        raise InputError("every PROFILE line must end with the same two units")
    plan, vertical = stated
    level = "TWT" if vertical.lower() in ("ms", "s") else "TVDSS"

    def rows() -> Iterator[Row]:
        name = None
        for number, line in enumerate(lines, 1):
            if line.startswith("PROFILE"):
                name = line[7:].partition(" TYPE ")[0].strip()
            elif line.startswith("EOD"):
                name = None
            elif line.strip() and not line.startswith("SNAPPING"):
                yield number, [line[:16], line[16:32], line[38:47], name or ""]
        if name is not None:
            raise InputError(f"profile {name!r} has no EOD; is the file cut short?")

    return Dialect([f"x ({plan})", f"y ({plan})", f"{level} ({vertical})", "horizon"], rows())


def _charisma(lines: list[str]) -> Dialect:
    """Horizons are "INLINE : i XLINE : j x y z"; fault sticks "INLINE- i j x y z name stick"."""
    sticks = next(_words(lines))[1][0] == "INLINE-"
    header = ["x", "y", _UNKNOWN_LEVEL, *(["horizon", "stick"] if sticks else [])]
    return Dialect(header, ((n, words[3 if sticks else -3 :]) for n, words in _words(lines)))
