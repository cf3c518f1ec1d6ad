"""What the horizons of a model tell each other, once each has been kriged alone."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from basincvm.core.picks import Picks
from basincvm.core.surface import Surface
from basincvm.model.blunders import wrong_kbs
from basincvm.model.geometry import Geometry
from basincvm.surfaces.blunders import WRONG_KB
from basincvm.surfaces.columns import Stack
from basincvm.surfaces.horizon import Horizon
from basincvm.surfaces.kriged import KrigedSurface
from basincvm.surfaces.kriging import Setting, kriged, lacking_picks

_MOST_BOUNDS = 2000  # from one source
_OUT_OF_REACH = 10.0  # standard deviations of the younger surface


@dataclass
class Review:
    """For one horizon: the rows of its picks that are `known` blunders, with their causes; and the
    picks of `older` horizons that it must stay above."""

    known: dict[int, str] = field(default_factory=dict)
    older: list[Picks] = field(default_factory=list)

    def bounding(self, setting: Setting, above: Stack | None) -> Setting:
        """An isopach needs the units `above` it."""
        if above is None:
            return replace(setting, at_least=(*setting.at_least, *self.older))
        room = (above.lenient().thickness_to(picks) for picks in self.older)
        return replace(setting, at_most=(*setting.at_most, *(p._with(z=p.z.clip(0)) for p in room)))

    def applied(
        self,
        old: KrigedSurface,
        above: Stack | None = None,
        more: Sequence[Picks] = (),
        upper: Surface | None = None,
    ) -> KrigedSurface:
        """A surface kriged again, with any `more` picks."""
        known = {row: cause for row, cause in old._known_causes.items() if cause == WRONG_KB}
        setting = self.bounding(old._setting, above)
        return kriged([*old.picks, *more], old._options, setting, True, known | self.known, upper)


def reviews_of(geometry: Geometry) -> dict[int, Review]:
    """By level, from the ground down, for the horizons that should be kriged again."""
    horizons, found = geometry.horizons, dict[int, Review]()
    shifted = [top for tops in wrong_kbs(horizons) for top in tops]
    for level in {top.level for top in shifted if top.cause != WRONG_KB}:
        found[level] = Review({top.row: WRONG_KB for top in shifted if top.level == level})
    sound = [
        _sound_picks(horizon, [top.row for top in shifted if top.level == level])
        for level, horizon in enumerate(horizons)
    ]
    for level, horizon in enumerate(horizons):
        if isinstance(horizon.surface, KrigedSurface) and not horizon.onlap:
            bases = zip(horizons[level + 1 :], sound[level + 1 :], strict=True)
            older = [picks for base, own in bases if not base.is_thickness for picks in own]
            bounds = list(_bounds(geometry, level, sound[level], older))
            if any(is_broken for _, is_broken in bounds):
                found.setdefault(level, Review()).older = [picks for picks, _ in bounds]
    return found


def _sound_picks(horizon: Horizon, wrong: list[int]) -> list[Picks]:
    if not isinstance(horizon.surface, KrigedSurface):
        return []
    return [picks.to_crs(horizon.crs) for picks in horizon.surface._sound_picks(wrong)]


def _bounds(
    geometry: Geometry, level: int, own: list[Picks], older: list[Picks]
) -> Iterator[tuple[Picks, bool]]:
    """For each source: the places that the surface comes near to overriding, and if it does."""
    horizon, stack = geometry.horizons[level], geometry.stack._replace(bases=geometry.bases[:level])
    for source in older:
        picks = lacking_picks(source, own)
        if horizon.extent is not None:
            picks = picks[horizon.extent.contains(picks.x, picks.y)]
        if not len(picks):
            continue
        if picks.well is None and picks.sigma is not None:  # these may be mostly noise
            picks = picks._with(z=picks.z - picks.sigma)
        tops = stack.lenient().at(picks.x, picks.y, picks.z)
        rows = np.argsort(tops[-1] - picks.z)[:_MOST_BOUNDS]
        picks, ground, excess = picks[rows], tops[0, rows], (picks.z - tops[-1])[rows]
        reach = horizon.std(picks.x, picks.y)
        # What contradicts it outright, such as a wrong sign, is left for the misties to show.
        wild = excess > _OUT_OF_REACH * reach
        if wild.sum() > 0.8 * len(source) and len(source) >= 5:
            continue
        near = (excess > -3 * reach) & ~(wild & (picks.z > ground))
        if near.any():
            yield picks[near], bool((excess[near] > 0.01).any())
