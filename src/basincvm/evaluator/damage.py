"""The damage zones of faults."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from basincvm.core.arrays import Array
from basincvm.evaluator.stage import Cells, Stage, in_words
from basincvm.surfaces.faults.damage import DamageZone, Facets
from basincvm.surfaces.faults.network import Network


class Damaged(NamedTuple):
    """The fault of this `number` in the network. It harms the units from `first_code` down."""

    number: int
    zone: DamageZone
    facets: Facets
    first_code: int


class Damage(Stage):
    """Multiplies Vp and Vs near faults. Where two zones meet, the slower holds."""

    def __init__(self, faults: Sequence[Damaged], network: Network) -> None:
        self.faults, self.network = faults, network

    def apply(self, cells: Cells) -> None:
        found = [self._near(fault, cells) for fault in self.faults]
        cell, _, factor = (np.concatenate(own) for own in zip(*found, strict=True))
        order = np.argsort(factor)
        cell, slowest = np.unique(cell[order], return_index=True)
        cells.values.reshape(3, -1)[:2, cell] *= factor[order][slowest].astype(np.float32)

    def explain(self, cell: Cells) -> list[str]:
        found = [
            (factor.item(), distance.item(), fault.facets.sheet.name)
            for fault in self.faults
            for _, distance, factor in [self._near(fault, cell)]
            if factor.size
        ]
        return [
            f"{distance:.0f} m from fault {name!r}, its damage zone multiplies velocities by "
            f"{factor:.3f}: {in_words(cell.values)}"
            for factor, distance, name in sorted(found)[:1]
        ]

    def _near(self, fault: Damaged, cells: Cells) -> tuple[Array, Array, Array]:
        """The flat index of each cell that it slows, with its distance and its factor."""
        (x, y), ground, zone = cells.columns[:2], cells.columns.ground, fault.zone
        lowest = ground - zone.depth - zone.fade
        level, column, distance = fault.facets.near(x, y, cells.z, lowest, zone.outer)
        z = np.broadcast_to(cells.z, cells.unit.shape)[level, column]
        kept = cells.unit[level, column] >= fault.first_code
        for own, other, side in self.network.stops:
            if own == fault.number:  # the zone ends where the fault does
                sides = Network(self.network.sheets[other : other + 1])
                kept &= sides.sides(x[column], y[column], z)[0] == side
        factor = zone._factor(distance, ground[column] - z)
        return (level * len(x) + column)[kept], distance[kept], factor[kept]
