"""Turning any function of depth into straight pieces, to a stated accuracy."""

from collections.abc import Callable
from typing import Any

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.errors import InputError
from basincvm.materials.depth import Sampled

DEEPEST = 700e3  # m
TOLERANCE = 2e-5  # relative; fifty times finer than the 0.1% that the evaluator promises

_MOST_KNOTS = 400_000
_HIGHEST = 9000.0  # m; no ground is higher


def refine(function: Callable[[Array], Array], depths: Array) -> tuple[Array, Array] | None:
    """Halve each piece until its middle lies on the line between its ends.

    `function` returns (properties, depths). A jump is narrowed to two adjacent floats. Returns
    None if that takes too many pieces.
    """
    depths = np.unique(depths)
    values = function(depths)
    unsure = np.arange(len(depths) - 1)
    while len(unsure):
        top, base = depths[unsure], depths[unsure + 1]
        middle = (top + base) / 2
        found, line = function(middle), (values[:, unsure] + values[:, unsure + 1]) / 2
        off = _differs(found, line) | (
            np.isnan(values[:, unsure]) != np.isnan(values[:, unsure + 1])
        )
        split = off.any(axis=0) & (top < middle) & (middle < base) & (base > 1e-12)
        at = unsure[split] + 1
        depths = np.insert(depths, at, middle[split])
        values = np.insert(values, at, found[:, split], axis=1)
        new = at + np.arange(len(at))
        unsure = np.column_stack([new - 1, new]).ravel()
        if len(depths) > _MOST_KNOTS:
            return None
    # Closing in on a jump leaves a crowd of knots that only slow a search.
    span = depths[2:] - depths[:-2]
    same = np.array(~_differs(values[:, :-1], values[:, 1:], TOLERANCE / 10).any(axis=0))
    kept = np.r_[True, ~((span < 1e-5 * depths[2:]) & same[1:] & same[:-1]), True]
    return depths[kept], values[:, kept]


def sample_both_ways(function: Callable[..., Any]) -> Sampled:
    """Also above zero depth, as far up as the function gives numbers without a gap."""
    below = sample(function)
    try:
        above = sample(lambda height: function(-np.minimum(height, _HIGHEST)))
    except InputError:
        return below
    kept = np.cumprod(~np.isnan(above.values)).astype(bool) & (above.depth > 0)
    depth, values = -above.depth[kept][::-1], above.values[kept][::-1]
    return Sampled(np.r_[depth, below.depth], np.r_[values, below.values])


def sample(function: Callable[..., Any]) -> Sampled:
    """Tabulate a user's function, which may take only scalars or fail at great depth."""
    failures: list[Exception] = []

    def one(depth: float) -> float:
        try:
            return float(function(depth))
        except Exception as error:  # the user's code; reported if the model needs this depth
            failures[:] = failures or [error]
            return np.nan

    def many(depths: Array) -> Array:
        with np.errstate(all="ignore"):
            try:
                values = np.broadcast_to(np.asarray(function(depths.copy()), float), depths.shape)
            except Exception:
                values = np.array([one(depth) for depth in depths.tolist()])
        return np.where(np.abs(values) < 1e100, values, np.nan)[None]

    # Every metre at first, so that a thin bed is not missed.
    start = np.r_[np.arange(0, 10e3), np.geomspace(10e3, DEEPEST, 5000)]
    for deepest in (DEEPEST, 50e3, 10e3):
        if refined := refine(many, start[start <= deepest]):
            break
    else:
        raise InputError("the function of depth is too rough to tabulate; is it random?")
    depths, (values,) = refined
    if np.isnan(values).all():
        cause = f" ({type(failures[0]).__name__}: {failures[0]})" if failures else ""
        raise InputError(f"the function gives no number for any depth{cause}")
    kept = _needed(depths, values)
    # The last row marks everything deeper as unknown.
    return Sampled(np.r_[depths[kept], depths[-1]], np.r_[values[kept], np.nan])


def _differs(exact: Array, line: Array, tolerance: float = TOLERANCE) -> Array:
    wrong = np.abs(exact - line) > tolerance * np.maximum(np.abs(exact), 1)
    return wrong | (np.isnan(exact) != np.isnan(line))


def _needed(depths: Array, values: Array) -> Array:
    """The knots to keep: add the worst of each piece until none is off (Douglas and Peucker)."""
    edges = np.flatnonzero(np.diff(np.isnan(values)))
    kept = np.unique([0, *edges, *(edges + 1), len(depths) - 1])
    values = np.nan_to_num(values)
    while True:
        line = np.interp(depths, depths[kept], values[kept])
        error = np.abs(values - line) * _differs(values, line)
        if not error.any():
            return kept
        worst = np.repeat(np.maximum.reduceat(error, kept), np.diff(np.r_[kept, len(depths)]))
        # Halving as well bounds the number of rounds.
        halves = ((kept[:-1] + kept[1:]) // 2)[worst[kept[:-1]] > 0]
        kept = np.unique([*kept, *halves, *np.flatnonzero((error == worst) & (error > 0))])
