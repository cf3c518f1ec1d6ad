"""The properties of one unit as functions of depth."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from basincvm.core.arrays import Array, finite, number
from basincvm.core.blocks import BlockVolume
from basincvm.core.errors import InputError, about, check_choice
from basincvm.core.files import InputFile
from basincvm.core.picks import Picks, Tops
from basincvm.core.raster import Raster
from basincvm.core.surface import Surface
from basincvm.core.volume import Volume
from basincvm.materials.attenuation import QLike, QTables, material_q
from basincvm.materials.depth import DepthFunction, DepthTable, Gradient, Sampled, Template
from basincvm.materials.fit_error import with_error
from basincvm.materials.heterogeneity import OwnHeterogeneity, check_heterogeneity
from basincvm.materials.layered import LayeredResiduals
from basincvm.materials.limits import Flag, Limits
from basincvm.materials.maps import MapLike, checked_map, known_values
from basincvm.materials.relations import LAWS, Relation
from basincvm.materials.tabulate import DEEPEST, refine, sample, sample_both_ways
from basincvm.materials.through import Faust
from basincvm.surfaces.adapters import is_picks
from basincvm.surfaces.kriging.kriged import KrigedSurface

PROPERTIES = ("vp", "vs", "rho")
ORIGINS = ("ground", "sea level", "top")
BENDS = np.r_[1.0, 3, 8, 16, 30, 50, 80, 130, 190, 260, 350, 600, 1000]  # depths, of a power law

PropertyLike = float | str | Relation | Callable[[Array], ArrayLike] | MapLike


class Properties(NamedTuple):
    """Vp and Vs in m/s, and density in kg/m3."""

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
    """Vp and Vs in m/s and density in kg/m3, as functions of depth.

    Each property is a number or a map; a `Template`, `Gradient`, `DepthTable`, `Faust` or
    `Between`; any function of depth in metres, which is tabulated here to 0.004%; or a `Relation`
    or its name. Give Vp or Vs. What is not given follows Brocher (2005). A map is a raster,
    `Picks`, `Zones` or f(x, y).

    Depth counts down from the `origin`: the "ground", "sea level" or the unit's "top". `uplift`,
    in metres or a map of them, is added to it, for rock that once lay deeper.

    `lateral` is a map in m/s, such as the residuals of logs, that a `Model` adds to Vp before
    limits and relations. `q` is "linear", "brocher", a constant Qs or (Qp, Qs), in place of the
    model's. Those two may be `DepthTable` objects.

    `perturbation` is a 3-D `Volume`, such as a tomography. In a `Model`, Vp and Vs are multiplied
    by its velocity over the mean of that level, and density by the fourth root of that, after the
    limits. Its holes and the outside change nothing.

    `heterogeneity` is a `Heterogeneity` in place of the model's, or False for none.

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
    q: QLike | Sequence[DepthTable] | None = field(default=None, kw_only=True)
    lateral: MapLike | LayeredResiduals | None = field(default=None, kw_only=True)
    perturbation: Volume | None = field(default=None, kw_only=True)
    inputs: tuple[InputFile, ...] = field(default=(), kw_only=True, repr=False, compare=False)
    notes: tuple[str, ...] = field(default=(), kw_only=True, repr=False, compare=False)
    origin: str = field(default="ground", kw_only=True)
    uplift: MapLike = field(default=0.0, kw_only=True)
    heterogeneity: OwnHeterogeneity = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if not isinstance(self.limits, Limits):
            raise InputError(f"limits must be a Limits, not {self.limits!r}")
        change = self.perturbation
        if change is not None and (not isinstance(change, Volume) or change.x is None):
            raise InputError(
                "a perturbation must be a Volume with x and y, as from teleseismic.to_volume"
            )
        if isinstance(change, BlockVolume):
            raise InputError("a model in blocks can be the basement, but not a perturbation")
        check_heterogeneity(self.heterogeneity)
        check_choice("origin", self.origin, ORIGINS)
        object.__setattr__(self, "uplift", checked_map("uplift", self.uplift))
        if (most := np.abs(known_values(self.uplift)).max(initial=0)) > 30e3:
            raise InputError(f"an uplift of {most:g} m is more than the crust; is it a null?")
        if not (self.lateral is None or isinstance(self.lateral, LayeredResiduals)):
            object.__setattr__(self, "lateral", checked_map("lateral", self.lateral))
        for name in PROPERTIES:
            with about(name):
                law = _property(name, getattr(self, name), self._is_moved)
            object.__setattr__(self, name, law)
        if isinstance(self.vp, Relation) and isinstance(self.vs, Relation):
            raise InputError("a material needs vp or vs as a number or a function of depth")
        object.__setattr__(self, "q", material_q(self.q))
        self._check_constants()

    @classmethod
    def from_volume(cls, volume: Volume, *, origin: str | None = None) -> Self:
        """A 1-D model, as from `read_volume`, with any Q that it has.

        Its depths count from its own datum, unless `origin` is given. Below its last row there is
        no value, unless it has ``fill="extend"``.
        """
        if not isinstance(volume, Volume) or volume.x is not None:
            raise InputError("only a 1-D Volume can be a material; a 3-D one can be the basement")
        given = {name: getattr(volume, name) for name in (*PROPERTIES, "qp", "qs")}
        tables = {n: _table(volume, own) for n, own in given.items() if own is not None}
        q = QTables(tables.pop("qp"), tables.pop("qs")) if "qs" in tables else None
        vp, vs, rho = (tables.get(name, "brocher") for name in PROPERTIES)
        origin = volume.datum if origin is None else origin
        notes = tuple(note for note in volume.notes if not note.startswith("its levels count"))
        return cls(vp, vs, rho, q=q, origin=origin, inputs=volume.inputs, notes=notes)

    def at(self, depth: ArrayLike) -> Properties:
        """Vp, Vs and density at these depths below its origin, straight from the equations.

        They are within the limits, and without `lateral` or `heterogeneity`.
        """
        if not isinstance(self.uplift, float) or any(law._is_local for law in self._laws.values()):
            raise InputError("it depends on more than depth; put it in a Model, and query that")
        if ((depth := finite("depth", depth)) < 0).any() and self.origin != "sea level":
            raise InputError(
                f"depth is measured down from the {self.origin} and cannot be negative"
            )
        return Properties(*self._evaluate(depth + self.uplift)[0])

    def with_limits(self, **limits: float) -> Self:
        """A copy with some of its `Limits` changed."""
        for name in limits:
            check_choice("limit", name, vars(self.limits))
        return replace(self, limits=replace(self.limits, **limits))

    @property
    def _laws(self) -> dict[str, DepthFunction]:
        given = {name: getattr(self, name) for name in PROPERTIES}
        return {name: law for name, law in given.items() if isinstance(law, DepthFunction)}

    @property
    def _is_moved(self) -> bool:
        """Whether its depth is any other than that below the ground."""
        return self.origin != "ground" or not isinstance(self.uplift, float) or self.uplift != 0

    @property
    def _is_local(self) -> bool:
        """Whether tables by depth below the ground, shifted by residuals, cannot hold it."""
        lateral, laws = self.lateral, self._laws.values()
        return (
            self._is_moved
            or any(law._is_local for law in laws)
            or isinstance(self.q, QTables)
            or not (isinstance(lateral, Raster | KrigedSurface | None) or is_picks(lateral))
        )

    @property
    def _needs_base(self) -> bool:
        is_layered = isinstance(self.lateral, LayeredResiduals) and self.lateral._thickness is None
        return is_layered or any(law._needs_base for law in self._laws.values())

    def _maps(self) -> list[tuple[str, MapLike]]:
        """Each with a name such as "vp.age_top"."""
        found = [
            (f"{n}.{k}", own) for n, law in self._laws.items() for k, own in law._maps().items()
        ]
        for name in ("uplift", "lateral"):
            if not isinstance(own := getattr(self, name), float | LayeredResiduals | None):
                found.append((name, own))
        return found

    def _with_maps(self, change: Callable[[str, MapLike], MapLike]) -> Self:
        """A copy, with each of its `_maps` changed. One that is given twice stays one."""
        done: dict[tuple[int, bool], MapLike] = {}
        changes: dict[str, Any] = {}
        for name, given in self._maps():
            if (key := (id(given), name == "lateral")) not in done:
                with about(name):
                    done[key] = change(name, given)
            owner, _, parameter = name.partition(".")
            if parameter:
                changes.setdefault(owner, {})[parameter] = done[key]
            else:
                changes[owner] = done[key]
        for name in changes.keys() & PROPERTIES:
            law = getattr(self, name)
            changes[name] = with_error(replace(law, **changes[name]), law._error)
        return replace(self, **changes) if changes else self

    def _evaluate(self, depth: Array, shift: float = 0.0) -> tuple[Array, Array]:
        limits, flags = self.limits, np.zeros(depth.shape, np.uint8)

        def mark(flag: Flag, where: Array) -> None:
            flags[...] |= where * np.uint8(flag)

        def value(name: str, source: Array) -> Array:
            given = getattr(self, name)
            if not isinstance(given, Relation):
                return given._values(depth) if callable(given) else np.full(depth.shape, given)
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

        knots = np.r_[0.0, np.geomspace(0.1, DEEPEST, 120), self._breaks(None).clip(0)]
        refined = refine(with_flags, knots)
        if refined is None:
            raise InputError("the material changes too often with depth to be tabulated")
        depths, values = refined
        return Pieces(depths, values[:3], np.sqrt(values[3]).astype(np.uint8))

    def _breaks(self, most: int | None = 200) -> Array:
        """Depths at which a function bends or jumps, or an even choice of them."""
        depths = np.concatenate([[], *(law._breaks() for law in self._laws.values())])
        return depths[:: 1 + len(depths) // most] if most else depths

    @cached_property
    def _jumps(self) -> Array:
        """Depths at which a table steps, or an even choice of them."""
        knots = [law._breaks() for law in self._laws.values()]
        depths = np.unique(np.concatenate([[], *(own[1:][np.diff(own) < 1e-4] for own in knots)]))
        depths = depths[(np.diff(depths, append=np.inf) > 1e-4) & (np.abs(depths) < 100e3)]
        return depths[:: 1 + len(depths) // 200]

    @cached_property
    def _bends(self) -> Array:
        """Depths between which it is smooth enough to be integrated from two samples."""
        is_curved = any(isinstance(law, Template | Faust | Sampled) for law in self._laws.values())
        curved = np.r_[0, 0.01, 0.1, BENDS] if is_curved else []
        of_q = self.q.qs.depth[:60] if isinstance(self.q, QTables) else np.empty(0)
        return np.unique(np.r_[curved, self._jumps, self._breaks(60), of_q])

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


def _property(
    name: str, given: PropertyLike | None, is_moved: bool
) -> float | Relation | DepthFunction:
    if isinstance(given, str):
        check_choice("relation", given, LAWS[name])
        return Relation(given)
    if given is None:
        return Relation("brocher")
    if isinstance(given, Relation):
        if not given.pairs:
            check_choice("relation", given.law, LAWS[name])
        return given
    law: float | DepthFunction
    if isinstance(given, DepthFunction):
        if type(given) is DepthTable and given.depth[0] < 0 and not is_moved:
            raise InputError(
                "a table's depths are metres below the ground; for negative ones give "
                "origin='sea level'"
            )
        law = given
    elif _is_map(given):
        law = Gradient(cast(MapLike, given), 0.0)
    elif callable(given):
        law = sample_both_ways(given) if is_moved else sample(given)
    else:
        law = number("the value", given)
    _check_units(name, law)
    return law


def _is_map(given: object) -> bool:
    """A function of depth takes one argument, and a map takes x and y."""
    if isinstance(given, Surface | Picks | Tops) or hasattr(given, "dims"):
        return getattr(given, "ndim", 2) > 0
    try:
        parameters = inspect.signature(given).parameters.values()  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return False
    return sum(p.default is p.empty and p.kind <= p.POSITIONAL_OR_KEYWORD for p in parameters) == 2


def _check_units(name: str, law: float | DepthFunction) -> None:
    # A fitted template has a scatter, and its shift may well be small.
    is_given = isinstance(law, Template) and law.scatter is None
    if is_given and 0 < (shift := np.abs(known_values(law.shift)).max(initial=0)) < 8:  # type: ignore[union-attr]
        raise InputError(f"a template's shift of {shift:g} looks like km/s; give m/s")
    if isinstance(law, float):
        samples = [np.array([law])]
    elif law._is_local:
        samples = [known_values(getattr(law, key)) for key in law._LEVELS]
    else:
        samples = [law(np.r_[0, np.geomspace(1, 5e3, 20)])]
    for values in samples:
        greatest = np.abs(np.nan_to_num(values)).max(initial=0)
        if 0 < greatest < 20:
            wrong, right = ("g/cm3", "kg/m3") if name == "rho" else ("km/s", "m/s")
            raise InputError(f"{greatest:.4g} looks like {wrong}; give {right}")
        if greatest > 1e5 and name == "vp" and np.nanmedian(values) > 2e4:
            raise InputError(f"it reaches {greatest:.4g} m/s by 5 km; depth is in metres, not km")


def _table(volume: Volume, values: Array) -> Sampled:
    """Of a 1-D model, without any sea at its top."""
    depth, values = -volume.z[::-1] + 0.0, values[::-1].astype(float)
    first, last = np.flatnonzero(~np.isnan(values))[[0, -1]]
    depth, values = depth[first : last + 1], values[first : last + 1]
    if volume.fill == "extend":
        return Sampled(depth[~np.isnan(values)], values[~np.isnan(values)])
    return Sampled(np.r_[depth, depth[-1] + 1e-3], np.r_[values, np.nan])
