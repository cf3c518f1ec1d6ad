"""A surface given on a grid of nodes."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from basincvm.core.arrays import Array, finite, floats, frozen, number
from basincvm.core.compute import compiled, inlined
from basincvm.core.crs import CRSLike, check_coordinates, parse_crs
from basincvm.core.errors import InputError
from basincvm.core.picks import Picks
from basincvm.core.surface import Surface


class Raster(Surface):
    """Values at the nodes of a grid, interpolated bilinearly.

    Each node stands for the cell around it, so the surface reaches half a step beyond the last
    node that has a value.

    Parameters
    ----------
    x, y
        Node positions along each axis, ascending or descending, evenly spaced or not.
    values
        Shape (y, x), in metres; NaN where there are none.
    azimuth
        Degrees by which the grid is turned clockwise about the node of least x and y.
    """

    def __init__(
        self,
        x: ArrayLike,
        y: ArrayLike,
        values: ArrayLike,
        crs: CRSLike | None = None,
        azimuth: float = 0.0,
    ) -> None:
        x, y, values = finite("x", x), finite("y", y), floats("values", values)
        if x.ndim != 1 or y.ndim != 1 or values.shape != (y.size, x.size):
            raise InputError(f"values have shape {values.shape}, not (y, x) = {y.size, x.size}")
        along_x, along_y = _ascending("x", x), _ascending("y", y)
        self.x, self.y = frozen(x[along_x]), frozen(y[along_y])
        self.values = frozen(np.where(np.isfinite(values), values, np.nan)[along_y, along_x])
        if np.isnan(self.values).all():
            raise InputError("the raster holds no values")
        self.azimuth = number("azimuth", azimuth)
        self.crs = parse_crs(crs)
        check_coordinates(self.x, self.y, self.crs)

    def __repr__(self) -> str:
        return (
            f"<Raster: {len(self.x)} x {len(self.y)} nodes, {np.nanmin(self.values):.0f} to "
            f"{np.nanmax(self.values):.0f} m, {self.crs.name if self.crs else 'no crs'}>"
        )

    def to_picks(self, sigma: float) -> Picks:
        """The nodes as picks with a systematic error of `sigma` metres, to mix with wells."""
        rows, columns = np.nonzero(~np.isnan(self.values))
        x, y = self._turn(self.x[columns], self.y[rows], self.azimuth)
        picks = Picks(x, y, self.values[rows, columns], sigma, self.crs, systematic=True)
        picks.inputs = self.inputs
        return picks

    def _values(self, x: Array, y: Array) -> Array:
        return _bilinear(self.x, self.y, self.values, *self._along_axes(x, y))

    def _extended(self, x: Array, y: Array) -> Array:
        x, y = self._along_axes(x, y)
        x, y = np.clip(x, self.x[0], self.x[-1]), np.clip(y, self.y[0], self.y[-1])
        return _bilinear(self.x, self.y, self._without_holes, x, y)

    def _bounds(self) -> tuple[float, float, float, float]:
        x, y = self._turn(self.x[[0, 0, -1, -1]], self.y[[0, -1, 0, -1]], self.azimuth)
        return x.min(), x.max(), y.min(), y.max()

    @cached_property
    def _without_holes(self) -> Array:
        from scipy.ndimage import distance_transform_edt

        steps = np.diff(self.y).mean(), np.diff(self.x).mean()
        nearest = distance_transform_edt(
            np.isnan(self.values), steps, return_distances=False, return_indices=True
        )
        return frozen(self.values[tuple(nearest)])

    def _along_axes(self, x: Array, y: Array) -> tuple[Array, Array]:
        if self.crs is not None and self.crs.is_geographic:  # 0 to 360, or -180 to 180
            x = x - 360 * np.round((x - (self.x[0] + self.x[-1]) / 2) / 360)
        return self._turn(x, y, -self.azimuth)

    def _turn(self, x: Array, y: Array, degrees: float) -> tuple[Array, Array]:
        if not degrees:
            return x, y
        sin, cos = math.sin(math.radians(degrees)), math.cos(math.radians(degrees))
        dx, dy = x - self.x[0], y - self.y[0]
        return self.x[0] + dx * cos + dy * sin, self.y[0] - dx * sin + dy * cos


def _ascending(name: str, axis: Array) -> slice:
    steps = np.diff(axis)
    if not steps.size or not ((steps > 0).all() or (steps < 0).all()):
        raise InputError(f"a raster's {name} needs two or more nodes, in order and all different")
    return slice(None, None, 1 if steps[0] > 0 else -1)


@inlined
def _locate(axis: Array, density: float, position: float) -> tuple[int, float]:
    """The step that holds `position` and the fraction along it; NaN if too far outside."""
    last = len(axis) - 2
    guess = (position - axis[0]) * density
    i = int(min(guess, last)) if guess > 0 else 0
    while i > 0 and position < axis[i]:
        i -= 1
    while i < last and position > axis[i + 1]:
        i += 1
    fraction = (position - axis[i]) / (axis[i + 1] - axis[i])
    return i, min(max(fraction, 0.0), 1.0) if abs(fraction - 0.5) <= 1 + 1e-9 else np.nan


@compiled
def _bilinear(axis_x: Array, axis_y: Array, values: Array, x: Array, y: Array) -> Array:
    result = np.empty(len(x))
    along_x = (len(axis_x) - 1) / (axis_x[-1] - axis_x[0])
    along_y = (len(axis_y) - 1) / (axis_y[-1] - axis_y[0])
    for n in range(len(x)):
        i, u = _locate(axis_x, along_x, x[n])
        j, v = _locate(axis_y, along_y, y[n])
        if np.isnan(u + v):
            result[n] = np.nan
            continue
        south = values[j, i] + u * (values[j, i + 1] - values[j, i])
        north = values[j + 1, i] + u * (values[j + 1, i + 1] - values[j + 1, i])
        result[n] = south + v * (north - south)
        if not np.isnan(result[n]):
            continue
        nearest = values[j + (v > 0.5), i + (u > 0.5)]
        total = weights = 0.0
        for b in range(2):
            for a in range(2):
                if not np.isnan(values[j + b, i + a]):
                    weight = (u if a else 1 - u) * (v if b else 1 - v)
                    total += weight * (values[j + b, i + a] - nearest)
                    weights += weight
        result[n] = nearest + total / weights  # NaN in an empty cell
    return result
