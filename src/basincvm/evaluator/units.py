"""The first stage: which unit each cell lies in."""

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.compute import compiled
from basincvm.evaluator.stage import AIR, WATER, Cells, Profiles, Stage

_BLOCK = 512  # columns whose work stays in the fastest cache


class Units(Stage):
    """Above the ground there is water up to `sea_level`, and then air."""

    def __init__(self, sea_level: float | None) -> None:
        self.sea_level = -np.inf if sea_level is None else sea_level

    def apply(self, cells: Cells) -> None:
        tops, units = cells.columns.tops, cells.columns.units
        _find_units(tops, units, cells.levels, cells.by_depth, self.sea_level, cells.unit)

    def explain(self, cell: Cells) -> list[str]:
        tops = np.r_[cell.columns.tops[:, 0], -np.inf]
        interval = np.count_nonzero(tops >= cell.z.item()) - 1
        return [f"here the unit runs from z {tops[interval]:.1f} to {tops[interval + 1]:.1f} m"]

    def mark_changed(self, profiles: Profiles, depths: Array) -> None:
        pass


@compiled
def _find_units(
    tops: Array, units: Array, levels: Array, by_depth: bool, sea_level: float, codes: Array
) -> None:
    z, highest, lowest = np.empty(_BLOCK), np.empty(len(tops)), np.empty(len(tops))
    is_shared = levels.shape[1] == 1
    is_flat = is_shared and not by_depth
    for start in range(0, tops.shape[1], _BLOCK):
        stop = min(start + _BLOCK, tops.shape[1])
        for i in range(len(tops) if is_flat else 0):
            high = low = tops[i, start]
            for n in range(start, stop):
                own = tops[i, n]  # a NaN stays
                high = own if own > high or own != own else high
                low = own if own < low or own != own else low
            highest[i], lowest[i] = high, low
        for m in range(len(levels)):
            # At a flat level most tops lie wholly above or wholly below the block's cells.
            above, reached, code = 0, len(tops), codes[m, start:stop]
            while is_flat and above < reached and levels[m, 0] <= lowest[above]:
                above += 1
            while is_flat and reached > above and highest[reached - 1] < levels[m, 0]:
                reached -= 1
            if above < reached or not above:
                ground, row = tops[0, start:stop], levels[m, 0 if is_shared else start :]
                for n in range(len(code)):
                    level = row[0] if is_shared else row[n]
                    z[n] = ground[n] - level if by_depth else level
            if above:
                unit = units[above - 1, start:stop]
                for n in range(len(code)):
                    code[n] = unit[n]
            else:
                for n in range(len(code)):
                    code[n] = WATER if z[n] <= sea_level else AIR
            for i in range(above, reached):
                top, unit = tops[i, start:stop], units[i, start:stop]
                for n in range(len(code)):
                    code[n] = unit[n] if z[n] <= top[n] else code[n]
