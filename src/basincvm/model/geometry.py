"""The surfaces of a model, and the checks that they belong together."""

from collections.abc import Sequence

import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array
from basincvm.core.errors import InputError, about, warn
from basincvm.core.grid import Grid
from basincvm.core.picks import Picks
from basincvm.core.surface import Surface
from basincvm.core.tally import Tally
from basincvm.model.unit import Unit
from basincvm.surfaces.adapters import Flat, as_surface
from basincvm.surfaces.columns import Columns, stack
from basincvm.surfaces.horizon import Horizon, describe
from basincvm.surfaces.kriging import as_sources, krige


class Geometry:
    def __init__(self, crs: CRS, topography: object, units: Sequence[Unit], fill: str | None):
        self.crs = crs
        with about("topography"):
            surface = as_surface(topography, crs)
        self.ground = Horizon("topography", surface, crs, fill if fill == "extend" else None)
        self.bases: list[Horizon] = []
        for unit in units:
            is_thickness = unit.thickness is not None
            label = f"{'thickness' if is_thickness else 'base'} of {unit.name}"
            with about(label):
                surface = self._thickness(unit) if is_thickness else as_surface(unit.base, crs)
            horizon = Horizon(label, surface, crs, unit.fill or fill, is_thickness, unit.onlap)
            self.bases.append(horizon)

    @property
    def horizons(self) -> list[Horizon]:
        return [self.ground, *self.bases]

    def columns(self, x: Array, y: Array, tally: Tally) -> Columns:
        return stack(self.ground, self.bases, x, y, tally)

    def check_together(self) -> list[str]:
        """Warn of a surface whose data lie far from all the others'."""
        boxes = {h.label: box for h in self.horizons if (box := h.bounds()) is not None}
        notes = []
        for label, box in boxes.items():
            others = [other for name, other in boxes.items() if name != label]
            if others and all(_far_apart(box, other) for other in others):
                notes.append(
                    warn(
                        f"{label}: its data ({describe(box)}) lie far from the rest of the model "
                        f"({describe(others[0])}). Are x and y swapped, or is the crs wrong?"
                    )
                )
        return notes

    def check_grid(self, grid: Grid) -> None:
        """Try a lattice of the grid's columns, so that a long build fails before it starts."""
        axes = [grid.centres(axis) for axis in "xy"]
        x, y = (a[np.unique(np.linspace(0, len(a) - 1, 40).astype(int))] for a in axes)
        x, y = (values.flatten() for values in grid.to_map(x, y[:, None]))
        ground = self.columns(x, y, Tally()).ground
        if ground.max() < grid.z[0]:
            warn(
                f"the whole grid (z {grid.z[0]:g} to {grid.z[1]:g} m) is above the ground. "
                "z is elevation, so depths are negative."
            )
        for base in self.bases:
            values = base(x, y, Tally())
            if (values < 0).all() if base.is_thickness else (values > ground).all():
                fault = "is negative" if base.is_thickness else "is above the ground"
                warn(f"{base.label} {fault} across the grid. Was a depth taken for an elevation?")

    def _thickness(self, unit: Unit) -> Surface:
        if unit.base is None:
            surface = as_surface(unit.thickness, self.crs)
            if isinstance(surface, Flat) and surface.level < 0:
                raise InputError(f"a thickness cannot be negative, as {surface.level:g} is")
            return surface
        with about("with both a base and a thickness, both must be picks"):
            isopachs, bases = as_sources(unit.thickness), as_sources(unit.base)
        sources = [picks.to_crs(self.crs) for picks in isopachs]
        return krige([*sources, *(self._as_thickness(p.to_crs(self.crs)) for p in bases)])

    def _as_thickness(self, base: Picks) -> Picks:
        top = self.columns(base.x.copy(), base.y.copy(), Tally()).tops[-1]
        return base._with(z=top - base.z)


def _far_apart(a: Sequence[float], b: Sequence[float]) -> bool:
    gap = np.hypot(max(a[0] - b[1], b[0] - a[1], 0), max(a[2] - b[3], b[2] - a[3], 0))
    return bool(gap > max(np.hypot(box[1] - box[0], box[3] - box[2]) for box in (a, b)))
