"""Columns: for each position, the units from the ground down."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.compute import compiled
from basincvm.core.picks import Picks
from basincvm.core.tally import Event, Tally
from basincvm.surfaces.faults.network import Network, Segments
from basincvm.surfaces.horizon import LENIENT, Horizon


class Blocks(NamedTuple):
    """The `segments` of columns between faults, each with the `tops` of all units in its block."""

    segments: Segments
    tops: Array

    def part(self, which: Array) -> "Blocks":
        column, top, sides = self.segments
        first = np.searchsorted(column, which)
        counts = np.searchsorted(column, which, "right") - first
        rows = np.arange(counts.sum()) + np.repeat(first - np.cumsum(counts) + counts, counts)
        segments = Segments(np.repeat(np.arange(len(which)), counts), top[rows], sides[:, rows])
        return Blocks(segments, self.tops[:, rows])


class Stretch(NamedTuple):
    """Where a unit shows in some columns: from `upper` down to `lower`.

    `top` and `base` are its own in that fault block, and lie beyond those where a fault cuts it.
    """

    column: Array
    upper: Array
    lower: Array
    top: Array
    base: Array
    sides: Array

    def part(self, which: Array) -> "Stretch":
        return self if which.all() else Stretch(*(values[..., which] for values in self))


class Columns(NamedTuple):
    """Intervals as arrays of (interval, position).

    `tops` starts at the ground and never rises; the last interval has no bottom. An interval may
    have no thickness, and a unit may own several. A point on a boundary belongs to the one below.
    """

    x: Array
    y: Array
    tops: Array
    units: Array
    blocks: Blocks | None = None

    @property
    def ground(self) -> Array:
        return self.tops[0]

    def part(self, which: slice | Array) -> "Columns":
        x, y, tops, units = (np.ascontiguousarray(values[..., which]) for values in self[:4])
        blocks = self.blocks and self.blocks.part(np.arange(len(self.x))[which])
        return Columns(x, y, tops, units, blocks)

    def stretches(self, unit: int) -> list[Stretch]:
        """The highest in each column, then the second in those that have one, and so on."""
        assert self.blocks is not None
        segments, tops = self.blocks
        top, base = tops[unit], tops[unit + 1] if unit + 1 < len(tops) else tops[0] - np.inf
        upper, lower = np.minimum(top, segments.top), np.maximum(base, segments.bottom)
        left = Stretch(segments.column, upper, lower, top, base, segments.sides).part(upper > lower)
        found = []
        while len(left.column):
            is_first = np.diff(left.column, prepend=-1) > 0
            found.append(left.part(is_first))
            left = left.part(~is_first)
        return found

    def with_base(self, z: Array, onlap: Sequence[bool]) -> "Columns":
        """With a base for the last unit, which those above may `onlap`. Only laws see it."""
        assert self.blocks is not None
        segments, tops = self.blocks
        levels = np.vstack([tops, z[segments.column]])
        for code in np.flatnonzero(onlap)[::-1]:
            levels[code + 1] = np.maximum(levels[code + 1], levels[code + 2])
        return self._replace(blocks=Blocks(segments, np.minimum.accumulate(levels)))

    def stretched(self, old: Array, new: Array) -> "Columns":
        """With the `old` elevations, which descend, at the `new`, and those between in step."""
        assert self.blocks is not None
        segments, tops = self.blocks

        def moved(z: Array) -> Array:
            return np.interp(z, old[::-1], new[::-1]) + (z - z.clip(old[-1], old[0]))

        blocks = Blocks(segments._replace(top=moved(segments.top)), moved(tops))
        return self._replace(tops=moved(self.tops), blocks=blocks)

    def base(self, unit: int) -> Array:
        """The highest elevation at which only older rock than `unit` has been reached."""
        older = self.units > unit
        older[:-1] &= self.tops[:-1] > self.tops[1:]
        return np.where(older, self.tops, -np.inf).max(axis=0)

    def thickness(self, unit: int) -> Array:
        return (-np.diff(self.tops, axis=0) * (self.units[:-1] == unit)).sum(axis=0)


class Stack(NamedTuple):
    """The units and the faults of a model."""

    ground: Horizon
    bases: Sequence[Horizon]
    network: Network

    def columns(self, x: Array, y: Array, tally: Tally) -> Columns:
        """Each segment between faults has its own stack of units, and shows a window of it."""
        segments, tops = blocks = self.blocks(x, y, tally)
        if len(segments.top) == len(x):
            units = np.arange(len(tops), dtype=np.int8)[:, None].repeat(len(x), axis=1)
        else:
            tops, units = _windows(tops, segments.column, segments.top, segments.bottom)
        return Columns(x, y, tops, units, blocks)

    def lenient(self) -> "Stack":
        """The same, without errors where data are missing."""
        ground, *bases = (
            h if h.fill == "absent" else replace(h, fill=LENIENT)
            for h in (self.ground, *self.bases)
        )
        return Stack(ground, bases, self.network)

    def at(self, x: Array, y: Array, z: Array) -> Array:
        """The ground and the bases in the block that holds each point."""
        segments, tops = self.blocks(x.copy(), y.copy(), Tally())
        reached = np.flatnonzero(segments.bottom < z[segments.column])
        return tops[:, reached[np.diff(segments.column[reached], prepend=-1) > 0]]

    def thickness_to(self, picks: Picks) -> Picks:
        """Picks of the next base down, as thicknesses."""
        return picks._with(z=self.at(picks.x, picks.y, picks.z)[-1] - picks.z)

    def blocks(self, x: Array, y: Array, tally: Tally) -> Blocks:
        ground = self.ground(x, y, tally)
        segments = self.network.segments(x, y, ground)
        repeats = [base.repeats(x, y, segments) for base in self.bases]
        for _, partings in filter(None, repeats):
            for level in partings:
                segments = segments.split(level)
        column = segments.column
        counted = np.diff(column, prepend=-1) > 0
        tops = np.empty((len(self.bases) + 1, len(column)))
        tops[0] = top = ground[column]
        for level, base, sheets in zip(tops[1:], self.bases, repeats, strict=True):
            values = base.in_segments(x, y, segments, sheets, tally)
            level[:] = top - values if base.is_thickness else values
            if base.extent is not None:
                thickness = base.extent.thinned(x[column], y[column], top - level)
                thinned = thickness < top - level
                level[thinned] = (top - thickness)[thinned]
                event = Event(f"{base.label}: thinned towards its edge", "column")
                tally.add(event, np.count_nonzero(thinned & counted))
            top = np.fmin(top, level)
        self._settle(tops, counted, tally)
        return Blocks(segments, tops)

    def _settle(self, tops: Array, counted: Array, tally: Tally) -> None:
        """Remove crossings, by onlap and then by erosion."""
        older = np.full(tops.shape[1], np.nan)
        for level, base in zip(tops[:0:-1], self.bases[::-1], strict=True):
            if base.onlap:
                stopped = level < older
                event = Event(f"{base.label}: onlaps an older surface", "column")
                tally.add(event, np.count_nonzero(stopped & counted))
                level[stopped] = older[stopped]
            older = np.where(np.isnan(level), older, level)
        for above, level, base in zip(tops, tops[1:], self.bases, strict=False):
            fault = "below zero" if base.is_thickness else "cut by a younger surface"
            cut = Event(f"{base.label}: {fault}, so the unit is absent,", "column")
            tally.add(cut, np.count_nonzero((level > above) & counted))
            np.fmin(above, level, out=level)


@compiled
def _windows(stacks: Array, column: Array, top: Array, bottom: Array) -> tuple[Array, Array]:
    """The intervals that show in each segment, joined into columns of equal length."""
    count, basement = column[-1] + 1, len(stacks) - 1
    levels, codes = np.empty(stacks.size), np.empty(stacks.size, np.int8)
    ends, size, most = np.empty(count + 1, np.int64), 0, 0
    ends[:] = 0
    for m in range(len(column)):
        for unit in range(len(stacks)):
            upper = min(stacks[unit, m], top[m])
            lower = max(bottom[m], stacks[unit + 1, m] if unit < basement else -np.inf)
            shows = upper > lower or (unit == basement and lower == -np.inf)  # even if NaN
            if shows and (size == ends[column[m]] or codes[size - 1] != unit):
                levels[size], codes[size] = upper, unit
                size += 1
        ends[column[m] + 1] = size
    for n in range(count):
        most = max(most, ends[n + 1] - ends[n])
    tops, units = np.empty((most, count)), np.empty((most, count), np.int8)
    for k in range(most):
        for n in range(count):
            slot = min(ends[n] + k, ends[n + 1] - 1)
            tops[k, n], units[k, n] = levels[slot], codes[slot]
    return tops, units
