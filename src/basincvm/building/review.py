"""What the horizons of a model tell each other, once each has been kriged alone."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from basincvm.building.blunders import kriged_of, wrong_kbs
from basincvm.building.geometry import Geometry
from basincvm.core.picks import Picks
from basincvm.surfaces.columns import Stack
from basincvm.surfaces.kriging.blunders import WRONG_KB
from basincvm.surfaces.kriging.krige import kriged, lacking_picks
from basincvm.surfaces.kriging.kriged import KrigedSurface
from basincvm.surfaces.kriging.options import Constraints

_MOST_BOUNDS = 2000  # from one source
_TRIFLE = 0.01  # m
_OUT_OF_REACH = 10.0  # standard deviations of the younger surface


@dataclass
class Review:
    """For one horizon: the rows of its picks that are `known` blunders, with their causes; and the
    picks of `older` horizons that it must stay above."""

    known: dict[int, str] = field(default_factory=dict)
    older: list[Picks] = field(default_factory=list)

    def bounding(self, constraints: Constraints, above: Stack | None) -> Constraints:
        """An isopach needs the units `above` it."""
        if above is None:
            return replace(constraints, at_least=(*constraints.at_least, *self.older))
        room = (above.lenient().thickness_to(picks) for picks in self.older)
        return replace(
            constraints, at_most=(*constraints.at_most, *(p._with(z=p.z.clip(0)) for p in room))
        )

    def applied(
        self,
        old: KrigedSurface,
        above: Stack | None = None,
        more: Sequence[Picks] = (),
    ) -> KrigedSurface:
        """A surface kriged again, with any `more` picks."""
        constraints = self.bounding(old._constraints, above)
        known = self.known or ({} if more else old._known_causes)
        return kriged([*old.picks, *more], old._options, constraints, True, known, old._drift.upper)


def reviews_of(geometry: Geometry) -> dict[int, Review]:
    """By level, from the ground down, for the horizons that should be kriged again."""
    horizons, found = geometry.horizons, dict[int, Review]()
    shifted = [top for tops in wrong_kbs(horizons) for top in tops]
    surfaces = dict(kriged_of(horizons))
    known = {
        level: {
            **surface._known_causes,
            **{top.row: WRONG_KB for top in shifted if top.level == level},
        }
        for level, surface in surfaces.items()
    }
    sound = {
        level: [
            picks.to_crs(horizons[level].crs) for picks in surface._sound_picks([*known[level]])
        ]
        for level, surface in surfaces.items()
    }
    for level, surface in surfaces.items():
        bases = (lower for lower in sound if lower > level and not horizons[lower].is_thickness)
        older = (
            [] if horizons[level].onlap else [picks for lower in bases for picks in sound[lower]]
        )
        bounds = _bounds(geometry, level, sound[level], older)
        if bounds or len(known[level]) > len(surface._known_causes):
            found[level] = Review(known[level], bounds)
    return found


def _bounds(geometry: Geometry, level: int, picked: list[Picks], older: list[Picks]) -> list[Picks]:
    """If the surface overrides any `older` pick: those that it overrides, or comes near to."""
    horizon = geometry.horizons[level]
    stack, found = geometry.stack._replace(bases=geometry.bases[:level]).lenient(), []
    for source in older:
        picks = lacking_picks(source, picked)
        if horizon.extent is not None:
            picks = picks[horizon.extent.contains(picks.x, picks.y)]
        if picks.well is None and picks.sigma is not None:  # these may be mostly noise
            picks = picks._with(z=picks.z - picks.sigma)
        if len(picks):
            tops = stack.at(picks.x, picks.y, picks.z)
            rows = np.argsort(tops[-1] - picks.z)[:_MOST_BOUNDS]
            found.append((len(source), picks[rows], tops[0, rows], (picks.z - tops[-1])[rows]))
    bounds, is_broken = [], False
    for count, picks, ground, excess in found if any(f[-1][0] > _TRIFLE for f in found) else []:
        std = horizon.std(picks.x, picks.y)
        # What contradicts it outright, such as a wrong sign, is left for the misties to show.
        wild = excess > _OUT_OF_REACH * std
        near = (excess > -3 * std) & ~(wild & (picks.z > ground))
        if near.any() and (wild.sum() <= 0.8 * count or count < 5):
            bounds.append(picks[near])
            is_broken |= bool((excess[near] > _TRIFLE).any())
    return bounds if is_broken else []
