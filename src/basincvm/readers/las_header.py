"""What the header of a LAS file says about its well."""

import io
import logging
import math
import re
import string
from pathlib import Path
from typing import TYPE_CHECKING

from basincvm.core.errors import InputError
from basincvm.core.units import find_factor
from basincvm.readers import nulls
from basincvm.readers.las_data import sections
from basincvm.readers.tables.numerals import degrees

if TYPE_CHECKING:
    import lasio

NULLS = [*nulls.NUMBERS, -999.0, 999.25, 9999.25]

_QUIET = logging.NullHandler()
_NO_NAME = ("UNKNOWN", "NONE")
_GROUND = "GL EGL GLE ELGL GLEV GRD"
_FLOOR = "EDF DF DFE ERT"
_BUSHING = "EKB KB KBE ELKB RKB"


def parsed(header: str) -> "lasio.LASFile":
    """By lasio, with the names as they are written: it would make the number 1.1 of well 1.10."""
    import lasio

    # With no handler at all, Python would print lasio's remarks.
    logging.getLogger("lasio").addHandler(_QUIET)
    try:
        las = lasio.read(io.StringIO(header), ignore_header_errors=True, ignore_data=True)
    except Exception as error:  # lasio raises many kinds
        cause = str(error).strip().splitlines()[-1:] or [type(error).__name__]
        raise InputError(f"not a readable LAS file ({cause[0][:200]})") from None
    for item in [*las.well, *las.params]:
        key = item.original_mnemonic.upper()
        if key in ("WELL", "UWI", "API") and not isinstance(item.value, str):
            line = re.search(rf"(?mi)^[ \t]*{key}[ \t]*\.\S*(.*)", header)
            words = re.split(r"[\s:]+", line[1]) if line else []
            item.value = next((w for w in words if _is_written(item.value, w)), str(item.value))
    return las


def _is_written(value: float, word: str) -> bool:
    try:
        return float(word.replace(",", ".")) == float(value)
    except ValueError:
        return False


class Header:
    """Lengths are in metres, and NaN where they are not stated."""

    def __init__(self, las: "lasio.LASFile", unit: str | None = None) -> None:
        """`unit` serves for elevations that have no label, ahead of that of the depths."""
        self._items = [*las.well, *las.params]
        self._nulls = [*NULLS, *(item.value for item in self._find("NULL"))]
        depths = [*las.curves[:1], *self._find("STRT")]
        self._unit = unit or next((item.unit for item in depths if item.unit), "")
        self.unlabelled = False  # whether an elevation took the unit of the depths
        self._unit_is_given = unit is not None

    @property
    def names(self) -> list[str]:
        names = (str(item.value).strip() for item in self._find("UWI API WELL"))
        return [n for n in names if not n.startswith("-999") and n.upper() not in _NO_NAME]

    @property
    def ground(self) -> float:
        return self._elevation(_GROUND)

    @property
    def kb(self) -> float:
        """The elevation from which the depths count, which need not be a kelly bushing."""
        stated = self._find("LMF DREF LGMEA")
        reference = str(stated[0].value).upper().replace(".", "") if stated else ""
        if reference.startswith(("GL", "GD", "GR")):
            return self._elevation(f"EREF {_GROUND}")
        floor_first = reference.startswith(("DF", "RT", "DRILL", "ROT"))
        order = f"EREF {_FLOOR} {_BUSHING}" if floor_first else f"EREF {_BUSHING} {_FLOOR}"
        found = self._elevation(order)
        if math.isnan(found):
            return self._elevation("EPD EPDAT") + self._elevation("APD APDAT")
        return found

    def position(self, in_degrees: bool) -> tuple[float, float]:
        keys = ("LONG LON", "LATI LAT") if in_degrees else ("X XCOORD XWELL", "Y YCOORD YWELL")
        read = degrees if in_degrees else self._number
        x, y = (next((read(item.value) for item in self._find(k)), math.nan) for k in keys)
        is_null = math.isnan(x + y) or x == y == 0 or x in self._nulls
        return (math.nan, math.nan) if is_null else (x, y)

    def _find(self, mnemonics: str) -> list["lasio.HeaderItem"]:
        """The items that have a value, in the order of `mnemonics`."""
        return [
            item
            for mnemonic in mnemonics.split()
            for item in self._items
            if item.original_mnemonic.upper() == mnemonic and str(item.value).strip()
        ]

    def _number(self, value: str | float) -> float:
        try:
            return math.nan if float(value) in self._nulls else float(value)
        except ValueError:
            return math.nan

    def _elevation(self, mnemonics: str) -> float:
        """Writers fill unused items with 0, so a later one that is not 0 outranks it."""
        found = []
        for item in self._find(mnemonics):
            stated = str(item.value).strip()
            text = stated.rstrip(string.ascii_letters)
            label = stated.removeprefix(text) or item.unit  # as in "KB. 1270 FT"
            scale = find_factor("length", label or self._unit)
            if scale is not None and math.isfinite(value := self._number(text)):
                found.append((value * scale, bool(label)))
        value, labelled = min(found, key=lambda own: own[0] == 0, default=(math.nan, True))
        self.unlabelled |= not (labelled or self._unit_is_given or value == 0)
        return value


def read_header(file: Path, unit: str | None) -> Header:
    return Header(parsed(sections(file).header), unit)
