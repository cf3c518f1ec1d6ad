"""What a solver's grid must be like. Each refusal names the nearest grid that would do."""

from dataclasses import replace

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.grid import Grid
from basincvm.exporters.frames import refusal


def need_equal_spacing(grid: Grid, axes: int) -> float:
    step = min(grid.spacing[:axes])
    if not np.allclose(grid.spacing[:axes], step, 1e-9, 0):
        cause = f"this format needs one spacing along {', '.join('xyz'[:axes])}"
        spacing = step, step, step if axes == 3 else grid.spacing[2]
        raise refusal(cause, replace(grid, spacing=spacing))
    return step


def need_ground_inside(grid: Grid, ground: Array) -> None:
    step, (bottom, top) = grid.spacing[2], grid.z
    if ground.max() > top or ground.min() < bottom + step:
        lower = bottom - step * max(0, np.ceil((bottom - ground.min()) / step) + 1)
        cause = f"the ground ({ground.min():.0f} to {ground.max():.0f} m) must lie inside the grid"
        raise refusal(cause, replace(grid, z=(lower, max(top, ground.max()))))


def need_bottom_below(grid: Grid, level: float) -> None:
    """For a solver that takes the bottom as a depth below sea level, which cannot be negative."""
    if grid.z[0] > level:
        lower = grid.z[0] - grid.spacing[2] * np.ceil((grid.z[0] - level) / grid.spacing[2])
        cause = f"this solver needs a grid that reaches down to the elevation {level:g} m"
        raise refusal(cause, replace(grid, z=(lower, grid.z[1])))
