"""Fitting a variogram and finding the blunders, each of which needs the other."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from basincvm.core.arrays import Array
from basincvm.surfaces.kriging.blunders import find_blunders
from basincvm.surfaces.kriging.fitting import Semivariance, fit, thinned
from basincvm.surfaces.kriging.leaving_out import left_out
from basincvm.surfaces.kriging.likelihood import Anisotropy, Fitted
from basincvm.surfaces.kriging.patches import Patchwork
from basincvm.surfaces.kriging.solution import system_of
from basincvm.surfaces.kriging.system import System, combined
from basincvm.surfaces.kriging.variogram import Variogram
from basincvm.surfaces.samples import Merged, Samples, merged

_MOST_IN_A_FIRST_LOOK = 600
_MOST_ROUNDS = 3
_LEAST_OBSERVED = 3


@dataclass(frozen=True)
class Fitter:
    """How to get from samples to a variogram.

    `variogram` is one to use, the name of a model, or None. `bias_range` and `prior` are those of a
    `System`, and `expected` is the semivariance by distance that a few samples fall back on.
    `doubt` is the standard error of the drift itself at each row of the picks. `posterior` are the
    numbers of the sources that are.
    """

    variogram: Variogram | str | None
    anisotropy: Anisotropy | None
    bias_range: float
    prior: float | None = None
    expected: Semivariance | None = None
    doubt: Array | None = None
    posterior: tuple[int, ...] = ()

    def __call__(self, samples: Samples) -> Fitted:
        if isinstance(self.variogram, Variogram):
            return Fitted(self.variogram, 0.0, self.variogram.range)
        # Posterior picks are smoother than the truth, and came from this variogram in any case.
        observed = samples[~np.isin(samples.source, self.posterior)]
        if self.posterior and np.count_nonzero(observed.row >= 0) >= _LEAST_OBSERVED:
            samples = observed
        if samples.terms.shape[1] > 1:  # least squares would take a regional dip for a throw
            drift = combined(samples.terms, self.first_look(samples).coefficients)
            samples = replace(samples, z=samples.z - drift)
        return fit(samples, self.variogram, self.bias_range, self.anisotropy, self.expected)

    def system(self, samples: Samples, fitted: Fitted) -> System | Patchwork:
        return system_of(ready(samples, fitted), fitted.variogram, self.bias_range, self.prior)

    def first_look(self, samples: Samples) -> System:
        """Some of the samples, under a variogram whose shape is fixed so that none can bend it."""
        ends = np.r_[samples.terms.argmin(axis=0), samples.terms.argmax(axis=0)]
        some = samples[np.union1d(thinned(samples, _MOST_IN_A_FIRST_LOOK), ends)]
        some = replace(some, separation=0 * some.separation, noise=np.nan_to_num(some.noise))
        spacing, semivariance = _between_neighbours(some)
        if self.expected is not None and len(some) < 6:
            semivariance = max(semivariance, self.expected(spacing))
        rough = Variogram("power", semivariance, spacing, 0.02 * semivariance, 1.5)
        return System(some, rough, self.bias_range, prior=self.prior)


class Screened(NamedTuple):
    """`system` holds the `merged` samples, under a variogram fitted without its `blunders`.

    `outside` are more blunders, which are not in it.
    """

    merged: Merged
    fitted: Fitted
    system: System | Patchwork
    blunders: Array
    outside: Samples


def unscreened(samples: Samples, blocks: Array, fitter: Fitter) -> Screened:
    """With every sample taken to be sound."""
    joined = merged(samples, blocks)
    system = fitter.system(joined.samples, fitted := fitter(joined.samples))
    return Screened(joined, fitted, system, np.zeros(len(joined.samples), bool), samples[:0])


def screened(samples: Samples, blocks: Array, fitter: Fitter, known: Array) -> Screened:
    """`known` marks the samples that are blunders in any case."""
    for _ in range(_MOST_ROUNDS):
        inside, outside = samples[~known], samples[known]
        joined = merged(inside, blocks[~known])
        fitted, system, blunders = _settled(joined.samples, fitter)
        # A blunder must not take with it a sound pick at the same place.
        shared = np.bincount(joined.into) > 1
        if not (parted := blunders & (shared | isinstance(system, Patchwork))).any():
            break
        aside = np.where(blunders & isinstance(system, System), np.inf, 0)
        estimate = joined.samples.z - left_out(system, aside).error
        off = np.abs(inside.z - estimate[joined.into]) * parted[joined.into]
        np.maximum.at(worst := np.zeros(len(parted)), joined.into, off)
        known = known | np.isin(samples.row, inside.row[off > worst[joined.into] / 2])
    return Screened(joined, fitted, system, blunders, outside)


def _settled(samples: Samples, fitter: Fitter) -> tuple[Fitted, System | Patchwork, Array]:
    """Screen before the fit and after it, until the same samples are found."""
    aside = np.zeros(len(samples), bool)
    is_fitted = not isinstance(fitter.variogram, Variogram)
    if is_fitted:
        first = fitter.first_look(samples)
        aside = np.isin(samples.row, first.samples.row[find_blunders(first, fitter.doubt)])
    for _ in range(_MOST_ROUNDS):
        system = fitter.system(samples, fitted := fitter(samples[~aside]))
        before, aside = aside, find_blunders(system, fitter.doubt)
        if not is_fitted or isinstance(system, Patchwork) or (before == aside).all():
            break
    return fitted, system, aside


def ready(samples: Samples, fitted: Fitted) -> Samples:
    """With the errors that were not stated, and with `separation` in metres."""
    noise = np.nan_to_num(samples.noise, nan=fitted.noise)
    return replace(samples, noise=noise, separation=samples.separation * fitted.fault_separation)


def _between_neighbours(samples: Samples) -> tuple[float, float]:
    """The usual distance between them, and the semivariance at it."""
    from scipy.spatial import KDTree

    if len(samples) < 2:
        return 10e3, 1.0
    points = np.c_[samples.x, samples.y]
    distance, near = KDTree(points).query(points, range(2, min(len(samples), 4) + 1))
    steps = np.abs(samples.z[near] - samples.z[:, None])
    return max(float(np.median(distance)), 1e-3), max(float(np.median(steps)) ** 2, 1e-4)
