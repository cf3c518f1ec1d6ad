"""Choosing and fitting a variogram by restricted likelihood.

Picks are ordered from far apart to close together, and each is kriged from its nearest
predecessors. The errors are nearly independent, so their densities multiply to the likelihood
(Vecchia, 1988; Stein, Chi and Welty, 2004) at a cost linear in the number of picks.
"""

import math
from dataclasses import replace

import numpy as np

from basincvm.core.arrays import Array
from basincvm.surfaces import kernels
from basincvm.surfaces.samples import Samples
from basincvm.surfaces.variogram import Variogram

# The linear model is the power model of exponent 1.
AUTOMATIC = ("exponential", "spherical", "power", "matern", "gaussian")

_NEIGHBOURS = 16
_MOST_TARGETS = 600
_MOST_PICKS = 4000
_FEW_PICKS = 10  # below this the picks cannot tell models apart, or noise from relief
_LEAST_NUGGET = 1e-7  # of the variance across the data; keeps smooth models solvable


def fit(samples: Samples, model: str | None, reach: float) -> tuple[Variogram, Samples]:
    """The likeliest variogram, and `samples` with every unknown noise filled in.

    The nugget stands for noise that the user did not state. If only some picks lack a stated
    error, it goes to those alone, so that the others are still honoured.
    """
    unknown = np.isnan(samples.noise)
    if np.ptp(samples.z) <= 1e-9 * max(1.0, np.abs(samples.z).max()):
        variogram = Variogram("linear", 1e-4, samples.diagonal)  # a centimetre
        return variogram, replace(samples, noise=np.nan_to_num(samples.noise))
    likelihood = _Likelihood(samples, reach)
    models = [model] if model else AUTOMATIC if len(samples) >= _FEW_PICKS else ["linear"]
    _, best, noise = min(map(likelihood.maximise, models), key=lambda result: result[0])
    if unknown.all():
        best, noise = replace(best, nugget=best.nugget + noise), 0.0
    # Rounding keeps a rebuild on another machine from differing in the last digits.
    names = ("partial_sill", "range", "nugget", "exponent")
    best = Variogram(best.model, *(_rounded(getattr(best, name)) for name in names))
    filled = np.where(unknown, _rounded(math.sqrt(noise)), samples.noise)
    return best, replace(samples, noise=filled)


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")


class _Likelihood:
    def __init__(self, samples: Samples, reach: float) -> None:
        self.diagonal = samples.diagonal
        samples = _thinned(samples)
        groups, absent, ranks = _groups(samples.x, samples.y)
        # Every halving of the spacing gets the same weight. Otherwise the many close pairs, as
        # along contours, would decide how the surface crosses the wide gaps.
        weights = np.diff(ranks, prepend=0) / np.maximum(ranks, 50)
        self.weights = weights / weights.sum()
        rows, columns = np.tril_indices(len(groups))
        i, j = groups[rows], groups[columns]
        self.squared = (samples.x[i] - samples.x[j]) ** 2 + (samples.y[i] - samples.y[j]) ** 2
        self.z = samples.z[groups]
        self.own = np.flatnonzero(rows == columns)
        self.bias = samples.bias_covariance(i, j, reach) if samples.is_mixed else None
        self.unknown = np.isnan(samples.noise)[groups] * (len(samples) >= _FEW_PICKS)
        # An absent neighbour is one so noisy that it gets no weight.
        self.stated = np.nan_to_num(samples.noise)[groups] ** 2 + absent * 1e12 * np.var(samples.z)
        # Sills are measured at the usual distance to a neighbour, where the picks fix them.
        self.step = math.sqrt(np.median(self.squared[-len(groups)])) or self.diagonal / 10
        self.scale = max(np.mean((self.z[-1] - self.z[0]) ** 2) / 2, 1e-6 * np.var(samples.z))

    def maximise(self, model: str) -> tuple[float, Variogram, float]:
        from scipy.optimize import minimize

        widest = math.log(3 * self.diagonal / self.step)
        shape = {"power": (0.5, 1.9), "linear": (0.0, 0.0)}.get(model, (0.7, max(widest, 0.8)))
        bounds = [(-16.0, 5.0), shape, (0.0, 2.0 if self.unknown.any() else 0.0)]
        starts = [
            (sill, value, noise * bounds[2][1])
            for sill in (-3.5, -1.5)
            for value in np.linspace(*shape, 7)[1::2]
            for noise in (0.005, 0.1)
        ]
        start = min(starts, key=lambda guess: self._cost(np.array(guess), model))
        options = {"ftol": 1e-6, "maxfun": 200, "eps": 1e-5}
        found = minimize(self._cost, start, (model,), "L-BFGS-B", bounds=bounds, options=options)
        return found.fun, *self._unpack(found.x, model)

    def _unpack(self, guess: Array, model: str) -> tuple[Variogram, float]:
        level, shape, noise = guess
        bounded = model not in ("power", "linear")
        reach = self.step * math.exp(shape) if bounded else self.diagonal
        unit = Variogram(model, 1.0, reach, exponent=shape if model == "power" else 1.0)
        near, far = unit([self.step, self.diagonal])
        sill = self.scale * math.exp(level) / near
        least = _LEAST_NUGGET * sill * far * (model in ("matern", "gaussian"))
        return replace(unit, partial_sill=sill, nugget=least), self.scale * noise**2

    def _cost(self, guess: Array, model: str) -> float:
        variogram, noise = self._unpack(guess, model)
        covariance = variogram._structure(self.squared, sign=-1)
        if self.bias is not None:
            covariance += self.bias
        covariance[self.own] += self.stated + self.unknown * noise + variogram.nugget
        errors, variance = kernels.innovations(covariance, self.z)
        variance = np.fmax(variance, 1e-14 * self.scale)
        misfit = np.log(variance / self.scale) + errors**2 / variance
        return float(misfit @ self.weights)


def _thinned(samples: Samples) -> Samples:
    """A seeded random subset, in which a small source is not crowded out by a large one."""
    if len(samples) <= _MOST_PICKS:
        return samples
    _, source, counts = np.unique(samples.source, return_inverse=True, return_counts=True)
    priority = np.random.default_rng(0).random(len(samples)) * counts[source]
    return samples[np.sort(np.argsort(priority)[:_MOST_PICKS])]


def _groups(x: Array, y: Array) -> tuple[Array, Array, Array]:
    """For each target: its predecessors, nearest first, then itself; the padding; its rank."""
    count, size = len(x), min(_NEIGHBOURS, len(x) - 1)
    dense = min(count, _MOST_TARGETS // 3)
    spread = np.geomspace(dense, count, _MOST_TARGETS - dense, endpoint=False).astype(int)
    targets = {*range(1, dense), *spread[spread < count].tolist()}
    order, nearest = np.zeros(count, int), np.full(count, np.inf)
    groups, absent = [], []
    point = int(np.argmin((x - x.mean()) ** 2 + (y - y.mean()) ** 2))
    for rank in range(count):
        squared = (x - x[point]) ** 2 + (y - y[point]) ** 2
        if rank in targets:
            near = order[:rank]
            if rank > size:
                near = near[np.argpartition(squared[near], size)[:size]]
            near = near[np.argsort(squared[near], kind="stable")].tolist()
            groups.append(near + near[:1] * (size - len(near)) + [point])
            absent.append([False] * len(near) + [True] * (size - len(near)) + [False])
        order[rank] = point
        np.minimum(nearest, squared, out=nearest)
        nearest[point] = -1
        point = int(nearest.argmax())
    return np.array(groups).T.copy(), np.array(absent).T.copy(), np.array(sorted(targets))
