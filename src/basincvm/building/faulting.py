"""Which faults offset which horizons of a model."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from basincvm.building.description import Layer
from basincvm.core.arrays import Array
from basincvm.core.compute import serial_blas
from basincvm.core.errors import InputError, listing, warn
from basincvm.core.picks import Picks
from basincvm.core.surface import Surface
from basincvm.surfaces.adapters import Flat, Formula
from basincvm.surfaces.faults.fault import Fault
from basincvm.surfaces.faults.faulted import Faultable, Stepped
from basincvm.surfaces.faults.network import Network
from basincvm.surfaces.faults.offsets import Offsets
from basincvm.surfaces.faults.placing import Placed
from basincvm.surfaces.faults.throws import fit_decays
from basincvm.surfaces.horizon import Horizon, describe
from basincvm.surfaces.meshed import MeshSurface
from basincvm.surfaces.samples import Samples, gather, joined


class Faulting:
    """The faults of a model in place, and the offsets that they give to each of its horizons."""

    def __init__(
        self, faults: Sequence[Fault], units: Sequence[Layer], ground: Horizon, picks: list[Picks]
    ) -> None:
        self.faults, self.order, self.ground = faults, [unit.name for unit in units], ground
        data = (
            np.c_[joined(picks, "x"), joined(picks, "y")] if picks and faults else np.empty((0, 2))
        )
        self.placed = Placed(faults, ground.crs, ground.anywhere, data)
        self.notes = self.placed.notes
        self.boxes = [(p.x.min(), p.x.max(), p.y.min(), p.y.max()) for p in picks]
        if picks:
            self._check_near([])
            self._fit_decays(units)

    def for_picks(self, unit: Layer, sources: list[Picks]) -> Offsets | None:
        from scipy.spatial import KDTree

        if not (which := self._cutting(unit)):
            return None
        tree, z = KDTree(np.c_[joined(sources, "x"), joined(sources, "y")]), joined(sources, "z")
        return self.placed.offsets(unit.name, which, lambda x, y: z[tree.query(np.c_[x, y])[1]])

    def for_surface(self, unit: Layer, surface: Surface) -> Surface:
        """A raster or a mesh is taken to show its offsets already."""
        plain = isinstance(surface, Flat | Formula)
        which = [
            f
            for f in self._cutting(unit)
            if self.faults[f]._rise(unit.name) is not None
            and (plain or isinstance(self.faults[f].throw, Mapping))
        ]
        if isinstance(surface, Faultable) and surface._offsets is not None:
            return surface
        offsets = self.placed.offsets(
            unit.name, which, Horizon("", surface, self.ground.crs).anywhere
        )
        if offsets is None:
            return surface
        return Stepped(surface, replace(offsets, rises=offsets.stated), self.ground.crs)

    def cuts(self, label: str, surface: Surface) -> bool:
        """Whether the surface has a sheet for each block of this model's faults."""
        if not isinstance(surface, Faultable) or surface._offsets is None:
            return False
        theirs, ours = surface._offsets.network, self.placed.network
        if theirs is ours or (surface.crs == self.ground.crs and theirs.matches(ours)):
            return True
        self.notes.append(warn(f"{label} was made with other faults; only its top sheet is used"))
        return False

    def finish(self, bases: Sequence[Horizon], felt: Collection[str]) -> tuple[Network, list[str]]:
        """The network, as deep as it can matter, and notes of faults that offset nothing."""
        self._check_near(bases)
        offsets = [offset for _, offset in _faulted(bases)]
        used = {f for offset in offsets for f in offset.faults}
        idle = [fault for f, fault in enumerate(self.faults) if f not in used]
        idle = [fault for fault in idle if fault.name not in felt or fault.throw is not None]
        ready = any(not base.is_faulted and base.bounds() for base in bases)
        if unasked := [repr(f.name) for f in idle if not ready or f.throw is not None]:
            cause = "reaches no horizon that it may cut, or those have no picks and it has no throw"
            self.notes.append(warn(f"fault {listing(unasked)} offsets nothing: it {cause}"))
        elif idle:
            names = listing(repr(fault.name) for fault in idle)
            self.notes.append(
                f"fault {names} offsets no horizon; a mesh or raster is used as it is"
            )
        if felt or any(isinstance(base.surface, MeshSurface) for base in bases):
            return self.placed.network, self.notes  # any fault may part a mesh's sheets
        return self._trimmed(bases, offsets) if offsets else Network(), self.notes

    @serial_blas()
    def _fit_decays(self, units: Sequence[Layer]) -> None:
        horizons = []
        for unit in units if self.faults else ():
            sources = [p.to_crs(self.ground.crs) for p in unit.base_picks if isinstance(p, Picks)]
            offsets = self.for_picks(unit, sources) if sources and not unit.is_thickness else None
            if offsets is not None and np.isfinite(offsets.tapers[:, :2]).any():
                each = (gather([picks], (), self.ground.crs) for picks in sources)
                horizons.append(offsets.throws(reduce(Samples.joined, each))[0])
        self.placed.decays = fit_decays(horizons)

    def _trimmed(self, bases: Sequence[Horizon], offsets: list[Offsets]) -> Network:
        """Each crossing of a column costs time, so leave out the parts that offset nothing."""
        network, spans = self.placed.network, []
        for fault in range(len(self.faults)):
            tips = np.vstack(
                [offset.tapers[offset.faults == fault, :2] for offset in offsets]
            ).clip(-1e9, 1e9)
            is_wall = any(other == fault for _, other, _ in network.stops)
            spans.append(
                (-1e9, 1e9) if is_wall else (tips.min(initial=1e9), tips.max(initial=-1e9))
            )
        network = replace(network, spans=tuple(spans))
        first = next(i for i, base in enumerate(bases) if base.is_faulted)
        if any(base.is_thickness for base in bases[first:]):
            return network
        walls = np.hstack(
            [wall for base, offset in _faulted(bases) for wall in offset.walls(base._in_blocks)]
        )
        # A wall meets the fault some way from the middle of the cut, and may be lower there.
        return network.above(np.nanmin(walls - np.ptp(walls, axis=0) / 2) - 1000)

    def _cutting(self, unit: Layer) -> list[int]:
        rank = self.order.index
        return [
            f
            for f, fault in enumerate(self.faults)
            if not fault.below or rank(fault.below) < rank(unit.name)
        ]

    def _check_near(self, bases: Sequence[Horizon]) -> None:
        boxes = np.array(self.boxes + [box for base in bases if (box := base.bounds())])
        if not len(boxes):
            return
        box = boxes[:, 0].min(), boxes[:, 1].max(), boxes[:, 2].min(), boxes[:, 3].max()
        for sheet in self.placed.network.sheets:
            x, y, _ = sheet.points()
            if _gap(x, y, box) > np.hypot(box[1] - box[0], box[3] - box[2]) / 2:
                raise InputError(
                    f"fault {sheet.name!r} ({describe((x.min(), x.max(), y.min(), y.max()))}) "
                    f"misses the model ({describe(box)}). Is its crs wrong, or x swapped with y?"
                )


def _faulted(bases: Sequence[Horizon]) -> list[tuple[Faultable, Offsets]]:
    surfaces = (base.surface for base in bases if base.is_faulted)
    return [
        (s, s._offsets) for s in surfaces if isinstance(s, Faultable) and s._offsets is not None
    ]


def _gap(x: Array, y: Array, box: Sequence[float]) -> float:
    """Between the box around these points and another."""
    return np.hypot(
        max(x.min() - box[1], box[0] - x.max(), 0), max(y.min() - box[3], box[2] - y.max(), 0)
    )
