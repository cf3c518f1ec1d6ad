"""How well a law that was fitted to logs is known."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from basincvm.core.arrays import Array

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class FitError:
    """The standard errors of a line's slope, and of its level at a pivot, where the two are
    independent. A line through each of several wells has `pivots` for each."""

    slope_std: float
    level_std: float
    pivots: Array

    @property
    def pivot(self) -> float:
        return float(self.pivots.mean())

    def draw(self, random: np.random.Generator) -> tuple[float, float]:
        return random.normal(0, self.slope_std), random.normal(0, self.level_std)


def with_error(law: T, error: FitError | None) -> T:
    """The error changes none of the law's values, so it is no part of its signature or equality."""
    object.__setattr__(law, "_error", error)
    return law
