"""OpenSWPC's coordinates: x along the grid's y, y along its x, and z down."""

import math

import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array
from basincvm.core.crs import reproject
from basincvm.exporters.frames import on_grid
from basincvm.exporters.solvers.domain import Plane
from basincvm.exporters.solvers.medium import ElasticMedium
from basincvm.exporters.solvers.rules import need_ground_inside
from basincvm.readers.listings import DEGREES

_AIR = 4  # cells above the highest ground, which the free surface needs
_MARGIN = 2  # nodes beyond the domain, for bicubic interpolation


class Frame:
    """The solver's Gauss-Krueger plane about the grid's centre, and the nodes of the layers' tops.

    Its z is zero at the elevation `datum`, and its cells reach up to the elevation `top`.
    """

    def __init__(self, medium: ElasticMedium) -> None:
        self.medium, grid, crs = medium, medium.job.grid, medium.job.model.crs
        (_, rows, columns), (dx, dy, dz) = grid.shape, grid.spacing
        self.cells, self.steps = (rows, columns), (dy, dx, dz)
        self.half = np.array([rows * dy, columns * dx]) / 2
        middle = on_grid(grid, 0)(rows / 2 + np.array([0, 1]), np.full(2, columns / 2))
        lon, lat = reproject(*middle, crs, DEGREES)
        # The solver holds these in single precision.
        self.centre = float(np.float32(lon[0])), float(np.float32(lat[0]))
        projection = CRS(
            f"+proj=tmerc +datum=WGS84 +k=0.9999 +lon_0={self.centre[0]} +lat_0={self.centre[1]}"
        )
        east, north = reproject(lon, lat, DEGREES, projection)
        azimuth = round(math.degrees(math.atan2(east[1] - east[0], north[1] - north[0])), 4)
        self.plane = Plane(crs, projection, (0.0, 0.0), azimuth)
        self.lon, self.lat = self._nodes(min(dx, dy))
        self.ground = medium.ground((len(self.lat), len(self.lon)), self.place)
        need_ground_inside(grid, self.ground)
        # Ground below its z = 0 is a sea bed to the solver, and at least two cells deep.
        self.has_sea = medium.job.model.sea_level == 0 and bool(self.ground.min() < 0)
        self.datum = 0.0
        if self.ground.min() < 0 and not self.has_sea:
            self.datum = dz * (math.floor(self.ground.min() / dz) - 1)
        highest = max(self.ground.max(), 0) if self.has_sea else self.ground.max()
        self.levels = math.ceil((highest - grid.z[0]) / dz) + _AIR
        self.top = grid.z[0] + self.levels * dz

    def _nodes(self, step: float) -> list[Array]:
        first, second = np.meshgrid(*[np.linspace(-1, 1, 9)] * 2)
        outline = self.plane.projected(first * self.half[0], second * self.half[1])
        lon, lat = reproject(*outline, self.plane.projection, DEGREES)
        lon = self.centre[0] + (lon - self.centre[0] + 180) % 360 - 180  # across the date line
        degrees = step / 111_000
        steps = degrees / math.cos(math.radians(self.centre[1])), degrees
        return [
            own.min() + size * np.arange(-_MARGIN, math.ceil(np.ptp(own) / size) + _MARGIN + 1)
            for own, size in zip((lon, lat), steps, strict=True)
        ]

    def place(self, j: Array, i: Array) -> tuple[Array, Array]:
        """Nodes beyond the outermost cells take their values, as the model may end there."""
        found = self.plane.to_frame(self.lon[i], self.lat[j], DEGREES)
        reach = self.half - np.divide(self.steps[:2], 2)
        return self.plane.to_map(
            *(a.clip(-most, most) for a, most in zip(found, reach, strict=True))
        )
