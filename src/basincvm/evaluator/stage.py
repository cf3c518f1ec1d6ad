"""What every stage of the evaluator is, and the block of cells that it works on."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from typing import NamedTuple, TypeVar, cast

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.tally import Tally
from basincvm.surfaces.columns import Columns

T = TypeVar("T")

AIR, WATER = -1, -2  # unit codes; those of rock count from 0 at the top


class Values(NamedTuple):
    """float32 properties and int8 unit codes, each (levels, columns)."""

    vp: Array
    vs: Array
    rho: Array
    unit: Array
    qp: Array | None = None
    qs: Array | None = None

    def named(self) -> dict[str, Array]:
        return {name: values for name, values in self._asdict().items() if values is not None}


class Profiles:
    """The model along some vertical lines. Each map is evaluated once, however often they are
    sampled."""

    def __init__(self, stages: Sequence["Stage"], columns: Columns) -> None:
        self.stages, self.columns = stages, columns
        self._found: dict[Hashable, object] = {}

    def once(self, key: Hashable, find: Callable[[], T]) -> T:
        """What a stage works out for each column, kept under a `key` of its own."""
        if key not in self._found:
            self._found[key] = find()
        return cast(T, self._found[key])

    def has(self, key: Hashable) -> bool:
        return key in self._found

    def sample(self, levels: Array, by_depth: bool, tally: Tally) -> Values:
        """`levels` are elevations or depths: (levels, columns), or (levels, 1) for all alike."""
        cells = Cells(self, levels, by_depth, tally).after(self.stages)
        vp, vs, rho = cells.values
        return Values(vp, vs, rho, cells.unit, *cells.q)

    def changed_depths(self, units: int) -> Array:
        """For each unit and column, the depth down to which some stage changes the unit's law."""
        depths = np.zeros((units, len(self.columns.x)))
        for stage in self.stages:
            stage.mark_changed(self, depths)
        return depths

    @property
    def shortest(self) -> float:
        return min((stage.shortest for stage in self.stages), default=np.inf)

    def breaks(self) -> Array:
        """Depths (break, column) at which some stage jumps or bends, in order; then infinite."""
        found = [np.empty((0, len(self.columns.x)))]
        found += [own for stage in self.stages for own in stage.breaks(self)]
        depths = np.sort(np.vstack([own[np.isfinite(own).any(axis=1)] for own in found]), axis=0)
        return depths[np.isfinite(depths).any(axis=1)]


class Cells:
    """Levels in columns, whose properties the stages fill in turn.

    `unit` is (levels, columns). `values` holds Vp, Vs and density so, and `q` any Qp and Qs.
    """

    def __init__(self, profiles: Profiles, levels: Array, by_depth: bool, tally: Tally) -> None:
        self.profiles, self.columns, self.tally = profiles, profiles.columns, tally
        self.levels, self.by_depth = np.array(levels, dtype=float, order="C"), by_depth
        self.unit = np.empty((len(levels), len(self.columns.x)), np.int8)
        self.values = np.empty((3, *self.unit.shape), np.float32)
        self.q = np.empty((0, *self.unit.shape), np.float32)

    @cached_property
    def z(self) -> Array:
        return self.columns.ground - self.levels if self.by_depth else self.levels

    @cached_property
    def depth(self) -> Array:
        return self.levels if self.by_depth else self.columns.ground - self.levels

    def part(self, columns: Array) -> "Cells":
        """A copy of some columns, as far as they are filled. Each must have its own levels."""
        profiles = Profiles(self.profiles.stages, self.columns.part(columns))
        few = Cells(profiles, self.levels.take(columns, axis=1), self.by_depth, self.tally)
        few.unit, few.values = self.unit.take(columns, axis=1), self.values.take(columns, axis=2)
        return few

    def after(self, stages: Sequence["Stage"]) -> "Cells":
        for stage in stages:
            stage.apply(self)
        return self


class Stage(ABC):
    """One step from a position to its properties. `Rock.stages` lists them in order."""

    @property
    def shortest(self) -> float:
        """The shortest wavelength of any heterogeneity in it, which means and site maps follow."""
        return np.inf

    @abstractmethod
    def apply(self, cells: Cells) -> None:
        """Change the cells that are this stage's own, and count what it floors or fills."""

    @abstractmethod
    def explain(self, cell: Cells) -> list[str]:
        """What it has just done to a single cell of rock, in words; nothing if it left it alone."""

    def mark_changed(self, profiles: Profiles, depths: Array) -> None:
        """Raise `depths` (units, columns) to those down to which it may change Vp, Vs or density.

        Below them, means and site maps come from the laws' tables, which is quicker.
        """
        depths[...] = np.inf

    def breaks(self, profiles: Profiles) -> list[Array]:
        """Depths (break, column) at which it jumps or bends, if they differ from column to column.

        Infinite where a column has fewer.
        """
        return []


def in_words(values: Array) -> str:
    return "Vp {:.0f} m/s, Vs {:.0f} m/s, density {:.0f} kg/m3".format(*values.ravel())
