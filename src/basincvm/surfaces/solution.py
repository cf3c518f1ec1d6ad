"""From samples to a solved surface: the variogram, the system, and the ties to wells."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from basincvm.core.arrays import Array
from basincvm.surfaces.patches import Patchwork
from basincvm.surfaces.samples import Places, Samples
from basincvm.surfaces.system import System
from basincvm.surfaces.ties import Ties
from basincvm.surfaces.variogram import Variogram

MOST_IN_ONE_SYSTEM = 4000
_OUTLYING = 4.0  # standard deviations; one in 16,000 Gaussian picks lies beyond


class Bounds(NamedTuple):
    """The surface lies below `z` where `sign` is 1, and above where it is -1."""

    places: Places
    z: Array
    sign: Array


@dataclass(frozen=True)
class Solution:
    system: System | Patchwork
    ties: tuple[Ties, ...] = ()

    def values(self, at: Places) -> Array:
        return self.system.values(at) + self.corrections(at)

    def corrections(self, at: Places) -> Array | float:
        return sum((ties(at) for ties in self.ties), 0.0)

    def tied(self, at: Places, shifts: Array, neighbour: int, share: float = 1.0) -> "Solution":
        ties = Ties.of(at, shifts, neighbour, share)
        return self if ties is None else replace(self, ties=(*self.ties, ties))


def system_of(samples: Samples, variogram: Variogram, reach: float) -> System | Patchwork:
    kind = System if len(samples) <= MOST_IN_ONE_SYSTEM else Patchwork.solve
    return kind(samples, variogram, reach)


def solve(
    system: System | Patchwork, tolerance: Array, may_stray: Array, bounds: Bounds
) -> tuple[Solution, list[str]]:
    """Bring each sample within its `tolerance` of the surface, and the surface within bounds.

    Samples that `may_stray` have no stated error, and may be features too small to map.
    """
    solution, notes, samples = Solution(system), [], system.samples
    if isinstance(system, System):
        calm, strays = _calmed(system, may_stray)
        solution = Solution(_within(calm, bounds))
        for each in (system, calm, solution.system):
            each.lighten()  # type: ignore[union-attr]
        if strays.any():
            back = (system.values(samples) - calm.values(samples)) * strays
            solution = solution.tied(samples, back, 1, 0.5)
            notes.append(
                f"{strays.sum()} pick(s) stand out by over {_OUTLYING:g} standard deviations; "
                "the surface follows them only half way to their nearest neighbours"
            )
    held = np.isfinite(tolerance)
    at = Places(samples.x, samples.y, samples.u, samples.terms)[held].joined(bounds.places)
    if not len(at):
        return solution, notes
    z, slack = samples.z[held], 0.999 * tolerance[held]
    low = np.r_[z - slack, np.where(bounds.sign < 0, bounds.z + 0.01, -np.inf)]
    high = np.r_[z + slack, np.where(bounds.sign > 0, bounds.z - 0.01, np.inf)]
    values = solution.values(at)
    return solution.tied(at, values.clip(low, high) - values, 4), notes


def _calmed(system: System, may_stray: Array) -> tuple[System, Array]:
    """Real horizons have heavy tails: a well on a salt dome must not lift the country around it."""
    if may_stray.sum() < 50:
        return system, np.zeros(len(may_stray), bool)
    error, variance = system.left_out
    squared = np.nan_to_num(error**2 / variance) * may_stray
    excess = squared / (_OUTLYING**2 * max(squared[may_stray].mean(), 1e-12)) - 1
    strays = (excess > 0) & (np.abs(error) > 0.01 * np.std(system.samples.z))
    if not strays.any():
        return system, strays
    noise = np.sqrt(system.samples.noise**2 + np.where(strays, excess * variance, 0))
    calm = System(replace(system.samples, noise=noise), system.variogram, system.reach)
    calm.left_out = system.left_out  # calming a pick must not hide it
    return calm, strays


def _within(system: System, bounds: Bounds) -> System:
    """Add a pick at each bound that is broken: where the surface is likeliest, given the bound."""
    from scipy.special import erfcx

    free = np.ones(len(bounds.z), bool)
    for _ in range(10 if len(free) else 0):
        over = bounds.sign * (system.values(bounds.places) - bounds.z)
        if not (broken := free & (over > 0)).any():
            break
        broken &= over >= over[broken].max() / 2  # the worst may well settle the rest
        at, over, free = bounds.places[broken], over[broken], free & ~broken
        spread = np.sqrt(system.variance(at)) + 1e-3
        margin = spread * np.sqrt(2 / np.pi) / erfcx(over / spread / np.sqrt(2)) - over
        margin, none = np.maximum(margin, 1.0), np.zeros(len(at), int)
        z = bounds.z[broken] - bounds.sign[broken] * margin
        noise = np.maximum(margin / 2, over / 4 - spread)  # a gross conflict is left to the ties
        added = Samples(at.x, at.y, at.u, at.terms, z, noise, 0.0 * none, none, none - 1)
        system = System(system.samples.joined(added), system.variogram, system.reach)
    return system
