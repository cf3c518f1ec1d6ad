"""One member of a model's ensemble: its velocities drawn first, and then its horizons."""

import zlib
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from numbers import Integral

import numpy as np

from basincvm.building.realizing import kriged_part, realized_geometry
from basincvm.core.errors import InputError, listing, quiet
from basincvm.evaluator.basin import Basin
from basincvm.evaluator.rock import Rock
from basincvm.materials.drawing import Randoms, drawn
from basincvm.materials.heterogeneity import Heterogeneity
from basincvm.materials.material import Material
from basincvm.materials.zoned import parts_of, with_each
from basincvm.model.parts import Parts, built_units
from basincvm.sampling.travel_times import vertical_times

NOTE = "realization "  # with which its notes start


def checked_seed(seed: object) -> int:
    if not isinstance(seed, Integral) or isinstance(seed, bool) or not 0 <= int(seed) < 2**63:
        raise InputError(f"a seed is a whole number from 0 up, not {seed!r}")
    return int(seed)


def realized(parts: Parts, seed: int) -> Parts:
    seed = checked_seed(seed)
    if parts.basin.provenance.realization is not None:
        raise InputError(
            "it is a realization already; draw another from the model that it came from"
        )
    with quiet():  # the model has given its warnings
        member = _member(parts, seed)
    if member is None:
        raise InputError(
            "nothing in this model can vary: it has no kriged horizon or map, no law that was "
            "fitted to logs, and no heterogeneity. To give a raster or a mesh an error, use its "
            ".to_picks(sigma), or sigma in a recipe."
        )
    return member


def _member(parts: Parts, seed: int) -> Parts | None:
    """None if nothing varies."""

    def randoms(name: str) -> np.random.Generator:
        """Each part has its own, so that a change to one leaves the others as they were."""
        return np.random.default_rng([seed, zlib.crc32(name.encode())])

    basin, varied, fixed, region = parts.basin, list[str](), list[str](), None
    if isinstance(parts.basement, Parts) and parts.basement.basin.provenance.realization is None:
        region = _member(parts.basement, seed)
        varied += ["the model that is the basement"] * (region is not None)
    rock = _rock(basin.rock, None if region is None else region.basin, randoms, varied, fixed)
    for horizon in basin.geometry.horizons:
        (fixed if kriged_part(horizon.surface) is None else varied).append(horizon.label)
    if not varied:
        return None
    fixed += ["the places of faults, and any stated throw"] * bool(parts.faults)
    fixed += ["the outline"] * (basin.geometry.edge is not None) + ["Vs30"] * bool(rock.vs30)
    clock = partial(vertical_times, rock)
    geometry = realized_geometry(basin.geometry, parts.description, clock, randoms)
    notes = [f"{NOTE}{seed} varies: {listing(varied, 200)}"]
    notes += [f"{NOTE}{seed} does not vary: {listing(fixed, 200)}"] * bool(fixed)
    if parts.description is None:
        notes.append(
            f"{NOTE}{seed}: the model was saved in format 1, so picks in time and picks of the "
            "base of an isopach do not move with the layers above"
        )
    old = basin.provenance
    reseeded = dict(zip(basin.rock.field_notes(), rock.field_notes(), strict=True))
    notes = [*(reseeded.get(note, note) for note in old.notes), *notes]
    provenance = old._replace(
        title=f"{old.title}, realization {seed}", notes=tuple(notes), realization=seed
    )
    member = Basin(geometry, rock, provenance)
    below = rock.materials["basement"] if rock.basement is None else region or parts.basement
    units = built_units(parts.units, member)
    return replace(parts, basin=member, units=units, basement=below, description=None)


def _rock(
    old: Rock, region: Basin | None, randoms: Randoms, varied: list[str], fixed: list[str]
) -> Rock:
    """Its parts are added to the names of those that are `varied`, or of those that are `fixed`."""

    def reseeded(field: Heterogeneity) -> Heterogeneity:
        """Units that shared a field still do."""
        return replace(field, seed=int(randoms(f"heterogeneity {field.seed}").integers(2**63)))

    def draw(labels: Iterator[str], material: Material) -> Material:
        (material, parts), label = drawn(material, randoms), next(labels)
        if parts:
            varied.append(f"the material of {label} ({', '.join(parts)})")
        elif label != "basement" or region is None:
            fixed.append(f"the material of {label}")
        own = material.heterogeneity
        return replace(material, heterogeneity=reseeded(own)) if own else material

    materials = {
        name: with_each(given, partial(draw, (part.label(name) for part in parts_of(given))))
        for name, given in old.materials.items()
    }
    varied += [medium.label for medium in old.media]
    fixed += ["the perturbation"] * bool(old.perturbations)
    if not varied:
        return old
    return old.with_laws(materials, old.heterogeneity and reseeded(old.heterogeneity), region)
