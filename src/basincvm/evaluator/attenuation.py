"""The last stage: Qp and Qs, from Vs as the others have left it."""

from collections.abc import Sequence

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.compute import compiled, inlined
from basincvm.evaluator.stage import WATER, Cells, Profiles, Stage
from basincvm.materials.attenuation import WATER_Q, Q, QLaw, law_of


class Attenuation(Stage):
    """`qs` holds the `q` of each unit. One that has None gets zero, and a later stage fills it."""

    def __init__(self, qs: Sequence[Q | None]) -> None:
        self.qs = qs
        # Each law holds from its unit down, until the next.
        changes = {code: q for code, q in enumerate(qs) if not code or q != qs[code - 1]}
        self.laws = {code: law_of(q) if q else QLaw(0.0) for code, q in changes.items()}

    def of(self, vs: Array, unit: Array) -> Array:
        """Qp and Qs."""
        found = np.empty((2, vs.size), np.float32)
        flat = vs.astype(np.float32, copy=False).ravel(), unit.astype(np.int8, copy=False).ravel()
        for first, law in self.laws.items():
            _fill(*flat, np.int8(first), QLaw._make(np.array(law, np.float32)), found[0], found[1])
        return found.reshape(2, *vs.shape)

    def apply(self, cells: Cells) -> None:
        cells.q = self.of(cells.values[1], cells.unit)

    def explain(self, cell: Cells) -> list[str]:
        q, (qp, qs) = self.qs[cell.unit.item()], cell.q.ravel()
        return [f"q = {q!r} gives Qp {qp:.0f} and Qs {qs:.0f}"] if q else []

    def mark_changed(self, profiles: Profiles, depths: Array) -> None:
        pass


@inlined
def _qs(vs: float, law: QLaw) -> float | np.float32:
    v = vs / np.float32(1000)
    return law.soil_qs if v < law.soil_vs else law.c0 + v * (law.c1 + v * (law.c2 + v * law.c3))


@compiled
def _fill(vs: Array, unit: Array, first: int, law: QLaw, qp: Array, qs: Array) -> None:
    """The units from `first` down. The top one's pass fills air and water too."""
    if first:
        for n in range(len(vs)):
            rock = _qs(vs[n], law)
            qp[n] = law.qp_factor * rock + law.qp_shift if unit[n] >= first else qp[n]
            qs[n] = rock if unit[n] >= first else qs[n]
        return
    for n in range(len(vs)):
        rock, fluid = _qs(vs[n], law), np.float32(WATER_Q if unit[n] == WATER else np.nan)
        qp[n] = law.qp_factor * rock + law.qp_shift if unit[n] >= 0 else fluid
        qs[n] = rock if unit[n] >= 0 else fluid
