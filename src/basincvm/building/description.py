"""The layers of a model as the user gave them, checked and brought to one form each.

Nothing here is fitted. A changed model is built again from a changed description.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np
from pyproj import CRS

from basincvm.building.unit import Unit
from basincvm.core.errors import InputError, about, check_choice, check_type
from basincvm.core.line import Line
from basincvm.core.mesh import Mesh
from basincvm.core.picks import Picks, Tops
from basincvm.core.surface import Surface
from basincvm.core.times import TimePicks
from basincvm.core.unions import LinesLike, SurfaceLike
from basincvm.surfaces.adapters import Flat, is_picks, ready_surface
from basincvm.surfaces.faults.fault import Fault
from basincvm.surfaces.horizon import FILLS
from basincvm.surfaces.kriging.krige import as_sources, kriged
from basincvm.surfaces.kriging.kriged import KrigedSurface
from basincvm.surfaces.kriging.options import Options

_MOST_UNITS = 120  # codes are int8

Sources = tuple[Picks | TimePicks, ...]


@dataclass(frozen=True, eq=False)
class Layer:
    """A `Unit`. Its `ready` surface is its base or isopach; without one, its picks are kriged."""

    name: str
    is_thickness: bool
    ready: Surface | None
    base_picks: Sources
    thickness_picks: tuple[Picks, ...]
    kriging: Options
    onlap: bool
    fill: str | None
    not_reached: tuple[Picks, ...]
    outline: tuple[Line, ...] | None  # None for the model's
    absent: tuple[Line | Picks, ...]
    edge_dip: float

    @property
    def label(self) -> str:
        return f"{'thickness' if self.is_thickness else 'base'} of {self.name}"


@dataclass(frozen=True, eq=False)
class Description:
    """All that decides the geometry of a model. The fields are arguments of `Model`."""

    crs: CRS
    topography: Surface | Sources
    layers: tuple[Layer, ...]
    faults: tuple[Fault, ...]
    outline: tuple[Line, ...]
    fill: str | None
    sea_level: float | None
    joint: bool

    def with_picks(self, picks: Mapping[int, tuple[Picks, ...]]) -> "Description":
        """With more picks of the bases of the layers that have these codes."""
        layers = list(self.layers)
        for code, more in picks.items():
            with about(layers[code].label):
                layers[code] = _with_picks(layers[code], more)
        return replace(self, layers=tuple(layers))


def describe(
    crs: CRS,
    topography: SurfaceLike,
    units: Sequence[Unit],
    faults: Sequence[Fault | Mesh],
    outline: LinesLike | None,
    fill: str | None,
    sea_level: float | None,
    joint: bool,
) -> Description:
    if fill is not None:
        check_choice("fill", fill, FILLS)
    check_type("joint", joint, bool | np.bool_, "True or False")
    with about("topography"):
        ground = surface_or_sources(topography, crs)
    layers, named = tuple(layer_of(unit, crs) for unit in units), as_faults(faults, units)
    return Description(crs, ground, layers, named, _outline(outline), fill, sea_level, bool(joint))


def checked_units(units: Unit | Iterable[Unit]) -> tuple[Unit, ...]:
    check_type("units", units, Unit | Iterable, "a list of Unit objects, after the topography")
    units = (units,) if isinstance(units, Unit) else tuple(units)
    if len(units) > _MOST_UNITS or not all(isinstance(unit, Unit) for unit in units):
        raise InputError(f"units must be a list of at most {_MOST_UNITS} Unit objects")
    names = ["topography", "basement", *(unit.name for unit in units)]
    repeated = [name for name in np.unique(names).tolist() if names.count(name) > 1]
    if repeated:
        raise InputError(f"the name {repeated[0]!r} is taken; each unit needs its own")
    return units


def as_faults(
    given: Fault | Mesh | Iterable[Fault | Mesh] | None, units: Sequence[Unit]
) -> tuple[Fault, ...]:
    """A bare mesh is a fault under its own name."""
    items = [given] if isinstance(given, Fault | Mesh) else list(given or ())
    if not all(isinstance(item, Fault | Mesh) for item in items):
        raise InputError("faults must be a list of Fault or Mesh objects")
    labels = [item.name for item in items]
    faults = tuple(
        item
        if isinstance(item, Fault)
        else Fault(name if name and labels.count(name) == 1 else f"{name or 'fault'} {i}", item)
        for i, (item, name) in enumerate(zip(items, labels, strict=True), 1)
    )
    for fault in faults:
        with about(f"fault {fault.name!r}"):
            if sum(other.name == fault.name for other in faults) > 1:
                raise InputError("the name is taken; each fault needs its own")
            named = [*fault.throw] if isinstance(fault.throw, Mapping) else []
            for name in named + [fault.below] * (fault.below is not None):
                check_choice("unit", name, [unit.name for unit in units])
    return faults


def layer_of(unit: Unit, crs: CRS) -> Layer:
    is_thickness, ready = unit.thickness is not None, None
    bases, isopach = Sources(), tuple[Picks, ...]()
    given = unit.thickness if is_thickness else unit.base
    with about(f"{'thickness' if is_thickness else 'base'} of {unit.name}"):
        if is_thickness and unit.base is not None:
            with about("with both a base and a thickness, both must be picks"):
                isopach, bases = as_sources(unit.thickness), _sources(unit.base)
        elif not (is_picks(given) or unit.kriging):
            ready = ready_surface(given, crs)
        elif is_thickness:
            isopach = as_sources(given)
        else:
            bases = _sources(given)
        if is_thickness and isinstance(ready, Flat) and ready.level < 0:
            raise InputError(f"a thickness cannot be negative, as {ready.level:g} is")
        if ready is not None and unit.not_reached is not None:
            raise InputError("not_reached needs picks; a raster or mesh has .to_picks(sigma)")
        with about("not_reached"):
            bottoms = () if unit.not_reached is None else as_sources(unit.not_reached, True)
        absent = tuple(item for item in _items(unit.absent) if isinstance(item, Line | Picks))
        if len(absent) < len(_items(unit.absent)):
            raise InputError("absent takes Picks of wells, and Lines around outcrops of older rock")
        return Layer(
            unit.name,
            is_thickness,
            ready,
            bases,
            isopach,
            Options(**unit.kriging or {}),
            unit.onlap,
            unit.fill,
            bottoms,
            None if unit.outline is None else _outline(unit.outline),
            absent,
            unit.edge_dip,
        )


def surface_or_sources(given: SurfaceLike, crs: CRS) -> Surface | Sources:
    return _sources(given) if is_picks(given) else ready_surface(given, crs)


def not_kriged() -> InputError:
    return InputError(
        "it was not kriged, so it cannot take picks; a raster or mesh can be, as its "
        ".to_picks(sigma)"
    )


def _with_picks(layer: Layer, more: tuple[Picks, ...]) -> Layer:
    if (old := layer.ready) is None:
        return replace(layer, base_picks=(*layer.base_picks, *more))
    if not isinstance(old, KrigedSurface):
        raise not_kriged()
    if layer.is_thickness:
        layer = replace(layer, ready=None, kriging=old._options)
        return replace(layer, thickness_picks=old.picks, base_picks=more)
    # It was kriged apart from the model, and so it is again.
    new = kriged([*old.picks, *more], old._options, old._constraints, upper=old._drift.upper)
    return replace(layer, ready=new)


def _sources(given: object) -> Sources:
    """Picks in depth or in time, without the empty sources."""
    sources: list[Picks | TimePicks] = []
    for item in given if isinstance(given, list | tuple) else [given]:
        (item,) = item.values() if isinstance(item, Tops) and len(item) == 1 else [item]
        sources += [item] if isinstance(item, TimePicks) else as_sources(item, True)
    return tuple(source for source in sources if len(source)) or as_sources([])


def _outline(given: LinesLike | None) -> tuple[Line, ...]:
    items = _items(given)
    if len(lines := tuple(item for item in items if isinstance(item, Line))) < len(items):
        raise InputError("an outline is a Line or a list of (x, y), or several of those")
    return lines


def _items(given: object) -> list[object]:
    """Flattened, with each list of (x, y) as a Line."""
    if isinstance(given, Tops) and len(given) == 1:
        return list(given.values())
    if _is_ring(given):
        return [Line(*np.array(given).T)]
    if isinstance(given, list | tuple):
        return [item for each in given for item in _items(each)]
    return [] if given is None else [given]


def _is_ring(given: object) -> bool:
    """Whether it is a list of (x, y)."""
    rows = given.tolist() if isinstance(given, np.ndarray) else given
    return (
        isinstance(rows, list | tuple)
        and len(rows) > 2
        and all(isinstance(row, list | tuple) and len(row) == 2 for row in rows)
        and all(isinstance(value, Real) for row in rows for value in row)
    )
