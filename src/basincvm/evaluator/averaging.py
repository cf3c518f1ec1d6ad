"""Cells as vertical means of the model, and not as samples at their centres."""

from typing import TYPE_CHECKING

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.compute import slices
from basincvm.core.grid import Grid
from basincvm.core.tally import Tally
from basincvm.evaluator.evaluator import Evaluator
from basincvm.surfaces.columns import Columns

if TYPE_CHECKING:
    from basincvm.model.model import Model

_SHALLOW = np.r_[1, 3, 8, 16, 30, 50, 80, 130, 190, 260, 350, 600, 1000]  # where velocity bends
_GAUSS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)


def sample_cells(
    model: "Model", grid: Grid, columns: Columns, z: Array, tally: Tally
) -> dict[str, Array]:
    """Each property, (cells centred on `z`, columns)."""
    evaluator = model._evaluator
    if grid.average is None:
        return evaluator(columns, z[:, None], False, tally).named()
    edges = np.r_[z - grid.spacing[2] / 2, z[-1] + grid.spacing[2] / 2]
    return averaged(evaluator, columns, edges[:, None], grid.average, tally)


def averaged(
    evaluator: Evaluator, columns: Columns, edges: Array, kind: str, tally: Tally
) -> dict[str, Array]:
    """`edges` ascend evenly: (cells + 1, columns), or (cells + 1, 1) for all alike."""
    edges = np.broadcast_to(edges, (len(edges), len(columns.x)))
    parts = [
        _averaged(evaluator, columns.part(part), edges[:, part], kind == "backus", tally)
        for part in slices(len(columns.x), max(1, 200_000 // len(edges)))
    ]
    return {name: np.hstack([part[name] for part in parts]) for name in parts[0]}


def _averaged(
    evaluator: Evaluator, columns: Columns, edges: Array, backus: bool, tally: Tally
) -> dict[str, Array]:
    """Gauss's rule on the pieces between cell edges and contacts, over the rock in each cell."""
    count, cells = len(columns.x), len(edges) - 1
    cuts = np.vstack([edges, columns.tops, columns.ground - _SHALLOW[:, None]])
    cuts = np.sort(cuts.clip(edges[0], edges[-1]), axis=0)
    lower, length = cuts[:-1], np.diff(cuts, axis=0)
    weight = np.tile(length * (lower < columns.ground), (2, 1))
    z = np.vstack([lower + share * length for share in _GAUSS])
    points = evaluator(columns, np.where(weight > 0, z, columns.ground + 1), False, Tally())
    cell = ((z - edges[0]) // (edges[1] - edges[0])).astype(int).clip(
        0, cells - 1
    ) * count + np.arange(count)
    used = weight > 0
    cell, weight = cell[used], weight[used]
    rock = np.bincount(cell, weight, cells * count)

    def mean(values: Array) -> Array:
        return np.bincount(cell, weight * values, cells * count)[rock > 0] / rock[rock > 0]

    # The unit is that in the middle of the cell's rock. A cell without rock is air or water.
    top = np.minimum(edges[1:], columns.ground)
    middle = (edges[:-1] + np.where(rock.reshape(cells, count) > 0, top, edges[1:])) / 2
    found = evaluator(columns, middle, False, tally).named()
    rho = points.rho[used].astype(float)
    for name, values in points.named().items():
        own = values[used].astype(float)
        if name == "rho":
            found[name].ravel()[rock > 0] = mean(rho)
        elif backus and name in ("vp", "vs"):
            found[name].ravel()[rock > 0] = (mean(1 / (rho * own**2)) * mean(rho)) ** -0.5
        elif name in ("qp", "qs"):  # so that the cell damps a wave as its layers would
            slowness = 1 / (points.vp if name == "qp" else points.vs)[used]
            found[name].ravel()[rock > 0] = mean(slowness) / mean(slowness / own)
        elif name != "unit":
            found[name].ravel()[rock > 0] = 1 / mean(1 / own)
    return found
