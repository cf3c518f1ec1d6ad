"""Sonic and density logs from LAS files, through lasio."""

import io
import logging
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from basincvm.core.arrays import Array, number
from basincvm.core.errors import InputError, about, check_choice, listing, unknown, warn
from basincvm.core.files import PathLike, checksum, existing
from basincvm.core.log import Log
from basincvm.core.picks import name_key
from basincvm.core.units import factor, find_factor
from basincvm.core.well import Well
from basincvm.readers.text import check_size, read_text
from basincvm.readers.wells import by_name

# In order of preference.
_MNEMONICS = {
    "vp": "DTC DTCO DT DTP DT4P AC DELT DT24 DTLN DTLF DTL DTCOMP DTPM SONIC SON ACC DTE VP VELP",
    "vs": "DTS DTSM DT4S DTSH ACS DTSHEAR DTSD DTSW DT1 DT2 DT1R DT2R VS VELS",
    "rho": "RHOB RHOZ DEN ZDEN DENS RHO DENB ZDNC RHO8 DENSITY",
    "z": "Z_LOC Z ELEV",
}
# Where the median of a whole log must lie, and the units to suggest if it does not.
_MEDIANS = {"vp": (1300, 7500), "vs": (200, 4500), "rho": (1200, 3500)}
_USUAL_UNITS = {
    "vp": ["us/ft", "us/m", "m/s", "km/s"],
    "vs": ["us/ft", "us/m", "m/s", "km/s"],
    "rho": ["g/cm3", "kg/m3"],
}
_NULLS = [-999.25, -999.0, -9999.0, -9999.25, -99999.0, 999.25, 9999.25]


def read_sonic(
    path: PathLike,
    *,
    curves: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    well: str | None = None,
    kb: float | None = None,
    wells: Well | Sequence[Well] = (),
    despike: bool = True,
) -> Log:
    """Read Vp, and Vs and density where they were logged, from a LAS file.

    Parameters
    ----------
    curves
        Mnemonics to use for "vp", "vs", "rho" and "z" (elevation), where the usual ones do not
        serve. An empty name leaves that curve out.
    units
        Units by mnemonic, to correct the file's labels: ``{"DELT": "us/m"}``.
    well
        The name under which the well's tops are listed. Default: the file's UWI or WELL.
    kb
        Elevation in metres from which md is measured, for a vertical well. Without it, or an
        elevation curve, the log is placed by its well's tops when it is fitted.
    wells
        From `read_wells` or `read_survey`. The log is placed along the one of its name, or the only
        one given.
    despike
        Whether to set spikes to NaN; `Log.spikes` counts them.
    """
    file = existing(path)
    with about(file):
        las = _parse(file)
        labels = {curve.mnemonic.upper(): curve.unit for curve in las.curves}
        for mnemonic, unit in (units or {}).items():
            check_choice("curve in units", mnemonic.upper(), labels)
            labels[mnemonic.upper()] = unit
        for role in curves or {}:
            check_choice("key of curves", role, _MNEMONICS)
        md, depth_factor = _depths(las, labels)
        found, problems = {}, []
        for role in _MNEMONICS:
            try:
                found[role] = _curve(las, role, (curves or {}).get(role), labels, depth_factor)
            except InputError as error:
                problems.append(str(error))
        if problems:
            raise InputError("; also, ".join(problems))
        if kb is not None:
            found["z"] = number("kb", kb) - md
        order = np.argsort(md, kind="stable")
        ordered: dict[str, Any] = {k: None if v is None else v[order] for k, v in found.items()}
        log = Log(md[order], **ordered, well=well or _well_name(las, file))
        log.inputs = (checksum(file),)
        if known := by_name(wells):
            name = name_key(log.well) if well or len(known) > 1 else next(iter(known))
            check_choice("well", name, known)
            log = log.along(known[name])
    return log.despiked() if despike else log


class _Complaints(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.messages.append(record.getMessage())


@contextmanager
def _complaints() -> Iterator[list[str]]:
    """lasio logs a missing column and reads on."""
    handler, logger = _Complaints(), logging.getLogger("lasio")
    logger.addHandler(handler)
    try:
        yield handler.messages
    finally:
        logger.removeHandler(handler)


def _parse(file: Path) -> Any:
    import lasio

    check_size(file, 2**28)
    text = read_text(file)
    if not re.search(r"^\s*~(A|Log_Data)", text, re.MULTILINE | re.IGNORECASE):
        raise InputError("it has no ~A section of data; is it a LAS file?")
    with _complaints() as messages:
        try:
            las = lasio.read(io.StringIO(_unwrapped(text)), ignore_header_errors=True)
        except Exception as error:  # lasio raises many kinds
            cause = str(error).strip().splitlines()[-1:] or [type(error).__name__]
            raise InputError(f"not a readable LAS file ({cause[0][:200]})") from None
    unlisted = any(not curve.original_mnemonic for curve in las.curves)
    if len(las.curves) < 2 or unlisted or any("no data in ~A" in m for m in messages):
        raise InputError("the columns under ~A do not match the curves listed under ~C")
    return las


def _unwrapped(text: str) -> str:
    """lasio counts the columns of a wrapped file by its lines, if they are all equally long."""
    import lasio

    wrap = re.compile(r"^(\s*WRAP\s*\.\s*)YES", re.MULTILINE | re.IGNORECASE)
    data = re.search(r"^[ \t]*~A.*\n", text, re.MULTILINE | re.IGNORECASE)
    if data is None or not wrap.search(header := text[: data.end()]):
        return text
    count = len(lasio.read(io.StringIO(header), ignore_data=True, ignore_header_errors=True).curves)
    words = re.sub(r"(?m)^\s*#.*|\x1a", "", text[data.end() :]).split()
    if len(words) % count:
        return text  # values run together, which lasio can part; or it will complain
    rows = (" ".join(words[start : start + count]) for start in range(0, len(words), count))
    return wrap.sub(r"\1NO", header) + "\n".join(rows)


def _numbers(las: Any, curve: Any) -> Array:
    try:
        values = np.array(curve.data, dtype=float)
    except ValueError as error:
        raise InputError(f"curve {curve.mnemonic} holds text ({error})") from None
    null = las.well["NULL"].value if "NULL" in las.well else None
    nulls = [*_NULLS, float(null)] if isinstance(null, int | float | np.number) else _NULLS
    values[np.isin(values, nulls) | ~(np.abs(values) < 1e29)] = np.nan
    return values


def _depths(las: Any, labels: dict[str, str]) -> tuple[Array, float]:
    index = las.curves[0]
    start = las.well["STRT"].unit if "STRT" in las.well else ""
    label = labels[index.mnemonic.upper()] or start
    scale = find_factor("length", label)
    conflict = label == index.unit and find_factor("length", start) not in (None, scale)
    if scale is None or conflict:
        raise InputError(
            f"the depth {index.mnemonic} is labelled {index.unit!r} and STRT {start!r}; "
            f"give its unit as in units={{{index.mnemonic!r}: 'm'}}"
        )
    md = np.array(index.data, dtype=float) if index.data.dtype.kind in "fi" else np.array([np.nan])
    steps = np.diff(md)
    if not np.isfinite(md).all() or len(md) < 2 or not ((steps >= 0).all() or (steps <= 0).all()):
        raise InputError(f"{index.mnemonic} must be two or more depths that run one way")
    stop: Any = las.well["STOP"].value if "STOP" in las.well else None
    stated = isinstance(stop, int | float | np.number) and stop not in _NULLS
    if stated and abs(stop - np.clip(stop, md.min(), md.max())) > 0.05 * np.ptp(md) + 1:
        warn(f"a LAS file ends at {md[-1]:g}, but its STOP is {stop:g}; is it cut short?")
    return md * scale, scale


def _curve(
    las: Any, role: str, given: str | None, labels: dict[str, str], depth_factor: float
) -> Array | None:
    if given == "" and role != "vp":
        return None
    by_name = {curve.mnemonic.upper(): curve for curve in las.curves[1:]}
    if given is not None and given.upper() not in by_name:
        raise InputError(unknown("curve", given, by_name))
    usual = _MNEMONICS[role].split()
    names = [given.upper()] if given else [n for u in usual for n in by_name if _stem(n) == u]
    for name in names:
        values = _numbers(las, by_name[name])
        if role == "z" and np.isfinite(values).any():
            return values * (find_factor("length", labels[name]) or depth_factor)
        if (values > 0).any():
            return _in_si(role, name, values, labels[name])
    if names and (role == "vp" or given):
        raise InputError(f"curve {names[0]} has no valid sample")
    if role == "vp":
        raise InputError(
            f"no sonic curve among {listing(by_name, 30)}; name it with curves={{'vp': ...}}"
        )
    return None


def _stem(mnemonic: str) -> str:
    """lasio numbers repeated curves as DT:1, and edited ones are often called DT_ED."""
    return re.sub(r":\d+$|_(ED|EDIT|COR|CORR|FINAL|MERGED|\d)$", "", mnemonic)


def _in_si(role: str, name: str, values: Array, label: str) -> Array:
    def converted(unit: str) -> Array | None:
        if role != "rho" and find_factor("slowness", unit):
            # Zero is kept as a spike, so that it is counted.
            return 1 / (np.where(values == 0, -1, values) * factor("slowness", unit))
        scale = find_factor("density" if role == "rho" else "velocity", unit)
        return None if scale is None else values * scale

    def median(unit: str) -> float:
        result = converted(unit)
        return np.nan if result is None else float(np.median(result[values > 0]))

    low, high = _MEDIANS[role]
    result = converted(label)
    if result is not None and low <= median(label) <= high:
        return result
    si = "kg/m3" if role == "rho" else "m/s"
    fits = [unit for unit in _USUAL_UNITS[role] if low <= median(unit) <= high]
    effect = "no known unit" if result is None else f"a median {role} of {median(label):.0f} {si}"
    remedies = [f"units={{{name!r}: {unit!r}}} gives {median(unit):.0f} {si}" for unit in fits]
    if role != "vp":
        remedies.append(f"curves={{{role!r}: ''}} leaves it out")
    raise InputError(
        f"curve {name} is labelled {label!r}, which means {effect} "
        f"({'; '.join(remedies) or 'no usual unit fits'})"
    )


def _well_name(las: Any, file: Path) -> str:
    for key in ("UWI", "WELL"):
        name = str(las.well[key].value).strip() if key in las.well else ""
        if name and not name.startswith("-999") and name.upper() not in ("UNKNOWN", "NONE"):
            return name
    return file.stem
