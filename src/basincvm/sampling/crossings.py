"""The depths at which Vs reaches given values, such as Z1.0 and Z2.5."""

from collections.abc import Sequence

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.tally import Tally
from basincvm.evaluator.basin import Basin
from basincvm.evaluator.rock import Rock
from basincvm.evaluator.stage import Cells, Profiles
from basincvm.surfaces.columns import Columns

_DEEPEST = 60_000.0
_SCAN = np.geomspace(1, _DEEPEST, 110)
_HAIR = 1e-6  # m
_MOST_CROSSINGS = 200  # of one law that are tried
_HALVINGS = 18
_SCANNED = 256  # levels of heterogeneity at a time


def crossings(basin: Basin, profiles: Profiles, targets: Sequence[float], last: bool) -> Array:
    """(targets, columns), and NaN where Vs never gets there. `last` asks for its last rise."""
    depths = _probes(basin, profiles, tuple(targets))
    vs = profiles.sample(depths, True, Tally()).vs
    upper, lower = np.empty((2, len(targets), depths.shape[1]))
    for row, target in enumerate(targets):
        if last:
            upper[row] = np.where(vs < target, depths, -1).max(axis=0)
            lower[row] = np.where(depths > upper[row], depths, np.inf).min(axis=0)
        else:
            lower[row] = np.where(vs >= target, depths, np.inf).min(axis=0)
            upper[row] = np.where(depths < lower[row], depths, -1).max(axis=0)
    if profiles.shortest < np.inf:
        _narrow(basin, profiles, targets, last, upper, lower)
    is_reached, upper = np.isfinite(lower), upper.clip(0)
    lower = np.where(is_reached, lower, upper)
    if (is_open := lower - upper > 3 * _HAIR).any():
        for _ in range(_HALVINGS):
            middle = (upper + lower) / 2
            is_fast = profiles.sample(middle, True, Tally()).vs >= np.array(targets)[:, None]
            upper = np.where(~is_fast & is_open, middle, upper)
            lower = np.where(is_fast & is_open, middle, lower)
    return np.where(is_reached, (upper + lower) / 2, np.nan)


def _narrow(
    basin: Basin,
    profiles: Profiles,
    targets: Sequence[float],
    last: bool,
    upper: Array,
    lower: Array,
) -> None:
    """Heterogeneity crosses a target between the probes: above the first rise that they found, or
    below the last. A scan moves the depths that enclose the rise, `upper` and `lower`."""
    step, columns = profiles.shortest / 8, profiles.columns
    bottom = np.minimum(_DEEPEST, basin.deepest(columns) - 1e-3) + 0 * columns.x
    for start in np.arange(0, bottom.max(initial=0), step * _SCANNED):
        is_open = upper < start + step * _SCANNED if last else lower > start
        if not len(own := np.flatnonzero(is_open.any(axis=0) & (start < bottom))):
            continue
        few = basin.along(columns.part(own))
        depths = (start + step * np.arange(-1, _SCANNED + 1)[:, None]).clip(0, bottom[own])
        vs = few.sample(depths, True, Tally()).vs
        turns = _turns(depths, vs, targets)
        depths, vs = (
            np.vstack([depths, turns]),
            np.vstack([vs, few.sample(turns, True, Tally()).vs]),
        )
        for row, target in enumerate(targets):
            above, below = upper[row, own], lower[row, own]
            if last:
                above = np.maximum(above, np.where(vs < target, depths, -1).max(axis=0))
                below = np.where(below > above, below, np.inf)
                below = np.minimum(below, np.where(depths > above, depths, np.inf).min(axis=0))
            else:
                below = np.minimum(below, np.where(vs >= target, depths, np.inf).min(axis=0))
                above = np.where(above < below, above, -1)
                above = np.maximum(above, np.where(depths < below, depths, -1).max(axis=0))
            upper[row, own], lower[row, own] = above, below


def _turns(depths: Array, vs: Array, targets: Sequence[float]) -> Array:
    """Depths of the peaks and troughs that may just reach a target between two of these."""
    rise = np.diff(vs, axis=0)
    level, column = np.nonzero(rise[:-1] * rise[1:] < 0)
    before, after = rise[level, column], rise[level + 1, column]
    away = np.abs(vs[level + 1, column] - np.array(targets)[:, None]).min(axis=0)
    is_near = away < np.abs(after - before) / 4
    level, column, way = level[is_near], column[is_near], (before / (before - after))[is_near]
    above, below = depths[level, column], depths[level + 2, column]
    order = np.argsort(column, kind="stable")
    rank = np.arange(len(order)) - np.searchsorted(column[order], column[order])
    found = depths[:1].repeat(rank.max(initial=0) + 1, axis=0)
    found[rank, column[order]] = (above + (below - above) * (0.25 + way / 2))[order]
    return found


def _probes(basin: Basin, profiles: Profiles, targets: tuple[float, ...]) -> Array:
    """Depths between which Vs crosses a target at most once: both sides of every contact and of
    every crossing of a law, and a scan as deep as any other stage reaches."""
    rock, columns = basin.rock, profiles.columns
    shared = [np.r_[0, _DEEPEST], rock.once((_of_laws, targets), lambda: _of_laws(rock, targets))]
    if changed := profiles.changed_depths(len(rock.materials)).max(initial=0):
        scan = np.r_[_SCAN, rock.breaks - _HAIR, rock.breaks + _HAIR, min(changed, _DEEPEST)]
        shared.append(scan[scan <= changed])
    contacts = np.vstack([columns.ground - columns.tops[1:], profiles.breaks().clip(0, _DEEPEST)])
    levels = np.unique(np.concatenate(shared))[:, None] + np.zeros(len(columns.x))
    depths = np.vstack([levels, contacts - _HAIR, contacts + _HAIR])
    return depths.clip(0, basin.deepest(columns) - 1e-3, out=depths)


def _of_laws(rock: Rock, targets: Sequence[float]) -> Array:
    """A depth a hair above and below each at which a unit's own table crosses a target."""
    found = [np.empty(0)]
    for code, material in enumerate(rock.laws.materials):
        if material is None:
            continue
        depths, values, _ = material._pieces
        knots = np.r_[depths[depths < _DEEPEST], _DEEPEST]
        knots = knots[np.isfinite(np.interp(knots, depths, values.sum(axis=0)))]
        for target in targets:
            is_fast = _vs(rock, code, knots) >= target
            turns = np.flatnonzero(np.diff(is_fast))
            if len(turns) > _MOST_CROSSINGS:
                turns = turns[np.linspace(0, len(turns) - 1, _MOST_CROSSINGS).astype(int)]
            upper, lower = knots[turns], knots[turns + 1]
            while (lower - upper > _HAIR).any():
                middle = (upper + lower) / 2
                is_as_above = (_vs(rock, code, middle) >= target) == is_fast[turns]
                upper, lower = np.where(is_as_above, [middle, lower], [upper, middle])
            found += [upper, lower]
    return np.concatenate(found)


def _vs(rock: Rock, code: int, depths: Array) -> Array:
    """As the evaluator reads it from the unit's table, to the last bit."""
    zero = np.zeros(1)
    column = Columns(zero, zero, zero[None], np.full((1, 1), code, np.int8))
    cells = Cells(Profiles([], column), depths[:, None], True, Tally())
    cells.unit[:] = code
    return cells.after([rock.laws]).values[1, :, 0]
