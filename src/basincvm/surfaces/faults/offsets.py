"""How much of each fault's throw a horizon has at each place."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.errors import InputError, listing, warn
from basincvm.surfaces.faults.network import Network
from basincvm.surfaces.faults.taper import Taper
from basincvm.surfaces.faults.throws import Throws
from basincvm.surfaces.samples import Samples

Sheets = Callable[[Array, Array, Array], Array]  # levels at x and y in the blocks of some sides

_NOISE = 50.0  # m; a throw of the wrong sense counts from this, or from a tenth of the stated one


@dataclass(frozen=True)
class Offsets:
    """The `faults` of the network that reach one horizon, with a row or value for each.

    A row of `tapers` holds the fields of a `Taper`.
    `cuts` are x, y and z along the line where the fault meets the horizon.
    `rises` lift the hanging walls; NaN leaves that to the picks, with `stated` to fall back on.
    `steps` are the signs of the jumps in `Places.separation`.
    """

    network: Network
    faults: Array
    tapers: Array
    cuts: Array
    stated: Array
    rises: Array
    steps: Array

    def lift(self, x: Array, y: Array, sides: Array) -> Array:
        """The sum of the shares times `rises`."""
        total = np.zeros(len(x))
        for row, own in self.each_share(x, y, sides):
            total += self.rises[row] * own
        return total

    def each_share(self, x: Array, y: Array, sides: Array) -> Iterator[tuple[int, Array]]:
        """Each row whose fault may move these places, and by what part of its throw."""
        for row, (fault, fields) in enumerate(zip(self.faults, self.tapers.tolist(), strict=True)):
            taper = Taper(*fields)
            if np.isfinite(taper.reach) or sides[fault].any():
                yield row, taper.shares(self.network, fault, x, y, sides)

    def below(self, upper: Self) -> Self:
        """With no throw of its own to fall back on, where it takes that of the `upper` horizon."""
        inherited = np.isin(self.faults, upper.faults) & np.isnan(self.stated)
        return replace(self, stated=np.where(inherited, 0.0, self.stated))

    def settled(self, samples: Samples) -> tuple[Samples, Self, list[str]]:
        """The samples that are clearly in one block, and the throws that they cannot give."""
        throws, notes = self.throws(samples)
        rises = self._unpicked(throws.samples)
        throws.reach_picks(rises)
        rises, held = throws.held(rises)
        settled = replace(self, tapers=np.array(throws.tapers), rises=rises)
        return throws.samples, settled, notes + held

    def throws(self, samples: Samples) -> tuple[Throws, list[str]]:
        """Of the samples that are clearly in one block; and notes of the others."""
        x, y, z = samples.x, samples.y, samples.z
        near = 1 + np.nan_to_num(samples.noise) + samples.bias
        faulted = self._rigid(x, y, np.ones((len(self.network.sheets), len(x)), bool)) > 0.02
        unclear = (self.network.touching(x, y, z, near)[self.faults] & faulted).any(axis=0)
        count = np.count_nonzero(unclear & (samples.row >= 0))
        notes = [f"{count} pick(s) lie on a fault, within their error, and were left out"] * bool(
            count
        )
        tapers = [Taper(*fields) for fields in self.tapers.tolist()]
        throws = Throws(
            samples[~unclear], self.network, self.faults, tapers, self.cuts, self.stated
        )
        return throws, notes + throws.leave_out_misplaced()

    def walls(self, sheets: Sheets) -> Iterator[Array]:
        """For each fault: finished horizon along its cut, in the footwall and hanging wall."""
        for fault, (x, y, z) in zip(self.faults, self.cuts, strict=True):
            sides = np.tile(self.network.sides(x, y, z), 2)
            sides[fault] = np.arange(2 * len(x)) >= len(x)
            yield sheets(np.tile(x, 2), np.tile(y, 2), sides).reshape(2, -1)

    def describe(self, sheets: Sheets, box: Sequence[float]) -> list[str]:
        """The greatest throw of each fault within a box of the map, and any of the wrong sense."""
        notes, (west, east, south, north) = [], box
        for row, (foot, hanging) in enumerate(self.walls(sheets)):
            fault, (x, y, z), stated = self.faults[row], self.cuts[row], self.stated[row]
            among = (x >= west) & (x <= east) & (y >= south) & (y <= north)
            among &= self.network.touching(x, y, z, 200.0)[fault]  # not beyond one that stops it
            rises, name = (hanging - foot)[among | ~among.any()], self.network.sheets[fault].name
            origin = "as stated" if self.rises[row] == stated else "from the picks"
            if np.isfinite(self.rises[row]) and self.rises[row] != stated:
                origin += " and the stated throw"
            if self.rises[row] == 0 and np.abs(rises).max() > 1:
                origin = "from the horizon above"
            note = f"fault {name!r} has a {_throw(max(rises, key=abs))}, {origin}"
            if np.isfinite(reach := Taper(*self.tapers[row]).reach):
                note += f"; its offset ends {reach / 1000:.1f} km away"
            notes.append(note)
            wrong = rises * np.sign(stated) < -min(0.1 * abs(stated), _NOISE)
            if wrong.mean() > 0.1:
                notes.append(
                    warn(
                        f"the picks give fault {name!r} a {_throw(max(rises[wrong], key=abs))} "
                        f"along {wrong.mean():.0%} of it, against its stated sense. Is "
                        "dip_direction right, and is each pick on its own side?"
                    )
                )
        return notes

    def _rigid(self, x: Array, y: Array, sides: Array) -> Array:
        """(faults, places): 0 in a footwall and beyond a tip, 1 where the throw is full."""
        pairs = zip(self.faults, self.tapers, strict=True)
        return np.array([Taper(*t).rigid().shares(self.network, f, x, y, sides) for f, t in pairs])

    def _unpicked(self, samples: Samples) -> Array:
        """`rises`, with the stated ones for the faults that lack picks on a side."""
        x, y, rises = samples.x, samples.y, self.rises.copy()
        sides = self.network.sides(x, y, samples.z)
        walls = [self._rigid(x, y, side) for side in (sides, ~sides)]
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
        return rises

    def _fall_back(self, rises: Array, which: Array, cause: str) -> None:
        rises[which] = self.stated[which]
        if (lacking := self.faults[which & np.isnan(rises)]).size:
            names = listing(repr(self.network.sheets[fault].name) for fault in lacking)
            raise InputError(f"fault {names} has {cause}; give its throw and sense, or add picks")


def _throw(rise: float) -> str:
    return f"{'reverse' if rise > 0 else 'normal'} throw of up to {abs(rise):.0f} m"
