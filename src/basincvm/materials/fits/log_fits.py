"""The result of `fit_logs`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import pandas as pd

from basincvm.core.files import InputFile
from basincvm.core.picks import Picks, UnknownHorizon
from basincvm.core.summary import html_table
from basincvm.materials.depth import Template
from basincvm.materials.fits.blind import as_html, verdicts
from basincvm.materials.fits.lines import Fit
from basincvm.materials.fits.unit_fit import Method, UnitFit
from basincvm.materials.fits.v0k import GradientFit
from basincvm.materials.material import Material

_DEFAULT = Method("template", False)


@dataclass(frozen=True, repr=False)
class LogFits(Mapping[str, Material]):
    """The result of `fit_logs`: a `Material` for each unit that was logged.

    Attributes
    ----------
    vp
        For each unit, the fit of the `Template`. With ``law="v0-k"`` it has `k`, `k_std`, and
        `v0`: `Picks` whose z is each well's V0.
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
    comparison
        With ``compare=True``, a row for each `unit` (and "all units"), `law` and `lateral`: the
        `rmse` of Vp at blind wells, its `excess` over the best, that one's standard error
        `excess_std`, and a `verdict` of "best", "within noise" or "worse".
    """

    vp: Mapping[str, Fit]
    vs: Fit | None
    rho: Fit | None
    brocher_rho_rms: float | None
    samples: pd.DataFrame
    residuals: Mapping[str, Picks]
    inputs: tuple[InputFile, ...]
    notes: tuple[str, ...]
    _units: Mapping[str, UnitFit] = field(default_factory=dict)
    _method: Method = _DEFAULT
    comparison: pd.DataFrame | None = None

    def __getitem__(self, unit: str) -> Material:
        if unit not in self.vp:
            raise UnknownHorizon(
                f"no log samples unit {unit!r} below the topography; "
                f"those fitted are {list(self.vp)}. A log needs tops under its well's name "
                "(read it with well= if they spell it otherwise), and if the well is deviated, "
                "their md or a survey."
            )
        fit, start = self.vp[unit], f"Vp of {unit}: "
        fitted = self._units.get(unit) or UnitFit(
            fit, Template(fit.scale, fit.shift, fit.scatter), self.residuals.get(unit)
        )
        own = [note.removeprefix(start) for note in self.notes if note.startswith(start)]
        return Material(
            fitted.vp,
            "brocher" if self.vs is None else self.vs._relation("brocher"),
            lateral=fitted.lateral,
            origin="sea level" if isinstance(fit, GradientFit) else "ground",
            inputs=self.inputs,
            notes=(f"Vp fitted to logs: {fit}", *own),
        )

    def __iter__(self) -> Iterator[str]:
        return iter(self.vp)

    def __len__(self) -> int:
        return len(self.vp)

    def __repr__(self) -> str:
        lines = [f"Vp of {unit}: {fit}" for unit, fit in self.vp.items()]
        blind = () if self.comparison is None else verdicts(self.comparison, self._method)
        return "\n".join([*lines, *self.notes, *blind])

    def _repr_html_(self) -> str:
        fits: dict[str, Fit | None] = {f"Vp of {unit}": fit for unit, fit in self.vp.items()}
        others = {"Vs against Brocher's": self.vs, "Density against Vp": self.rho}
        if self._method.law == "v0-k":
            caption = "Vp = V0(x, y) + k \u00d7 depth below sea level, in SI units"
            html = _table(caption, fits, "k", "Mean V0")
            html += _table("Fits to Vp, in SI units", others, "Scale", "Shift")
        else:
            html = _table("Fits to logs, in SI units", fits | others, "Scale", "Shift")
        if self.comparison is not None and len(self.comparison):
            html += as_html(self.comparison, self._method)
        return html


def _table(caption: str, fits: Mapping[str, Fit | None], scale: str, shift: str) -> str:
    rows = [
        (
            name,
            f"{f.scale:.3f} \u00b1 {f.scale_std:.3f}",
            f"{f.shift:.0f} \u00b1 {f.shift_std:.0f}",
            f"{f.scatter:.0f}",
            f.samples,
            f.wells,
        )
        for name, f in fits.items()
        if f is not None
    ]
    header = ["Fit", scale, shift, "Scatter", "Samples", "Wells"]
    return html_table(caption, rows, header) if rows else ""
