"""The material of one member of an ensemble.

A law that was fitted to logs varies by its fit's errors. Where a map takes it through its wells,
only its slope is drawn: the map gives the level, and makes up for the new slope at each well.
"""

import hashlib
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from basincvm.core.arrays import Array
from basincvm.materials.depth import DepthTable, Gradient, Template
from basincvm.materials.layered import LayeredResiduals
from basincvm.materials.maps import KrigedMap, MapLike
from basincvm.materials.material import Material
from basincvm.materials.relations import Relation
from basincvm.materials.through import Faust
from basincvm.surfaces.kriging.kriged import KrigedSurface
from basincvm.surfaces.kriging.simulation import Data, simulated
from basincvm.surfaces.samples import joined

Randoms = Callable[[str], np.random.Generator]  # a stream of its own for each name


class Drawn(NamedTuple):
    """`varied` names the parts of the material that did."""

    material: Material
    varied: list[str]


def drawn(material: Material, randoms: Randoms) -> Drawn:
    """Its maps must be ready. Each fit and map is named by its numbers, so one that several
    materials share has one draw."""
    varied, slope, error = list[str](), 0.0, getattr(material.vp, "_error", None)
    residuals = material.lateral if isinstance(material.lateral, LayeredResiduals) else None
    changes: dict[str, Any] = {}
    if error is not None:
        slope, level = error.draw(randoms(_name(error.pivots, error.slope_std)))
        has_map = residuals is not None or isinstance(material.lateral, KrigedSurface)
        changes["vp"] = _moved(material.vp, slope, level * (not has_map) - slope * error.pivot)
        varied.append("fitted Vp")
    for name, word in [("vs", "Vs"), ("rho", "density")]:
        if isinstance(law := getattr(material, name), Relation) and law._error is not None:
            scale, level = law._error.draw(randoms(_name(law._error.pivots, law._error.slope_std)))
            shift = law.shift + level - scale * law._error.pivot
            changes[name] = replace(law, scale=law.scale + scale, shift=shift)
            varied.append(f"fitted {word}")
    if residuals is not None:
        from basincvm.materials.fits.layered_drawing import drawn_residuals

        changes["lateral"] = drawn_residuals(residuals, slope, randoms(_name(residuals._weights)))
        varied.append("layered residuals")

    def drawn_map(name: str, given: MapLike) -> MapLike:
        if not isinstance(given, KrigedSurface | KrigedMap):
            return given
        varied.append(f"kriged {name}")
        sources = (given if isinstance(given, KrigedSurface) else given.kriged).picks
        random = randoms(_name(*(joined(sources, axis) for axis in "xz")))
        if isinstance(given, KrigedSurface):
            is_positive = isinstance(getattr(material, name.partition(".")[0]), Faust)
            member = simulated(given, random)
            return KrigedMap(member, 0.0, 1.0) if is_positive else member
        data = Data.of(given.kriged)
        if name == "vp.surface" and error is not None:
            (wells,) = data.picks
            data = data._replace(
                picks=(wells._with(z=wells.z - slope * error.pivots / given.step),)
            )
        return KrigedMap(simulated(given.kriged, random, data), given.least, given.step)

    material = replace(material, **changes) if changes else material
    return Drawn(material._with_maps(drawn_map), varied)


def _name(*numbers: Array | float) -> str:
    return hashlib.sha256(b"".join(np.asarray(own, float).tobytes() for own in numbers)).hexdigest()


def _moved(law: object, slope: float, shift: float) -> Template | Gradient | DepthTable:
    """A map of V0 is moved well by well, later."""
    if isinstance(law, Template):
        scale, level = law._numbers("scale", "shift")
        return Template(scale + slope, level + shift, law.scatter)
    if isinstance(law, DepthTable):  # a template that is held beyond its logs
        return DepthTable(
            law.depth, law.values + slope * Template()(law.depth) + shift, law.scatter
        )
    assert isinstance(law, Gradient) and isinstance(law.gradient, float)
    surface = law.surface + shift if isinstance(law.surface, float) else law.surface
    return Gradient(surface, law.gradient + slope, law.scatter)
