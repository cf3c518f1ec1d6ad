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
from basincvm.core.picks import Picks
from basincvm.surfaces.faults.fault import Fault
from basincvm.surfaces.faults.network import Network
from basincvm.surfaces.faults.offsets import Offsets
from basincvm.surfaces.faults.points import from_points
from basincvm.surfaces.faults.sheet import Sheet, from_mesh, from_trace
from basincvm.surfaces.faults.taper import Decay, Taper
from basincvm.surfaces.meshed import mesh_in

Height = Callable[[Array, Array], Array]


class Placed:
    """`data` are the (x, y) of all picks, which show whether a fault ends inside the model."""

    def __init__(self, faults: Sequence[Fault], crs: CRS, ground: Height, data: Array) -> None:
        self.faults, self.notes = faults, list[str]()
        self.decays: dict[int, Decay] = {}  # of the faults for which picks show it
        sheets = []
        for fault in faults:
            with about(f"fault {fault.name!r}"):
                sheets.append(_sheet(fault, crs, ground, self.notes))
        self.network = Network(tuple(sheets))
        self.abutting = np.zeros((len(faults), 2), bool)
        self.network = replace(self.network, stops=tuple(self._stops()))
        self.inside = None
        if len(data):
            hull = shapely.convex_hull(shapely.multipoints(_outermost(data)))
            self.inside = hull.buffer(-0.015 * np.hypot(*np.ptp(data, axis=0)))

    def offsets(self, unit: str, which: Sequence[int], height: Height) -> Offsets | None:
        """For those of the faults that reach the horizon, which lies roughly at `height`."""
        cuts = {f: cut for f in which if (cut := self._cut(f, unit, height)) is not None}
        if not cuts:
            return None
        steps = np.ones(len(self.faults))
        for fault, other, side in self.network.stops:  # so that two jumps add and do not cancel
            steps[fault] = steps[other] * (1 if side else -1)
        faults, (tapers, lines) = (
            np.array(list(cuts)),
            map(np.array, zip(*cuts.values(), strict=True)),
        )
        stated = np.array([self.faults[f]._rise(unit) for f in cuts], float)
        unknown = np.full(len(faults), np.nan)
        return Offsets(self.network, faults, tapers, lines, stated, unknown, steps[faults])

    def _cut(self, index: int, unit: str, height: Height) -> tuple[Taper, Array] | None:
        """A row of `Offsets.tapers`, and one of `Offsets.cuts`."""
        fault, sheet = self.faults[index], self.network.sheets[index]
        is_trace = isinstance(fault._shape, Line)
        part = slice(1, -1) if isinstance(fault._shape, Mesh) else slice(None)
        s, v, z = sheet.step * np.arange(len(sheet.v)), sheet.v[:, part], sheet.z[:, part]
        over = z - height(*(a.ravel() for a in sheet.to_map(s[:, None], v))).reshape(z.shape)
        passes = (over[:, :-1] >= 0) & (over[:, 1:] < 0)
        if not (rows := np.flatnonzero(passes.any(axis=1))).size:
            return None
        k = passes[rows].argmax(axis=1)
        share = over[rows, k] / (over[rows, k] - over[rows, k + 1])
        run = np.median(np.abs(np.diff(v)[rows, k]) / np.abs(np.diff(z)[rows, k]).clip(1e-6))
        s, v, z = s[rows], *(a[rows, k] + share * (a[rows, k + 1] - a[rows, k]) for a in (v, z))
        tips = np.full(2, fault.tips is not False)
        if fault.tips is None and self.inside is not None:
            tips = shapely.contains_xy(self.inside, *sheet.to_map(s[[0, -1]], v[[0, -1]]))
            if is_trace:
                tips &= shapely.contains_xy(self.inside, *sheet.points()[:2, [0, -1], 0])
        cut = np.array([*sheet.to_map(s, v), z])
        x, y, level = cut[:, [0, -1]]
        touched = Network(self.network.sheets).touching(x, y, level, 2 * self._nearness(index))
        walls = [other for own, other, _ in self.network.stops if own == index]
        tips &= ~self.abutting[index] & ~touched[walls].any(axis=0)
        length = max(s[-1] - s[0], sheet.step)
        if tips.sum() == 1 and self.inside is not None and len(s) > 1:
            line = shapely.linestrings(*sheet.to_map(s, v))  # not what runs on beyond the picks
            length = max(min(line.intersection(self.inside).length, length), length / 100)
        first, last = np.where(tips, s[[0, -1]], [-np.inf, np.inf])
        taper = Taper(first, last, fault.fade or length / 2, v.max())
        if taper.has_tip:
            taper = taper.around(s, v, length, run * abs(fault._rise(unit) or 0))
            # A stated throw moves the hanging wall. Without one, nothing says which wall moves.
            decay = self.decays.get(index, Decay(taper.reach, 0.5 * (fault.throw is None)))
            taper = taper._replace(**decay._asdict())
        return taper, np.array([np.interp(np.linspace(s[0], s[-1], 41), s, a) for a in cut])

    def _stops(self) -> list[tuple[int, int, bool]]:
        names, stops = [fault.name for fault in self.faults], list[tuple[int, int, bool]]()
        for index, fault in enumerate(self.faults):
            for name in fault.against:
                with about(f"fault {fault.name!r}"):
                    check_choice("fault in against", name, set(names) - {fault.name})
            x, y, z = (points := self._lattice(index)).reshape(3, -1)
            shape, near = (-1, *points.shape[1:]), self._nearness(index)
            sides = self.network.sides(x, y, z).reshape(shape)
            touches = self.network.touching(x, y, z, near).reshape(shape)
            for other, name in enumerate(names):
                side = bool(sides[other].mean() > 0.5)
                touched = touches[other] & self._spans(other, *points)
                beyond = (sides[other] != side) & ~touches[other]
                if name in fault.against:
                    ends = (beyond | touches[other])[[0, -1]].any(axis=1)
                    self.abutting[index] |= ends if ends.any() else self._nearer_end(index, other)
                elif other == index or any(stop[:2] == (other, index) for stop in stops):
                    continue
                elif beyond.mean() < 0.02 and touched.mean() < 0.5 and _edge_touches(touched):
                    self.notes.append(f"fault {fault.name!r} ends against {name!r}")
                    self.abutting[index] |= touched[[0, -1]].mean(axis=1) > 0.5
                else:
                    continue
                stops.append((index, other, side))
        return stops

    def _lattice(self, index: int) -> Array:
        """x, y and z of 41 sections of a mesh, or of 41 points on a trace."""
        points = self.network.sheets[index].points()
        points = points[..., :1] if isinstance(self.faults[index].surface, Line) else points
        at = np.linspace(0, points.shape[1] - 1, 41)
        return np.apply_along_axis(lambda a: np.interp(at, np.arange(len(a)), a), 1, points)

    def _nearness(self, index: int) -> float:
        return min(0.02 * self.network.sheets[index].length, 300.0)

    def _spans(self, index: int, x: Array, y: Array, z: Array) -> Array:
        """Whether points lie beside the fault as it was given, and not beside its continuation."""
        sheet = self.network.sheets[index]
        spans = np.abs(sheet.to_frame(x, y)[0] / sheet.length - 0.5) < 0.48
        if not isinstance(self.faults[index].surface, Mesh):
            return spans
        return spans & (z <= sheet.z[:, 1].max()) & (z >= sheet.z[:, -2].min())

    def _nearer_end(self, index: int, other: int) -> Array:
        ends, wall = self._lattice(index)[:2, [0, -1], 0], self._lattice(other)[:2].reshape(2, -1)
        gaps = np.hypot(*(ends[..., None] - wall[:, None])).min(axis=1)
        return gaps == gaps.min()


def _edge_touches(touched: Array) -> bool:
    """Whether a good part of either end does, or of a mesh's lower edge."""
    return any(edge.mean() > 0.25 for edge in (touched[0], touched[-1], touched[:, -1]))


def _sheet(fault: Fault, crs: CRS, ground: Height, notes: list[str]) -> Sheet:
    if isinstance(fault._shape, Picks):
        sheet, steep, note = from_points(fault.name, fault._shape.to_crs(crs), fault._azimuth)
        _check_side(fault, steep)
        notes += [*(f"fault {fault.name!r}: {own}" for own in fault._shape.notes), note]
        return sheet
    if isinstance(fault._shape, Mesh):
        mesh = mesh_in(fault._shape, crs)
        sheet, steep = from_mesh(fault.name, mesh, fault._azimuth)
        _check_side(fault, steep)
        vertices = mesh.vertices[np.unique(mesh.triangles)]
        slack = 0.02 * float(np.linalg.norm(np.ptp(vertices, axis=0)))
        x, y, z = vertices.T
        if (astray := 1 - Network((sheet,)).touching(x, y, z, slack).mean()) > 0.1:
            raise InputError(
                f"its mesh is not one sheet: {astray:.0%} of the vertices lie over {slack:.0f} m "
                "off it. Split a closed, branching or sharply bent mesh into several faults."
            )
        return sheet
    trace = fault._shape.to_crs(crs)
    if np.isnan(trace.z).any():
        along = np.r_[0, np.cumsum(np.hypot(np.diff(trace.x), np.diff(trace.y)))]
        at = np.union1d(along, np.linspace(0, along[-1], 513))
        x, y = np.interp(at, along, trace.x), np.interp(at, along, trace.y)
        trace = Line(x, y, _without_gaps(at, ground(x, y)))
    assert fault.dip is not None
    return from_trace(fault.name, trace, fault.dip, fault._azimuth, fault.detachment)


def _check_side(fault: Fault, steep: bool) -> None:
    if steep and fault.throw is not None and fault.dip_direction is None:
        raise InputError("it is vertical, so give dip_direction for the side that its throw moves")


def _without_gaps(along: Array, ground: Array) -> Array:
    if np.isnan(ground).all():
        raise InputError("the topography has no value along its trace")
    known = ~np.isnan(ground)
    return np.interp(along, along[known], ground[known])


def _outermost(points: Array) -> Array:
    angles = np.linspace(0, 2 * np.pi, 64, endpoint=False)
    return points[[np.argmax(points @ [np.cos(a), np.sin(a)]) for a in angles]]
