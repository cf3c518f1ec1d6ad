"""A triangle mesh as a surface."""

from functools import cached_property

import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array
from basincvm.core.crs import check_coordinates, reproject
from basincvm.core.mesh import Mesh
from basincvm.core.surface import Surface
from basincvm.surfaces.topology import Topology
from basincvm.surfaces.triangles import Triangles


def mesh_in(mesh: Mesh, crs: CRS | None) -> Mesh:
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
        return self._triangles.hits(x, y)[0]

    def _sheets(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Each upright sheet from the top down, and the levels that part them; then NaN."""
        hits = self._triangles.hits(x, y)
        if len(hits) == 1:
            return hits, hits[:0]
        sheets = self._topology.upright_hits(x, y)
        sheets[0] = np.where(np.isnan(sheets[0]), hits[0], sheets[0])
        return sheets, self._topology.partings(x, y, sheets)

    def _bridged(self, x: Array, y: Array) -> Array:
        return self._topology.bridged(x, y)

    def _extended(self, x: Array, y: Array) -> Array:
        return self._topology.nearest_rim(x, y)

    def _bounds(self) -> tuple[float, float, float, float]:
        x, y, _ = self.mesh.vertices.T
        return x.min(), x.max(), y.min(), y.max()

    @cached_property
    def _topology(self) -> Topology:
        return Topology(self._triangles)
