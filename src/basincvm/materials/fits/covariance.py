"""The covariance of ln Vp within a unit, and its fit by likelihood.

Between two points a distance r apart on the map, and ds apart as shares of the way through the
unit, it is a sum of three terms, each variance * exp(-r / range - ds / length):

    regional  the whole unit is faster or slower; its length is infinite
    beds      that can be followed from well to well
    local     what one well sees and its neighbours do not
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve, lapack
from scipy.optimize import minimize

from basincvm.core.arrays import Array

# Of the logarithms of: three variances, three ranges, two lengths, and the variance of the noise.
_PRIOR_STD = np.array([2.0, 2.0, 2.0, 1.0, 1.0, 0.5, 1.0, 1.0, 0.5])
_NOISE = 0.005**2  # small, as a bed that only one log shows is still there


class Covariance(NamedTuple):
    """`variances`, `ranges` in metres and `lengths` are by term. `noise` is a variance."""

    variances: Array
    ranges: Array
    lengths: Array
    noise: float

    def along(self, nodes: int) -> Array:
        """(term, node, node), within one column."""
        return self.variances[:, None, None] * np.exp(-_gaps(nodes) / self.lengths[:, None, None])


class Group(NamedTuple):
    """Some `residuals`, the `distance` between each two, and their `weights` on the nodes."""

    residuals: Array
    distance: Array
    weights: Array


def likeliest(groups: Sequence[Group], spacing: float, extent: float) -> Covariance:
    """The groups count as independent. `spacing` and `extent` are the wells', in metres.

    Weak priors, scaled by those two, decide what a few wells cannot.
    """
    variance = max(np.mean(np.concatenate([own.residuals for own in groups]) ** 2), 1e-8) / 3
    ranges = extent / 3, np.sqrt(spacing * extent / 3), spacing / 4
    prior = np.log([variance, variance, variance, *ranges, 0.3, 0.1, _NOISE])

    def cost(steps: Array) -> tuple[float, Array]:
        covariance = _covariance(prior + steps * _PRIOR_STD)
        costs, gradients = zip(*(_cost(covariance, own) for own in groups), strict=True)
        return sum(costs) + steps @ steps / 2, sum(gradients) * _PRIOR_STD + steps

    options = {"maxiter": 60, "ftol": 0.0, "gtol": 0.1}
    found = minimize(cost, np.zeros(9), jac=True, bounds=[(-4, 4)] * 9, options=options)
    return _covariance(prior + found.x * _PRIOR_STD)


def _covariance(logarithms: Array) -> Covariance:
    values = np.exp(logarithms)
    return Covariance(values[:3], values[3:6], np.r_[np.inf, values[6:8]], float(values[8]))


def _cost(covariance: Covariance, group: Group) -> tuple[float, Array]:
    """Minus the log likelihood, and its gradient by the logarithm of each parameter."""
    residuals, distance, weights = group
    along, gaps = covariance.along(weights.shape[1]), _gaps(weights.shape[1])
    across = [np.exp(distance * (-1 / own)) for own in covariance.ranges]
    terms = [own * (weights @ down @ weights.T) for own, down in zip(across, along, strict=True)]
    matrix = terms[0] + terms[1] + terms[2]
    matrix.flat[:: len(matrix) + 1] += covariance.noise
    factor = cho_factor(matrix, lower=True, check_finite=False)
    solved = cho_solve(factor, residuals, check_finite=False)
    cost = residuals @ solved / 2 + np.log(np.diag(factor[0])).sum()
    lower = np.tril(lapack.dpotri(factor[0], lower=True)[0])
    # The derivative by each element. All are symmetric, so one triangle may stand for both.
    slope = lower - np.outer(solved, solved / 2)
    slope.flat[:: len(slope) + 1] -= np.diag(lower) / 2
    by_variance = [np.vdot(slope, own) for own in terms]
    by_range = np.array([np.vdot(slope * distance, own) for own in terms]) / covariance.ranges
    by_length = [
        np.vdot(weights.T @ (slope * across[n]) @ weights, along[n] * gaps) / covariance.lengths[n]
        for n in (1, 2)
    ]
    return float(cost), np.r_[by_variance, by_range, by_length, np.trace(slope) * covariance.noise]


def _gaps(nodes: int) -> Array:
    shares = np.linspace(0, 1, nodes)
    return np.abs(shares[:, None] - shares)
