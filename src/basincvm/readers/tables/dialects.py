"""Telling the text formats whose headers are not a row of column names."""

import re

from basincvm.readers.tables import declared, interpretation, layered
from basincvm.readers.tables.cells import Content

# How each starts, and what reads it.
_DIALECTS = {
    r"(?m)^BEGIN HEADER": interpretation.petrel,
    r"(?m)^# 1: .*\n# 2: ": interpretation.opendtect,
    r'\A\s*#? *"(X"\s+"Y|Inline"\s+"Crossline)"\s.*\n# - - -': interpretation.opendtect,
    r"(?m)^@File_Version": interpretation.openworks,
    r"\A\s*PROFILE ": interpretation.iesx,
    r"\A\s*INLINE(-|\s*:)\s": interpretation.charisma,
    r"\A((Discrete|Float|Int|String)\s+\S+\s*\n)+[ \t]*[-\d]": interpretation.rms_points,
    r"(?mi)^@[^\n,]*,\s*(DATA|VERT|FALT|CNTR|DWEL)\s*,": interpretation.zmap_points,
    r"(?mi)^GOCAD\s+VSet": interpretation.gocad_points,
    r"(?mi)^#\s*Field:\s*(\d+\s+\S|x\s+\d+\s+\d)": declared.earthvision,
    r"(?mi)^\"?#\s*dataset:\s*GeoCSV": declared.geocsv,
    r"\A[^\n]*\n[ \t]*[1-9]\d?([ \t][^\n]*)?\n[ \t]*[^\W\d]": declared.gslib,
    r"\A\s*MODEL(\.01)?\s*\n": layered.model96,
    r"(?mi)\d[ \t]*\n(mantle|outer[- ]core|inner[- ]core)[ \t]*$": layered.taup,
    r"\A(#.*\n)*[ \t]*[1-9]\d{0,2}[ \t]*\n[ \t]*[\d.]+[ \t]": layered.geopsy,
    r"\A[ \t]*1\.0+[ \t]*\n.*\n.*\d[ \t]*\n[ \t]*\d+[ \t]*\n": interpretation.rms_well,
}


def recognise(text: str, suffix: str) -> Content | None:
    """None for a plain table."""
    if suffix.lower() in (".nd", "._nd", ".tvel") and (found := layered.taup(text, suffix.lower())):
        return found
    start = text[:20_000]
    for pattern, read in _DIALECTS.items():
        if re.search(pattern, start) and (found := read(text)):
            return found
    return declared.hvsrpy(text)
