"""Lines on a map, each with its level: from GIS files, GMT segments and GOCAD PLines."""

import io
import re
import warnings
from itertools import repeat
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.crs import choose_crs
from basincvm.core.errors import InputError, about, listing, unknown
from basincvm.core.files import InputFile, PathLike, checksum, existing
from basincvm.core.line import Line
from basincvm.core.picks import name_key
from basincvm.core.units import factor, upward
from basincvm.readers.gocad import placed, read_objects
from basincvm.readers.tables.headings import parse_heading
from basincvm.readers.text import check_size, read_text

_GIS_SUFFIXES = {".shp", ".geojson", ".json", ".gpkg", ".zip", ".fgb", ".kml", ".dxf"}
_LEVEL_WORDS = {"contour", "level", "value", "zvalue", "height", "isoline"}


class Lines(NamedTuple):
    lines: list[Array]  # each (n, 3): x, y and level as written, NaN if there is none
    crs: Any = None
    label: str = ""  # of the attribute that held the levels
    attributes: list[dict[str, Any]] | None = None


def read_lines(
    path: PathLike,
    crs: Any = None,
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
        if file.suffix.lower() == ".pl":
            found, scale = pline_lines(file, crs, unit, positive), 1.0
        else:
            found = gis_lines(file, None, layer, levels=False) if is_gis(file) else gmt_lines(file)
            scale = factor("length", unit or "m") * upward(positive or "up")
        if not found.lines:
            raise InputError("it holds no lines")
        system, inputs = choose_crs(crs, found.crs), checksums(file)
        lines = []
        for points, own in zip(found.lines, found.attributes or repeat(None), strict=False):
            x, y, z = points.T
            lines.append(Line(x, y, z * scale, system, attributes=own))
            lines[-1].inputs = inputs
    return lines


def checksums(file: Path) -> tuple[InputFile, ...]:
    """A shapefile keeps its attributes and its CRS in files beside it."""
    beside = [file.with_suffix(end) for end in (".dbf", ".prj") if file.suffix.lower() == ".shp"]
    return tuple(checksum(part) for part in (file, *beside) if part.is_file())


def is_gis(file: Path) -> bool:
    """Whether GDAL should read it. It reads GMT files only in their own GIS dialect."""
    if file.suffix.lower() in _GIS_SUFFIXES:
        return True
    with file.open("rb") as stream:
        return b"@VGMT" in stream.read(200)


def gis_lines(file: Path, field: str | None, layer: str | None, levels: bool = True) -> Lines:
    import pyogrio
    import shapely

    check_size(file)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # GDAL's remarks on ids and rings
            layers = [name for name, _ in pyogrio.list_layers(file)]
            if layer is None and len(layers) > 1:
                raise InputError(f"it has several layers ({listing(layers)}); give layer=")
            meta, _, wkb, columns = pyogrio.raw.read(file, layer=layer)
        shapes = shapely.from_wkb(wkb if wkb is not None else [])
    except (RuntimeError, UnicodeError, shapely.errors.ShapelyError) as error:
        raise InputError(f"not a readable GIS file ({error})") from None
    names = list(meta["fields"])
    label = _level_field(names, field, shapely.has_z(shapes).any()) if levels else None
    values = None if label is None else _levels(label, columns[names.index(label)])
    lines, attributes = [], []
    for feature, shape in enumerate(shapes):
        if shape is None or shape.is_empty:
            raise InputError(f"feature {feature} has no geometry")
        for part in shapely.get_parts(shapely.get_parts(shape)):
            for line in shapely.get_rings(part) if part.geom_type == "Polygon" else [part]:
                lines.append(shapely.get_coordinates(line, include_z=True))
                attributes.append({n: c[feature] for n, c in zip(names, columns, strict=True)})
                if values is not None:
                    lines[-1][:, 2] = values[feature]
    return Lines(lines, meta["crs"], label or "", attributes)


def gmt_lines(file: Path) -> Lines:
    """Segments split by ">" lines. The level is the third column, or else the header's -Z."""
    lines: list[list[list[float]]] = [[]]
    level = np.nan
    for number, text in enumerate(io.StringIO(read_text(file)), 1):
        text = text.strip()
        try:
            if text.startswith(">"):
                stated = re.search(r"-Z\s*(\S+)", text) or re.match(r">\s*(-?[\d.]+)(\s|$)", text)
                level = float(stated[1]) if stated else np.nan
                lines.append([])
            elif text and not text.startswith("#"):
                x, y, *rest = map(float, text.replace(",", " ").split())
                if len(rest) > 1 or not np.isfinite([x, y, *rest]).all():
                    raise ValueError
                lines[-1].append([x, y, rest[0] if rest else level])
        except ValueError:
            raise InputError(f"line {number} is not 'x y' or 'x y z': {text[:80]!r}") from None
    return Lines([np.array(line) for line in lines if line])


def pline_lines(file: Path, crs: Any, unit: str | None, positive: str | None) -> Lines:
    """Levels are elevations in metres. Without SEG lines, vertices join in the order given."""
    lines: list[Array] = []
    attributes: list[dict[str, Any]] = []
    for item in read_objects(file, "pline"):
        vertices = placed(item, file, crs, unit, positive)
        if item.corners:
            segments = np.reshape(item.corners, (-1, 2))
            breaks = np.flatnonzero(segments[1:, 0] != segments[:-1, 1]) + 1
            lines += [vertices[[*run[:, 0], run[-1, 1]]] for run in np.split(segments, breaks)]
        else:
            lines += [part for part in np.split(vertices, item.parts) if len(part)]
        attributes += [{"name": item.name}] * (len(lines) - len(attributes))
    return Lines(lines, attributes=attributes)


def _level_field(names: list[str], field: str | None, has_z: bool) -> str | None:
    if field is not None:
        found = [name for name in names if name_key(name) == name_key(field)]
        if not found:
            raise InputError(unknown("field", field, names))
        return found[0]
    found = [
        name
        for name, heading in zip(names, map(parse_heading, names), strict=True)
        if heading.role in ("z", "depth", "tvdss", "thickness")
        or heading.name.casefold() in _LEVEL_WORDS
    ]
    if len(found) == 1 or (has_z and not found):
        return found[0] if found else None
    raise InputError(f"give field= to say which attribute is the level: {listing(names) or 'none'}")


def _levels(label: str, column: Array) -> Array:
    values = np.full(len(column), np.nan)
    for feature, value in enumerate(column):
        try:
            values[feature] = float(value)
        except (TypeError, ValueError):
            break
    bad = np.flatnonzero(~(np.abs(values) < 1e29) | np.isin(values, [-9999, -99999, -999.25]))
    if bad.size:
        raise InputError(f"feature {bad[0]}: {label} is {column[bad[0]]!s}, which is no level")
    return values
