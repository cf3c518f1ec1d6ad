"""The depths of a LAS file: measured along the hole, or vertical."""

import re
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.errors import InputError, warn
from basincvm.core.units import factor, find_factor
from basincvm.core.well import Well
from basincvm.readers.las_header import NULLS
from basincvm.readers.reading import Reading
from basincvm.readers.tables.headings import parse_heading

if TYPE_CHECKING:
    import lasio


class Index(NamedTuple):
    md: Array
    unit: str
    z: Array | None = None  # if the index gives it
    remarks: tuple[str, ...] = ()


def index_of(
    las: "lasio.LASFile",
    labels: dict[str, str],
    values_of: Callable[[str], Array],
    kb: float,
    well: Well | None,
    reading: Reading,
) -> Index:
    """`kb` is NaN if it is not known."""
    name = next(iter(labels))
    unit, written = _unit(las, labels[name]), values_of(name)
    steps = np.diff(written)
    is_whole = np.isfinite(written).all() and len(written) > 1
    if not is_whole or not ((steps >= 0).all() or (steps <= 0).all()):
        raise InputError(f"{name} must be two or more depths that run one way")
    _check_stop(las, written)
    depth, role = written * factor("length", unit), _role(las.curves[0])
    if role == "md":
        reading.take(name, f"md in {unit}", "the index")
        return Index(depth, unit)
    remarks: tuple[str, ...] = ()
    is_up = role == "z" or (role == "tvdss" and np.median(depth) < 0)
    meaning = (
        "elevation"
        if is_up
        else f"vertical depth below {'the KB' if role == 'tvd' else 'sea level'}"
    )
    reading.take(name, f"{meaning} in {unit}", "the index, by its mnemonic or description")
    kb = kb if well is None else well.kb
    z = depth if is_up else -depth if role == "tvdss" else kb - depth
    for other in list(labels)[1:]:
        if (
            parse_heading(other).role in ("md", "depth")
            and np.isfinite(md := values_of(other)).all()
        ):
            label = labels[other] if find_factor("length", labels[other]) else unit
            reading.take(other, f"md in {label}", "its mnemonic")
            return Index(md * factor("length", label), unit, None if np.isnan(z).all() else z)
    if well is not None and well.inclination.any():
        if np.isnan(md := well._md_at(z)).any():
            raise InputError(f"well {well.name!r} never reaches the last {name} of the log")
        return Index(md, unit, z)
    if well is None:
        remarks = (f"log(s) are indexed by {name}, and their wells are taken to be vertical",)
    if role == "tvd":
        return Index(depth, unit, None, remarks)
    if np.isnan(kb):
        raise InputError(f"its index {name} counts from sea level, so md needs kb= or wells=")
    return Index(kb - z, unit, z, remarks)


def _role(curve: "lasio.CurveItem") -> str:
    role = parse_heading(curve.original_mnemonic).role
    if role in ("tvd", "tvdss", "z"):
        return role
    text = curve.descr.casefold()
    if role == "md" or re.search(r"measured|\bmd\b", text):
        return "md"
    if re.search(r"tvd ?ss|sub-?sea|below (mean )?sea", text):
        return "tvdss"
    return "tvd" if re.search(r"\btvd\b|true vertical", text) else "md"


def _unit(las: "lasio.LASFile", label: str) -> str:
    index = las.curves[0]
    start = las.well["STRT"].unit if "STRT" in las.well else ""
    scale = find_factor("length", label or start)
    if label == index.unit and find_factor("length", start) not in (None, scale):
        scale = None
    if scale is not None:
        return label or start
    if find_factor("time", label or start):
        raise InputError(
            f"its index {index.mnemonic} is a time, but a log is needed in depth. Only if it is "
            f"mislabelled, give its unit with units={{{index.mnemonic!r}: ...}}"
        )
    raise InputError(
        f"the depth {index.mnemonic} is labelled {index.unit!r} and STRT {start!r}; give its "
        f"unit, which may be 'm', 'ft', 'cm' or '0.1in', with units={{{index.mnemonic!r}: ...}}"
    )


def _check_stop(las: "lasio.LASFile", depths: Array) -> None:
    stop = las.well["STOP"].value if "STOP" in las.well else None
    if not isinstance(stop, int | float | np.number) or stop in NULLS:
        return
    if abs(stop - np.clip(stop, depths.min(), depths.max())) > 0.05 * np.ptp(depths) + 1:
        warn(f"a LAS file ends at {depths[-1]:g}, but its STOP is {stop:g}; is it cut short?")
