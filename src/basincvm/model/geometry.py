"""The surfaces of a model, and the checks that they belong together."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.errors import warn
from basincvm.core.grid import Grid
from basincvm.core.tally import Tally
from basincvm.surfaces.columns import Columns, Stack
from basincvm.surfaces.extent import Extent
from basincvm.surfaces.faults.network import Network
from basincvm.surfaces.horizon import Horizon, describe


@dataclass(frozen=True)
class Geometry:
    ground: Horizon
    bases: tuple[Horizon, ...]
    network: Network
    edge: Extent | None = None  # of the whole basin
    notes: tuple[str, ...] = ()

    @property
    def horizons(self) -> list[Horizon]:
        return [self.ground, *self.bases]

    @property
    def stack(self) -> Stack:
        return Stack(self.ground, self.bases, self.network)

    def columns(self, x: Array, y: Array, tally: Tally) -> Columns:
        return self.stack.columns(x, y, tally)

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
        if not any(horizon.bounds() for horizon in self.bases):  # else checked against the data
            for sheet in self.network.sheets:
                (east, north), box = sheet.points()[:2, :, 0], (x.min(), x.max(), y.min(), y.max())
                if _far_apart((east.min(), east.max(), north.min(), north.max()), box):
                    warn(f"fault {sheet.name!r} misses the grid. Is its crs wrong?")


def _far_apart(a: Sequence[float], b: Sequence[float]) -> bool:
    gap = np.hypot(max(a[0] - b[1], b[0] - a[1], 0), max(a[2] - b[3], b[2] - a[3], 0))
    return bool(gap > max(np.hypot(box[1] - box[0], box[3] - box[2]) for box in (a, b)))
