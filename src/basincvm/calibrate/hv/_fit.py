"""Moving the interfaces under one site, so that its ellipticity has the measured periods."""

from contextlib import suppress
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.special import expit, logit

from basincvm.calibrate._prior import CORRELATION
from basincvm.calibrate.hv._ellipticity import Band, band_around
from basincvm.calibrate.hv._interfaces import Interfaces
from basincvm.core.arrays import Array
from basincvm.core.errors import InputError
from basincvm.core.tally import Tally
from basincvm.model.model import basin_of

_METRES_A_SECOND = 150.0  # the paper's 15 m for 0.1 s
_SHALLOW_VS = 700.0  # the paper moves the bases of slower layers by the trough
_DOUBT = 0.12  # of a period: what the model's Vs may add before a site counts as not fitted
_NO_INTERFACE = (
    "no kriged interface lies above the half-space, and none can be added; "
    "half_space='basement' frees the deepest"
)


class Fit(NamedTuple):
    """`depths` are those of all the interfaces. The rest is for the periods that are `used`:
    ln(measured / predicted), its errors, and the slopes of ln(predicted) by each free depth."""

    under: Interfaces
    depths: Array
    used: Array
    residuals: Array
    errors: Array
    jacobian: Array

    def cost(self, depth_error: float) -> float:
        """Chi squared, with the doubt about Vs."""
        moved = _whitening(self.under, depth_error) @ (
            self.depths[self.under.free] - self.under.expected
        )
        return float(moved @ moved + np.sum(self.residuals**2 / (self.errors**2 + _DOUBT**2)))


def first_fit(under: Interfaces, depth_error: float) -> Fit:
    """Of the site alone. If the column cannot explain it, units that it lacks are tried."""
    fits, problem = [], InputError(_NO_INTERFACE)
    try:
        fits += [_from_the_model(under, depth_error)] if len(under.free) else []
    except InputError as error:
        problem = error
    if not fits or fits[0].cost(depth_error) > 9:
        for more in under.with_more_sediment():
            with suppress(InputError):
                fits.append(_from_the_model(more, depth_error))
    if not fits:
        raise problem
    return min(fits, key=lambda fit: fit.cost(depth_error))


def fit_near(fit: Fit, depths: Array, depth_error: float) -> Fit:
    """The fit nearest to these free depths, for the periods that the last one foretold there."""
    under, start = fit.under, fit.depths.copy()
    left = fit.residuals - fit.jacobian @ (depths - start[under.free])
    start[under.free] = depths
    return _fitted(under, fit.used, left, depths, start, depth_error)


def by_rule(under: Interfaces, assumed: float) -> tuple[Array, Array]:
    """The paper's rule of thumb: the free depths, and their errors.

    It knows none, so half of each step counts as one, besides the `assumed` fraction of the depth.
    """
    if not len(under.free):
        raise InputError(_NO_INTERFACE)
    site, depths = under.site, under.depths.copy()
    measured = np.array([site.peak, site.trough])
    shifts = _METRES_A_SECOND * (measured - _with_a_peak(under.periods(depths, site.period_range)))
    noise = _METRES_A_SECOND * measured * [site.peak_error, site.trough_error]
    middles = (depths[under.free - 1] + depths[under.free])[:, None] / 2
    vs = basin_of(under.model).sample(under.column, middles, True, Tally()).vs[:, 0]
    which = ((vs < _SHALLOW_VS) & ~np.isnan(shifts[1])).astype(int)
    for n, floor, shift in zip(under.free, under.floors, shifts[which], strict=True):
        depths[n] = np.clip(depths[n] + shift, depths[n - 1], floor)
    free = depths[under.free]
    return free, np.hypot(np.hypot(noise, shifts / 2)[which], assumed * free)


def _from_the_model(under: Interfaces, depth_error: float) -> Fit:
    site, start = under.site, under.depths.copy()
    found = under.periods(start, site.period_range)
    peak = _with_a_peak(under.periods(start, None) if np.isnan(found[0]) else found)[0]
    if abs(off := np.log(site.peak / peak)) > 0.4 or np.isnan(found[0]):
        # The search takes modest steps, so a column that is far out is first scaled whole.
        reach = 5 * np.maximum(under.std, under.least(depth_error))
        start[under.free] += np.clip(start[under.free] * np.expm1(off), -reach, reach)
        start = _depths_of(under, _shares_of(under, start))
        found = _with_a_peak(under.periods(start, site.period_range))
    used = ~np.isnan(found + np.array([site.peak, site.trough]))
    fit = _fitted(under, used, np.zeros(used.sum()), under.expected, start, depth_error)
    if (worst := np.abs(fit.residuals / np.hypot(fit.errors, _DOUBT)).max()) > 5:
        raise InputError(
            f"no depths within their prior fit it; a period is still {worst:.0f} errors away"
        )
    return fit


def _fitted(
    under: Interfaces, used: Array, left: Array, centre: Array, start: Array, depth_error: float
) -> Fit:
    """Least squares from `start`, with a prior about `centre`, for residuals that end at `left`."""
    site, whiten = under.site, _whitening(under, depth_error)
    measured = np.log([site.peak, site.trough])[used]
    errors = np.array([site.peak_error, site.trough_error])[used]
    periods = cache(lambda shares, band: under.periods(_depths_of(under, shares), band))

    def misfit(shares: Array, band: Band = site.period_range) -> Array:
        return measured - np.log(periods(tuple(shares), band))[used]

    def residuals(shares: Array) -> Array:
        off = np.nan_to_num(left - misfit(shares), nan=2.0)  # a step that loses the peak is bad
        return np.r_[off / errors, whiten @ (_depths_of(under, shares)[under.free] - centre)]

    @cache
    def slopes(at: tuple[float, ...]) -> tuple[Array, Array]:
        """Of the logarithms of the periods, and of the free depths, by each share."""
        shares, found = np.array(at), _with_a_peak(periods(at, site.period_range))
        band = band_around(found[used])
        nudged = shares + 0.02 * np.eye(len(shares))
        by_period = misfit(shares, band) - [misfit(own, band) for own in nudged]
        by_depth = [_depths_of(under, own) for own in nudged] - _depths_of(under, shares)
        return np.nan_to_num(by_period).T / 0.02, by_depth[:, under.free].T / 0.02

    def jacobian(shares: Array) -> Array:
        by_period, by_depth = slopes(tuple(shares))
        return np.vstack([by_period / errors[:, None], whiten @ by_depth])

    shares = _shares_of(under, start)
    if (residuals(shares) ** 2).sum() > 0.02:
        # Solved for the change, which makes the first trust region a modest one.
        change = least_squares(
            lambda change: residuals(shares + change),
            np.zeros(len(shares)),
            lambda change: jacobian(shares + change),
            x_scale=0.5,
            ftol=0.05,
            xtol=0.02,
            max_nfev=7,
        ).x
        shares = shares + change
    by_period, by_depth = slopes(tuple(shares))
    kept = ~np.isnan(off := misfit(shares))
    still = used.copy()
    still[used] = kept
    by_metre = by_period @ np.linalg.pinv(by_depth, 1e-6)
    return Fit(under, _depths_of(under, shares), still, off[kept], errors[kept], by_metre[kept])


def _depths_of(under: Interfaces, shares: Array) -> Array:
    """Each unknown is the share that a layer takes of the room below its top, so order is kept."""
    depths = under.depths.copy()
    for n, floor, share in zip(under.free, under.floors, expit(shares), strict=True):
        depths[n] = depths[n - 1] + share * (floor - depths[n - 1])
    return depths


def _shares_of(under: Interfaces, depths: Array) -> Array:
    """The inverse, for depths that are first put in order."""
    depths, shares = depths.copy(), []
    for n, floor in zip(under.free, under.floors, strict=True):
        room = floor - depths[n - 1]
        least = min(0.2 / room, 0.01)
        shares.append(np.clip((depths[n] - depths[n - 1]) / room, least, 1 - least))
        depths[n] = depths[n - 1] + shares[-1] * room
    return logit(shares)


def _whitening(under: Interfaces, depth_error: float) -> Array:
    std, each = np.maximum(under.std, under.least(depth_error)), np.arange(len(under.free))
    covariance = np.outer(std, std) * CORRELATION ** np.abs(each - each[:, None])
    return np.linalg.inv(np.linalg.cholesky(covariance))


def _with_a_peak(periods: Array) -> Array:
    if np.isnan(periods[0]):
        raise InputError("the model has no peak there")
    return periods
