"""Materials and their maps, as a geologist would say them."""

import numpy as np

from basincvm.core.summary import unbracketed
from basincvm.materials.depth import DepthTable, Gradient, Template
from basincvm.materials.material import PROPERTIES, Material
from basincvm.materials.relations import Relation
from basincvm.materials.through import Between, Faust
from basincvm.materials.zoned import Zoned, parts_of

_NAMES = {"vp": ("Vp", "m/s"), "vs": ("Vs", "m/s"), "rho": ("density", "kg/m\N{SUPERSCRIPT THREE}")}
_RELATIONS = {"brocher": "Brocher's relation", "gardner": "Gardner's relation"}
_RELATIONS |= {"mudline": "the mudline"}
_ORIGINS = {"sea level": "sea level", "top": "the unit's top"}


def material_in_words(material: Material | Zoned) -> str:
    if isinstance(material, Zoned):
        each = (f"{p.label('')}: {material_in_words(p.material)}" for p in parts_of(material))
        return f"{unbracketed(material)}.{''.join(each)}"
    laws = {name: _law(name, getattr(material, name)) for name in PROPERTIES}
    clauses = [f"{_NAMES[name][0]} {words}" for name, words in laws.items()]
    if material.origin != "ground":
        clauses.append(f"depth counts from {_ORIGINS[material.origin]}")
    if not isinstance(material.uplift, float) or material.uplift:
        clauses.append(f"uplifted by {_value(material.uplift, ' m')}")
    clauses += ["Vp also varies sideways"] * (material.lateral is not None)
    return "; ".join(clauses) + "."


def _law(name: str, law: object) -> str:
    unit = f" {_NAMES[name][1]}"
    match law:
        case Relation():
            how = "a table" if law.pairs else _RELATIONS.get(law.law, "a straight line")
            scaled = f", times {law.scale:.4g}" * (law.scale != 1)
            shifted = f", {'plus' if law.shift > 0 else 'less'} {abs(law.shift):.4g}{unit}"
            return (
                f"from {'Vs' if name == 'vp' else 'Vp'} by {how}{scaled}{shifted * bool(law.shift)}"
            )
        case Template():
            shift = f"plus {_value(law.shift, unit)}".replace("plus -", "less ")
            return f"is generic rock's times {_value(law.scale)}, {shift}"
        case Gradient(gradient=0.0):
            return f"is {_value(law.surface, unit)}"
        case Gradient():
            return (
                f"is {_value(law.surface, unit)} at zero depth, plus {_value(law.gradient)} a metre"
            )
        case DepthTable():
            low, high = np.nanmin(law.values), np.nanmax(law.values)
            return f"follows a table of depth, between {low:.0f} and {high:.0f}{unit}"
        case Between():
            ends = _value(law.at_top, unit), _value(law.at_base, unit)
            return "runs from {} at the top to {} at the base".format(*ends)
        case Faust():
            return f"follows Faust's law of depth and age, with k = {_value(law.k)}"
    return f"is {_value(law, unit)}"


def _value(given: object, unit: str = "") -> str:
    return f"{given:.4g}{unit}" if isinstance(given, float) else "a map"
