"""All that a model holds, apart from its public face: what is saved, checksummed and compared."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from basincvm.building.description import Description
from basincvm.building.unit import Unit
from basincvm.core.grid import Grid
from basincvm.core.volume import Volume
from basincvm.evaluator.basin import Basin
from basincvm.materials.material import Material
from basincvm.materials.zoned import Zoned
from basincvm.surfaces.faults.fault import Fault


@dataclass(frozen=True, eq=False)
class Parts:
    """The `basin` was built from the `description`, which a model saved in format 1 lacks."""

    basin: Basin
    units: Sequence[Unit]
    faults: Sequence[Fault]
    basement: "Material | Zoned | Volume | Parts"
    grid: Grid | None
    description: Description | None
    recipe_notes: tuple[str, ...]


def built_units(units: Sequence[Unit], basin: Basin) -> list[Unit]:
    """Each with the surface that was built for it, in place of its picks."""
    return [
        replace(
            unit,
            base=None if horizon.is_thickness else horizon.surface,
            thickness=horizon.surface if horizon.is_thickness else None,
            material=basin.rock.materials[unit.name],
            kriging=None,
            not_reached=None,
        )
        for unit, horizon in zip(units, basin.geometry.bases, strict=True)
    ]
