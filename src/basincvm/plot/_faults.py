"""The lines along which faults meet a section, a slice or a horizon."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from scipy.ndimage import binary_dilation

from basincvm.core.arrays import Array
from basincvm.core.mesh import Mesh
from basincvm.model.model import Model, basin_of


def draw_faults(ax: Axes, mesh: tuple[Array, Array], sides: list[Array]) -> None:
    for own in sides:
        ax.contour(*mesh, own, [0.5], colors="crimson", linewidths=1.3)


def beside_faults(sides: list[Array]) -> Array:
    """The points next to a line. Without them, no cell of the sheet spans a fault."""
    beside = [binary_dilation(own == 1, np.ones((3, 3))) & (own == 0) for own in sides]
    return np.any(beside, axis=0)


def fault_sides(model: Model, x: Array, y: Array, z: Array, codes: Array) -> list[Array]:
    """For each fault that meets a sheet of points, their side of it: 0 or 1.

    It is NaN where the fault can offset no horizon. `codes` are the units at the points.
    """
    network, found = basin_of(model).geometry.network, []
    if not network.sheets or min(codes.shape) < 2:
        return []
    east, north, up = (a.flatten() for a in np.broadcast_arrays(x, y, z))
    whole = replace(network, spans=())  # the end of a span is no fault
    sides = whole.sides(east, north, up).reshape(-1, *codes.shape)
    names = [unit.name for unit in model.units]
    for index, (fault, sheet) in enumerate(zip(model.faults, network.sheets, strict=True)):
        hidden = codes <= (names.index(fault.below) if fault.below else -1)
        hidden |= z <= sheet.z.min() + 100
        s = sheet.to_frame(x, y)[0]
        if isinstance(fault.surface, Mesh):
            ends = (np.interp(s / sheet.step, range(len(sheet.z)), sheet.z[:, k]) for k in (1, -2))
            hidden |= (z > next(ends)) | (z < next(ends))
        hidden |= np.abs(s / sheet.length - 0.5) > 0.5
        for own, other, side in network.stops:
            hidden |= (sides[other] != side) & (own == index)
        if not hidden.all() and np.ptp(sides[index][~hidden] * 1):
            found.append(np.where(hidden, np.nan, sides[index]))
    return found
