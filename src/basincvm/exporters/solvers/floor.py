"""The least Vs of a simulation."""

import math
from dataclasses import dataclass
from typing import cast

import numpy as np

from basincvm.core.arrays import Array, number
from basincvm.core.errors import InputError
from basincvm.core.tally import Event, Tally
from basincvm.evaluator.rock import Rock
from basincvm.materials.relations import Relation
from basincvm.materials.zoned import materials_of

_SOIL_RATIO = 4.0  # above this, Vp is that of the pore water and has no reason to follow Vs
LIGHT = Event("min_vs raised Vp but left a density that is too low for it", "point")


@dataclass(frozen=True)
class VsFloor:
    """The lowest Vs that a simulation is given, which sets the shortest wavelength in its mesh.

    Vs is raised to `min_vs`. Vp follows to keep Vp/Vs, but not beyond `max_vp_vs` times that.
    With `rho_follows`, density rises with Vp. If that is not stated, it stays, and warns.
    """

    min_vs: float | None
    max_vp_vs: float | None
    rho_follows: bool | None

    def __post_init__(self) -> None:
        if self.rho_follows not in (None, True, False):
            raise InputError(f"rho_follows is true or false, not {self.rho_follows!r}")
        if self.rho_follows and self.min_vs is None:
            raise InputError("rho_follows says what min_vs does to density; give min_vs too")
        if self.min_vs is not None and number("min_vs", self.min_vs) < 10:
            raise InputError(f"min_vs is in m/s, so not {self.min_vs}")
        if self.max_vp_vs is not None:
            if self.min_vs is None:
                raise InputError("max_vp_vs limits what min_vs does to Vp; give min_vs too")
            if number("max_vp_vs", self.max_vp_vs) < math.sqrt(2):
                raise InputError(f"max_vp_vs must be at least 1.414, not {self.max_vp_vs}")

    def apply(self, found: dict[str, Array], codes: Array, rock: Rock, tally: Tally) -> None:
        """Change the properties in place. `codes` are the units, whose Q may depend on Vs."""
        if self.min_vs is None or not (slow := found["vs"] < self.min_vs).any():
            return
        vp, vs = found["vp"][slow], found["vs"][slow]
        if self.max_vp_vs is None and vs.min() < 1:
            raise InputError("a unit has no Vs, so it has no Vp/Vs to keep; give max_vp_vs")
        ratio = np.minimum(vp / np.maximum(vs, 1), self.max_vp_vs or np.inf)
        found["vp"][slow], found["vs"][slow] = np.maximum(vp, ratio * self.min_vs), self.min_vs
        raised = rock.attenuation.of(found["vs"][slow], codes[slow]) if rock.attenuation else ()
        for name, values in zip(("qp", "qs"), raised, strict=False):
            found[name][slow] = np.maximum(found[name][slow], values)
        text = f"Vs raised to min_vs = {self.min_vs:g} m/s, and Vp with it,"
        tally.add(Event(text, "point"), len(vp))
        rho = found["rho"][slow]
        denser = _following(rho, vp, found["vp"][slow], codes[slow], rock)
        if self.rho_follows:
            found["rho"][slow] = denser
            tally.add(Event("density raised with Vp", "point"), np.count_nonzero(denser > rho))
        elif self.rho_follows is None:
            tally.add(LIGHT, np.count_nonzero(denser > 1.2 * rho))
        if self.max_vp_vs is None:
            text = (
                f"keeping the Vp/Vs of soft soil raised Vp above {_SOIL_RATIO * self.min_vs:g} m/s "
                "for want of a limit such as max_vp_vs=3"
            )
            tally.add(Event(text, "point", True), np.count_nonzero(ratio > _SOIL_RATIO))


def _following(rho: Array, old: Array, new: Array, codes: Array, rock: Rock) -> Array:
    """Density rises as its unit's relation to Vp does, or else Brocher's, but not beyond it."""
    found = rho.copy()
    for code, materials in enumerate(map(materials_of, rock.materials.values())):
        if (own := codes == code).any():
            first, *others = (material.rho for material in materials)
            is_one = isinstance(first, Relation) and all(other == first for other in others)
            relation = cast(Relation, first) if is_one else Relation("brocher")
            before, after = (relation._apply("rho", vp[own])[0] for vp in (old, new))
            most = np.minimum(after, min(material.limits.max_rho for material in materials))
            found[own] = np.maximum(rho[own], np.minimum(rho[own] + (after - before), most))
    return found
