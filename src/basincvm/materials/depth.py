"""Functions of depth, in metres."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from basincvm.core.arrays import Array, finite, floats, frozen, number, one_each
from basincvm.core.errors import InputError, about, warn
from basincvm.materials.fit_error import FitError
from basincvm.materials.maps import MapLike, checked_map, known_values
from basincvm.materials.relations import brocher_vp
from basincvm.readers import nulls

# Boore and Joyner's (1997) generic rock: Vs = a d^b in km/s and km, down to each depth in metres.
_BASES = np.array([1.0, 30.0, 190.0, 4000.0])
_A = np.array([0.245, 2.206, 3.542, 2.505, 2.927])
_B = np.array([0.0, 0.272, 0.407, 0.199, 0.086])


def generic_rock_vs(depth: Array) -> Array:
    piece = np.searchsorted(_BASES, depth)
    return 1000 * _A[piece] * (depth / 1000) ** _B[piece]


class DepthFunction(ABC):
    """A law for one property. Each of its `_PARAMETERS` may be a map, and those of them that are
    `_LEVELS` have the property's own unit."""

    _PARAMETERS: ClassVar[tuple[str, ...]] = ()
    _LEVELS: ClassVar[tuple[str, ...]] = ()
    _error: ClassVar[FitError | None] = None  # set on one that was fitted to logs

    def __call__(self, depth: ArrayLike) -> Array:
        if self._is_local:
            raise InputError("this law depends on more than depth; put it in a Model, and query it")
        depth = floats("depth", depth)
        if (depth < 0).any():
            raise InputError("depth is measured down from the ground and cannot be negative")
        return self._values(depth)[()]

    @abstractmethod
    def _values(self, depth: Array) -> Array:
        """NaN if depth alone does not decide them."""

    @property
    def _needs_base(self) -> bool:
        return False

    @property
    def _is_local(self) -> bool:
        return self._needs_base or bool(self._maps())

    def _maps(self) -> dict[str, MapLike]:
        given = {name: getattr(self, name) for name in self._PARAMETERS}
        return {name: own for name, own in given.items() if not isinstance(own, float)}

    def _numbers(self, *names: str) -> list[float]:
        return [np.nan if self._is_local else getattr(self, name) for name in names]

    def _check_parameters(self) -> None:
        checked: dict[int, MapLike] = {}  # a map that is given twice stays one
        for name in self._PARAMETERS:
            given = getattr(self, name)
            own = checked.setdefault(id(given), checked_map(name, given))
            object.__setattr__(self, name, own)
            with about(name):
                values = known_values(own)
            if values.size:
                self._check(name, values)
            if values.size > 2 and name in self._LEVELS:
                _check_no_nulls(name, values)

    def _check(self, name: str, values: Array) -> None:
        """Refuse values that the parameter of this name cannot have."""
        if name in self._LEVELS and values.min() < 0:
            raise InputError(f"{name} is negative ({values.min():g}); is that a null?")

    def _breaks(self) -> Array:
        """Depths at which the function bends or jumps."""
        return np.empty(0)


@dataclass(frozen=True)
class Template(DepthFunction):
    """Vp = scale * T(depth) + shift, with `shift` in m/s.

    T is Boore and Joyner's generic rock Vs, turned into Vp by Brocher's relation. `scatter` is the
    standard deviation in m/s of logs about the function, if known. `scale` and `shift` may be maps.

    >>> round(Template(scale=0.57, shift=2200)(1000))
    4633
    """

    scale: MapLike = 1.0
    shift: MapLike = 0.0
    scatter: float | None = None

    _PARAMETERS = ("scale", "shift")

    def __post_init__(self) -> None:
        self._check_parameters()
        object.__setattr__(self, "scatter", _scatter(self.scatter))

    def _values(self, depth: Array) -> Array:
        scale, shift = self._numbers("scale", "shift")
        return scale * brocher_vp(generic_rock_vs(np.maximum(depth, 0))) + shift

    def _breaks(self) -> Array:
        return _BASES


@dataclass(frozen=True)
class Gradient(DepthFunction):
    """``surface + gradient * depth``: the value at zero depth, and its rise for each metre.

    Each may be a map. For Vp this is the V0-k law. `scatter` is as for a `Template`.
    """

    surface: MapLike
    gradient: MapLike
    scatter: float | None = None

    _PARAMETERS, _LEVELS = ("surface", "gradient"), ("surface",)

    def __post_init__(self) -> None:
        self._check_parameters()
        object.__setattr__(self, "scatter", _scatter(self.scatter))

    def _check(self, name: str, values: Array) -> None:
        """A deep unit's line may well be negative at zero depth."""
        if name == "gradient" and (steepest := values[np.abs(values).argmax()]) ** 2 > 100**2:
            raise InputError(f"a gradient of {steepest:g} looks per km; give it per metre")

    def _values(self, depth: Array) -> Array:
        surface, gradient = self._numbers("surface", "gradient")
        return surface + gradient * depth


class DepthTable(DepthFunction):
    """Values at ascending depths, linear between them and constant beyond the ends.

    A depth given twice makes a step; the step itself has the lower value's properties. `scatter`
    is as for a `Template`.

    >>> DepthTable([0, 100, 100, 500], [1600, 1800, 2400, 2800])([50, 100, 900])
    array([1700., 2400., 2800.])
    """

    def __init__(self, depth: ArrayLike, values: ArrayLike, scatter: float | None = None) -> None:
        self.scatter = _scatter(scatter)
        self.depth = frozen(finite("depth", depth))
        if self.depth.ndim != 1 or not len(self.depth):
            raise InputError("a table needs a list of depths")
        # Some may lie above sea level, but a list of elevations is mostly negative.
        if -self.depth[0] > max(self.depth[-1], 0) or (np.diff(self.depth) < 0).any():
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


def _check_no_nulls(name: str, values: Array) -> None:
    """Zero and -999 are seldom meant, yet a deep unit's law would make a velocity of either."""
    marker = 0 if nulls.has_stray_zeros(values, 0.0) else nulls.undeclared(values)
    if marker is not None and marker <= 0:
        raise InputError(f"{name} holds {marker:g}, far from its other values; make a hole NaN")


def _scatter(given: float | None) -> float | None:
    return None if given is None else number("scatter", given)
