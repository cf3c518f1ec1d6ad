"""Each unit's velocity law, with its relations and limits, as a table by depth."""

import re
from collections.abc import Mapping

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.errors import about
from basincvm.core.summary import unbracketed
from basincvm.evaluator.stage import Cells, Profiles, Stage, in_words
from basincvm.evaluator.tables import Tables, uniform
from basincvm.materials import material
from basincvm.materials.limits import Flag, Limits
from basincvm.materials.material import PROPERTIES, Material
from basincvm.materials.zoned import Zoned, parts_of

_NOTED_DEPTH = 50e3  # m


class Laws(Stage):
    """`materials` are in the order of the unit codes. A later stage fills any that is None."""

    def __init__(self, materials: Mapping[str, Material | None]) -> None:
        self.materials = list(materials.values())
        pieces, blank = [uniform(material.WATER), uniform([np.nan] * 3)], uniform([0.0] * 3)
        owners = [("water", Limits()), ("air", Limits())]
        for name, law in materials.items():
            with about(name):
                pieces.append(blank if law is None else law._pieces)
            owners.append((name, Limits() if law is None else law.limits))
        self.tables = Tables(pieces, owners)

    def apply(self, cells: Cells) -> None:
        self.tables.look_up(cells)

    def explain(self, cell: Cells) -> list[str]:
        law = self.materials[cell.unit.item()]
        return [] if law is None else law_in_words(law, cell.depth.item())

    def mark_changed(self, profiles: Profiles, depths: Array) -> None:
        pass


def law_in_words(material: Material, depth: float) -> list[str]:
    values, flags = material._evaluate(np.array([depth]))
    limits = (material.limits._describe(flag) for flag in Flag(int(flags[0])))
    return [describe(material), *limits, f"at this depth that gives {in_words(values)}"]


def describe(material: Material | Zoned) -> str:
    if isinstance(material, Zoned):
        parts = (f"{part.label('')}: {describe(part.material)}" for part in parts_of(material))
        return f"{unbracketed(material)}.{'.'.join(parts)}"
    names = [*PROPERTIES, *["origin", "uplift"] * material._is_moved]
    text = "; ".join(f"{name} = {getattr(material, name)!r}" for name in names)
    text = text.replace("; uplift = 0.0", "")
    text = text.replace(", scatter=None", "").replace(", scale=1.0, shift=0.0", "")
    return re.sub(r"\d+\.\d+", lambda found: f"{float(found[0]):.5g}", text)


def limit_notes(name: str, material: Material) -> list[str]:
    """The depths at which a material meets each of its limits."""
    (depths, _, flags), notes = material._pieces, []
    for flag in ~Flag.BEYOND_RELATION:
        edges = np.flatnonzero(np.diff(np.r_[False, flags & flag > 0, False]))
        ends = np.r_[depths, np.inf][edges].reshape(-1, 2)
        spans = [
            f"from {top:.0f} to {base:.0f} m" if base < _NOTED_DEPTH else f"below {top:.0f} m"
            for top, base in ends[ends[:, 0] < _NOTED_DEPTH][:5]
        ]
        if spans:
            notes.append(f"{name}: {material.limits._describe(flag)} {', '.join(spans)}")
    return notes
