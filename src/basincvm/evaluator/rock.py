"""What fills the layers of a model, and the stages that give it to each cell."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from itertools import groupby
from typing import TypeVar, cast

from pyproj import CRS

from basincvm.core.arrays import number
from basincvm.core.errors import InputError, about
from basincvm.core.unions import SurfaceLike
from basincvm.core.volume import Volume
from basincvm.evaluator.attenuation import Attenuation
from basincvm.evaluator.basement import Basement, Gridded, Nested, Region
from basincvm.evaluator.blend import Blend
from basincvm.evaluator.lateral import Lateral
from basincvm.evaluator.laws import Laws, limit_notes
from basincvm.evaluator.near_surface import NearSurface, check_taper, vs30_map
from basincvm.evaluator.perturbation import Perturbation
from basincvm.evaluator.stage import Stage
from basincvm.evaluator.units import Units
from basincvm.materials.attenuation import QLike, checked_q
from basincvm.materials.material import Material
from basincvm.surfaces.extent import Extent

T = TypeVar("T")

_STAND_IN = Material(6000.0)  # for a basement that is no material


class Rock:
    """The materials and their options, checked and tabulated. The arguments are those of `Model`.

    `materials` ends with the basement's, and holds each lateral change as a surface.
    """

    def __init__(
        self,
        crs: CRS,
        materials: Mapping[str, Material],
        basement: Material | Volume | Region,
        *,
        blend: float,
        vs30: SurfaceLike | None,
        transition: float,
        taper: str,
        q: QLike | None,
        sea_level: float | None,
        fill: str | None,
    ) -> None:
        self.blend, self.q, self.fill = number("blend", blend), checked_q(q), fill
        self.sea_level = None if sea_level is None else number("sea_level", sea_level)
        self.transition, self.taper = transition, taper
        if vs30 is not None:
            check_taper(transition, taper)
        self.vs30 = None if vs30 is None else vs30_map(vs30, crs, fill)
        self.basement: Basement | None = None
        if isinstance(basement, Volume):
            self.basement = Gridded(len(materials), basement, crs, fill)
        elif not isinstance(basement, Material):
            self.basement = Nested(len(materials), basement, crs)
        last = basement if isinstance(basement, Material) else _STAND_IN
        self.materials = {**materials, "basement": last}
        self.laws = Laws(
            {
                name: None if rock is _STAND_IN or rock.lateral is not None else rock
                for name, rock in self.materials.items()
            }
        )
        self.variations = [*self._lateral(crs), *self._perturbations(crs)]
        qs = [
            law for material in self.materials.values() if (law := checked_q(material.q) or self.q)
        ]
        if 0 < len(qs) < len(self.materials):
            raise InputError("some materials have a q, so give the model one for the rest")
        self.attenuation = Attenuation(qs) if qs else None
        self._derived: dict[Hashable, object] = {}

    def stages(self, outline: Extent | None) -> list[Stage]:
        """In the order in which they act. One that is off is not in the list."""
        stages: list[Stage] = [Units(self.sea_level), self.laws, *self.variations]
        if self.basement is not None:
            stages.append(self.basement)
            if self.blend and outline is not None:
                stages.append(Blend(self.basement, outline, self.blend))
        if self.vs30 is not None:
            stages.append(NearSurface(self.vs30, float(self.transition), self.taper, stages[:]))
        if self.attenuation is not None:
            stages.append(self.attenuation)
        return stages

    def once(self, key: Hashable, find: Callable[[], T]) -> T:
        """A table that follows from the materials, made when it is first needed."""
        if key not in self._derived:
            self._derived[key] = find()
        return cast(T, self._derived[key])

    def notes(self) -> list[str]:
        limits = (note for item in self.materials.items() for note in limit_notes(*item))
        return [*limits, *(self.basement.notes if self.basement else ())]

    def _lateral(self, crs: CRS) -> list[Stage]:
        stages: list[Stage] = []
        for code, (name, material) in enumerate(self.materials.items()):
            if material.lateral is not None:
                with about(f"{name}: lateral"):
                    stages.append(stage := Lateral(code, name, material, crs))
                self.materials[name] = replace(material, lateral=stage.map.surface)
        return stages

    def _perturbations(self, crs: CRS) -> list[Stage]:
        """Neighbouring units that share a volume share a stage."""
        volumes, stages = [rock.perturbation for rock in self.materials.values()], list[Stage]()
        for _, group in groupby(range(len(volumes)), key=lambda code: id(volumes[code])):
            codes = list(group)
            if (volume := volumes[codes[0]]) is not None:
                stages.append(Perturbation(range(codes[0], codes[-1] + 1), volume, crs))
        return stages
