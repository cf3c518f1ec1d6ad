"""Making the geometry of a model from the top down, as each layer may rest on those above."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
from pyproj import CRS

from basincvm.building import timing
from basincvm.building.blunders import blunder_notes
from basincvm.building.borrowing import advice, borrows, upper_for
from basincvm.building.checks import check_ground, check_together, edge_cuts
from basincvm.building.description import Description, Layer, Sources
from basincvm.building.faulting import Faulting
from basincvm.building.geometry import Geometry
from basincvm.building.misties import mistie_notes
from basincvm.building.review import Review, reviews_of
from basincvm.core.arrays import Array
from basincvm.core.crs import reproject
from basincvm.core.errors import about
from basincvm.core.line import Line
from basincvm.core.picks import Picks
from basincvm.core.surface import Surface
from basincvm.core.tally import Tally
from basincvm.core.times import TimePicks
from basincvm.surfaces.columns import Stack
from basincvm.surfaces.extent import Extent, extent_of
from basincvm.surfaces.horizon import Horizon
from basincvm.surfaces.kriging.krige import about_files, kriged, lacking_picks
from basincvm.surfaces.kriging.kriged import KrigedSurface
from basincvm.surfaces.kriging.options import Constraints, Options
from basincvm.surfaces.samples import joined

_EDGE_PICKS = 200
_CONVERTED = "times converted by the model's own Vp"


def build_geometry(
    description: Description, clock: timing.Clock, felt: Collection[str]
) -> Geometry:
    """The faults that are `felt` by the rock are kept whole, even where they offset nothing."""
    return _Builder(description, clock).geometry(felt)


def ground_surface(given: Surface | Sources, crs: CRS, options: Options | None = None) -> Surface:
    """Times are those to the sea bed. Its blunders are left for the model to warn of."""
    if isinstance(given, Surface):
        return given
    sources = [_at(p, timing.sea_bed(p)) if isinstance(p, TimePicks) else p for p in given]
    with about_files(sources):
        return kriged([picks.to_crs(crs) for picks in sources], options or Options(), Constraints())


def in_depth(
    picks: Picks | TimePicks, above: Stack, clock: timing.Clock, description: Description
) -> Picks:
    """Picks of the base of the unit below those `above`, in the model's CRS."""
    if isinstance(picks, TimePicks):
        x, y = reproject(picks.x.copy(), picks.y.copy(), picks.crs, description.crs)
        columns = above.columns(x, y, Tally())
        z = timing.elevations(picks, columns, above, clock, description.sea_level)
        picks = _at(picks, z)
    return picks.to_crs(description.crs)


def were_times(picks: Picks) -> bool:
    """Whether these depths follow from the layers above."""
    return any(note.endswith(_CONVERTED) for note in picks.notes)


class _Builder:
    """Holds the `ground` and the `bases` that are built so far."""

    def __init__(self, description: Description, clock: timing.Clock) -> None:
        self.clock = clock
        self.description, self.crs, self.layers = description, description.crs, description.layers
        with about("topography"):
            surface = ground_surface(description.topography, self.crs)
        fill = "extend" if description.fill == "extend" else None
        self.ground, self.bases = Horizon("topography", surface, self.crs, fill), list[Horizon]()
        check_ground(self.ground)
        self.picked = [self._picked_places(layer) for layer in self.layers]
        everywhere = [picks for sources in self.picked for picks in sources]
        self.faulting = Faulting(description.faults, self.layers, self.ground, everywhere)

    def geometry(self, felt: Collection[str]) -> Geometry:
        for layer in self.layers:
            self._add(layer, Review())
        self._revise(reviews_of(Geometry(self.ground, tuple(self.bases), self._above.network)))
        network, notes = self.faulting.finish(self.bases, felt)
        rings = [line.to_crs(self.crs) for line in self.description.outline]
        edge = extent_of(rings, [], np.empty((0, 2)), 45) if rings else None
        geometry = Geometry(self.ground, tuple(self.bases), network, edge)
        notes = [*dict.fromkeys(notes), *check_together(geometry), *edge_cuts(geometry)]
        notes += blunder_notes(geometry.horizons)
        notes += [] if self.description.joint else advice(self.layers, self.bases)
        return replace(geometry, notes=(*notes, *mistie_notes(geometry)))

    def _revise(self, reviews: Mapping[int, Review]) -> None:
        """Krige again the horizons that have a review, and the layers that rest on those."""
        if 0 in reviews and isinstance(ground := self.ground.surface, KrigedSurface):
            self.ground = replace(self.ground, surface=reviews[0].applied(ground))
        first, self.bases = self.bases, []
        for level, (layer, base) in enumerate(zip(self.layers, first, strict=True), 1):
            is_timed = any(isinstance(picks, TimePicks) for picks in layer.base_picks)
            rests = is_timed or base.is_thickness or base.extent is not None or borrows(base)
            if level in reviews or (rests and any(other < level for other in reviews)):
                self._add(layer, reviews.get(level, Review()))
            else:
                self.bases.append(base)

    def _add(self, layer: Layer, review: Review) -> None:
        with about(layer.label):
            extent, lacking = self._extent(layer)
            surface = layer.ready
            if surface is None:
                surface = self._kriged(layer, review, extent, lacking)
                extent = extent and self._steepened(extent, surface._sound_picks(), layer)
            elif not layer.is_thickness:
                surface = self.faulting.for_surface(layer, surface)
            rules = layer.fill or self.description.fill, layer.is_thickness, layer.onlap
            is_faulted = self.faulting.cuts(layer.label, surface)
        self.bases.append(Horizon(layer.label, surface, self.crs, *rules, extent, is_faulted))

    @property
    def _above(self) -> Stack:
        return Stack(self.ground, self.bases, self.faulting.placed.network)

    def _kriged(
        self, layer: Layer, review: Review, extent: Extent | None, lacking: Array
    ) -> KrigedSurface:
        given = [in_depth(p, self._above, self.clock, self.description) for p in layer.base_picks]
        offsets = upper = None
        if layer.is_thickness:
            isopach = [picks.to_crs(self.crs) for picks in layer.thickness_picks]
            given = [*isopach, *map(self._above.thickness_to, given)]
        else:
            offsets = self.faulting.for_picks(layer, given)
            upper = upper_for(self.layers, self.bases, offsets) if self.description.joint else None
        constraints = replace(self._constraints(layer, given, extent, lacking), offsets=offsets)
        constraints = review.bounding(constraints, self._above if layer.is_thickness else None)
        with about_files(given):
            return kriged(given, layer.kriging, constraints, known=review.known, upper=upper)

    def _constraints(
        self, layer: Layer, given: Sequence[Picks], extent: Extent | None, lacking: Array
    ) -> Constraints:
        """From its edge, the wells `lacking` it, and those that did not reach its base."""

        def no_thickness(points: Array) -> Picks:
            x, y = points.T.copy()
            top = self._above.lenient().columns(x, y, Tally()).base(len(self.bases) - 1)
            known = np.isfinite(top)
            return Picks(
                x[known], y[known], 0.0 if layer.is_thickness else top[known], 1.0, self.crs
            )

        anchors = []
        if extent and layer.edge_dip < 90 and len(edge := extent.along_edge(_EDGE_PICKS)):
            anchors.append(no_thickness(edge))
        absent = (no_thickness(lacking),) if len(lacking) else ()
        # A well that met an older horizon did pass this one, picked or not.
        met = [*given, *(picks for older in self.picked[len(self.bases) + 1 :] for picks in older)]
        with about("not_reached"):
            bottoms = [lacking_picks(wells.to_crs(self.crs), met) for wells in layer.not_reached]
        if not layer.is_thickness:
            return Constraints(None, tuple(anchors), tuple(bottoms), absent)
        drilled = tuple(self._above.thickness_to(wells) for wells in bottoms if len(wells))
        return Constraints(None, tuple(anchors), absent, drilled)

    def _extent(self, layer: Layer) -> tuple[Extent | None, Array]:
        """Also the (x, y) of the wells that lack the layer."""
        rings = self.description.outline if layer.outline is None else layer.outline
        outline = [line.to_crs(self.crs) for line in rings]
        absent = [item.to_crs(self.crs) for item in layer.absent]
        wells = np.vstack(
            [np.empty((0, 2)), *(np.c_[p.x, p.y] for p in absent if isinstance(p, Picks))]
        )
        holes = [item for item in absent if isinstance(item, Line)]
        if not (outline or holes or len(wells)):
            return None, wells
        inputs = tuple(file for item in [*outline, *absent] for file in item.inputs)
        return replace(extent_of(outline, holes, wells, layer.edge_dip), inputs=inputs), wells

    def _steepened(self, extent: Extent, wells: list[Picks], layer: Layer) -> Extent:
        """A well near the edge knows better than `edge_dip` how thick the layer is there."""
        if not wells:
            return extent
        x, y, z = (joined(wells, axis) for axis in "xyz")
        thickness = z if layer.is_thickness else self._above.lenient().at(x, y, z)[-1] - z
        distance = np.maximum(extent.distance(x, y), 1.0)
        rows = np.flatnonzero((thickness > extent.slope * distance) & extent.contains(x, y))
        rows = rows[np.argsort(distance[rows] / thickness[rows])[:500]]
        return replace(extent, steeper=np.c_[x, y, distance, 1.1 * thickness / distance][rows])

    def _picked_places(self, layer: Layer) -> list[Picks]:
        """Where its base was picked, in depth or in time."""
        found = [p._picks if isinstance(p, TimePicks) else p for p in layer.base_picks]
        if isinstance(layer.ready, KrigedSurface) and not layer.is_thickness:
            found += layer.ready.picks
        with about(f"base of {layer.name}"):
            return [picks.to_crs(self.crs) for picks in found]


def _at(picks: TimePicks, z: Array) -> Picks:
    return picks._at(z, f"{len(picks)} {_CONVERTED}")
