"""Converting two-way times to elevations by a model's own Vp, along vertical rays."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Protocol

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.errors import CoverageError, InputError
from basincvm.core.times import TimePicks
from basincvm.materials.material import WATER
from basincvm.surfaces.columns import Columns, Stack
from basincvm.surfaces.faults.network import Network

_THINNEST = 1e-3  # m
_MOST_STEPS = 100


class Clock(Protocol):
    def __call__(self, network: Network, columns: Columns, depth: Array) -> Array:
        """One-way time in seconds from the ground to a depth in each column."""


def sea_bed(picks: TimePicks) -> Array:
    return picks.datum - WATER.vp * picks.twt / 2


def elevations(
    picks: TimePicks, columns: Columns, above: Stack, clock: Clock, sea_level: float | None
) -> Array:
    """`columns` hold the units built so far. The last is the picks' own, and ends at them, so a
    law that runs to its base changes with each depth that is tried."""
    network, onlap = above.network, [base.onlap for base in above.bases]
    datum = np.maximum(columns.ground - picks.datum, 0)
    wanted = picks.twt / 2 - _above_ground(picks, columns.ground, sea_level)

    def late_by(which: Array, depth: Array) -> Array:
        own, start = columns.part(which), datum[which]
        own = own.with_base(own.ground - np.maximum(depth, start) - _THINNEST, onlap)
        before = clock(network, own, start) if start.any() else 0.0
        return clock(network, own, depth) - before - wanted[which]

    every, thin = np.arange(len(picks)), np.full(len(picks), _THINNEST)
    late = late_by(every, 0 * thin)
    vp = _THINNEST / clock(network, columns.with_base(columns.ground - 2 * thin, onlap), thin)
    # A pick above the ground stays there.
    return columns.ground - np.where(late < 0, _root(late_by, late, vp), -late * vp)


def _root(late_by: Callable[[Array, Array], Array], late: Array, vp: Array) -> Array:
    """The depths at which `late_by` is zero, from its values and Vp at the ground.

    By the secant method, which comes from above where Vp rises. A step that leaves the depths
    between which the answer is known to lie is replaced by their middle.
    """
    depth, late, vp = np.zeros(len(late)), late.copy(), vp.copy()
    above, below, which = depth.copy(), depth + np.inf, np.flatnonzero(late < 0)
    for _ in range(_MOST_STEPS):
        if not len(which):
            return depth
        trial = depth[which] - late[which] * vp[which]
        is_within = (trial >= above[which]) & (trial <= below[which])
        trial = np.where(is_within, trial, (above[which] + below[which]) / 2)
        trial, found = _within_law(partial(late_by, which), depth[which], trial)
        step = trial - depth[which]
        with np.errstate(divide="ignore", invalid="ignore"):
            vp[which] = np.nan_to_num(step / (found - late[which])).clip(100, 10e3)
        above[which] = np.where(found < 0, trial, above[which])
        below[which] = np.where(found < 0, below[which], trial)
        depth[which], late[which] = trial, found
        tolerance = 1e-4 + 5e-7 * trial  # a little over the rounding of the means
        is_open = np.abs(found) * vp[which] > tolerance
        which = which[is_open & (below[which] - above[which] > tolerance)]
    raise InputError(f"no depth fits the time of {len(which)} pick(s); check the unit's Vp")


def _within_law(
    late_by: Callable[[Array], Array], last: Array, trial: Array
) -> tuple[Array, Array]:
    """A step may overshoot the depth at which a law ends, and is then shortened."""
    for _ in range(12):
        with suppress(CoverageError):
            return trial, late_by(trial)
        trial = (last + trial) / 2
    return trial, late_by(trial)


def _above_ground(picks: TimePicks, ground: Array, sea_level: float | None) -> Array:
    wet = np.maximum(min(picks.datum, -np.inf if sea_level is None else sea_level) - ground, 0)
    dry = np.maximum(picks.datum - ground, 0) - wet
    if picks.replacement_velocity is None and dry.max() > 1:
        raise InputError(
            f"the datum is up to {dry.max():.0f} m above the ground. Give the picks their "
            "replacement_velocity or, at sea, give the model its sea_level."
        )
    return wet / WATER.vp + dry / (picks.replacement_velocity or np.inf)
