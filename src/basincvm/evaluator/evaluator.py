"""The one evaluator, behind `query`, `rasterize` and every export."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from pyproj import CRS

from basincvm.core.arrays import Array
from basincvm.core.errors import CoverageError, InputError, about
from basincvm.core.tally import Event, Tally
from basincvm.evaluator import kernels
from basincvm.evaluator.basement import Gridded, Nested
from basincvm.evaluator.lateral import Lateral, lateral_of
from basincvm.evaluator.near_surface import NearSurface
from basincvm.evaluator.perturbation import Perturbation
from basincvm.materials.attenuation import WATER_Q, quality
from basincvm.materials.limits import Flag
from basincvm.materials.material import PROPERTIES, WATER, Material, Pieces
from basincvm.surfaces.columns import Columns
from basincvm.surfaces.extent import Extent


class Values(NamedTuple):
    """float32 properties and int8 unit codes, each (levels, columns)."""

    vp: Array
    vs: Array
    rho: Array
    unit: Array
    qp: Array | None = None
    qs: Array | None = None

    def named(self) -> dict[str, Array]:
        return {name: values for name, values in self._asdict().items() if values is not None}


class Evaluator:
    """The materials of all units in one look-up table. Their order gives the unit codes."""

    def __init__(
        self,
        materials: Mapping[str, Material],
        sea_level: float | None,
        crs: CRS,
        basement: Gridded | Nested | None,
        near: NearSurface | None,
        q: Any,
    ) -> None:
        """A `basement` overwrites the last material, and fades in within `blend` of its `edge`."""
        self.basement, self.near = basement, near
        self.edge: Extent | None = None
        self.blend = 0.0
        self.q = [material.q or q for material in materials.values()]
        if any(self.q) and not all(self.q):
            raise InputError("some materials have a q, so give the model one for the rest")
        self.materials, self.lateral = dict(materials), dict[int, Lateral]()
        self.sea_level = -np.inf if sea_level is None else sea_level
        pieces = [(kernels.WATER, _fluid(WATER)), (kernels.AIR, _fluid([np.nan] * 3))]
        shifted = []
        for code, (name, material) in enumerate(materials.items()):
            with about(name):
                pieces.append((code, material._pieces))
            if material.lateral is not None:
                with about(f"{name}: lateral"):
                    self.lateral[code] = lateral_of(material.lateral, crs)
                shifted += [(code, material._tabulated(by)) for by in self.lateral[code].shifts]
        self.perturbed = {
            code: Perturbation(material.perturbation, crs)
            for code, material in enumerate(materials.values())
            if material.perturbation is not None
        }
        tables = [_rows(table) for _, table in pieces + shifted]
        starts = np.cumsum([0, *map(len, tables)])
        self.owners = np.repeat([code for code, _ in pieces + shifted], np.diff(starts))
        self.rows = np.concatenate(tables, dtype=kernels.ROW)
        firsts = [np.searchsorted(t["base"], kernels.bucket_depths(), "right") for t in tables]
        self.buckets = (np.array(firsts) + starts[:-1, None]).astype(np.uint32).ravel()

    def __call__(self, columns: Columns, levels: Array, by_depth: bool, tally: Tally) -> Values:
        """`levels` are elevations or depths: (levels, columns), or (levels, 1) for all alike."""
        levels = np.array(levels, dtype=float, order="C")
        values, codes = self._rock(columns, levels, by_depth, tally)
        if self.near is not None:
            self._taper(self.near, columns, levels, by_depth, (values, codes), tally)
        return Values(values[0], values[1], values[2], codes, *self.quality(values[1], codes))

    def _taper(
        self,
        near: NearSurface,
        columns: Columns,
        levels: Array,
        by_depth: bool,
        found: tuple[Array, Array],
        tally: Tally,
    ) -> None:
        if levels.shape[1] > 1:  # of scattered points, most lie too deep to need a Vs30
            least = (levels if by_depth else columns.ground - levels).min(axis=0, initial=np.inf)
            if len(few := np.flatnonzero(least < near.transition)) < len(least):
                own = found[0].take(few, axis=2), found[1].take(few, axis=1)
                if len(few):
                    self._taper(near, columns.part(few), levels.take(few, 1), by_depth, own, tally)
                found[0][:, :, few] = own[0]
                return
        rock = self._rock(columns, np.array([[30], [near.transition]]), True, Tally())[0]
        near.apply(columns, levels, by_depth, found, rock, tally)

    def _rock(
        self, columns: Columns, levels: Array, by_depth: bool, tally: Tally
    ) -> tuple[Array, Array]:
        codes = np.empty((len(levels), len(columns.x)), np.int8)
        kernels.find_units(columns.tops, columns.units, levels, by_depth, self.sea_level, codes)

        def look_up(tables: Array) -> tuple[Array, Array]:
            values, counts = np.empty((3, *codes.shape), np.float32), np.zeros(len(self.rows), int)
            found = self.buckets, self.rows, values, counts
            kernels.look_up(columns.ground, levels, by_depth, tables, *found)
            return values, counts

        if self.lateral:
            nearest, other, share = (kernels.by_unit(a, codes) for a in self._tables(columns))
            values, counts = look_up(nearest)
            values += (look_up(other)[0] - values) * share
        else:
            values, counts = look_up(codes)
        self._count(counts, tally)
        if self.basement is None and not self.perturbed:
            return values, codes
        z, last = columns.ground - levels if by_depth else levels, len(self.materials) - 1
        for code, perturbation in self.perturbed.items():
            perturbation.apply(columns, z, codes == code, values)
        if self.basement is not None:
            self.basement(columns, z, codes == last, values, tally)
            if self.edge is not None:
                t = np.minimum(self.edge.distance(columns.x, columns.y, self.blend) / self.blend, 1)
                if (
                    near := np.flatnonzero((t < 1) & self.edge.contains(columns.x, columns.y))
                ).size:
                    own, share = values[:, :, near], (t * t * (3 - 2 * t))[near]
                    outer, wanted = own.copy(), (codes[:, near] >= 0) & (codes[:, near] < last)
                    z = z if z.shape[1] == 1 else z[:, near].copy()
                    self.basement(columns.part(near), z, wanted.copy(), outer, tally)
                    values[:, :, near] = outer + share * (own - outer)
        return values, codes

    def quality(self, vs: Array, codes: Array) -> Array:
        """Qp and Qs, or nothing if the model has no q."""
        if not any(self.q):
            return np.empty(0)
        found = np.full((2, *vs.shape), np.nan, np.float32)
        found[:, codes == kernels.WATER] = WATER_Q
        for q in set(self.q):
            own = np.array([False, False, *(other == q for other in self.q)])[codes - kernels.WATER]
            found[0][own], found[1][own] = quality(q, vs[own])
        return found

    def _tables(self, columns: Columns) -> tuple[Array, Array, Array]:
        """For each unit code and column: the two tables to blend, and the second one's share."""
        own = np.arange(kernels.WATER, len(self.materials), dtype=float)
        position, first = own[:, None].repeat(len(columns.x), axis=1), len(self.materials)
        for code, lateral in self.lateral.items():
            position[code - kernels.WATER] = first + lateral.position(columns.x, columns.y)
            first += len(lateral.shifts)
        nearest = np.round(position)
        other, share = nearest + np.sign(position - nearest), np.abs(position - nearest)
        return nearest.astype(np.int16), other.astype(np.int16), share.astype(np.float32)

    def notes(self) -> list[str]:
        """The depths, down to 50 km, at which each material meets a limit."""
        notes = []
        for name, material in self.materials.items():
            depths, _, flags = material._pieces
            for flag in ~Flag.BEYOND_RELATION:
                edges = np.flatnonzero(np.diff(np.r_[False, flags & flag > 0, False]))
                ends = np.r_[depths, np.inf][edges].reshape(-1, 2)
                spans = [
                    f"from {top:.0f} to {base:.0f} m" if base < 50e3 else f"below {top:.0f} m"
                    for top, base in ends[ends[:, 0] < 50e3][:5]
                ]
                if spans:
                    notes.append(f"{name}: {material.limits._describe(flag)} {', '.join(spans)}")
        return notes

    def _count(self, counts: Array, tally: Tally) -> None:
        used = np.flatnonzero(counts)
        for code, flags in set(zip(self.owners[used], self.rows["flags"][used], strict=True)):
            rows = used[(self.owners[used] == code) & (self.rows["flags"][used] == flags)]
            name, material = list(self.materials.items())[code]
            for flag in Flag(int(flags)):
                what = f"{name}: {material.limits._describe(flag)}"
                if flag is Flag.UNDEFINED:
                    first = np.isinf(self.rows["base"][rows[0] - 1])
                    depth = 0 if first else self.rows["base"][rows[0] - 1]
                    raise CoverageError(f"{what} at a depth of {depth:.0f} m")
                unasked = material.limits._is_unasked(flag)
                tally.add(Event(what, "point", unasked), counts[rows].sum())


def _fluid(values: ArrayLike) -> Pieces:
    return Pieces(np.zeros(1), np.reshape(values, (3, 1)), np.zeros(1, np.uint8))


def _rows(pieces: Pieces) -> Array:
    depths, values, flags = pieces
    if (values == values[:, :1]).all() and not flags.any():  # one row, which is quick to look up
        depths, values, flags = depths[:1], values[:, :1], flags[:1]
    rows = np.zeros(len(depths), kernels.ROW)
    rows["base"], rows["flags"] = np.r_[depths[1:], np.inf], flags
    thick = np.diff(depths) > 1e-9 * depths[1:]  # the rest are jumps
    for name, knots in zip(PROPERTIES, values, strict=True):
        rows[f"d{name}"][:-1] = np.nan_to_num(np.diff(knots) / np.diff(depths)) * thick
        rows[name] = knots - rows[f"d{name}"] * depths
    return rows
