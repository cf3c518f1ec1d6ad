"""A quick fit of known shapes to a few picks, by which throws are judged before any kriging.

The horizon is a plane, the shapes, a random surface with a power variogram, and noise. Every
coefficient has a Gaussian prior, so the likelihood has a closed form however few the picks are.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from basincvm.core.arrays import Array
from basincvm.surfaces.samples import Samples

_EXPONENT = 1.5  # of the variogram


class Fit(NamedTuple):
    cost: float  # less the log of the likelihood
    means: Array
    covariance: Array
    levels: Array


class Regression:
    """Some picks, as differences in which the random surface and the noise are uncorrelated."""

    def __init__(self, samples: Samples) -> None:
        from scipy.linalg import helmert

        self.samples, self.relief = samples, max(float(np.ptp(samples.z)), 1.0)
        places = np.array([samples.x - samples.x.mean(), samples.y - samples.y.mean()])
        self.plane = places / max(samples.diagonal, 1.0)
        variogram = np.hypot(*(self.plane[:, None] - self.plane[..., None])) ** _EXPONENT
        differences = helmert(len(samples))
        spectrum, turn = np.linalg.eigh(-differences @ variogram @ differences.T)
        self.spectrum, self.basis = spectrum.clip(0), turn.T @ differences
        self.stated = np.median(np.nan_to_num(samples.noise)) ** 2

    def fit(self, levels: Array, terms: Array, means: Array, deviations: Array) -> Fit:
        """`terms` are (terms, picks), and their coefficients have these `means` and `deviations`.

        `levels` are the logs of the random surface's size and of the noise, over the relief.
        """
        size, noise = (self.relief * np.exp(levels)) ** 2
        spread = np.sqrt(size * self.spectrum + noise + self.stated)
        scales = np.r_[deviations, 2 * self.relief, 2 * self.relief]
        design = self.basis @ np.vstack([terms, self.plane]).T * scales / spread[:, None]
        misfit = self.basis @ (self.samples.z - means @ terms) / spread
        precision = design.T @ design + np.eye(len(scales))
        covariance = np.linalg.inv(precision)
        shifts = covariance @ (design.T @ misfit)
        squares = np.sum((misfit - design @ shifts) ** 2) + shifts @ shifts
        cost = np.log(spread).sum() + (squares + np.linalg.slogdet(precision)[1]) / 2
        own = slice(len(means))
        covariance *= np.outer(scales, scales)
        return Fit(cost, means + (shifts * scales)[own], covariance[own, own], levels)

    def likeliest(self, terms: Array, means: Array, deviations: Array) -> Fit:
        def cost(levels: Array) -> float:
            return self.fit(levels, terms, means, deviations).cost

        starts = [(size, size - 4) for size in (-3.0, -1.5, 0.0)]
        return self.fit(minimum(cost, starts, [(-7, 3), (-9, 0)]), terms, means, deviations)


def minimum(cost: Callable[[Array], float], starts: list, bounds: list) -> Array:
    from scipy.optimize import minimize

    start = min(map(np.array, starts), key=cost)
    return minimize(cost, start, bounds=bounds, options={"eps": 1e-5, "ftol": 1e-7}).x
