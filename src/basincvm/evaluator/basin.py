"""The built basin: the one function behind `query`, `rasterize` and every export."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from pyproj import CRS

from basincvm.building.geometry import Geometry
from basincvm.building.unit import plain_names
from basincvm.core.arrays import Array
from basincvm.core.files import InputFile
from basincvm.core.tally import Tally
from basincvm.evaluator.rock import Rock
from basincvm.evaluator.stage import Profiles, Values
from basincvm.materials.heterogeneity import Heterogeneity
from basincvm.surfaces.columns import Columns


class Provenance(NamedTuple):
    """What every output says of where it came from. None of it changes a value."""

    title: str = ""
    recipe: str = ""
    inputs: tuple[InputFile, ...] = ()
    notes: tuple[str, ...] = ()
    realization: int | None = None  # the seed, of a member of an ensemble


@dataclass(frozen=True, eq=False)
class Basin:
    """The `geometry` of the layers, and the `rock` that fills them."""

    geometry: Geometry
    rock: Rock
    provenance: Provenance = field(default_factory=Provenance)

    @property
    def crs(self) -> CRS:
        return self.geometry.ground.crs

    @property
    def label(self) -> str:
        return f"{self.provenance.title} ({self.crs.name})"

    @property
    def units(self) -> list[str]:
        """The names of the layers, without the basement."""
        return list(self.rock.materials)[:-1]

    @property
    def plain_names(self) -> list[str]:
        """For variables and files, by unit code. The last is the basement's."""
        return plain_names(list(self.rock.materials))

    @property
    def heterogeneities(self) -> list[tuple[str, Heterogeneity]]:
        """Each with a label, and with those of a model below."""
        below = self.rock.basement.heterogeneities if self.rock.basement else ()
        return [*((medium.label, medium.given) for medium in self.rock.media), *below]

    @property
    def jumps(self) -> Array:
        """Depths below the ground at which some unit's table steps."""
        return self.rock.jumps

    def profiles(self, x: Array, y: Array, tally: Tally) -> Profiles:
        return self.along(self.geometry.columns(x, y, tally))

    def along(self, columns: Columns) -> Profiles:
        return Profiles(self.rock.stages(self.geometry.edge, self.geometry.network), columns)

    def sample(self, columns: Columns, levels: Array, by_depth: bool, tally: Tally) -> Values:
        """`levels` are elevations or depths: (levels, columns), or (levels, 1) for all alike."""
        return self.along(columns).sample(levels, by_depth, tally)

    def deepest(self, columns: Columns) -> Array | float:
        """Metres below the ground to which there are data."""
        return np.inf if self.rock.basement is None else self.rock.basement.deepest(columns)
