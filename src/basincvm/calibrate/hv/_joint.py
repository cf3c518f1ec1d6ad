"""The depths under all sites at once, with the errors that the sites share.

About each site's own fit, the logarithms of the periods are linear in the depths:

    y = J (d - d0) + what is wrong with Vs and with the forward model + noise
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy.linalg

from basincvm.calibrate._blind import error_scale, well_table
from basincvm.calibrate._prior import kriging_prior
from basincvm.calibrate._sizes import Part, fading, likeliest_sizes
from basincvm.calibrate.hv._fit import Fit
from basincvm.core.arrays import Array
from basincvm.model.model import Model, basin_of

VS_ERROR, FORWARD_ERROR = 0.09, 0.04
CONTACT_ERROR = 2.0  # m between the contact that is logged and the one that waves feel
_ROUGHNESS = 0.2  # of the prior error: relief between the wells that its variogram may lack
_AT_A_BOREHOLE = 0.03  # the most that the prior error of depth adds to a period there
_TRUST = 4.0  # the default errors count as this many boreholes
_OUTLYING = 4.0  # standard deviations
_A_SURVEY = 10  # sites
_MOST_PERIODS = 500  # from which the sizes are estimated


class Assumptions(NamedTuple):
    """The arguments of `update` of these names."""

    depth_error: float
    vs_error: float | None
    forward_error: float | None
    correlation_length: float | None


class Joint(NamedTuple):
    """By site: the `depths` of its free interfaces, their `sigma`, and whether the data `moved`
    each. `fast` is the fraction by which the model's Vs is too high, with its standard error."""

    depths: list[Array]
    sigma: list[Array]
    moved: list[Array]
    errors: pd.Series
    wells: pd.DataFrame
    fast: tuple[float, float]


class Survey:
    """Rows are the periods of all sites, and columns their free interfaces."""

    def __init__(self, model: Model, fits: Sequence[Fit], assumed: Assumptions) -> None:
        self.fits, self.assumed, self.units = fits, assumed, np.array(basin_of(model).units)
        unders = [fit.under for fit in fits]
        x, y = np.array([(own.site.x, own.site.y) for own in unders]).T.copy()
        site = np.repeat(np.arange(len(fits)), [len(own.free) for own in unders])
        codes, base = np.unique(np.concatenate([own.owners for own in unders]), return_inverse=True)
        least = np.full((len(codes), len(fits)), 0.1)
        least[base, site] = np.concatenate([own.least(assumed.depth_error) for own in unders])
        prior = kriging_prior(basin_of(model).geometry, codes.tolist(), x, y, least)
        levels = base * len(fits) + site
        smooth = prior.covariance[np.ix_(levels, levels)]
        self.priors = {"depth": smooth, "relief": _ROUGHNESS**2 * smooth * (site == site[:, None])}
        self.wells = prior.wells._replace(weights=prior.wells.weights[levels])
        self.start, self.ends = np.concatenate([own.expected for own in unders]), site

        self.site = np.repeat(np.arange(len(fits)), [fit.used.sum() for fit in fits])
        self.jacobian = scipy.linalg.block_diag(*(fit.jacobian for fit in fits))
        fitted = np.concatenate([fit.depths[fit.under.free] for fit in fits])
        self.residuals = np.concatenate([fit.residuals for fit in fits])
        self.residuals += self.jacobian @ (fitted - self.start)
        self.noise = np.diag(np.concatenate([fit.errors for fit in fits]) ** 2)
        self.parts = {n: self.jacobian @ own @ self.jacobian.T for n, own in self.priors.items()}
        is_known = np.diag(self.parts["depth"]) < _AT_A_BOREHOLE**2
        self.at_borehole = is_known | np.isin(self.site, self._near_wells(x, y))
        self.assumptions = self._assumptions(x[self.site], y[self.site])

    def outlier(self) -> tuple[int, float] | None:
        """The site that the others contradict most, if any is beyond doubt, and by how much."""
        total = self.noise + sum(self.parts.values()) + sum(self.assumptions.values())
        scores = _scores(total, self.residuals)
        if (rest := self.site != (worst := self.site[scores.argmax()])).any():
            # It taints its neighbours' scores, so their usual size is found without it.
            usual = _scores(total[np.ix_(rest, rest)], self.residuals[rest])
            scores /= max(1.48 * np.median(usual), 1)
        return (worst, scores.max()) if rest.any() and scores.max() > _OUTLYING else None

    def solved(self) -> Joint:
        sizes, share = self._sizes()
        prior = sum(sizes[name] ** 2 * own for name, own in self.priors.items())
        assumed = sum(sizes[name] ** 2 * own for name, own in self.assumptions.items())
        linked = self.jacobian @ prior
        plain = linked @ self.jacobian.T + self.noise
        # The weights allow for a `share` of the assumptions, and the errors for all of them.
        inverse, whole = np.linalg.inv(plain + share * assumed), plain + assumed
        gain = linked.T @ inverse
        learnt = (gain * linked.T).sum(axis=1)
        variance = np.diag(prior) - 2 * learnt + (gain @ whole * gain).sum(axis=1)
        wells = self._blind(inverse, whole, sizes["depth"])
        scale = error_scale(wells)
        is_moved = learnt > (1 - 0.98**2) * np.diag(prior)
        found = self.start + gain @ self.residuals, scale * np.sqrt(variance.clip(0.01)), is_moved
        depths, sigma, moved = (
            np.split(own, np.flatnonzero(np.diff(self.ends)) + 1) for own in found
        )
        level = np.linalg.solve(whole, np.ones(len(whole))) * sizes["vs"] ** 2
        level *= self.assumptions["vs"].min()
        spread = sizes["vs"] ** 2 * self.assumptions["vs"].min() * (1 - level.sum())
        fast = float(np.expm1(level @ self.residuals)), float(np.sqrt(max(spread, 0)))
        wells["sigma"] *= scale
        return Joint(depths, sigma, moved, self._errors(sizes, scale), wells, fast)

    def _near_wells(self, x: Array, y: Array) -> Array:
        """The sites that stand on one, whatever its nugget."""
        apart = np.hypot(x[:, None] - self.wells.x, y[:, None] - self.wells.y)
        return np.flatnonzero((apart < 1).any(axis=1))

    def _assumptions(self, x: Array, y: Array) -> dict[str, Array]:
        """The covariance that each gives to the residuals, at its default or stated size."""
        _, vs, forward, length = self.assumed
        vs = VS_ERROR if vs is None else vs
        forward = FORWARD_ERROR if forward is None else forward
        apart = np.hypot(x - x[:, None], y - y[:, None])
        lengths = [length] * 2 if length else [apart.max() / 4, apart.max() / 15]
        kind = np.concatenate([np.flatnonzero(fit.used) for fit in self.fits])
        # The peak and the trough weigh the layers differently, so they share most of an error.
        alike = 0.85 + 0.15 * (kind == kind[:, None])
        # A wrong gradient is an error that grows with the depth, and so with the period.
        trend = np.log([fit.under.site.peak for fit in self.fits])[self.site]
        trend -= trend.mean()
        return {
            "vs": vs**2 / 2 * alike,
            "gradient": vs**2 * np.outer(trend, trend),
            "lateral": vs**2 / 4 * alike * fading(apart, lengths[0]),
            "local": vs**2 / 4 * alike * fading(apart, lengths[1]),
            "forward": forward**2 / 2 * ((kind == kind[:, None]) + np.eye(len(kind))),
            "contact": (CONTACT_ERROR * forward / FORWARD_ERROR) ** 2
            * self.jacobian
            @ self.jacobian.T,
        }

    def _sizes(self) -> tuple[dict[str, float], float]:
        """Also the share of the assumptions that the weights allow for.

        At a lone site the depths take all the misfit that their prior can explain, as in the paper.
        The share fades in with the sites, the boreholes, or the evidence that they cannot, and is
        whole if the user stated an error.
        """
        rows = np.arange(len(self.site))
        rows = np.sort(np.lexsort([rows % 7, ~self.at_borehole])[:_MOST_PERIODS])
        pairs = np.ix_(rows, rows)
        # Only boreholes can show that an error is less than its default.
        boreholes = len(np.unique(self.site[self.at_borehole]))
        least = np.sqrt(_TRUST / (_TRUST + boreholes))
        parts = {name: Part(own[pairs]) for name, own in self.parts.items()}
        as_stated = {name: part._replace(most=1.0) for name, part in parts.items()}
        for name, own in self.assumptions.items():
            stated = (
                self.assumed.forward_error
                if name in ("forward", "contact")
                else self.assumed.vs_error
            )
            parts[name] = Part(own[pairs], 1.0 if name in ("vs", "gradient", "contact") else least)
            parts[name] = parts[name] if stated is None else Part(own[pairs], 1.0, 1.0)
        known = self.residuals[rows], self.noise[pairs]
        found, without = likeliest_sizes(*known, parts), likeliest_sizes(*known, as_stated)
        evidence, sites = (without.cost - found.cost) / 2, (len(self.fits) - 1) / _A_SURVEY
        share = min(max(evidence, boreholes / _TRUST, sites), 1.0)
        return found.of, 1.0 if self.assumed.vs_error or self.assumed.forward_error else share

    def _blind(self, inverse: Array, whole: Array, size: float) -> pd.DataFrame:
        """To leave a well out of the prior is to add its error as one more unknown."""
        wells, variance = self.wells, self.wells.variance * size**2
        effects = -self.jacobian @ wells.weights  # a higher pick is a smaller depth
        weights = inverse @ effects
        weights /= 1 / variance + (weights * effects).sum(axis=0)
        left = 1 - (weights * effects).sum(axis=0)
        after = left * wells.error - self.residuals @ weights
        sigma = np.sqrt(left**2 * variance + (whole @ weights * weights).sum(axis=0))
        unit = self.units[wells.unit.astype(int)]
        named = {"unit": unit, "well": wells.name, "x": wells.x, "y": wells.y}
        return well_table(named, -wells.error, -after, sigma)[left < 0.75].reset_index(drop=True)

    def _errors(self, sizes: dict[str, float], scale: float) -> pd.Series:
        own = {n: sizes[n] ** 2 * np.median(np.diag(part)) for n, part in self.assumptions.items()}
        squares = {
            "vs everywhere": own["vs"] + own["gradient"],
            "vs sideways": own["lateral"] + own["local"],
            "forward model": own["forward"] + own["contact"],
            "prior scale": sizes["depth"] ** 2,
            "well scale": scale**2,
        }
        return np.sqrt(pd.Series(squares, name="size"))


def _scores(covariance: Array, residuals: Array) -> Array:
    """How far each is from what the others predict, in standard deviations."""
    inverse = np.linalg.inv(covariance)
    return np.abs(inverse @ residuals) / np.sqrt(np.diag(inverse))
