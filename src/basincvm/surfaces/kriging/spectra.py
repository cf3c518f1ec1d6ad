"""How each variogram model spreads its variance over wavenumbers, in three dimensions.

A variogram of unit sill and range is the sum over k of its variance there times 1 - sin(kr) / (kr).
"""

import math
from functools import lru_cache

import numpy as np

from basincvm.core.arrays import Array

STEP = 0.02  # of ln k from one band to the next
_EDGES = STEP * np.arange(-1250.5, 1251)
WAVENUMBERS = np.exp(_EDGES[1:] - STEP / 2)  # of the bands, in radians a range


@lru_cache(maxsize=64)
def spectrum(model: str, exponent: float) -> Array:
    """The variance in each band. The last holds all that is shorter, and the first has the slope of
    all that is longer."""
    from scipy import special

    k = np.exp(_EDGES)
    if model in ("linear", "power"):
        scale = 2 * math.gamma(2 + exponent) * math.sin(math.pi * exponent / 2) / math.pi
        bands = -np.diff(np.r_[scale / exponent * k[:-1] ** -exponent, 0])
        bands[0] += scale * k[0] ** (2 - exponent) / (2 - exponent) / WAVENUMBERS[0] ** 2
        return bands
    if model == "spherical":
        return _spherical()
    if model == "stable":
        return _stable(exponent)
    if model == "gaussian":
        return _bands(special.gammaincc(1.5, k**2 / (4 * 49 / 16)))
    smoothness, rate = {"exponential": (0.5, 3.0), "matern": (1.5, 4.75)}[model]
    return _bands(special.betainc(smoothness, 1.5, 1 / (1 + (k / rate) ** 2)))


def _bands(beyond: Array) -> Array:
    """From the variance beyond each edge."""
    return -np.diff(np.r_[beyond[:-1], 0]).clip(max=0)


def _spherical() -> Array:
    """That of a ball. It oscillates, and is averaged where a band holds several turns."""
    x = WAVENUMBERS / 2
    shape = np.where(x < 50, (np.sin(x) - x * np.cos(x)) ** 2, (1 + x**2) / 2)
    bands = np.where(x < 0.01, x**6 / 9, shape) / x**3
    return bands / bands.sum()


def _stable(exponent: float) -> Array:
    """It is a mixture of Gaussian models. By Kanter's (1975) form of their weights, ln k is a sum
    of three independent terms, so its distribution is the convolution of theirs."""
    from scipy import special

    half = exponent / 2
    rest = math.pi * np.r_[np.geomspace(1e-14, 0.05, 20_000), np.linspace(0.05, 1, 20_000)[1:]]
    short = (rest[1:] + rest[:-1]) / 2
    angle = math.pi - short
    logs = np.log(np.sin([half * angle, short, (1 - half) * angle]))
    first = (logs[0] - logs[1] / half + logs[2] * (1 - half) / half) / 2
    first += math.log(2) / 2 + math.log(3) / exponent
    bands = np.histogram(first.clip(_EDGES[0], _EDGES[-1]), _EDGES, weights=np.diff(rest))[0]
    steep = np.minimum(-_EDGES * exponent / (1 - half), 700)
    for beyond in (-np.expm1(-np.exp(steep)), special.gammaincc(1.5, np.exp(2 * _EDGES) / 2)):
        whole, middle = np.convolve(bands, _bands(beyond)), len(bands) // 2
        bands = whole[middle:-middle].copy()
        bands[-1] += whole[-middle:].sum()
    return bands / math.pi
