"""Materials fitted to logs."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from basincvm.core.arrays import Array, number
from basincvm.core.errors import InputError, check_choice, check_type, warn
from basincvm.core.files import InputFile
from basincvm.core.log import Log
from basincvm.core.picks import Picks, UnknownHorizon
from basincvm.core.summary import html_table
from basincvm.core.unions import PicksLike, SurfaceLike
from basincvm.materials.depth import DepthTable, Template
from basincvm.materials.extrapolation import depth_ranges, held, nonsense
from basincvm.materials.intervals import sources_of, window_means
from basincvm.materials.material import Material
from basincvm.materials.relations import Relation, brocher_rho, brocher_vs

_LEAST_SAMPLES = 3


@dataclass(frozen=True)
class Fit:
    """A least-squares line ``scale * law + shift``, in SI units.

    `scatter` is the standard deviation of the residuals. The standard errors come from leaving out
    one well at a time, where there are four or more, as samples along a well are not independent.
    """

    scale: float
    shift: float
    scatter: float
    scale_std: float
    shift_std: float
    samples: int
    wells: int

    def __str__(self) -> str:
        return (
            f"scale {self.scale:.3f} +- {self.scale_std:.3f}, "
            f"shift {self.shift:.0f} +- {self.shift_std:.0f}, scatter {self.scatter:.0f} "
            f"({self.samples} samples, {self.wells} well{'s' * (self.wells != 1)})"
        )


@dataclass(frozen=True, repr=False)
class LogFits(Mapping[str, Material]):
    """The result of `fit_logs`: a `Material` for each unit that was logged.

    Attributes
    ----------
    vp
        For each unit, the fit of the `Template`.
    vs
        The fit of Brocher's Vs(Vp) over all units, or None if no Vs was logged.
    rho
        A straight line of density against Vp, or None. The materials keep Brocher's density.
    brocher_rho_rms
        The misfit of Brocher's density to the same samples, to set against ``rho.scatter``.
    samples
        The window means that were fitted, one to a row.
    residuals
        With ``lateral=True``, for each unit logged in three or more wells: `Picks` whose z is each
        well's mean Vp less the fit's. They are the materials' `lateral`.
    """

    vp: Mapping[str, Fit]
    vs: Fit | None
    rho: Fit | None
    brocher_rho_rms: float | None
    samples: pd.DataFrame
    residuals: Mapping[str, Picks]
    inputs: tuple[InputFile, ...]
    notes: tuple[str, ...]
    _held: Mapping[str, DepthTable] = field(default_factory=dict)

    def __getitem__(self, unit: str) -> Material:
        if unit not in self.vp:
            raise UnknownHorizon(
                f"no log samples unit {unit!r} below the topography; "
                f"those fitted are {list(self.vp)}"
            )
        fit = self.vp[unit]
        vs = "brocher" if self.vs is None else Relation("brocher", self.vs.scale, self.vs.shift)
        start = f"Vp of {unit}: "
        own = [note.removeprefix(start) for note in self.notes if note.startswith(start)]
        notes = (f"Vp fitted to logs: {fit}", *own)
        vp = self._held.get(unit) or Template(fit.scale, fit.shift, fit.scatter)
        return Material(vp, vs, lateral=self.residuals.get(unit), inputs=self.inputs, notes=notes)

    def __iter__(self) -> Iterator[str]:
        return iter(self.vp)

    def __len__(self) -> int:
        return len(self.vp)

    def __repr__(self) -> str:
        lines = [f"Vp of {unit}: {fit}" for unit, fit in self.vp.items()]
        return "\n".join([*lines, *self.notes])

    def _repr_html_(self) -> str:
        fits = {f"Vp of {unit}": fit for unit, fit in self.vp.items()}
        others = {"Vs against Brocher's": self.vs, "Density against Vp": self.rho}
        rows = [
            (
                name,
                f"{f.scale:.3f} \u00b1 {f.scale_std:.3f}",
                f"{f.shift:.0f} \u00b1 {f.shift_std:.0f}",
                f"{f.scatter:.0f}",
                f.samples,
                f.wells,
            )
            for name, f in [*fits.items(), *others.items()]
            if f is not None
        ]
        header = ["Fit", "Scale", "Shift", "Scatter", "Samples", "Wells"]
        return html_table("Fits to logs, in SI units", rows, header)


def fit_logs(
    logs: Iterable[Log],
    bases: Mapping[str, SurfaceLike | None],
    topography: SurfaceLike,
    *,
    window: float = 30.0,
    scales: Mapping[str, float] | None = None,
    absent: Mapping[str, PicksLike] | None = None,
    lateral: bool = False,
    extrapolate: str = "template",
) -> LogFits:
    """Fit a Vp `Template` to each unit, and Vs and density to Vp, from well logs.

    Each log is split into units by its own well's tops and averaged, in slowness, over windows.
    A fit that is poorly constrained or falls with depth gives a warning, and so does one that is
    implausible at the unit's top or base.

    Parameters
    ----------
    logs
        From `read_logs`, `read_sonic` or `read_vsp`, under the well names of the tops.
    bases
        Unit name to the `Picks` of its base, from the top down; None for the basement.
    topography
        Elevation of the ground or sea bed: a number, `Picks` with well names, or a `Surface`.
    window
        Length of the windows in metres.
    scales
        Scales to hold fixed, by unit, where the logs span too little depth to give one.
    absent
        Unit name to `Picks` of the wells that lack it. A top that is merely missing leaves the
        log unused as far as the next.
    lateral
        Whether Vp also varies sideways in each unit, by the kriged residuals of its wells.
    extrapolate
        Above and below a unit's logged depths, its Vp follows the "template", or is made to "hold"
        the fit's first and last values.
    """
    return fit_for(
        bases,
        logs,
        bases,
        topography,
        window=window,
        scales=scales,
        absent=absent,
        lateral=lateral,
        extrapolate=extrapolate,
    )


def check_fit_options(
    units: Collection[str], scales: Iterable[str] | None, window: float, extrapolate: str
) -> None:
    for unit in scales or ():
        check_choice("unit", unit, units)
    if number("window", window) <= 0:
        raise InputError(f"window must be a positive length in metres, not {window}")
    check_choice("value of extrapolate", extrapolate, ["template", "hold"])


def fit_for(
    used: Collection[str],
    logs: Iterable[Log],
    bases: Mapping[str, SurfaceLike | None],
    topography: SurfaceLike,
    *,
    window: float,
    scales: Mapping[str, float] | None,
    absent: Mapping[str, PicksLike] | None,
    lateral: bool,
    extrapolate: str,
) -> LogFits:
    """`fit_logs`, for a model in which only the `used` units will take their fitted Vp."""
    skipped = () if isinstance(logs, Log) else getattr(logs, "notes", ())
    logs = [logs] if isinstance(logs, Log) else list(logs)
    if not logs:
        raise InputError("there are no logs to fit")
    for log in logs:
        check_type("each log", log, Log, "a Log, as read_sonic gives")
    check_fit_options(bases, [*(scales or {}), *(absent or {})], window, extrapolate)
    tops = [
        p
        for given in (topography, *bases.values())
        for p in sources_of(given)
        if p.well is not None
    ]
    crs = tops[0].crs if tops else None
    samples, notes = window_means(
        list(logs), bases, topography, number("window", window), crs, absent or {}
    )
    removed: Counter[str] = sum((Counter(log.spikes) for log in logs), Counter())
    if removed:
        counts = ", ".join(f"{count} ({kind})" for kind, count in removed.items())
        notes.insert(0, f"samples removed as spikes from {len(logs)} log(s): {counts}")
    notes[:0] = skipped
    vp, residuals, tables, spans = {}, {}, {}, depth_ranges(bases, topography)
    for unit in bases:
        rows = samples[samples["unit"] == unit]
        if len(rows) >= _LEAST_SAMPLES:
            template = Template()(rows["depth"].to_numpy(float))
            vp[unit] = _line(template, rows, "vp", (scales or {}).get(unit))
            notes += _doubts(f"Vp of {unit}", vp[unit], "depth")
            fitted = Template(vp[unit].scale, vp[unit].shift, vp[unit].scatter)
            if extrapolate == "hold":
                tables[unit] = held(fitted, rows["depth"].to_numpy(float))
            if unit in used:
                notes += _beyond_logs(unit, tables.get(unit, fitted), spans[unit], rows)
            if lateral and vp[unit].wells >= 3:
                excess = rows["vp"] - vp[unit].scale * template - vp[unit].shift
                means = rows.assign(z=excess).groupby("well")[["x", "y", "z"]].mean()
                residuals[unit] = Picks(
                    means["x"], means["y"], means["z"], crs=crs, well=means.index
                )
            elif lateral:
                notes.append(f"Vp of {unit}: under three wells, so no lateral variation")
    vs = rho = rms = None
    if len(rows := samples.dropna(subset="vs")) >= _LEAST_SAMPLES:
        vs = _line(brocher_vs(rows["vp"].to_numpy(float)), rows, "vs")
        notes += [f"Vs against Brocher's: {vs}", *_doubts("Vs", vs, "Vp")]
    if len(rows := samples.dropna(subset="rho")) >= _LEAST_SAMPLES:
        rho = _line(rows["vp"].to_numpy(float), rows, "rho")
        misfit = rows["rho"] - brocher_rho(rows["vp"].to_numpy(float))
        rms = float(np.sqrt(np.mean(misfit**2)))
        notes.append(
            f"density against Vp: {rho}; Brocher's misses by {rms:.0f} kg/m3 rms, and is within "
            f"10% of {np.mean(np.abs(misfit) < 0.1 * rows['rho']):.0%} of the samples"
        )
    read: list[Any] = [*logs, *tops]
    inputs = tuple(dict.fromkeys(file for own in read for file in own.inputs))
    return LogFits(vp, vs, rho, rms, samples, residuals, inputs, tuple(notes), tables)


def _line(law: Array, rows: pd.DataFrame, column: str, scale: float | None = None) -> Fit:
    values, wells = rows[column].to_numpy(float), rows["well"].to_numpy()

    def solve(kept: Array) -> tuple[float, float]:
        x, y = law[kept], values[kept]
        spread = np.sum((x - x.mean()) ** 2)
        slope = np.dot(x - x.mean(), y) / max(spread, 1e-9) if scale is None else scale
        return float(slope), float(y.mean() - slope * x.mean())

    slope, shift = solve(np.ones(len(law), bool))
    residual = values - slope * law - shift
    scatter = np.sqrt(np.sum(residual**2) / (len(law) - (2 if scale is None else 1)))
    names = np.unique(wells)
    if len(names) >= 4:
        errors = np.std([solve(wells != name) for name in names], axis=0) * np.sqrt(len(names) - 1)
    else:
        # Neighbouring residuals are alike, so there are fewer independent samples than rows.
        alike = np.clip(residual[1:] @ residual[:-1] / (residual @ residual + 1e-9), 0, 0.95)
        mean_error = scatter * np.sqrt((1 + alike) / (1 - alike) / len(law))
        slope_error = mean_error / max(law.std(), 1e-9) if scale is None else 0.0
        errors = np.array([slope_error, np.hypot(mean_error, slope_error * law.mean())])
    return Fit(
        slope, shift, float(scatter), float(errors[0]), float(errors[1]), len(law), len(names)
    )


def _beyond_logs(
    unit: str, vp: Template | DepthTable, span: tuple[float, float], rows: pd.DataFrame
) -> list[str]:
    notes, remedy = [], "extrapolate='hold' keeps its values at the ends of the logs"
    if isinstance(vp, DepthTable):
        above = f"{vp.values[0]:.0f} m/s above {vp.depth[0]:.0f} m"
        below = f"{vp.values[-1]:.0f} m/s below {vp.depth[-1]:.0f} m"
        notes, remedy = [f"Vp of {unit}: held at {above} and {below}"], "Fix its scale"
    if doubt := nonsense(vp, span, *rows[["depth", "vp"]].to_numpy(float).T):
        notes.append(warn(f"Vp of {unit}: {doubt}. {remedy}."))
    return notes


def _doubts(subject: str, fit: Fit, variable: str) -> list[str]:
    doubts = []
    if fit.scale < 0:
        doubts.append(f"the fit falls with {variable} (scale {fit.scale:.2f})")
    if fit.scale_std > max(0.1, 0.5 * abs(fit.scale)) or (fit.samples < 8 and fit.scale_std):
        doubts.append(
            f"the fit is poorly constrained (scale {fit.scale:.2f} +- {fit.scale_std:.2f})"
        )
    remedy = ". Add logs, or fix its scale." if variable == "depth" else ""
    return [warn(f"{subject}: {doubt}{remedy}") for doubt in doubts]
