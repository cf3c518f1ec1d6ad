"""A surface in its place in a model."""

from dataclasses import dataclass

import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array
from basincvm.core.crs import reproject
from basincvm.core.errors import CoverageError, about
from basincvm.core.surface import Surface
from basincvm.core.tally import Event, Tally

FILLS = ("extend", "absent")


@dataclass(frozen=True)
class Horizon:
    """`crs` is the model's. `fill` says what to do where the surface has no data."""

    label: str
    surface: Surface
    crs: CRS
    fill: str | None = None
    is_thickness: bool = False
    onlap: bool = False

    def __call__(self, x: Array, y: Array, tally: Tally) -> Array:
        """Values at positions in the model's CRS; NaN only where the unit is absent."""
        with about(self.label):
            own_x, own_y = reproject(x, y, self.crs, self.surface.crs)
            mapped = np.isfinite(own_x + own_y)
            if not mapped.all():
                raise self._no_data(x, y, ~mapped)
            values = self.surface._supported(own_x, own_y)
            lacking = np.isnan(values)
            if not lacking.any():
                return values
            if self.fill == "extend":
                values[lacking] = self.surface._extended(own_x[lacking], own_y[lacking])
            if self.fill != "absent" and np.isnan(values).any():
                raise self._no_data(x, y, np.isnan(values))
        remedy = "extended" if self.fill == "extend" else "the unit is absent"
        tally.add(Event(f"{self.label}: no data, so {remedy},", "column"), lacking.sum())
        return values

    def bounds(self) -> tuple[float, float, float, float] | None:
        """West, east, south and north limits of the data in the model's CRS."""
        own = self.surface._bounds()
        if own is None:
            return None
        x, y = np.meshgrid(np.linspace(*own[:2], 9), np.linspace(*own[2:], 9))
        x, y = reproject(x.ravel(), y.ravel(), self.surface.crs, self.crs)
        if not np.isfinite(x + y).all():  # a grid of a whole hemisphere
            return None
        return x.min(), x.max(), y.min(), y.max()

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
        return CoverageError(
            f"{message}. If those places are meant to lie outside the data, set fill='extend', "
            "or for a unit fill='absent'."
        )


def describe(bounds: tuple[float, float, float, float]) -> str:
    return "x {:.0f} to {:.0f}, y {:.0f} to {:.0f}".format(*bounds)
