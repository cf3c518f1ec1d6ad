"""Grids that GDAL reads: GeoTIFF, ESRI ASCII, Surfer and many more."""

import math
import re
import warnings
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.errors import InputError
from basincvm.core.units import find_factor
from basincvm.readers import nulls
from basincvm.readers.gridfiles import Nodes, Rows, check_nodes
from basincvm.readers.statements import sense_in
from basincvm.readers.tables.headings import parse_heading
from basincvm.readers.text import read_text

if TYPE_CHECKING:
    from rasterio import Affine
    from rasterio.io import DatasetReader

_TEXT_HEADERS = {  # what precedes the values
    "AAIGrid": r"(\s*(?!nan\b)[a-z_]+[ \t]+\S+[ \t]*\n)+",
    "GSAG": r"\s*DSAA(\s+\S+){8}",
}
_KINDS = {"GTiff": "a GeoTIFF", "AAIGrid": "an ESRI ASCII grid", "GXF": "a GXF grid"}
_KINDS |= dict.fromkeys(["GSAG", "GSBG", "GS7BG"], "a Surfer grid")


class NotAGrid(InputError):
    """GDAL knows no such format."""


@cache
def _drivers() -> list[str]:
    """Its reader of x y z rows takes one order only, and turns missing nodes into zeros."""
    import rasterio

    with rasterio.Env() as env:
        return [name for name in env.drivers() if name != "XYZ"]


def read(file: Path, rows: Rows) -> Nodes:
    import rasterio

    try:
        env = rasterio.Env(AAIGRID_DATATYPE="Float64", GXF_DATATYPE="Float64")
        with env, warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.io.DatasetReader(str(file.absolute()), driver=_drivers()) as source:
                return _nodes(source, file, rows)
    except (rasterio.errors.RasterioError, UnicodeError) as error:
        kind = NotAGrid if "not recognized" in str(error) else InputError
        raise kind(f"not a readable grid ({error.__cause__ or error})") from None


def _nodes(source: "DatasetReader", file: Path, rows: Rows) -> Nodes:
    is_plain = source.driver in ("GTiff", "GSBG", "GS7BG", *_TEXT_HEADERS)
    room = file.stat().st_size if is_plain and not source.compression else np.inf
    check_nodes(source.height, source.width, room)
    if source.count != 1:
        raise InputError(f"it has {source.count} bands, but a surface has one")
    if source.driver in _TEXT_HEADERS:  # GDAL reads "12x4" as 12, and pads or ignores the end
        text = read_text(file)
        found = re.match(_TEXT_HEADERS[source.driver], text[:20_000], re.IGNORECASE)
        values = rows.read(text, found.end() if found else 0, source.height, source.width, "row")
        values = nulls.blank_out(values[:: -1 if source.driver == "GSAG" else 1], [source.nodata])
    else:
        values = source.read(1, masked=True).astype(float).filled(np.nan)
    if source.transform.is_identity:
        raise InputError("it holds no map coordinates")
    scale, offset = packing = source.scales[0], source.offsets[0]
    x, y, values, azimuth = _placed(source.transform, values * scale + offset)
    kind = _KINDS.get(source.driver, f"a grid in GDAL's format {source.driver}")
    crs, title = source.crs and source.crs.to_wkt(), source.descriptions[0] or ""
    tags = {key.casefold(): value for key, value in (source.tags() | source.tags(1)).items()}
    labels = [tags.get("units"), tags.get("unit"), parse_heading(title).unit]
    unit = source.units[0] or next((u for u in labels if find_factor("length", u or "")), None)
    stated = sense_in(f"{title} positive {tags.get('positive')}") or parse_heading(title).positive
    is_depth = re.search(r"(?i)(?<![a-z])(depths?|tvdss)(?![a-z])", f"{title} {file.stem}")
    nodes = Nodes(kind, x, y, values, crs, azimuth, unit, stated or "up", packing=packing)
    return nodes._replace(is_stated=bool(stated), is_doubtful=bool(is_depth))


def _placed(transform: "Affine", values: Array) -> tuple[Array, Array, Array, float]:
    """Node positions from an affine transform of pixel corners."""
    a, b, c, d, e, f = tuple(transform)[:6]
    rows, columns = (np.arange(count) for count in values.shape)
    if not b and not d:
        return c + a * (columns + 0.5), f + e * (rows + 0.5), values, 0.0
    dx, dy = math.hypot(a, d), math.hypot(b, e)
    if abs(a * b + d * e) > 1e-6 * dx * dy:
        raise InputError("the grid is sheared; resample it to square corners")
    first = 0.5
    if a * e - b * d < 0:  # rows run southward
        values, first = values[::-1], len(rows) - 0.5
    x, y = c + 0.5 * a + first * b, f + 0.5 * d + first * e
    return x + dx * columns, y + dy * rows, values, math.degrees(math.atan2(-d, a))
