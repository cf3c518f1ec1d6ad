"""Functions of depth below the ground, in metres."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from basincvm.core.arrays import Array, finite, floats, frozen, number, one_each
from basincvm.core.errors import InputError, warn
from basincvm.materials.relations import brocher_vp

# Boore and Joyner's (1997) generic rock: Vs = a d^b in km/s and km, down to each depth in metres.
_BASES = np.array([1.0, 30.0, 190.0, 4000.0])
_A = np.array([0.245, 2.206, 3.542, 2.505, 2.927])
_B = np.array([0.0, 0.272, 0.407, 0.199, 0.086])


def generic_rock_vs(depth: Array) -> Array:
    piece = np.searchsorted(_BASES, depth)
    return 1000 * _A[piece] * (depth / 1000) ** _B[piece]


class DepthFunction(ABC):
    def __call__(self, depth: ArrayLike) -> Array:
        depth = floats("depth", depth)
        if (depth < 0).any():
            raise InputError("depth is measured down from the ground and cannot be negative")
        return self._values(depth)[()]

    @abstractmethod
    def _values(self, depth: Array) -> Array: ...

    def _breaks(self) -> Array:
        """Depths at which the function bends or jumps."""
        return np.empty(0)


@dataclass(frozen=True)
class Template(DepthFunction):
    """Vp = scale * T(depth) + shift, with `shift` in m/s.

    T is Boore and Joyner's generic rock Vs, turned into Vp by Brocher's relation. `scatter` is the
    standard deviation in m/s of logs about the function, if known.

    >>> round(Template(scale=0.57, shift=2200)(1000))
    4633
    """

    scale: float = 1.0
    shift: float = 0.0
    scatter: float | None = None

    def __post_init__(self) -> None:
        for name in ("scale", "shift", *(["scatter"] if self.scatter is not None else [])):
            object.__setattr__(self, name, number(name, getattr(self, name)))

    def _values(self, depth: Array) -> Array:
        return self.scale * brocher_vp(generic_rock_vs(depth)) + self.shift

    def _breaks(self) -> Array:
        return _BASES


@dataclass(frozen=True)
class Gradient(DepthFunction):
    """``surface + gradient * depth``: the value at the ground, and its rise for each metre."""

    surface: float
    gradient: float

    def __post_init__(self) -> None:
        for name in ("surface", "gradient"):
            object.__setattr__(self, name, number(name, getattr(self, name)))
        if abs(self.gradient) > 100:
            raise InputError(f"a gradient of {self.gradient:g} looks per km; give it per metre")

    def _values(self, depth: Array) -> Array:
        return self.surface + self.gradient * depth


class DepthTable(DepthFunction):
    """Values at ascending depths, linear between them and constant beyond the ends.

    A depth given twice makes a step; the step itself has the lower value's properties. `scatter`
    is as for a `Template`.

    >>> DepthTable([0, 100, 100, 500], [1600, 1800, 2400, 2800])([50, 100, 900])
    array([1700., 2400., 2800.])
    """

    def __init__(self, depth: ArrayLike, values: ArrayLike, scatter: float | None = None) -> None:
        self.scatter = None if scatter is None else number("scatter", scatter)
        self.depth = frozen(finite("depth", depth))
        if self.depth.ndim != 1 or not len(self.depth):
            raise InputError("a table needs a list of depths")
        if self.depth[0] < 0 or (np.diff(self.depth) < 0).any():
            raise InputError("a table's depths are metres below the ground, in ascending order")
        self.values = one_each("values", finite("values", values), len(self.depth))
        if (
            scatter is None
            and 0 < self.depth[-1] < 100
            and np.ptp(self.values) > 100 * max(self.depth[-1], 10)
        ):
            change = f"{np.ptp(self.values):g} within {self.depth[-1]:g} m"
            warn(f"a table changes by {change}. Are its depths in km?")

    def __repr__(self) -> str:
        return f"<DepthTable: {len(self.depth)} rows down to {self.depth[-1]:g} m>"

    def _values(self, depth: Array) -> Array:
        below = np.searchsorted(self.depth, depth, side="right")
        above, below = np.maximum(below - 1, 0), np.minimum(below, len(self.depth) - 1)
        span = self.depth[below] - self.depth[above]
        fraction = (depth - self.depth[above]) / np.where(span > 0, span, np.inf)
        change = np.where(fraction > 0, fraction * (self.values[below] - self.values[above]), 0)
        return self.values[above] + change

    def _breaks(self) -> Array:
        return self.depth


class Sampled(DepthTable):
    """A Python function, tabulated. NaN where it gave no value."""

    def __init__(self, depth: Array, values: Array) -> None:
        self.depth, self.values, self.scatter = frozen(depth), frozen(values), None
