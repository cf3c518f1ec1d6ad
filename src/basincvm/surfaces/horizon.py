"""A surface in its place in a model."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array
from basincvm.core.crs import reproject
from basincvm.core.errors import CoverageError, about
from basincvm.core.surface import Surface, bounds_in
from basincvm.core.tally import Event, Tally
from basincvm.surfaces.extent import Extent
from basincvm.surfaces.faults.faulted import Faultable, Stepped
from basincvm.surfaces.faults.network import Segments
from basincvm.surfaces.meshed import MeshSurface

FILLS = ("extend", "absent")
LENIENT = "extend, or else absent"  # for our own look at places that the user may never sample


@dataclass(frozen=True)
class Horizon:
    """`crs` is the model's. `fill` says what to do where the surface has no data."""

    label: str
    surface: Surface
    crs: CRS
    fill: str | None = None
    is_thickness: bool = False
    onlap: bool = False
    extent: Extent | None = None
    is_faulted: bool = False
    is_map: bool = False  # of a law's parameter, which no unit can do without

    def __call__(self, x: Array, y: Array, tally: Tally) -> Array:
        """Values at positions in the model's CRS; NaN only where the unit is absent."""
        return self._where_present(x, y, tally, self.surface._supported)

    def anywhere(self, x: Array, y: Array) -> Array:
        """The surface, extended as far as it can be, and NaN beyond."""
        return self.surface._filled(*reproject(x, y, self.crs, self.surface.crs))

    def std(self, x: Array, y: Array) -> Array:
        return self.surface.std(*reproject(x, y, self.crs, self.surface.crs))

    def repeats(self, x: Array, y: Array, segments: Segments) -> tuple[Array, Array] | None:
        """The sheets of a mesh and the levels between them, where old rock lies on young."""
        if not isinstance(self.surface, MeshSurface):
            return None
        sheets, partings = self.surface._sheets(x, y)
        for level, upper, lower in zip(partings, sheets, sheets[1:], strict=False):
            faults = (segments.top < upper[segments.column]) & (
                segments.top > lower[segments.column]
            )
            faults &= np.diff(segments.column, prepend=-1) == 0
            level[segments.column[faults]] = segments.top[faults]
        return sheets, partings

    def in_segments(
        self,
        x: Array,
        y: Array,
        segments: Segments,
        repeats: tuple[Array, Array] | None,
        tally: Tally,
    ) -> Array:
        """The sheet that belongs to each segment, whether or not it passes through it."""
        surface, column = self.surface, segments.column
        if repeats is not None:
            sheets, partings = repeats
            sheets[0] = self._where_present(x, y, tally, sheets[0])
            values = sheets[(partings[:, column] >= segments.top).sum(axis=0), column]
            return values + 0 * sheets[0, column]
        if not (self.is_faulted and isinstance(surface, Faultable)):
            return self(x, y, tally)[column]
        if isinstance(surface, Stepped):
            level = replace(self, surface=surface.surface)(x, y, tally)
            return level[column] + surface._offsets.lift(x[column], y[column], segments.sides)
        covered = self._where_present(x, y, tally, np.where(surface._covers(x, y), 0, np.nan))
        return surface._in_blocks(x[column], y[column], segments.sides) + 0 * covered[column]

    def _where_present(
        self, x: Array, y: Array, tally: Tally, given: Array | Callable[[Array, Array], Array]
    ) -> Array:
        """`given` is the supported values, or a function of the surface's own x and y for them."""
        if self.extent is None:
            return self._filled(x, y, tally, given)
        values, inside = np.full(len(x), np.nan), self.extent.contains(x, y)
        own = given if callable(given) else given[inside]
        values[inside] = self._filled(x[inside], y[inside], tally, own)
        return values

    def _filled(
        self, x: Array, y: Array, tally: Tally, given: Array | Callable[[Array, Array], Array]
    ) -> Array:
        with about(self.label):
            own_x, own_y = reproject(x, y, self.crs, self.surface.crs)
            mapped = np.isfinite(own_x + own_y)
            if not mapped.all():
                raise self._no_data(x, y, ~mapped)
            values = given(own_x, own_y) if callable(given) else given
            if not (gaps := np.isnan(values)).any():
                return values
            values[gaps] = self.surface._bridged(own_x[gaps], own_y[gaps])
            lacking, fill = np.isnan(values), self.surface._fill or self.fill
            if fill in ("extend", LENIENT):
                values[lacking] = self.surface._extended(own_x[lacking], own_y[lacking])
            if fill not in ("absent", LENIENT) and np.isnan(values).any():
                raise self._no_data(x, y, np.isnan(values))
        bridged = Event(f"{self.label}: a gap in the mesh, so bridged,", "column")
        tally.add(bridged, gaps.sum() - lacking.sum())
        remedy = "extended" if fill == "extend" else "the unit is absent"
        tally.add(Event(f"{self.label}: no data, so {remedy},", "column"), lacking.sum())
        return values

    def bounds(self) -> tuple[float, float, float, float] | None:
        return bounds_in(self.surface, self.crs)

    def _no_data(self, x: Array, y: Array, lacking: Array) -> CoverageError:
        at = np.flatnonzero(lacking)[0]
        message = f"no data at x {x[at]:.0f}, y {y[at]:.0f}"
        if lacking.sum() > 1:
            span = x[lacking].min(), x[lacking].max(), y[lacking].min(), y[lacking].max()
            message += f" and other places within {describe(span)}"
        bounds = self.bounds()
        if bounds is not None:
            message += f". Its data span {describe(bounds)}"
        if np.abs(x).max() <= 360 and np.abs(y).max() <= 90:
            return CoverageError(f"{message}. Give positions in metres, not degrees.")
        other = "give Zones a default" if self.is_map else "for a unit fill='absent'"
        return CoverageError(
            f"{message}. Check their crs and the order of x and y. If they are meant to lie "
            f"outside the data, set fill='extend', or {other}."
        )


def covered_by(horizons: Iterable[Horizon], x: Array, y: Array) -> Array:
    """Where none of them would stop the sampling for want of data."""
    covered = np.isfinite(x + y)
    for horizon in horizons:
        if horizon.fill is None:
            east, north = x[covered], y[covered]
            needed = True if horizon.extent is None else horizon.extent.contains(east, north)
            lacking = np.isnan(replace(horizon, fill="absent")(east, north, Tally()))
            covered[covered] = ~(lacking & needed)
    return covered


def describe(bounds: tuple[float, float, float, float]) -> str:
    return "x {:.0f} to {:.0f}, y {:.0f} to {:.0f}".format(*bounds)
