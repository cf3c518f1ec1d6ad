"""A model kriged again, with more picks."""

from collections.abc import Mapping
from dataclasses import replace

from basincvm.building.blunders import blunder_notes, is_blunder_note
from basincvm.building.borrowing import borrows, upper_for
from basincvm.building.geometry import Geometry
from basincvm.building.misties import mistie_notes
from basincvm.building.review import Review, reviews_of
from basincvm.core.errors import InputError, about, check_choice
from basincvm.core.picks import Picks
from basincvm.model.model import Model
from basincvm.model.saved import model_of, parts_of
from basincvm.surfaces.columns import Stack
from basincvm.surfaces.kriging.krige import as_sources
from basincvm.surfaces.kriging.kriged import KrigedSurface


def with_picks(model: Model, picks: Mapping[str, Picks]) -> Model:
    if not isinstance(picks, Mapping):
        raise InputError("give the picks by the names of their units, as {'fill': picks}")
    names = [unit.name for unit in model.units]
    for name in picks:
        check_choice("unit", name, names)
    added = {names.index(name) + 1: own for name, own in picks.items()}
    geometry = _again(model, model._geometry, added, {})
    geometry = _again(model, geometry, {}, reviews_of(geometry))
    notes, inputs = [note for note in model.notes if not is_blunder_note(note)], list(model.inputs)
    for old, new in zip(model._geometry.horizons, geometry.horizons, strict=True):
        if new is not old:
            start = f"{new.label}: "
            notes = [note for note in notes if not note.startswith(start)]
            notes += [
                start + own for own in (f"kriged again, to {new.surface}", *new.surface.notes)
            ]
            inputs += new.surface.inputs
    notes += blunder_notes(geometry.horizons, every=True) + mistie_notes(geometry)
    changes = {"geometry": geometry, "notes": tuple(dict.fromkeys(notes))}
    return model_of(parts_of(model) | changes | {"inputs": tuple(dict.fromkeys(inputs))})


def _again(
    model: Model, geometry: Geometry, added: Mapping[int, Picks], reviews: Mapping[int, Review]
) -> Geometry:
    """Krige again the levels that have `added` picks or a review, and those that follow them."""
    horizons, changed = geometry.horizons, False
    for level, horizon in enumerate(geometry.horizons):
        old, follows = horizon.surface, borrows(horizon)
        if not (level in added or level in reviews or (follows and changed)):
            continue
        with about(horizon.label):
            more = [p.to_crs(model.crs) for p in as_sources(added[level])] if level in added else []
            if not isinstance(old, KrigedSurface):
                raise InputError(
                    "it was not kriged, so it cannot take picks; a raster or mesh can be, as its "
                    ".to_picks(sigma)"
                )
            above = Stack(horizons[0], horizons[1:level], geometry.network)
            top = above if horizon.is_thickness else None
            more = [above.thickness_to(p) for p in more] if top else more
            upper = upper_for(model.units, above.bases, old._setting.offsets) if follows else None
            new = reviews.get(level, Review()).applied(old, top, more, upper)
        horizons[level], changed = replace(horizon, surface=new), True
    return replace(geometry, ground=horizons[0], bases=tuple(horizons[1:]))
