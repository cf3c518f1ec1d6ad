"""A model in words: as a whole, and at one point."""

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from basincvm.core.arrays import number
from basincvm.core.errors import InputError
from basincvm.core.summary import html_table, unbracketed
from basincvm.core.tally import Tally
from basincvm.materials.limits import Flag
from basincvm.materials.material import PROPERTIES, Material

if TYPE_CHECKING:
    from basincvm.model.model import Model


@dataclass(frozen=True, repr=False)
class Explanation:
    """The `unit` and values at a point, and the `steps` that gave them, in words."""

    unit: str
    vp: float
    vs: float
    rho: float
    steps: tuple[str, ...]

    def __repr__(self) -> str:
        return "\n".join(
            [
                f"{self.unit}: {_values([self.vp, self.vs, self.rho])}",
                *(f"  {s}" for s in self.steps),
            ]
        )


def explain(
    model: "Model", x: float, y: float, z: float | None, depth: float | None
) -> Explanation:
    if (z is None) == (depth is None) or (depth is not None and number("depth", depth) < 0):
        raise InputError("give either z (elevation, positive up) or depth (below the ground)")
    tally, evaluator = Tally(), model._evaluator
    column = model._geometry.columns(np.array([number("x", x)]), np.array([number("y", y)]), tally)
    ground, by_depth = column.ground.item(), z is None
    level = np.array([[number("depth", depth) if by_depth else number("z", z)]])
    found = evaluator(column, level, by_depth, tally)
    z, depth = (
        (ground - level.item(), level.item()) if by_depth else (level.item(), ground - level.item())
    )
    final, code = [own.item() for own in found[:3]], found.unit.item()
    steps = [f"z {z:.1f} m is {abs(depth):.1f} m {'below' if code >= 0 else 'above'} the ground"]
    if code < 0:
        return Explanation(["water", "air"][code], final[0], final[1], final[2], tuple(steps))
    name, material = list(evaluator.materials.items())[code]
    tops = np.r_[column.tops[:, 0], -np.inf]
    interval = np.count_nonzero(tops >= z) - 1
    steps.append(f"here the unit runs from z {tops[interval]:.1f} to {tops[interval + 1]:.1f} m")
    rock = _values(evaluator._rock(column, level, by_depth, Tally())[0].ravel())
    if name == "basement" and not isinstance(model.basement, Material):
        steps.append(f"{repr(model.basement).splitlines()[0]} gives {rock}")
    else:
        own, flags = material._evaluate(np.array([depth]))
        steps.append(describe(material))
        steps += [material.limits._describe(flag) for flag in Flag(int(flags[0]))]
        steps.append(f"at this depth that gives {_values(own.ravel())}")
        changes = {
            "its lateral change": code in evaluator.lateral,
            "its perturbation": code in evaluator.perturbed,
            "the blend into the basement": evaluator.edge is not None
            and evaluator.edge.distance(column.x, column.y).item() < model.blend,
        }
        if any(changes.values()):
            steps.append(f"with {' and '.join(text for text, on in changes.items() if on)}: {rock}")
    if evaluator.near is not None and depth < model.transition:
        vs30 = evaluator.near.horizon(column.x, column.y, Tally()).item()
        steps.append(
            f"the {model.taper} taper to a Vs30 of {vs30:.0f} m/s, over the top "
            f"{model.transition:g} m, gives {_values(final)}"
        )
    steps += [
        event.what.rstrip(",") for event in sorted(tally) if not event.what.startswith(f"{name}: ")
    ]
    return Explanation(name, final[0], final[1], final[2], tuple(steps))


def describe(material: Any) -> str:
    if not isinstance(material, Material):
        return repr(material).splitlines()[0]
    text = "; ".join(f"{name} = {getattr(material, name)!r}" for name in PROPERTIES)
    text = text.replace(", scatter=None", "").replace(", scale=1.0, shift=0.0", "")
    return re.sub(r"\d+\.\d+", lambda found: f"{float(found[0]):.5g}", text)


def as_html(model: "Model") -> str:
    materials = ["", *(describe(unit.material) for unit in model.units)]
    rows = [
        (h.label, unbracketed(h.surface), m)
        for h, m in zip(model._geometry.horizons, materials, strict=True)
    ]
    rows.append(("basement", "", describe(model.basement)))
    rows += [("fault", unbracketed(fault), "") for fault in model.faults]
    rows += [("Vs30", unbracketed(model.vs30), f"{model.taper} taper")] if model.vs30 else []
    return html_table(f"{model.title} ({model.crs.name})", rows, ["Part", "Surface", "Material"])


def _values(values: Any) -> str:
    return "Vp {:.0f} m/s, Vs {:.0f} m/s, density {:.0f} kg/m3".format(*values)
