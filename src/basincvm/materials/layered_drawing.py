"""A conditional simulation of the residuals along a unit's layering."""

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.compute import serial_blas
from basincvm.materials.covariance import Covariance
from basincvm.materials.layered import LayeredResiduals
from basincvm.materials.layered_kriging import Data, fading, solved

_WAVES = 64  # of each term
_GOLDEN = (np.sqrt(5) - 1) / 2


@serial_blas()
def drawn_residuals(
    old: LayeredResiduals, slope: float, random: np.random.Generator
) -> LayeredResiduals:
    """They also make up, at the logs, for a change of the law's `slope`."""
    logged, nodes = old._logged, old._nodes
    covariance = Covariance(logged.variances, old._ranges, logged.lengths, logged.noise)
    waves, amplitudes = [], []
    for length, along in zip(old._ranges, covariance.along(nodes), strict=True):
        # The spectrum of an exponential covariance on a plane, in even shares of its variance
        beyond = (np.arange(_WAVES) + 1 - random.random(_WAVES)) / _WAVES
        k = np.sqrt(beyond**-2 - 1) / length / (2 * np.pi)
        azimuth = np.pi * (random.random() + _GOLDEN * np.arange(_WAVES))
        waves.append(np.c_[k * np.cos(azimuth), k * np.sin(azimuth), random.random(_WAVES)])
        root = np.linalg.cholesky(along + 1e-9 * along[0, 0] * np.eye(nodes))
        amplitudes.append(np.sqrt(2 / _WAVES) * random.normal(size=(_WAVES, nodes)) @ root.T)
    places, frame = np.c_[old._x, old._y], (old._crs, old._thickness, logged)

    def with_waves(weights: Array, fade: Array | float) -> LayeredResiduals:
        random_part = np.vstack(waves), np.vstack(amplitudes) * fade
        return LayeredResiduals(old._x, old._y, old._ranges, weights, *frame, *random_part)

    at_stations = with_waves(0 * old._weights, 1.0)._logarithms(old._x, old._y)
    errors = (at_stations[logged.station] * logged.weights).sum(axis=1)
    errors += random.normal(0, np.sqrt(logged.noise), len(errors))
    errors += np.log(np.maximum(1 + slope * logged.response, 0.2))
    weights = solved(Data(logged.station, logged.weights, errors), places, logged.well, covariance)
    fade = fading(nodes, old._thickness)
    return with_waves(old._weights - weights * fade, fade)
