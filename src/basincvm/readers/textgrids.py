"""Text grids that GDAL lacks, or reads in only some of their forms: ZMAP+, CPS-3 and GXF."""

import re

import numpy as np

from basincvm.core.errors import InputError
from basincvm.readers import nulls
from basincvm.readers.gridfiles import Nodes, Rows, check_nodes
from basincvm.readers.statements import stated_in

_HEAD = 200_000  # characters; OpenWorks writes hundreds of lines of comments
_CPS3_REMARKS = {  # some writers give these keys in comments instead
    "FSLIMI": ["XMIN", "XMAX", "YMIN", "YMAX"],
    "FSNROW": ["NROW", "NCOL"],
    "FSXINC": ["XINC", "YINC"],
}


def is_zmap(start: str) -> bool:
    return bool(re.search(r"(?mi)^@[^\n]*,\s*GRID\s*(,|$)", start))


def is_cps3(start: str) -> bool:
    return bool(re.search(r"(?m)^FSASCI\b", start))


def is_gxf(start: str) -> bool:
    return bool(re.search(r"(?mi)^#POINTS\b", start) and re.search(r"(?mi)^#ROWS\b", start))


def _floats(words: list[str], count: int, what: str) -> list[float]:
    try:
        values = [float(word.upper().replace("D", "E")) for word in words[:count]]
    except ValueError:
        values = []
    if len(values) < count or not np.isfinite(values).all():
        raise InputError(f"{what} must be {count} number(s)")
    return values


def _stated(nodes: Nodes, comments: str) -> Nodes:
    stated = stated_in(comments)
    unit, positive = stated.length(is_height=False), stated.positive or nodes.positive
    return nodes._replace(
        crs=stated.crs, unit=unit, positive=positive, is_stated=bool(stated.positive)
    )


def zmap(text: str, rows: Rows) -> Nodes:
    """Between two @: the format and null, then counts and limits. Columns start at the north."""
    found = re.search(r"(?m)^@.*\n((?:[^@].*\n|\n)*)@.*\n(?:[+!].*\n)*", text[:_HEAD])
    if not found:
        raise InputError("the ZMAP+ header does not end with @")
    lines = [line for line in found[1].split("\n") if line.strip() and line[0] != "!"]
    if len(lines) < 2:
        raise InputError("the ZMAP+ header is cut short")
    style = [word.strip() for word in [*lines[0].split(","), "", "", ""]]
    size = ",".join(line.strip().rstrip(",") for line in lines[1:]).split(",")
    ny, nx, west, east, south, north = _floats(size, 6, "the ZMAP+ counts and limits")
    check_nodes(ny, nx, len(text) / 2)
    values = rows.read(text, found.end(), int(nx), int(ny), "column")
    nulls.blank_out(values, _floats([style[1] or style[2] or "1e30"], 1, "the ZMAP+ null"))
    if "." not in text[found.end() :] and style[3].isdigit():  # Fortran's implied decimals
        values /= 10 ** min(int(style[3]), 20)
    x, y = np.linspace(west, east, int(nx)), np.linspace(north, south, int(ny))
    return _stated(Nodes("a ZMAP+ grid", x, y, values.T), text[: found.start()])


def cps3(text: str, rows: Rows) -> Nodes:
    """Keyed lines, then columns from the west, each from the north."""
    found = re.match(r"(?:[ \t]*(?:FS[A-Z]{4}|!|->).*\n|[ \t]*\n)*", text[:_HEAD])
    head = found[0] if found else ""
    keys = {key: rest.split() for key, rest in re.findall(r"(?m)^\s*(FS[A-Z]{4})(.*)", head)}
    remarks = dict(re.findall(r"(?m)^!.*\b([XYN][A-Z]{3}): *(\S+)", head))
    for key, names in _CPS3_REMARKS.items():
        if key not in keys and set(names) <= set(remarks):
            keys[key] = [remarks[name] for name in names]
    if re.search(r"(?i)rotation[^\n\d]*0*\.?0*[1-9]", head):
        raise InputError("a rotated CPS-3 grid is not read; export it as IRAP or as rows of x y z")
    west, east, south, north = _floats(keys.get("FSLIMI", []), 4, "FSLIMI")
    ny, nx = _floats(keys.get("FSNROW", []), 2, "FSNROW")
    check_nodes(ny, nx, len(text) / 2)
    spans = (east - west) / (nx - 1), (north - south) / (ny - 1)
    dx, dy = _floats(keys["FSXINC"], 2, "FSXINC") if "FSXINC" in keys else spans
    if abs(dx - spans[0]) * (nx - 1) > dx / 2 or abs(dy - spans[1]) * (ny - 1) > dy / 2:
        raise InputError("FSLIMI, FSNROW and FSXINC disagree; is the grid rotated?")
    values = rows.read(text, len(head), int(nx), int(ny), "column")
    marker = _floats(keys.get("FSASCI", [])[4:] or ["1e30"], 1, "the null of FSASCI")
    x, y = np.linspace(west, east, int(nx)), np.linspace(north, south, int(ny))
    return _stated(Nodes("a CPS-3 grid", x, y, nulls.blank_out(values, marker).T), head)


def gxf(text: str, rows: Rows) -> Nodes | None:
    """Each #LABEL has its value on the next line. None for the rarer forms, which GDAL reads."""
    start = re.search(r"(?mi)^#GRID\b.*\n", text[:_HEAD])
    if not start:
        raise InputError("it has no #GRID; is the file cut short?")
    head = text[: start.start()]
    pairs = re.findall(r"(?m)^#(\w+).*\n(.*)", head)
    keys = {
        key.upper(): re.split(r"[\s,]+", value.replace('"', "").strip()) for key, value in pairs
    }

    def value(key: str, default: float | None = None) -> float:
        return _floats(keys.get(key, [str(default)]), 1, f"#{key}")[0]

    is_rare = value("GTYPE", 0) or value("SENSE", 1) != 1
    if is_rare and value("ROTATION", 0):  # which GDAL would turn about the wrong corner
        raise InputError("a rotated GXF grid is read only if it is plain text, of #SENSE 1")
    if is_rare or ("MAP_PROJECTION" in keys and not value("ROTATION", 0)):
        return None
    nx, ny = value("POINTS"), value("ROWS")
    check_nodes(ny, nx, len(text) / 2)
    values = rows.read(text, start.end(), int(ny), int(nx), "row")
    nulls.blank_out(values, [value("DUMMY", -1e12)])
    scale, offset = _floats(keys.get("TRANSFORM", ["1", "0"]), 2, "#TRANSFORM")
    x = value("XORIGIN", 0) + value("PTSEPARATION", 1) * np.arange(nx)
    y = value("YORIGIN", 0) + value("RWSEPARATION", 1) * np.arange(ny)
    # Oasis Montaj's grids are elevations. OpenWorks, which quotes its numbers, writes depths too.
    positive = None if re.search(r'(?mi)^#POINTS.*\n\s*"', head) else "up"
    nodes = Nodes("a GXF grid", x, y, values * scale + offset, None, -value("ROTATION", 0))
    return _stated(nodes._replace(positive=positive, packing=(scale, offset)), head)


FORMATS = [(is_zmap, zmap), (is_cps3, cps3), (is_gxf, gxf)]
