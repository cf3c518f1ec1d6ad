"""How much of each fault's throw a horizon has at each place."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.compute import compiled, inlined
from basincvm.core.errors import InputError, listing, warn
from basincvm.surfaces.faults.network import Network
from basincvm.surfaces.samples import Samples

Sheets = Callable[[Array, Array, Array], Array]  # levels at x and y in the blocks of some sides


@dataclass(frozen=True)
class Offsets:
    """The `faults` of the network that reach one horizon, with a row or value for each.

    `tapers` holds the s of the two tips (infinite where there is none), the length of the fade,
    the v at which the horizon is cut, and the distance from there at which the offset has halved.
    `cuts` are x, y and z along the line where the fault meets the horizon.
    `rises` lift the hanging walls; NaN leaves that to the picks, with `stated` to fall back on.
    `steps` are the signs of the jumps in `Places.u`.
    """

    network: Network
    faults: Array
    tapers: Array
    cuts: Array
    stated: Array
    rises: Array
    steps: Array

    def shares(self, x: Array, y: Array, sides: Array) -> Array:
        """(faults, places): 0 in a footwall and beyond a tip, 1 where the throw is full."""
        shares = np.zeros((len(self.faults), len(x)))
        for row, own in self.each_share(x, y, sides):
            shares[row] = own
        return shares

    def lift(self, x: Array, y: Array, sides: Array) -> Array:
        """The sum of the shares times `rises`."""
        total = np.zeros(len(x))
        for row, own in self.each_share(x, y, sides):
            total += self.rises[row] * own
        return total

    def each_share(self, x: Array, y: Array, sides: Array) -> Iterator[tuple[int, Array]]:
        """The rows of `shares` that may not be all zero."""
        x, y = np.ascontiguousarray(x), np.ascontiguousarray(y)
        for row in np.flatnonzero(sides[self.faults].any(axis=1)).tolist():
            sheet, side = self.network.sheets[self.faults[row]], sides[self.faults[row]]
            frame = *sheet.origin, math.sin(sheet.azimuth), math.cos(sheet.azimuth)
            yield row, _share(frame, tuple(self.tapers[row]), x, y, np.ascontiguousarray(side))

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

    def walls(self, sheets: Sheets) -> Iterator[Array]:
        """For each fault: finished horizon along its cut, in the footwall and hanging wall."""
        for fault, (x, y, z) in zip(self.faults, self.cuts, strict=True):
            sides = np.tile(self.network.sides(x, y, z), 2)
            sides[fault] = np.arange(2 * len(x)) >= len(x)
            yield sheets(np.tile(x, 2), np.tile(y, 2), sides).reshape(2, -1)

    def describe(self, sheets: Sheets, box: Sequence[float]) -> list[str]:
        """The greatest throw of each fault within a box of the map."""
        notes, (west, east, south, north) = [], box
        for row, (foot, hanging) in enumerate(self.walls(sheets)):
            fault, (x, y, z) = self.faults[row], self.cuts[row]
            among = (x >= west) & (x <= east) & (y >= south) & (y <= north)
            among &= self.network.touching(x, y, z, 200.0)[fault]  # not beyond one that stops it
            most = max((hanging - foot)[among | ~among.any()], key=abs)
            origin = "from the picks" if np.isnan(self.rises[row]) else "as stated"
            notes.append(
                f"fault {self.network.sheets[fault].name!r} has a "
                f"{'reverse' if most > 0 else 'normal'} throw of up to {abs(most):.0f} m, {origin}"
            )
            if most * self.stated[row] < -0.1 * self.stated[row] ** 2:  # less may be noise
                notes[-1] = warn(f"{notes[-1]}, against its stated sense. Is dip_direction right?")
        return notes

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
def _share(frame: tuple, taper: tuple, x: Array, y: Array, side: Array) -> Array:
    (x0, y0, sin, cos), (first, last, fade, cut, reach) = frame, taper
    per_fade, per_reach, out = 1 / fade, 1 / reach, np.empty(len(x))
    for n in range(len(x)):
        east, north = x[n] - x0, y[n] - y0
        s, away = north * sin - east * cos, max(east * sin + north * cos - cut, 0.0) * per_reach
        out[n] = side[n] * _ramp(min(s - first, last - s) * per_fade) / (1 + away * away)
    return out
