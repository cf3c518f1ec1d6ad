"""Converting two-way times to elevations by a model's own Vp, along vertical rays."""

from collections.abc import Sequence

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.errors import InputError
from basincvm.core.times import TimePicks
from basincvm.materials.material import WATER, Material
from basincvm.surfaces.columns import Columns


def sea_bed(picks: TimePicks) -> Array:
    return picks.datum - WATER.vp * picks.twt / 2


def elevations(
    picks: TimePicks, columns: Columns, materials: Sequence[Material], sea_level: float | None
) -> Array:
    """`columns` hold the units built so far; the last of `materials` goes on downward."""
    clocks = [_Clock(material) for material in materials]
    tops = columns.ground - columns.tops
    bases = np.vstack([tops[1:], np.full(len(picks), np.inf)])
    intervals = [
        (clocks[code], units == code, top, base)
        for units, top, base in zip(columns.units, tops, bases, strict=True)
        for code in np.unique(units)
    ]
    # One-way time from the ground to the pick, of which each interval takes its share.
    left = picks.twt / 2 - _above_ground(picks, columns.ground, sea_level)
    datum = np.maximum(columns.ground - picks.datum, 0)
    for clock, is_unit, top, base in intervals:
        left += is_unit * (clock.time(datum.clip(top, base)) - clock.time(top))
    depth = np.minimum(left, 0) * materials[0].at(0).vp  # a pick above the ground stays there
    for clock, is_unit, top, base in intervals:
        spent = np.clip(left, 0, clock.time(base) - clock.time(top)) * is_unit
        depth += np.where(spent > 0, clock.depth(clock.time(top) + spent) - top, 0)
        left -= spent
    if (left > 1e-9).any():
        raise InputError("some times lie deeper than the unit's Vp is defined")
    return columns.ground - depth


def _above_ground(picks: TimePicks, ground: Array, sea_level: float | None) -> Array:
    wet = np.maximum(min(picks.datum, -np.inf if sea_level is None else sea_level) - ground, 0)
    dry = np.maximum(picks.datum - ground, 0) - wet
    if picks.replacement_velocity is None and dry.max() > 1:
        raise InputError(
            f"the datum is up to {dry.max():.0f} m above the ground. Give the picks their "
            "replacement_velocity or, at sea, give the model its sea_level."
        )
    return wet / WATER.vp + dry / (picks.replacement_velocity or np.inf)


class _Clock:
    """One-way time from the ground down, had the material been there all the way."""

    def __init__(self, material: Material) -> None:
        depths = np.unique(np.r_[material._pieces.depths, np.geomspace(1, 100e3, 5000)])
        slowness = 1 / material.at((depths[1:] + depths[:-1]) / 2).vp
        times = np.r_[0, np.cumsum(np.diff(depths) * slowness)]
        self.depths, self.times = depths[~np.isnan(times)], times[~np.isnan(times)]

    def time(self, depth: Array) -> Array:
        return np.interp(depth, self.depths, self.times)

    def depth(self, time: Array) -> Array:
        return np.interp(time, self.times, self.depths)
