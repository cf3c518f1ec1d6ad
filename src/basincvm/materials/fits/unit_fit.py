"""The Vp of one unit, fitted by one law with one kind of lateral change."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from pyproj import CRS

from basincvm.core.arrays import Array
from basincvm.core.picks import Picks
from basincvm.core.surface import Surface
from basincvm.materials.depth import DepthTable, Gradient, Template
from basincvm.materials.fit_error import with_error
from basincvm.materials.fits.extrapolation import held
from basincvm.materials.fits.layered_kriging import factors_at, layered_residuals
from basincvm.materials.fits.lines import LEAST_SAMPLES, Fit, line
from basincvm.materials.fits.v0k import gradient_fit
from basincvm.materials.fits.well_maps import v0_map
from basincvm.materials.layered import LayeredResiduals
from basincvm.materials.residuals import kriged_residuals, shift_range

LAWS = ("template", "v0-k")


class Method(NamedTuple):
    law: str
    lateral: bool | str

    def __str__(self) -> str:
        return self.law + f" with lateral={self.lateral!r}" * bool(self.lateral)


class Settings(NamedTuple):
    """`scale` and `k` are held, if given. `crs` is that of the windows."""

    window: float
    scale: float | None
    k: float | None
    is_held: bool
    crs: CRS | None


@dataclass(frozen=True)
class UnitFit:
    """`vp` and `lateral` are as a `Material` takes them."""

    fit: Fit
    vp: Template | DepthTable | Gradient
    lateral: Picks | LayeredResiduals | None = None
    notes: list[str] = field(default_factory=list)

    def trend(self, rows: pd.DataFrame) -> Array:
        """Vp at each row, without the lateral change."""
        if not isinstance(self.vp, Gradient):
            return _mean_of(self.vp, rows)
        v0, (x, y, z) = self.vp.surface, (np.array(rows[axis], float) for axis in "xyz")
        middle = (v0._values(x, y) if isinstance(v0, Surface) else v0) - self.fit.scale * z
        # The mean in time of a straight line is a little under its middle value.
        u = np.clip(abs(self.fit.scale) * rows["span"].to_numpy(float) / 2 / middle, 1e-9, 0.999)
        return middle * u / np.arctanh(u)

    def by_slope(self, rows: pd.DataFrame) -> Array:
        """How the trend at each row changes with the law's slope, when that turns on its pivots."""
        error = self.fit._error
        assert error is not None
        if not isinstance(self.vp, Gradient):
            return _mean_of(Template(), rows) - error.pivot
        own = error.pivots[pd.factorize(rows["well"], sort=True)[0]]
        return -rows["z"].to_numpy(float) - (
            error.pivot if isinstance(self.vp.surface, float) else own
        )

    def predicted(self, rows: pd.DataFrame, crs: CRS | None) -> Array:
        """Vp at each row as a model would give it, before its limits."""
        trend = self.trend(rows)
        if isinstance(self.lateral, LayeredResiduals):
            return trend * factors_at(self.lateral, rows, crs)
        if self.lateral is None:
            return trend
        surface = kriged_residuals([self.lateral], crs)
        shift = surface._values(*(np.array(rows[axis], float) for axis in "xy"))
        return trend + shift.clip(*shift_range(surface))


def fit_unit(rows: pd.DataFrame, method: Method, settings: Settings) -> UnitFit | None:
    """None if there are too few windows. Its doubts are left for the caller to warn of."""
    if len(rows) < (1 if method.law == "v0-k" else LEAST_SAMPLES):
        return None
    fitted = _v0k(rows, settings) if method.law == "v0-k" else _template(rows, settings)
    return _with_lateral(fitted, rows, method.lateral, settings)


def _with_lateral(
    fitted: UnitFit, rows: pd.DataFrame, lateral: bool | str, settings: Settings
) -> UnitFit:
    if lateral == "layered":
        trend = fitted.trend(rows)
        rows = rows.assign(response=fitted.by_slope(rows) / trend)
        residuals, notes = layered_residuals(rows, trend, settings.window, settings.crs)
        return replace(fitted, lateral=residuals, notes=[*fitted.notes, *notes])
    if not lateral:
        return fitted
    if fitted.fit.wells < 3:
        return replace(fitted, notes=["under three wells, so no lateral variation"])
    excess = rows["vp"] - fitted.fit.scale * _mean_of(Template(), rows) - fitted.fit.shift
    means = rows.assign(z=excess).groupby("well")[["x", "y", "z"]].mean()
    picks = Picks(means["x"], means["y"], means["z"], crs=settings.crs, well=means.index)
    return replace(fitted, lateral=picks)


def _template(rows: pd.DataFrame, settings: Settings) -> UnitFit:
    fit = line(_mean_of(Template(), rows), rows, "vp", settings.scale)
    template, (depth, span) = Template(fit.scale, fit.shift, fit.scatter), _depths(rows)
    logged = np.r_[depth - span / 2, depth + span / 2].clip(0)
    law = held(template, logged) if settings.is_held else template
    return UnitFit(fit, with_error(law, fit._error))


def _v0k(rows: pd.DataFrame, settings: Settings) -> UnitFit:
    fit, notes = gradient_fit(rows, settings.k, settings.crs)
    v0, more = v0_map(fit.v0)
    return UnitFit(
        fit, with_error(Gradient(v0, fit.k, fit.scatter), fit._error), notes=notes + more
    )


def _depths(rows: pd.DataFrame) -> tuple[Array, Array]:
    return rows["depth"].to_numpy(float), rows["span"].to_numpy(float)


def _mean_of(law: Template | DepthTable, rows: pd.DataFrame) -> Array:
    """At each window, or over each interval between two shots."""
    depth, span = _depths(rows)
    if not span.any():
        return law(depth)
    return law(np.maximum(depth + span * np.linspace(-0.45, 0.45, 10)[:, None], 0)).mean(axis=0)
