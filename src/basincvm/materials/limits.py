"""The bounds that keep a material physical, and the record of where they acted."""

import math
from dataclasses import dataclass, fields
from enum import IntFlag, auto

from basincvm.core.arrays import number
from basincvm.core.errors import InputError


class Flag(IntFlag):
    """What happened to a value. The first six are named after the fields of `Limits`."""

    MIN_VP = auto()
    MAX_VP = auto()
    MIN_VS = auto()
    MIN_VP_VS = auto()
    MIN_RHO = auto()
    MAX_RHO = auto()
    BEYOND_RELATION = auto()
    UNDEFINED = auto()


@dataclass(frozen=True)
class Limits:
    """Bounds on a material, in m/s and kg/m3.

    Vp is bounded first, and the relations see the bounded value. Where Vp/Vs would be below
    `min_vp_vs`, Vs is lowered; where Vs is below `min_vs` it is raised, and Vp with it if need be.
    Every change is counted. One made by a bound left at its default also gives a warning.
    """

    min_vp: float = 300.0
    max_vp: float = 9000.0
    min_vs: float = 50.0
    min_vp_vs: float = math.sqrt(2)  # Poisson's ratio is zero here
    min_rho: float = 1000.0
    max_rho: float = 5000.0

    def __post_init__(self) -> None:
        for field in fields(self):
            object.__setattr__(self, field.name, number(field.name, getattr(self, field.name)))
        for name in ("min_vp", "max_vp", "min_vs", "min_rho", "max_rho"):
            if 0 < getattr(self, name) < 10:
                raise InputError(f"{name} of {getattr(self, name):g} is too small for m/s or kg/m3")
        if not (0 < self.min_vp <= self.max_vp and 0 < self.min_rho <= self.max_rho):
            raise InputError("each least value must be positive and no more than the greatest")
        if self.min_vp_vs <= math.sqrt(4 / 3):
            raise InputError("min_vp_vs must exceed 1.155, where the bulk modulus is zero")
        if not 0 <= self.min_vs * self.min_vp_vs <= self.max_vp:
            raise InputError("min_vs must lie between 0 and max_vp / min_vp_vs")

    def _describe(self, flag: Flag) -> str:
        return {
            Flag.MIN_VP: f"Vp raised to min_vp = {self.min_vp:g} m/s",
            Flag.MAX_VP: f"Vp lowered to max_vp = {self.max_vp:g} m/s",
            Flag.MIN_VS: f"Vs raised to min_vs = {self.min_vs:g} m/s",
            Flag.MIN_VP_VS: f"Vp/Vs raised to min_vp_vs = {self.min_vp_vs:.4g}",
            Flag.MIN_RHO: f"density raised to min_rho = {self.min_rho:g} kg/m3",
            Flag.MAX_RHO: f"density lowered to max_rho = {self.max_rho:g} kg/m3",
            Flag.BEYOND_RELATION: "a relation used beyond its published range",
            Flag.UNDEFINED: "the function of depth gives no value",
        }[flag]

    def _is_unasked(self, flag: Flag) -> bool:
        name = str(flag.name).lower()
        return hasattr(self, name) and getattr(self, name) == getattr(Limits, name)
