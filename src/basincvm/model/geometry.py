"""The surfaces of a model, and the checks that they belong together."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array
from basincvm.core.errors import InputError, about, warn
from basincvm.core.grid import Grid
from basincvm.core.picks import Picks, Tops
from basincvm.core.surface import Surface
from basincvm.core.tally import Tally
from basincvm.core.times import TimePicks
from basincvm.model import timing
from basincvm.model.unit import Unit
from basincvm.surfaces.adapters import Flat, as_surface
from basincvm.surfaces.columns import Columns, stack
from basincvm.surfaces.horizon import Horizon, describe
from basincvm.surfaces.kriging import as_sources


class Geometry:
    def __init__(
        self,
        crs: CRS,
        topography: Any,
        units: Sequence[Unit],
        fill: str | None,
        sea_level: float | None,
    ) -> None:
        self.crs, self._units, self._sea_level = crs, units, sea_level
        self.bases: list[Horizon] = []
        with about("topography"):
            surface = ground_surface(topography, crs)
        self.ground = Horizon("topography", surface, crs, fill if fill == "extend" else None)
        for unit in units:
            is_thickness = unit.thickness is not None
            label = f"{'thickness' if is_thickness else 'base'} of {unit.name}"
            with about(label):
                surface = self._surface(unit)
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

    def _surface(self, unit: Unit) -> Surface:
        given = _in_depth(unit.base, self._from_time) if unit.thickness is None else unit.thickness
        if unit.base is not None and unit.thickness is not None:
            with about("with both a base and a thickness, both must be picks"):
                given, bases = as_sources(given), as_sources(_in_depth(unit.base, self._from_time))
            given += tuple(self._as_thickness(picks.to_crs(self.crs)) for picks in bases)
        surface = as_surface(given, self.crs, unit.kriging)
        if unit.thickness is not None and isinstance(surface, Flat) and surface.level < 0:
            raise InputError(f"a thickness cannot be negative, as {surface.level:g} is")
        return surface

    def _from_time(self, picks: TimePicks) -> Array:
        placed = picks._picks.to_crs(self.crs)
        columns = self.columns(placed.x.copy(), placed.y.copy(), Tally())
        materials = [unit.material for unit in self._units[: len(self.bases) + 1]]
        return timing.elevations(picks, columns, materials, self._sea_level)

    def _as_thickness(self, base: Picks) -> Picks:
        top = self.columns(base.x.copy(), base.y.copy(), Tally()).tops[-1]
        return base._with(z=top - base.z)


def ground_surface(given: Any, crs: CRS, kriging: Mapping[str, Any] | None = None) -> Surface:
    return as_surface(_in_depth(given, timing.sea_bed), crs, kriging)


def _in_depth(given: Any, convert: Callable[[TimePicks], Array]) -> Any:
    """`given`, with any picks in time converted."""
    if isinstance(given, Tops) and len(given) == 1:
        (given,) = given.values()
    if isinstance(given, list | tuple):
        return [_in_depth(source, convert) for source in given]
    if isinstance(given, TimePicks):
        return given._at(convert(given), f"{len(given)} times converted by the model's own Vp")
    return given


def _far_apart(a: Sequence[float], b: Sequence[float]) -> bool:
    gap = np.hypot(max(a[0] - b[1], b[0] - a[1], 0), max(a[2] - b[3], b[2] - a[3], 0))
    return bool(gap > max(np.hypot(box[1] - box[0], box[3] - box[2]) for box in (a, b)))
