"""A random surface with a given variogram, as a sum of waves that can be evaluated anywhere."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from basincvm.core.arrays import Array, read_only
from basincvm.core.compute import compiled
from basincvm.surfaces.kriging.spectra import STEP, WAVENUMBERS, spectrum
from basincvm.surfaces.kriging.variogram import Variogram
from basincvm.surfaces.samples import Places

WAVES = 640
_BLOCK = 512
_LANES = 64  # blocks are padded to a multiple, so that no place takes a scalar path
_STRIDES = (math.sqrt(5) - 1) / 2, math.sqrt(2) - 1  # which spread directions evenly at each scale
# cos(2 pi t) for t within half a turn, in powers of t squared, to 1e-8
_COSINE = (
    np.polynomial.Chebyshev.interpolate(
        lambda square: np.cos(2 * np.pi * np.sqrt(square)), 6, [0, 0.25]
    )
    .convert(kind=np.polynomial.Polynomial)
    .coef
)


@dataclass(frozen=True)
class RandomSurface:
    """`plane` and `waves` count x, y and the separation at faults in metres from `centre`.

    `plane` is a level and three slopes. A row of `waves` is the turns a metre along each of the
    three, a phase in turns, and an amplitude.
    """

    centre: Array
    plane: Array
    waves: Array

    @classmethod
    def draw(
        cls,
        variogram: Variogram,
        among: Places,
        shortest: float,
        random: np.random.Generator,
        count: int = WAVES,
    ) -> Self:
        """Over many draws it has the variogram, less its nugget, around the places `among`.

        Waves far longer than their spread are one tilt. Those under `shortest` metres lend their
        variance to the shortest that are kept.
        """
        width = max(among.diagonal * variogram.anisotropy, 20 * shortest) / variogram.range
        k, bands = (
            WAVENUMBERS,
            variogram.partial_sill * spectrum(variogram.model, variogram.exponent),
        )
        ends = 0.1 / width, 2 * math.pi * max(variogram.range / shortest, 10)
        first, last = np.searchsorted(k, ends).clip([1, 201], [len(k) - 200, len(k)])
        slope = math.sqrt(bands[:first] @ k[:first] ** 2 / 3)
        k, kept = k[first:last], bands[first:last].copy()
        kept[-35:] += bands[last:].sum() / 35  # an octave
        # Every scale gets many waves, or one would show as stripes; the stronger get some more.
        chance = (kept * np.minimum(k * width / 4, 1) ** 2) ** 0.15
        chance /= chance.sum()
        strata = (np.arange(count) + random.random(count)) / count
        band = np.searchsorted(np.cumsum(chance), strata).clip(max=len(k) - 1)
        sizes = k[band] * np.exp(STEP * (random.random(count) - 0.5)) / (2 * math.pi)
        amplitudes = np.sqrt(2 * kept[band] / chance[band] / count)
        turn, tilt = (random.random((2, 1)) + np.outer(_STRIDES, np.arange(count))) % 1
        azimuth, rise = math.pi * turn, 2 * tilt - 1
        flat = np.sqrt(1 - rise**2)
        directions = np.c_[flat * np.cos(azimuth), flat * np.sin(azimuth), rise]
        to_ranges = np.diag([0, 0, 1 / variogram.range])
        to_ranges[:2, :2] = variogram._axes()
        waves = np.c_[sizes[:, None] * directions @ to_ranges, random.random(count), amplitudes]
        plane = np.r_[0, slope * random.normal(size=3) @ to_ranges]
        # Kriging under a Gaussian variogram would magnify the rounding of single precision.
        kind = np.float64 if variogram.model == "gaussian" else np.float32
        return cls(np.array([among.x.mean(), among.y.mean(), 0.0]), plane, waves.astype(kind))

    def __call__(self, at: Places) -> Array:
        x, y, u = places = np.array([at.x, at.y, at.separation]) - self.centre[:, None]
        kind, (level, east, north, apart) = self.waves.dtype, self.plane
        waves = _sum_of_waves(read_only(self.waves), _COSINE.astype(kind), places.astype(kind))
        return waves + (level + east * x + north * y + apart * u)

    def __add__(self, other: Self) -> Self:
        """Of one that was drawn among the same places."""
        waves = np.vstack([self.waves, other.waves.astype(self.waves.dtype)])
        return type(self)(self.centre, self.plane + other.plane, waves)


@compiled
def _sum_of_waves(waves: Array, cosine: Array, places: Array) -> Array:
    result, block = np.empty(places.shape[1]), np.empty((4, _BLOCK), waves.dtype)
    c0, c1, c2, c3, c4, c5, c6 = cosine
    for start in range(0, len(result), _BLOCK):
        count = min(_BLOCK, len(result) - start)
        width = -(-count // _LANES) * _LANES
        block[:] = 0
        for axis in range(3):
            for n in range(count):
                block[axis, n] = places[axis, start + n]
        x, y, u, total = block[0, :width], block[1, :width], block[2, :width], block[3, :width]
        for w in range(len(waves) - 1, -1, -1):  # the small ones first, which rounds less
            east, north, apart = waves[w, 0], waves[w, 1], waves[w, 2]
            phase, amplitude = waves[w, 3], waves[w, 4]
            for n in range(len(total)):
                turns = phase + east * x[n] + north * y[n] + apart * u[n]
                rest = turns - np.rint(turns)
                s = rest * rest
                high = c3 + s * (c4 + s * (c5 + s * c6))
                total[n] += amplitude * (c0 + s * (c1 + s * (c2 + s * high)))
        for n in range(count):
            result[start + n] = total[n]
    return result
