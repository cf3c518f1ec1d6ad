"""The part of a kriged surface that is a sum of known shapes."""

from dataclasses import dataclass

import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array
from basincvm.core.crs import reproject
from basincvm.core.surface import Surface
from basincvm.surfaces.faults.offsets import Offsets
from basincvm.surfaces.samples import Places
from basincvm.surfaces.system import combined


@dataclass(frozen=True)
class Drift:
    """Terms: a constant, then a plane, a guide surface and a step for each fault, as asked for.

    `frame` is the centre of the picks in `plane` and their spread, and `level` the mean and spread
    of the guide at them. They bring every term to about 1.
    """

    plane: CRS | None
    frame: tuple[float, float, float] | None = None
    guide: Surface | None = None
    level: tuple[float, float] = (0.0, 1.0)
    offsets: Offsets | None = None
    parting: float = 1.0

    def at(self, x: Array, y: Array, sides: Array | None) -> tuple[Places, Array]:
        """Also the offset due to throws that the user stated. NaN terms where the guide is not."""
        terms, u, stated = [np.ones(len(x))], np.zeros(len(x)), np.zeros(len(x))
        if self.frame is not None:
            east, north, size = self.frame
            terms += [(x - east) / size, (y - north) / size]
        if self.guide is not None:
            terms.append((self.guided(x, y, extend=True) - self.level[0]) / self.level[1])
        if self.offsets is not None and sides is not None:
            shares, rises = self.offsets.shares(x, y, sides), self.offsets.rises
            free = np.isnan(rises)
            terms += list(shares[free])
            u = combined(shares[free].T, self.parting * self.offsets.steps[free])
            stated = combined(shares[~free].T, rises[~free])
        return Places(x, y, u, np.array(terms).T), stated

    def guided(self, x: Array, y: Array, extend: bool = False) -> Array:
        assert self.guide is not None
        x, y = reproject(x, y, self.plane, self.guide.crs)
        if extend:
            return self.guide._filled(x, y)
        values = self.guide._supported(x, y)
        lacking = np.isnan(values)
        values[lacking] = self.guide._bridged(x[lacking], y[lacking]) if lacking.any() else 0
        return values
