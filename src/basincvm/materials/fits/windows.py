"""Means of a log, or of checkshots, over the windows of one interval of a well.

Besides its `md` and its means, a window has:

    upper, lower  the elevations of the stretch that it stands for; stretches abut
    time          the vertical one-way time through that stretch
    span          the height over which its Vp is a mean, or 0 if that is short enough to be a point
    shot          for part of an interval between two levels that a top cuts, that interval's number
"""

import copy
from typing import Self

import numpy as np
import pandas as pd

from basincvm.core.arrays import Array
from basincvm.core.log import PLAUSIBLE, Log
from basincvm.core.times import TimeDepth
from basincvm.materials.material import WATER

_SAME_LEVEL = 0.5  # m between a shot and a top, within which it was shot at that top
_AT_GROUND = 5.0  # m


class Steps(Log):
    """Velocities that are means between levels. Each interval has a sample at either end."""

    ground_md = -np.inf

    def below_ground(self, z: Array, ground: float) -> tuple[Self, str]:
        """Without the time spent above the ground, and what became of an interval across it."""
        upper, lower, vp = z[::2], z[1::2], self.vp[::2].copy()
        is_cut, fate = (upper > ground + _AT_GROUND) & (lower < ground - _SAME_LEVEL), ""
        for i in np.flatnonzero(is_cut & (vp > 0)):
            in_rock = (upper[i] - lower[i]) / vp[i] - (upper[i] - ground) / WATER.vp
            if abs(upper[i]) < _SAME_LEVEL and in_rock > (ground - lower[i]) / PLAUSIBLE["vp"][1]:
                vp[i] = (ground - lower[i]) / in_rock
                fate = f"times from sea level are taken to cross water of {WATER.vp:.0f} m/s"
            else:
                vp[i] = np.nan
                fate = "the interval that starts above the ground or sea bed is left out"
        cut = copy.copy(self)
        cut.vp, cut.ground_md = np.repeat(vp, 2), np.interp(-ground, -z, self.md)
        return cut, fate


def as_steps(given: Log | TimeDepth, ground: float) -> Log:
    """Checkshots, whose md is taken from the `ground`, or a VSP of times. Others are unchanged."""
    if isinstance(given, TimeDepth):
        ends, vp = _both_ends(given.z), -2 * np.diff(given.z) / np.diff(given.twt)
        return Steps(ground - ends, np.repeat(vp, 2), z=ends, well=given.well)
    if given._levels is None:
        return given
    md, z = (None if own is None else _both_ends(own) for own in given._levels)
    assert md is not None
    curves = {name: np.repeat(values, 2) for name, values in given._curves().items()}
    if given.x is not None and given.z is not None:  # it has since been put along a well
        z = np.interp(md, given.md, given.z + given.md) - md
    steps = Steps(md, **curves, z=z, well=given.well)
    if given.x is not None and given.y is not None:
        steps.x, steps.y = (np.interp(md, given.md, own) for own in (given.x, given.y))
    steps.crs, steps._kb = given.crs, given._kb
    return steps


def log_windows(log: Log, z: Array, top: float, base: float, window: float) -> pd.DataFrame:
    """Windows that fill the logged part of an interval and do not reach across its ends."""
    logged = log.md[~np.isnan(log.vp) & (log.md >= top) & (log.md < base)]
    length = float(np.ptp(logged)) if len(logged) else 0.0
    if length < window / 3:
        return pd.DataFrame({"md": np.empty(0)})
    width = min(window, length)
    count = round(length / width)
    centres = np.linspace(logged[0] + width / 2, logged[-1] - width / 2, count)
    means, edges = log._means(centres, width), np.linspace(logged[0], logged[-1], count + 1)
    # Windows overlap or part a little, so the times come from stretches that do neither.
    vp = log._means((edges[1:] + edges[:-1]) / 2, length / count)["vp"]
    vp, levels = np.where(np.isnan(vp), means["vp"], vp), np.interp(edges, log.md, z)
    return _table(log, centres, means, levels[:-1], levels[1:], vp)


def sparse_windows(log: Log, z: Array, top: float, base: float) -> pd.DataFrame:
    """Each sample by itself, standing for as much of the well as lies nearest to it."""
    inside, half = (log.md >= top) & (log.md < base), np.abs(np.gradient(z)) / 2
    means = {name: np.where(own > 0, own, np.nan)[inside] for name, own in log._curves().items()}
    return _table(log, log.md[inside], means, (z + half)[inside], (z - half)[inside], means["vp"])


def step_windows(log: Steps, z: Array, top: float, base: float, window: float) -> pd.DataFrame:
    """From level to level, over about a `window` or more. The ends are cut at the tops."""
    levels = np.r_[log.md[::2], log.md[-1]]
    top, base = max(top, levels[0]), min(base, levels[-1])
    if base - top <= _SAME_LEVEL:
        return pd.DataFrame({"md": np.empty(0)})
    inner = levels[(levels > top + _SAME_LEVEL) & (levels < base - _SAME_LEVEL)]
    edges = np.r_[top, inner, base]
    shot = np.searchsorted(levels, (edges[1:] + edges[:-1]) / 2) - 1
    is_cut = np.diff(levels.clip(log.ground_md))[shot] > np.diff(edges) + 2 * _SAME_LEVEL
    is_apart = is_cut | np.isnan(log.vp[2 * shot])
    is_first = (np.diff((edges[:-1] - top) // window, prepend=-1) > 0) | is_apart
    is_first[1:] |= is_apart[:-1]
    first, heights = np.flatnonzero(is_first), np.abs(np.diff(np.interp(edges, log.md, z))) + 1e-9
    span, means = np.add.reduceat(heights, first), {}
    for name, values in log._curves().items():
        power = 1 if name == "rho" else -1
        means[name] = (np.add.reduceat(heights * values[2 * shot] ** power, first) / span) ** power
    edges = np.r_[edges[first], base]
    ends, centres = np.asarray(np.interp(edges, log.md, z)), (edges[1:] + edges[:-1]) / 2
    shots = np.where(is_cut, shot, np.nan)[first]
    return _table(log, centres, means, ends[:-1], ends[1:], means["vp"], span, shots)


def _table(
    log: Log,
    md: Array,
    means: dict[str, Array],
    start: Array,
    end: Array,
    vp: Array,
    span: Array | float = 0.0,
    shot: Array | float = np.nan,
) -> pd.DataFrame:
    """The stretches run from the elevation `start` to `end`, at a mean of `vp`."""
    middle, height = (start + end) / 2, np.maximum(np.abs(start - end), 0.01)  # a well may be level
    stretches = {"upper": middle + height / 2, "lower": middle - height / 2, "time": height / vp}
    columns = {"well": log.well, "md": md, **means, **stretches, "span": span, "shot": shot}
    return pd.DataFrame(columns).dropna(subset="vp")


def _both_ends(levels: Array) -> Array:
    return np.repeat(levels, 2)[1:-1]
