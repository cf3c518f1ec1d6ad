"""A map made of polygons, such as a geological map."""

import copy
import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Self

import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array, frozen, read_only
from basincvm.core.compute import compiled
from basincvm.core.errors import InputError, check_choice, listing, warn
from basincvm.core.line import Line
from basincvm.core.surface import Surface

if TYPE_CHECKING:
    import shapely

Label = str | float

_TOUCH = 1e-9  # of the map's width: so near to a polygon, a point is on its edge
_SLIVER = 0.01  # of a polygon's area: a smaller overlap is only careless digitising


class Zones(Surface):
    """A map that has one value in each polygon: that of its attribute `field`.

    It serves wherever a map does, and chooses the materials of a `Zoned` unit. Where polygons
    overlap, the smaller holds.

    Parameters
    ----------
    lines
        Closed `Line` objects, as from `read_lines`.
    default
        The value outside every polygon. Without it or a `fill`, such a place is an error.
    values
        The number for each value of the field, such as an age for each map unit.
    fill
        "extend" takes the nearest polygon's value outside them all. By default the model's applies.

    Examples
    --------
    >>> lake = Line([0, 900, 900, 0], [0, 0, 400, 400], attributes={"unit": "Ql"})
    >>> Zones([lake], "unit", default=2e6, values={"Ql": 1e4})([500, 500], [100, 700])
    array([  10000., 2000000.])
    """

    def __init__(
        self,
        lines: Line | Iterable[Line],
        field: str,
        default: Label | None = None,
        *,
        values: Mapping[Label, float] | None = None,
        fill: str | None = None,
    ) -> None:
        rings = list(lines) if isinstance(lines, Iterable) else [lines]
        if not rings or not all(isinstance(ring, Line) for ring in rings):
            raise InputError("zones need one or more closed Lines, as read_lines gives")
        if fill is not None:
            check_choice("fill", fill, ["extend"])
            if default is not None:
                raise InputError("give default or fill for places outside the polygons, not both")
        crs = next((ring.crs for ring in rings if ring.crs is not None), None)
        shapes, shells = _polygons([r if r.crs == crs else r.to_crs(crs) for r in rings])
        labels = [_label(shell, number, field, values) for number, shell in enumerate(shells, 1)]
        order = np.argsort([-shape.area for shape in shapes], kind="stable")
        shapes, labels = [shapes[n] for n in order], [labels[n] for n in order]
        edges = [_edges(shape) for shape in shapes]
        starts = np.cumsum([0, *map(len, edges)])
        if default is not None and (default := as_label(default)) is None:
            raise InputError("default must be a finite number or some text")
        self._hold(frozen(np.concatenate(edges)), frozen(starts), labels, field, default, fill, crs)
        self.inputs = tuple(dict.fromkeys(file for ring in rings for file in ring.inputs))
        self.notes = _overlaps(shapes, labels)

    def _hold(
        self,
        edges: Array,
        starts: Array,
        labels: Sequence[Label],
        field: str,
        default: Label | None,
        fill: str | None,
        crs: CRS | None,
    ) -> None:
        """From the largest polygon down, each has one of `labels`, and `edges` from its start."""
        self._edges, self._starts, self._labels = edges, starts, tuple(labels)
        self.field, self.default, self._fill, self.crs = field, default, fill, crs

    @classmethod
    def _restored(cls, **saved: object) -> Self:
        zones = cls.__new__(cls)
        zones._hold(**saved)  # type: ignore[arg-type]
        return zones

    def __repr__(self) -> str:
        return f"<Zones by {self.field}: {len(self._labels)} polygon(s)>"

    @property
    def _every_label(self) -> list[Label]:
        return list(dict.fromkeys([*self._labels, *[self.default] * (self.default is not None)]))  # type: ignore[list-item]

    def _numbered(self, labels: Sequence[Label]) -> Self:
        """The same polygons, each with the place of its label in this list."""
        zones, places = copy.copy(self), {label: float(n) for n, label in enumerate(labels)}
        zones.__dict__.pop("_numbers", None)
        zones._labels = tuple(places[label] for label in self._labels)
        zones.default = None if self.default is None else places[self.default]
        return zones

    @cached_property
    def _numbers(self) -> Array:
        """Of each polygon, and then of the outside."""
        if words := [label for label in self._every_label if not math.isfinite(_as_number(label))]:
            raise InputError(
                f"{self.field} holds text, such as {words[0]!r}; give values= a number for each"
            )
        return np.array([*self._labels, np.nan if self.default is None else self.default], float)

    def _values(self, x: Array, y: Array) -> Array:
        return self._filled(x, y) if self._fill else self._supported(x, y)

    def _supported(self, x: Array, y: Array) -> Array:
        x, order, polygon = self._wrapped(x), np.argsort(y), np.empty(len(x), np.int64)
        shapes = read_only(self._edges), read_only(self._starts), self._boxes
        polygon[order] = _last_holding(*shapes, x[order], y[order])
        if self.default is None and (outside := np.flatnonzero(polygon < 0)).size:
            reach = _TOUCH * np.ptp(self._boxes[:, :2])
            polygon[outside] = self._nearest(x[outside], y[outside], reach)
        return self._numbers[polygon]

    def _extended(self, x: Array, y: Array) -> Array:
        return self._numbers[self._nearest(self._wrapped(x), y, None)]

    def _bounds(self) -> tuple[float, float, float, float]:
        west, east, south, north = self._boxes.T
        return west.min(), east.max(), south.min(), north.max()

    def _wrapped(self, x: Array) -> Array:
        """Longitudes may run from 0 or from -180."""
        if self.crs is None or not self.crs.is_geographic:
            return x
        return x - 360 * np.round((x - np.mean(self._bounds()[:2])) / 360)

    def _nearest(self, x: Array, y: Array, reach: float | None) -> Array:
        """The polygon with the nearest edge, or -1 if that is beyond `reach`."""
        import shapely

        (tree, squeeze), found = self._index, np.full(len(x), -1)
        point, edge = tree.query_nearest(shapely.points(squeeze * x, y), reach, all_matches=False)
        found[point] = np.searchsorted(self._starts, edge, "right") - 1
        return found

    @cached_property
    def _index(self) -> tuple["shapely.STRtree", float]:
        """The edges, with x multiplied by a factor that makes degrees of longitude true."""
        import shapely

        is_geographic = self.crs is not None and self.crs.is_geographic
        squeeze = math.cos(math.radians(np.mean(self._bounds()[2:]))) if is_geographic else 1.0
        return shapely.STRtree(shapely.linestrings(self._edges * [squeeze, 1])), squeeze

    @cached_property
    def _boxes(self) -> Array:
        """West, east, south and north of each polygon."""
        low = np.minimum.reduceat(self._edges.min(axis=1), self._starts[:-1])
        high = np.maximum.reduceat(self._edges.max(axis=1), self._starts[:-1])
        return np.c_[low[:, 0], high[:, 0], low[:, 1], high[:, 1]]


def as_label(value: object) -> Label | None:
    """Text or a number. None for a blank."""
    if isinstance(value, str):
        return value.strip() or None
    return float(value) if isinstance(value, Real) and math.isfinite(value) else None


def matching(key: object, labels: Iterable[Label]) -> Label | None:
    """The label that is `key`, or else that number in text or the reverse: TOML's keys are text."""
    labels, own = list(labels), as_label(key)
    if own in labels or own is None:
        return own
    others = (label for label in labels if isinstance(label, str) != isinstance(own, str))
    return next((label for label in others if _as_number(label) == _as_number(own)), None)


def _as_number(label: Label) -> float:
    try:
        return float(label)
    except ValueError:
        return math.nan


def _label(ring: Line, number: int, field: str, values: Mapping[Label, float] | None) -> Label:
    check_choice("field", field, ring.attributes)
    if (label := as_label(ring.attributes[field])) is None:
        place = f"at x {ring.x[0]:.8g}, y {ring.y[0]:.8g}"
        raise InputError(f"polygon {number} ({place}) has no {field}; give it one, or leave it out")
    if values is None:
        return label
    table = {
        own: as_label(value) for key, value in values.items() if (own := as_label(key)) is not None
    }
    found = table.get(matching(label, table))  # type: ignore[arg-type]
    if not isinstance(found, float):
        raise InputError(f"values has no number for {label!r}; it has {listing(map(repr, values))}")
    return found


def _polygons(rings: list[Line]) -> tuple[list["shapely.Geometry"], list[Line]]:
    """Each with its outer ring. Unless a file has said which rings are holes, a ring is one if it
    lies inside another that has the same attributes."""
    import shapely

    areas = []
    for number, ring in enumerate(rings, 1):
        shape = shapely.Polygon(np.c_[ring.x, ring.y] if len(ring) > 2 else None)
        areas.append(shapely.make_valid(shape).buffer(0))  # digitised rings often touch themselves
        if not areas[-1].area and not ring._is_hole:
            raise InputError(f"line {number}, of {len(ring)} point(s), encloses no area")
    tree, shapes = shapely.STRtree(areas), dict[int, "shapely.Geometry"]()
    for n in sorted(range(len(rings)), key=lambda n: (-areas[n].area, rings[n]._is_hole is True)):
        around = [
            m
            for m in (tree.query(areas[n], "covered_by") if rings[n]._is_hole is not False else ())
            if m in shapes
            and repr(rings[m].attributes) == repr(rings[n].attributes)
            and shapes[m].contains(areas[n].point_on_surface())
            and areas[m].area > areas[n].area
        ]
        if around:
            owner = min(around, key=lambda m: areas[m].area)
            shapes[owner] = shapes[owner].difference(areas[n])
        elif not rings[n]._is_hole:
            shapes[n] = areas[n]
    kept = sorted(n for n, shape in shapes.items() if shape.area)
    if not kept:
        raise InputError("the lines are only the holes of polygons")
    return [shapes[n] for n in kept], [rings[n] for n in kept]


def _edges(shape: "shapely.Geometry") -> Array:
    """(edge, end, axis). Each points north, so that neighbours agree on an edge that they share."""
    import shapely

    rings = map(shapely.get_coordinates, shapely.get_rings(shapely.get_parts(shape)))
    edges = np.concatenate([np.stack([ring[:-1], ring[1:]], axis=1) for ring in rings])
    return np.where((edges[:, 0, 1] > edges[:, 1, 1])[:, None, None], edges[:, ::-1], edges)


def _overlaps(shapes: list["shapely.Geometry"], labels: list[Label]) -> tuple[str, ...]:
    """`shapes` run from the largest down. One wholly inside another is an inlier, and no doubt."""
    import shapely

    pairs = shapely.STRtree(shapes).query(shapes, "overlaps").T
    doubtful = [
        f"{labels[small]!r} over {labels[large]!r}"
        for large, small in pairs[pairs[:, 0] < pairs[:, 1]]
        if labels[large] != labels[small]
        and _SLIVER < shapes[small].intersection(shapes[large]).area / shapes[small].area < 0.99
    ]
    text = f"{len(doubtful)} pair(s) of zones overlap, and the smaller holds: {listing(doubtful)}"
    return (warn(text),) if doubtful else ()


@compiled
def _last_holding(edges: Array, starts: Array, boxes: Array, x: Array, y: Array) -> Array:
    """The last polygon that holds each point, or -1. `y` ascends.

    A ray to the east from inside a polygon crosses an odd number of its edges.
    """
    found, is_odd = np.empty(len(x), np.int64), np.empty(len(x), np.bool_)
    west, east = np.inf, -np.inf
    for n in range(len(x)):
        found[n], is_odd[n], west, east = -1, False, min(west, x[n]), max(east, x[n])
    for polygon in range(len(boxes)):
        first, last = np.searchsorted(y, boxes[polygon, 2]), np.searchsorted(y, boxes[polygon, 3])
        if first == last or boxes[polygon, 0] > east or boxes[polygon, 1] < west:
            continue
        for e in range(starts[polygon], starts[polygon + 1]):
            x0, y0, x1, y1 = edges[e, 0, 0], edges[e, 0, 1], edges[e, 1, 0], edges[e, 1, 1]
            for n in range(np.searchsorted(y, y0), np.searchsorted(y, y1)):
                is_odd[n] ^= x[n] < x0 + (x1 - x0) * (y[n] - y0) / (y1 - y0)
        for n in range(first, last):
            found[n], is_odd[n] = polygon if is_odd[n] else found[n], False
    return found
