"""Choosing and fitting a variogram by restricted likelihood.

Picks are ordered from far apart to close together, and each is kriged from its nearest
predecessors. The errors are nearly independent, so their densities multiply to the likelihood
(Vecchia, 1988; Stein, Chi and Welty, 2004) at a cost linear in the number of picks.
"""

import copy
import math
from dataclasses import astuple, replace
from typing import Any, NamedTuple, Self

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.compute import in_order
from basincvm.surfaces import kernels
from basincvm.surfaces.samples import Samples, spread_out
from basincvm.surfaces.variogram import Variogram

# The linear model is the power model of exponent 1.
AUTOMATIC = ("exponential", "spherical", "power", "matern", "gaussian")

_NEIGHBOURS = 16
_MOST_TARGETS = 1500
_ROUGH_TARGETS = 500
_MOST_PICKS = 4000
_FEW_PICKS = 10  # below this the picks cannot tell models apart, or noise from relief
_CHANCE = 6.0  # what the two parameters of a grain gain by chance, one time in twenty
_TOO_SMOOTH = 0.3  # few real horizons are Gaussian, so it must cut the error variance by a quarter
_ENOUGH_FOR_GRAIN = 40
_LEAST_NUGGET = 3e-8  # of the variance across the data; keeps smooth models solvable

Grain = tuple[float, float]  # anisotropy and azimuth


class Fitted(NamedTuple):
    variogram: Variogram
    noise: Array  # of each sample, with the unknown ones filled in
    parting: float  # metres of `u` for one fault: relief shorter than this does not cross it


def fit(samples: Samples, model: str | None, reach: float, grain: Grain | None) -> Fitted:
    """The likeliest variogram. `samples.u` counts faults. Without a `grain`, that is fitted too.

    The nugget stands for noise that the user did not state. If only some picks lack a stated
    error, it goes to those alone, so that the others are still honoured.
    """
    unknown = np.isnan(samples.noise)
    if np.ptp(samples.z) <= 1e-9 * max(1.0, np.abs(samples.z).max()):
        variogram = Variogram("linear", 1e-4, samples.diagonal)  # a centimetre
        return Fitted(variogram, np.nan_to_num(samples.noise), samples.diagonal)
    count = np.count_nonzero(samples.row >= 0)
    likelihood = _Likelihood(samples, reach, grain or (1.0, 0.0))
    models = [model] if model else AUTOMATIC if count >= _FEW_PICKS else ["linear"]
    rough = likelihood.rough()
    trials = sorted(in_order(rough.maximise, models))
    if grain is None and count >= _ENOUGH_FOR_GRAIN:
        grained = in_order(lambda t: rough.descend(t.model, (*t.guess, 0, 0)), trials[:2])
        trials = [*trials[:2], *grained]
    _, model, guess = min(trials, key=lambda trial: likelihood.cost(trial.guess, trial.model))
    best, noise, parting = likelihood.unpack(*likelihood.descend(model, guess)[1:])
    if unknown.all():
        best, noise = replace(best, nugget=best.nugget + noise), 0.0
    # Rounding keeps a rebuild on another machine from differing in the last digits.
    best = Variogram(best.model, *map(_rounded, astuple(best)[1:]))
    filled = np.where(unknown, _rounded(math.sqrt(noise)), samples.noise)
    return Fitted(best, filled, _rounded(parting))


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")


class _Trial(NamedTuple):
    cost: float
    model: str
    guess: tuple[float, ...]  # sill, shape, noise, parting and, for a fitted grain, two more


class _Likelihood:
    def __init__(self, samples: Samples, reach: float, grain: Grain) -> None:
        self.diagonal, self.grain = samples.diagonal, grain
        samples = _thinned(samples)
        groups, absent, ranks = _groups(samples.x, samples.y)
        # Every halving of the spacing gets about the same weight. Otherwise the many close pairs,
        # as along contours, would decide how the surface crosses the wide gaps.
        weights = np.diff(ranks, prepend=0) / np.maximum(ranks, 50)
        self.weights = weights / weights.sum()
        self.worth = 1 / np.sum(self.weights**2)  # as many equal picks
        rows, columns = np.tril_indices(len(groups))
        i, j = groups[rows], groups[columns]
        self.dx, self.dy, du = (
            values[i] - values[j] for values in (samples.x, samples.y, samples.u)
        )
        self.parted = du**2 if du.any() else None
        self.z = samples.z[groups]
        self.own = np.flatnonzero(rows == columns)
        self.bias = samples.bias_covariance(i, j, reach) if samples.is_mixed else None
        self.unknown = np.isnan(samples.noise)[groups] * (np.sum(samples.row >= 0) >= _FEW_PICKS)
        # An absent neighbour is one so noisy that it gets no weight.
        self.stated = np.nan_to_num(samples.noise)[groups] ** 2 + absent * 1e12 * np.var(samples.z)
        # Sills are measured at the usual distance to a neighbour, where the picks fix them.
        nearest = np.hypot(self.dx[-len(groups)], self.dy[-len(groups)])
        self.step = float(np.median(nearest)) or self.diagonal / 10
        self.scale = max(np.mean((self.z[-1] - self.z[0]) ** 2) / 2, 1e-6 * np.var(samples.z))
        self._squared: tuple[Grain | None, Array] = None, np.empty(0)

    def rough(self) -> Self:
        """The same on fewer targets, drawn by their weights, for a quick look at each model."""
        if len(self.weights) <= _ROUGH_TARGETS:
            return self
        draws = np.searchsorted(
            self.weights.cumsum(), np.arange(0.5, _ROUGH_TARGETS) / _ROUGH_TARGETS
        )
        kept, counts = np.unique(draws, return_counts=True)
        rough = copy.copy(self)
        for name, values in vars(self).items():
            if isinstance(values, np.ndarray) and values.ndim == 2:
                setattr(rough, name, values[:, kept].copy())
        rough.weights = counts / counts.sum()
        return rough

    def maximise(self, model: str) -> _Trial:
        _, shape, noise, parting = self._bounds(model)
        starts = {
            (sill, value, share * noise[1], apart)
            for sill in (-3.5, -1.5)
            for value in np.linspace(*shape, 7)[1::2]
            for share in (0.005, 0.1)
            for apart in np.linspace(*parting, 5)[1::2]
        }
        start = min(sorted(starts), key=lambda guess: self.cost(guess, model))
        return self.descend(model, start)

    def unpack(self, model: str, guess: Any) -> tuple[Variogram, float, float]:
        level, shape, noise, parting, *stretch = guess
        ratio, azimuth = self.grain
        if stretch:  # components of the logarithm of the ratio, which has no pole at 1
            ratio = math.exp(2 * math.hypot(*stretch))
            azimuth = math.degrees(math.atan2(*stretch)) / 2 % 180
        step, diagonal = self.step * ratio**0.5, self.diagonal * ratio**0.5
        reach = diagonal if model in ("power", "linear") else step * math.exp(shape)
        unit = Variogram(model, 1.0, reach, 0.0, shape if model == "power" else 1.0, ratio, azimuth)
        near, far = unit._structure(np.array([step, diagonal]) ** 2)
        sill = self.scale * math.exp(level) / near
        least = _LEAST_NUGGET * sill * far * (model in ("matern", "gaussian"))
        variogram = replace(unit, partial_sill=sill, nugget=least)
        return variogram, self.scale * noise**2, step * math.exp(parting)

    def _bounds(self, model: str) -> list[tuple[float, float]]:
        widest = max(math.log(3 * self.diagonal / self.step), 0.8)
        shape = {"power": (0.5, 1.9), "linear": (0.0, 0.0)}.get(model, (0.7, widest))
        parting = (0.0, 0.0) if self.parted is None else (-3.0, widest)
        return [(-16.0, 5.0), shape, (0.0, 2.0 if self.unknown.any() else 0.0), parting]

    def descend(self, model: str, start: Any) -> _Trial:
        from scipy.optimize import minimize

        bounds = [*self._bounds(model), (-1.0, 1.0), (-1.0, 1.0)][: len(start)]
        options = {"ftol": 1e-4, "maxfun": 200, "eps": 1e-5}
        found = minimize(self.cost, start, (model,), "L-BFGS-B", bounds=bounds, options=options)
        return _Trial(found.fun, model, tuple(found.x))

    def cost(self, guess: Any, model: str) -> float:
        variogram, noise, parting = self.unpack(model, guess)
        grain, squared = self._squared
        if grain != (variogram.anisotropy, variogram.azimuth):
            along, across = variogram._stretched(self.dx, self.dy)
            squared = along**2 + across**2
            self._squared = (variogram.anisotropy, variogram.azimuth), squared
        if self.parted is not None:
            squared = squared + parting**2 * self.parted
        covariance = variogram._structure(squared, sign=-1)
        if self.bias is not None:
            covariance += self.bias
        covariance[self.own] += self.stated + self.unknown * noise + variogram.nugget
        errors, variance = kernels.innovations(covariance, self.z)
        variance = np.fmax(variance, 1e-14 * self.scale)
        misfit = np.log(variance / self.scale) + errors**2 / variance
        handicap = _CHANCE / self.worth * (len(guess) > 4) + _TOO_SMOOTH * (model == "gaussian")
        return float(misfit @ self.weights) + handicap


def _thinned(samples: Samples) -> Samples:
    """A seeded random subset, in which a small source is not crowded out by a large one."""
    anchors, picks = np.flatnonzero(samples.row < 0), np.flatnonzero(samples.row >= 0)
    if len(anchors):  # a few show how the basin rises to its edge; many only trace the ground
        anchors = anchors[spread_out(samples[anchors], max(8, len(picks) // 4))]
        samples = samples[np.union1d(anchors, picks)]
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
