"""Fitting a variogram so that a small change of the picks is a small change of the fit.

Nothing here is a choice between two answers. One family of variograms runs from rough to smooth,
weak priors hold what the picks leave open, the search goes on until it settles, and anisotropy
fades in with the evidence for it.
"""

import copy
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from basincvm.core.arrays import Array
from basincvm.surfaces.kriging.likelihood import (
    COSINE,
    LEVEL,
    NOISE,
    RANGE,
    SEPARATION,
    SINE,
    SMOOTHNESS,
    Anisotropy,
    Fitted,
    Likelihood,
)
from basincvm.surfaces.kriging.neighbours import anchors_in_a_draw, lots
from basincvm.surfaces.kriging.scoring import Prior, Trial, best_trial, tried
from basincvm.surfaces.kriging.variogram import WITH_EXPONENT, Variogram
from basincvm.surfaces.samples import Samples

_MOST_PICKS = 4000
_FEW_PICKS = 9  # up to this many cannot tell rough from smooth, or noise from relief
_CHANCE = 6.0  # what the two parameters of anisotropy gain by chance, one time in twenty
_WILDEST = 6.0  # standard deviations; no error adds more than this to the sill

Semivariance = Callable[[float], float]  # in m2, at a distance


def fit(
    samples: Samples,
    model: str | None,
    bias_range: float,
    given: Anisotropy | None,
    expected: Semivariance | None = None,
) -> Fitted:
    """The likeliest variogram of samples that have no drift left. Their separation counts faults.

    `bias_range` is that of a `System`. Few samples fall back on what is `expected`, if anything is.
    """
    is_flat = np.ptp(samples.z) <= 1e-9 * max(1.0, np.abs(samples.z).max())
    if is_flat or (expected and len(samples) < 3):
        span = samples.diagonal or 10e3
        sill = expected(span) if expected and len(samples) < _FEW_PICKS else 0.0
        return _rounded(Fitted(Variogram("linear", max(sill, 1e-4), span), 0.0, span))  # over 1 cm
    count = int(np.count_nonzero(samples.row >= 0))
    model = model or ("stable" if count > _FEW_PICKS else "linear")
    samples = samples[thinned(samples, _MOST_PICKS)]
    likelihood = Likelihood(samples, model, bias_range, given or (1.0, 0.0))
    prior = _prior(likelihood, count, expected)
    guess = _start(likelihood, prior)
    if given is None and count > 2 * _FEW_PICKS:
        guess = _with_anisotropy(likelihood, samples, prior, guess, count)
    best = best_trial(likelihood, prior, guess)
    return _rounded(_with_tails(likelihood, best))


def thinned(samples: Samples, most: int) -> Array:
    """Indices drawn by lot, among which a small source is not crowded out by a large one."""
    _, source, counts = np.unique(samples.source, return_inverse=True, return_counts=True)
    return np.sort(np.argsort(lots(samples.x, samples.y, 99) * counts[source])[:most])


def _prior(likelihood: Likelihood, count: int, expected: Semivariance | None) -> Prior:
    """With few picks it holds the variogram near the linear one, and then lets go by degrees."""
    model, widest = likelihood.model, math.log(likelihood.diagonal / likelihood.step)
    freedom = np.clip(count / _FEW_PICKS - 1, 1 / _FEW_PICKS, 1)
    centre, spread = np.zeros((2, 7))
    spread[LEVEL] = 30.0
    if expected is not None:
        centre[LEVEL] = math.log(max(expected(likelihood.step), 1e-4) / likelihood.scale)
        spread[LEVEL] = 1.5
    if count > _FEW_PICKS:
        spread[NOISE] = np.inf
    if model not in ("linear", "power"):
        centre[RANGE] = widest + 3 * (1 - freedom) * (model == "stable")
        spread[RANGE] = 1.5
    if model in WITH_EXPONENT:
        centre[SMOOTHNESS], spread[SMOOTHNESS] = 0.5 * freedom, 1.5 * freedom
    if likelihood.parted is not None:
        spread[SEPARATION] = 2.0
    low = np.array([-25, 0, -1, -0.85, -6, -3, -3.0])
    high = np.array([15, 1e3, widest + 5, 14 if model == "stable" else 4, widest + 2, 3, 3])
    return Prior(centre, spread, low, high, 2 / freedom**2)


def _start(likelihood: Likelihood, prior: Prior) -> Array:
    guess = prior.centre.copy()
    guess[LEVEL], guess[NOISE] = 0.0, 0.02 * (prior.spread[NOISE] > 0)
    first = tried(likelihood, prior, guess)
    guess[LEVEL] = math.log(max(np.median(first.errors**2 / first.variance) / 0.45, 1e-4))
    return guess


def _with_anisotropy(
    likelihood: Likelihood, samples: Samples, prior: Prior, guess: Array, count: int
) -> Array:
    """Fitted about a plane, or a regional dip would pass for it; then shrunk by its evidence."""
    level, terms = copy.copy(likelihood), np.c_[samples.x, samples.y]
    is_anchor = samples.row < 0
    weight = np.where(is_anchor, anchors_in_a_draw(is_anchor) / max(is_anchor.sum(), 1), 1.0)
    terms -= np.average(terms, axis=0, weights=weight)
    dip = np.linalg.lstsq(terms * np.sqrt(weight)[:, None], samples.z * np.sqrt(weight))[0]
    level.z = (samples.z - terms @ dip)[level.groups]
    spread = prior.spread.copy()
    spread[[SINE, COSINE]] = 0.7 * min(1.0, (count / _FEW_PICKS - 2) / 2)
    without = best_trial(level, prior, guess)
    with_it = best_trial(level, replace(prior, spread=spread), without.guess)
    share = 1 - (_CHANCE / max(without.cost - with_it.cost, _CHANCE)) ** 2
    return without.guess + share * (with_it.guess - without.guess)


def _with_tails(likelihood: Likelihood, best: Trial) -> Fitted:
    """Heavy tails hold variance that the robust fit passes over."""
    squared, factor = best.errors**2 / best.variance, 1.0
    for _ in range(20):
        factor = max(1.0, float(np.minimum(squared, _WILDEST**2 * factor) @ likelihood.weights))
    guess = best.guess.copy()
    guess[LEVEL] += math.log(factor)
    guess[NOISE] *= factor
    return likelihood.unpack(guess)


def _rounded(fitted: Fitted) -> Fitted:
    """So that a rebuild on another machine does not differ in the last digits."""

    def short(value: float) -> float:
        return float(f"{value:.4g}")

    variogram, noise, fault_separation = fitted
    values = {name: short(own) for name, own in vars(variogram).items() if name != "model"}
    values["exponent"] = round(2 - short(2 - variogram.exponent), 12)
    return Fitted(Variogram(variogram.model, **values), short(noise), short(fault_separation))
