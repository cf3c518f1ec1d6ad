"""Where a unit is present, and how it thins towards its edge."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from basincvm.core.arrays import Array, read_only
from basincvm.core.compute import compiled
from basincvm.core.errors import InputError
from basincvm.core.files import InputFile
from basincvm.core.line import Line
from basincvm.surfaces.nearest import BoxTree, box_tree


@dataclass(frozen=True)
class Extent:
    """`edges` (n, 2, 2) are straight pieces of the boundary; a piece of no length is a well that
    lacks the unit. The unit is present far away unless it is `bounded`.

    It is at most `slope` times as thick as the distance to the nearest edge. `steeper` holds the
    x, y, distance and slope of each pick that needs more.
    """

    edges: Array
    bounded: bool
    slope: float
    steeper: Array
    inputs: tuple[InputFile, ...] = ()

    def contains(self, x: Array, y: Array) -> Array:
        order, inside = np.argsort(y), np.empty(len(x), bool)
        spans = np.sort(np.searchsorted(y[order], self.edges[:, :, 1]), axis=1)
        inside[order] = _odd_crossings(read_only(self.edges), spans, x[order], y[order])
        return inside == self.bounded

    def thinned(self, x: Array, y: Array, thickness: Array) -> Array:
        distance = self.distance(x, y, float(np.fmax.reduce(thickness, initial=0)) / self.slope)
        slope, near = np.full(len(x), self.slope), np.flatnonzero(distance * self.slope < thickness)
        for east, north, gap, needed in self.steeper if len(near) else []:
            away = np.hypot(x[near] - east, y[near] - north) / (4 * gap + 1e-9)
            slope[near] = np.maximum(slope[near], needed * (1 - away**2))
        return np.minimum(thickness, distance * slope)

    def distance(self, x: Array, y: Array, limit: float = np.inf) -> Array:
        """To the nearest edge; infinite if that is well beyond `limit`."""
        points, result = np.c_[x, y], np.full(len(x), np.inf)
        tree, longest = self._index
        nearest = tree.nearest(x, y, limit + longest + 1)
        found = nearest >= 0
        start, end = np.moveaxis(self.edges[nearest[found]] - points[found, None], 1, 0)
        share = -(start * (end - start)).sum(axis=1) / (((end - start) ** 2).sum(axis=1) + 1e-30)
        result[found] = np.hypot(*(start + share.clip(0, 1)[:, None] * (end - start)).T)
        return result

    def along_edge(self, count: int) -> Array:
        """About `count` (x, y) on the boundary, without the wells: where it crosses a lattice.

        Steps along it would all move with its first vertex, or with an edit far away.
        """
        from scipy.spatial import KDTree

        crossed = np.abs(self.edges[:, 1] - self.edges[:, 0]).sum()
        if not crossed:
            return np.empty((0, 2))
        spacing, found = 2.0 ** round(math.log2(crossed / count)), []
        for axis in (0, 1):
            # Thirds are missed by the round numbers at which outlines are drawn.
            start, end = self.edges[:, :, axis].T / spacing - 1 / 3
            rows = np.flatnonzero(np.floor(start) != np.floor(end))  # no piece crosses twice
            share = (np.floor(np.maximum(start, end)) - start)[rows] / (end - start)[rows]
            first, last = np.moveaxis(self.edges[rows], 1, 0)
            found.append(first + share[:, None] * (last - first))
        points = np.unique(np.vstack(found).round(3), axis=0)
        twins = KDTree(points).query_pairs(spacing / 20, output_type="ndarray")  # as near a node
        return np.delete(points, twins[:, 1], axis=0)

    def lattice(self, box: Sequence[float]) -> tuple[Array, Array]:
        """Evenly spread x and y where the unit is present, within a box of the map."""
        low, high = np.array(box[::2]), np.array(box[1::2])
        if self.bounded:
            low, high = np.fmax(low, self.edges.min((0, 1))), np.fmin(high, self.edges.max((0, 1)))
        x, y = (own.ravel() for own in np.meshgrid(*np.linspace(low, high, 401)[1::2].T))
        inside = self.contains(x, y)
        return x[inside], y[inside]

    @cached_property
    def _index(self) -> tuple[BoxTree, float]:
        """The middles of the edges, and the length of the longest."""
        lengths = np.hypot(*(self.edges[:, 1] - self.edges[:, 0]).T)
        return box_tree(self.edges.mean(axis=1)), float(lengths.max())


def extent_of(outline: Sequence[Line], holes: Sequence[Line], wells: Array, dip: float) -> Extent:
    """All in one CRS. `wells` are (x, y)."""
    area = _area(outline).difference(_area(holes)) if outline else _area(holes)
    if outline and area.is_empty:
        raise InputError("it is absent everywhere inside its outline")
    edges = [np.stack([wells, wells], axis=1)]
    rings = shapely.get_rings(shapely.get_parts(area))
    for ring in shapely.segmentize(rings, area.length / 4000) if len(rings) else ():
        points = shapely.get_coordinates(ring)
        edges.append(np.stack([points[:-1], points[1:]], axis=1))
    return Extent(
        np.concatenate(edges), bool(outline), math.tan(math.radians(dip)), np.empty((0, 4))
    )


def _area(rings: Sequence[Line]) -> BaseGeometry:
    """A ring inside another is a hole in it; rings that overlap add up."""
    shapes = []
    for ring in rings:
        shape = shapely.Polygon(np.c_[ring.x, ring.y] if len(ring) > 2 else None)
        # Digitised outlines often touch themselves; the area that they enclose is still clear.
        shapes.append(shapely.make_valid(shape).buffer(0))
        if not shapes[-1].area:
            raise InputError(f"a polygon of {len(ring)} point(s) encloses no area")

    shapes.sort(key=lambda shape: -shape.area)
    shapely.prepare(shapes)
    # Each shape adds to, or cuts a hole in, what the larger ones that it meets have made. Those
    # of one depth of nesting are joined in one step, and odd depths are holes.
    tree, depths, layers = shapely.STRtree(shapes), list[int](), dict[int, list[BaseGeometry]]()
    for number, shape in enumerate(shapes):
        near = [n for n in sorted(tree.query(shape)) if n < number and shapes[n].intersects(shape)]
        is_hole = _lies_within(shape, [(shapes[n], depths[n] % 2 == 1) for n in near])
        deepest = max((depths[n] for n in near), default=0)
        depths.append(deepest + (deepest % 2 != is_hole))
        layers.setdefault(depths[-1], []).append(shape)
    area = shapely.Polygon()
    for depth in sorted(layers):
        layer = _joined(layers[depth])
        area = area.difference(layer) if depth % 2 else area.union(layer) if depth else layer
    return area


def _lies_within(shape: BaseGeometry, larger: list[tuple[BaseGeometry, bool]]) -> bool:
    """Strictly inside the area that the `larger` shapes make, each with whether it is a hole."""
    if not larger:
        return False
    box = shapely.box(*np.add(shape.bounds, [-1, -1, 1, 1]))
    area = shapely.Polygon()
    for other, is_hole in larger:
        part = box if other.contains_properly(shape) else other  # which may be far larger
        area = area.difference(part) if is_hole else area.union(part)
    return area.contains_properly(shape)


def _joined(shapes: list[BaseGeometry]) -> BaseGeometry:
    """Only shapes that meet need a union, whose time grows faster than their number."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    pairs = shapely.STRtree(shapes).query(shapes, "intersects")
    links = coo_array((np.ones(pairs.shape[1]), tuple(pairs)), shape=(len(shapes),) * 2)
    groups: dict[int, list[BaseGeometry]] = {}
    for shape, group in zip(shapes, connected_components(links)[1], strict=True):
        groups.setdefault(group, []).append(shape)
    unions = [own[0] if len(own) == 1 else shapely.union_all(own) for own in groups.values()]
    return shapely.multipolygons(shapely.get_parts(unions))


@compiled
def _odd_crossings(edges: Array, spans: Array, x: Array, y: Array) -> Array:
    """Whether a ray to the east crosses an odd number of edges.

    `y` ascends, and `spans` are the start and the end of the points level with each edge.
    """
    odd = np.empty(len(x), np.bool_)
    odd[:] = False
    for e in range(len(edges)):
        x0, y0, x1, y1 = edges[e, 0, 0], edges[e, 0, 1], edges[e, 1, 0], edges[e, 1, 1]
        for n in range(spans[e, 0], spans[e, 1]):
            odd[n] ^= x[n] < x0 + (x1 - x0) * (y[n] - y0) / (y1 - y0)
    return odd
