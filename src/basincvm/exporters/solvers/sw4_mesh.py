"""The mesh that SW4 builds within a file. Depths are metres below sea level, as its z is.

From the top: a curvilinear grid down to `bent`, a Cartesian one of the same spacing, and then one
of twice the spacing below each refinement. The absorbing layer at the bottom lies in the last.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from basincvm.exporters.solvers.limits import absorbing_cells

# SW4's default is 30. At 12 and under, runs blow up while SW4 reports success.
THINNEST, THICKEST = 15, 30
_LEAST_CELLS = 12  # in the height of a block: the stencils at its top and bottom must not meet
_LEAST_INTERIOR = 4
_CLEAR = 2  # cells between a refinement and the absorbing layer
# The order of the curvilinear grid, and its depth below the middle of the relief over that relief.
# A cell under the lowest ground keeps 1 - order / (1.9 x that ratio) of its height: 0.55, 0.5, 0.3.
_BENDS = [(3, 3.5), (2, 2.1), (2, 1.5)]


class Mesh(NamedTuple):
    h: float  # the finest spacing
    cells: tuple[int, int]  # of the coarsest, along SW4's x and y
    bent: float
    order: int
    refinements: tuple[float, ...]
    depth: float
    absorbing: int  # cells of the coarsest spacing

    @property
    def coarsest(self) -> float:
        return self.h * 2 ** len(self.refinements)

    @property
    def lacking(self) -> tuple[float, float, float]:
        """The metres that it needs beyond what it has, along SW4's x, y and z."""
        least, step = 2 * self.absorbing + _LEAST_INTERIOR, self.coarsest
        floor = (
            max([self.bent, *self.refinements])
            + (self.absorbing + _CLEAR * bool(self.refinements)) * step
        )
        x, y = (max(0, least - count) * step for count in self.cells)
        return x, y, max(0, round(floor - self.depth, 6))


def mesh_within(
    cells: Sequence[int],
    h: float,
    bottom: float,
    ground: tuple[float, float],
    coarsen: Sequence[float],
    absorbing: int | None,
) -> Mesh:
    """With as many of the `coarsen` levels as there is room for; it is `lacking` if none can run.

    `bottom`, the lowest and highest `ground`, and `coarsen` from the top down are elevations.
    """
    for count in range(len(coarsen), -1, -1):
        meshes = candidates(cells, h, bottom, ground, coarsen[:count], absorbing)
        if sound := [mesh for mesh in meshes[:-1] if not any(mesh.lacking)]:
            return min(sound, key=lambda mesh: mesh.refinements)
    # Whatever room is left makes the thinnest cells less thin.
    spare = max(0, meshes[-1].depth - meshes[-1].absorbing * h - meshes[-1].bent)
    return meshes[-1]._replace(bent=meshes[-1].bent + spare)


def candidates(
    cells: Sequence[int],
    h: float,
    bottom: float,
    ground: tuple[float, float],
    coarsen: Sequence[float],
    absorbing: int | None,
) -> list[Mesh]:
    """One for each way to bend the grid. The last is the shallowest, with half the time step."""
    # An rfile must reach beyond the domain, and the nodes of both must coincide.
    unit, limit = 2 ** len(coarsen), h * (-bottom // h - 1)
    inner, found = (cells[0] // unit - 2, cells[1] // unit - 2), []
    for order, ratio in _BENDS:
        wanted = ratio * (ground[1] - ground[0]) - (ground[0] + ground[1]) / 2
        levels = [h * math.ceil(max(wanted, _LEAST_CELLS * h - ground[0], 3 * h) / h)]
        for block, level in enumerate(coarsen):
            step = h * 2**block
            count = max(_LEAST_CELLS, math.ceil((-level - levels[-1]) / step - 1e-9))
            levels.append(levels[-1] + step * count)
        below = math.floor((limit - levels[-1]) / (h * unit) + 1e-9)
        whole = int((limit + ground[0]) / (h * unit))
        layer = absorbing or absorbing_cells(
            min(inner), min(whole, 2 * (below - _CLEAR)), THINNEST, THICKEST
        )
        depth = levels[-1] + below * h * unit
        found.append(Mesh(h, inner, levels[0], order, tuple(levels[1:]), depth, layer))
    return found
