"""How well the other picks predict each pick, when some of them are trusted less or not at all."""

from typing import NamedTuple

import numpy as np

from basincvm.core.arrays import Array
from basincvm.surfaces.kriging.patches import Patchwork
from basincvm.surfaces.kriging.system import System
from basincvm.surfaces.samples import Samples

_LEAST_PEERS = 5
_CAP = 3.0  # in the usual size of the errors, no one of them counts for more than this
_TRIFLE = 0.003  # of a horizon's relief


class Errors(NamedTuple):
    """Each sample less its estimate from the others, and the kriging variance of that."""

    error: Array
    variance: Array


class LeftOut(NamedTuple):
    """The same for a surface's picks, by their `rows`. Those merged into others have none."""

    rows: Array
    error: Array
    variance: Array


def left_out(system: System | Patchwork, distrust: Array) -> Errors:
    """`distrust` is a variance added to each sample as a witness for the others; infinity sets it
    aside. It is the same as a shift of that variance, so the system need not be solved again."""
    error, variance = system.left_out
    if not (doubted := np.flatnonzero(distrust)).size:
        return Errors(error, variance)
    assert isinstance(system, System)
    precision, weights = np.nan_to_num(1 / variance), system.weights[: len(error)]
    # Never quite free, in case they alone fix a term of the drift.
    prior = np.maximum(1 / distrust[doubted], 1e-10 * precision[doubted] + 1e-30)
    links = system.precision(doubted)
    shifts = np.linalg.inv(links[doubted] + np.diag(prior))  # their covariance
    gains = links @ shifts
    weights, precision = weights - gains @ weights[doubted], precision - (gains * links).sum(axis=1)
    precision[doubted] = 1 / np.diag(shifts) - prior
    weights[doubted] = shifts @ system.weights[doubted] / np.diag(shifts)
    variance = 1 / np.where(precision * variance > 1e-8, precision, np.nan)
    return Errors(weights * variance, variance)


def predicted(system: System | Patchwork, others: Samples) -> Errors:
    """The same for samples that are not in the system."""
    error, variance = others.z - system.values(others), system.variance(others) + others.noise**2
    return Errors(error - system.bias_at(others) if system.samples.is_mixed else error, variance)


def scores(samples: Samples, errors: Errors, sound: Array, doubt: Array | None) -> Array:
    """The size of each error, in its `deviations` and the `doubt` of the drift at its row."""
    deviation = deviations(samples.z, samples.noise, samples.source, errors, sound)
    if doubt is not None:
        deviation = np.hypot(deviation, doubt[samples.row])
    return np.nan_to_num(np.abs(errors.error) / deviation)


def deviations(z: Array, noise: Array, source: Array, errors: Errors, sound: Array) -> Array:
    """The standard deviation of each error, as the `sound` samples show it; at least `noise`.

    A smooth map does not set the standard for the wells: each `source` may show a larger one.
    """
    ratios = np.nan_to_num(np.abs(errors.error) / np.sqrt(errors.variance))
    judges = sound & np.isfinite(errors.variance)
    usual = np.full(len(z), _usual_size(ratios[judges]))
    for number in np.unique(source) if np.ptp(source) else ():
        if (peers := judges & (source == number)).sum() >= _LEAST_PEERS:
            usual[source == number] = max(usual[peers][0], _usual_size(ratios[peers]))
    # On exact data even a trifle would stand out.
    return np.sqrt(
        np.maximum(usual**2 * errors.variance, noise**2) + (_TRIFLE * relief(z[sound])) ** 2
    )


def _usual_size(ratios: Array) -> float:
    """Their root mean square with the wild ones capped (Huber's second proposal)."""
    if not len(ratios):
        return 1.0
    size = most = 6 * float(np.median(ratios))  # however many are wild
    for _ in range(25):
        size = min(most, float(np.sqrt(np.mean(np.minimum(ratios, _CAP * size) ** 2))))
    return size


def relief(z: Array) -> float:
    """The spread of a horizon's levels, unmoved by wild ones."""
    return max(1.48 * float(np.median(np.abs(z - np.median(z)))), 1.0)
