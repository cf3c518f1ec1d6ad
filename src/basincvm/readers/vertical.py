"""The unit and sign of a map's values, by the same rules for grids, contours and tables."""

import re

import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array
from basincvm.core.errors import InputError
from basincvm.core.units import factor, find_factor
from basincvm.readers.reading import Reading

ASK_SIGN = (
    "could be elevations or depths. Give positive='up' for elevation or thickness, or "
    "positive='down' for depth below sea level"
)
MEANINGS = {"up": "elevation", "down": "depth below sea level"}

_UNIT_IN_NAME = re.compile(r"(?i)(?<!\d)[_ -](ft|feet|km)\.\w+$")  # but "dem_1_km" is a spacing
_DEEP = re.compile(r"(?<![a-z])(moho|conrad(?![a-z])|slab(?![a-z])|crustal|lithosph)")


def length_unit(
    given: str | None, stated: str | None, crs: CRS | None, reading: Reading
) -> tuple[str, str]:
    """The unit of the values, and the evidence for it."""
    if given is not None:
        if stated and find_factor("length", stated) not in (None, factor("length", given)):
            reading.note(f"it states {stated}, and is read in {given}, as asked")
        return given, "unit="
    if stated and find_factor("length", stated) is None:
        raise InputError(
            f"the values are in {stated!r}, which is no length; give unit=, or read a map of "
            "another quantity with read_map"
        )
    if stated:
        return stated, "the file states the unit"
    axes = crs.axis_info if crs else []
    if len(axes) == 3 and find_factor("length", axes[2].unit_name) and crs and crs.is_compound:
        return axes[2].unit_name, "the vertical CRS states the unit"
    if crs and crs.is_projected and axes[0].unit_conversion_factor < 0.5:
        reading.warn(
            "the map is in feet, but the levels state no unit and are taken to be metres. "
            f"Give unit={axes[0].unit_name!r} if they are in feet too, or unit='m'"
        )
    elif named := _UNIT_IN_NAME.search(reading.name):
        reading.warn(
            f"the file's name speaks of {named[1]}, but the levels state no unit and are taken to "
            f"be metres. Give unit={named[1]!r}, or unit='m'"
        )
    return "m", "metres by default"


def check_not_km(names: str, values: Array, reading: Reading, is_regional: bool = False) -> None:
    """For levels that state no unit. Those of the deep crust and mantle are mostly given in km."""
    if is_regional or _DEEP.search(names.casefold()):
        largest = np.fmax.reduce(np.abs(values), axis=None)
        if largest < 800:
            reading.warn(
                f"the levels state no unit and are taken to be metres, but reach only {largest:g}. "
                "Give unit='km' if they are in km, or unit='m'"
            )
