"""The spectral elements that SPECFEM's own meshers make of a file, in 2-D or 3-D."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from scipy.interpolate import CubicSpline, RegularGridInterpolator

from basincvm.core.arrays import Array
from basincvm.core.errors import InputError
from basincvm.exporters.frames import Place
from basincvm.exporters.solvers import limits
from basincvm.exporters.solvers.medium import ElasticMedium
from basincvm.exporters.solvers.surface import Probe, spread, surface_vs

STEPS = 4  # of the grid to an element, whose five points are then as dense as the file's
_GLL = (1 + np.array([-1, -math.sqrt(3 / 7), 0, math.sqrt(3 / 7)])) / 2  # all but the last
# In one dimension, elements of degree 4 are stable up to this share of their width over Vp.
_COURANT = 0.147


class Elements:
    """Columns of elements of equal height, from a flat `bottom` to the ground at their corners.

    `axes` are the file's nodes along x and, in 3-D, y. `ground` has its axes in that order.
    """

    def __init__(self, axes: Sequence[Array], ground: Array, bottom: float, ranks: int) -> None:
        self.axes, self.ground, self.bottom = axes, ground, bottom
        least = [math.ceil((len(axis) - 1) / STEPS) for axis in axes]
        self.layers = math.ceil(
            (ground.max() - bottom) / (STEPS * (axes[0][1] - axes[0][0])) - 1e-9
        )
        self.split: tuple[int, ...] = (1,)  # the 2-D mesher shares out any number of elements
        if len(axes) == 2:
            self.split = limits.split(ranks, least, 2)
        elif ranks > max(1, least[0] * self.layers // 8):
            raise InputError(f"{ranks} ranks are too many for {least[0] * self.layers} elements")
        self.counts = [n * math.ceil(own / n) for own, n in zip(least, self.split, strict=True)]
        self.edges = [
            np.linspace(axis[0], axis[-1], count + 1)
            for axis, count in zip(axes, self.counts, strict=True)
        ]
        self.widths = [float(edges[1] - edges[0]) for edges in self.edges]
        if len(axes) == 2:
            self.corners = _linear(axes, ground, np.meshgrid(*self.edges, indexing="ij"))
        else:
            self.corners = CubicSpline(axes[0], ground)(self.edges[0])

    def surface(self, *places: Array) -> Array:
        """The top of the mesh, which runs straight from corner to corner."""
        return _linear(self.edges, self.corners, places)

    def interior(self) -> tuple[list[tuple[float, float]], float]:
        """The span along each axis, and the bottom, without the elements that absorb."""
        spans = [(float(edges[1]), float(edges[-2])) for edges in self.edges]
        return spans, self.bottom + float(self.corners.max() - self.bottom) / self.layers

    def time_step(self, vp: float) -> float:
        """From the shortest wave in each column, which is shorter where that is thin or sheared."""
        heights = (self.corners - self.bottom) / self.layers
        squares = 1 / heights**2
        for axis, width in enumerate(self.widths):
            rises = np.abs(np.diff(self.corners, axis=axis))
            pads = (
                [(before, 1 - before) if n == axis else (0, 0) for n in range(rises.ndim)]
                for before in (0, 1)
            )
            slopes = np.maximum(*(np.pad(rises, pad) for pad in pads)) / width
            squares = squares + (1 / width + slopes / heights) ** 2
        stable = 0.85 * _COURANT / math.sqrt(squares.max())
        suggested = 0.45 * _GLL[1] * min(heights.min(), *self.widths)  # the solver's is 0.5
        return limits.rounded_down(min(stable, suggested) / vp)

    def remarks(self, medium: ElasticMedium, place: Place, step: float) -> list[str]:
        """`place` takes the file's y and x to the map. `step` is the time step."""
        counts = " x ".join(map(str, [*self.counts, self.layers]))
        gaps = self.surface(*np.meshgrid(*self.axes, indexing="ij")) - self.ground
        return [
            f"stable time step: {step:g} s, for {counts} elements of {max(self.widths):.0f} m",
            f"the top of the mesh is up to {np.abs(gaps).max():.0f} m from the ground",
            self._surface_vs(medium, place),
        ]

    def _surface_vs(self, medium: ElasticMedium, place: Place) -> str:
        """At the solver's own points, each between the file's columns and levels."""
        points = []
        for edges, width in zip(self.edges, self.widths, strict=True):
            every = (edges[:-1, None] + width * _GLL).ravel()
            points.append(every[spread(len(every), 24 if len(self.axes) == 2 else 576)])
        points = [own.ravel() for own in np.meshgrid(*points, indexing="ij")]
        top, columns = self.surface(*points), []

        def probe(at: Sequence[Array]) -> Probe:
            return Probe(medium, *place(at[-1], at[0]))

        steps = [axis[1] - axis[0] for axis in self.axes]
        cells = [
            (own - axis[0]) / step for own, axis, step in zip(points, self.axes, steps, strict=True)
        ]
        for corner in itertools.product((0, 1), repeat=len(cells)):
            nodes = [
                np.floor(own).astype(int) + side for own, side in zip(cells, corner, strict=True)
            ]
            weight = np.prod(1 - np.abs(np.subtract(cells, nodes)), axis=0)
            columns.append((weight, probe([a[n] for a, n in zip(self.axes, nodes, strict=True)])))
        return surface_vs(
            probe(points),
            lambda step: np.sum(
                [w * own.between_levels(top, self.bottom, step) for w, own in columns], 0
            ),
            "the top of the mesh falls between flat levels, and cuts through the relief",
            "A finer dx follows the relief better",
        )


def _linear(axes: Sequence[Array], values: Array, places: Sequence[Array]) -> Array:
    interpolate = RegularGridInterpolator(tuple(axes), values, bounds_error=False, fill_value=None)
    return interpolate(np.stack(places, axis=-1))
