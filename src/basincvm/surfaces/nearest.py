"""The nearest of some fixed points, for many positions that mostly follow one another closely.

A KD-tree starts each search afresh. This starts from the last answer, which is quicker along the
rows of a grid.
"""

from typing import NamedTuple

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.compute import compiled

_LEAF = 8  # points


class BoxTree(NamedTuple):
    """`points` in Morton's order, their `rows` as given, and a binary tree of `boxes` around them.

    Box 1 holds all, and box n holds boxes 2n and 2n + 1. Each is west, south, east and north.
    """

    points: Array
    rows: Array
    boxes: Array

    def nearest(self, x: Array, y: Array, limit: float) -> Array:
        """The row of the nearest point to each position, or -1 if none is within `limit`."""
        return _nearest(*self, np.array(x, float), np.array(y, float), float(limit))


def box_tree(points: Array) -> BoxTree:
    low = points.min(axis=0)
    cells = ((points - low) * (2**24 / (np.ptp(points, axis=0).max() + 1))).astype(np.int64)
    bits = np.arange(24)
    rows = np.argsort((((cells[..., None] >> bits) & 1) << 2 * bits).sum(axis=2) @ [1, 2])
    points, leaves = points[rows], 1 << int((len(rows) - 1) // _LEAF).bit_length()
    padded = points[np.arange(leaves * _LEAF).clip(max=len(rows) - 1)]
    groups = (padded.reshape(1 << level, -1, 2) for level in range(leaves.bit_length()))
    boxes = [np.hstack([group.min(axis=1), group.max(axis=1)]) for group in groups]
    return BoxTree(points, rows, np.vstack([boxes[0], *boxes]))


@compiled
def _nearest(points: Array, rows: Array, boxes: Array, x: Array, y: Array, limit: float) -> Array:
    found, waiting, leaves = np.empty(len(x), np.int64), np.empty(128, np.int64), len(boxes) // 2
    best = -1
    for n in range(len(x)):
        least = limit * limit  # squared, as are all distances here
        if best >= 0:
            again = (points[best, 0] - x[n]) ** 2 + (points[best, 1] - y[n]) ** 2
            best, least = (best, again) if again < least else (-1, least)
        waiting[0], count = 1, 1
        while count:
            count -= 1
            box = waiting[count]
            east = max(boxes[box, 0] - x[n], x[n] - boxes[box, 2], 0.0)
            north = max(boxes[box, 1] - y[n], y[n] - boxes[box, 3], 0.0)
            if not east * east + north * north <= least:
                continue
            if box < leaves:
                # The half that holds the position, or lies towards it, is taken first.
                a, b = 2 * box, 2 * box + 1
                is_second = x[n] > boxes[a, 2] or y[n] > boxes[a, 3]
                waiting[count], waiting[count + 1] = (a, b) if is_second else (b, a)
                count += 2
                continue
            first = (box - leaves) * _LEAF
            for k in range(first, min(first + _LEAF, len(points))):
                squared = (points[k, 0] - x[n]) ** 2 + (points[k, 1] - y[n]) ** 2
                if squared < least or (squared == least and k < best):
                    best, least = k, squared
        found[n] = rows[best] if best >= 0 else -1
    return found
