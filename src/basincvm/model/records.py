"""A model in words: its notes, the files behind it, and how it prints."""

import re
from collections.abc import Sequence
from typing import Protocol

from basincvm.building.blunders import is_blunder_note
from basincvm.building.geometry import Geometry
from basincvm.core.files import InputFile
from basincvm.core.summary import html_table, unbracketed
from basincvm.core.surface import Surface
from basincvm.evaluator.basin import Basin
from basincvm.materials.words import material_in_words
from basincvm.materials.zoned import materials_of, parts_of
from basincvm.surfaces.faults.fault import Fault
from basincvm.surfaces.kriging.kriged import KrigedSurface


class Read(Protocol):
    """Anything that may have come from files."""

    @property
    def inputs(self) -> tuple[InputFile, ...]: ...


class Recorded(Read, Protocol):
    """The same, with notes of how it was read or fitted."""

    @property
    def notes(self) -> tuple[str, ...]: ...


def notes_and_inputs(
    basin: Basin, basement: Recorded, faults: Sequence[Fault]
) -> tuple[tuple[str, ...], tuple[InputFile, ...]]:
    horizons, rock = basin.geometry.horizons, basin.rock
    parts: list[tuple[str, Recorded]] = [(horizon.label, horizon.surface) for horizon in horizons]
    parts += {**rock.materials, "basement": basement}.items()
    maps: list[Read] = []
    for name, given in rock.materials.items():
        change = materials_of(given)[0].perturbation
        parts += [(f"{name}: perturbation", change)] if change else []
        for part in parts_of(given):
            own = {id(m): (key, m) for key, m in part.material._maps() if isinstance(m, Surface)}
            parts += [(f"{part.label(name)}: {k}", m) for k, m in own.values() if k != "lateral"]
            maps += [m for _, m in own.values()]
    parts += [("vs30", rock.vs30.surface)] if rock.vs30 else []
    parts += [(medium.label, medium.given) for medium in rock.media]
    read: list[Read] = [part for _, part in parts]
    read += [fault._shape for fault in faults]
    read += [horizon.extent for horizon in horizons if horizon.extent]
    read += maps
    notes = [f"{label}: {note}" for label, part in parts for note in part.notes]
    inputs = dict.fromkeys(file for part in read for file in part.inputs)
    return (*notes, *rock.notes(), *basin.geometry.notes), tuple(inputs)


def revised_notes(notes: Sequence[str], old: Geometry, new: Geometry) -> tuple[str, ...]:
    """The `notes` of a model of format 1, once some of its horizons have been kriged again."""
    kept = [note for note in notes if not is_blunder_note(note)]
    for before, horizon in zip(old.horizons, new.horizons, strict=True):
        if horizon is not before:
            start, surface = f"{horizon.label}: ", horizon.surface
            kept = [note for note in kept if not note.startswith(start)]
            kept += [start + note for note in (f"kriged again, to {surface}", *surface.notes)]
    return tuple(dict.fromkeys([*kept, *new.notes]))


def as_text(basin: Basin, faults: Sequence[Fault]) -> str:
    horizons = (f"{horizon.label}: {horizon.surface!r}" for horizon in basin.geometry.horizons)
    return "\n  ".join([basin.label, *horizons, *map(repr, faults)])


def as_html(basin: Basin, faults: Sequence[Fault]) -> str:
    rock = basin.rock
    *materials, below = ["", *map(material_in_words, rock.materials.values())]
    rows = [
        (horizon.label, _in_words(horizon.surface), material)
        for horizon, material in zip(basin.geometry.horizons, materials, strict=True)
    ]
    rows.append(("basement", "", rock.basement.label if rock.basement else below))
    rows += [("fault", _plain(fault), "") for fault in faults]
    rows += [("Vs30", _in_words(rock.vs30.surface), f"{rock.taper} taper")] if rock.vs30 else []
    rows += [(medium.label, "", medium.given._in_words()) for medium in rock.media]
    return html_table(basin.label, rows, ["Part", "Surface", "Material"])


def _in_words(surface: Surface) -> str:
    if not isinstance(surface, KrigedSurface):
        text = re.sub("^Surface (of )?", "", _plain(surface))
        return text[:1].upper() + text[1:]
    variogram, faults = surface.variogram, surface._offsets
    text = f"Kriged from {surface._count:,} picks with a {variogram.model} variogram"
    if variogram.anisotropy > 1.2:
        text += f", {variogram.anisotropy:.1f} times as long along {variogram.azimuth:.0f} degrees"
    return text + (f", across {len(faults.faults)} fault(s)" if faults else "")


def _plain(item: object) -> str:
    return re.sub(r"<(Mesh .*)>", r"\1", unbracketed(item))
