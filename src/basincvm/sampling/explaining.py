"""The values at one point, and how each stage of the evaluator came to them."""

from dataclasses import dataclass

import numpy as np

from basincvm.core.arrays import number
from basincvm.core.errors import InputError
from basincvm.core.tally import Tally
from basincvm.evaluator.basin import Basin
from basincvm.evaluator.stage import Cells, in_words


@dataclass(frozen=True, repr=False)
class Explanation:
    """The `unit` and values at a point, and the `steps` that gave them, in words."""

    unit: str
    vp: float
    vs: float
    rho: float
    steps: tuple[str, ...]

    def __repr__(self) -> str:
        heading = f"{self.unit}: {in_words(np.array([self.vp, self.vs, self.rho]))}"
        return "\n  ".join([heading, *self.steps])


def explain(basin: Basin, x: float, y: float, z: float | None, depth: float | None) -> Explanation:
    if (z is None) == (depth is None) or (depth is not None and number("depth", depth) < 0):
        raise InputError("give either z (elevation, positive up) or depth (below the ground)")
    profile = basin.profiles(
        np.array([number("x", x)]), np.array([number("y", y)]), tally := Tally()
    )
    level = number("depth", depth) if z is None else number("z", z)
    cell, steps = Cells(profile, np.array([[level]]), z is None, tally), []
    for stage in profile.stages:
        stage.apply(cell)
        steps += stage.explain(cell) if cell.unit.item() >= 0 else []
    code, (vp, vs, rho) = cell.unit.item(), cell.values.ravel().tolist()
    name, side = [*basin.rock.materials, "water", "air"][code], "below" if code >= 0 else "above"
    place = f"z {cell.z.item():.1f} m is {abs(cell.depth.item()):.1f} m {side} the ground"
    events = [
        event.what.rstrip(",") for event in sorted(tally) if not event.what.startswith(f"{name}: ")
    ]
    return Explanation(name, vp, vs, rho, (place, *steps, *(events if code >= 0 else ())))
