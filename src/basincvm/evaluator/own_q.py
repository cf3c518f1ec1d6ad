"""Q that does not follow from a whole unit's Vs: that of one zone, of a table, or of a volume."""

import numpy as np

from basincvm.core.arrays import Array
from basincvm.evaluator.attenuation import Attenuation
from basincvm.evaluator.basement import Basement
from basincvm.evaluator.blend import Blend
from basincvm.evaluator.local import LocalLaw, holds
from basincvm.evaluator.stage import Cells, Profiles, Stage
from basincvm.materials.attenuation import Q, QTables


class LocalQ(Stage):
    """In the cells of one `law`. Tables count their depth as it does."""

    def __init__(self, law: LocalLaw, q: Q | QTables) -> None:
        self.law, self.q = law, q

    def apply(self, cells: Cells) -> None:
        for own in self.law.placements(cells.profiles):
            inside = holds(own, cells)
            if isinstance(self.q, QTables):
                depth = np.broadcast_to(cells.depth + own.origin, inside.shape)[inside]
                cells.q[:, inside] = [table._values(depth) for table in self.q]
            else:
                vs = cells.values[1, inside]
                cells.q[:, inside] = Attenuation([self.q]).of(vs, np.zeros(len(vs)))

    def explain(self, cell: Cells) -> list[str]:
        is_own = any(holds(own, cell).item() for own in self.law.placements(cell.profiles))
        source = "its tables of Q give" if isinstance(self.q, QTables) else f"q = {self.q!r} gives"
        return [f"{source} {_in_words(cell)}"] if is_own else []

    def mark_changed(self, profiles: Profiles, depths: Array) -> None:
        pass


class VolumeQ(Stage):
    """That of the `basement`, into which the units' own fades with any `blend`."""

    def __init__(self, basement: Basement, blend: Blend | None) -> None:
        self.basement, self.blend = basement, blend

    def apply(self, cells: Cells) -> None:
        lattice, code = self.basement.q, self.basement.code
        assert lattice is not None
        values = cells.q[[0, 1, 1]]  # a lattice holds three properties
        lattice.mix(cells, range(code, code + 1), np.zeros(values.shape[2], np.float32), values)
        if self.blend is not None and code:
            lattice.mix(cells, range(code), self.blend.shares(cells.profiles), values)
        cells.q = values[:2]

    def explain(self, cell: Cells) -> list[str]:
        if cell.unit.item() == self.basement.code:
            return [f"the volume gives {_in_words(cell)}"]
        is_blended = self.blend is not None and self.blend.shares(cell.profiles).item() < 1
        return [f"with the blend into the volume: {_in_words(cell)}"] if is_blended else []

    def mark_changed(self, profiles: Profiles, depths: Array) -> None:
        pass


def _in_words(cell: Cells) -> str:
    return "Qp {:.0f} and Qs {:.0f}".format(*cell.q.ravel())
