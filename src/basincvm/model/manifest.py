"""The parts of a model under the keys of the saved format, and back.

Format 2 adds the key "description": what the user gave, where the built geometry does not hold it.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from basincvm.building.description import Description, Layer, describe
from basincvm.building.geometry import Geometry
from basincvm.building.unit import Unit
from basincvm.core.files import InputFile
from basincvm.core.surface import Surface
from basincvm.evaluator.basin import Basin, Provenance
from basincvm.evaluator.rock import Rock
from basincvm.materials.maps import MapLike
from basincvm.materials.material import Material
from basincvm.materials.zoned import Zoned, with_each
from basincvm.model.parts import Parts, built_units
from basincvm.surfaces.adapters import Formula
from basincvm.surfaces.horizon import Horizon

Manifest = dict[str, Any]
Storable = Callable[[str, Surface], Surface]

_OF_ROCK = ("sea_level", "fill", "blend", "transition", "taper", "q")
_AS_BUILT = "as built"  # stands for a given surface that the geometry holds


def built_manifest(parts: Parts, storable: Storable = lambda _, surface: surface) -> Manifest:
    """All that decides the values. Its own surfaces pass through `storable`, with their names."""
    basin, rock, below = parts.basin, parts.basin.rock, parts.basement
    named = zip(["topography", *basin.units], basin.geometry.horizons, strict=True)
    ground, *bases = (replace(h, surface=storable(name, h.surface)) for name, h in named)
    materials = {name: _stored(name, own, storable) for name, own in rock.materials.items()}
    if isinstance(below, Material | Zoned):
        below = materials["basement"]
    units = [
        replace(unit, base=0.0, thickness=None, material=materials[unit.name])
        for unit in built_units(parts.units, basin)
    ]
    return {
        "crs": basin.crs,
        "faults": parts.faults,
        **{name: getattr(rock, name) for name in _OF_ROCK},
        **basin.provenance._asdict(),
        "grid": parts.grid,
        "geometry": replace(basin.geometry, ground=ground, bases=tuple(bases), notes=()),
        "units": units,  # their surfaces are in the geometry
        "basement": built_manifest(below) if isinstance(below, Parts) else below,
        "vs30": rock.vs30 and storable("vs30", rock.vs30.surface),
        # Left out if there is none, so that older models keep their fingerprints.
        **({"heterogeneity": rock.heterogeneity} if rock.heterogeneity else {}),
    }


def with_description(manifest: Manifest, parts: Parts) -> Manifest:
    if isinstance(parts.basement, Parts):
        manifest = manifest | {"basement": with_description(manifest["basement"], parts.basement)}
    if (given := parts.description) is None:
        return manifest | {"description": None}
    geometry = parts.basin.geometry
    described = {
        "topography": _unless_built(given.topography, geometry.ground),
        "units": list(map(_unit_keys, given.layers, geometry.bases)),
        "outline": given.outline,
        "joint": given.joint,
        "recipe_notes": parts.recipe_notes,
    }
    return manifest | {"description": described}


def parts_from(manifest: Manifest, format: int) -> Parts:
    below, geometry = manifest["basement"], manifest["geometry"]
    below = parts_from(below, format) if isinstance(below, dict) else below
    rock = Rock(
        manifest["crs"],
        {unit.name: unit.material for unit in manifest["units"]},
        below.basin if isinstance(below, Parts) else below,
        manifest["faults"],
        vs30=manifest["vs30"],
        heterogeneity=manifest.get("heterogeneity"),
        **{name: manifest[name] for name in _OF_ROCK},
    )
    inputs = tuple(InputFile(*file) for file in manifest["inputs"])
    words = manifest["title"], manifest["recipe"], inputs, manifest["notes"]
    provenance = Provenance(*words, manifest.get("realization"))
    basin = Basin(geometry, rock, provenance)
    units = built_units(manifest["units"], basin)
    description, notes = None, ()
    if format > 1 and manifest["description"] is not None:
        description = _description(manifest, geometry, units)
        notes = manifest["description"]["recipe_notes"]
    return Parts(basin, units, manifest["faults"], below, manifest["grid"], description, notes)


def _stored(unit: str, given: Material | Zoned, storable: Storable) -> Material | Zoned:
    def stored(name: str, own: MapLike) -> MapLike:
        return storable(f"{unit}: {name}", own) if isinstance(own, Formula) else own

    return with_each(given, lambda material: material._with_maps(stored))


def _unit_keys(layer: Layer, built: Horizon) -> Manifest:
    if layer.ready is not None:
        return {"thickness" if layer.is_thickness else "base": _unless_built(layer.ready, built)}
    return {
        "base": layer.base_picks or None,
        "thickness": layer.thickness_picks or None,
        "kriging": vars(layer.kriging),
        "not_reached": layer.not_reached,
    }


def _unless_built(given: object, built: Horizon) -> object:
    """A function is saved only as it was tabulated."""
    return _AS_BUILT if given is built.surface or isinstance(given, Formula) else given


def _description(manifest: Manifest, geometry: Geometry, built: list[Unit]) -> Description:
    given = manifest["description"]
    units = [
        replace(unit, **{key: value for key, value in keys.items() if value != _AS_BUILT})
        for unit, keys in zip(built, given["units"], strict=True)
    ]
    ground = geometry.ground.surface if given["topography"] == _AS_BUILT else given["topography"]
    options = given["outline"], manifest["fill"], manifest["sea_level"], given["joint"]
    return describe(manifest["crs"], ground, units, manifest["faults"], *options)
