"""The geometry of one member of an ensemble, drawn from the top down.

What was worked out from the layers above moves with them: picks in time, picks of the base of an
isopach, the edge of a unit, and the horizon that a joint one follows.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from basincvm.building import timing
from basincvm.building.builder import in_depth
from basincvm.building.description import Description, Layer
from basincvm.building.geometry import Geometry
from basincvm.core.errors import about
from basincvm.core.picks import Picks
from basincvm.core.surface import Surface
from basincvm.core.tally import Tally
from basincvm.core.times import TimePicks
from basincvm.materials.drawing import Randoms
from basincvm.surfaces.columns import Stack
from basincvm.surfaces.faults.faulted import Stepped
from basincvm.surfaces.horizon import Horizon
from basincvm.surfaces.kriging.kriged import KrigedSurface
from basincvm.surfaces.kriging.options import Constraints
from basincvm.surfaces.kriging.simulation import Data, simulated

_MOST_BOUNDS = 2000  # from one source


def kriged_part(surface: Surface) -> KrigedSurface | None:
    inner = surface.surface if isinstance(surface, Stepped) else surface
    return inner if isinstance(inner, KrigedSurface) else None


def realized_geometry(
    geometry: Geometry, description: Description | None, clock: timing.Clock, randoms: Randoms
) -> Geometry:
    """`clock` is that of the member's own rock. A model of format 1 has no `description`."""
    drawing = _Drawing(geometry, description, clock)
    for level, horizon in enumerate(geometry.horizons):
        if (surface := kriged_part(horizon.surface)) is not None:
            with about(horizon.label):
                member: Surface = simulated(surface, randoms(horizon.label), drawing.data(level))
            if isinstance(old := horizon.surface, Stepped):
                member = Stepped(member, old._offsets, old.crs)
            horizon = replace(horizon, surface=member)
        drawing.drawn.append(horizon)
    ground, *bases = drawing.drawn
    return replace(geometry, ground=ground, bases=tuple(bases))


class _Drawing:
    """The `horizons` of the model, and those that are `drawn` so far."""

    def __init__(
        self, geometry: Geometry, description: Description | None, clock: timing.Clock
    ) -> None:
        self.horizons, self.network, self.drawn = (
            geometry.horizons,
            geometry.network,
            list[Horizon](),
        )
        self.crs, self.description, self.clock = geometry.ground.crs, description, clock
        self.layers = [None, *(description.layers if description else [None] * len(geometry.bases))]
        self.tops = list(map(self._sound_tops, self.horizons, self.layers))

    def data(self, level: int) -> Data:
        horizon, layer = self.horizons[level], self.layers[level]
        surface = kriged_part(horizon.surface)
        assert surface is not None
        picks, bounds, upper, unmoved = Data.of(surface)
        if layer is not None and layer.ready is None:
            picks = self._picks(layer, picks)
        # Those of an isopach are depths below its top, and the others lie at a unit's top.
        if level and (layer is None or layer.ready is None):
            bounds = replace(bounds, above=self._with_top(bounds.above))
            if horizon.is_thickness:
                bounds = replace(bounds, at_most=self._with_top(bounds.at_most))
            else:
                bounds = replace(bounds, anchors=self._with_top(bounds.anchors))
        bounds = self._uncutting(level, bounds, self.drawn)
        return Data(
            picks, bounds, self._upper(upper), self._uncutting(level, unmoved, self.horizons)
        )

    def _uncutting(self, level: int, bounds: Constraints, above: Sequence[Horizon]) -> Constraints:
        """With the picks of the other horizons, which this one must leave as they are."""
        horizon = self.horizons[level]
        older = [] if horizon.onlap else [p for tops in self.tops[level + 1 :] for p in tops]
        younger = [p for n in range(level) if self.horizons[n].onlap for p in self.tops[n]]
        floors, ceilings = self._present(horizon, older), self._present(horizon, younger)
        if horizon.is_thickness:
            thickness = self._above(above).lenient().thickness_to
            floors, ceilings = [*map(thickness, ceilings)], [*map(thickness, floors)]
        at_least, at_most = (*bounds.at_least, *floors), (*bounds.at_most, *ceilings)
        return replace(bounds, at_least=at_least, at_most=at_most)

    def _picks(self, layer: Layer, old: tuple[Picks, ...]) -> tuple[Picks, ...]:
        if not (layer.is_thickness or any(isinstance(p, TimePicks) for p in layer.base_picks)):
            return old
        assert self.description is not None
        above = self._above(self.drawn)
        bases = [in_depth(p, above, self.clock, self.description) for p in layer.base_picks]
        bases = [*map(above.thickness_to, bases)] if layer.is_thickness else bases
        kept = len(old) - len(bases)
        return (*old[:kept], *(p._with(z=new.z) for p, new in zip(old[kept:], bases, strict=True)))

    def _with_top(self, sources: Iterable[Picks]) -> tuple[Picks, ...]:
        """Raised by as much as the top of the next unit has been."""
        stacks = [self._above(own).lenient() for own in (self.horizons, self.drawn)]
        moved = []
        for picks in sources:
            if len(picks := picks.to_crs(self.crs)):
                x, y = picks.x.copy(), picks.y.copy()
                old, new = (own.columns(x, y, Tally()).base(len(own.bases) - 1) for own in stacks)
                picks = picks._with(z=picks.z + np.nan_to_num(new - old))
            moved.append(picks)
        return tuple(moved)

    def _upper(self, upper: Surface | None) -> Surface | None:
        """The member's copy of the horizon that a joint one follows. A saved model holds two."""
        if upper is None or (theirs := kriged_part(upper)) is None:
            return upper
        for old, new in zip(self.horizons, self.drawn, strict=False):
            own = kriged_part(old.surface)
            if own and np.array_equal(
                own._solution.system.weights, theirs._solution.system.weights
            ):
                is_kriged = isinstance(new.surface, KrigedSurface)
                return new.surface._without_spikes() if is_kriged else new.surface  # type: ignore[attr-defined]
        return upper

    def _above(self, horizons: Sequence[Horizon]) -> Stack:
        return Stack(horizons[0], horizons[1 : len(self.drawn)], self.network)

    def _sound_tops(self, horizon: Horizon, layer: Layer | None) -> list[Picks]:
        """The picks of a base in depth, which no other horizon may cut."""
        if horizon.is_thickness:
            given = layer.base_picks if layer else ()
            found = [own for own in given if isinstance(own, Picks) and own._is_observed]
        else:
            found = own._sound_picks() if (own := kriged_part(horizon.surface)) else []
        return [picks[:: len(picks) // _MOST_BOUNDS + 1].to_crs(self.crs) for picks in found]

    def _present(self, horizon: Horizon, sources: Iterable[Picks]) -> list[Picks]:
        extent = horizon.extent
        inside = (p if extent is None else p[extent.contains(p.x, p.y)] for p in sources)
        return [picks for picks in inside if len(picks)]
