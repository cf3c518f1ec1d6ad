"""Moving the interfaces under one site, so that its ellipticity has the measured periods."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.special import expit, logit

from basincvm.calibrate.hv._columns import HalfSpace, column_at, contacts, layered
from basincvm.calibrate.hv._ellipticity import Band, peak_and_trough
from basincvm.calibrate.hv._sites import Site
from basincvm.core.arrays import Array
from basincvm.core.errors import InputError
from basincvm.core.tally import Tally
from basincvm.model.model import Model, basin_of
from basincvm.surfaces.kriging.kriged import KrigedSurface

_CORRELATION = 0.5  # of the prior errors of neighbouring interfaces
_METRES_A_SECOND = 150.0  # the paper's 15 m for 0.1 s
_SHALLOW_VS = 700.0  # the paper moves the bases of slower layers by the trough


class Moved(NamedTuple):
    unit: int
    z: float
    sigma: float


class Interfaces:
    """Those under a site. The `free` ones are each the kriged base of their `owners` entry."""

    def __init__(self, model: Model, site: Site, half_space: HalfSpace) -> None:
        self.model, self.site, self.half_space = model, site, half_space
        self.column = column_at(model, site.x, site.y)
        self.depths, self.units = contacts(self.column)
        floor = {"basement": np.inf, "deepest unit": self.depths[-1]}.get(half_space, half_space)  # type: ignore[arg-type]
        owners = np.array([-1, *map(self._owner, range(1, len(self.depths)))])
        self.free = np.flatnonzero((owners >= 0) & (self.depths < float(floor)))
        self.owners = owners[self.free]
        fixed = np.r_[
            np.delete(self.depths, self.free), min(float(floor), 10 * self.depths[-1] + 1)
        ]
        self.floors = np.array([fixed[fixed > depth].min() for depth in self.depths[self.free]])

    def periods(self, depths: Array, period_range: Band = None) -> Array:
        """The peak and the trough, with the interfaces at these depths."""
        ground = self.column.ground
        column = self.column.stretched(ground - self.depths, ground - depths)
        layers = layered(self.model, column, self.half_space)
        found = np.array(
            peak_and_trough(*layers, period_range=period_range or self.site.period_range)
        )
        if np.isnan(found[0]) and np.allclose(depths, self.depths):
            raise InputError("the model has no peak there")
        return found

    def prior(self, first: Model, least: float) -> Array:
        """From the `first` model: a later one would count this site's own picks as knowledge."""
        horizons = [basin_of(first).geometry.bases[code] for code in self.owners]
        errors = [own.std(self.column.x, self.column.y).item() for own in horizons]
        return np.maximum(errors, np.maximum(least * self.depths[self.free], 0.1))

    def moved(self, depths: Array, errors: Array, kept: Array) -> list[Moved]:
        z = self.column.ground.item() - depths[self.free]
        return [Moved(*own) for own in zip(self.owners[kept], z[kept], errors[kept], strict=True)]

    def _owner(self, n: int) -> int:
        """None if the contact is a fault, or is held by an outline or by a surface not kriged."""
        for code in range(self.units[n - 1], self.units[n]):
            horizon = basin_of(self.model).geometry.bases[code]
            level = horizon(self.column.x, self.column.y, Tally()).item()
            depth = (
                self.depths[n - 1] + level if horizon.is_thickness else self.column.ground - level
            )
            if isinstance(horizon.surface, KrigedSurface) and abs(depth - self.depths[n]) < 0.1:
                return code
        return -1


def by_least_squares(under: Interfaces, prior: Array) -> list[Moved]:
    """Each unknown is the share that a layer takes of the room below its top, so order is kept."""
    site, start, free = under.site, under.depths, under.free

    def depths_of(shares: Array) -> Array:
        depths = start.copy()
        for n, floor, share in zip(free, under.floors, expit(shares), strict=True):
            depths[n] = depths[n - 1] + share * (floor - depths[n - 1])
        return depths

    measured = np.array([site.peak, site.trough])
    periods = cache(lambda shares, period_range: under.periods(depths_of(shares), period_range))
    shares = logit((start[free] - start[free - 1]) / (under.floors - start[free - 1]))
    used = ~np.isnan(measured + periods(tuple(shares), None))
    errors, each = np.array([site.peak_error, site.trough_error])[used], np.arange(len(free))
    covariance = np.outer(prior, prior) * _CORRELATION ** np.abs(each - each[:, None])
    whiten = np.linalg.inv(np.linalg.cholesky(covariance))

    def residuals(shares: Array, period_range: Band = None) -> Array:
        misfit = np.log(periods(tuple(shares), period_range) / measured)[used]
        misfit = np.nan_to_num(misfit, nan=2.0)  # a step that loses the peak is a bad one
        return np.r_[misfit / errors, whiten @ (depths_of(shares) - start)[free]]

    def jacobian(shares: Array) -> Array:
        found = periods(tuple(shares), None)
        period_range = np.nanmin(found) / 1.15, found[0] * 1.15  # which is quicker to search
        moved = [residuals(shares + step, period_range) for step in 0.02 * np.eye(len(shares))]
        return (moved - residuals(shares, period_range)).T / 0.02

    # Solved for the change, which makes the first trust region a modest one.
    found = least_squares(
        lambda change: residuals(shares + change),
        np.zeros(len(free)),
        lambda change: jacobian(shares + change),
        x_scale=0.5,
        ftol=0.05,
        xtol=0.02,
        max_nfev=7,
    )
    if (worst := np.abs(found.fun[: used.sum()]).max()) > 5:
        raise InputError(
            f"no depths within their prior fit it; a period is still {worst:.0f} errors away"
        )
    # The prior's rows of the Jacobian are whiten @ (change of depth with share).
    data = found.jac[: used.sum()] @ np.linalg.pinv(found.jac[used.sum() :], 1e-6) @ whiten
    posterior = np.sqrt(np.diag(np.linalg.inv(data.T @ data + whiten.T @ whiten)))
    return under.moved(depths_of(shares + found.x), posterior, posterior < 0.98 * prior)


def by_rule(under: Interfaces, prior: Array) -> list[Moved]:
    """The paper's rule of thumb. It knows no error, so half of each step counts as one."""
    site, depths = under.site, under.depths.copy()
    measured = np.array([site.peak, site.trough])
    shifts = _METRES_A_SECOND * (measured - under.periods(depths))
    noise = _METRES_A_SECOND * measured * [site.peak_error, site.trough_error]
    middles = (depths[under.free - 1] + depths[under.free])[:, None] / 2
    vs = basin_of(under.model).sample(under.column, middles, True, Tally()).vs[:, 0]
    which = ((vs < _SHALLOW_VS) & ~np.isnan(shifts[1])).astype(int)
    for n, floor, shift in zip(under.free, under.floors, shifts[which], strict=True):
        depths[n] = np.clip(depths[n] + shift, depths[n - 1], floor)
    return under.moved(depths, np.hypot(noise, shifts / 2)[which], np.ones(len(prior), bool))
