"""Sonic and density logs from LAS 1.2, 2.0 and 3.0 files."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from basincvm.core.arrays import Array, number
from basincvm.core.errors import InputError, about, check_choice, listing, unknown, warn
from basincvm.core.files import PathLike, existing
from basincvm.core.log import Log
from basincvm.core.picks import name_key
from basincvm.core.units import factor, find_factor
from basincvm.core.well import Well
from basincvm.readers import nulls
from basincvm.readers.las_data import Data, sections
from basincvm.readers.las_header import NULLS, Header, parsed
from basincvm.readers.las_index import Index, index_of
from basincvm.readers.las_units import WrongLabel, in_si, is_possible, meaning
from basincvm.readers.reading import Reading
from basincvm.readers.wells import WellFinder, by_name

if TYPE_CHECKING:
    import lasio

# In order of preference.
_MNEMONICS = {
    "vp": "DTC DTCO DT DTP DT4P AC DELT DT24 DTLN DTLF DTL DTCOMP DTPM SONIC SON ACC DTE VP VELP",
    "vs": "DTS DTSM DT4S DTSH ACS DTSHEAR DTSD DTSW DT1 DT2 DT1R DT2R VS VELS",
    "rho": "RHOB RHOZ DEN ZDEN DENS RHO DENB ZDNC RHO8 DENSITY",
    "z": "Z_LOC Z ELEV",
}
_MEANINGS = {"vp": "Vp", "vs": "Vs", "rho": "density", "z": "elevation"}
# Words in a curve's description.
_COMPRESSIONAL = r"compr|\bp[- ]?(wave|slow|vel|sonic)"
_SHEAR = r"shear|\bs[- ]?(wave|slow|vel|sonic)|flexural"
_SONIC = r"sonic|acoustic|transit|delta[- ]?t\b|slowness"
_NOT_ROCK = r"stone?ley|\bmud|fluid|matrix|casing|error|uncert|quality|coheren"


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
        source, finder = LasFile(file, options), WellFinder(wells)
        well, is_exact = finder.find(source.header.names, file, options.well)
        log = source.log(well)
        log.notes = tuple(warn(f"{file.name}: 1 {remark}") for remark in source.remarks)
        log.notes += tuple(f"{file.name}: 1 {remark}" for remark in source.corrected)
        if not finder.wells:
            return log
        if well is None:
            raise InputError(unknown("well", name_key(log.well), by_name(wells)))
        if not is_exact:
            log.notes += (warn(f"{file.name}: {log.well!r} is taken to be well {well.name!r}"),)
        return log.along(well)


class LasFile:
    """One file. Among many, it need not have each curve that the options name."""

    def __init__(self, file: Path, options: Options, is_one_of_many: bool = False) -> None:
        self.file, self.options, self.is_one_of_many = file, options, is_one_of_many
        found = sections(file)
        self.las = parsed(found.header)
        version = {item.mnemonic.upper(): str(item.value).upper() for item in self.las.version}
        self.reading = Reading(file.name, f"LAS {version.get('VERS', '')}".strip())
        is_wrapped = version.get("WRAP") == "YES"
        self._data = Data(found, len(self.las.curves), version.get("DLM", ""), is_wrapped)
        self.header = Header(self.las)
        self.labels = {curve.mnemonic.upper(): curve.unit for curve in self.las.curves}
        self._curves = {curve.mnemonic.upper(): curve for curve in self.las.curves[1:]}
        self.reading.written = dict(self.labels)
        self.remarks: list[str] = []  # each reads on from a count
        self.corrected: list[str] = []  # likewise; these were asked for, so they do not warn
        if found.logs > 1:
            self.remarks.append("file(s) hold several sets of log data, and only the first is read")
        self._as_asked: set[str] = set()
        for mnemonic, unit in options.units.items():
            name = mnemonic.upper()
            if is_one_of_many and name not in self.labels:
                continue
            check_choice("curve in units", name, self.labels)
            self.labels[name] = unit
            self._as_asked.add(name)

    def log(self, well: Well | None = None) -> Log:
        """`well` is its own, which turns a vertical index into md."""
        if self.is_one_of_many and not self._candidates("vp"):
            raise NoSonic  # whatever else is wrong with it
        kb = None if self.options.kb is None else number("kb", self.options.kb)
        rig = self.header.kb if kb is None else kb
        index = index_of(self.las, self.labels, self._values, rig, well, self.reading)
        self.remarks += index.remarks
        found, errors = {}, []
        for role in _MNEMONICS:
            try:
                found[role] = self._curve(role, index)
            except InputError as error:
                errors.append(error)
        if errors and isinstance(errors[0], NoSonic) and self.is_one_of_many:
            raise errors[0]
        if errors:
            raise _as_one(errors)
        md = index.md
        if index.z is not None or kb is not None:
            found["z"] = rig - md if index.z is None else index.z
        order = np.argsort(md, kind="stable")
        ordered: dict[str, Any] = {k: None if v is None else v[order] for k, v in found.items()}
        log = Log(md[order], **ordered, well=self.options.well or _well_name(self.las, self.file))
        log.inputs, log._kb = (self.reading.input(self.file),), self.header.kb
        log = log.despiked() if self.options.despike else log
        if not self.is_one_of_many:  # which share one line if they are read alike
            self.reading.in_full["well"] = f"{log.well!r}, by which name its tops are found"
            self.reading.span("md", md, "m")
            for role, values in log._curves().items():
                self.reading.span(_MEANINGS[role], values, "kg/m3" if role == "rho" else "m/s")
            if spikes := sum(log.spikes.values()):
                self.reading.ranges["spikes removed"] = f"{spikes:,}"
        return log

    def _candidates(self, role: str) -> list[str]:
        given = self.options.curves.get(role, "").upper()
        usual = [n for own in _MNEMONICS[role].split() for n in self._curves if _stem(n) == own]
        if given in self._curves:
            return [given]
        if role == "vp":
            return [name for name in usual if self._described(name) != "vs"] or self._sonics("vp")
        is_usual = any(_stem(n) in _MNEMONICS["vp"].split() for n in self._candidates("vp"))
        if role in ("vs", "rho") and not (usual or is_usual or self.options.curves.get("vp")):
            # The file names its curves in its own way.
            return self._sonics("vs") if role == "vs" else self._densities()
        return [name for name in usual if role != "vs" or self._described(name) != "vp"]

    def _described(self, name: str) -> str | None:
        """The wave that a curve's description names, if it names just one."""
        text = self._curves[name].descr.casefold()
        waves = [r for r, own in [("vp", _COMPRESSIONAL), ("vs", _SHEAR)] if re.search(own, text)]
        return waves[0] if len(waves) == 1 else None

    def _sonics(self, role: str) -> list[str]:
        """The one curve whose unit and description make it this, whatever its mnemonic."""
        found: dict[bool, list[str]] = {}
        for name, curve in self._curves.items():
            text, wave = curve.descr.casefold(), self._described(name)
            is_slowness = find_factor("slowness", self.labels[name]) is not None
            if re.search(_NOT_ROCK, text) or not (
                is_slowness or find_factor("velocity", self.labels[name])
            ):
                continue
            is_plain = is_slowness and re.search(_SONIC, text) and not re.search(_SHEAR, text)
            if wave == role or (
                role == "vp" and is_plain and _stem(name) not in _MNEMONICS["vs"].split()
            ):
                found.setdefault(wave == role, []).append(name)
        best = found[max(found)] if found else []
        return best if len(best) == 1 else []

    def _densities(self) -> list[str]:
        found = [
            name
            for name, curve in self._curves.items()
            if find_factor("density", self.labels[name])
            and re.search(r"bulk density(?!.*corr)", curve.descr.casefold())
        ]
        return found if len(found) == 1 else []

    def _values(self, name: str) -> Array:
        """With NaN for nulls, except in the index."""
        column = list(self.labels).index(name)
        values = self._data.column(column, name)
        if column:
            null = self.las.well["NULL"].value if "NULL" in self.las.well else None
            stated = [float(null)] if isinstance(null, int | float | np.number) else []
            values[np.isin(values, [*NULLS, *stated])] = np.nan
            nulls.blank_out(values)
        return values

    def _curve(self, role: str, index: Index) -> Array | None:
        given = self.options.curves.get(role)
        if given == "" and role != "vp":
            return None
        curves, names = self._curves, self._candidates(role)
        if given is not None and given.upper() not in curves and not self.is_one_of_many:
            raise InputError(unknown("curve", given, curves))
        for name in names:
            values = self._values(name)
            is_named = name == (given or "").upper()
            is_usual = _stem(name) in _MNEMONICS[role].split()
            evidence = "curves=" if is_named else "its mnemonic" if is_usual else "its description"
            if role == "z" and np.isfinite(values).any():
                label = (
                    self.labels[name] if find_factor("length", self.labels[name]) else index.unit
                )
                z = values * factor("length", label)
                if _follows(z, index.md):
                    self.reading.take(name, f"elevation in {label}", evidence)
                    return z
                if is_named:
                    raise InputError(f"curve {name} is no elevation: it does not fall with depth")
                self.remarks.append(
                    f"log(s) have a curve {name} that is no elevation, and ignore it"
                )
            elif role != "z" and (values > 0).any():
                label = self._label(role, name, values)
                result = in_si(role, name, values, label)
                of_unit = "its label" if label == curves[name].unit else "units= or relabel="
                self.reading.take(name, f"{_MEANINGS[role]} from {label}", evidence, of_unit)
                if not (is_named or is_usual):
                    self.remarks.append(
                        f"log(s) take {name} for {role}, by its unit and description"
                    )
                return result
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


def _follows(z: Array, md: Array) -> bool:
    """Whether z could be the elevation along a hole: it changes, mostly falls, and not too fast."""
    z, md = z[np.isfinite(z)], md[np.isfinite(z)]
    if len(z) < 2 or not np.ptp(md):
        return True
    slope = (z[-1] - z[0]) / (md[-1] - md[0])
    return bool(np.ptp(z) > 0 and -1.1 < slope < 0.5)


def _stem(mnemonic: str) -> str:
    """lasio numbers repeated curves as DT:1, and edited ones are often called DT_ED."""
    return re.sub(r":\d+$|_(ED|EDIT|COR|CORR|FINAL|MERGED|DESPIKED|\d)$", "", mnemonic)


def _well_name(las: "lasio.LASFile", file: Path) -> str:
    for key in ("UWI", "WELL"):
        name = str(las.well[key].value).strip() if key in las.well else ""
        if name and not name.startswith("-999") and name.upper() not in ("UNKNOWN", "NONE"):
            return name
    return file.stem
