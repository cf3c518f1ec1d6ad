"""The units of a basin fading into the basement towards its outline."""

import numpy as np

from basincvm.core.arrays import Array
from basincvm.evaluator.basement import Basement
from basincvm.evaluator.stage import Cells, Profiles, Stage, in_words
from basincvm.surfaces.extent import Extent


class Blend(Stage):
    """The units' share rises smoothly from 0 at the `outline` to 1 at `width` metres inside it."""

    def __init__(self, basement: Basement, outline: Extent, width: float) -> None:
        self.basement, self.outline, self.width = basement, outline, width

    def apply(self, cells: Cells) -> None:
        if self.basement.code and (keep := self.shares(cells.profiles)).min(initial=1) < 1:
            self.basement.mix(cells, range(self.basement.code), keep)

    def explain(self, cell: Cells) -> list[str]:
        is_own = cell.unit.item() < self.basement.code and self.shares(cell.profiles).item() < 1
        return [f"with the blend into the basement: {in_words(cell.values)}"] if is_own else []

    def mark_changed(self, profiles: Profiles, depths: Array) -> None:
        depths[:, self.shares(profiles) < 1] = np.inf

    def shares(self, profiles: Profiles) -> Array:
        def find() -> Array:
            x, y = profiles.columns.x, profiles.columns.y
            way_in, inside = np.ones(len(x)), self.outline.contains(x, y)
            way_in[inside] = self.outline.distance(x[inside], y[inside], self.width) / self.width
            t = np.minimum(way_in, 1)
            return (t * t * (3 - 2 * t)).astype(np.float32)

        return profiles.once(self, find)
