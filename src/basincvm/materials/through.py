"""Laws that change from the top of a unit to its base."""

from dataclasses import dataclass

import numpy as np

from basincvm.core.arrays import Array, number
from basincvm.core.errors import InputError
from basincvm.materials.depth import DepthFunction
from basincvm.materials.maps import MapLike, known_values


@dataclass(frozen=True)
class Between(DepthFunction):
    """A value that runs linearly from `at_top` of the unit to `at_base`. Each may be a map."""

    at_top: MapLike
    at_base: MapLike

    _PARAMETERS = _LEVELS = ("at_top", "at_base")

    def __post_init__(self) -> None:
        self._check_parameters()

    @property
    def _needs_base(self) -> bool:
        return True

    def _values(self, depth: Array) -> Array:
        return np.full(depth.shape, np.nan)


@dataclass(frozen=True)
class Faust(DepthFunction):
    """Faust's (1951) law: Vp = k (depth x age) ** exponent, in m/s, metres and years.

    The age runs linearly from `age_top` of the unit to `age_base`, and without that is uniform.
    `k` and the ages may be maps. Faust's own k is 46.5 in these units. Vp is zero at a depth of
    zero, so choose the material's `min_vp`.

    >>> round(Faust(73.1945, 4e6)(1000))
    2916
    """

    k: MapLike
    age_top: MapLike
    age_base: MapLike | None = None
    exponent: float = 1 / 6

    _PARAMETERS = ("k", "age_top", "age_base")

    def __post_init__(self) -> None:
        if self.age_base is None:
            object.__setattr__(self, "age_base", self.age_top)
        self._check_parameters()
        object.__setattr__(self, "exponent", number("exponent", self.exponent))
        if not 0 < self.exponent <= 1:
            raise InputError(f"exponent is a fraction such as 1/6, not {self.exponent:g}")
        ages = [known_values(getattr(self, name)) for name in ("age_top", "age_base")]
        if all(map(len, ages)) and (oldest := max(own.max() for own in ages)) < 1000:
            raise InputError(f"an age of {oldest:g} looks like millions of years; give years")

    @property
    def _needs_base(self) -> bool:
        is_uniform = isinstance(self.age_top, float) and self.age_top == self.age_base
        return not (is_uniform or self.age_top is self.age_base)

    def _check(self, name: str, values: Array) -> None:
        if name == "k" and values.min() <= 0:
            raise InputError(f"k must be positive, not {values.min():g}")
        if values.min() < 0:
            raise InputError(f"{name} is negative ({values.min():g}); give years, and NaN for none")
        if name != "k" and values.max() > 4.6e9:
            raise InputError(f"{name} of {values.max():g} years is older than the Earth")

    def _values(self, depth: Array) -> Array:
        k, age = self._numbers("k", "age_top")
        return k * (np.maximum(depth, 0) * age) ** self.exponent
