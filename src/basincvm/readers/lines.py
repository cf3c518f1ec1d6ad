"""Lines on a map, each with its level: from GIS files, GMT segments and GOCAD PLines."""

import io
import re
from collections.abc import Mapping, Sequence
from itertools import repeat
from pathlib import Path
from typing import NamedTuple

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.crs import CRSLike, choose_crs, looks_like_degrees, parse_crs
from basincvm.core.errors import InputError, about, listing, unknown
from basincvm.core.files import PathLike, existing
from basincvm.core.line import Line
from basincvm.core.picks import name_key
from basincvm.core.units import factor, find_factor, upward
from basincvm.readers import gis, nulls
from basincvm.readers.gocad import placed, read_objects
from basincvm.readers.reading import Reading
from basincvm.readers.statements import Statements, stated_in
from basincvm.readers.tables import levels
from basincvm.readers.tables.headings import letters, parse_heading
from basincvm.readers.tables.positions import positions
from basincvm.readers.tables.sources import open_table
from basincvm.readers.text import read_text
from basincvm.readers.vertical import ASK_SIGN, MEANINGS

_LEVEL_WORDS = r"(contour|level|z?value|height|isoline)(ft|feet|km|m)?"
_UNIT_FIELD = r"(z|elev|depth|contour|vert(ical)?)?(units?|uom)"
_BREAKS = (999, 9999, 999.25, 99999)
_LINE_ID = r"(poly|line|seg|part|ring|contour|stick|fault)(gon|ment)?(id|no|number)?"


class Lines(NamedTuple):
    lines: list[Array]  # each (n, 3): x, y and level as written, NaN if there is none
    crs: CRSLike | None = None
    label: str = ""  # of the attribute that held the levels
    attributes: Sequence[Mapping[str, object]] | None = None
    stated: Statements = Statements()
    is_doubtful: bool = False  # whether the format is used for depths as often as elevations
    holes: Sequence[bool | None] = ()  # whether each is an inner ring, if it is of a polygon


def read_lines(
    path: PathLike,
    crs: CRSLike | None = None,
    *,
    unit: str | None = None,
    positive: str | None = None,
    layer: str | None = None,
) -> list[Line]:
    """Read fault traces or outlines: a GIS file, GOCAD PLines, or text rows of x y (or x y z).

    Each ring of a polygon is one line. `unit` and `positive` apply to z, where there is one.
    """
    file = existing(path)
    with about(file):
        reading = Reading(file.name)
        if file.suffix.lower() == ".pl":
            found, scale = pline_lines(file, reading, crs, unit, positive), 1.0
        else:
            found = any_lines(file, reading, None, layer, with_levels=False)
            stated, heading = found.stated, parse_heading(found.label)
            label = unit or heading.unit or stated.length(is_height=True) or "m"
            sense = positive or heading.positive or stated.positive or "up"
            scale = factor("length", label) * upward(sense)
        if not found.lines:
            raise InputError("it holds no lines")
        system, inputs = choose_crs(crs, found.crs), gis.inputs_of(file, reading)
        x, y, z = np.concatenate(found.lines).T
        reading.take("each line", "a trace or outline")
        if file.suffix.lower() != ".pl" and not np.isnan(z).all():
            reading.take("z", f"{MEANINGS[sense]} in {label}", "positive=" * bool(positive))
            if positive is None and heading.role in ("tvdss", "depth") and np.nanmedian(z) > 0:
                raise InputError(f"{found.label!r} {ASK_SIGN}")
            is_open = not (positive or heading.positive or stated.positive)
            if is_open and found.is_doubtful and np.nanmin(z) > 0 and np.nanstd(z) > 0:
                reading.warn(f"the levels are taken to be elevations, but {ASK_SIGN}")
        reading.place(system, crs)
        reading.ranges["lines"] = f"{len(found.lines):,}"
        reading.extent(x, y, None if np.isnan(z).all() else z * scale)
        lines = []
        for points, own in zip(found.lines, found.attributes or repeat(None), strict=False):
            x, y, z = points.T
            lines.append(Line(x, y, z * scale, system, attributes=own))
            lines[-1].inputs = inputs
        for line, is_hole in zip(lines, found.holes, strict=False):
            line._is_hole = is_hole
    return lines


def any_lines(
    file: Path, reading: Reading, field: str | None, layer: str | None, with_levels: bool = True
) -> Lines:
    if gis.is_gis(file):
        reading.kind = "a GIS layer"
        return _gis_lines(file, field, layer, with_levels)
    text = read_text(file)
    first = re.search(r"(?m)^[ \t]*([^\s#!].*)", text)
    if (
        first
        and re.match(r"@|\W*[^\W\d]", first[1])
        and not first[1].startswith((">", "->", "FFASCI"))
    ):
        return _table_lines(file, reading, field)
    reading.kind = "rows of x y z"
    return _segments(text)


def _gis_lines(file: Path, field: str | None, layer: str | None, with_levels: bool) -> Lines:
    import shapely

    shapes, fields, crs = gis.read_layer(file, layer)
    heights = shapely.get_coordinates(shapes, include_z=True)[:, 2]
    # GIS programs fill an unused z with 0. In KML that means on the ground.
    has_z = bool(np.nan_to_num(heights).any()) or (not fields and not np.isnan(heights).all())
    label = _level_field(fields, field, has_z) if with_levels else None
    values, unit = (None, None) if label is None else _levels(label, fields)
    if values is None and not has_z and file.suffix.lower() in (".kml", ".kmz"):
        values = np.full(len(shapes), np.nan)
    lines, attributes, holes = [], [], []
    for feature, shape in enumerate(shapes):
        if shape is None or shape.is_empty:
            raise InputError(f"feature {feature} has no geometry")
        for part in shapely.get_parts(shapely.get_parts(shape)):
            is_polygon = part.geom_type == "Polygon"
            for number, line in enumerate(shapely.get_rings(part) if is_polygon else [part]):
                holes.append(number > 0 if is_polygon else None)
                lines.append(shapely.get_coordinates(line, include_z=True))
                attributes.append({name: own[feature] for name, own in fields.items()})
                if values is not None:
                    lines[-1][:, 2] = values[feature]
    return Lines(lines, crs, label or "", attributes, Statements(depth=unit), holes=holes)


def _segments(text: str) -> Lines:
    """Parted by GMT's ">", CPS-3's "->" or RMS's 999 999 999. A level may follow a -Z."""
    lines: list[list[list[float]]] = [[]]
    level, comments = np.nan, []
    for number, row in enumerate(io.StringIO(text), 1):
        row = row.strip()
        try:
            if row.startswith(">"):
                stated = re.search(r"-Z\s*(\S+)", row) or re.match(r">\s*(-?[\d.]+)(\s|$)", row)
                level = float(stated[1]) if stated else np.nan
                lines.append([])
            elif row.startswith(("#", "!", "FFASCI", "FFATTR")):
                comments.append(row)
            elif row.startswith("->"):
                lines.append([])
            elif row:
                x, y, *rest = map(float, row.replace(",", " ").split())
                if x == y and (abs(x) in _BREAKS or abs(x) >= nulls.HUGE) and rest in ([], [x]):
                    lines.append([])
                elif len(rest) > 1 or not abs(x) + abs(y) + abs(sum(rest)) < np.inf:
                    raise ValueError
                else:
                    lines[-1].append([x, y, rest[0] if rest else level])
        except ValueError:
            raise InputError(f"line {number} is not 'x y' or 'x y z': {row[:80]!r}") from None
    found = [np.array(line) for line in lines if line]
    for line in found:
        line[np.isin(line[:, 2], nulls.NUMBERS) | (np.abs(line[:, 2]) >= nulls.HUGE), 2] = np.nan
    stated_above = stated_in("\n".join(comments))
    crs = stated_above.crs if found else None
    suits = crs and crs.is_geographic == looks_like_degrees(*np.concatenate(found).T[:2])
    is_doubtful = bool(re.search(r"(?m)^\s*(->|999\b\S*\s+999\b)", text))
    return Lines(found, crs if suits else None, stated=stated_above, is_doubtful=is_doubtful)


def _table_lines(file: Path, reading: Reading, field: str | None) -> Lines:
    """Under headings. A line ends where its id changes, or at a row that has no position."""
    table = open_table(file, {"z": field} if field else None)
    table.reading, reading.kind = reading, table.kind
    if table.find("well") is not None:
        raise InputError("it lists wells, not lines; read it with read_picks or read_wells")
    in_degrees = table.find("x") is None and table.find("lon") is not None
    crs = table.stated.crs or parse_crs("EPSG:4326" if in_degrees else None)
    x, y = positions(table, crs)
    level = levels.level_column(table)
    z = np.full(len(x), np.nan) if level is None else table.numbers(level[1], True)
    ids = [*table.matching(_LINE_ID), table.find("name", "horizon"), *table.matching("id")]
    column = next((own for own in ids if own is not None), None)
    names = np.zeros(len(x)) if column is None else table.texts(column)
    starts = np.flatnonzero((names[1:] != names[:-1]) | np.isnan(x[:-1])) + 1
    parts = [rows[~np.isnan(x[rows])] for rows in np.split(np.arange(len(x)), starts)]
    parts = [rows for rows in parts if rows.size]
    key = "" if column is None else table.headings[column].text
    attributes = [{key: str(names[rows[0]])} if key else {} for rows in parts]
    label = "" if level is None or level[0] == "level" else table.headings[level[1]].text
    points = np.c_[x, y, z]
    is_doubtful = level is not None and level[0] == "level"
    return Lines(
        [points[rows] for rows in parts], crs, label, attributes, table.stated, is_doubtful
    )


def pline_lines(
    file: Path, reading: Reading, crs: CRSLike | None, unit: str | None, positive: str | None
) -> Lines:
    """Levels are elevations in metres. Without SEG lines, vertices join in the order given."""
    reading.kind = "a GOCAD PLine"
    lines: list[Array] = []
    attributes: list[dict[str, object]] = []
    for item in read_objects(file, "pline"):
        vertices = placed(item, reading, crs, unit, positive)
        if item.corners:
            segments = np.reshape(item.corners, (-1, 2))
            breaks = np.flatnonzero(segments[1:, 0] != segments[:-1, 1]) + 1
            lines += [vertices[[*run[:, 0], run[-1, 1]]] for run in np.split(segments, breaks)]
        else:
            lines += [part for part in np.split(vertices, item.parts) if len(part)]
        attributes += [{"name": item.name}] * (len(lines) - len(attributes))
    return Lines(lines, attributes=attributes)


def level_fields(fields: dict[str, Array]) -> list[str]:
    """The attributes whose names are those of a level."""
    headings = {name: parse_heading(name) for name in fields}
    likely = [
        name
        for name, heading in headings.items()
        if heading.role in ("z", "depth", "tvdss", "thickness")
        or re.fullmatch(_LEVEL_WORDS, letters(heading.name))
    ]
    # A DXF leaves an "Elevation" of 0 on every line.
    likely = [name for name in likely if len(fields[name]) < 2 or set(fields[name]) != {0}]
    return [name for name in likely if not headings[name].loose] or likely


def _level_field(fields: dict[str, Array], field: str | None, has_z: bool) -> str | None:
    names = list(fields)
    if field is not None:
        found = [name for name in names if name_key(name) == name_key(field)]
        if not found:
            raise InputError(unknown("field", field, names))
        return found[0]
    found = level_fields(fields)
    if len(found) == 1 or (has_z and not found):
        return found[0] if found else None
    raise InputError(
        f"give field= to say which attribute is the level: {listing(names, 30) or 'none'}"
    )


def _levels(label: str, fields: dict[str, Array]) -> tuple[Array, str | None]:
    """Also their unit, if it follows each, as in "1200 ft", or an attribute gives it."""
    column = fields[label]
    values, units = np.full(len(column), np.nan), list[str]()
    for name in (name for name in fields if re.fullmatch(_UNIT_FIELD, letters(name))):
        units += map(str, fields[name])
    for feature, value in enumerate(column):
        if isinstance(value, str) and (found := re.fullmatch(r"(.*\d) *(m|km|ft|feet)", value)):
            value = found[1]
            units.append(found[2])
        try:
            values[feature] = float(value)
        except (TypeError, ValueError):
            break
    markers = [*nulls.NUMBERS, nulls.undeclared(values) or np.nan]
    bad = np.flatnonzero(~(np.abs(values) < nulls.HUGE) | np.isin(values, markers))
    if bad.size:
        raise InputError(f"feature {bad[0]}: {label} is {column[bad[0]]!s}, which is no level")
    scales = {scale: unit for unit in set(units) if (scale := find_factor("length", unit))}
    if len(scales) > 1:
        raise InputError(f"its levels are in several units ({listing(scales.values())})")
    return values, next(iter(scales.values()), None)
