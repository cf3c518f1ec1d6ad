"""Telling the user of blunders. A mistie is always what was predicted less what was picked."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from basincvm.core.errors import listing
from basincvm.core.picks import Picks
from basincvm.surfaces.kriging.leaving_out import LeftOut
from basincvm.surfaces.samples import joined


class Blunder(NamedTuple):
    """A pick that the others contradict. `row` counts through all sources."""

    row: int
    source: int
    well: str
    x: float
    y: float
    z: float
    predicted: float
    mistie: float
    cause: str
    dropped: bool


def listed(
    sources: Sequence[Picks], left_out: LeftOut, causes: Mapping[int, str], dropped: bool
) -> list[Blunder]:
    """The worst first."""
    if not causes:
        return []
    wells, x, y, z = (joined(sources, name, "") for name in ("well", "x", "y", "z"))
    source = np.repeat(np.arange(len(sources)) + 1, list(map(len, sources)))
    chosen, found = np.isin(left_out.rows, list(causes)), []
    for row, error in zip(left_out.rows[chosen].tolist(), left_out.error[chosen], strict=True):
        pick = int(source[row]), str(wells[row]), float(x[row]), float(y[row]), float(z[row])
        found.append(
            Blunder(row, *pick, float(z[row] - error), float(-error), causes[row], dropped)
        )
    return sorted(found, key=lambda blunder: -abs(blunder.mistie))


def described(blunders: Sequence[Blunder], what: str = "pick(s) look like blunders") -> list[str]:
    """A sentence on those that were kept, and one on those that were dropped."""
    sentences = []
    for dropped in (False, True):
        found = [
            f"{f'well {b.well}' if b.well else f'x {b.x:.7g}, y {b.y:.7g}'} by {b.mistie:+.0f} m "
            f"({b.cause})"
            for b in blunders
            if b.dropped == dropped
        ]
        fate, remedy = "kept", ", and blunders='drop' leaves them out"
        if dropped:
            fate, remedy = "dropped", ""
        if found:
            sentences.append(
                f"{len(found)} {what}, and were {fate}: {listing(found)}. Each mistie is "
                f"predicted less picked; .blunders() lists them{remedy}."
            )
    return sentences
