"""A unit whose material differs from zone to zone, or across a fault."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from basincvm.core.errors import InputError, about, listing, unknown
from basincvm.core.files import InputFile
from basincvm.core.volume import Volume
from basincvm.core.zones import Label, Zones, matching
from basincvm.materials.material import Material
from basincvm.surfaces.faults.fault import Fault

WALLS = ("footwall", "hanging wall")


@dataclass(frozen=True, eq=False)
class Zoned:
    """A material for each zone of a map, or for each wall of a fault.

    Parameters
    ----------
    by
        `Zones`; or one of the model's faults, or its name.
    materials
        By each value of the zones, with their default; or by "hanging wall" and "footwall". Any
        may itself be `Zoned`, which is how several faults make blocks.

    Examples
    --------
    >>> Zoned("range front", {"hanging wall": Material(5200), "footwall": Material(3800)})
    <Zoned by fault 'range front': hanging wall, footwall>
    """

    by: Zones | Fault | str
    materials: Mapping[Label, "Material | Zoned"]

    def __post_init__(self) -> None:
        by = self.by.name if isinstance(self.by, Fault) else self.by
        if not isinstance(by, Zones | str) or not isinstance(self.materials, Mapping):
            raise InputError("give Zones or a fault's name, and then a material by each name")
        needed, found = by._every_label if isinstance(by, Zones) else WALLS, {}
        for key, given in self.materials.items():
            if (label := matching(key, needed)) is None:
                raise InputError(unknown("zone", str(key), map(_written, needed)))
            with about(_written(label)):
                found[label] = as_material(given)
        if lacking := [repr(_written(label)) for label in needed if label not in found]:
            raise InputError(f"there is no material for {listing(lacking)}")
        object.__setattr__(self, "by", by)
        object.__setattr__(self, "materials", found)
        if len({id(own.perturbation) for own in materials_of(self)}) > 1:
            raise InputError("a perturbation acts on a whole unit; give each zone the same Volume")

    def __repr__(self) -> str:
        by = f"fault {self.by!r}" if isinstance(self.by, str) else getattr(self.by, "field", "")
        return f"<Zoned by {by}: {listing(map(_written, self.materials))}>"

    @property
    def inputs(self) -> tuple[InputFile, ...]:
        own = self.by.inputs if isinstance(self.by, Zones) else ()
        return (*own, *(file for each in self.materials.values() for file in each.inputs))

    @property
    def notes(self) -> tuple[str, ...]:
        own = self.by.notes if isinstance(self.by, Zones) else ()
        each = self.materials.items()
        return (*own, *(f"{_written(key)}: {note}" for key, m in each for note in m.notes))


class Part(NamedTuple):
    """One material of a unit, and each choice that leads to it."""

    material: Material
    choices: tuple[tuple[Zoned, Label], ...] = ()

    def label(self, unit: str) -> str:
        names = ", ".join(_written(label) for _, label in self.choices)
        return f"{unit} ({names})" if names else unit


def parts_of(given: Material | Zoned) -> Iterator[Part]:
    if isinstance(given, Material):
        yield Part(given)
        return
    for label, inner in given.materials.items():
        for material, choices in parts_of(inner):
            yield Part(material, ((given, label), *choices))


def materials_of(given: Material | Zoned) -> list[Material]:
    return [part.material for part in parts_of(given)]


def with_each(given: Material | Zoned, change: Callable[[Material], Material]) -> Material | Zoned:
    """The same zones, with each of their materials changed."""
    if isinstance(given, Material):
        return change(given)
    changed = {}
    for label, inner in given.materials.items():
        with about(_written(label)):
            changed[label] = with_each(inner, change)
    return Zoned(given.by, changed)


def as_material(given: object) -> Material | Zoned:
    if isinstance(given, Volume) and given.x is None:
        return Material.from_volume(given)
    if not isinstance(given, Material | Zoned):
        raise InputError(f"material must be a Material, Zoned or a 1-D Volume, not {given!r}")
    return given


def _written(label: Label | None) -> str:
    return f"{label:.12g}" if isinstance(label, float) else str(label)
