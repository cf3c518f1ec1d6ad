"""A basement that is a `Volume` or another model."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array
from basincvm.core.crs import reproject
from basincvm.core.errors import CoverageError, InputError, about
from basincvm.core.places import check_not_degrees
from basincvm.core.tally import Event, Tally
from basincvm.core.volume import Volume
from basincvm.evaluator.stage import Cells, Profiles, Stage, in_words
from basincvm.evaluator.trilinear import Lattice, Misses
from basincvm.materials.heterogeneity import Heterogeneity
from basincvm.materials.limits import Limits
from basincvm.materials.material import PROPERTIES
from basincvm.materials.relations import Relation
from basincvm.surfaces.columns import Columns
from basincvm.surfaces.horizon import describe

EXTENDED = Event("basement: no data, so extended,", "point")
ABOVE = Event("basement: above its top node, whose value holds,", "point")


class Nodes(Protocol):
    """Three properties that can be interpolated to cells, as by `Lattice.mix`."""

    def mix(self, cells: Cells, codes: range, keep: Array, values: Array) -> Misses: ...


class Basement(Stage):
    """Fills the last unit, whose code is `code`. `label` says with what."""

    code: int
    label: str
    notes: tuple[str, ...] = ()
    q: Nodes | None = None  # its own Qp, Qs and Qs again
    heterogeneities: Sequence[tuple[str, Heterogeneity]] = ()  # its own, with their labels

    @property
    def shortest(self) -> float:
        return min((own.shortest for _, own in self.heterogeneities), default=np.inf)

    @abstractmethod
    def mix(self, cells: Cells, codes: range, keep: Array) -> None:
        """Give the cells of these units its values, but for a share that each column may `keep`."""

    @abstractmethod
    def deepest(self, columns: Columns) -> Array | float:
        """Metres below the ground to which there are data."""

    def apply(self, cells: Cells) -> None:
        self.mix(cells, range(self.code, self.code + 1), np.zeros(cells.unit.shape[1], np.float32))

    def explain(self, cell: Cells) -> list[str]:
        is_own = cell.unit.item() == self.code
        return [f"{self.label} gives {in_words(cell.values)}"] if is_own else []

    def mark_changed(self, profiles: Profiles, depths: Array) -> None:
        depths[self.code] = np.inf


class Region(Protocol):
    """The built basin of another model, in which this one is set."""

    @property
    def crs(self) -> CRS: ...

    @property
    def label(self) -> str: ...

    @property
    def heterogeneities(self) -> Sequence[tuple[str, Heterogeneity]]: ...

    @property
    def jumps(self) -> Array: ...

    def profiles(self, x: Array, y: Array, tally: Tally) -> Profiles: ...

    def deepest(self, columns: Columns) -> Array | float: ...


class Nested(Basement):
    """Another model. Above its ground, its values at the ground hold."""

    def __init__(self, code: int, region: Region, crs: CRS) -> None:
        self.code, self.label, self.region, self.crs = code, region.label, region, crs
        self.heterogeneities = [(f"basement: {text}", own) for text, own in region.heterogeneities]

    def deepest(self, columns: Columns) -> Array | float:
        return self.region.deepest(columns)

    def mix(self, cells: Cells, codes: range, keep: Array) -> None:
        if not (mixed := keep < 1).any():
            return
        which = slice(None) if mixed.all() else np.flatnonzero(mixed)

        unit, z = cells.unit[:, which], cells.z if cells.z.shape[1] == 1 else cells.z[:, which]
        wanted = (unit >= codes[0]) & (unit <= codes[-1])
        with about("basement"):
            theirs, counts = self._theirs(cells.profiles, codes, which)
            ground = theirs.columns.ground
            z = np.where(wanted, np.minimum(z, ground), ground + 1)
            found = theirs.sample(z, False, tally := Tally(counts))
        for event, count in tally.items():
            cells.tally.add(event._replace(what=f"basement: {event.what}"), count)
        for values, new in zip(cells.values, found[:3], strict=True):
            old = values[:, which]
            values[:, which] = np.where(wanted, new + keep[which] * (old - new), old)

    def breaks(self, profiles: Profiles) -> list[Array]:
        with about("basement"):
            theirs, _ = self._theirs(profiles, range(self.code, self.code + 1), slice(None))
        ground = theirs.columns.ground
        depths = [ground - theirs.columns.tops, theirs.breaks(), self.region.jumps[:, None]]
        return [own + (profiles.columns.ground - ground) for own in depths]

    def _theirs(
        self, profiles: Profiles, codes: range, which: slice | Array
    ) -> tuple[Profiles, Tally]:
        def find() -> tuple[Profiles, Tally]:
            x, y = profiles.columns.x[which], profiles.columns.y[which]
            x, y = reproject(x, y, self.crs, self.region.crs)
            return self.region.profiles(x, y, counts := Tally()), counts

        return profiles.once((self, codes), find)


class Gridded(Basement):
    """A `Volume`, such as a tomography or a 1-D model."""

    def __init__(self, code: int, volume: Volume, crs: CRS, fill: str | None) -> None:
        self.code, self.label = code, repr(volume).splitlines()[0]
        self.extend = "extend" in (volume.fill, fill)
        if volume.crs is None and volume.x is not None and volume.y is not None:
            check_not_degrees(volume.x, volume.y, crs, lambda: None, refuse=False)
        with about("basement"):
            self.lattice, self.q, notes = lattices_of(volume, crs, self.extend)
        self.notes = tuple(f"basement: {note}" for note in notes)

    def mix(self, cells: Cells, codes: range, keep: Array) -> None:
        lack, above, column, level = self.lattice.mix(cells, codes, keep, cells.values)
        if lack and not self.extend:
            z = np.broadcast_to(self.lattice.levels(cells), cells.unit.shape)[level, column]
            raise CoverageError(
                f"basement: the volume has no data at x {cells.columns.x[column]:.0f}, y "
                f"{cells.columns.y[column]:.0f}, z {z:.0f}. It spans {self._span()}. To take the "
                "nearest data, set fill='extend'."
            )
        cells.tally.add(EXTENDED, lack)
        cells.tally.add(ABOVE, above)

    def deepest(self, columns: Columns) -> Array | float:
        bottom = columns.ground * (not self.lattice.is_below_ground) - self.lattice.z[0]
        return np.inf if self.extend else bottom

    def breaks(self, profiles: Profiles) -> list[Array]:
        """Its steps, which are levels given twice."""
        z, ground = self.lattice.z, profiles.columns.ground
        return [ground * (not self.lattice.is_below_ground) - z[1:][np.diff(z) == 0, None]]

    def _span(self) -> str:
        x, y, z = self.lattice.x, self.lattice.y, self.lattice.z
        span = f"z {z[0]:.0f} to {z[-1]:.0f}"
        return span if x is None or y is None else f"{describe((x[0], x[-1], y[0], y[-1]))}, {span}"


class Lattices(NamedTuple):
    elastic: Lattice
    q: Lattice | None
    notes: list[str]


def lattices_of(volume: Volume, crs: CRS, extend: bool, is_top: bool = True) -> Lattices:
    """In a volume that `is_top`, and so has none above it, each column's top node holds upward."""
    nodes, notes = _completed(volume)
    elastic = _lattice(volume, nodes, crs, is_top)
    if volume.qp is None or volume.qs is None:
        return Lattices(elastic, None, notes)
    q = np.stack([volume.qp, volume.qs, volume.qs], axis=-1)
    q[np.isnan(q).any(axis=-1)] = np.nan
    if count := np.count_nonzero(np.isnan(q[..., 0]) & ~np.isnan(nodes[..., 0])):
        if not extend:
            raise InputError(
                f"{count:,} node(s) have a velocity but no Q. To take the nearest Q, set "
                "fill='extend'."
            )
        notes.append(f"Q is that of the nearest node at {count:,} node(s) that have none")
    return Lattices(elastic, _lattice(volume, q, crs, is_top), notes)


def _lattice(volume: Volume, nodes: Array, crs: CRS, is_top: bool) -> Lattice:
    nodes = nodes.reshape(len(nodes), -1, 1 if volume.x is None else np.size(volume.x), 3).copy()
    empty = np.logical_and.accumulate(np.isnan(nodes[::-1]), axis=0)[::-1]
    for k in range(1, len(nodes) if is_top else 0):
        np.copyto(nodes[k], nodes[k - 1], where=empty[k])
    known = ~np.isnan(nodes[..., 0])
    frame = volume.crs, volume.azimuth, volume.datum == "ground", crs
    return Lattice(volume.x, volume.y, volume.z, _without_holes(nodes, known), known, *frame)


def _completed(volume: Volume) -> tuple[Array, list[str]]:
    """Vp, Vs and density at each node, along the last axis, within the default limits."""
    law, notes, limits = Relation("brocher"), [], Limits()
    found = {name: given for name in PROPERTIES if (given := getattr(volume, name)) is not None}
    for name in [name for name in PROPERTIES if name not in found]:
        found[name], beyond = law._apply(name, found["vs" if name == "vp" else "vp"].astype(float))
        outside = f", beyond its range at {beyond.sum():,} nodes" if beyond.any() else ""
        notes.append(f"{name} follows Brocher's relation{outside}")
    vp, vs, rho = (found[name] for name in PROPERTIES)
    if count := np.count_nonzero(vs > vp / limits.min_vp_vs):
        notes.append(f"Vs lowered to keep Vp/Vs at {limits.min_vp_vs:.4g}, at {count:,} nodes")
    if count := np.count_nonzero(rho < limits.min_rho):
        notes.append(f"density raised to {limits.min_rho:g} kg/m3 at {count:,} nodes")
    nodes = np.stack(
        [vp, np.minimum(vs, vp / limits.min_vp_vs), np.maximum(rho, limits.min_rho)], -1
    )
    nodes[np.isnan(nodes).any(axis=-1)] = np.nan
    return nodes.astype(np.float32), notes


def _without_holes(nodes: Array, known: Array) -> Array:
    """From the nearest node at the same level, or else from the nearest level."""
    from scipy.ndimage import distance_transform_edt

    levels = np.flatnonzero(known.any(axis=(1, 2)))
    for k in levels[~known[levels].all(axis=(1, 2))]:
        nodes[k] = nodes[k][tuple(distance_transform_edt(~known[k], return_indices=True)[1])]
    return nodes[levels[np.abs(np.arange(len(nodes))[:, None] - levels).argmin(axis=1)]]
