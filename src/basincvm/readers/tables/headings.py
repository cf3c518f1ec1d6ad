"""What a column heading means, and the unit and sign that it states."""

import re
from functools import lru_cache
from typing import NamedTuple

from basincvm.core.units import find_factor
from basincvm.readers.statements import sense_in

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
# These count only where no column has one of the spellings above.
_LOOSE_SPELLINGS = {
    "x": "xutme pointx xlocation locationx xpos mapx mapeasting grideasting grideast xcollar",
    "y": "yutmn pointy ylocation locationy ypos mapy mapnorthing gridnorthing gridnorth nort "
    "ycollar",
    "lon": "surfacelongitude surflong surflon stationlon stationlongitude sitelon sitelongitude",
    "lat": "surfacelatitude surflat stationlat stationlatitude sitelat sitelatitude",
    "tvdss": "ztvdss toptvdss subseatvd verticaldepthsubsea",
    "tvd": "toptvd verticaldepth",
    "md": "mdepth mmdepth measdepth mdtop",
    "depth": "depthtop depthtotop",
    "kb": "elevkb kbmsl",
    "well": "wellidentifier wellno wellnumber api apinumber bhid",
    "horizon": "stratigraphicunit stratigraphicalunit stratunit lithostratunit",
    "inclination": "mincl inclin holeangle driftangle",
    "azimuth": "mazi azm bearing direction holedirection",
    "dip": "dip",
    "vp": "pwavevelocity",
    "vs": "swavevelocity shearwavevelocity shearvelocity",
}
ROLES = {name: role for role, names in _SPELLINGS.items() for name in names.split()}
LOOSE_ROLES = {name: role for role, names in _LOOSE_SPELLINGS.items() for name in names.split()}
LEVELS = ("z", "tvdss", "tvd", "md", "depth", "twt", "owt", "thickness")

# Words that change what a heading means, as in "Depth (m KB)" and "Vs (std)".
_RIG = {"kb", "rkb", "rt", "brt", "df", "bdf", "bkb"}
_GROUND = {"gl", "bgl", "bgs", "bls", "bsf", "bml", "ground", "surface"}
_BELOW_SEA = {"bsl", "bmsl"}
_ABOVE_SEA = {"asl", "amsl", "aod"}
_SEA = {"ss", "subsea", "msl", "sl", "od", "nap", "ahd", "navd88", "ngvd29"}
_DATUMS = _RIG | _GROUND | _BELOW_SEA | _ABOVE_SEA | _SEA | {"md", "tvd", "tvdss"}
SPREADS = {"std", "sd", "stdev", "stddev", "sigma", "err", "error", "uncertainty", "unc"}

_BRACKETS = re.compile(r"[(\[{\uff08]([^()\[\]{}]*)[)\]}\uff09]")
_GLUED = re.compile(rf"(m|km|ft|f)\.?({'|'.join(sorted(_DATUMS))})")  # "mMSL", "ftSS"
_DEGREES = {"deg", "degree", "degrees", "dd", "\N{DEGREE SIGN}"}
_NORTHS = {"true": "true", "tn": "true", "t": "true", "grid": "grid", "gn": "grid", "g": "grid"}
_AZIMUTH = re.compile(
    r"(true|grid|mag|magnetic)?az(?:i|m|im|imuth)?(true|tn|t|grid|gn|g|mag)?(north)?"
)
# Words that may follow the name of a coordinate. "North Sea" and "East Fork" are horizons.
_FRAME = re.compile(
    r"(utm|nad|wgs|ed|etrs|gda|mga|agd|nzgd|osgb|epsg|zone|z|gk)?\d+[ns]?"
    r"|utm|nztm|nzmg|bng|osgb|mga|rd|nad|wgs|epsg|zone|dd|dec|deg|degrees|decimal|coord"
)
# After an unknown name. "Unit F" and "Top Km" are names, so few labels count there.
_PLAIN_UNITS = re.compile(r"m|km|KM|ms|(?i:ft|feet|ftus|usft|kft|met(er|re)s)")


class Heading(NamedTuple):
    text: str
    name: str  # the text without its unit
    role: str | None
    unit: str | None
    remark: str  # whatever else stood in brackets
    positive: str | None = None
    datum: str | None = None  # "rig" or "ground", if it names one
    loose: bool = False  # whether the role gives way to any other column of that role

    def horizon(self) -> tuple[str, str | None]:
        """In a wide table: the horizon's name, and the kind of level if the heading gives it."""
        if role_of(self.remark) in LEVELS:
            return self.name, role_of(self.remark)
        parts = re.fullmatch(r"(.+?)[\s_]+([^\s_]{2,})", self.name)
        if parts and role_of(parts[2]) in LEVELS:
            return parts[1], role_of(parts[2])
        return (f"{self.name} ({self.remark})" if self.remark else self.name), self.role


def letters(text: str) -> str:
    return re.sub(r"[\W_]", "", text.casefold())


def words_of(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", text.casefold())


def is_unit(word: str) -> bool:
    quantities = ("length", "time", "velocity", "density", "slowness")
    return word.casefold() in {*_DEGREES, "hz"} or any(find_factor(q, word) for q in quantities)


def role_of(name: str) -> str | None:
    return ROLES.get(letters(name))


@lru_cache(maxsize=4096)
def parse_heading(text: str) -> Heading:
    """Split a heading into its name and unit.

    >>> parse_heading("Elevation (ft)")[1:4], parse_heading("UTM_X_m")[1:4]
    (('Elevation', 'z', 'ft'), ('UTM_X', 'x', 'm'))
    >>> parse_heading("Depth [m TVDSS]").role, parse_heading("Vs (std)").role
    ('tvdss', None)
    """
    unit, remark = _bracketed(text)
    name = _BRACKETS.sub(" ", text).strip()
    if unit is None and not role_of(name):
        name, unit = _suffixed(name)
    role, trailing, loose = role_of(name), "", False
    if role is None:
        role, own_unit, trailing = _loosely(name)
        unit, loose = unit or own_unit, role is not None
    if role in ("z", "depth", "time") and role_of(remark) in ("tvdss", "tvd", "md", "twt", "owt"):
        role, remark = role_of(remark), ""
    said = f"{remark} {trailing}".casefold().replace("a.s.l", "asl").replace("b.s.l", "bsl")
    role, positive, datum = _qualified(role, said)
    return Heading(text, name, role, unit, remark, positive, datum, loose)


def _bracketed(text: str) -> tuple[str | None, str]:
    """The unit among the words in brackets, and the other words."""
    words = re.split(r"[\s,;]+", " ".join(_BRACKETS.findall(text)).strip())
    for length in (3, 2, 1):  # "US survey feet", "1000 ft"
        for start in range(len(words) - length + 1):
            unit = " ".join(words[start : start + length])
            if is_unit(unit) and (length == 1 or len(unit) > 3):  # "m m" is no millimetre
                rest = words[:start] + words[start + length :]
                return unit, " ".join(word for word in rest if word != unit)
    glued = next(filter(None, (_GLUED.fullmatch(word.casefold()) for word in words)), None)
    if glued and glued[0] not in _DATUMS:
        rest = [glued[2] if word.casefold() == glued[0] else word for word in words]
        return glued[1], " ".join(rest)
    return None, " ".join(words)


def _suffixed(name: str) -> tuple[str, str | None]:
    suffix = re.fullmatch(r"(.*?[^\W_])(?:[\s_,/-]+|\s+in\s+)([^\s_,]+)", name)
    if suffix and is_unit(suffix[2]):
        stem = re.sub(r"\s+in$", "", suffix[1])
        if role_of(stem) or _PLAIN_UNITS.fullmatch(suffix[2]):
            return stem, suffix[2]
    return name, None


def _loosely(name: str) -> tuple[str | None, str | None, str]:
    """A rarer spelling, or a level with its unit and datum after it: "ELEV_FT_MSL", "DepthFt"."""
    if role := LOOSE_ROLES.get(letters(name)):
        return role, None, ""
    if azimuth := _AZIMUTH.fullmatch(letters(name)):
        return "azimuth", None, azimuth[1] or azimuth[2] or ""
    words = words_of(name)
    if words and (role := role_of(words[0])) in ("x", "y", "lon", "lat"):
        units = [word for word in words[1:] if _PLAIN_UNITS.fullmatch(word)]
        is_coded = role in ("x", "y") and re.fullmatch(r"\d{1,3}", "".join(words[1:]))  # "North 2"
        if not is_coded and all(word in units or _FRAME.fullmatch(word) for word in words[1:]):
            return role, next(iter(units), None), ""
    if len(words) == 1 and (glued := re.fullmatch(r"(\w{2,}?)(ft|feet|km|m)", words[0])):
        words = list(glued.groups())
    unit, trailing = None, list[str]()
    while len(words) > 1:
        word = words.pop()
        glued = None if word in _DATUMS else _GLUED.fullmatch(word)
        label, datum = glued.groups() if glued else (word, word)
        if unit is None and (glued or _PLAIN_UNITS.fullmatch(label)):
            unit = label
        elif word not in _DATUMS | {"below", "above", "sea", "level", "in"}:
            break
        trailing.insert(0, datum)
        if (role := role_of("".join(words))) in (*LEVELS, "kb"):
            return role, unit, " ".join(trailing)
    return None, unit, " ".join(trailing) if unit else ""


def _qualified(role: str | None, said: str) -> tuple[str | None, str | None, str | None]:
    """The role, sign and datum of a heading that has these further words."""
    words = set(words_of(said))
    if words & SPREADS and role not in ("sigma", "well", "horizon"):
        return "sigma" if role in LEVELS[:5] else None, None, None
    if role == "azimuth":
        north = next((_NORTHS[word] for word in _NORTHS if word in words), "")
        return f"{north}azimuth", None, None
    if role not in (*LEVELS[:5], None):
        return role, None, None
    at_sea = bool(words & (_SEA | {"sea", "tvdss"}))
    positive = sense_in(said)
    if words & _BELOW_SEA or (at_sea and "below" in words):
        positive = positive or "down"
    elif words & _ABOVE_SEA or (at_sea and "above" in words):
        positive = positive or "up"
    elif role == "z":
        positive = positive or ("down" if words & {"down", "depth"} else None)
    datum = None if at_sea else "rig" if words & _RIG else "ground" if words & _GROUND else None
    if role in ("depth", "tvd") and (at_sea or words & (_BELOW_SEA | _ABOVE_SEA)):
        role = "tvdss"
    elif role == "depth" and (datum == "rig" or words & {"md", "tvd"}):
        role = "tvd" if "tvd" in words else "md"
    return role, positive, datum
