"""The surfaces of a model."""

from dataclasses import dataclass

from basincvm.core.arrays import Array
from basincvm.core.tally import Tally
from basincvm.surfaces.columns import Columns, Stack
from basincvm.surfaces.extent import Extent
from basincvm.surfaces.faults.network import Network
from basincvm.surfaces.horizon import Horizon


@dataclass(frozen=True)
class Geometry:
    """The ground, the base of each unit and the faults, with the `notes` of building them."""

    ground: Horizon
    bases: tuple[Horizon, ...]
    network: Network
    edge: Extent | None = None  # of the whole basin
    notes: tuple[str, ...] = ()

    @property
    def horizons(self) -> list[Horizon]:
        return [self.ground, *self.bases]

    @property
    def stack(self) -> Stack:
        return Stack(self.ground, self.bases, self.network)

    def columns(self, x: Array, y: Array, tally: Tally) -> Columns:
        return self.stack.columns(x, y, tally)
