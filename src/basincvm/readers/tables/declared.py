"""Tables whose columns are declared above them: EarthVision, GeoCSV, GSLIB and hvsrpy."""

import re
from itertools import takewhile

from basincvm.core.errors import InputError
from basincvm.readers.statements import Statements, sense_in, stated_in
from basincvm.readers.tables.cells import Content
from basincvm.readers.tables.delimited import WORDS, all_numbers, is_comment, split, word_rows
from basincvm.readers.tables.headings import Heading, is_unit, parse_heading
from basincvm.readers.tables.numerals import is_number

_NO_UNIT = ("", "unknown", "unspecified", "unitless", "none", "integer", "non-numeric")


def _comments(lines: list[str]) -> list[str]:
    return list(takewhile(lambda line: not line.strip() or is_comment(line.lstrip('"')), lines))


def _keys(comments: list[str]) -> dict[str, str]:
    pairs = (re.match(r'"?\s*#\s*([^:]+?)\s*:(.*)', line) for line in comments)
    return {pair[1].casefold(): pair[2].strip(' "') for pair in pairs if pair}


def _with_unit(name: str, unit: str) -> Heading:
    """A unit that is not known stays in the heading, where a reader of lengths refuses it."""
    plain = unit.casefold() in _NO_UNIT or unit.casefold().startswith("degree")
    if plain:
        return parse_heading(name)
    known = parse_heading(f"{name} ({unit})")
    return known if is_unit(unit) else parse_heading(name)._replace(unit=unit)


def _numbers(texts: list[str]) -> tuple[float, ...]:
    return tuple(
        float(text) for text in texts if re.fullmatch(r"[-+]?\d+\.?\d*([eE][-+]?\d+)?", text)
    )


def earthvision(text: str) -> Content:
    """ "# Field: 3 z feet" names a column, and "# Units:" gives those of x and y.

    In the fixed format, "# Field: z 21 28 feet" gives its first and last character.
    """
    lines = text.rstrip("\n").split("\n")
    comments = _comments(lines)
    keys, above = _keys(comments), "\n".join(comments)
    fixed = re.findall(r'(?mi)^#\s*Field:\s*("[^"]*"|[^\W\d]\S*)\s+(\d+)\s+(\d+)(.*)', above)
    fields = {n: (name.strip('"'), rest.strip()) for n, (name, _, _, rest) in enumerate(fixed, 1)}
    fields = fields or {
        int(number): (name.strip('"'), rest.strip())
        for number, name, rest in re.findall(r'(?mi)^#\s*Field:\s*(\d+)\s+("[^"]*"|\S+)(.*)', above)
    }
    _, first = (0, []) if fixed else next(word_rows(lines), (0, []))
    header = []
    for number in range(1, max(min(max(fields, default=0), 1000), len(first)) + 1):
        name, unit = fields.get(number, (f"column {number}", ""))
        if name.casefold() in ("x", "y"):
            unit = unit or keys.get("units", "")
        elif name.casefold() == "z":
            unit = unit or keys.get("z_units", "")
        heading = _with_unit(name, unit)
        # EarthVision counts z upward, but RMS and Petrel write depths under the same heading.
        header.append(heading._replace(role="level") if name.casefold() == "z" else heading)
    stated = stated_in(above)._replace(depth=None, height=None)
    numbers = None if fixed else all_numbers(lines[len(comments) :], WORDS, header)
    nulls = _numbers([keys.get("null_value", "")])
    rows = word_rows(lines)
    if fixed:
        spans = [slice(int(start) - 1, int(end)) for _, start, end, _ in fixed]
        rows = ((number, [lines[number - 1][span] for span in spans]) for number, _ in rows)
    return Content("EarthVision points", header, rows, stated, nulls, numbers, len(comments) + 1)


def geocsv(text: str) -> Content:
    """Units are listed under field_unit or, as EarthScope's EMC writes them, by variable."""
    lines = text.rstrip("\n").split("\n")
    comments = _comments(lines)
    keys, skip = _keys(comments), len(comments) + 1
    if len(lines) < skip:
        raise InputError("the table holds no rows of data")
    mark = keys.get("delimiter", ",").strip("'").replace("\\t", "\t")
    if len(mark) != 1:  # a blank or a tab, which the line cannot show
        mark = "\t" if "\t" in lines[skip - 1] else WORDS
    names = [name.strip() for name in split(lines[skip - 1], mark)]
    owners = {name: key.removesuffix("_column") for key, name in keys.items() if "_column" in key}
    listed = [unit.strip(" ()") for unit in split(keys.get("field_unit", ""), mark)]
    nulls = _numbers([own.strip() for own in split(keys.get("field_missing", ""), mark)])
    header, below_ground = [], False
    for name, unit in zip(names, listed + [""] * len(names), strict=False):
        own = {
            key.removeprefix(f"{owner}_"): value
            for owner in (name.casefold(), owners.get(name))
            for key, value in keys.items()
            if key.startswith(f"{owner}_")
        }
        heading = _with_unit(name, own.get("units", unit))
        sense = sense_in(f"positive {own.get('positive')} {own.get('long_name')}")
        header.append(heading._replace(positive=sense or heading.positive))
        nulls += _numbers([own.get("missing_value", ""), own.get("_fillvalue", "")])
        below_ground |= stated_in(own.get("long_name", "")).below_ground
    stated = Statements(crs=stated_in("\n".join(comments)).crs, below_ground=below_ground)
    body = enumerate(lines[skip:], skip + 1)
    rows = ((number, split(line, mark)) for number, line in body if not is_comment(line))
    numbers = all_numbers(lines[skip:], mark, header)
    return Content("GeoCSV", header, rows, stated, nulls, numbers, skip + 1)


def gslib(text: str) -> Content | None:
    """A title, the count of variables, a line to name each, and then the rows."""
    lines = text.rstrip("\n").split("\n")
    if not (count := lines[1].split()[0]).isdigit():
        return None
    skip = 2 + int(count)
    names, first = [line.strip() for line in lines[2:skip]], "".join(lines[skip : skip + 1]).split()
    if len(first) != len(names) or not all(map(is_number, first)):
        return None
    if not all(name and not is_number(name.split()[0]) for name in names):
        return None
    numbers, stated = all_numbers(lines[skip:], WORDS, names), stated_in(lines[0])
    return Content("GSLIB", names, word_rows(lines, skip), stated, (-999,), numbers, skip + 1)


def hvsrpy(text: str) -> Content | None:
    """The last comment is the header, after settings that may run to thousands of lines."""
    found = text.startswith("#") and re.search(r"(?mi)^# *(frequency \(Hz\),.*)\n(?=\d)", text)
    if not found:
        return None
    body = enumerate(text[found.end() :].split("\n"), text.count("\n", 0, found.end()) + 1)
    return Content("hvsrpy", found[1].split(","), ((n, line.split(",")) for n, line in body))
