"""Putting faults into a model: their shapes, their ends, and the horizons that each reaches."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import shapely
from pyproj import CRS

from basincvm.core.arrays import Array
from basincvm.core.errors import InputError, about, check_choice
from basincvm.core.line import Line
from basincvm.core.mesh import Mesh
from basincvm.surfaces.faults.fault import Fault
from basincvm.surfaces.faults.network import Network
from basincvm.surfaces.faults.offsets import Offsets
from basincvm.surfaces.faults.sheet import Sheet, from_mesh, from_trace
from basincvm.surfaces.meshed import mesh_in

Height = Callable[[Array, Array], Array]


class Placed:
    """`data` are the (x, y) of all picks, which show whether a fault ends inside the model."""

    def __init__(self, faults: Sequence[Fault], crs: CRS, ground: Height, data: Array) -> None:
        self.faults, self.notes = faults, list[str]()
        sheets = []
        for fault in faults:
            with about(f"fault {fault.name!r}"):
                sheets.append(_sheet(fault, crs, ground))
        self.network = Network(tuple(sheets))
        self.abutting = np.zeros((len(faults), 2), bool)
        self.network = replace(self.network, stops=tuple(self._stops()))
        self.inside = None
        if len(data):
            hull = shapely.convex_hull(shapely.multipoints(_outermost(data)))
            self.inside = hull.buffer(-0.015 * np.hypot(*np.ptp(data, axis=0)))

    def offsets(self, unit: str, which: Sequence[int], height: Height) -> Offsets | None:
        """For those of the faults that reach the horizon, which lies roughly at `height`."""
        cuts = {f: cut for f in which if (cut := self._cut(f, height)) is not None}
        if not cuts:
            return None
        steps = np.ones(len(self.faults))
        for fault, other, side in self.network.stops:  # so that two jumps add and do not cancel
            steps[fault] = steps[other] * (1 if side else -1)
        faults, rows = np.array(list(cuts)), np.array(list(cuts.values()))
        stated = np.array([self.faults[f]._rise(unit) for f in cuts], float)
        unknown, lowest = np.full(len(faults), np.nan), float(rows[:, -1].min())
        return Offsets(self.network, faults, rows[:, :-1], stated, unknown, steps[faults], lowest)

    def _cut(self, index: int, height: Height) -> tuple[float, ...] | None:
        """A row of `Offsets.tapers`, and the lowest level of the cut."""
        fault, sheet = self.faults[index], self.network.sheets[index]
        is_trace = isinstance(fault.surface, Line)
        part = slice(None) if is_trace else slice(1, -1)
        s, v, z = sheet.step * np.arange(len(sheet.v)), sheet.v[:, part], sheet.z[:, part]
        over = z - height(*(a.ravel() for a in sheet.to_map(s[:, None], v))).reshape(z.shape)
        passes = (over[:, :-1] >= 0) & (over[:, 1:] < 0)
        if not (rows := np.flatnonzero(passes.any(axis=1))).size:
            return None
        k = passes[rows].argmax(axis=1)
        share = over[rows, k] / (over[rows, k] - over[rows, k + 1])
        s, v, z = s[rows], *(a[rows, k] + share * (a[rows, k + 1] - a[rows, k]) for a in (v, z))
        tips = np.full(2, fault.tips is not False)
        if fault.tips is None and self.inside is not None:
            tips = shapely.contains_xy(self.inside, *sheet.to_map(s[[0, -1]], v[[0, -1]]))
            if is_trace:
                tips &= shapely.contains_xy(self.inside, *sheet.points()[:2, [0, -1], 0])
        tips &= ~self.abutting[index]
        length = max(s[-1] - s[0], sheet.step)
        fade = fault.fade or length / 2
        if fault.fade is None and tips.sum() == 1 and self.inside is not None and len(s) > 1:
            line = shapely.linestrings(*sheet.to_map(s, v))  # not what runs on beyond the picks
            fade = max(min(line.intersection(self.inside).length, length), length / 100) / 2
        first, last = np.where(tips, s[[0, -1]], [-np.inf, np.inf])
        return first, last, fade, v.max(), length if tips.all() else np.inf, z.min()

    def _stops(self) -> list[tuple[int, int, bool]]:
        names, stops = [fault.name for fault in self.faults], []
        for index, (fault, sheet) in enumerate(zip(self.faults, self.network.sheets, strict=True)):
            points = sheet.points()[..., :1] if isinstance(fault.surface, Line) else sheet.points()
            stations = np.linspace(0, len(sheet.v) - 1, 41)
            along = np.apply_along_axis(
                lambda a, at=stations: np.interp(at, np.arange(len(a)), a), 1, points
            )
            sides = self.network.sides(*along.reshape(3, -1)).reshape(len(names), 41, -1)
            x, y, z = along[:, [0, -1], along.shape[2] // 2]
            touches = self.network.touching(x, y, z, min(0.02 * sheet.length, 300.0))
            for name in fault.against:
                with about(f"fault {fault.name!r}"):
                    check_choice("fault in against", name, [n for n in names if n != fault.name])
            for other, wall in enumerate(self.network.sheets):
                side = bool(sides[other].mean() > 0.5)
                s, v = wall.to_frame(x, y)
                level = (z <= wall.z[:, 1].max()) & (z >= wall.z[:, -2].min())
                within = np.abs(s / wall.length - 0.5) < 0.47
                ends = (
                    touches[other] & within & (level | isinstance(self.faults[other].surface, Line))
                )
                if names[other] in fault.against:
                    strayed = (sides[other, [0, -1]] != side).any(axis=1) | touches[other]
                    gaps = np.abs(v - np.interp(s / wall.step, range(len(wall.v)), wall.v[:, 1]))
                    ends = strayed if strayed.any() else gaps == gaps.min()
                elif other == index or ends.sum() != 1 or (sides[other] == side).mean() < 0.9:
                    continue
                else:
                    self.notes.append(f"fault {fault.name!r} ends against {names[other]!r}")
                stops.append((index, other, side))
                self.abutting[index] |= ends
        return stops


def _sheet(fault: Fault, crs: CRS, ground: Height) -> Sheet:
    if isinstance(fault.surface, Mesh):
        mesh = mesh_in(fault.surface, crs)
        sheet, steep = from_mesh(fault.name, mesh, fault._azimuth)
        if steep and fault.throw is not None and fault.dip_direction is None:
            raise InputError(
                "it is vertical, so give dip_direction for the side that its throw moves"
            )
        vertices = mesh.vertices[np.unique(mesh.triangles)]
        slack = 0.02 * float(np.linalg.norm(np.ptp(vertices, axis=0)))
        x, y, z = vertices.T
        if (astray := 1 - Network((sheet,)).touching(x, y, z, slack).mean()) > 0.1:
            raise InputError(
                f"its mesh is not one sheet: {astray:.0%} of the vertices lie over {slack:.0f} m "
                "off it. Split a closed, branching or sharply bent mesh into several faults."
            )
        return sheet
    trace = fault.surface.to_crs(crs)
    if np.isnan(trace.z).any():
        along = np.r_[0, np.cumsum(np.hypot(np.diff(trace.x), np.diff(trace.y)))]
        at = np.union1d(along, np.linspace(0, along[-1], 513))
        x, y = np.interp(at, along, trace.x), np.interp(at, along, trace.y)
        trace = Line(x, y, _without_gaps(at, ground(x, y)))
    assert fault.dip is not None
    return from_trace(fault.name, trace, fault.dip, fault._azimuth, fault.detachment)


def _without_gaps(along: Array, ground: Array) -> Array:
    if np.isnan(ground).all():
        raise InputError("the topography has no value along its trace")
    known = ~np.isnan(ground)
    return np.interp(along, along[known], ground[known])


def _outermost(points: Array) -> Array:
    angles = np.linspace(0, 2 * np.pi, 64, endpoint=False)
    return points[[np.argmax(points @ [np.cos(a), np.sin(a)]) for a in angles]]
