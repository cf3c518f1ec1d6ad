"""More picks for a model that was saved in format 1, which kept no description to build from.

Each base is kriged again where it stands, from the picks and constraints that it holds.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from basincvm.building.blunders import blunder_notes
from basincvm.building.builder import were_times
from basincvm.building.description import not_kriged
from basincvm.building.geometry import Geometry
from basincvm.building.misties import mistie_notes
from basincvm.building.review import Review, reviews_of
from basincvm.core.errors import about, listing, warn
from basincvm.core.picks import Picks
from basincvm.surfaces.columns import Stack
from basincvm.surfaces.kriging.kriged import KrigedSurface


def kriged_again(old: Geometry, picks: Mapping[int, tuple[Picks, ...]]) -> Geometry:
    """`picks` are by unit code."""
    new = _again(old, {code + 1: more for code, more in picks.items()}, {})
    new = _again(new, {}, reviews_of(new))
    notes = [*blunder_notes(new.horizons, every=True), *mistie_notes(new)]
    if stale := list(_resting(new, min(picks, default=len(new.bases)))):
        notes.append(
            warn(
                f"{listing(stale)} may be out of date: it was worked out from the units above, and "
                "a model saved in format 1 lacks what that took. Build it again from its recipe or "
                "its inputs, with the new picks."
            )
        )
    return replace(new, notes=tuple(notes))


def _resting(geometry: Geometry, code: int) -> Iterator[str]:
    """The kriged horizons below a unit whose picks or constraints may have come from its base."""
    for base in geometry.bases[code + 1 :]:
        if not isinstance(surface := base.surface, KrigedSurface):
            continue
        if base.is_thickness:  # picks of its base, or well bottoms, were turned into thicknesses
            rests = len(surface.picks) > 1 or bool(surface._constraints.above)
        else:
            rests = base.extent is not None or any(map(were_times, surface.picks))
        if rests:
            yield f"the {base.label}"


def _again(
    geometry: Geometry, added: Mapping[int, tuple[Picks, ...]], reviews: Mapping[int, Review]
) -> Geometry:
    """Krige again the levels that have `added` picks or a review."""
    horizons = geometry.horizons
    for level in sorted({*added, *reviews}):
        horizon, more = horizons[level], added.get(level, ())
        with about(horizon.label):
            if not isinstance(horizon.surface, KrigedSurface):
                raise not_kriged()
            above = None
            if horizon.is_thickness:
                above = Stack(horizons[0], horizons[1:level], geometry.network)
                more = tuple(map(above.thickness_to, more))
            new = reviews.get(level, Review()).applied(horizon.surface, above, more)
        horizons[level] = replace(horizon, surface=new)
    return replace(geometry, ground=horizons[0], bases=tuple(horizons[1:]))
