"""A route on the map, along which a section is cut."""

import numpy as np
from numpy.typing import ArrayLike
from pyproj import CRS

from basincvm.core.arrays import Array, finite, frozen
from basincvm.core.crs import CRSLike
from basincvm.core.errors import InputError
from basincvm.core.line import Line


class Route:
    """Straight between its (x, y) corners, and straight on beyond its ends."""

    def __init__(self, line: ArrayLike | Line, crs: CRS | None = None) -> None:
        if isinstance(line, Line):
            line = line.to_crs(crs or line.crs)
        corners = finite("line", np.c_[line.x, line.y] if isinstance(line, Line) else line)
        if corners.ndim != 2 or corners.shape[1] != 2 or not np.ptp(corners, axis=0).any():
            raise InputError("line must be a Line, or two or more different (x, y) corners")
        self.corners = frozen(corners[np.r_[True, np.diff(corners, axis=0).any(axis=1)]])
        self._points = self.corners @ [1, 1j]
        steps = np.diff(self._points)
        self._headings, self._marks = steps / np.abs(steps), np.r_[0, np.cumsum(np.abs(steps))]
        self.length, self.bends = float(self._marks[-1]), self._marks[1:-1]

    def at(self, distance: Array) -> tuple[Array, Array]:
        leg = np.searchsorted(self.bends, distance)
        points = self._points[leg] + (distance - self._marks[leg]) * self._headings[leg]
        return points.real.copy(), points.imag.copy()

    def nearest(self, x: Array, y: Array) -> tuple[Array, Array]:
        """The distance along the route to where it passes each point, and how near it passes."""
        own = ((x + 1j * y)[:, None] - self._points[:-1]) / self._headings
        along = own.real.clip(0, np.diff(self._marks))
        apart = np.abs(own - along)
        leg = apart.argmin(axis=1)
        return self._marks[leg] + along[np.arange(len(leg)), leg], apart.min(axis=1)


def as_line(line: ArrayLike | Line, crs: CRSLike | None) -> ArrayLike | Line:
    """Corners in that CRS, unless they are a `Line` with its own."""
    if crs is None or (isinstance(line, Line) and line.crs is not None):
        return line
    corners = Route(line).corners
    return Line(corners[:, 0], corners[:, 1], crs=crs)
