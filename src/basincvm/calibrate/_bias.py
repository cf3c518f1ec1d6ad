"""Reconciling survey velocities with boreholes, by a polynomial of depth."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike
from scipy import stats

from basincvm.calibrate._profiles import Profile, checked, places_of
from basincvm.core.arrays import Array, floats, number
from basincvm.core.crs import metric_plane
from basincvm.core.errors import InputError, listing, warn


@dataclass(frozen=True, repr=False)
class Bias:
    """The excess in m/s of survey Vs over borehole Vs. Call it with depths in metres.

    Attributes
    ----------
    coefficients
        By power of depth: `estimate`, `std`, `t`, `p`, and the 95% limits `low` and `high`.
    zero
        The depth at which the polynomial first reaches zero, below which there is no bias. NaN if
        it never does.
    pairs, means
        Each borehole with its survey profile and their distance; the mean excess at each depth.
    correlation, r_squared, adjusted_r_squared, f, p
        Of the means with depth, and of the fit. `p` is that of the F test.
    """

    coefficients: pd.DataFrame
    zero: float
    pairs: pd.DataFrame
    means: pd.Series
    correlation: float
    r_squared: float
    adjusted_r_squared: float
    f: float
    p: float

    def __call__(self, depth: ArrayLike) -> Array:
        depth = floats("depth", depth)
        values = polynomial.polyval(depth, self.coefficients["estimate"].to_numpy())
        return np.where(depth >= self.zero, 0.0, values)[()]

    def __repr__(self) -> str:
        return (
            f"Bias from {len(self.pairs)} pairs, zero from {self.zero:.1f} m down; correlation "
            f"{self.correlation:.3f}, R squared {self.r_squared:.4f}, F {self.f:.4g} "
            f"(p {self.p:.3g})\n{self.coefficients.to_string(float_format='{:.4g}'.format)}"
        )

    def remove(self, surveys: Sequence[Profile]) -> list[Profile]:
        """The profiles less the bias."""
        if np.isnan(self.zero):
            raise InputError("the bias never reaches zero, so it has no end; try another degree")
        corrected = []
        for own in checked("surveys", surveys):
            # More rows, so that straight lines between them follow the polynomial.
            more = np.setdiff1d(np.linspace(0, self.zero, 65), own.depth)
            more = more[np.isfinite(own(more))]
            order = np.argsort(depth := np.r_[own.depth, more], kind="stable")
            vs = np.r_[own.vs, own(more)] - self(depth)
            corrected.append(Profile(own.x, own.y, depth[order], vs[order], own.crs, own.name))
        return corrected


def fit_bias(
    boreholes: Sequence[Profile],
    surveys: Sequence[Profile],
    *,
    degree: int = 3,
    step: float = 5.0,
    max_distance: float = 500.0,
) -> Bias:
    """Pair each borehole with the nearest survey profile, and fit their mean difference.

    Differences are taken every `step` metres of depth. A borehole with no profile within
    `max_distance` metres is left out, with a warning. The tests treat the means as independent,
    which flatters smooth profiles.
    """
    boreholes, surveys = checked("boreholes", boreholes), checked("surveys", surveys)
    if type(degree) is not int or not 1 <= degree <= 6 or number("step", step) <= 0:
        raise InputError("degree is a whole number from 1 to 6, and step a positive distance")
    pairs = _paired(boreholes, surveys, max_distance)
    depth = np.arange(step, max(hole.depth[-1] for hole in boreholes) + step / 2, step)
    excess = [surveys[own](depth) - boreholes[hole](depth) for hole, own in pairs.index]
    means = pd.DataFrame(excess, columns=pd.Index(depth, name="depth")).mean().dropna()
    depth, values, freedom = means.index.to_numpy(), means.to_numpy(), len(means) - degree - 1
    if freedom < 2 or not np.ptp(values):
        raise InputError(
            f"the pairs share {len(means)} depth(s); degree {degree} needs {degree + 3} at which "
            "they differ by different amounts"
        )
    scales = depth.max() ** np.arange(degree + 1)
    inverse = np.linalg.pinv(polynomial.polyvander(depth, degree) / scales) / scales[:, None]
    estimate = inverse @ values
    unexplained = max(((values - polynomial.polyval(depth, estimate)) ** 2).sum(), 1e-24)
    error = np.sqrt((inverse**2).sum(axis=1) * unexplained / freedom)
    half, rest = stats.t.ppf(0.975, freedom) * error, unexplained / (values.var() * len(values))
    table = {"estimate": estimate, "std": error, "t": estimate / error}
    table |= {"p": 2 * stats.t.sf(np.abs(table["t"]), freedom)}
    table |= {"low": estimate - half, "high": estimate + half}
    roots = polynomial.polyroots(estimate)
    zero = min(roots.real[(np.abs(roots.imag) < 1e-9) & (roots.real > 0)], default=np.nan)
    if not zero < 2.5 * depth.max():
        warn(f"the bias is still not zero far below the boreholes, which end at {depth.max():g} m")
    f = (1 - rest) / rest * freedom / degree
    return Bias(
        pd.DataFrame(table).rename_axis("power"),
        float(zero),
        pairs.reset_index(drop=True),
        means,
        float(np.corrcoef(depth, values)[0, 1]),
        float(1 - rest),
        float(1 - rest * (len(values) - 1) / freedom),
        float(f),
        float(stats.f.sf(f, degree, freedom)),
    )


def _paired(boreholes: list[Profile], surveys: list[Profile], most: float) -> pd.DataFrame:
    """Indexed by the numbers of the two profiles."""
    crs = next((own.crs for own in boreholes + surveys if own.crs is not None), None)
    places = places_of(boreholes + surveys, crs)
    places = places.to_crs(metric_plane(places.x, places.y, crs))
    holes, others = np.split(places.x + 1j * places.y, [len(boreholes)])
    apart = np.abs(holes[:, None] - others)
    nearest = apart.argmin(axis=1)
    pairs = pd.DataFrame(
        {
            "borehole": [own.name or f"number {n}" for n, own in enumerate(boreholes, 1)],
            "survey": [surveys[n].name or f"number {n + 1}" for n in nearest],
            "distance": apart.min(axis=1),
        },
        index=[np.arange(len(holes)), nearest],
    )
    far, cause = pairs["distance"] > most, f"no survey profile within max_distance = {most:g} m"
    if far.all():
        raise InputError(f"the boreholes have {cause}; the nearest is {apart.min():.0f} m away")
    if far.any():
        warn(f"left out {listing(pairs['borehole'][far])}, with {cause}")
    return pairs[~far]
