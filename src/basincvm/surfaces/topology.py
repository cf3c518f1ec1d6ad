"""What the shape of a horizon's mesh says about its overlaps and gaps."""

from functools import cached_property
from typing import Any

import numpy as np

from basincvm.core.arrays import Array
from basincvm.surfaces.triangles import Triangles


class Topology:
    def __init__(self, triangles: Triangles) -> None:
        self.whole = triangles
        # Parts of one surface often repeat the vertices along their seams.
        self.vertices, same = np.unique(triangles.vertices, axis=0, return_inverse=True)
        self.triangles = same.ravel()[triangles.triangles]
        ends = np.sort(self.triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2))
        keys = ends[:, 0] * len(self.vertices) + ends[:, 1]
        order = np.argsort(keys, kind="stable")
        self.edges, self.owners = ends[order], order // 3
        self.shared = np.diff(keys[order]) == 0  # with the next edge
        a, b = self.vertices[self.edges.T, :2]
        self.turn = np.sign(
            _cross(b - a, self.vertices[self.triangles[:, [2, 0, 1]].ravel()[order], :2] - a)
        )

    def upright_hits(self, x: Array, y: Array) -> Array:
        """As `Triangles.hits`, without the overturned limbs and thrust faces."""
        return self._upright.hits(x, y)

    def partings(self, x: Array, y: Array, sheets: Array) -> Array:
        """The level between each sheet and the next, at which old rock lies on young.

        That is the mesh's own overturned part. Where it has none, it is taken to slope evenly
        from the edge of the upper sheet to that of the lower.
        """
        hits, levels = self.whole.hits(x, y), np.full((len(sheets) - 1, len(x)), np.nan)
        for level, upper, lower in zip(levels, sheets, sheets[1:], strict=False):
            level[:] = np.fmax.reduce(
                np.where((hits < upper - 0.02) & (hits > lower + 0.02), hits, np.nan)
            )
            if (bare := np.isnan(level) & ~np.isnan(lower)).any():
                a, b = (
                    np.minimum(tree.query(np.c_[x[bare], y[bare]])[0], 1e9) + 1e-9
                    for tree in self._cut_offs
                )
                level[bare] = upper[bare] + (lower - upper)[bare] * np.clip(
                    a / (a + b), 1e-6, 1 - 1e-6
                )
        return levels

    def bridged(self, x: Array, y: Array) -> Array:
        return np.full(len(x), np.nan) if self._bridges is None else self._bridges.hits(x, y)[0]

    def nearest_rim(self, x: Array, y: Array) -> Array:
        return self._rim[0][self._rim_tree.query(np.c_[x, y])[1], 2]

    @cached_property
    def _rim(self) -> tuple[Array, Array]:
        """Points along the edges that belong to one triangle only, and the way out at each."""
        free = ~np.r_[self.shared, False] & ~np.r_[False, self.shared]
        free |= not free.any()
        start, end = self.vertices[self.edges[free].T]
        lengths = np.hypot(*(end - start).T[:2])
        counts = 1 + (20_000 * lengths / (lengths.sum() or 1)).astype(int)
        edge = np.repeat(np.arange(len(counts)), counts)
        along = (np.arange(len(edge)) - (np.cumsum(counts) - counts)[edge] + 0.5) / counts[edge]
        outward = (end - start)[:, [1, 0]] * [1, -1] * (self.turn[free] / (lengths + 1e-9))[:, None]
        points = np.vstack([start[edge] + along[:, None] * (end - start)[edge], start, end])
        return points, np.vstack([outward[edge], np.zeros((2 * len(start), 2))])

    @cached_property
    def _rim_tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self._rim[0][:, :2])

    @cached_property
    def _cut_offs(self) -> list[Any]:
        """Rims that overhang another sheet, and rims that lie under one."""
        from scipy.spatial import KDTree

        points, outward = (values[self._rim[1].any(axis=1)] for values in self._rim)
        x, y = (points[:, :2] + 0.5 * outward).T
        hits = self.whole.hits(x.copy(), y.copy()) - points[:, 2]
        return [KDTree(points[beside.any(axis=0), :2]) for beside in (hits < -1, hits > 1)]

    @cached_property
    def _bridges(self) -> Triangles | None:
        """Triangles from rim to rim, where the gap is steep as at a fault, or only a crack."""
        from scipy.spatial import Delaunay, QhullError

        points = np.unique(self._rim[0], axis=0)
        try:
            found = Delaunay(points[:, :2] - points[0, :2], qhull_options="QJ").simplices
        except QhullError:
            return None
        corners = points[found]
        width = np.linalg.norm((corners - np.roll(corners, 1, axis=1))[..., :2], axis=2).max(axis=1)
        crack = width < 0.01 * np.hypot(*np.ptp(points, axis=0)[:2])
        kept = crack | (np.ptp(corners[..., 2], axis=1) > 0.17 * width)
        return Triangles(points, found[kept]) if kept.any() else None

    @cached_property
    def _upright(self) -> Triangles:
        """Facing changes wherever two neighbours fold back; the larger side of each part is up."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        count, fold = len(self.triangles), self.turn[1:] * self.turn[:-1]
        joined = self.shared & (fold != 0)
        a, b, flips = self.owners[:-1][joined], self.owners[1:][joined], fold[joined] > 0
        links = np.r_[a, a + count], np.r_[b + count * flips, b + count * ~flips]
        graph = coo_array((np.ones(len(links[0])), links), (2 * count, 2 * count))
        as_is, flipped = connected_components(graph, directed=False)[1].reshape(2, -1)
        p, q, r = np.moveaxis(self.vertices[self.triangles, :2], 1, 0)
        areas = np.bincount(as_is, np.abs(_cross(q - p, r - p)), 2 * count)
        return Triangles(self.vertices, self.triangles[areas[as_is] >= areas[flipped]])


def _cross(a: Array, b: Array) -> Array:
    return a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]
