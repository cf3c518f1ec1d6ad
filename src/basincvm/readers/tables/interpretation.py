"""Points and picks from interpretation programs."""

import re
from collections.abc import Iterator
from itertools import islice, takewhile

import numpy as np

from basincvm.core.errors import InputError
from basincvm.readers import gocad
from basincvm.readers.statements import Statements, stated_in
from basincvm.readers.tables.cells import Content, Row
from basincvm.readers.tables.delimited import is_comment, split, word_rows
from basincvm.readers.tables.headings import parse_heading, role_of
from basincvm.readers.tables.numerals import is_number

# Interpretation programs write times and depths alike under "Z", so the heading says neither.
UNKNOWN_LEVEL = "time or depth"
RMS_WELL = "an RMS well"


def _stated(text: str, pattern: str) -> str:
    """A unit from the header, ready to follow a heading."""
    found = re.search(pattern + r"[ \t]*([\w-]+)", text[:20_000])
    return f" ({found[1]})" if found else ""


def petrel(text: str) -> Content:
    lines = text.split("\n")
    stripped = [line.strip() for line in lines[:2000]]
    if "BEGIN HEADER" not in stripped or "END HEADER" not in stripped:
        raise InputError("BEGIN HEADER has no END HEADER")
    first, last = stripped.index("BEGIN HEADER") + 1, stripped.index("END HEADER")
    units = dict.fromkeys("xy", _stated(text, "Unit in X and Y direction:"))
    units |= dict.fromkeys(["z", "md", "tvd", "tvdss", "depth"], _stated(text, "Unit in depth:"))
    header = []
    for name in (line.rpartition(",")[2] for line in stripped[first:last]):  # "FLOAT,TWT"
        bare = re.sub(r"^(REAL|STRING|INT|FLOAT)\s+", "", name)  # as version 1 has it
        unit = units.get(role_of(bare) or "", "")
        heading = parse_heading(bare + unit)._replace(text=name + unit)
        if bare != name and heading.role == "depth":  # which is Z, and mostly negative
            heading = heading._replace(role="tvdss")
        header.append(heading)
    if any(h.name == "Horizon Name" for h in header):
        header = [h._replace(role=None) if h.name == "Pick Name" else h for h in header]

    def rows() -> Iterator[Row]:
        for number, cells in word_rows(lines, last + 1):
            tabbed = cells if len(cells) == len(header) else split(lines[number - 1], "\t")
            yield number, tabbed if len(tabbed) == len(header) else cells

    stated = Statements(crs=stated_in("\n".join(lines[:first])).crs)
    return Content("a Petrel export", header, rows(), stated, (-999,))


def opendtect(text: str) -> Content:
    start, lines = text[:20_000], text.split("\n")
    names = re.findall(r"(?m)^# \d+: (.*)", start) or re.findall(
        r'"(.*?)"', start.lstrip().split("\n")[0]
    )
    header = [re.sub(r"^Z\b", UNKNOWN_LEVEL, name.strip()) for name in names]

    def rows() -> Iterator[Row]:
        return (row for row in word_rows(lines) if row[1][0] not in ("X", "Inline"))

    _, first = next(rows(), (0, []))
    if len(first) == len(header) + 1 and not is_number(first[0]):  # the header omits the names
        header.insert(0, "horizon")
    return Content("an OpendTect horizon", header, rows())


def openworks(text: str) -> Content:
    kind = re.search(r"#Horizon_type_is_(DEPTH|TIME)", text[:20_000])
    level = {"DEPTH": "TVDSS", "TIME": "TWT"}[kind[1]] if kind else UNKNOWN_LEVEL
    plan, unit = (_stated(text, f"#Export_{axes}_Unit_*->") for axes in ("XY", "Z"))

    def rows() -> Iterator[Row]:
        name = "horizon"
        for number, line in enumerate(text.split("\n"), 1):
            if named := re.match(r"#Horizon_name_*->\s*(\S.*)", line):
                name = named[1].strip()
            elif line.strip() not in ("", "EOB") and not is_comment(line):
                yield number, [*line.split(), name]

    header = ["inline", "crossline", f"x{plan}", f"y{plan}", level + unit, "horizon"]
    return Content("an OpenWorks horizon", header, rows())


def iesx(text: str) -> Content:
    """Fixed columns: x, y, segment, colour, level, then the position along the survey.

    OpendTect follows each row with a line of its attributes, and starts the next with EOD.
    """
    lines = text.split("\n")
    units = {tuple(line.split()[-2:]) for line in lines if line.startswith("PROFILE")}
    if len(units) != 1 or len(stated := units.pop()) != 2:
        raise InputError("every PROFILE line must end with the same two units")
    plan, vertical = stated
    level = "TWT" if vertical.lower() in ("ms", "s") else "TVDSS"

    def rows() -> Iterator[Row]:
        name, is_open = "", False
        for number, line in enumerate(lines, 1):
            if line.startswith("PROFILE"):
                name, is_open = line[7:].partition(" TYPE ")[0].strip(), True
            elif line.strip() == "EOD" or (line.startswith("EOD") and len(line.split()) < 6):
                is_open = False
            elif line.strip() and not line.startswith(("SNAPPING", "\t")):
                row = line.removeprefix("EOD")
                yield number, [row[:16], row[16:32], row[38:47], name]
        if is_open:
            raise InputError(f"profile {name!r} has no EOD; is the file cut short?")

    header = [f"x ({plan})", f"y ({plan})", f"{level} ({vertical})", "horizon"]
    return Content("an IESX horizon", header, rows())


def charisma(text: str) -> Content:
    """Horizons are "INLINE : i XLINE : j x y z"; fault sticks "INLINE- i j x y z name stick"."""
    lines = text.split("\n")
    sticks = next(word_rows(lines))[1][0] == "INLINE-"
    header = ["x", "y", UNKNOWN_LEVEL, *(["horizon", "stick"] if sticks else [])]
    rows = ((number, words[3 if sticks else -3 :]) for number, words in word_rows(lines))
    return Content("a Charisma export", header, rows)


def rms_points(text: str) -> Content:
    """The type and name of each attribute, then rows of x, y, z and those."""
    lines = text.split("\n")
    named = list(takewhile(lambda words: len(words) == 2, (line.split() for line in lines)))
    header = ["x", "y", UNKNOWN_LEVEL, *(name for _, name in named)]
    return Content("RMS points", header, word_rows(lines, len(named)))


def rms_well(text: str) -> Content | None:
    """A version, a type, the head and the count of logs; a line for each; then the stations."""
    lines = text.split("\n")
    skip = 4 + int(lines[3])
    name, *head = split(lines[2], " ")
    if len(head) not in (2, 3) or not all(map(is_number, head)):
        return None
    logs = [parse_heading("".join(line.split()[:1])) for line in lines[4:skip]]
    logs = [log if log.role == "md" else log._replace(role=None) for log in logs]
    rows = ((number, [name, *words]) for number, words in word_rows(lines, skip))
    return Content(RMS_WELL, ["well", "x", "y", "TVDSS", *logs], rows, nulls=(-999,))


def zmap_points(text: str) -> Content | None:
    """Between two lines that start with @, one line describes each column."""
    lines = text.split("\n")
    marks = list(islice((n for n, line in enumerate(lines) if line.startswith("@")), 2))
    if len(marks) < 2:
        return None
    fields = [line for line in lines[marks[0] + 1 : marks[1]] if not line.startswith("!")]
    names = [line.partition(",")[0].strip() for line in fields if line.strip()]
    header = [re.sub(r"(?i)^Z( VALUE)?$", UNKNOWN_LEVEL, name) for name in names]
    return Content("ZMAP+ points", header, word_rows(lines, marks[1] + 1))


def gocad_points(text: str) -> Content:
    """Each point set is a horizon. Without ZPOSITIVE its sign is open."""
    items = [item for item in gocad.parse(text) if item.kind == "vset"]
    frames = {(item.labels, item.positive) for item in items}
    if len(frames) != 1:
        raise InputError("its point sets must have the same AXIS_UNIT and ZPOSITIVE")
    labels, positive = frames.pop()
    x, y, z = (f" ({label})" for label in labels) if labels else ("",) * 3
    level = parse_heading(("z" if positive else UNKNOWN_LEVEL) + z)._replace(positive=positive)
    rows = (
        (item.line, [*map(repr, point), item.name or "points"])
        for item in items
        for point in np.reshape(item.coordinates, (-1, 3)).tolist()
    )
    return Content("a GOCAD point set", [f"x{x}", f"y{y}", level, "horizon"], rows)
