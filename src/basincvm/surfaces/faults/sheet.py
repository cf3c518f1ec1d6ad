"""A fault's shape as a row of dip sections, whether it came from a mesh, a trace or points.

Sections suit vertical, listric and overturned faults alike, and can be continued beyond the data,
so that every point is on one side or the other.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.errors import InputError
from basincvm.core.line import Line
from basincvm.core.mesh import Mesh

_TOP, _BOTTOM, _FAR = 9000.0, -100_000.0, 1e7


@dataclass(frozen=True)
class Sheet:
    """`v` and `z` are (sections, points), from the top down.

    v runs from `origin` towards the hanging wall, along `azimuth` (radians). s runs 90 degrees to
    the left of that, with a section every `step` metres. The first and last points of a section
    continue the fault upward and downward.
    """

    name: str
    origin: tuple[float, float]
    azimuth: float
    step: float
    v: Array
    z: Array

    @property
    def length(self) -> float:
        return self.step * (len(self.v) - 1)

    def to_frame(self, x: Array, y: Array) -> tuple[Array, Array]:
        return turned(x - self.origin[0], y - self.origin[1], self.azimuth)

    def to_map(self, s: Array, v: Array) -> tuple[Array, Array]:
        x, y = turned(s, v, self.azimuth)
        return x + self.origin[0], y + self.origin[1]

    def points(self) -> Array:
        """x, y and z of the part that was given: (3, sections, points)."""
        s = self.step * np.arange(len(self.v))[:, None]
        return np.array([*self.to_map(s, self.v[:, 1:-1]), self.z[:, 1:-1]])

    def above(self, floor: float) -> Self:
        """The same down to `floor`, and vertical from there, so that it crosses fewer columns."""
        v, z = self.v.copy(), self.z.copy()
        for k in range(1, v.shape[1]):
            share = ((z[:, k - 1] - floor) / np.maximum(z[:, k - 1] - z[:, k], 1e-9)).clip(0, 1)
            share[self.z[:, k:].max(axis=1) >= floor] = 1
            for values in (v, z):
                values[:, k] += (1 - share) * (values[:, k - 1] - values[:, k])
        return replace(self, v=v, z=z)


def from_trace(
    name: str, trace: Line, dip: float, towards: float | None, depth: float | None
) -> Sheet:
    """The trace is moved down the dip as a whole, square to the line between its ends."""
    east, north = trace.x - trace.x[0], trace.y - trace.y[0]
    if math.hypot(east[-1], north[-1]) < 1:
        raise InputError("its trace needs two ends that lie apart")
    azimuth = facing(math.atan2(east[-1], north[-1]) + math.pi / 2, towards)
    s, v = turned(east, north, azimuth)
    order = slice(None, None, 1 if s[-1] > 0 else -1)
    s, v, z = s[order], v[order], trace.z[order]
    if (np.maximum.accumulate(s) - s).max() > 0.02 * np.ptp(s):
        raise InputError("its trace doubles back; split it into faults that each run one way")
    stations = np.linspace(s[0], s[-1], 2 if len(s) == 2 else 513)
    v, z = (np.interp(stations, np.maximum.accumulate(s), values)[:, None] for values in (v, z))
    run = 0.0 if dip == 90 else 1 / math.tan(math.radians(dip))
    if depth is None:
        drop = np.array([0, -_BOTTOM])
        across = drop * run
    else:  # z falls as 1 - exp(-v / v0), in steps of about equal error
        drop = depth * np.r_[1 - np.linspace(1, 0, 32, endpoint=False) ** 2, 1]
        across = np.r_[-depth * run * np.log1p(-drop[:-1] / depth), _FAR]
    v, z = np.hstack([v - _TOP * run, v + across]), np.hstack([z + _TOP, z - drop])
    return _sheet(name, (trace.x[0], trace.y[0]), azimuth, stations, v, z)


def from_mesh(name: str, mesh: Mesh, towards: float | None) -> tuple[Sheet, bool]:
    """Also whether it is so steep that its hanging wall is a matter of choice."""
    centre = mesh.vertices[mesh.triangles[:, 0]].mean(axis=0) * [1, 1, 0]
    a, b, c = np.moveaxis(mesh.vertices[mesh.triangles], 1, 0)
    normals = np.cross(b - a, c - a)
    areas = np.linalg.norm(normals, axis=1)
    if areas.sum() < 1:
        raise InputError("its mesh has no area")
    # The direction that most normals share, whichever way each triangle is wound.
    moments = (normals.T / np.maximum(areas, 1e-12)) @ normals
    nx, ny, nz = np.linalg.eigh(moments)[1][:, -1]
    azimuth = math.atan2(nx * math.copysign(1, nz), ny * math.copysign(1, nz))
    dip, steep = math.acos(min(abs(nz), 1)), abs(nz) < math.cos(math.radians(87))
    if (said := facing(azimuth, towards)) != azimuth:
        if not steep:
            raise InputError(
                f"its mesh dips towards {math.degrees(azimuth) % 360:.0f}, not {towards:g}"
            )
        azimuth, dip = said, math.pi - dip
    s, v = turned(mesh.vertices[:, 0] - centre[0], mesh.vertices[:, 1] - centre[1], azimuth)
    z, down = mesh.vertices[:, 2], np.array([math.cos(dip), -math.sin(dip)])
    edges = np.unique(np.sort(mesh.triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)), axis=0).T
    inset = 1e-4 * np.ptp(s[edges])
    stations = np.linspace(s[edges].min() + inset, s[edges].max() - inset, 129)
    sections = np.array([_section(np.c_[v, z], s, edges, at, down) for at in stations])
    whole = ~np.isnan(sections[:, 0, 0])  # a gap between two parts is bridged
    sections = np.apply_along_axis(
        lambda a: np.interp(stations, stations[whole], a[whole]), 0, sections
    )
    reach = min((_TOP - _BOTTOM) / max(math.sin(dip), 1e-9), _FAR)
    up = np.minimum((_TOP - sections[:, :1, 1:]).clip(0) / max(math.sin(dip), 1e-9), _FAR)
    sections = np.hstack([sections[:, :1] - up * down, sections, sections[:, -1:] + reach * down])
    return _sheet(name, centre[:2], azimuth, stations, sections[..., 0], sections[..., 1]), steep


def from_sections(name: str, origin: Array, azimuth: float, s: Array, sections: Array) -> Sheet:
    """`sections` are (stations, points, (v, z)). They go on at the dip of their outer parts."""
    outer, ends = sections.shape[1] // 4, []
    for end, inner, level in [(0, outer, _TOP), (-1, -1 - outer, _BOTTOM)]:
        across, up = (sections[:, end] - sections[:, inner]).mean(axis=0)
        rise = max(up * math.copysign(1, level), 0.01 * abs(across))  # it may flatten, but not turn
        climb = (level - sections[:, end, 1]) * math.copysign(1, level)
        step = np.outer(climb.clip(0), [across / rise, math.copysign(1, level)])
        ends.append((sections[:, end] + step)[:, None])
    v, z = np.moveaxis(np.hstack([ends[0], sections, ends[1]]), -1, 0)
    return _sheet(name, origin, azimuth, s, v, z)


def _section(points: Array, s: Array, edges: Array, at: float, down: Array) -> Array:
    """Where the edges cross one station, as evenly spread (v, z) in order down the dip."""
    first, last = edges[:, (s[edges[0]] < at) != (s[edges[1]] < at)]
    if not len(first):
        return np.full((48, 2), np.nan)
    share = (at - s[first]) / (s[last] - s[first])
    found = points[first] + share[:, None] * (points[last] - points[first])
    found = found[np.argsort(along := found @ down)]
    even = np.linspace(along.min(), along.max(), 48)
    return np.column_stack([np.interp(even, np.sort(along), values) for values in found.T])


def _sheet(name: str, start: Array | tuple, azimuth: float, s: Array, v: Array, z: Array) -> Sheet:
    x, y = turned(s[0], 0.0, azimuth)
    return Sheet(
        name, (float(start[0] + x), float(start[1] + y)), azimuth, float(s[1] - s[0]), v, z
    )


def facing(azimuth: float, towards: float | None) -> float:
    """`azimuth` or its opposite, whichever is nearer to `towards` (degrees)."""
    agreement = 1.0 if towards is None else math.cos(azimuth - math.radians(towards))
    if abs(agreement) < 0.17:
        raise InputError(
            f"dip_direction {towards:g} runs along the fault, so it names neither side"
        )
    return azimuth if agreement > 0 else azimuth + math.pi


def turned(x: Array, y: Array | float, azimuth: float) -> tuple[Array, Array]:
    """A reflection, so it is its own inverse."""
    sin, cos = math.sin(azimuth), math.cos(azimuth)
    return y * sin - x * cos, x * sin + y * cos
