"""What the titles and comments of a file state: units, signs, nulls, north and the CRS."""

import re
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

from pyproj import CRS

from basincvm.core.crs import parse_crs
from basincvm.core.errors import InputError
from basincvm.core.units import find_factor

_UNIT = (
    r"(thousands of feet|us survey f[eo]+t|(?:kilo|centi)?met(?:er|re)s?|feet|foot|k?ft(?:us)?"
    r"|km|cm|m|ms(?:ec)?|(?:milli)?seconds|sec|s)(?![\w/^-])"
)
_DEPTH = r"depths?|md|tvd(?:ss)?|tops|picks|thickness(?:es)?"
_HEIGHT = r"elevations?|heights?|altitudes?|kb"
_EITHER = r"z|vertical|levels?|values?|contours?"
_TIME = r"times?|twt|owt"
# "Depth unit: ft", "Unit in depth: m", "All depths are in feet", "Z (ft)", "DEPTH .. IN m-UNITS"
_LINKS = r"(?:\W+(?:units?|uom|measure|values?|are|is|all|given|reported|expressed|measured|and|"
_LINKS += rf"below|above|mean|sea|level|subsea|{_DEPTH}|{_HEIGHT}))*\W+(?:in\W+)?"
_OF_HORIZON = r"(?: to(?: [a-z]+){1,4}?(?= in | ?[(\[]))?"  # "Depth to the basement (ft)"
_PLAN = r"\b(x|y|xy|east\w*|north\w*|coordinates?|horizontal|map|projection|crs|linear|grid)\b"
_NUMBER = r"([-+]?\d+\.?\d*(?:e[-+]?\d+)?)(?![\w.])"
_NULL = r"\b(?:null|no ?data|missing|undefined|dummy|fill ?value)s?(?: (?:data|values?|code))*"
_DOWN = r"positive\W*down|down\w*\W+(is\W+)?positive|below (mean )?sea.level (are|is) positive"
_UP = r"positive\W*up|up(wards?)?\W+(is\W+)?positive|below (mean )?sea.level (are|is) negative"
_UP += r"|negative\W*down|negative (values )?(are |is )?(below|subsea)"
_NORTH = (
    r"(?:north|azimuths?|azim?)\W*(?:ref\w*|type)(?:\W+(?:to|is))?\W+(true|grid|magnetic)\b"
    r"|^\W*(?:north|azimuths?) *[:=] *(true|grid|magnetic)\b"
    r"|(?:azimuths?|directions?|bearings?|referenced?)\b[a-z ]*\b(?:to|from) (true|grid|magnetic) n"
)


class Statements(NamedTuple):
    """Each is None unless the file states it, and in one way only."""

    depth: str | None = None  # the units of depths, elevations and times
    height: str | None = None
    time: str | None = None
    positive: str | None = None
    north: str | None = None  # "true", "grid" or "magnetic"
    crs: CRS | None = None
    nulls: tuple[float, ...] = ()
    below_ground: bool = False
    mentions_feet: bool = False

    def length(self, is_height: bool) -> str | None:
        return (self.height or self.depth) if is_height else (self.depth or self.height)


def stated_in(text: str) -> Statements:
    """
    >>> stated_in("# All depths are in feet, positive down\\n# Null value: -1")[:4]
    ('feet', None, None, 'down')
    """
    lines = [line[:300] for line in text.casefold().replace("_", " ").split("\n")[:500]]
    whole = "\n".join(lines)
    either = _units(lines, _EITHER)
    if not re.search(_PLAN, whole):  # else a bare "Units" may be those of the map
        either += re.findall(rf"(?m)^\W*(?:all )?units?(?:\W+(?:are|in))*\W+{_UNIT}", whole)
    norths = {"".join(found) for line in lines for found in re.findall(_NORTH, line)}
    nulls = re.findall(rf"{_NULL}[ \t]*(?:[:=]|is|are|as)?[ \t]*{_NUMBER}(?![ \t]*[a-z%])", whole)
    return Statements(
        depth=_one(_units(lines, _DEPTH), "length") or _one(either, "length"),
        height=_one(_units(lines, _HEIGHT), "length") or _one(either, "length"),
        time=_one(_units(lines, _TIME), "time"),
        positive=sense_in(whole),
        north=norths.pop() if len(norths) == 1 else None,
        crs=_crs(whole),
        # "Missing values: 12" is a count.
        nulls=tuple(null for null in map(float, nulls) if null < 0 or null >= 999),
        below_ground=bool(re.search(r"depths? below (the )?(earth'?s? )?(surface|ground)", whole)),
        mentions_feet=bool(re.search(r"(\d *|\(|\bin )(us)?(ft|feet)\b", whole)),
    )


def sense_in(text: str) -> str | None:
    """ "up" or "down", if these words say which way is positive."""
    words = text.casefold().replace("_", " ")
    found = [name for name, own in [("down", _DOWN), ("up", _UP)] if re.search(own, words)]
    return found[0] if len(found) == 1 else None


def _units(lines: list[str], subjects: str) -> list[str]:
    pattern = re.compile(rf"\b(?:{subjects})\b{_OF_HORIZON}{_LINKS}{_UNIT}")
    return [unit for line in lines for unit in pattern.findall(line)]


def _one(labels: Iterable[str], quantity: str) -> str | None:
    found = {scale: label for label in labels if (scale := find_factor(quantity, label))}
    return next(iter(found.values())) if len(found) == 1 else None


def _crs(text: str) -> CRS | None:
    """A full description names the projection, and also its datum, ellipsoid and so on."""
    systems = []
    for code in set(re.findall(r"epsg(?: code)?[ \t:,=#]*(\d{4,5})\b", text)):
        with suppress(InputError):
            systems.append(parse_crs(f"EPSG:{code}"))
    projected = [crs for crs in systems if crs and crs.is_projected]
    found = projected or [crs for crs in systems if crs and crs.is_geographic]
    return found[0] if len(found) == 1 else None
