"""From a system of samples to a finished surface, tied to its wells and held within its bounds."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from basincvm.core.arrays import Array
from basincvm.surfaces.kriging.patches import Patchwork
from basincvm.surfaces.kriging.random_surface import RandomSurface
from basincvm.surfaces.kriging.system import System
from basincvm.surfaces.kriging.ties import Ties
from basincvm.surfaces.kriging.variogram import Variogram
from basincvm.surfaces.samples import Places, Samples

MOST_IN_ONE_SYSTEM = 4000
_MOST_LIMITS = 1000


class Bounds(NamedTuple):
    """The surface lies below `z` where `sign` is 1, and above where it is -1.

    It probably clears a bound by some way, unless it `may_touch` it.
    """

    places: Places
    z: Array
    sign: Array
    may_touch: Array

    def part(self, which: Array) -> "Bounds":
        return Bounds(self.places[which], self.z[which], self.sign[which], self.may_touch[which])

    def excess(self, system: System) -> Array:
        return self.sign * (system.values(self.places) - self.z)


@dataclass(frozen=True)
class Solution:
    """`spikes` take the surface through the blunders that were kept. A member of an ensemble has a
    `random` part."""

    system: System | Patchwork
    ties: tuple[Ties, ...] = ()
    spikes: Ties | None = None
    random: RandomSurface | None = None

    def values(self, at: Places) -> Array:
        return self.system.values(at) + self.corrections(at)

    def corrections(self, at: Places) -> Array | float:
        parts = *self.ties, self.spikes, self.random
        return sum((part(at) for part in parts if part is not None), 0.0)

    def tied(self, ties: Ties | None) -> "Solution":
        return self if ties is None else replace(self, ties=(*self.ties, ties))


def system_of(
    samples: Samples, variogram: Variogram, bias_range: float, prior: float | None = None
) -> System | Patchwork:
    if len(samples) <= MOST_IN_ONE_SYSTEM:
        return System(samples, variogram, bias_range, prior=prior)
    return Patchwork.solve(samples, variogram, bias_range, prior)


def solved_for(old: System | Patchwork, z: Array, prior: float | None) -> System | Patchwork:
    """For other values at its samples."""
    if isinstance(old, System):
        return System(old.samples, old.variogram, old.bias_range, old.weights_for(z), old.prior)
    bias_range = 1.5 * old.samples.diagonal
    new = Patchwork.solve(replace(old.samples, z=z), old.variogram, bias_range, prior)
    return replace(new, samples=old.samples)


def within(system: System | Patchwork, bounds: Bounds) -> System | Patchwork:
    """The system, with picks added where it would break its bounds."""
    if isinstance(system, Patchwork):
        return system  # the ties do it
    return _touching(
        _clearing(system, bounds.part(~bounds.may_touch)), bounds.part(bounds.may_touch)
    )


def tied(
    solution: Solution, samples: Samples, tolerance: Array, bounds: Bounds, steady: bool
) -> Solution:
    """Bring each sample within its `tolerance` of the surface, and the surface within bounds."""
    held = np.isfinite(tolerance)
    at = Places(samples.x, samples.y, samples.separation, samples.terms)[held].joined(bounds.places)
    if not len(at):
        return solution
    z, slack = samples.z[held], 0.999 * tolerance[held]
    low = np.r_[z - slack, np.where(bounds.sign < 0, bounds.z + 0.01, -np.inf)]
    high = np.r_[z + slack, np.where(bounds.sign > 0, bounds.z - 0.01, np.inf)]
    values = solution.values(at)
    return solution.tied(Ties.of(at, values.clip(low, high) - values, 4, 1.0, steady))


def _clearing(system: System, bounds: Bounds) -> System:
    """Add a pick at each bound that is broken: where the surface is likeliest, given the bound."""
    from scipy.special import erfcx

    free = np.ones(len(bounds.z), bool)
    for _ in range(10 if len(free) else 0):
        over = bounds.excess(system)
        if not (broken := free & (over > 0)).any():
            break
        broken &= over >= over[broken].max() / 2  # the worst may well settle the rest
        at, over, free = bounds.places[broken], over[broken], free & ~broken
        spread = np.sqrt(system.variance(at)) + 1e-3
        margin = spread * np.sqrt(2 / np.pi) / erfcx(over / spread / np.sqrt(2)) - over
        margin = np.maximum(margin, 1.0)
        z = bounds.z[broken] - bounds.sign[broken] * margin
        noise = np.maximum(margin / 2, over / 4 - spread)  # a gross conflict is left to the ties
        system = _with_picks(system, at, z, noise)
    return system


def _touching(system: System, bounds: Bounds) -> System:
    """The likeliest surface within the bounds. It touches some, which then act as its picks."""
    from scipy.optimize import nnls

    over = bounds.excess(system)
    if not (over > 0).any():
        return system
    nearest = np.argsort(-over)[:_MOST_LIMITS]
    bounds, over = bounds.part(nearest), over[nearest]
    covariance = system.covariance(bounds.places) * np.outer(bounds.sign, bounds.sign)
    spread = np.sqrt(np.diag(covariance).clip(0)) + 1e-3
    noise = np.maximum(spread / 10, over / 4 - spread)
    root = np.linalg.cholesky(covariance + np.diag(noise**2 + 1e-6 * spread.max() ** 2))
    touched = nnls(root.T, np.linalg.solve(root, over), maxiter=30 * len(over))[0] > 0
    return _with_picks(system, bounds.places[touched], bounds.z[touched], noise[touched])


def _with_picks(system: System, at: Places, z: Array, noise: Array) -> System:
    none = np.zeros(len(at), int)
    added = Samples(at.x, at.y, at.separation, at.terms, z, noise, 0.0 * none, none, none - 1)
    system.lighten()
    return system.of(system.samples.joined(added))
