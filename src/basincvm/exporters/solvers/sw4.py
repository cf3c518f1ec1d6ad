"""What SW4's two formats share: its frame and its blocks."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array, finite
from basincvm.core.crs import reproject
from basincvm.core.datums import unshifted
from basincvm.core.errors import InputError
from basincvm.exporters.frames import Place, on_grid, refusal
from basincvm.exporters.solvers.domain import Plane
from basincvm.exporters.solvers.medium import ElasticMedium
from basincvm.exporters.solvers.rules import (
    need_bottom_below,
    need_equal_spacing,
    need_ground_inside,
)
from basincvm.readers.listings import DEGREES


def central_meridian(crs: CRS) -> float | None:
    """That of a transverse Mercator projection."""
    operation = unshifted(crs).coordinate_operation
    if operation is None or operation.method_name != "Transverse Mercator":
        return None
    return next(float(p.value) for p in operation.params if p.name.startswith("Longitude"))


class Frame:
    """SW4's coordinates for a grid, and its blocks, each twice as coarse as the one above.

    Its x runs along the grid's y, in its own projection, which ignores UTM's scale factor.
    """

    def __init__(self, medium: ElasticMedium, coarsen: Sequence[float]) -> None:
        self.medium, self.grid, self.crs = medium, medium.job.grid, medium.job.model.crs
        grid, self.h = self.grid, need_equal_spacing(self.grid, 2)
        lon, lat = reproject(*on_grid(grid, 0)(np.arange(2), np.zeros(2)), self.crs, DEGREES)
        self.lon, self.lat, own = round(lon[0], 11), round(lat[0], 11), central_meridian(self.crs)
        self.meridian = round(self.lon, 2) if own is None else own
        projection = CRS(f"+proj=tmerc +datum=WGS84 +lon_0={self.meridian}")
        x, y = reproject(lon, lat, DEGREES, projection)
        turned = math.degrees(math.atan2(x[1] - x[0], y[1] - y[0]))
        self.azimuth = round(turned if own is None else grid.azimuth, 7) % 360
        self.plane = Plane(self.crs, projection, (x[0], y[0]), self.azimuth)
        self.bottoms = [
            *sorted(finite("coarsen", coarsen).ravel().tolist(), reverse=True),
            grid.z[0],
        ]
        medium.job.spacings = [
            [step * 2**block for step in grid.spacing] for block in range(len(self.bottoms))
        ]
        unit = 2 ** (len(self.bottoms) - 1)
        wanted = [max(3, -(-count // unit)) * unit for count in grid.shape[1:]]
        if tuple(wanted) != grid.shape[1:]:
            north, east = (
                (low, low + n * self.h)
                for (low, _), n in zip((grid.y, grid.x), wanted, strict=True)
            )
            cause = f"each side needs a multiple of {unit} cells, and at least {3 * unit}"
            raise refusal(cause, replace(grid, x=east, y=north))
        need_bottom_below(grid, -2 * self.h)  # its own grid ends a cell higher
        medium.job.admit(12 * grid.size / unit**3)
        self.ground = medium.ground(self.shape(0), self.place(0))
        need_ground_inside(grid, self.ground)
        if any(upper <= lower for upper, lower in pairwise([self.ground.min(), *self.bottoms])):
            span = f"{grid.z[0]:g} and the lowest ground, {self.ground.min():.0f} m"
            raise InputError(f"coarsen must be different elevations between {span}")

    def shape(self, block: int) -> tuple[int, int]:
        return self.grid.shape[1] // 2**block + 1, self.grid.shape[2] // 2**block + 1

    def count(self, block: int, top: float) -> int:
        return math.ceil((top - self.bottoms[block]) / (self.grid.spacing[2] * 2**block) - 1e-9) + 1

    def place(self, block: int) -> Place:
        step = self.h * 2**block

        def place(i: Array, j: Array) -> tuple[Array, Array]:
            # Rounding must not carry the corner outside data that end on the grid's edge.
            east, north = self.plane.to_map(step * i, step * j)
            return east.round(5), north.round(5)

        return place
