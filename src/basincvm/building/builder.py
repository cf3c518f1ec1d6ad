"""Making the geometry of a model from the top down, as each unit may rest on those above."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
from pyproj import CRS

from basincvm.building import timing
from basincvm.building.blunders import blunder_notes
from basincvm.building.borrowing import advice, borrows, upper_for
from basincvm.building.checks import check_ground, check_together, edge_cuts
from basincvm.building.faulting import Faulting
from basincvm.building.geometry import Geometry
from basincvm.building.review import Review, reviews_of
from basincvm.building.unit import Unit
from basincvm.core.arrays import Array
from basincvm.core.crs import reproject
from basincvm.core.errors import InputError, about
from basincvm.core.line import Line
from basincvm.core.picks import Picks, Tops
from basincvm.core.surface import Surface
from basincvm.core.tally import Tally
from basincvm.core.times import TimePicks
from basincvm.surfaces.adapters import Flat, as_surface, is_picks
from basincvm.surfaces.columns import Stack
from basincvm.surfaces.extent import Extent, extent_of
from basincvm.surfaces.faults.fault import Fault
from basincvm.surfaces.horizon import Horizon
from basincvm.surfaces.kriging.krige import Setting, as_sources, lacking_picks
from basincvm.surfaces.kriging.kriged import KrigedSurface
from basincvm.surfaces.samples import joined

_EDGE_PICKS = 200


class Builder:
    def __init__(
        self,
        crs: CRS,
        topography: Any,
        units: Sequence[Unit],
        faults: Sequence[Fault],
        fill: str | None,
        sea_level: float | None,
        outline: Any,
        joint: bool,
    ) -> None:
        self.crs, self.units, self.fill, self.sea_level = crs, units, fill, sea_level
        self.outline, self.joint, self.bases = outline, joint, list[Horizon]()
        with about("topography"):
            surface = ground_surface(topography, crs)
        self.ground = Horizon("topography", surface, crs, fill if fill == "extend" else None)
        check_ground(self.ground)
        self.picks = [self._picks_of(unit) for unit in units]
        self.faulting = Faulting(faults, units, self.ground, [p for own in self.picks for p in own])

    def geometry(self) -> Geometry:
        for unit in self.units:
            self._add(unit, Review())
        self._revise(reviews_of(Geometry(self.ground, tuple(self.bases), self._above.network)))
        network, notes = self.faulting.finish(self.bases)
        rings = [line.to_crs(self.crs) for line in _items(self.outline) if isinstance(line, Line)]
        edge = extent_of(rings, [], np.empty((0, 2)), 45) if rings else None
        geometry = Geometry(self.ground, tuple(self.bases), network, edge)
        notes = [*dict.fromkeys(notes), *check_together(geometry), *edge_cuts(geometry)]
        notes += blunder_notes(geometry.horizons)
        notes += [] if self.joint else advice(self.units, self.bases)
        return replace(geometry, notes=tuple(notes))

    def _revise(self, reviews: Mapping[int, Review]) -> None:
        """Krige again the horizons that have a review, and the units that rest on those."""
        if 0 in reviews and isinstance(ground := self.ground.surface, KrigedSurface):
            self.ground = replace(self.ground, surface=reviews[0].applied(ground))
        first, self.bases = self.bases, []
        for level, (unit, base) in enumerate(zip(self.units, first, strict=True), 1):
            is_timed = any(isinstance(item, TimePicks) for item in _items(unit.base))
            rests = is_timed or base.is_thickness or base.extent is not None or borrows(base)
            if level in reviews or (rests and any(other < level for other in reviews)):
                self._add(unit, reviews.get(level, Review()))
            else:
                self.bases.append(base)

    def _add(self, unit: Unit, review: Review) -> None:
        label = f"{'base' if unit.thickness is None else 'thickness'} of {unit.name}"
        with about(label):
            self.bases.append(self._horizon(unit, label, review))

    @property
    def _above(self) -> Stack:
        """The units built so far."""
        return Stack(self.ground, self.bases, self.faulting.placed.network)

    def _horizon(self, unit: Unit, label: str, review: Review) -> Horizon:
        is_thickness, given = unit.thickness is not None, self._given(unit)
        extent, lacking = self._extent(unit)
        if is_picks(given):
            given = [source.to_crs(self.crs) for source in as_sources(given)]
            offsets = None if is_thickness else self.faulting.for_picks(unit, given)
            setting = replace(self._setting(unit, given, extent, lacking), offsets=offsets)
            setting = review.bounding(setting, self._above if is_thickness else None)
            is_joint = self.joint and not is_thickness
            upper = upper_for(self.units, self.bases, offsets) if is_joint else None
            surface = as_surface(
                given, self.crs, unit.kriging, setting, known=review.known, upper=upper
            )
            assert isinstance(surface, KrigedSurface)
            extent = extent and self._steepened(extent, surface._sound_picks(), is_thickness)
        elif unit.not_reached is not None:
            raise InputError("not_reached needs picks; a raster or mesh has .to_picks(sigma)")
        else:
            surface = as_surface(given, self.crs, unit.kriging)
            if is_thickness and isinstance(surface, Flat) and surface.level < 0:
                raise InputError(f"a thickness cannot be negative, as {surface.level:g} is")
            surface = surface if is_thickness else self.faulting.for_surface(unit, surface)
        rules = unit.fill or self.fill, is_thickness, unit.onlap
        return Horizon(label, surface, self.crs, *rules, extent, self.faulting.cuts(label, surface))

    def _given(self, unit: Unit) -> Any:
        base = _in_depth(unit.base, self._from_time)
        if base is None or unit.thickness is None:
            return unit.thickness if base is None else base
        with about("with both a base and a thickness, both must be picks"):
            thickness, bases = as_sources(unit.thickness), as_sources(base)
        return thickness + tuple(self._as_thickness(picks) for picks in bases)

    def _setting(
        self, unit: Unit, own: list[Picks], extent: Extent | None, lacking: Array
    ) -> Setting:
        def unit_top(points: Array) -> Picks:
            x, y = points.T.copy()
            top = self._above.lenient().columns(x, y, Tally()).base(len(self.bases) - 1)
            known = np.isfinite(top)
            z = top[known] if unit.thickness is None else 0.0
            return Picks(x[known], y[known], z, 1.0, self.crs)

        anchors, absent, bottoms = [], [], []
        if extent and unit.edge_dip < 90 and len(edge := extent.along_edge(_EDGE_PICKS)):
            anchors.append(unit_top(edge))
        if len(lacking):
            absent.append(unit_top(lacking))
        if unit.not_reached is not None:
            # A well that met an older horizon did pass this one, picked or not.
            met = own + [picks for older in self.picks[len(self.bases) + 1 :] for picks in older]
            with about("not_reached"):
                bottoms = [
                    lacking_picks(w.to_crs(self.crs), met)
                    for w in as_sources(unit.not_reached, True)
                ]
        if unit.thickness is None:
            return Setting(None, tuple(anchors), tuple(bottoms), tuple(absent))
        drilled = tuple(self._as_thickness(wells) for wells in bottoms if len(wells))
        return Setting(None, tuple(anchors), tuple(absent), drilled)

    def _extent(self, unit: Unit) -> tuple[Extent | None, Array]:
        """Also the (x, y) of the wells that lack the unit."""
        outline = _items(self.outline if unit.outline is None else unit.outline)
        absent = _items(unit.absent)
        if not all(isinstance(item, Line) for item in outline):
            raise InputError("an outline is a Line or a list of (x, y), or several of those")
        if not all(isinstance(item, Line | Picks) for item in absent):
            raise InputError("absent takes Picks of wells, and Lines around outcrops of older rock")
        outline, absent = ([item.to_crs(self.crs) for item in items] for items in (outline, absent))
        wells = np.vstack(
            [np.empty((0, 2)), *(np.c_[p.x, p.y] for p in absent if isinstance(p, Picks))]
        )
        holes = [item for item in absent if isinstance(item, Line)]
        if not (outline or holes or len(wells)):
            return None, wells
        extent = extent_of(outline, holes, wells, unit.edge_dip)
        return replace(
            extent, inputs=tuple(f for item in outline + absent for f in item.inputs)
        ), wells

    def _steepened(self, extent: Extent, wells: list[Picks], is_thickness: bool) -> Extent:
        """A well near the edge knows better than `edge_dip` how thick the unit is there."""
        if not wells:
            return extent
        x, y, z = (joined(wells, axis) for axis in "xyz")
        thickness = z if is_thickness else self._above.lenient().at(x, y, z)[-1] - z
        distance = np.maximum(extent.distance(x, y), 1.0)
        rows = np.flatnonzero((thickness > extent.slope * distance) & extent.contains(x, y))
        rows = rows[np.argsort(distance[rows] / thickness[rows])[:500]]
        return replace(extent, steeper=np.c_[x, y, distance, 1.1 * thickness / distance][rows])

    def _picks_of(self, unit: Unit) -> list[Picks]:
        """Where its base was picked, in depth or in time."""
        found = [getattr(item, "_picks", item) for item in _items(unit.base)]
        found += [picks for item in found for picks in getattr(item, "picks", ())]
        with about(f"base of {unit.name}"):
            return [
                item.to_crs(self.crs) for item in found if isinstance(item, Picks) and len(item)
            ]

    def _from_time(self, picks: TimePicks) -> Array:
        x, y = reproject(picks.x.copy(), picks.y.copy(), picks.crs, self.crs)
        materials = [unit.material for unit in self.units[: len(self.bases) + 1]]
        return timing.elevations(
            picks, self._above.columns(x, y, Tally()), materials, self.sea_level
        )

    def _as_thickness(self, base: Picks) -> Picks:
        return self._above.thickness_to(base.to_crs(self.crs))


def ground_surface(given: Any, crs: CRS, kriging: Mapping[str, Any] | None = None) -> Surface:
    """Its blunders are left for the model to warn of."""
    return as_surface(_in_depth(given, timing.sea_bed), crs, kriging, Setting())


def _items(given: Any) -> list[Any]:
    if isinstance(given, Tops) and len(given) == 1:
        return list(given.values())
    if _is_ring(given):
        return [Line(*np.transpose(given))]
    if isinstance(given, list | tuple):
        return [item for each in given for item in _items(each)]
    return [] if given is None else [given]


def _is_ring(given: Any) -> bool:
    """Whether it is a list of (x, y)."""
    rows = given.tolist() if isinstance(given, np.ndarray) else given
    return (
        isinstance(rows, list | tuple)
        and len(rows) > 2
        and all(isinstance(row, list | tuple) and len(row) == 2 for row in rows)
        and all(isinstance(value, Real) for row in rows for value in row)
    )


def _in_depth(given: Any, convert: Callable[[TimePicks], Array]) -> Any:
    """`given`, with any picks in time converted."""
    if isinstance(given, Tops) and len(given) == 1:
        (given,) = given.values()
    if isinstance(given, list | tuple):
        return [_in_depth(source, convert) for source in given]
    if isinstance(given, TimePicks):
        return given._at(convert(given), f"{len(given)} times converted by the model's own Vp")
    return given
