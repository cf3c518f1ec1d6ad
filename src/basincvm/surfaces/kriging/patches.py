"""Kriging many picks: small systems on the cells of a quadtree, blended smoothly.

Each cell's weight fades to zero a little outside it, and its system holds every pick within that
reach. The blend therefore honours the picks as one large system would, and has no seams. Each
system also takes a few picks from ever wider and sparser samples, to carry it across gaps.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.compute import in_blocks
from basincvm.surfaces.kriging.system import System, combined
from basincvm.surfaces.kriging.variogram import Variogram
from basincvm.surfaces.samples import Places, Samples, spread_out

_REACH = 1.4  # of a cell's weight from its centre, in half-widths
_MOST_WITHIN = 160
_FROM_EACH_SAMPLE = 12
_CORNERS = np.array([[-1, -1], [1, -1], [-1, 1], [1, 1]])


@dataclass(frozen=True)
class Patchwork:
    """A stand-in for a `System` of all `samples`.

    `coefficients` of the drift, and the `bias` of each sample, come from one system of a few.
    `cells` are rows of centre x, y and half-width; `children` gives the first of four, or -1.
    `starts` index each cell's `members` and `weights`; `means` complete their solutions.
    """

    samples: Samples
    variogram: Variogram
    coefficients: Array
    bias: Array
    cells: Array
    children: Array
    starts: Array
    members: Array
    weights: Array
    means: Array
    left_out: tuple[Array, Array]

    @classmethod
    def solve(
        cls, samples: Samples, variogram: Variogram, bias_range: float, prior: float | None = None
    ) -> Self:
        coarse = System(samples[_representative(samples)], variogram, bias_range, prior=prior)
        bias = coarse.bias_at(samples) if coarse.samples.is_mixed else np.zeros(len(samples))
        rest = _residual(samples, coarse.coefficients, bias)
        cells, children, within = _quadtree(samples)
        members = _with_far_picks(samples, cells, within, children < 0)
        starts = np.cumsum([0, *map(len, members)])
        weights, means = np.empty(starts[-1]), np.zeros(len(cells))
        errors, variances = np.full((2, len(samples)), np.nan)

        def solve_cells(part: slice) -> None:
            for cell in np.flatnonzero(children[part] < 0) + part.start:
                system = System(rest[members[cell]], variogram, bias_range)
                weights[starts[cell] : starts[cell + 1]] = system.weights[:-1]
                means[cell], (x, y, half) = system.weights[-1], cells[cell]
                east, north = system.samples.x, system.samples.y
                own = (
                    (x - half <= east)
                    & (east < x + half)
                    & (y - half <= north)
                    & (north < y + half)
                )
                rows = members[cell][own]
                errors[rows], variances[rows] = (values[own] for values in system.left_out)

        in_blocks(solve_cells, len(cells), 64)
        tree = cells, children, starts, np.concatenate(members), weights, means
        return cls(samples, variogram, coarse.coefficients, bias, *tree, (errors, variances))

    def bias_at(self, others: Samples) -> Array:
        """The systematic error of other samples: that of the nearest from the same source."""
        from scipy.spatial import KDTree

        if not self.bias.any():
            return np.zeros(len(others))
        ours, theirs = (np.c_[own.x, own.y, 1e9 * own.source] for own in (self.samples, others))
        return self.bias[KDTree(ours).query(theirs)[1]] * (others.bias > 0)

    def values(self, at: Places) -> Array:
        bare = replace(at, terms=np.empty((len(at), 0)))

        def local(cell: int, rows: Array) -> Array:
            own = slice(self.starts[cell], self.starts[cell + 1])
            picks = self._bare[self.members[own]]
            return self.means[cell] - self.variogram._weighted_sum(
                picks, self.weights[own], bare[rows]
            )

        return self._blend(at, local) + combined(at.terms, self.coefficients)

    def variance(self, at: Places) -> Array:
        def local(cell: int, rows: Array) -> Array:
            picks = self._rest[self.members[self.starts[cell] : self.starts[cell + 1]]]
            places = replace(at[rows], terms=np.ones((len(rows), 1)))
            return System(picks, self.variogram, 1.0, np.empty(0)).variance(places)

        return self._blend(at, local)

    @cached_property
    def _rest(self) -> Samples:
        return _residual(self.samples, self.coefficients, self.bias)

    @cached_property
    def _bare(self) -> Places:
        return Places(
            self.samples.x, self.samples.y, self.samples.separation, self.samples.terms[:, :0]
        )

    def _blend(self, at: Places, local: Callable[[int, Array], Array]) -> Array:
        total, weights = np.zeros((2, len(at)))
        for cell, rows, weight in self._covering(at):
            total[rows] += weight * local(cell, rows)
            weights[rows] += weight
        return total / weights

    def _covering(self, at: Places) -> Iterator[tuple[int, Array, Array]]:
        """Each leaf that reaches some of the places, with their rows and its weight at them."""
        east, north, half = self.cells[0]
        x, y = at.x.clip(east - half, east + half), at.y.clip(north - half, north + half)
        pending = [(0, np.arange(len(at)))]
        while pending:
            cell, rows = pending.pop()
            east, north, half = self.cells[cell]
            a, b = (x[rows] - east) / (_REACH * half), (y[rows] - north) / (_REACH * half)
            near = (np.abs(a) < 1) & (np.abs(b) < 1)
            if not len(rows := rows[near]):
                continue
            if self.children[cell] >= 0:
                pending += [(self.children[cell] + corner, rows) for corner in range(4)]
            else:
                yield cell, rows, ((1 - a[near] ** 2) * (1 - b[near] ** 2)) ** 2


def _residual(samples: Samples, coefficients: Array, bias: Array) -> Samples:
    z = samples.z - combined(samples.terms, coefficients) - bias
    return replace(samples, z=z, terms=samples.terms[:, :1], bias=np.zeros(len(z)))


def _representative(samples: Samples) -> Array:
    """A spread of every source, and the picks around each well, which show their sources' bias."""
    from scipy.spatial import KDTree

    sources = [np.flatnonzero(samples.source == s) for s in np.unique(samples.source)]
    chosen = [rows[spread_out(samples[rows], 2000 // len(sources))] for rows in sources]
    points = np.c_[samples.x, samples.y, samples.separation]
    for rows in sources[1:] if samples.is_mixed else []:
        count = min(len(rows), 6, max(1, 2000 // (len(chosen[0]) * len(sources))))
        chosen.append(rows[KDTree(points[rows]).query(points[chosen[0]], count)[1].ravel()])
    # The ends of each term, so that a small fault block is not missed.
    ends = [samples.terms.argmin(axis=0), samples.terms.argmax(axis=0)]
    return np.unique(np.concatenate(chosen + ends))


def _quadtree(samples: Samples) -> tuple[Array, Array, list[Array]]:
    x, y = samples.x, samples.y
    half = 0.501 * max(np.ptp(x), np.ptp(y))
    cells = [np.array([(x.min() + x.max()) / 2, (y.min() + y.max()) / 2, half])]
    within, children = [np.arange(len(x), dtype=np.int32)], []
    for cell, rows in enumerate(within):  # grows as it goes
        if len(rows) <= _MOST_WITHIN or cells[cell][2] < 0.01:
            children.append(-1)
            continue
        children.append(len(cells))
        half, east, north, within[cell] = cells[cell][2] / 2, x[rows], y[rows], rows[:0].copy()
        for a, b in cells[cell][:2] + half * _CORNERS:
            cells.append(np.array([a, b, half]))
            within.append(rows[np.maximum(np.abs(east - a), np.abs(north - b)) < _REACH * half])
    return np.array(cells), np.array(children), within


def _with_far_picks(
    samples: Samples, cells: Array, within: list[Array], is_leaf: Array
) -> list[Array]:
    from scipy.spatial import KDTree

    points, rows, far = np.c_[samples.x, samples.y], np.arange(len(samples)), []
    while len(rows) > _FROM_EACH_SAMPLE:
        far.append(rows[KDTree(points[rows]).query(cells[:, :2], _FROM_EACH_SAMPLE)[1]])
        rows = rows[spread_out(samples[rows], len(rows) // 4)]
    return [
        np.union1d(own, others).astype(np.int32) if leaf else own
        for own, others, leaf in zip(within, np.hstack(far), is_leaf, strict=True)
    ]
