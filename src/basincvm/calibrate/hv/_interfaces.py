"""The interfaces under one site, and which of them can move."""

from collections.abc import Iterator

import numpy as np

from basincvm.calibrate.hv._columns import (
    THINNEST,
    HalfSpace,
    column_at,
    contacts,
    floor_of,
    layered,
)
from basincvm.calibrate.hv._ellipticity import Band, peak_and_trough
from basincvm.calibrate.hv._sites import Site
from basincvm.core.arrays import Array
from basincvm.core.tally import Tally
from basincvm.model.model import Model, basin_of
from basincvm.surfaces.columns import Columns
from basincvm.surfaces.kriging.kriged import KrigedSurface


class Interfaces:
    """The `free` ones are each the kriged base of their `owners` entry.

    `expected` are the depths of those bases in the model. They are the `depths`, except for a unit
    that the model lacks there, and that was `added` by its code.
    """

    def __init__(
        self, model: Model, site: Site, half_space: HalfSpace, added: int | None = None
    ) -> None:
        self.model, self.site, self.half_space, self.added = model, site, half_space, added
        self.bases = basin_of(model).geometry.bases
        self.column = column_at(model, site.x, site.y)
        if added is not None:
            self.column = self._opened(added)
        self.depths, self.units = contacts(self.column)
        floor = floor_of(self.depths, half_space)
        owners = np.array([-1, *map(self._owner, range(1, len(self.depths)))])
        self.free = np.flatnonzero((owners >= 0) & (self.depths < floor))
        self.owners = owners[self.free]
        tops = self.depths[self.free - 1]
        self.expected = np.array([*map(self._depth_of, self.owners, tops)])
        place = self.column.x, self.column.y
        self.std = np.array([self.bases[code].std(*place).item() for code in self.owners])
        deepest = 10 * self.depths[-1] + 10 * self.std.max(initial=0) + 1
        fixed = np.r_[np.delete(self.depths, self.free), min(floor, deepest)]
        self.floors = np.array([fixed[fixed > depth].min() for depth in self.depths[self.free]])

    def periods(self, depths: Array, period_range: Band = None) -> Array:
        """The peak and the trough, with the interfaces at these depths."""
        ground = self.column.ground
        column = self.column.stretched(ground - self.depths, ground - depths)
        layers = layered(basin_of(self.model), column, self.half_space)
        return np.array(peak_and_trough(*layers, period_range=period_range))

    def least(self, depth_error: float) -> Array:
        """The floor on the prior errors."""
        return np.maximum(depth_error * self.depths[self.free], 0.1)

    def with_more_sediment(self) -> Iterator["Interfaces"]:
        """The same, with each kriged unit added in turn whose base has risen above its top."""
        blocks = self.column.blocks
        if blocks is None or len(blocks.segments.top) > 1:  # a fault passes beneath
            return
        for code, base in enumerate(self.bases):
            top = (self.column.ground - self.column.tops[code]).item()
            is_kriged = isinstance(base.surface, KrigedSurface)
            if is_kriged and self._depth_of(code, top) < top + THINNEST:
                more = Interfaces(self.model, self.site, self.half_space, code)
                if code in more.owners:
                    yield more

    def _opened(self, code: int) -> Columns:
        """With that unit a quarter of a wavelength thick, or half of what lay there."""
        column, top = self.column, self.column.tops[code].item()
        below = top - column.tops[:, 0]
        room = below[below > THINNEST].min(initial=np.inf) / 2

        def with_thickness(thickness: float) -> Columns:
            assert column.blocks is not None
            tops = column.tops.copy()
            tops[code + 1 :] = tops[code + 1 :].clip(max=top - thickness)
            return column._replace(tops=tops, blocks=column.blocks._replace(tops=tops))

        thickness = min(1.0, room)
        for _ in range(2):
            middle, opened = np.array([[top - thickness / 2]]), with_thickness(thickness)
            vs = basin_of(self.model).sample(opened, middle, False, Tally()).vs.item()
            thickness = min(vs * self.site.peak / 4, room)
        return with_thickness(thickness)

    def _depth_of(self, code: int, top: float) -> float:
        """Of a unit's base, before anything cuts it. NaN outside its outline."""
        base = self.bases[code]
        level = base(self.column.x, self.column.y, Tally()).item()
        return top + level if base.is_thickness else self.column.ground.item() - level

    def _owner(self, n: int) -> int:
        """-1 if the contact is a fault, or is held by an outline or by a surface not kriged."""
        if self.units[n - 1] == self.added:
            return int(self.units[n - 1])
        for code in range(self.units[n - 1], self.units[n]):
            is_there = abs(self._depth_of(code, self.depths[n - 1]) - self.depths[n]) < 0.1
            if is_there and isinstance(self.bases[code].surface, KrigedSurface):
                return code
        return -1
