"""The slow rock along a fault, and the distance to the fault that decides it."""

from dataclasses import dataclass, fields

import numpy as np

from basincvm.core.arrays import Array, number
from basincvm.core.compute import compiled, inlined, inlined_late
from basincvm.core.errors import InputError
from basincvm.surfaces.faults.sheet import Sheet

Point = tuple[float, float, float]


@dataclass(frozen=True)
class DamageZone:
    """Vp and Vs are lowered by the share `reduction` near a fault. Lengths are in metres.

    That holds in full within `inner` of the fault and down to `depth` below the ground. It fades
    linearly to nothing at `outer` from the fault, and over `fade` more of depth. The defaults are
    those used with Graves and Pitarka's models.
    """

    reduction: float = 0.3
    inner: float = 225.0
    outer: float = 750.0
    depth: float = 4000.0
    fade: float = 2000.0

    def __post_init__(self) -> None:
        for field in fields(self):
            object.__setattr__(self, field.name, number(field.name, getattr(self, field.name)))
        if not 0 < self.reduction < 1:
            raise InputError(f"reduction is a share between 0 and 1, not {self.reduction:g}")
        if not 0 <= self.inner < self.outer:
            raise InputError("inner and outer are distances from the fault, and outer the greater")
        if self.depth < 0 or self.fade <= 0:
            raise InputError("depth counts down from the ground, and fade is a positive length")

    def _factor(self, distance: Array, depth: Array) -> Array:
        across = (distance - self.inner) / (self.outer - self.inner)
        intact = np.maximum(across, (depth - self.depth) / self.fade).clip(0, 1)
        return 1 - self.reduction * (1 - intact)


class Facets:
    """A fault as triangles in its own frame. Without `is_whole`, only the part that was given."""

    def __init__(self, sheet: Sheet, is_whole: bool) -> None:
        part = slice(None) if is_whole else slice(1, -1)
        s = np.broadcast_to(sheet.step * np.arange(len(sheet.v))[:, None], sheet.v.shape)
        points = np.stack([s, sheet.v, sheet.z], axis=-1)[:, part]
        a, b, c, d = points[:-1, :-1], points[1:, :-1], points[1:, 1:], points[:-1, 1:]
        pairs = np.stack([np.stack([a, b, c], axis=2), np.stack([a, c, d], axis=2)], axis=2)
        self.sheet, self.corners = sheet, pairs.reshape(len(a), -1, 3, 3)  # by strip down the dip
        normals = np.cross(*np.moveaxis(np.diff(self.corners, axis=2), 2, 0))
        self.normals = normals / np.linalg.norm(normals, axis=2, keepdims=True).clip(1e-30)
        across, up = self.corners[..., 1], self.corners[..., 2]
        self.boxes = np.stack([across.min(2), across.max(2), up.min(2), up.max(2)], axis=-1)

    def near(
        self, x: Array, y: Array, z: Array, lowest: Array, reach: float
    ) -> tuple[Array, Array, Array]:
        """The level, column and distance of each cell within `reach`, and above `lowest`.

        `z` is (levels, columns) or (levels, 1).
        """
        s, v = self.sheet.to_frame(x, y)
        strips = np.array([s - reach, s + reach]) // self.sheet.step + [[0], [1]]
        first, last = strips.clip(0, len(self.corners)).astype(int)
        boxes = self.boxes[self.boxes[..., 3] + reach > lowest.min(initial=np.inf)]
        is_near = v > boxes[:, 0].min(initial=np.inf) - reach
        is_near &= v < boxes[:, 1].max(initial=-np.inf) + reach
        columns = np.flatnonzero(is_near & (first < last))
        levels = z if z.shape[1] == 1 else z.take(columns, axis=1)
        place = (own[columns] for own in (s, v, lowest, first, last))
        squares = _squares(self.corners, self.normals, self.boxes, *place, levels, reach)
        column, level = np.nonzero(squares < reach**2)
        return level, columns[column], np.sqrt(squares[column, level])


@inlined
def _dot(a: Point, b: Point) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined_late
def _square_to(corners: Array, normal: Point, point: Point) -> float:
    """The squared distance to a triangle: to its plane from over it, and else to an edge."""
    least, is_over, height = np.inf, _dot(normal, normal) > 0.5, 0.0
    for k in range(3):
        a, b = corners[k], corners[(k + 1) % 3]
        edge = b[0] - a[0], b[1] - a[1], b[2] - a[2]
        out = point[0] - a[0], point[1] - a[1], point[2] - a[2]
        inward = (
            normal[1] * edge[2] - normal[2] * edge[1],
            normal[2] * edge[0] - normal[0] * edge[2],
            normal[0] * edge[1] - normal[1] * edge[0],
        )
        is_over, height = is_over and _dot(out, inward) >= 0, _dot(out, normal)
        t = min(max(_dot(out, edge) / max(_dot(edge, edge), 1e-30), 0.0), 1.0)
        gap = out[0] - t * edge[0], out[1] - t * edge[1], out[2] - t * edge[2]
        least = min(least, _dot(gap, gap))
    return height**2 if is_over else least


@compiled
def _squares(
    corners: Array,
    normals: Array,
    boxes: Array,
    s: Array,
    v: Array,
    lowest: Array,
    first: Array,
    last: Array,
    z: Array,
    reach: float,
) -> Array:
    """Squared distances (columns, levels), up to `reach`, to the strips from `first` to `last`."""
    found = np.empty((len(s), len(z)))
    found[:] = reach**2
    for n in range(len(s)):
        levels, highest = z[:, n if z.shape[1] > 1 else 0], -np.inf
        for level in levels:
            highest = max(highest, level)
        for i in range(first[n], last[n]):
            for k in range(corners.shape[1]):
                if not boxes[i, k, 0] - reach < v[n] < boxes[i, k, 1] + reach:
                    continue
                low = max(boxes[i, k, 2] - reach, lowest[n])
                high = min(boxes[i, k, 3] + reach, highest)
                normal, a = (normals[i, k, 0], normals[i, k, 1], normals[i, k, 2]), corners[i, k, 0]
                offset = _dot(normal, (s[n] - a[0], v[n] - a[1], -a[2]))
                ends = offset + normal[2] * low, offset + normal[2] * high  # from its plane
                if low > high or min(ends[0], ends[1]) > reach or max(ends[0], ends[1]) < -reach:
                    continue
                for m in range(len(levels)):
                    height = offset + normal[2] * levels[m]
                    if low <= levels[m] <= high and height**2 < found[n, m]:
                        square = _square_to(corners[i, k], normal, (s[n], v[n], levels[m]))
                        found[n, m] = min(found[n, m], square)
    return found
