"""A triangle mesh as a surface."""

from functools import cached_property
from typing import Any

import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array
from basincvm.core.crs import check_coordinates, reproject
from basincvm.core.errors import InputError
from basincvm.core.mesh import Mesh
from basincvm.core.surface import Surface
from basincvm.surfaces.triangles import Triangles


def mesh_in(mesh: Mesh, crs: CRS) -> Mesh:
    x, y, z = mesh.vertices.T
    check_coordinates(x, y, mesh.crs or crs)
    moved = Mesh(np.c_[(*reproject(x, y, mesh.crs, crs), z)], mesh.triangles, crs, name=mesh.name)
    moved.inputs = mesh.inputs
    return moved


class MeshSurface(Surface):
    def __init__(self, mesh: Mesh) -> None:
        self.mesh, self.crs, self.inputs = mesh, mesh.crs, mesh.inputs
        self._triangles = Triangles(mesh.vertices, mesh.triangles)

    def __repr__(self) -> str:
        return f"<Surface of {self.mesh!r}>"

    def _values(self, x: Array, y: Array) -> Array:
        hits = self._triangles.hits(x, y)
        if len(hits) > 1:
            at = np.flatnonzero(~np.isnan(hits[1]))[0]
            raise InputError(f"mesh {self.mesh.name!r} overlaps itself at {x[at]:.0f}, {y[at]:.0f}")
        return hits[0]

    def _extended(self, x: Array, y: Array) -> Array:
        tree, z = self._rim
        return z[tree.query(np.c_[x, y])[1]]

    def _bounds(self) -> tuple[float, float, float, float]:
        x, y, _ = self.mesh.vertices.T
        return x.min(), x.max(), y.min(), y.max()

    @cached_property
    def _rim(self) -> tuple[Any, Array]:
        """Points along the edges that belong to one triangle only."""
        from scipy.spatial import KDTree

        edges = np.sort(self.mesh.triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2))
        edges, uses = np.unique(edges, axis=0, return_counts=True)
        rim = edges[uses == 1] if (uses == 1).any() else edges
        start, end = self.mesh.vertices[rim.T]
        along = np.linspace(0, 1, max(3, 100_000 // len(rim)))[:, None, None]
        points = (start + along * (end - start)).reshape(-1, 3)
        return KDTree(points[:, :2]), points[:, 2]
