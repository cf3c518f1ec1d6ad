"""The small groups of picks from which a variogram is fitted.

Picks are put in order from far apart to close together, and each is grouped with its nearest
predecessors. The usual way, always taking the farthest pick next, is chaotic: one more well gives
another order across the whole basin. Here each pick draws a lot from its own position, and is
ranked by its distance to the nearest pick with a lower lot. A new pick then changes only the groups
around it. Several draws are pooled, so that no one of them matters.
"""

from typing import NamedTuple

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.compute import compiled

NEIGHBOURS = 12
DRAWS = 8
MOST_GROUPS = 2500
COARSEST = 50  # so many picks share the weight of the widest spacing


class Groups(NamedTuple):
    """`members` (size, groups) are a pick's predecessors, nearest first, and then the pick.

    The first few picks have too few predecessors; their places are filled and marked `absent`.
    `weights` add up to 1, and are `worth` as much as that many independent picks.
    """

    members: Array
    absent: Array
    weights: Array
    worth: float


def groups_of(x: Array, y: Array, is_anchor: Array) -> Groups:
    """Each draw takes all the picks, and a few anchors of its own."""
    picks, anchors = np.flatnonzero(~is_anchor), np.flatnonzero(is_anchor)
    count = len(picks) + (few := anchors_in_a_draw(is_anchor))
    size = min(NEIGHBOURS, count - 1)
    if len(anchors):  # rounded, so that an outline that moves a little draws the same lots
        cell = 2.0 ** np.round(np.log2(np.hypot(np.ptp(x[anchors]), np.ptp(y[anchors])) / 200 + 1))
        x, y = (np.where(is_anchor, np.round(own / cell) * cell, own) for own in (x, y))
    # Every halving of the spacing gets about the same weight. Otherwise the many close pairs, as
    # along contours, would decide how the surface crosses the wide gaps.
    by_rank = 1 / np.maximum(np.arange(count), COARSEST)
    chances = _chances(by_rank, MOST_GROUPS / DRAWS)
    members, weights = [], []
    for draw in range(DRAWS):
        spread = anchors[_coarse_to_fine(x[anchors], y[anchors], DRAWS + draw + 1)]
        taken = np.union1d(picks, spread[:few])
        order = taken[_coarse_to_fine(x[taken], y[taken], draw + 1)]
        # Staggered, so that the draws take different picks where they cannot take them all.
        ranks = np.flatnonzero((lots(x, y, 0)[order] + draw / DRAWS) % 1 < chances)
        ranks = ranks[ranks > 0]
        members.append(
            np.where((own := _nearest(x[order], y[order], ranks, size)) < 0, -1, order[own])
        )
        weights.append(by_rank[ranks] / chances[ranks])
    rows, weight = np.vstack(members).T, np.concatenate(weights)
    filled = np.ascontiguousarray(np.where(rows < 0, rows[0], rows))
    worth = by_rank[1:].sum() ** 2 / np.sum(by_rank[1:] ** 2)
    return Groups(filled, np.ascontiguousarray(rows < 0), weight / weight.sum(), float(worth))


def anchors_in_a_draw(is_anchor: Array) -> int:
    """Anchors lie on an outline. A few show how the basin rises to it; more trace the ground."""
    anchors = int(is_anchor.sum())
    return min(anchors, max(8, (len(is_anchor) - anchors) // 4))


def _coarse_to_fine(x: Array, y: Array, draw: int) -> Array:
    """Indices in an order of which any first few are well spread."""
    drawn = np.argsort(lots(x, y, draw), kind="stable")
    return drawn[np.argsort(-_clearances(x[drawn], y[drawn]), kind="stable")]


def lots(x: Array, y: Array, draw: int) -> Array:
    """A number from 0 to 1 for each position, to the metre, that no other position affects."""
    bits = np.full(len(x), draw, np.uint64)
    for values in (x, y):  # the SplitMix64 mixer
        bits += np.floor(values + 0.37).astype(np.int64).view(np.uint64) * 0x9E3779B97F4A7C15
        bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9
        bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EB
        bits ^= bits >> 31
    return (bits >> 11) / 2.0**53


def _chances(weights: Array, most: float) -> Array:
    """Of being chosen: in proportion to the weights, up to 1, and `most` in all."""
    from scipy.optimize import brentq

    if len(weights) <= most:
        return np.ones(len(weights))
    factor = brentq(lambda f: np.minimum(f * weights, 1).sum() - most, 0, 1 / weights.min())
    return np.minimum(factor * weights, 1)


@compiled
def _clearances(x: Array, y: Array) -> Array:
    """The squared distance from each point to the nearest one before it."""
    nearest = np.empty(len(x))
    nearest[:] = np.inf
    for i in range(len(x)):
        later, east, north = nearest[i + 1 :], x[i + 1 :], y[i + 1 :]
        for j in range(len(later)):
            later[j] = min(later[j], (east[j] - x[i]) ** 2 + (north[j] - y[i]) ** 2)
    return nearest


@compiled
def _nearest(x: Array, y: Array, targets: Array, size: int) -> Array:
    """For each target: the `size` nearest points before it, padded with -1, and then itself."""
    found, squared = np.empty((len(targets), size + 1), np.int64), np.empty(size)
    for n, target in enumerate(targets):
        for slot in range(size):
            squared[slot], found[n, slot] = np.inf, -1
        found[n, size] = target
        for other in range(target):
            own, slot = (x[other] - x[target]) ** 2 + (y[other] - y[target]) ** 2, size - 1
            if own < squared[slot]:
                while slot and own < squared[slot - 1]:
                    squared[slot], found[n, slot] = squared[slot - 1], found[n, slot - 1]
                    slot -= 1
                squared[slot], found[n, slot] = own, other
    return found
