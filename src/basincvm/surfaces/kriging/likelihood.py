"""How likely the picks are under a variogram.

Each pick is kriged from a few others (see `neighbours`). The errors are nearly independent, so
their densities multiply to the restricted likelihood (Vecchia, 1988; Stein, Chi and Welty, 2004) at
a cost linear in the number of picks.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from basincvm.core.arrays import Array
from basincvm.surfaces.kriging import kernels
from basincvm.surfaces.kriging.neighbours import groups_of
from basincvm.surfaces.kriging.variogram import Variogram
from basincvm.surfaces.samples import Samples

_LEAST_NUGGET = 3e-8  # of the variance across the data; keeps smooth models solvable

Anisotropy = tuple[float, float]  # ratio and azimuth

# A guess is an array of these. `step` is the usual distance between picks, and `scale` about the
# semivariance at it.
LEVEL = 0  # log(semivariance at one step / scale)
NOISE = 1  # variance / scale
RANGE = 2  # log(range / step)
SMOOTHNESS = 3  # logit(exponent / 2)
SEPARATION = 4  # log(fault_separation / step)
SINE, COSINE = 5, 6  # log(anisotropy), resolved along twice the azimuth


class Fitted(NamedTuple):
    """A variogram, and what is fitted with it."""

    variogram: Variogram
    noise: float  # the standard error of picks that have none stated
    fault_separation: float  # m; relief of a shorter wavelength does not cross a fault


class Likelihood:
    """Of samples that have no drift left. `samples.separation` counts faults.

    If only some lack a stated error, the noise goes to those alone, so that the others are still
    honoured. Otherwise it is the nugget: noise that was not stated, and relief too small to map.
    """

    def __init__(self, samples: Samples, model: str, bias_range: float, given: Anisotropy) -> None:
        self.model, self.given, self.diagonal = model, given, samples.diagonal
        self.groups, absent, self.weights, self.worth = groups_of(
            samples.x, samples.y, samples.row < 0
        )
        rows, columns = np.tril_indices(len(self.groups))
        i, j = self.groups[rows], self.groups[columns]
        self.dx, self.dy, du = (
            own[i] - own[j] for own in (samples.x, samples.y, samples.separation)
        )
        self.parted = du**2 if du.any() else None
        self.z, self.own = samples.z[self.groups], np.flatnonzero(rows == columns)
        self.bias = samples.bias_covariance(i, j, bias_range) if samples.is_mixed else None
        unknown = np.isnan(samples.noise)
        self.is_nugget = bool(unknown.all() or not unknown.any())
        self.noisy = (unknown | self.is_nugget)[self.groups]
        # An absent neighbour is one so noisy that it gets no weight.
        self.stated = np.nan_to_num(samples.noise)[self.groups] ** 2
        self.stated += absent * 1e12 * np.var(samples.z)
        nearest = np.hypot(self.dx[-len(self.groups)], self.dy[-len(self.groups)])
        self.step = float(np.sqrt(nearest) @ self.weights) ** 2 or self.diagonal / 10
        rises = np.abs(self.z[-1] - self.z[0])
        self.scale = max(float(rises @ self.weights) ** 2, 1e-6 * float(np.var(samples.z)))

    def unpack(self, guess: Array) -> Fitted:
        ratio, azimuth = self.given
        if guess[SINE] or guess[COSINE]:
            ratio = math.exp(math.hypot(guess[SINE], guess[COSINE]))
            azimuth = math.degrees(math.atan2(guess[SINE], guess[COSINE])) / 2 % 180
        step, diagonal = self.step * ratio**0.5, self.diagonal * ratio**0.5
        span = diagonal if self.model in ("power", "linear") else step * math.exp(guess[RANGE])
        exponent = 2 / (1 + math.exp(-guess[SMOOTHNESS]))
        unit = Variogram(self.model, 1.0, span, 0.0, exponent, ratio, azimuth)
        near, far = unit._structure(np.array([step, diagonal]) ** 2)
        sill, noise = self.scale * math.exp(guess[LEVEL]) / near, self.scale * guess[NOISE]
        smooth = 1.0 if self.model in ("matern", "gaussian") else max(10 * exponent - 19, 0)
        nugget = _LEAST_NUGGET * sill * far * smooth + noise * self.is_nugget
        return Fitted(
            replace(unit, partial_sill=sill, nugget=nugget),
            0.0 if self.is_nugget else math.sqrt(noise),
            step * math.exp(guess[SEPARATION]),
        )

    def shape(self, guess: Array) -> Array:
        """The variogram of unit sill between each pair, which LEVEL and NOISE do not change."""
        variogram, _, fault_separation = self.unpack(guess)
        squared = kernels.squared_ranges(self.dx, self.dy, *variogram._axes())
        if self.parted is not None:
            squared += (fault_separation / variogram.range) ** 2 * self.parted
        variogram._apply_shape(squared)
        return squared

    def errors(self, guess: Array, shape: Array) -> tuple[Array, Array]:
        """Of each group's last pick, kriged from the others; and their variances."""
        variogram, noise, _ = self.unpack(guess)
        covariance = shape * -variogram.partial_sill
        if self.bias is not None:
            covariance += self.bias
        covariance[self.own] += self.stated + self.noisy * noise**2 + variogram.nugget
        errors, variance = kernels.innovations(covariance, self.z)
        return errors, np.fmax(variance, 1e-14 * self.scale)
