"""A triangulated surface."""

import numpy as np
from numpy.typing import ArrayLike

from basincvm.core.arrays import Array, finite, frozen
from basincvm.core.crs import CRSLike, check_coordinates, parse_crs
from basincvm.core.errors import InputError
from basincvm.core.files import InputFile
from basincvm.core.picks import Picks


class Mesh:
    """A triangulated surface, such as a GOCAD t-surf.

    Parameters
    ----------
    vertices
        Shape (n, 3): x and y in `crs`, and elevation in metres.
    triangles
        Shape (m, 3): rows of `vertices`, counted from 0.
    crs
        None means the model's.
    """

    def __init__(
        self,
        vertices: ArrayLike,
        triangles: ArrayLike,
        crs: CRSLike | None = None,
        *,
        name: str = "",
    ) -> None:
        self.vertices = frozen(finite("vertices", vertices))
        corners = finite("triangles", triangles)
        for label, array in [("vertices", self.vertices), ("triangles", corners)]:
            if array.ndim != 2 or array.shape[1] != 3 or not len(array):
                raise InputError(f"{label} must have shape (n, 3), not {array.shape}")
        if (corners % 1).any() or corners.min() < 0 or corners.max() >= len(self.vertices):
            raise InputError(
                f"triangles must hold vertex numbers from 0 to {len(self.vertices) - 1}, "
                f"not {corners.min():g} to {corners.max():g}"
            )
        self.triangles = frozen(corners.astype(np.int64))
        self.crs = parse_crs(crs)
        check_coordinates(self.vertices[:, 0], self.vertices[:, 1], self.crs)
        self.name = name
        self.inputs: tuple[InputFile, ...] = ()

    def __repr__(self) -> str:
        return (
            f"<Mesh {self.name!r}: {len(self.vertices)} vertices, {len(self.triangles)} triangles>"
        )

    def to_picks(self, sigma: float) -> Picks:
        """The vertices as picks with a systematic error of `sigma` metres, to mix with wells."""
        x, y, z = np.unique(self.vertices[np.unique(self.triangles)], axis=0).T
        picks = Picks(x, y, z, sigma, self.crs, systematic=True)
        picks.inputs = self.inputs
        return picks


def triangulate(x: Array, y: Array, z: Array, crs: CRSLike | None, name: str) -> Mesh:
    """Two triangles for each square of a lattice (rows, columns), without its NaN nodes."""
    index = np.arange(z.size).reshape(z.shape)
    a, b, c, d = index[:-1, :-1], index[:-1, 1:], index[1:, 1:], index[1:, :-1]
    triangles = np.stack([a, b, c, a, c, d], axis=-1).reshape(-1, 3)
    triangles = triangles[~np.isnan(z.ravel()[triangles]).any(axis=1)]
    if not len(triangles):
        raise InputError("a mesh needs at least 2 x 2 cells in which the surface has values")
    used, triangles = np.unique(triangles, return_inverse=True)
    vertices = np.column_stack([values.ravel()[used] for values in (x, y, z)])
    return Mesh(vertices, triangles.reshape(-1, 3), crs, name=name)
