"""How much of each fault's throw a horizon has at each place."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.compute import compiled, inlined
from basincvm.core.errors import InputError, listing
from basincvm.surfaces.faults.network import Network
from basincvm.surfaces.samples import Samples


@dataclass(frozen=True)
class Offsets:
    """The `faults` of the network that reach one horizon, with a row or value for each.

    `tapers` holds the s of the two tips (infinite where there is none), the length of the fade,
    the v at which the horizon is cut, and the distance from there at which the offset has halved.
    `rises` lift the hanging walls; NaN leaves that to the picks, with `stated` to fall back on.
    `steps` are the signs of the jumps in `Places.u`. No cut lies below `lowest`.
    """

    network: Network
    faults: Array
    tapers: Array
    stated: Array
    rises: Array
    steps: Array
    lowest: float

    def shares(self, x: Array, y: Array, sides: Array) -> Array:
        """(faults, places): 0 in a footwall and beyond a tip, 1 where the throw is full."""
        shares = np.empty((len(self.faults), len(x)))
        x, y = np.ascontiguousarray(x), np.ascontiguousarray(y)
        for row, fault in enumerate(self.faults):
            sheet = self.network.sheets[fault]
            frame = *sheet.origin, np.sin(sheet.azimuth), np.cos(sheet.azimuth)
            _share(frame, tuple(self.tapers[row]), x, y, sides[fault], shares[row])
        return shares

    def settled(self, samples: Samples) -> tuple[Samples, Self, list[str]]:
        """The samples that are clearly in one block, and the throws that they cannot give."""
        x, y, z = samples.x, samples.y, samples.z
        near = 1 + np.nan_to_num(samples.noise) + samples.bias
        faulted = self.shares(x, y, np.ones((len(self.network.sheets), len(x)), bool)) > 0.02
        unclear = (self.network.touching(x, y, z, near)[self.faults] & faulted).any(axis=0)
        count = np.count_nonzero(unclear & (samples.row >= 0))
        notes = [f"{count} pick(s) lie on a fault, within their error, and were left out"] * bool(
            count
        )
        sides = self.network.sides(x, y, z)[:, ~unclear]
        walls = [self.shares(x[~unclear], y[~unclear], side) for side in (sides, ~sides)]
        rises = self.rises.copy()
        for wall, shares in zip(["hanging wall", "footwall"], walls, strict=True):
            self._fall_back(rises, (shares**2).sum(axis=1) < 0.05, f"no picks in its {wall}")
        while np.isnan(rises).any():
            terms = np.vstack([np.ones(sides.shape[1]), walls[0][free := np.isnan(rises)]])
            sizes, blends = np.linalg.eigh(terms @ terms.T)
            if sizes[0] > 0.01:
                break
            weights = np.abs(blends[1:, 0])
            free[free] = weights >= 0.3 * weights.max()
            known = free & ~np.isnan(self.stated)
            self._fall_back(rises, known if known.any() else free, "no picks in a block beside it")
        return samples[~unclear], replace(self, rises=rises), notes

    def describe(self, fitted: Array) -> list[str]:
        rises, free = self.rises.copy(), np.isnan(self.rises)
        rises[free] = fitted
        return [
            f"fault {self.network.sheets[fault].name!r} has a {'reverse' if rise > 0 else 'normal'} "
            f"throw of {abs(rise):.0f} m, {'from the picks' if found else 'as stated'}"
            for fault, rise, found in zip(self.faults, rises, free, strict=True)
        ]

    def _fall_back(self, rises: Array, which: Array, cause: str) -> None:
        rises[which] = self.stated[which]
        if (lacking := self.faults[which & np.isnan(rises)]).size:
            names = listing(repr(self.network.sheets[fault].name) for fault in lacking)
            raise InputError(f"fault {names} has {cause}; give its throw and sense, or add picks")


@inlined
def _ramp(t: float) -> float:
    t = min(max(t, 0.0), 1.0)
    return t * t * (3 - 2 * t)


@compiled
def _share(frame: tuple, taper: tuple, x: Array, y: Array, side: Array, out: Array) -> None:
    (x0, y0, sin, cos), (first, last, fade, cut, reach) = frame, taper
    per_fade, per_reach = 1 / fade, 1 / reach
    for n in range(len(x)):
        east, north = x[n] - x0, y[n] - y0
        s, away = north * sin - east * cos, max(east * sin + north * cos - cut, 0.0) * per_reach
        out[n] = side[n] * _ramp(min(s - first, last - s) * per_fade) / (1 + away * away)
