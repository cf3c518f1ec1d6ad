"""Empirical relations between Vp, Vs and density. The polynomials are Brocher's (2005)."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple, Self

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from basincvm.core.arrays import Array, finite, number, one_each
from basincvm.core.errors import InputError, check_choice
from basincvm.materials.fit_error import FitError

BROCHER_VP = np.array([0.9409, 2.0947, -0.8206, 0.2683, -0.0251])
BROCHER_RHO = np.array([0, 1.6612, -0.4721, 0.0671, -0.0043, 0.000106])


def brocher_vp(vs: Array) -> Array:
    return _polynomial(vs, BROCHER_VP, 0, 5000)


def brocher_vs(vp: Array) -> Array:
    return _polynomial(vp, [0.7858, -1.2344, 0.7949, -0.1238, 0.0064], 1100, 8500)


def brocher_rho(vp: Array) -> Array:
    return _polynomial(vp, BROCHER_RHO, 0, 9000)


def _polynomial(
    velocity: Array, coefficients: list[float] | Array, low: float, high: float
) -> Array:
    """Published in km/s and g/cm3. Beyond `low` and `high` they turn, so the ratio is held."""
    held = np.clip(velocity, low, high)
    ratio = np.divide(velocity, held, out=np.ones(np.shape(held)), where=held != 0)
    return 1000 * polyval(held / 1000, coefficients) * ratio


class Law(NamedTuple):
    function: Callable[[Array], Array]
    low: float = 0.0  # the published range of the argument, in m/s
    high: float = np.inf


_LINEAR = Law(lambda velocity: velocity)
LAWS = {
    "vp": {"brocher": Law(brocher_vp, 0, 4500), "linear": _LINEAR},
    "vs": {
        "brocher": Law(brocher_vs, 1500, 8000),
        "mudline": Law(lambda vp: (vp - 1360) / 1.16, 1500, 4250),
        "linear": _LINEAR,
    },
    "rho": {
        "brocher": Law(brocher_rho, 1500, 8500),
        "gardner": Law(lambda vp: 1740 * (vp / 1000) ** 0.25, 1500, 6100),
        "linear": _LINEAR,
    },
}


@dataclass(frozen=True)
class Relation:
    """A property derived from another, as ``scale * law + shift``, with `shift` in SI units.

    Vs and density come from Vp; Vp, where it is not given, from Vs. The laws are "brocher" (all
    three), "mudline" (Vs), "gardner" (density) and "linear" (the other velocity itself).
    `Relation.table` makes one of your own, whose `pairs` it holds.
    """

    law: str
    scale: float = 1.0
    shift: float = 0.0
    pairs: tuple[tuple[float, float], ...] = field(default=(), kw_only=True)

    _error: ClassVar[FitError | None] = None  # set on one that was fitted to logs

    def __post_init__(self) -> None:
        if not self.pairs:
            known = sorted({law for laws in LAWS.values() for law in laws})
            check_choice("relation", self.law, known)
        elif self.law != "table":
            raise InputError("pairs are those of Relation.table")
        else:
            _check_pairs(*finite("pairs", self.pairs).T)
        for name in ("scale", "shift"):
            object.__setattr__(self, name, number(name, getattr(self, name)))

    def __repr__(self) -> str:
        law = f"table of {len(self.pairs)} pairs" if self.pairs else f"law={self.law!r}"
        return f"Relation({law}, scale={self.scale!r}, shift={self.shift!r})"

    @classmethod
    def table(cls, velocity: ArrayLike, values: ArrayLike) -> Self:
        """Linear between pairs of a `velocity` (Vp, or for Vp itself Vs) and the property's value.

        Beyond the ends their values hold, which is counted.
        """
        if (velocity := finite("velocity", velocity)).ndim != 1 or not len(velocity):
            raise InputError("a relation's table needs a list of velocities")
        values = one_each("values", finite("values", values), len(velocity))
        return cls("table", pairs=tuple(zip(velocity.tolist(), values.tolist(), strict=True)))

    @classmethod
    def ratio(cls, vp_vs: float) -> Self:
        """Vs from a fixed Vp/Vs."""
        if number("ratio", vp_vs) <= 1:
            raise InputError(f"a ratio is Vp over Vs and must exceed 1, not {vp_vs}")
        return cls("linear", 1 / vp_vs)

    def _apply(self, target: str, source: Array) -> tuple[Array, Array]:
        """The values, and where `source` is outside the law's published range."""
        law = self._law(target)
        values = self.scale * law.function(source) + self.shift
        return values, (source < law.low) | (source > law.high)

    def _law(self, target: str) -> Law:
        if not self.pairs:
            return LAWS[target][self.law]
        velocity, values = np.transpose(self.pairs)
        return Law(lambda source: np.interp(source, velocity, values), velocity[0], velocity[-1])


def _check_pairs(velocity: Array, values: Array) -> None:
    if len(velocity) < 2 or (np.diff(velocity) <= 0).any():
        raise InputError("a relation's table needs two or more velocities, in ascending order")
    if min(velocity[0], values.min()) < 0:
        raise InputError("a relation's table cannot hold a negative number; is it a null?")
    if min(velocity[-1], values.max()) < 20:
        raise InputError("a relation's table looks like km/s or g/cm3; give m/s and kg/m3")
