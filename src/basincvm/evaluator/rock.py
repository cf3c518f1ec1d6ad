"""What fills the layers of a model, and the stages that give it to each cell."""

import copy
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from itertools import groupby, zip_longest
from typing import TypeVar, cast

import numpy as np
from pyproj import CRS

from basincvm.core.arrays import number
from basincvm.core.blocks import BlockVolume
from basincvm.core.errors import InputError, about, warn
from basincvm.core.line import Line
from basincvm.core.unions import SurfaceLike
from basincvm.core.volume import UNREAD_Q, Volume
from basincvm.evaluator.attenuation import Attenuation
from basincvm.evaluator.basement import Basement, Gridded, Nested, Region
from basincvm.evaluator.blend import Blend
from basincvm.evaluator.blocks import Stacked
from basincvm.evaluator.damage import Damage, Damaged
from basincvm.evaluator.heterogeneous import Heterogeneous, Host, Medium
from basincvm.evaluator.lateral import Lateral, ready_lateral
from basincvm.evaluator.laws import Laws, limit_notes
from basincvm.evaluator.local import LocalLaw
from basincvm.evaluator.near_surface import NearSurface, check_taper, vs30_map
from basincvm.evaluator.own_q import LocalQ, VolumeQ
from basincvm.evaluator.perturbation import Perturbation
from basincvm.evaluator.stage import Stage
from basincvm.evaluator.units import Units
from basincvm.materials.attenuation import Q, QLike, QTables, checked_q, material_q
from basincvm.materials.heterogeneity import Heterogeneity, check_heterogeneity
from basincvm.materials.maps import MapLike, ready_map
from basincvm.materials.material import Material
from basincvm.materials.zoned import Zoned, materials_of, parts_of, with_each
from basincvm.surfaces.extent import Extent
from basincvm.surfaces.faults.damage import Facets
from basincvm.surfaces.faults.fault import Fault
from basincvm.surfaces.faults.network import Network

T = TypeVar("T")

_STAND_IN = Material(6000.0)  # for a basement that is no material


class Rock:
    """The materials and their options, checked and tabulated. The arguments are those of `Model`.

    `materials` ends with the basement's, and holds each of their maps as a surface.
    """

    def __init__(
        self,
        crs: CRS,
        materials: Mapping[str, Material | Zoned],
        basement: Material | Zoned | Volume | Region,
        faults: Sequence[Fault],
        *,
        blend: float,
        vs30: SurfaceLike | None,
        transition: float,
        taper: str,
        q: QLike | None,
        sea_level: float | None,
        fill: str | None,
        heterogeneity: Heterogeneity | None = None,
    ) -> None:
        check_heterogeneity(heterogeneity)
        self.heterogeneity = heterogeneity or None
        self.blend, self.q, self.fill = number("blend", blend), checked_q(q), fill
        self.sea_level = None if sea_level is None else number("sea_level", sea_level)
        self.transition, self.taper, self.faults = transition, taper, faults
        if vs30 is not None:
            check_taper(transition, taper)
        self.vs30 = None if vs30 is None else vs30_map(vs30, crs, fill)
        self.basement: Basement | None = None
        last: Material | Zoned = _STAND_IN
        if isinstance(basement, Material | Zoned):
            _check_bottomless(last := basement)
        elif isinstance(basement, BlockVolume):
            self.basement = Stacked(len(materials), basement, crs, fill)
        elif isinstance(basement, Volume):
            self.basement = Gridded(len(materials), basement, crs, fill)
        else:
            self.basement = Nested(len(materials), basement, crs)
        self.crs = crs
        self._hold(_ready({**materials, "basement": last}, crs))
        self.perturbations = self._perturbations(crs)
        read = self.materials | ({"basement": basement} if isinstance(basement, Volume) else {})
        for name, own in read.items() if self.attenuation else ():
            if any(note.endswith(UNREAD_Q) for note in own.notes):
                warn(f"{name}: {UNREAD_Q}")

    def _hold(self, materials: dict[str, Material | Zoned]) -> None:
        """And all that follows from their laws."""
        self.materials = materials
        # Those whose depth is that below the ground, and that depend on no map
        self.tabulated = {
            name: own
            for name, own in materials.items()
            if isinstance(own, Material) and not own._is_local
        }
        self.breaks = np.concatenate([[], *(own._breaks() for own in self.tabulated.values())])
        self.jumps = np.concatenate([[], *(own._jumps for own in self.tabulated.values())])
        self.laws, self.lateral, self.local = self._laws(self.crs)
        self.media = self._media()
        self.attenuation, self.local_q = self._attenuation()
        self._derived: dict[Hashable, object] = {}

    def with_laws(
        self,
        materials: dict[str, Material | Zoned],
        heterogeneity: Heterogeneity | None,
        region: Region | None,
    ) -> "Rock":
        """A copy for a member of an ensemble. It shares any volumes and the Vs30."""
        member = copy.copy(self)
        member.heterogeneity = heterogeneity
        if region is not None:
            member.basement = Nested(len(materials) - 1, region, self.crs)
        member._hold(materials)
        return member

    def with_materials(self, changed: Mapping[str, Material | Zoned]) -> "Rock":
        """A copy in which some units have other materials."""
        new = copy.copy(self)
        new._hold(self.materials | _ready(changed, self.crs))
        new.perturbations = new._perturbations(self.crs)
        return new

    def stages(self, outline: Extent | None, network: Network) -> list[Stage]:
        """In the order in which they act. One that is off is not in the list."""
        stages, blend = [*self.law_stages(), *self.perturbations], None
        if self.basement is not None:
            stages.append(self.basement)
            if self.blend and outline is not None:
                stages.append(blend := Blend(self.basement, outline, self.blend))
        stages += self.damage_stages(network)
        if self.vs30 is not None:
            stages.append(NearSurface(self.vs30, float(self.transition), self.taper, stages[:]))
        # Units that fade into a model with its own field take on that field, in place of theirs.
        shares = blend.shares if blend and blend.basement.heterogeneities else None
        stages += [Heterogeneous(own, self.vs30 is not None, shares) for own in self.media]
        if self.attenuation is not None:
            stages += [self.attenuation, *self.local_q]
        if self.basement is not None and self.basement.q is not None:
            stages.append(VolumeQ(self.basement, blend))
        return stages

    def law_stages(self) -> list[Stage]:
        return [Units(self.sea_level), self.laws, *self.lateral, *self.local]

    def damage_stages(self, network: Network) -> list[Stage]:
        damaged, units = [], list(self.materials)
        for index, fault in enumerate(self.faults):
            if fault.damage is not None:
                make = partial(Facets, network.sheets[index], isinstance(fault._shape, Line))
                first = 0 if fault.below is None else units.index(fault.below) + 1
                damaged.append(
                    Damaged(index, fault.damage, self.once((Facets, index), make), first)
                )
        return [Damage(damaged, network)] if damaged else []

    @property
    def felt_faults(self) -> set[str]:
        """The names of those that have a damage zone, or part two materials, or end such a one."""
        walls = {zoned.by for law in self.local for zoned, _ in law.choices}
        felt = [fault for fault in self.faults if fault.damage or fault.name in walls]
        return {name for fault in felt for name in (fault.name, *fault.against)}

    def once(self, key: Hashable, find: Callable[[], T]) -> T:
        """A table that follows from the materials, made when it is first needed."""
        if key not in self._derived:
            self._derived[key] = find()
        return cast(T, self._derived[key])

    def notes(self) -> list[str]:
        limits = (note for item in self.tabulated.items() for note in limit_notes(*item))
        return [*limits, *self.field_notes(), *(self.basement.notes if self.basement else ())]

    def field_notes(self) -> list[str]:
        return [f"{own.label}: {own.given._in_words()}" for own in self.media]

    def _laws(self, crs: CRS) -> tuple[Laws, list[Lateral], list[LocalLaw]]:
        """Each unit is filled by one of the three."""
        plain: dict[str, Material | None] = dict.fromkeys(self.materials)
        lateral, local, faults = [], [], [fault.name for fault in self.faults]
        for code, (name, given) in enumerate(self.materials.items()):
            with about(name):
                if (material := self.tabulated.get(name)) is None:
                    local += [
                        LocalLaw(code, name, p, faults, crs, self.fill) for p in parts_of(given)
                    ]
                elif material.lateral is not None:
                    lateral.append(Lateral(code, name, material, crs))
                elif material is not _STAND_IN:
                    plain[name] = material
        return Laws(plain), lateral, local

    def _perturbations(self, crs: CRS) -> list[Stage]:
        """Neighbouring units that share a volume share a stage."""
        volumes = [materials_of(own)[0].perturbation for own in self.materials.values()]
        stages = list[Stage]()
        for _, group in groupby(range(len(volumes)), key=lambda code: id(volumes[code])):
            codes = list(group)
            if (volume := volumes[codes[0]]) is not None:
                stages.append(Perturbation(range(codes[0], codes[-1] + 1), volume, crs))
        return stages

    def _media(self) -> list[Medium]:
        """Materials that have the same heterogeneity share a stage."""
        hosts: dict[Heterogeneity, list[Host]] = {}
        for code, (name, given) in enumerate(self.materials.items()):
            if given is _STAND_IN and self.basement and self.basement.heterogeneities:
                continue
            zones = [law for law in self.local if law.code == code and law.choices]
            for part, zone in zip_longest(parts_of(given), zones):
                own = part.material.heterogeneity
                if own := self.heterogeneity if own is None else own:
                    host = Host(code, part.label(name), part.material.limits, zone)
                    hosts.setdefault(own, []).append(host)
        return [Medium(*item) for item in hosts.items()]

    def _attenuation(self) -> tuple[Attenuation | None, list[LocalQ]]:
        """The relation of each unit that has only one, and a stage for each part of the others."""
        by_unit = [
            [material_q(own.q) or self.q for own in materials_of(given)]
            for given in self.materials.values()
        ]
        has_volume_q = self.basement is not None and self.basement.q is not None
        every = [q for own in by_unit[: len(by_unit) - has_volume_q] for q in own]
        if not (has_volume_q or any(every)):
            return None, []
        if not all(every):
            raise InputError("some materials have a q, so give the model one for the rest")
        shared: list[Q | None] = [
            None if isinstance(first, QTables) or any(q != first for q in rest) else first
            for first, *rest in by_unit
        ]
        shared[-1] = None if has_volume_q else shared[-1]
        local = [
            LocalQ(law, q)
            for law in self.local
            if shared[law.code] is None and (q := material_q(law.material.q) or self.q)
        ]
        return Attenuation(shared), local


def _ready(given: Mapping[str, Material | Zoned], crs: CRS) -> dict[str, Material | Zoned]:
    def ready(name: str, own: MapLike) -> MapLike:
        return ready_lateral(own, crs) if name == "lateral" else ready_map(own, crs)

    found = {}
    for name, material in given.items():
        with about(name):
            found[name] = with_each(material, lambda own: own._with_maps(ready))
    return found


def _check_bottomless(basement: Material | Zoned) -> None:
    if any(own._needs_base for own in materials_of(basement)):
        raise InputError(
            "the basement has no base, so it cannot take Between, two ages, or the layered "
            "residuals of a unit; give that material to a Unit"
        )
