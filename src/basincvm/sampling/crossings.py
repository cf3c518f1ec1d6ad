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
    is_reached, upper = np.isfinite(lower), upper.clip(0)
    lower = np.where(is_reached, lower, upper)
    if (is_open := lower - upper > 3 * _HAIR).any():
        for _ in range(_HALVINGS):
            middle = (upper + lower) / 2
            is_fast = profiles.sample(middle, True, Tally()).vs >= np.array(targets)[:, None]
            upper = np.where(~is_fast & is_open, middle, upper)
            lower = np.where(is_fast & is_open, middle, lower)
    return np.where(is_reached, (upper + lower) / 2, np.nan)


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
