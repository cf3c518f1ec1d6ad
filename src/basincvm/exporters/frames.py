"""Where a grid's nodes and cells lie on the map, and refusing a grid that a format cannot hold."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.errors import InputError
from basincvm.core.grid import Grid

Place = Callable[[Array, Array], tuple[Array, Array]]  # row and column numbers to map x and y


def on_grid(grid: Grid, shift: float) -> Place:
    """Rows along y and columns along x, `shift` cells in from the corner: 0 for nodes."""
    x, y = grid.centres("x")[0], grid.centres("y")[0]
    dx, dy, _ = grid.spacing
    return lambda j, i: grid.to_map(x + (i + shift - 0.5) * dx, y + (j + shift - 0.5) * dy)


def nodes(grid: Grid, axis: str) -> Array:
    low, high = {"x": grid.x, "y": grid.y, "z": grid.z}[axis]
    return np.linspace(low, high, len(grid.centres(axis)) + 1)


def refusal(cause: str, nearest: Grid) -> InputError:
    return InputError(f"{cause}. The nearest grid that would do is {nearest}")


def need_no_azimuth(grid: Grid) -> None:
    if grid.azimuth:
        corners = on_grid(grid, 0)(np.array([[0], [grid.shape[1]]]), np.array([0, grid.shape[2]]))
        x, y = ((np.floor(own.min()), np.ceil(own.max())) for own in corners)
        raise refusal("this format cannot be rotated", replace(grid, azimuth=0, x=x, y=y))
