"""Columns: for each position, the units from the ground down."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.tally import Event, Tally
from basincvm.surfaces.horizon import Horizon


class Columns(NamedTuple):
    """Intervals as arrays of (interval, position).

    `tops` starts at the ground and never rises; the last interval has no bottom. An interval may
    have no thickness, and a unit may own several. A point on a boundary belongs to the one below.
    """

    tops: Array
    units: Array

    @property
    def ground(self) -> Array:
        return self.tops[0]

    def base(self, unit: int) -> Array:
        """The highest elevation at which only older rock than `unit` has been reached."""
        older = self.units > unit
        older[:-1] &= self.tops[:-1] > self.tops[1:]
        return np.where(older, self.tops, -np.inf).max(axis=0)

    def thickness(self, unit: int) -> Array:
        return (-np.diff(self.tops, axis=0) * (self.units[:-1] == unit)).sum(axis=0)


def stack(ground: Horizon, bases: Sequence[Horizon], x: Array, y: Array, tally: Tally) -> Columns:
    """Evaluate each surface once, and settle crossings by erosion or onlap."""
    tops = np.empty((len(bases) + 1, len(x)))
    tops[0] = top = ground(x, y, tally)
    for level, base in zip(tops[1:], bases, strict=True):
        values = base(x, y, tally)
        level[:] = top - values if base.is_thickness else values
        top = np.fmin(top, level)
    older = np.full(len(x), np.nan)
    for level, base in zip(tops[:0:-1], bases[::-1], strict=True):
        if base.onlap:
            stopped = level < older
            tally.add(Event(f"{base.label}: onlaps an older surface", "column"), stopped.sum())
            level[stopped] = older[stopped]
        older = np.where(np.isnan(level), older, level)
    for above, level, base in zip(tops, tops[1:], bases, strict=False):
        fault = "below zero" if base.is_thickness else "cut by a younger surface"
        cut = Event(f"{base.label}: {fault}, so the unit is absent,", "column")
        tally.add(cut, np.count_nonzero(level > above))
        np.fmin(above, level, out=level)
    units = np.arange(len(tops), dtype=np.int8)[:, None].repeat(len(x), axis=1)
    return Columns(tops, units)
