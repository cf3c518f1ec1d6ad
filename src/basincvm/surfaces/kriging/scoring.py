"""Finding the likeliest variogram by Fisher's method of scoring."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.compute import in_order
from basincvm.surfaces.kriging.likelihood import LEVEL, NOISE, Likelihood

# The errors follow Student's t, so that no one pick rules the fit.
_DEGREES = 4.0
_T_SCALE = 0.69  # makes that fit find the variance of Gaussian errors
_SETTLED = 1e-3  # a gain in cost far below what one more pick would change
_LONGEST_MOVE = 1.5
_GAUSSIAN = 1.5  # spreads, beyond which a prior pulls no harder, so that clear picks overrule it


@dataclass(frozen=True)
class Prior:
    """Huber's, and cut off, for each parameter. One of no `spread` is held; NOISE has a `price`."""

    centre: Array
    spread: Array
    low: Array
    high: Array
    price: float

    def cost(self, guess: Array) -> float:
        away = self._away(guess)
        near = away.clip(max=_GAUSSIAN)
        return float(np.sum(near * (2 * away - near)) + self.price * guess[NOISE])

    def curvature(self, guess: Array) -> Array:
        """Of the cost, for each parameter that is not held."""
        return 2 / self.spread[self.spread > 0] ** 2 * _GAUSSIAN / self._away(guess).clip(_GAUSSIAN)

    def _away(self, guess: Array) -> Array:
        free = self.spread > 0
        return np.abs(guess - self.centre)[free] / self.spread[free]


class Trial(NamedTuple):
    """`cost` is twice the negative logarithm of the posterior. The arrays are `Likelihood`'s."""

    guess: Array
    cost: float
    shape: Array
    errors: Array
    variance: Array


def tried(likelihood: Likelihood, prior: Prior, guess: Array, shape: Array | None = None) -> Trial:
    shape = likelihood.shape(guess) if shape is None else shape
    errors, variance = likelihood.errors(guess, shape)
    misfit = np.log(variance) + (_DEGREES + 1) * np.log1p(
        errors**2 / variance / (_T_SCALE * _DEGREES)
    )
    cost = likelihood.worth * float(misfit @ likelihood.weights) + prior.cost(guess)
    return Trial(guess, cost, shape, errors, variance)


def best_trial(likelihood: Likelihood, prior: Prior, start: Array) -> Trial:
    best = tried(likelihood, prior, start)
    for _ in range(60):
        move, slope = _move(likelihood, prior, best)
        descent, share = -float(slope @ move), 1.0
        if descent < _SETTLED:
            break
        trial = tried(likelihood, prior, (best.guess + move).clip(prior.low, prior.high))
        # Real picks do not follow the model, so the move may be far too long or too short.
        for _ in range(6):
            bend = max(trial.cost - best.cost + descent * share, 1e-9) / share**2
            better = np.clip(descent / (2 * bend), share / 10, 4.0)
            if trial.cost < best.cost and (0.75 < better / share < 1.3 or share != 1):
                break
            other = tried(
                likelihood, prior, (best.guess + better * move).clip(prior.low, prior.high)
            )
            if trial.cost < min(best.cost, other.cost):
                break
            trial, share = other, better
        if not trial.cost < best.cost:
            break
        best = trial
    return best


def _move(likelihood: Likelihood, prior: Prior, at: Trial) -> tuple[Array, Array]:
    """To the least of a quadratic model of the cost, within the bounds; and the cost's slope."""
    from scipy.optimize import lsq_linear

    free, nudges = np.flatnonzero(prior.spread), np.full(len(at.guess), 1e-4)
    nudges[NOISE] = 1e-4 * at.guess[NOISE] + 1e-10

    def nudged(k: int) -> tuple[float, Array, Array]:
        shape = at.shape if k in (LEVEL, NOISE) else None
        own = tried(likelihood, prior, at.guess + np.diag(nudges)[k], shape)
        errors = (own.errors - at.errors) / np.sqrt(_T_SCALE * at.variance)
        changes = own.cost - at.cost, errors, np.log(own.variance / at.variance)
        return changes[0] / nudges[k], changes[1] / nudges[k], changes[2] / nudges[k]

    each = in_order if len(at.errors) > 1000 else map
    slope, errors, variances = map(np.array, zip(*each(nudged, free[::-1]), strict=True))
    slope, errors, variances = slope[::-1], errors[::-1], variances[::-1]
    weights = likelihood.worth * likelihood.weights / (_DEGREES + 3)
    curvature = 2 * (_DEGREES + 1) * (errors * weights) @ errors.T
    curvature += _DEGREES * (variances * weights) @ variances.T
    curvature += np.diag(prior.curvature(at.guess) + 1e-9)
    size = np.sqrt(np.diag(curvature))  # NOISE may be a million times as sensitive as the rest
    root = np.linalg.cholesky(curvature / np.outer(size, size) + 1e-10 * np.eye(len(free)))
    low = np.maximum(prior.low - at.guess, -_LONGEST_MOVE)[free] * size
    high = np.minimum(prior.high - at.guess, _LONGEST_MOVE)[free] * size
    move, slopes = np.zeros((2, len(at.guess)))
    move[free] = (
        lsq_linear(root.T, -np.linalg.solve(root, slope / size), (low, high), "bvls").x / size
    )
    slopes[free] = slope
    return move, slopes
