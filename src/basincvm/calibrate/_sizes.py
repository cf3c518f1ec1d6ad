"""How large the errors of a method's assumptions are, as its residuals show them.

The residuals are Gaussian, with a covariance that is a sum of known parts, each times the square of
an unknown size. A size of 1 is the default. The likeliest are found under a prior about that.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import scipy.linalg
from scipy.optimize import minimize

from basincvm.core.arrays import Array

_SPREAD = 0.6  # of the logarithm of a size. The tails are heavy, so clear evidence overrules it.


class Part(NamedTuple):
    """A covariance of the residuals, and the range of its size. One that was stated has none."""

    covariance: Array
    least: float = 1.0
    most: float = 30.0


class Sizes(NamedTuple):
    """`cost` is the negative logarithm of their posterior, less a constant."""

    of: dict[str, float]
    cost: float


def likeliest_sizes(residuals: Array, noise: Array, parts: Mapping[str, Part]) -> Sizes:
    """`noise` is the covariance that is known."""
    each = [part.covariance for part in parts.values()]

    def cost(logs: Array) -> tuple[float, Array]:
        squares = np.exp(2 * logs)
        total = noise + sum(size * own for size, own in zip(squares, each, strict=True))
        factor = scipy.linalg.cho_factor(total, check_finite=False)
        inverse = scipy.linalg.cho_solve(factor, np.eye(len(total)), check_finite=False)
        weights, tails = inverse @ residuals, np.sqrt(1 + (logs / _SPREAD) ** 2)
        value = weights @ residuals / 2 + np.log(np.diag(factor[0])).sum() + (tails - 1).sum()
        excess = inverse - np.outer(weights, weights)
        slopes = squares * [np.vdot(excess, own) for own in each]
        return value, slopes + logs / _SPREAD**2 / tails

    bounds = np.log([(part.least, part.most) for part in parts.values()])
    start = np.zeros(len(parts)).clip(*bounds.T)
    if not np.ptp(bounds, axis=1).any():
        return Sizes(dict(zip(parts, np.exp(start), strict=True)), cost(start)[0])
    found = minimize(cost, start, jac=True, method="L-BFGS-B", bounds=bounds, tol=1e-8)
    return Sizes(dict(zip(parts, np.exp(found.x).tolist(), strict=True)), float(found.fun))


def fading(apart: Array, length: float) -> Array:
    """A correlation (Matern's of order 3/2) that has fallen to a half at about `length`."""
    scaled = 1.7 * apart / max(length, 1e-9)
    return (1 + scaled) * np.exp(-scaled)
