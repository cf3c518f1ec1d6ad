"""What a column heading means, and the unit that it states."""

import re
from typing import NamedTuple

from basincvm.core.units import find_factor

_SPELLINGS = {
    "x": "x easting eastings east e utmx xutm utme utmeast utmeasting eastingutm xcoord "
    "xcoordinate coordx surfacex xloc eastingx xeasting x坐标 东坐标",
    "y": "y northing northings north n utmy yutm utmn utmnorth utmnorthing northingutm ycoord "
    "ycoordinate coordy surfacey yloc northingy ynorthing y坐标 北坐标",
    "lon": "lon long longitude lng 经度",
    "lat": "lat latitude 纬度",
    "z": "z elevation elev altitude alt zcoord zloc elevationz zelevation topelevation 高程 海拔",
    "tvdss": "tvdss sstvd tvdmsl subsea subseadepth depthss depthtvdss tvdssdepth depthmsl",
    "tvd": "tvd tvdkb tvdrkb tvdrt trueverticaldepth depthtvd",
    "md": "md measureddepth mdkb mdrkb mdrt depthmd topmd 测深",
    "depth": "depth dept topdepth 深度",
    "twt": "twt twtt twowaytime twtpicked twtauto",
    "owt": "owt onewaytime ptime tp owtp powt pwavetime",
    "time": "time",
    "thickness": "thickness isopach isochore 厚度",
    "kb": "kb rkb ekb kbe kbelevation kbelev elevationkb kellybushing kellybushingelevation "
    "datumelevation 补心海拔",
    "sigma": "sigma error err std sd stdev stddev uncertainty zerror sigmaz zsigma",
    "horizon": "horizon horizonname surface surfacename formation formationname fm top tops "
    "topname pick picks pickname marker markername 层位 地层",
    "well": "well wellname wellid wellbore wellborename borehole boreholeid hole holeid uwi "
    "井名 井号",
    "inclination": "inclination incl inc deviation devi dev",
    "azimuth": "azimuth azim azi az",
    "gridazimuth": "azimgn azimuthgn azimuthgrid gridazimuth azimgrid",
    "trueazimuth": "azimtn azimuthtn azimuthtrue trueazimuth azimtrue",
    "name": "name",
    "level": "timeordepth",
    "stime": "stime ts owts sowt swavetime",
    "vp": "vp pvelocity",
    "vs": "vs svelocity",
    "rho": "rho rhob density dens",
}
ROLES = {name: role for role, names in _SPELLINGS.items() for name in names.split()}

_LEVELS = ("z", "tvdss", "tvd", "md", "depth", "twt", "owt", "thickness")
_BRACKETS = re.compile(r"[(\[{\uff08]([^()\[\]{}]*)[)\]}\uff09]")
_DEGREES = {"deg", "degree", "degrees", "dd", "\N{DEGREE SIGN}"}


class Heading(NamedTuple):
    text: str
    name: str  # the text without its unit
    role: str | None
    unit: str | None
    remark: str  # whatever else stood in brackets

    def horizon(self) -> tuple[str, str | None]:
        """In a wide table: the horizon's name, and the kind of level if the heading gives it."""
        if role_of(self.remark) in _LEVELS:
            return self.name, role_of(self.remark)
        parts = re.fullmatch(r"(.+?)[\s_]+([^\s_]{2,})", self.name)
        if parts and role_of(parts[2]) in _LEVELS:
            return parts[1], role_of(parts[2])
        return (f"{self.name} ({self.remark})" if self.remark else self.name), None


def is_unit(word: str) -> bool:
    quantities = ("length", "time", "velocity", "density", "slowness")
    return word.casefold() in {*_DEGREES, "hz"} or any(find_factor(q, word) for q in quantities)


def role_of(name: str) -> str | None:
    return ROLES.get(re.sub(r"[\W_]", "", name.casefold()))


def parse_heading(text: str) -> Heading:
    """Split a heading into its name and unit.

    >>> parse_heading("Elevation (ft)")[1:4], parse_heading("UTM_X_m")[1:4]
    (('Elevation', 'z', 'ft'), ('UTM_X', 'x', 'm'))
    >>> parse_heading("Depth [m TVDSS]").role
    'tvdss'
    """
    words = re.split(r"[\s,;]+", " ".join(_BRACKETS.findall(text)).strip())
    name = _BRACKETS.sub(" ", text).strip()
    unit = next((word for word in words if is_unit(word)), None)
    remark = " ".join(word for word in words if word != unit)
    suffix = re.fullmatch(r"(.*?[^\W_])(?:[\s_,/-]+|\s+in\s+)([^\s_,]+)", name)
    # "Unit F" is a name, so a lone letter other than m counts only after a known heading.
    if unit is None and suffix and is_unit(suffix[2]) and not role_of(name):
        stem = re.sub(r"\s+in$", "", suffix[1])
        if role_of(stem) or suffix[2] in ("m", "ft", "km", "ms"):
            name, unit = stem, suffix[2]
    role = role_of(name)
    if role in ("z", "depth", "time") and role_of(remark) in ("tvdss", "tvd", "md", "twt", "owt"):
        role, remark = role_of(remark), ""
    return Heading(text, name, role, unit, remark)
