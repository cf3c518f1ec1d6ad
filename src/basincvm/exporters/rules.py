"""What a solver's grid must be like. Each refusal names the nearest grid that would do."""

from dataclasses import replace
from typing import Any

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.errors import InputError
from basincvm.core.grid import Grid
from basincvm.exporters.solid import on_grid


def refuse(grid: Grid, cause: str, **changes: Any) -> InputError:
    return InputError(f"{cause}. The nearest grid that would do is {replace(grid, **changes)}")


def need_equal_spacing(grid: Grid, axes: int) -> float:
    step = min(grid.spacing[:axes])
    if not np.allclose(grid.spacing[:axes], step, 1e-9, 0):
        cause = f"this format needs one spacing along {', '.join('xyz'[:axes])}"
        raise refuse(grid, cause, spacing=(step,) * axes + grid.spacing[axes:])
    return step


def need_no_azimuth(grid: Grid) -> None:
    if grid.azimuth:
        x, y = on_grid(grid, 0)(np.array([[0], [grid.shape[1]]]), np.array([0, grid.shape[2]]))
        box = {name: (np.floor(a.min()), np.ceil(a.max())) for name, a in [("x", x), ("y", y)]}
        raise refuse(grid, "this format cannot be rotated", azimuth=0, **box)


def need_ground_inside(grid: Grid, ground: Array) -> None:
    step, (bottom, top) = grid.spacing[2], grid.z
    if ground.max() > top or ground.min() < bottom + step:
        lower = bottom - step * max(0, np.ceil((bottom - ground.min()) / step) + 1)
        cause = f"the ground ({ground.min():.0f} to {ground.max():.0f} m) must lie inside the grid"
        raise refuse(grid, cause, z=(lower, max(top, ground.max())))


def need_bottom_below(grid: Grid, level: float) -> None:
    """For a solver that takes the bottom as a depth below sea level, which cannot be negative."""
    if grid.z[0] > level:
        lower = grid.z[0] - grid.spacing[2] * np.ceil((grid.z[0] - level) / grid.spacing[2])
        cause = f"this solver needs a grid that reaches down to the elevation {level:g} m"
        raise refuse(grid, cause, z=(lower, grid.z[1]))
