"""The part of a kriged surface that is a sum of known shapes."""

from dataclasses import dataclass

import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array
from basincvm.core.crs import reproject
from basincvm.core.surface import Surface
from basincvm.surfaces.faults.offsets import Offsets
from basincvm.surfaces.kriging.joint import upper_sheet
from basincvm.surfaces.samples import Places


@dataclass(frozen=True)
class Drift:
    """Terms: a constant, then a plane, a guide surface, a step for each fault and the `upper`
    horizon, as asked for.

    `frame` is the centre of the picks in `plane` and their spread, and `level` and
    `upper_level` the mean and spread of those surfaces at them. They bring every term to about 1.
    """

    plane: CRS | None
    frame: tuple[float, float, float] | None = None
    guide: Surface | None = None
    level: tuple[float, float] = (0.0, 1.0)
    offsets: Offsets | None = None
    fault_separation: float = 1.0
    upper: Surface | None = None
    upper_level: tuple[float, float] = (0.0, 1.0)

    def at(self, x: Array, y: Array, sides: Array | None) -> tuple[Places, Array]:
        """Also what is taken as known: stated throws, and the whole relief of the upper horizon,
        whose term then gives some of it back. The terms are NaN where the guide is not."""
        terms, separation, stated = [np.ones(len(x))], np.zeros(len(x)), np.zeros(len(x))
        if self.frame is not None:
            east, north, size = self.frame
            terms += [(x - east) / size, (y - north) / size]
        if self.guide is not None:
            terms.append((self.guided(x, y, extend=True) - self.level[0]) / self.level[1])
        matrix = np.array(terms)
        if self.offsets is not None and sides is not None:
            free = np.isnan(self.offsets.rises)
            matrix = np.zeros((len(terms) + free.sum(), len(x)))
            matrix[: len(terms)] = terms
            for row, share in self.offsets.each_share(x, y, sides):
                if free[row]:
                    matrix[len(terms) + free[:row].sum()] = share
                    separation += self.fault_separation * self.offsets.steps[row] * share
                else:
                    stated += self.offsets.rises[row] * share
        if self.upper is not None:
            rise = self.above(x, y, sides) - self.upper_level[0]
            matrix, stated = np.vstack([matrix, rise / self.upper_level[1]]), stated + rise
        return Places(x, y, separation, matrix.T), stated

    def above(self, x: Array, y: Array, sides: Array | None) -> Array:
        assert self.upper is not None
        x, y = reproject(x, y, self.plane, self.upper.crs)
        return upper_sheet(self.upper, x, y, sides, self.offsets)

    def through(self, x: Array, y: Array, z: Array) -> tuple[Places, Array]:
        """`at`, in the block that holds each point."""
        return self.at(x, y, None if self.offsets is None else self.offsets.network.sides(x, y, z))

    def guided(self, x: Array, y: Array, extend: bool = False) -> Array:
        assert self.guide is not None
        x, y = reproject(x, y, self.plane, self.guide.crs)
        if extend:
            return self.guide._filled(x, y)
        values = self.guide._supported(x, y)
        lacking = np.isnan(values)
        values[lacking] = self.guide._bridged(x[lacking], y[lacking]) if lacking.any() else 0
        return values
