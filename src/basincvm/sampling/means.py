"""Cells as vertical means of the model, and not as samples at their centres.

Where a unit follows its law alone, a mean is the difference of two tabulated integrals. Where
another stage changes it, the model is sampled by Gauss's rule.
"""

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.compute import slices
from basincvm.core.grid import Grid
from basincvm.core.tally import Tally
from basincvm.evaluator.basin import Basin
from basincvm.evaluator.rock import Rock
from basincvm.evaluator.stage import Profiles, Values
from basincvm.materials.material import BENDS
from basincvm.sampling.integrals import Integrands, fill_means, integrals_of, untabulated
from basincvm.surfaces.columns import Columns

_GAUSS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)
_MOST_CELLS = 400_000  # at a time, which bounds the memory of Gauss's points


def sample_cells(
    basin: Basin, grid: Grid, columns: Columns, z: Array, tally: Tally
) -> dict[str, Array]:
    """Each property, (cells centred on `z`, columns)."""
    if grid.average is None:
        return basin.sample(columns, z[:, None], False, tally).named()
    edges = np.r_[z - grid.spacing[2] / 2, z[-1] + grid.spacing[2] / 2]
    return averaged(basin, columns, edges[:, None], grid.average, tally)


def averaged(
    basin: Basin, columns: Columns, edges: Array, kind: str, tally: Tally
) -> dict[str, Array]:
    """Over the rock in each cell. `edges` ascend: (cells + 1, columns), or (cells + 1, 1)."""
    found = _at_middles(profiles := basin.along(columns), edges, tally)
    pieces = len(edges) + len(_through_heterogeneity(profiles, edges))
    for part in slices(len(columns.x), max(16, _MOST_CELLS // pieces)):
        levels = np.ascontiguousarray(edges if edges.shape[1] == 1 else edges[:, part], float)
        means = Means(basin.rock, basin.along(columns.part(part)), levels, BENDS)
        vp, vs, rho, _, *q = (values[:, part] for values in found.values())
        if q:  # so that the cell damps a wave as its layers would
            slow_p, slow_s, damped_p, damped_s, unused = np.full((5, *vp.shape), np.nan, np.float32)
            means.fill(slownesses, (slow_p, slow_s, unused))
            means.fill(_dampings, (damped_p, damped_s, unused))
            np.divide(damped_p, slow_p, out=q[0], where=slow_p > 0)
            np.divide(damped_s, slow_s, out=q[1], where=slow_s > 0)
        means.fill(_compliances if kind == "backus" else slownesses, (vp, vs, rho))
    return found


class Means:
    """The cells between `edges`. Gauss's rule is applied between contacts, the breaks of the laws
    and the depths `cuts`."""

    def __init__(self, rock: Rock, profiles: Profiles, edges: Array, cuts: Array) -> None:
        self.rock, self.profiles, self.edges = rock, profiles, edges
        self.changed = profiles.changed_depths(len(rock.materials))
        cuts = np.r_[cuts, _through_heterogeneity(profiles, edges)]
        self.cuts = np.union1d(cuts, rock.jumps)[:, None]
        if len(own := profiles.breaks()):
            self.cuts = np.sort(np.vstack([own, self.cuts.repeat(own.shape[1], axis=1)]), axis=0)

    def fill(self, integrands: Integrands, means: tuple[Array, Array, Array]) -> None:
        columns, tables = self.profiles.columns, integrals_of(self.rock, integrands)
        pieces = untabulated(columns, self.edges, self.changed, tables.bottoms, self.cuts)
        sums = np.empty((3, *pieces.top.shape), np.float32)
        if sums.size:
            is_used = np.arange(len(pieces.top))[:, None] < pieces.counts
            top, length = (
                np.where(is_used, depths, -1.0) for depths in (pieces.top, pieces.length)
            )
            points = self.profiles.once(
                (self, tables.bottoms.tobytes()), lambda: self._at_gauss_points(top, length)
            )
            with np.errstate(divide="ignore", invalid="ignore"):
                for total, values in zip(sums, integrands(points), strict=True):
                    np.multiply(values[: len(top)] + values[len(top) :], length / 2, out=total)
        is_backus = integrands is _compliances
        fill_means(columns, self.edges, self.changed, tables, pieces, sums, is_backus, means)

    def _at_gauss_points(self, top: Array, length: Array) -> Values:
        depths = np.vstack([top + share * length for share in _GAUSS])
        return self.profiles.sample(self.profiles.columns.ground - depths, False, Tally())


def _through_heterogeneity(profiles: Profiles, edges: Array) -> Array:
    """Depths that cut the cells into thirds of its shortest wavelength, the same for any tile."""
    step, ground = profiles.shortest / 3, profiles.columns.ground
    if step == np.inf or not len(ground):
        return np.empty(0)
    top, bottom = max((ground - edges[-1]).min(), 0), (ground - edges[0]).max()
    return step * np.arange(top // step, bottom // step + 1)


def slownesses(values: Values) -> tuple[Array, Array, Array]:
    return 1 / values.vp, 1 / values.vs, values.rho


def _compliances(values: Values) -> tuple[Array, Array, Array]:
    return 1 / (values.rho * values.vp**2), 1 / (values.rho * values.vs**2), values.rho


def _dampings(values: Values) -> tuple[Array, Array, Array]:
    assert values.qp is not None and values.qs is not None
    return 1 / (values.vp * values.qp), 1 / (values.vs * values.qs), values.rho


def _at_middles(profiles: Profiles, edges: Array, tally: Tally) -> dict[str, Array]:
    """The unit is that in the middle of the cell's rock. A cell without rock is air or water."""
    found = profiles.sample((edges[:-1] + edges[1:]) / 2, False, tally).named()
    ground, each = profiles.columns.ground, np.arange(len(profiles.columns.x))
    cell = ((ground - edges[0]) // (edges[1] - edges[0])).clip(0, len(edges) - 2).astype(int)
    bottom, top = (edges[row, each * (edges.shape[1] > 1)] for row in (cell, cell + 1))
    is_cut = (bottom < ground) & (ground < top)
    middle = np.where(is_cut, (bottom + ground) / 2, ground + 1)[None]
    uncounted = np.where(found["unit"][cell, each] < 0, middle, ground + 1)
    profiles.sample(uncounted, False, tally)
    unit = profiles.sample(middle, False, Tally()).unit[0]
    found["unit"][cell[is_cut], each[is_cut]] = unit[is_cut]
    return found
