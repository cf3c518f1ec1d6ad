"""Small local corrections that bring a surface to where it is known to be."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from basincvm.core.arrays import Array, read_only
from basincvm.core.compute import compiled
from basincvm.surfaces.samples import Places

_MOST_STEADY = 6000


@dataclass(frozen=True)
class Ties:
    """`shifts` at `points` (n, 3), each fading smoothly to nothing at its radius.

    They are blended by Shepard's weights, so the result is exact at each point and never exceeds
    the largest shift. Points with no shift hold the surface against their neighbours'.
    """

    points: Array
    radii: Array
    shifts: Array

    @classmethod
    def of(
        cls, at: Places, shifts: Array, neighbour: int, share: float, steady: bool = False
    ) -> Self | None:
        """Each shift reaches a `share` of the way to the `neighbour`th nearest neighbour.

        Points within its reach hold the surface. To be `steady`, so do all whose own reach meets
        it; then nothing jumps when a point that had no shift gains a tiny one.
        """
        from scipy.spatial import KDTree
        from scipy.spatial.distance import cdist

        moved = np.abs(shifts) > 1e-4
        if not moved.any():
            return None
        points = np.c_[at.x, at.y, at.separation]
        tree, widest = KDTree(points), max(at.diagonal / 4, 1.0)

        def radii(chosen: Array) -> Array:
            return share * tree.query(points[chosen], [neighbour + 1])[0][:, 0].clip(1e-3, widest)

        near = tree.query_ball_point(points[moved], radii(moved) * (1 - 1e-9))
        kept = np.unique(np.concatenate(near))
        if steady and len(points) <= _MOST_STEADY:
            every = radii(np.arange(len(points)))
            kept = np.flatnonzero(
                (cdist(points, points[moved]) < every[:, None] + every[moved]).any(axis=1)
            )
        return cls(points[kept], radii(kept), (shifts * moved)[kept])

    def __call__(self, at: Places) -> Array:
        ties = map(read_only, (self.points, self.radii, self.shifts))
        return _blend(*ties, np.array([at.x, at.y, at.separation]))


@compiled
def _blend(points: Array, radii: Array, shifts: Array, places: Array) -> Array:
    count = places.shape[1]
    total, weights = np.empty(count), np.empty(count)
    for start in range(0, count, 256):
        stop = min(start + 256, count)
        x, y, u = places[0, start:stop], places[1, start:stop], places[2, start:stop]
        west, east, south, north = np.inf, -np.inf, np.inf, -np.inf
        for n in range(len(x)):
            west, east = min(west, x[n]), max(east, x[n])
            south, north = min(south, y[n]), max(north, y[n])
            total[start + n], weights[start + n] = 0.0, 1.0
        for p in range(len(points)):
            px, py, pu, radius = points[p, 0], points[p, 1], points[p, 2], radii[p]
            if max(west - px, px - east, south - py, py - north) >= radius:
                continue
            for n in range(len(x)):
                r = np.sqrt((x[n] - px) ** 2 + (y[n] - py) ** 2 + (u[n] - pu) ** 2) / radius
                weight = (max(1 - r, 0.0) / (r + 1e-12)) ** 2
                total[start + n] += weight * shifts[p]
                weights[start + n] += weight
    for n in range(count):
        total[n] /= weights[n]
    return total
