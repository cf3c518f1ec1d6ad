"""The properties of one unit as functions of depth."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from basincvm.core.arrays import Array, finite, number
from basincvm.core.errors import InputError, about, check_choice
from basincvm.core.files import InputFile
from basincvm.core.unions import SurfaceLike
from basincvm.core.volume import Volume
from basincvm.materials.attenuation import QLike, checked_q
from basincvm.materials.depth import DepthFunction, Template
from basincvm.materials.limits import Flag, Limits
from basincvm.materials.relations import LAWS, Relation
from basincvm.materials.tabulate import DEEPEST, refine, sample

PROPERTIES = ("vp", "vs", "rho")

PropertyLike = float | str | Relation | Callable[[Array], ArrayLike]


class Properties(NamedTuple):
    vp: Array
    vs: Array
    rho: Array


WATER = Properties(np.array(1500.0), np.array(0.0), np.array(1025.0))


class Pieces(NamedTuple):
    """A material as straight pieces: `values` (3, n) at `depths`, and `flags` from each on."""

    depths: Array
    values: Array
    flags: Array


@dataclass(frozen=True)
class Material:
    """Vp and Vs in m/s and density in kg/m3, as functions of depth below the ground.

    Each property is a number; a `Template`, `Gradient` or `DepthTable`; any function of depth in
    metres, which is tabulated here to 0.004%; or a `Relation` or its name. Give Vp or Vs. What is
    not given follows Brocher (2005).

    `lateral` is added to Vp, before limits and relations, by a `Model`: `Picks` or a raster whose
    values are in m/s, such as the residuals of logs. `q` is "linear", "brocher", a constant Qs or
    (Qp, Qs), in place of the model's.

    `perturbation` is a 3-D `Volume`, such as a tomography. In a `Model`, Vp and Vs are multiplied
    by its velocity over the mean of that level, and density by the fourth root of that, after the
    limits. Its holes and the outside change nothing.

    Examples
    --------
    >>> fill = Material(vp=lambda depth: 1800 + 0.6 * depth, vs=Relation.ratio(3), rho="gardner")
    >>> [round(value) for value in fill.at(1000)]
    [2400, 800, 2166]
    """

    vp: PropertyLike = "brocher"
    vs: PropertyLike = "brocher"
    rho: PropertyLike = "brocher"
    limits: Limits = field(default_factory=Limits, kw_only=True)
    q: QLike | None = field(default=None, kw_only=True)
    lateral: SurfaceLike | None = field(default=None, kw_only=True)
    perturbation: Volume | None = field(default=None, kw_only=True)
    inputs: tuple[InputFile, ...] = field(default=(), kw_only=True, repr=False, compare=False)
    notes: tuple[str, ...] = field(default=(), kw_only=True, repr=False, compare=False)

    def __post_init__(self) -> None:
        if not isinstance(self.limits, Limits):
            raise InputError(f"limits must be a Limits, not {self.limits!r}")
        change = self.perturbation
        if change is not None and (not isinstance(change, Volume) or change.x is None):
            raise InputError(
                "a perturbation must be a Volume with x and y, as from teleseismic.to_volume"
            )
        for name in PROPERTIES:
            with about(name):
                object.__setattr__(self, name, _property(name, getattr(self, name)))
        if isinstance(self.vp, Relation) and isinstance(self.vs, Relation):
            raise InputError("a material needs vp or vs as a number or a function of depth")
        object.__setattr__(self, "q", checked_q(self.q))
        self._check_constants()

    def at(self, depth: ArrayLike) -> Properties:
        """Vp, Vs and density at these depths, straight from the equations, within the limits."""
        values, _ = self._evaluate(finite("depth", depth))
        return Properties(*values)

    def with_limits(self, **limits: float) -> Self:
        """A copy with some of its `Limits` changed."""
        for name in limits:
            check_choice("limit", name, vars(self.limits))
        return replace(self, limits=replace(self.limits, **limits))

    def _evaluate(self, depth: Array, shift: float = 0.0) -> tuple[Array, Array]:
        limits, flags = self.limits, np.zeros(depth.shape, np.uint8)

        def mark(flag: Flag, where: Array) -> None:
            flags[...] |= where * np.uint8(flag)

        def value(name: str, source: Array) -> Array:
            given = getattr(self, name)
            if not isinstance(given, Relation):
                return given(depth) if callable(given) else np.full(depth.shape, given)
            values, beyond = given._apply(name, source)
            mark(Flag.BEYOND_RELATION, beyond)
            return values

        def bounded(values: Array, low: float, high: float, too_low: Flag, too_high: Flag) -> Array:
            mark(too_low, values < low)
            mark(too_high, values > high)
            return np.clip(values, low, high)

        from_vs = isinstance(self.vp, Relation)
        vp = value("vp", np.maximum(value("vs", depth), limits.min_vs) if from_vs else depth)
        vp = bounded(vp + shift, limits.min_vp, limits.max_vp, Flag.MIN_VP, Flag.MAX_VP)
        vs = value("vs", vp)
        most = np.maximum(vp / limits.min_vp_vs, limits.min_vs)
        mark(Flag.MIN_VP_VS, vp < limits.min_vs * limits.min_vp_vs)
        mark(Flag.MIN_VP_VS, vs > most)
        mark(Flag.MIN_VS, vs < limits.min_vs)
        vs = np.clip(vs, limits.min_vs, most)
        vp = np.maximum(vp, limits.min_vs * limits.min_vp_vs)
        rho = bounded(value("rho", vp), limits.min_rho, limits.max_rho, Flag.MIN_RHO, Flag.MAX_RHO)
        mark(Flag.UNDEFINED, np.isnan(vp + vs + rho))
        return np.array([vp, vs, rho]), flags

    @cached_property
    def _pieces(self) -> Pieces:
        return self._tabulated(0.0)

    def _tabulated(self, shift: float) -> Pieces:
        def with_flags(depth: Array) -> Array:
            values, flags = self._evaluate(depth, shift)
            return np.vstack([values, flags.astype(float) ** 2])  # squared: no flag is a mean

        knots = np.r_[0.0, np.geomspace(0.1, DEEPEST, 120), self._breaks(None)]
        refined = refine(with_flags, knots)
        if refined is None:
            raise InputError("the material changes too often with depth to be tabulated")
        depths, values = refined
        return Pieces(depths, values[:3], np.sqrt(values[3]).astype(np.uint8))

    def _breaks(self, most: int | None = 200) -> Array:
        """Depths at which a function bends or jumps, or an even choice of them."""
        functions = [getattr(self, name) for name in PROPERTIES]
        depths = np.concatenate(
            [[], *(f._breaks() for f in functions if isinstance(f, DepthFunction))]
        )
        return depths[:: 1 + len(depths) // most] if most else depths

    def _check_constants(self) -> None:
        """A limit is for the tail of a function. A constant that breaks one is a mistake."""
        checks = {"vp": [Flag.MIN_VP, Flag.MAX_VP], "vs": [Flag.MIN_VS], "rho": [Flag.MIN_RHO]}
        checks["rho"].append(Flag.MAX_RHO)
        if isinstance(self.vp, float):
            checks["vs"].append(Flag.MIN_VP_VS)
        _, (flags,) = self._evaluate(np.zeros(1))
        for name, kinds in checks.items():
            for flag in kinds if isinstance(getattr(self, name), float) else []:
                if flags & flag and self.limits._is_unasked(flag):
                    limit = str(flag.name).lower()
                    raise InputError(
                        f"{name} = {getattr(self, name):g} breaks the limit {limit} = "
                        f"{getattr(self.limits, limit):.4g}. If it is meant, change the limits."
                    )


def _property(name: str, given: PropertyLike | None) -> float | Relation | DepthFunction:
    if isinstance(given, str):
        check_choice("relation", given, LAWS[name])
        return Relation(given)
    if given is None:
        return Relation("brocher")
    if isinstance(given, Relation):
        check_choice("relation", given.law, LAWS[name])
        return given
    # A fitted template has a scatter, and its shift may well be small.
    if isinstance(given, Template) and given.scatter is None and 0 < abs(given.shift) < 8:
        raise InputError(f"a template's shift of {given.shift:g} looks like km/s; give m/s")
    if callable(given):
        given = given if isinstance(given, DepthFunction) else sample(given)
        values = given(np.r_[0, np.geomspace(1, 5e3, 20)])
    else:
        values = np.array(given := number("the value", given))
    greatest = np.abs(np.nan_to_num(values)).max()
    if 0 < greatest < 20:
        wrong, right = ("g/cm3", "kg/m3") if name == "rho" else ("km/s", "m/s")
        raise InputError(f"{greatest:.4g} looks like {wrong}; give {right}")
    if greatest > 1e5 and name == "vp" and np.nanmedian(values) > 2e4:
        raise InputError(f"it reaches {greatest:.4g} m/s by 5 km; depth is in metres, not km")
    return given
