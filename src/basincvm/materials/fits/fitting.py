"""Materials fitted to logs."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pyproj import CRS

from basincvm.core.arrays import number
from basincvm.core.errors import InputError, about, check_choice, check_type, quiet, warn
from basincvm.core.log import Log
from basincvm.core.picks import Picks
from basincvm.core.times import TimeDepth
from basincvm.core.unions import PicksLike, SurfaceLike
from basincvm.materials.depth import DepthTable, Gradient
from basincvm.materials.fits.blind import compared
from basincvm.materials.fits.extrapolation import depth_ranges, nonsense
from basincvm.materials.fits.intervals import PUBLIC, window_means
from basincvm.materials.fits.layering import with_layering
from basincvm.materials.fits.lines import LEAST_SAMPLES, Fit, line
from basincvm.materials.fits.log_fits import LogFits
from basincvm.materials.fits.unit_fit import LAWS, Method, Settings, UnitFit, fit_unit
from basincvm.materials.fits.v0k import GradientFit, with_times_shared
from basincvm.materials.fits.well_tops import sources_of
from basincvm.materials.relations import brocher_rho, brocher_vs
from basincvm.surfaces.columns import Stack

_STEEPEST = 100.0  # 1/s


def fit_logs(
    logs: Iterable[Log | TimeDepth],
    bases: Mapping[str, SurfaceLike | None],
    topography: SurfaceLike,
    *,
    window: float = 30.0,
    scales: Mapping[str, float] | None = None,
    absent: Mapping[str, PicksLike] | None = None,
    lateral: bool | str = False,
    extrapolate: str = "template",
    law: str = "template",
    gradients: Mapping[str, float] | None = None,
    compare: bool = False,
) -> LogFits:
    """Fit a law for Vp to each unit, and Vs and density to Vp, from well logs or checkshots.

    Each log is split into units by its own well's tops and averaged, in slowness, over windows.
    A fit that is poorly constrained or falls with depth gives a warning, and so does one that is
    implausible at the unit's top or base.

    Parameters
    ----------
    logs
        From `read_logs`, `read_sonic`, `read_vsp` or `read_checkshots`, under the well names of
        the tops.
    bases
        Unit name to the `Picks` of its base, from the top down; None for the basement. A built
        model's `surfaces` serve too, and tell ``lateral="layered"`` of its faults.
    topography
        Elevation of the ground or sea bed: a number, `Picks` with well names, or a `Surface`.
    window
        Length of the windows in metres.
    scales
        Scales of the template to hold fixed, by unit, where the logs span too little depth.
    absent
        Unit name to `Picks` of the wells that lack it. A top that is merely missing leaves the
        log unused as far as the next.
    lateral
        True adds each well's mean residual to the template, kriged over the map. "layered" kriges
        the residuals of either law in 3-D, along the layering, so that Vp passes near the logs.
    extrapolate
        Above and below a unit's logged depths, its Vp follows the "template", or is made to "hold"
        the fit's first and last values. The V0-k law cannot be held.
    law
        "template" is a scaled `Template` by depth below the ground. "v0-k" is V0(x, y) + k * depth
        below sea level, with one k a unit, and V0 kriged from each well's time through the unit.
    gradients
        Values of k in 1/s to hold fixed, by unit.
    compare
        Whether to score each law and each kind of `lateral` on wells that are left out in turn.
        It gives the result a `comparison`, and changes none of its materials.
    """
    options = FitOptions(window, scales, lateral, extrapolate, law, gradients, compare)
    return fit_for(bases, logs, bases, topography, absent or {}, options)


@dataclass(frozen=True)
class FitOptions:
    """Those of `fit_logs`."""

    window: float = 30.0
    scales: Mapping[str, float] | None = None
    lateral: bool | str = False
    extrapolate: str = "template"
    law: str = "template"
    gradients: Mapping[str, float] | None = None
    compare: bool = False

    @property
    def method(self) -> Method:
        return Method(self.law, self.lateral if self.lateral == "layered" else bool(self.lateral))

    @property
    def needs_layering(self) -> bool:
        return self.lateral == "layered" or self.compare

    def check(self, units: Collection[str]) -> None:
        for unit in [*(self.scales or ()), *(self.gradients or ())]:
            check_choice("unit", unit, units)
        if number("window", self.window) <= 0:
            raise InputError(f"window must be a positive length in metres, not {self.window}")
        check_choice("value of extrapolate", self.extrapolate, ["template", "hold"])
        check_choice("law", self.law, LAWS)
        check_type("compare", self.compare, bool | np.bool_, "True or False")
        if isinstance(self.lateral, str) and self.lateral != "layered":
            raise InputError(f"lateral is True, False or 'layered', not {self.lateral!r}")
        for unit, k in (self.gradients or {}).items():
            if abs(number(f"the gradient of {unit}", k)) > _STEEPEST:
                raise InputError(f"the gradient of {unit}, {k:g}, looks per km; give it in 1/s")
        self._check_together()

    def settings(self, unit: str, crs: CRS | None) -> Settings:
        scale, k = ((given or {}).get(unit) for given in (self.scales, self.gradients))
        return Settings(float(self.window), scale, k, self.extrapolate == "hold", crs)

    def _check_together(self) -> None:
        if self.law == "template":
            if self.gradients and not self.compare:
                raise InputError("gradients hold the k of law='v0-k'; a template takes scales")
        elif self.scales and not self.compare:
            raise InputError("scales belong to the template; hold the k of V0-k with gradients")
        elif self.method.lateral is True:
            raise InputError(
                "law='v0-k' varies sideways already, by its map of V0; "
                "leave lateral out, or make it 'layered'"
            )
        elif self.extrapolate == "hold":
            raise InputError(
                "law='v0-k' is a straight line, so extrapolate cannot be 'hold'. "
                "Where the logs span too little depth, hold k with gradients."
            )


def fit_for(
    used: Collection[str],
    logs: Iterable[Log | TimeDepth],
    bases: Mapping[str, SurfaceLike | None],
    topography: SurfaceLike,
    absent: Mapping[str, PicksLike],
    options: FitOptions,
    stack: Stack | None = None,
) -> LogFits:
    """`fit_logs`, for a model in which only the `used` units will take their fitted Vp.

    `stack` is that model's geometry, if it is known.
    """
    logs, notes = _checked(logs)
    options.check(bases)
    for unit in absent:
        check_choice("unit", unit, bases)
    horizons = (topography, *bases.values())
    tops = [p for given in horizons for p in sources_of(given) if p.well is not None]
    method = options.method

    def windows(in_detail: bool) -> tuple[pd.DataFrame, CRS | None, list[str]]:
        stated = (log.crs for log in logs if in_detail and isinstance(log, Log) and log.crs)
        crs = tops[0].crs if tops else next(stated, None)
        window = float(options.window)
        rows, notes = window_means(logs, bases, topography, window, crs, absent, in_detail)
        rows = with_times_shared(rows)
        if in_detail and options.needs_layering:
            rows = with_layering(rows, bases, topography, crs, stack)
        return rows, crs, notes

    # The template keeps the windows of release 1.0.0, and so its results.
    in_detail = method.law != "template" or method.lateral == "layered"
    samples, crs, more = windows(in_detail)
    notes += more
    units, spans = dict[str, UnitFit](), depth_ranges(bases, topography)
    for unit in bases:
        rows = samples[samples["unit"] == unit]
        with about(f"Vp of {unit}"):
            fitted = fit_unit(rows, method, options.settings(unit, crs))
        if fitted is not None:
            units[unit] = fitted
            notes += _unit_notes(unit, fitted, rows, spans[unit] if unit in used else None)
    vs, rho, rms, more = _relations(samples)
    notes, comparison = notes + more, None
    if options.compare:
        with quiet():
            detailed, crs = (samples, crs) if in_detail else windows(True)[:2]
        comparison, more = compared(detailed, {u: options.settings(u, crs) for u in bases}, crs)
        notes += more
    read: list[Any] = [*logs, *tops]
    inputs = tuple(dict.fromkeys(file for own in read for file in own.inputs))
    vp = {unit: own.fit for unit, own in units.items()}
    residuals = {u: own.lateral for u, own in units.items() if isinstance(own.lateral, Picks)}
    return LogFits(
        vp, vs, rho, rms, samples[PUBLIC], residuals, inputs, (*notes,), units, method, comparison
    )


def _checked(given: Iterable[Log | TimeDepth]) -> tuple[list[Log | TimeDepth], list[str]]:
    """With notes of what their readers skipped or removed."""
    is_one = isinstance(given, Log | TimeDepth)
    logs: list[Any] = [given] if is_one else list(given)
    notes = [] if is_one else list(getattr(given, "notes", ()))
    if not logs:
        raise InputError("there are no logs to fit")
    for log in logs:
        check_type("each log", log, Log | TimeDepth, "a Log, as read_sonic gives, or a TimeDepth")
    removed: Counter[str] = sum((Counter(getattr(log, "spikes", {})) for log in logs), Counter())
    if removed:
        counts = ", ".join(f"{count} ({kind})" for kind, count in removed.items())
        notes.append(f"samples removed as spikes from {len(logs)} log(s): {counts}")
    return logs, notes


def _relations(samples: pd.DataFrame) -> tuple[Fit | None, Fit | None, float | None, list[str]]:
    """The fits of Vs and density to Vp, the misfit of Brocher's density, and notes."""
    vs = rho = rms = None
    notes = []
    if len(rows := samples.dropna(subset="vs")) >= LEAST_SAMPLES:
        vs = line(brocher_vs(rows["vp"].to_numpy(float)), rows, "vs")
        notes += [f"Vs against Brocher's: {vs}", *(warn(f"Vs: {own}") for own in _doubts(vs, "Vp"))]
    if len(rows := samples.dropna(subset="rho")) >= LEAST_SAMPLES:
        rho = line(rows["vp"].to_numpy(float), rows, "rho")
        misfit = rows["rho"] - brocher_rho(rows["vp"].to_numpy(float))
        rms = float(np.sqrt(np.mean(misfit**2)))
        notes.append(
            f"density against Vp: {rho}; Brocher's misses by {rms:.0f} kg/m3 rms, and is within "
            f"10% of {np.mean(np.abs(misfit) < 0.1 * rows['rho']):.0%} of the samples"
        )
    return vs, rho, rms, notes


def _unit_notes(
    unit: str, fitted: UnitFit, rows: pd.DataFrame, span: tuple[float, float] | None
) -> list[str]:
    """The doubtful ones are warned of. The fit is tried over the `span` of depths, if any."""
    fit, vp, start = fitted.fit, fitted.vp, f"Vp of {unit}: "
    if isinstance(fit, GradientFit):
        doubts, remedy = _doubts_of_k(fit), "Hold its k with gradients"
        notes = [warn(f"{start}{doubt}. {remedy}.") for doubt in doubts]
        ground = float((rows["z"] + rows["depth"]).mean())
        vp = Gradient(fit.shift - fit.k * ground, fit.k)  # of the mean well, below its ground
    else:
        remedy = "extrapolate='hold' keeps its values at the ends of the logs"
        notes = [
            warn(f"{start}{own}. Add logs, or fix its scale.") for own in _doubts(fit, "depth")
        ]
    if rows["shot"].notna().all():
        doubt = "no interval between two shots lies wholly in it, so its neighbours blur its Vp"
        notes.append(warn(start + doubt))
    if span and isinstance(vp, DepthTable):
        above = f"{vp.values[0]:.0f} m/s above {vp.depth[0]:.0f} m"
        below = f"{vp.values[-1]:.0f} m/s below {vp.depth[-1]:.0f} m"
        notes, remedy = [*notes, f"{start}held at {above} and {below}"], "Fix its scale"
    if span and (doubt := nonsense(vp, span, *rows[["depth", "vp"]].to_numpy(float).T)):
        notes.append(warn(f"{start}{doubt}. {remedy}."))
    return notes + [start + note for note in fitted.notes]


def _doubts(fit: Fit, variable: str) -> list[str]:
    doubts = []
    if fit.scale < 0:
        doubts.append(f"the fit falls with {variable} (scale {fit.scale:.2f})")
    if fit.scale_std > max(0.1, 0.5 * abs(fit.scale)) or (fit.samples < 8 and fit.scale_std):
        doubts.append(
            f"the fit is poorly constrained (scale {fit.scale:.2f} +- {fit.scale_std:.2f})"
        )
    return doubts


def _doubts_of_k(fit: GradientFit) -> list[str]:
    """A k that was held, or is zero within a small error, raises none."""
    value = f"k {fit.k:.2f} +- {fit.k_std:.2f} /s"
    if np.isinf(fit.k_std):
        return ["its samples span too little depth to give k, which is taken as 0"]
    if fit.k_std > max(0.1, 0.5 * abs(fit.k)):
        return [f"the fit is poorly constrained ({value})"]
    falls = fit.k_std > 0 and fit.k < -max(2 * fit.k_std, 0.005)
    return [f"the fit falls with depth ({value})"] * falls
