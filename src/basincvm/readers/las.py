"""Sonic and density logs from LAS files, through lasio."""

import logging
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from basincvm.core.arrays import Array, number
from basincvm.core.errors import InputError, about, check_choice, listing, unknown, warn
from basincvm.core.files import PathLike, checksum, existing
from basincvm.core.log import Log
from basincvm.core.picks import name_key
from basincvm.core.units import find_factor
from basincvm.core.well import Well
from basincvm.readers.las_header import NULLS, Header, las_text, parsed
from basincvm.readers.las_units import WrongLabel, in_si, is_possible, meaning
from basincvm.readers.wells import WellFinder, by_name

# In order of preference.
_MNEMONICS = {
    "vp": "DTC DTCO DT DTP DT4P AC DELT DT24 DTLN DTLF DTL DTCOMP DTPM SONIC SON ACC DTE VP VELP",
    "vs": "DTS DTSM DT4S DTSH ACS DTSHEAR DTSD DTSW DT1 DT2 DT1R DT2R VS VELS",
    "rho": "RHOB RHOZ DEN ZDEN DENS RHO DENB ZDNC RHO8 DENSITY",
    "z": "Z_LOC Z ELEV",
}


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
    options = Options(curves or {}, units or {}, {}, despike, well, kb)
    return read_one(existing(path), options, wells)


@dataclass(frozen=True)
class Options:
    """Those of `read_sonic` and `read_logs`."""

    curves: Mapping[str, str]
    units: Mapping[str, str]
    relabel: Mapping[str, str]
    despike: bool
    well: str | None = None
    kb: float | None = None

    def __post_init__(self) -> None:
        for role in self.curves:
            check_choice("key of curves", role, _MNEMONICS)
        for label in self.relabel.values():
            if meaning(label) == label.casefold():
                raise InputError(f"relabel: {label!r} is no unit of slowness, velocity or density")


class NoSonic(InputError):
    """The file has no sonic curve, or one without a sample."""


def read_one(file: Path, options: Options, wells: Well | Sequence[Well]) -> Log:
    with about(file):
        reading, finder = Reading(file, options), WellFinder(wells)
        log = reading.log()
        log.notes = tuple(warn(f"{file.name}: 1 {remark}") for remark in reading.remarks)
        log.notes += tuple(f"{file.name}: 1 {remark}" for remark in reading.corrected)
        if not finder.wells:
            return log
        well, is_exact = finder.find(reading.header.names, file, options.well)
        if well is None:
            raise InputError(unknown("well", name_key(log.well), by_name(wells)))
        if not is_exact:
            log.notes += (warn(f"{file.name}: {log.well!r} is taken to be well {well.name!r}"),)
        return log.along(well)


class Reading:
    """One file. Among many, it need not have each curve that the options name."""

    def __init__(self, file: Path, options: Options, is_one_of_many: bool = False) -> None:
        self.file, self.options, self.is_one_of_many = file, options, is_one_of_many
        self.las = _parse(file)
        self.header = Header(self.las)
        self.labels = {curve.mnemonic.upper(): curve.unit for curve in self.las.curves}
        self._curves = {curve.mnemonic.upper(): curve for curve in self.las.curves[1:]}
        self.remarks: list[str] = []  # each reads on from a count
        self.corrected: list[str] = []  # likewise; these were asked for, so they do not warn
        self._as_asked: set[str] = set()
        for mnemonic, unit in options.units.items():
            name = mnemonic.upper()
            if is_one_of_many and name not in self.labels:
                continue
            check_choice("curve in units", name, self.labels)
            self.labels[name] = unit
            self._as_asked.add(name)

    def log(self) -> Log:
        if self.is_one_of_many and not self._candidates("vp"):
            raise NoSonic  # whatever else is wrong with it
        md, depth_factor = _depths(self.las, self.labels)
        found, errors = {}, []
        for role in _MNEMONICS:
            try:
                found[role] = self._curve(role, depth_factor)
            except InputError as error:
                errors.append(error)
        if errors and isinstance(errors[0], NoSonic) and self.is_one_of_many:
            raise errors[0]
        if errors:
            raise _as_one(errors)
        if self.options.kb is not None:
            found["z"] = number("kb", self.options.kb) - md
        order = np.argsort(md, kind="stable")
        ordered: dict[str, Any] = {k: None if v is None else v[order] for k, v in found.items()}
        log = Log(md[order], **ordered, well=self.options.well or _well_name(self.las, self.file))
        log.inputs, log._kb = (checksum(self.file),), self.header.kb
        return log.despiked() if self.options.despike else log

    def _candidates(self, role: str) -> list[str]:
        given = self.options.curves.get(role, "").upper()
        usual = [n for own in _MNEMONICS[role].split() for n in self._curves if _stem(n) == own]
        return [given] if given in self._curves else usual

    def _curve(self, role: str, depth_factor: float) -> Array | None:
        given = self.options.curves.get(role)
        if given == "" and role != "vp":
            return None
        curves, names = self._curves, self._candidates(role)
        if given is not None and given.upper() not in curves and not self.is_one_of_many:
            raise InputError(unknown("curve", given, curves))
        for name in names:
            values = _numbers(self.las, curves[name])
            if role == "z" and np.isfinite(values).any():
                return values * (find_factor("length", self.labels[name]) or depth_factor)
            if (values > 0).any():
                return in_si(role, name, values, self._label(role, name, values))
        if names and role == "vp":
            raise NoSonic(f"curve {names[0]} has no valid sample")
        if given and not self.is_one_of_many:
            raise InputError(f"curve {names[0]} has no valid sample")
        if role == "vp":
            raise NoSonic(
                f"no sonic curve among {listing(curves, 30)}; name it with curves={{'vp': ...}}"
            )
        return None

    def _label(self, role: str, name: str, values: Array) -> str:
        """The curve's unit, corrected by any rule of `relabel` if it is impossible."""
        label = self.labels[name]
        rules = {meaning(wrong): right for wrong, right in self.options.relabel.items()}
        right = rules.get(meaning(label))
        if name in self._as_asked:
            own = self._curves[name].unit
            if self.is_one_of_many and meaning(own) != meaning(label):
                self.corrected.append(f"log(s) have {name} labelled {own!r}, and read as {label}")
            return label
        if right is None or not is_possible(role, values, right):
            return label
        if is_possible(role, values, label):
            self.remarks.append(
                f"log(s) keep the label {label!r} of {name}, though {right} is possible too"
            )
            return label
        self.corrected.append(f"log(s) have {name} labelled {label!r}, and read as {right}")
        return right


def _as_one(errors: list[InputError]) -> InputError:
    text = "; also, ".join(map(str, errors))
    labels = [error.in_general for error in errors if isinstance(error, WrongLabel)]
    if len(labels) < len(errors):
        return InputError(text)
    joined = WrongLabel(text)
    joined.in_general = "; also, ".join(labels)
    return joined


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
    text, start = las_text(file)
    with _complaints() as messages:
        las = parsed(_unwrapped(text[:start], text[start:]))
    unlisted = any(not curve.original_mnemonic for curve in las.curves)
    if len(las.curves) < 2 or unlisted or any("no data in ~A" in m for m in messages):
        raise InputError("the columns under ~A do not match the curves listed under ~C")
    return las


def _unwrapped(header: str, data: str) -> str:
    """lasio counts the columns of a wrapped file by its lines, if they are all equally long."""
    wrap = re.compile(r"^(\s*WRAP\s*\.\s*)YES", re.MULTILINE | re.IGNORECASE)
    if not wrap.search(header):
        return header + data
    count = len(parsed(header, ignore_data=True).curves)
    words = re.sub(r"(?m)^\s*#.*|\x1a", "", data).split()
    if not count or len(words) % count:
        return header + data  # values run together, which lasio can part; or it will complain
    rows = (" ".join(words[start : start + count]) for start in range(0, len(words), count))
    return wrap.sub(r"\1NO", header) + "\n".join(rows)


def _numbers(las: Any, curve: Any) -> Array:
    try:
        values = np.array(curve.data, dtype=float)
    except ValueError as error:
        raise InputError(f"curve {curve.mnemonic} holds text ({error})") from None
    null = las.well["NULL"].value if "NULL" in las.well else None
    nulls = [*NULLS, float(null)] if isinstance(null, int | float | np.number) else NULLS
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
    stated = isinstance(stop, int | float | np.number) and stop not in NULLS
    if stated and abs(stop - np.clip(stop, md.min(), md.max())) > 0.05 * np.ptp(md) + 1:
        warn(f"a LAS file ends at {md[-1]:g}, but its STOP is {stop:g}; is it cut short?")
    return md * scale, scale


def _stem(mnemonic: str) -> str:
    """lasio numbers repeated curves as DT:1, and edited ones are often called DT_ED."""
    return re.sub(r":\d+$|_(ED|EDIT|COR|CORR|FINAL|MERGED|\d)$", "", mnemonic)


def _well_name(las: Any, file: Path) -> str:
    for key in ("UWI", "WELL"):
        name = str(las.well[key].value).strip() if key in las.well else ""
        if name and not name.startswith("-999") and name.upper() not in ("UNKNOWN", "NONE"):
            return name
    return file.stem
