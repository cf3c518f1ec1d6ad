"""What kind of input a file is, by its content. Each kind is a key of a recipe's sources."""

import re
import struct
from pathlib import Path

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.errors import InputError
from basincvm.readers import cf, gdalgrids, gis, textgrids
from basincvm.readers.blocks.files import kind_of_blocks
from basincvm.readers.gridfiles import Rows
from basincvm.readers.lines import level_fields
from basincvm.readers.reading import Reading
from basincvm.readers.surveys import is_survey
from basincvm.readers.tables import levels
from basincvm.readers.tables.interpretation import RMS_WELL
from basincvm.readers.tables.positions import has_positions
from basincvm.readers.tables.sources import is_spreadsheet
from basincvm.readers.tables.table import Table
from basincvm.readers.tables.wellheads import is_horizon_name
from basincvm.readers.text import check_size, start_of

_BY_TEXT = {
    r"(?mi)^\s*~(V|W|C|A)": "las",
    r"(?mi)^GOCAD\s+Voxet": "volume",
    r"(?mi)^GOCAD\s+(TSurf|Model3d)": "tsurf",
    r"(?mi)^GOCAD\s+PLine": "lines",
    r"\ADEF HST": "volume",
    r"(?i)\A\s*(-996\s|ncols\s|nrows\s|north:|DSAA)": "raster",
    r"(?m)^>.*-Z": "contours",
    r"(?m)^(>|FFASCI)": "lines",
    r"\A# GEOPSY": "hv",
}


def kind_of_file(file: Path, layer: str | None = None) -> str | None:
    """None for a table, which `kind_of_table` tells further."""
    check_size(file, 2**60)
    if is_spreadsheet(file):
        return None
    if gis.is_gis(file):
        return _of_layer(gis.read_layer(file, layer))
    with file.open("rb") as stream:
        start = stream.read(8)
    if kind_of_blocks(file):
        return "volume"
    if start.startswith(cf.SIGNATURES):
        with cf.opened(file) as data:
            ranks = {own.squeeze().ndim for own in data.data_vars.values()}
        return "raster" if 2 in ranks and 3 not in ranks else "volume"
    text, suffix = start_of(file), file.suffix.lower()
    if start == struct.pack(">2i", 32, -996) or suffix == ".in":
        return "raster"
    if any(is_one(text) for is_one, _ in textgrids.FORMATS):
        return "raster"
    found = next((kind for own, kind in _BY_TEXT.items() if re.search(own, text)), None)
    if found or text:
        return found or ("lines" if suffix == ".pol" else None)
    try:
        gdalgrids.read(file, Rows(Reading(file.name)))
    except gdalgrids.NotAGrid:
        raise InputError("it is binary, and no format that basincvm reads") from None
    return "raster"


def _of_layer(layer: gis.Layer) -> str:
    import shapely

    if gis.are_points(layer.shapes):
        return "picks"
    numeric = [name for name, own in layer.fields.items() if _are_levels(own)]
    numeric *= not any("dip" in name.casefold() for name in layer.fields)  # as faults have
    are_lines = bool((shapely.get_dimensions(layer.shapes) == 1).all())
    is_mapped = level_fields(layer.fields) or (0 < len(numeric) <= 2 and len(layer.shapes) > 2)
    return "contours" if are_lines and is_mapped else "lines"


def _are_levels(values: Array) -> bool:
    """Contours are drawn at round numbers, which ids are not."""
    try:
        steps = np.diff(np.unique(values.astype(float)))
    except (TypeError, ValueError):
        return False
    return len(steps) > 1 and steps.min() >= 5 and not (steps % steps.min()).any()


def kind_of_table(table: Table) -> str:
    try:
        return _of_headings(table) if table.has_header or table.chosen else _of_bare_numbers(table)
    except InputError:  # two columns headed alike, about which the reader will ask
        if not table.has_header:
            raise
        return "picks"


def _of_headings(table: Table) -> str:
    def has(*roles: str) -> bool:
        named = {*table.chosen, *(heading.role for heading in table.headings)}
        return bool(named & set(roles))

    if table.matching(r"f|freq(uency)?(hz)?|fhz|periods?") and not has("x", "lon"):
        return "hv"
    if table.matching("(median|mean|measured)?vs30"):
        return "measured"
    has_angles = has("inclination", "dip") and has("azimuth", "gridazimuth", "trueazimuth")
    has_angles = has_angles or (has("inclination") and bool(table.matching("az.*")))
    if table.kind == RMS_WELL or (has_angles and has("md", "depth") and not has("horizon")):
        return "survey"  # in which VS is the vertical section
    if has("vp", "vs") or table.matching("v[ps](mean|median|iso)|vs[vh]"):
        return "vsp" if has("well", "md", "tvd") else "volume"
    if has("twt", "owt", "time") and has(*levels.DEPTH_ROLES) and not has("horizon"):
        return "checkshots"
    if table.matching(r"poly(gon)?id|segid"):
        return "lines"
    if not has("horizon", "name") and has("md") and is_survey(table) and _goes_down_wells(table):
        return "survey"
    is_listed = has("well") and has_positions(table) and not has("z") and not table.free_numbers()
    is_head = has("kb") or table.matching("eref|edf") or is_listed
    if is_head and not has("horizon", *set(levels.LEVEL_ROLES) - {"z"}) and not _is_wide(table):
        return "heads"
    return "raster" if has_positions(table) and _is_gridded(table) else "picks"


def _goes_down_wells(table: Table) -> bool:
    well = table.find("well")
    return well is None or 2 * len(table.groups(well)) < len(table)


def _is_wide(table: Table) -> bool:
    return any(is_horizon_name(table.headings[column].text) for column in table.free_numbers())


def _is_gridded(table: Table) -> bool:
    columns = [table.find("x", "lon"), table.find("y", "lat")]
    if None in columns or table.find("horizon", "well") is not None:
        return False
    return _fill_a_grid([table.peek(column or 0) for column in columns])


def _fill_a_grid(axes: list[Array]) -> bool:
    count, (x, y) = len(axes[0]), (len(np.unique(own)) for own in axes)
    return count >= 6 and min(x, y) > 1 and count <= x * y <= (2 if count > 100 else 1) * count


def _of_bare_numbers(table: Table) -> str:
    columns = [table.peek(column) for column in range(len(table.headings))]
    if len(columns) < 2 or not any(table.is_numeric(c) for c in range(len(columns))):
        raise InputError("it is text, but no format that basincvm reads, nor a table of numbers")
    rises = bool((np.diff(columns[0]) >= 0).all())
    if len(columns) == 2 and table.is_numeric(0):
        return "lines"
    if len(columns) == 3 and rises and 0 <= columns[0][0] < 5e3 and columns[0][-1] > 200:
        is_inclination = ((columns[1] >= 0) & (columns[1] <= 180)).all()
        if is_inclination and columns[2].max() <= 360:
            return "survey"
    are_speeds = all(0 < np.median(own) < 15 and (own % 1).any() for own in columns[-2:])
    if len(columns) in (4, 5, 6) and are_speeds:
        return "volume"
    return "raster" if len(columns) == 3 and _fill_a_grid(columns[:2]) else "picks"
