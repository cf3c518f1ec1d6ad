"""H/V curves from Geopsy's .hv files, from hvsrpy, and from plain tables."""

import re
from pathlib import Path

import numpy as np

from basincvm.calibrate.hv._ellipticity import Band
from basincvm.calibrate.hv._sites import Site
from basincvm.core.arrays import Array
from basincvm.core.crs import CRSLike
from basincvm.core.errors import InputError, about, listing
from basincvm.readers.tables.sources import TableSource, open_plain, source_name
from basincvm.readers.tables.table import Table

_HEADINGS = {
    "frequency": "f|freq(uency)?(hz)?|fhz|hz",
    "period": "t|periods?",
    "ratio": "(mean|median|average)?(hv(sr|ratio)?|ratio|amplitude)?(mean|median|average|curve)?",
    "low": "(hv)?(min|low(er)?)|1stdbelow(mean|median)curve",
    "high": "(hv)?(max|high|upper)|1stdabove(mean|median)curve",
    "spread": "meancurvestd",
}
_MEANINGS = {"frequency": "frequency in Hz", "period": "period in s", "ratio": "H/V"}
_MEANINGS |= dict.fromkeys(["low", "high", "spread"], "the spread of the windows")
_WINDOWS = 20  # if the file does not say


def read_curve(
    source: TableSource,
    x: float | None = None,
    y: float | None = None,
    crs: CRSLike | None = None,
    *,
    name: str | None = None,
    period_range: Band = None,
) -> Site:
    """Read a curve, and pick it as `Site.from_curve` does.

    The source is a Geopsy .hv file, hvsrpy's CSV, or a table of frequency in Hz (or period in s)
    and H/V, with optional min and max at one standard deviation. Without headings the columns are
    in that order. If it gives a spread, rows that hold NaN are skipped, as Geopsy's last may be.
    x and y default to Geopsy's Position, and `name` to the file's.
    """
    with about(source_name(source)):
        table = open_plain(source, ["frequency", "period", "hv", "h/v", "hvsr"])
        columns = _columns(table)
        may_lack = len(columns) > 2 or "GEOPSY" in table.preamble
        found = {role: table.numbers(own, may_lack) for role, own in columns.items()}
        for role, column in columns.items():
            table.take(column, _MEANINGS[role])
        spread = found.pop("spread", None)
        kept = ~np.any([np.strings.lower(table.texts(own)) == "nan" for own in columns.values()], 0)
        if not kept.any():
            raise InputError("every row holds NaN")
        if not kept.all():
            table.note(f"skipped {np.sum(~kept)} row(s) that hold NaN: {table.where(~kept)}")
        if (wrong := kept & ~np.all([own > 0 for own in found.values()], axis=0)).any():
            raise InputError(f"{table.where(wrong)}: a value is blank, zero or negative")
        found, lines = {role: own[kept] for role, own in found.items()}, np.flatnonzero(kept)
        error: float | Array = 0.05
        if spread is not None and (spread[kept] > 0).all():
            is_normal = table.headings[columns["spread"]].remark == "normal"
            windows = len(table.matching(r".*hvsrcurve\d+")) or _WINDOWS
            error = spread[kept] / (found["ratio"] if is_normal else 1) / np.sqrt(windows)
        if "low" in found and "high" in found:
            if (wrong := (found["low"] > found["ratio"]) | (found["high"] < found["ratio"])).any():
                raise InputError(f"{table.where(lines[wrong])}: H/V is not between its min and max")
            stated = re.search(r"Number of windows\s*=\s*([1-9]\d*)", table.preamble)
            windows = int(stated[1]) if stated else _WINDOWS
            error = np.log(found["high"] / found["low"]) / 2 / np.sqrt(windows)
        place = re.search(r"#\s*Position\s+([-+.\deE]+)\s+([-+.\deE]+)", table.preamble)
        if x is None and y is None:
            x, y = map(float, place.groups()) if place else (0.0, 0.0)
            x, y = (x, y) if x or y else (np.nan, np.nan)  # Geopsy's 0 0 0 means not known
        if x is None or y is None:
            raise InputError("give both x and y")
        periods = 1 / found["frequency"] if "frequency" in found else found["period"]
        table.reading.span("period", periods, "s")
        table.reading.span("H/V", found["ratio"])
        name = Path(table.name).stem if name is None else name
        return Site.from_curve(
            x, y, periods, found["ratio"], error, period_range=period_range, name=name, crs=crs
        )


def _columns(table: Table) -> dict[str, int]:
    if not table.has_header:
        if len(table.headings) not in (2, 4):
            raise InputError("without headings it needs frequency and H/V, or those, min and max")
        return dict(
            zip(["frequency", "ratio", "low", "high"], range(len(table.headings)), strict=False)
        )
    found: dict[str, int] = {}
    for role, pattern in _HEADINGS.items():
        for column in table.matching(pattern):
            if found.setdefault(role, column) != column:
                raise InputError(f"two columns could be the {role}; keep one")
            heading, wanted = table.headings[column], {"frequency": "hz", "period": "s"}.get(role)
            if wanted and (heading.unit or heading.remark).casefold() not in ("", wanted):
                raise InputError(f"column {heading.text!r} must be in Hz, or a period in s")
    if "ratio" not in found or not {"frequency", "period"} & set(found):
        named = listing(heading.text for heading in table.headings)
        raise InputError(f"it needs columns of frequency (or period) and H/V, not {named}")
    return found
