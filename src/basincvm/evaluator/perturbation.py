"""A volume as a relative change of the rock inside a unit."""

import math

import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array
from basincvm.core.volume import Volume
from basincvm.evaluator.stage import Cells, Profiles, Stage, in_words
from basincvm.evaluator.trilinear import Lattice


class Perturbation(Stage):
    """Multiplies the units with these `codes` by each node of a volume over its level's mean.

    Density takes the fourth root. The factor is 1 in holes, and fades to 1 over one more step
    beyond the sides and the bottom.
    """

    def __init__(self, codes: range, volume: Volume, crs: CRS) -> None:
        assert volume.x is not None and volume.y is not None  # a Material has checked
        values = np.ma.masked_invalid(np.asarray(volume.vs if volume.vp is None else volume.vp))
        ratio = (values / values.mean(axis=(1, 2), keepdims=True)).filled(1.0)
        ratio = np.pad(ratio, [(1, 0), (1, 1), (1, 1)], constant_values=1.0)
        x, y, z = (
            np.pad(a, 1, "reflect", reflect_type="odd") for a in (volume.x, volume.y, volume.z)
        )
        # A grid turns about its first node, which has moved.
        corner = complex(x[1] - x[0], y[1] - y[0])
        moved = corner * (1 - np.exp(-1j * math.radians(volume.azimuth)))
        factors = np.stack([ratio, ratio, ratio**0.25], axis=-1).astype(np.float32)
        x, y, z = x + moved.real, y + moved.imag, z[:-1]
        frame = volume.crs, volume.azimuth, volume.datum == "ground", crs
        self.codes = codes
        self.lattice = Lattice(x, y, z, factors, np.ones(ratio.shape, bool), *frame)

    def apply(self, cells: Cells) -> None:
        keep = np.zeros(cells.unit.shape[1], np.float32)
        self.lattice.mix(cells, self.codes, keep, cells.values, multiply=True)

    def explain(self, cell: Cells) -> list[str]:
        is_own = cell.unit.item() in self.codes
        return [f"with its perturbation: {in_words(cell.values)}"] if is_own else []

    def mark_changed(self, profiles: Profiles, depths: Array) -> None:
        depths[self.codes.start : self.codes.stop] = np.inf
