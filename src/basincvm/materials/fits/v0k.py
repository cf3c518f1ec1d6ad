"""The V0-k law from wells: Vp = V0 + k d, with d the depth below sea level.

A stretch of one-way time t between the depths d1 and d2 has V0 = k (d2 - E d1) / (E - 1), where
E = exp(k t). That is written here as Vp at its middle, (d2 - d1) / t times u / tanh(u) with
u = k t / 2, which also holds at k = 0.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd
from pyproj import CRS

from basincvm.core.arrays import Array
from basincvm.core.picks import Picks
from basincvm.materials.fit_error import FitError
from basincvm.materials.fits.lines import LEAST_FOR_JACKKNIFE, Fit, jackknife, redundancy

# 1/s. Between wells, a V0 that changes with the unit's depth passes for k, by about this much.
_CONFOUNDING = 0.3
_USUAL_SCATTER = 0.05  # of Vp, where there are too few samples to show their own
_UNKNOWN_SCATTER = 0.3  # of a velocity that no interval measures by itself
_LEAST_SPREAD = 1.0  # m of depth, from which a slope is taken
_TIE = 0.5  # m/s, within which the map passes through each well's V0


@dataclass(frozen=True)
class GradientFit(Fit):
    """The V0-k law of a unit: `k` in 1/s, its standard error `k_std`, and each well's `v0` in m/s.

    As a line in depth below sea level, its `scale` is k and its `shift` the wells' mean V0.
    `scatter` is about that line, so it includes what the map of V0 explains near the wells.
    """

    v0: Picks = field(compare=False)

    @property
    def k(self) -> float:
        return self.scale

    @property
    def k_std(self) -> float:
        return self.scale_std

    def __str__(self) -> str:
        span = f"{self.v0.z.min():.0f} to {self.v0.z.max():.0f}"
        return f"k {self.k:.3f} +- {self.k_std:.3f} /s, V0 {span}, {self._basis}"


class Slope(NamedTuple):
    k: float
    std: float
    source: str = ""


_NO_SLOPE = Slope(0.0, np.inf)


def gradient_fit(
    rows: pd.DataFrame, held: float | None, crs: CRS | None
) -> tuple[GradientFit, list[str]]:
    """Of the windows of one unit, with notes on where k came from."""
    slope = _slope(rows) if held is None else Slope(held, 0.0)
    v0, places = v0_by_well(rows, slope.k), rows.groupby("well")[["x", "y", "z"]].mean()
    residual = rows["vp"] - v0.mean() + slope.k * rows["z"]
    scatter = np.sqrt(np.sum(residual**2) / max(len(rows) - 1 - (held is None), 1))
    of_mean = v0.std() / np.sqrt(len(v0)) if len(v0) > 1 else scatter
    v0_std = np.hypot(of_mean, slope.std * max(abs(places["z"].mean()), _LEAST_SPREAD))
    picks = Picks(places["x"], places["y"], v0, _TIE, crs, well=places.index)
    numbers = map(float, (slope.k, v0.mean(), scatter, slope.std, v0_std))
    k, shift, scatter, k_std, shift_std = numbers
    # The depth at which each well fixes Vp, whatever k is
    pivots = (v0 - v0_by_well(rows, k + 1e-3)).to_numpy() / 1e-3
    error = FitError(k_std if np.isfinite(k_std) else _CONFOUNDING, float(of_mean), pivots)
    fit = GradientFit(k, shift, scatter, k_std, shift_std, len(rows), len(v0), picks, _error=error)
    return fit, [slope.source] * bool(slope.source)


def v0_by_well(rows: pd.DataFrame, k: float) -> pd.Series:
    """That which gives each well its time through all its stretches, whatever gaps part them."""
    well, names = pd.factorize(rows["well"], sort=True)
    upper, lower, time = rows[["upper", "lower", "time"]].to_numpy(float).T
    own, total = _middle_vp(rows, k) + k * (upper + lower) / 2, np.bincount(well, time)
    # The total time falls as V0 rises, and the answer lies among those of the single stretches.
    by_well = pd.Series(own).groupby(well)
    low, high = by_well.min().to_numpy(), by_well.max().to_numpy()
    for _ in range(45):
        v0 = (low + high) / 2
        is_slow = np.bincount(well, _time(v0[well], k, upper, lower)) > total
        low, high = np.where(is_slow, v0, low), np.where(is_slow, high, v0)
    return pd.Series((low + high) / 2, names)


def with_times_shared(samples: pd.DataFrame) -> pd.DataFrame:
    """Where tops cut an interval between two shots, give each part its share of the time.

    Each part is expected to follow the V0-k law of its unit's whole intervals. What time is then
    left over goes to the parts in proportion to the variance of that expectation.
    """
    is_cut = samples["shot"].notna()
    if not is_cut.any():
        return samples
    cut = samples[is_cut]
    expected, doubt = cut["time"].copy(), pd.Series(_UNKNOWN_SCATTER, cut.index)
    for unit, whole in samples[~is_cut].groupby("unit"):
        k, parts = _slope(whole).k, cut[cut["unit"] == unit]
        v0 = v0_by_well(whole, k)
        own = parts["well"].map(v0).astype(float)
        time = _time(own.fillna(v0.mean()).to_numpy(), k, *parts[["upper", "lower"]].to_numpy().T)
        misfit = (whole["well"].map(v0) - k * whole["z"]) / _middle_vp(whole, k) - 1
        along = misfit.std() if len(whole) > len(v0) + 1 else _USUAL_SCATTER
        across = np.hypot(v0.std(ddof=0) / whole["vp"].mean(), _USUAL_SCATTER)
        is_sound = np.isfinite(time)
        expected[parts.index[is_sound]] = time[is_sound]
        doubt[parts.index[is_sound]] = np.hypot(along + 1e-4, across * own.isna())[is_sound]

    def total(values: pd.Series) -> pd.Series:
        return values.groupby([cut["well"], cut["shot"]]).transform("sum")

    variance = (doubt * expected) ** 2
    time = expected + total(cut["time"] - expected) * variance / total(variance)
    time = np.maximum(time, expected / 3)  # no part may be left without time
    time *= total(cut["time"]) / total(time)
    shared = samples.copy()
    shared.loc[is_cut, "time"], shared.loc[is_cut, "vp"] = (
        time,
        (cut["upper"] - cut["lower"]) / time,
    )
    shared.loc[is_cut, ["vs", "rho"]] = np.nan  # their means belong to no one unit
    return shared


def _time(v0: Array, k: float, upper: Array, lower: Array) -> Array:
    """One-way, between two elevations. It is infinite if Vp is not positive throughout."""
    top, base = v0 - k * upper, v0 - k * lower
    with np.errstate(all="ignore"):
        u = (base - top) / (base + top)
        time = 2 * (upper - lower) / (top + base) * np.where(u == 0, 1, np.arctanh(u) / u)
    return np.where((top > 0) & (base > 0), time, np.inf)


def _middle_vp(rows: pd.DataFrame, k: float) -> Array:
    upper, lower, time = rows[["upper", "lower", "time"]].to_numpy(float).T
    u = np.maximum(abs(k) * time / 2, 1e-9)
    return (upper - lower) / time * u / np.tanh(u)


def _slope(rows: pd.DataFrame) -> Slope:
    """Down the wells and from well to well, each weighed by its error."""
    is_whole = rows["shot"].isna()  # the other rows have only a share of a measured time
    rows = rows[is_whole] if is_whole.any() else rows
    well, height = pd.factorize(rows["well"])[0], (rows["upper"] - rows["lower"]).to_numpy(float)
    depth = -(rows["upper"] + rows["lower"]).to_numpy(float) / 2
    k, weight = 0.0, np.minimum(height / np.median(height), 1)  # a sliver's velocity is noisy
    for _ in range(8 if rows["span"].any() else 2):  # Vp at the middle depends a little on k
        vp = _middle_vp(rows, k)
        means = [np.bincount(well, weight * own) / np.bincount(well, weight) for own in (depth, vp)]
        x, y = (
            (own - mean[well]) * weight**0.5 for own, mean in zip((depth, vp), means, strict=True)
        )
        down, across = _down_wells(x, y, well, vp.mean()), _across_wells(*means)
        if not (precision := down.std**-2 + across.std**-2):
            return _NO_SLOPE
        k = (down.k * down.std**-2 + across.k * across.std**-2) / precision
    if np.isinf(down.std):
        return Slope(k, across.std, "k comes only from how the unit's depth differs between wells")
    disagreement, source = abs(down.k - across.k) / np.hypot(down.std, across.std), ""
    if disagreement > 2:
        source = (
            f"k is {down.k:.2f} +- {down.std:.2f} /s down the wells, but {across.k:.2f} +- "
            f"{across.std:.2f} from well to well, so V0 changes with the unit's depth"
        )
    return Slope(k, precision**-0.5 * max(disagreement, 1), source)


def _down_wells(depth: Array, vp: Array, well: Array, level: float) -> Slope:
    """`depth` and `vp` are less their means in each `well`. `level` is the mean Vp."""
    spreads, products = np.bincount(well, depth**2), np.bincount(well, depth * vp)
    if not (tells := spreads > _LEAST_SPREAD**2).any():
        return _NO_SLOPE
    spreads, products = spreads[tells], products[tells]
    k, freedom = products.sum() / spreads.sum(), len(vp) - len(tells) - 1
    residual = vp - k * depth
    scatter = np.sqrt(residual @ residual / freedom) if freedom > 0 else _USUAL_SCATTER * level
    std = scatter * np.sqrt(redundancy(residual) / spreads.sum())
    if len(spreads) > 1:
        by_wells = jackknife((products.sum() - products) / (spreads.sum() - spreads))
        std = by_wells if len(spreads) >= LEAST_FOR_JACKKNIFE else max(std, by_wells)
    return Slope(float(k), max(float(std), 1e-9))


def _across_wells(depth: Array, vp: Array) -> Slope:
    """Of each well's mean Vp against its mean depth."""
    depth, level, vp = depth - depth.mean(), vp.mean(), vp - vp.mean()
    if len(depth) < 3 or depth.std() < _LEAST_SPREAD:
        return _NO_SLOPE
    k = depth @ vp / (depth @ depth)
    # A few wells may lie on a line by chance, so the usual scatter counts as one more.
    variance = (np.sum((vp - k * depth) ** 2) + (_USUAL_SCATTER * level) ** 2) / (len(depth) - 1)
    return Slope(float(k), float(np.sqrt(variance / (depth @ depth) + _CONFOUNDING**2)))
