"""A volume as a relative change of the rock inside a unit."""

import math
from typing import Any

import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array
from basincvm.core.tally import Tally
from basincvm.core.volume import Volume
from basincvm.evaluator.basement import Gridded
from basincvm.surfaces.columns import Columns

_ROCK = np.array([4000, 2000, 2000], np.float32)  # any that keeps within the limits will do


class Perturbation:
    """Factors of Vp, Vs and density: each node over its level's mean, and 1 where there is none.

    They fade to 1 over one more step beyond the sides and the bottom.
    """

    def __init__(self, volume: Any, crs: CRS) -> None:
        values = np.ma.masked_invalid(volume.vs if volume.vp is None else volume.vp)
        ratio = (values / values.mean(axis=(1, 2), keepdims=True)).filled(1.0)
        ratio = np.pad(ratio, [(1, 0), (1, 1), (1, 1)], constant_values=1.0)
        x, y, z = (
            np.pad(a, 1, "reflect", reflect_type="odd") for a in (volume.x, volume.y, volume.z)
        )
        # A grid turns about its first node, which has moved.
        corner = complex(x[1] - x[0], y[1] - y[0])
        moved = corner * (1 - np.exp(-1j * math.radians(volume.azimuth)))
        rock = _ROCK[0] * ratio, _ROCK[1] * ratio, _ROCK[2] * ratio**0.25
        options: Any = {"azimuth": volume.azimuth, "datum": volume.datum, "fill": "extend"}
        padded = Volume(x + moved.real, y + moved.imag, z[:-1], *rock, volume.crs, **options)
        self._sample = Gridded(padded, crs, None)

    def apply(self, columns: Columns, z: Array, wanted: Array, values: Array) -> None:
        found = np.empty_like(values)
        self._sample(columns, z, wanted, found, Tally())
        values[:, wanted] *= found[:, wanted] / _ROCK[:, None]
