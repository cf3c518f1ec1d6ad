"""The von Karman spectrum, for a variance of 1. Lengths are in metres and wavenumbers in rad/m."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from basincvm.core.arrays import Array


class Spectrum(NamedTuple):
    """The correlation lengths, the Hurst exponent, and the shortest wavelength that is kept."""

    horizontal: float
    vertical: float
    hurst: float
    shortest: float

    @property
    def cutoff(self) -> float:
        return 2 * math.pi / self.shortest

    def power(self, kh: Array, kz: Array) -> Array:
        """Without the cutoff. Its integral over all wavenumbers is (2 pi)^3."""
        ax, az, hurst = self.horizontal, self.vertical, self.hurst
        level = 8 * math.pi**1.5 * ax * ax * az * math.gamma(hurst + 1.5) / math.gamma(hurst)
        return level / (1 + (kh * ax) ** 2 + (kz * az) ** 2) ** (hurst + 1.5)

    @lru_cache(maxsize=64)  # noqa: B019  (it keeps four numbers, and each query asks)
    def share(self, spacing: tuple[float, ...] = (0.0, 0.0, 0.0)) -> float:
        """Of the variance: that within the cutoff and the Nyquist wavenumbers of (dx, dy, dz).

        In wavenumbers scaled by the lengths the spectrum is isotropic, and its integral along a
        ray is an incomplete beta function. Rays crowd towards both axes, for any anisotropy.
        """
        from scipy.special import betainc

        dip = np.arctan(np.exp(np.linspace(-16, 16, 481)))[:, None]
        turn = (np.arange(32) + 0.5) * (math.pi / 64)
        kh, kz = np.cos(dip) / self.horizontal, np.sin(dip) / self.vertical
        inverse = np.hypot(kh, kz) / self.cutoff  # of the scaled wavenumber at which a ray ends
        for k, step in zip((kh * np.cos(turn), kh * np.sin(turn), kz), spacing, strict=True):
            inverse = np.maximum(inverse, k * step / math.pi)
        along_rays = betainc(1.5, self.hurst, 1 / (1 + inverse**2)).mean(axis=1)
        return float(np.average(along_rays, weights=(np.cos(dip) ** 2 * np.sin(dip))[:, 0]))


def line_power(k: Array, length: float, hurst: float) -> Array:
    """Along a line, on which the correlation length is `length`. Its integral is 2 pi."""
    level = 2 * math.sqrt(math.pi) * length * math.gamma(hurst + 0.5) / math.gamma(hurst)
    return level / (1 + (k * length) ** 2) ** (hurst + 0.5)
