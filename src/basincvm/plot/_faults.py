"""The lines along which faults meet a section, a slice or a horizon."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from scipy.ndimage import binary_dilation

from basincvm.core.arrays import Array
from basincvm.core.mesh import Mesh
from basincvm.model.model import Model


def draw_faults(
    ax: Axes, mesh: tuple[Array, Array], model: Model, x: Array, y: Array, z: Array, codes: Array
) -> Array:
    """In red, where they offset or could offset a horizon.

    `codes` are the units at the points (x, y, z) of a sheet, which is drawn at the places `mesh`.
    The result marks the points that lie beside a line.
    """
    network, beside = model._geometry.network, np.zeros(codes.shape, bool)
    if not network.sheets or min(codes.shape) < 2:
        return beside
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
        shown = np.ma.masked_where(hidden, sides[index] * 1.0)
        if not hidden.all() and np.ptp(shown):
            ax.contour(*mesh, shown, [0.5], colors="crimson", linewidths=1.3)
            beside |= binary_dilation(sides[index] > 0) & (sides[index] <= 0) & ~hidden
    return beside
