"""A model kriged again, with more picks."""

from collections.abc import Mapping
from dataclasses import replace

from basincvm.core.errors import InputError, about, check_choice
from basincvm.core.picks import Picks
from basincvm.model.misties import mistie_notes
from basincvm.model.model import Model
from basincvm.model.saved import model_of, parts_of
from basincvm.surfaces.columns import Stack
from basincvm.surfaces.kriged import KrigedSurface
from basincvm.surfaces.kriging import as_sources, kriged


def with_picks(model: Model, picks: Mapping[str, Picks]) -> Model:
    if not isinstance(picks, Mapping):
        raise InputError("give the picks by the names of their units, as {'fill': picks}")
    names, geometry = [unit.name for unit in model.units], model._geometry
    for name in picks:
        check_choice("unit", name, names)
    bases, notes, inputs = list(geometry.bases), list(model.notes), list(model.inputs)
    for code, (name, horizon) in enumerate(zip(names, geometry.bases, strict=True)):
        if name not in picks:
            continue
        with about(horizon.label):
            old, added = horizon.surface, [p.to_crs(model.crs) for p in as_sources(picks[name])]
            if not isinstance(old, KrigedSurface):
                raise InputError(
                    "it was not kriged, so it cannot take picks; a raster or mesh can be, as its "
                    ".to_picks(sigma)"
                )
            if horizon.is_thickness:
                above = Stack(geometry.ground, bases[:code], geometry.network)
                added = [p._with(z=above.at(p.x, p.y, p.z)[-1] - p.z) for p in added]
            new = kriged([*old.picks, *added], old._options, old._setting)
        bases[code], start = replace(horizon, surface=new), f"{horizon.label}: "
        notes = [note for note in notes if not note.startswith(start)]
        notes += [start + note for note in (f"kriged again, to {new}", *new.notes)]
        inputs += new.inputs
    geometry = replace(geometry, bases=tuple(bases))
    notes += mistie_notes(geometry)
    changes = {"geometry": geometry, "notes": tuple(dict.fromkeys(notes))}
    return model_of(parts_of(model) | changes | {"inputs": tuple(dict.fromkeys(inputs))})
