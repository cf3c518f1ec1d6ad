"""A conditional simulation of the residuals along a unit's layering."""

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.compute import serial_blas
from basincvm.materials.fits.covariance import Covariance
from basincvm.materials.fits.layered_kriging import Data, fading, solved
from basincvm.materials.layered import LayeredResiduals

_WAVES = 448
_LONGEST, _SHORTEST = 0.15, 60.0  # radians a range; the 3% of variance beyond is shared out
_GOLDEN = (np.sqrt(5) - 1) / 2


@serial_blas()
def drawn_residuals(
    old: LayeredResiduals, slope: float, random: np.random.Generator
) -> LayeredResiduals:
    """They also make up, at the logs, for a change of the law's `slope`."""
    logged, nodes = old._logged, old._nodes
    covariance = Covariance(logged.variances, old._ranges, logged.lengths, logged.noise)
    waves, amplitudes = _waves(covariance, nodes, random)
    places, frame = np.c_[old._x, old._y], (old._crs, old._thickness, logged)

    def with_waves(weights: Array, fade: Array | float) -> LayeredResiduals:
        random_part = waves, (amplitudes * fade).astype(np.float32)
        return LayeredResiduals(old._x, old._y, old._ranges, weights, *frame, *random_part)

    at_stations = with_waves(0 * old._weights, 1.0)._logarithms(old._x, old._y)
    errors = (at_stations[logged.station] * logged.weights).sum(axis=1)
    errors += random.normal(0, np.sqrt(logged.noise), len(errors))
    errors += np.log(np.maximum(1 + slope * logged.response, 0.2))
    weights = solved(Data(logged.station, logged.weights, errors), places, logged.well, covariance)
    fade = fading(nodes, old._thickness)
    return with_waves(old._weights - weights * fade, fade)


def _waves(covariance: Covariance, nodes: int, random: np.random.Generator) -> tuple[Array, Array]:
    """All terms share them. Each octave has as many, or the short ones would show as a lattice."""
    ranges = covariance.ranges
    edges = np.geomspace(_LONGEST / ranges.max(), _SHORTEST / ranges.min(), _WAVES + 1)
    # The share of an exponential covariance, on a plane, that lies beyond each wavenumber
    beyond = (1 + np.outer(ranges, edges) ** 2) ** -0.5
    shares = -np.diff(beyond, axis=1)
    shares /= shares.sum(axis=1, keepdims=True)
    k = edges[:-1] * (edges[1] / edges[0]) ** random.random(_WAVES) / (2 * np.pi)
    azimuth = np.pi * (random.random() + _GOLDEN * np.arange(_WAVES))
    amplitudes = np.zeros((_WAVES, nodes))
    for share, along in zip(shares, covariance.along(nodes), strict=True):
        root = np.linalg.cholesky(along + 1e-9 * along[0, 0] * np.eye(nodes))
        signs = random.choice([-1.0, 1.0], (_WAVES, nodes))
        amplitudes += np.sqrt(2 * share)[:, None] * signs @ root.T
    return np.c_[k * np.cos(azimuth), k * np.sin(azimuth), random.random(_WAVES)], amplitudes
