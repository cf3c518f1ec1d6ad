"""Where vertical lines meet a triangle mesh."""

import numpy as np

from basincvm.core.arrays import Array, read_only
from basincvm.core.compute import compiled

_SAME_SHEET = 0.01  # m; hits this close are one hit on a shared edge


class Triangles:
    """Triangles sorted into square bins of the map."""

    def __init__(self, vertices: Array, triangles: Array) -> None:
        self.vertices, self.triangles = read_only(vertices), read_only(triangles)
        corners = vertices[triangles, :2]
        low, high = corners.min(axis=1), corners.max(axis=1)
        self.origin = low.min(axis=0)
        extent = high.max(axis=0) - self.origin
        self.step = max(np.sqrt(extent.prod() / len(triangles)), extent.max() / 4096, 1e-6)
        while True:
            first = ((low - self.origin) / self.step - 1e-6).astype(np.int64)
            last = ((high - self.origin) / self.step + 1e-6).astype(np.int64)
            if (last - first + 1).prod(axis=1).sum() <= 16 * len(triangles):
                break
            self.step *= 1.5  # long, thin triangles each cover many bins
        self.shape = last.max(axis=0) + 1
        self.starts, self.members = _sort_into_bins(first, last, *self.shape)

    def hits(self, x: Array, y: Array) -> Array:
        """Elevations of the mesh above each other, (sheets, positions): highest first, then NaN."""
        bins = self.origin, self.step, self.shape, self.starts, self.members
        sheets = 1
        while True:
            found, most = _hits(self.vertices, self.triangles, *bins, x, y, sheets)
            if most <= sheets:
                return found
            sheets = most


@compiled
def _sort_into_bins(first: Array, last: Array, nx: int, ny: int) -> tuple[Array, Array]:
    starts, free = np.empty(nx * ny + 1, np.int64), np.empty(nx * ny, np.int64)
    starts[:] = 0
    for t in range(len(first)):
        for j in range(first[t, 1], last[t, 1] + 1):
            for i in range(first[t, 0], last[t, 0] + 1):
                starts[j * nx + i + 1] += 1
    for cell in range(nx * ny):
        free[cell] = starts[cell]
        starts[cell + 1] += starts[cell]
    members = np.empty(starts[-1], np.int32)
    for t in range(len(first)):
        for j in range(first[t, 1], last[t, 1] + 1):
            for i in range(first[t, 0], last[t, 0] + 1):
                members[free[j * nx + i]] = t
                free[j * nx + i] += 1
    return starts, members


@compiled
def _hits(
    vertices: Array,
    triangles: Array,
    origin: Array,
    step: float,
    shape: Array,
    starts: Array,
    members: Array,
    x: Array,
    y: Array,
    sheets: int,
) -> tuple[Array, int]:
    found, most = np.empty((sheets, len(x))), 0
    for n in range(len(x)):
        for k in range(sheets):
            found[k, n] = np.nan
        i, j = (x[n] - origin[0]) / step, (y[n] - origin[1]) / step
        if not (-1 < i < shape[0] and -1 < j < shape[1]):
            continue
        cell, count = int(j) * shape[0] + int(i), 0
        for m in range(starts[cell], starts[cell + 1]):
            a, b, c = triangles[members[m], 0], triangles[members[m], 1], triangles[members[m], 2]
            px, py = x[n] - vertices[a, 0], y[n] - vertices[a, 1]
            bx, by = vertices[b, 0] - vertices[a, 0], vertices[b, 1] - vertices[a, 1]
            cx, cy = vertices[c, 0] - vertices[a, 0], vertices[c, 1] - vertices[a, 1]
            area = bx * cy - cx * by
            u, v = (px * cy - cx * py) / area, (bx * py - px * by) / area
            if not (u >= -1e-9 and v >= -1e-9 and u + v <= 1 + 1e-9):  # NaN if it stands on edge
                continue
            z = vertices[a, 2]
            z += u * (vertices[b, 2] - z) + v * (vertices[c, 2] - z)
            held = min(count, sheets)
            slot = 0
            while slot < held and found[slot, n] > z + _SAME_SHEET:
                slot += 1
            if slot < held and found[slot, n] >= z - _SAME_SHEET:
                continue
            count += 1
            for k in range(min(count, sheets) - 1, slot, -1):
                found[k, n] = found[k - 1, n]
            if slot < sheets:
                found[slot, n] = z
        most = max(most, count)
    return found, most
