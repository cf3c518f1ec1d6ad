"""How quickly a surface changes with distance."""

import math
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike

from basincvm.core.arrays import Array, finite, number
from basincvm.core.errors import InputError, check_choice
from basincvm.surfaces.kriging import kernels
from basincvm.surfaces.samples import Places

MODELS = {
    "spherical": kernels.SPHERICAL,
    "exponential": kernels.EXPONENTIAL,
    "gaussian": kernels.GAUSSIAN,
    "linear": kernels.LINEAR,
    "power": kernels.POWER,
    "matern": kernels.MATERN,
    "stable": kernels.STABLE,
}
WITH_EXPONENT = ("power", "stable")


@dataclass(frozen=True)
class Variogram:
    """Half the mean squared difference in m2 between points h metres apart.

    It is ``nugget + partial_sill * g(h / range)``, with PyKrige's conventions for g(r):

    ===========  ======================================
    spherical    1.5 r - 0.5 r^3, and 1 beyond 1
    exponential  1 - exp(-3 r)
    gaussian     1 - exp(-(7 r / 4)^2)
    matern       1 - (1 + 4.75 r) exp(-4.75 r)
    linear       r
    power        r^exponent, 0 < exponent < 2
    stable       1 - exp(-3 r^exponent), likewise
    ===========  ======================================

    The nugget is treated as noise in the picks, so the surface has no spike at them. `range`
    holds along `azimuth` (degrees clockwise from north); across it, it is `anisotropy` times less.

    Examples
    --------
    >>> Variogram("spherical", partial_sill=1e4, range=8e3, nugget=100.0)([4e3, 9e3])
    array([ 6975., 10100.])
    """

    model: str
    partial_sill: float
    range: float
    nugget: float = 0.0
    exponent: float = 1.0
    anisotropy: float = 1.0
    azimuth: float = 0.0

    def __post_init__(self) -> None:
        check_choice("variogram model", self.model, MODELS)
        for name in ("partial_sill", "range", "nugget", "exponent", "anisotropy", "azimuth"):
            object.__setattr__(self, name, number(name, getattr(self, name)))
        if self.partial_sill <= 0 or self.range <= 0 or self.nugget < 0:
            raise InputError("partial_sill and range must be positive, and nugget not negative")
        if not 0 < self.exponent < 2 or (self.model not in WITH_EXPONENT and self.exponent != 1):
            raise InputError("exponent belongs to the power and stable models, between 0 and 2")
        if self.anisotropy < 1:
            raise InputError("anisotropy is the longest range over the shortest, so at least 1")

    def __repr__(self) -> str:
        given = [own.name for own in fields(self)[1:] if getattr(self, own.name) != own.default]
        values = ", ".join(f"{name}={getattr(self, name)}" for name in given)
        return f"Variogram({self.model!r}, {values})"

    def __call__(self, distance: ArrayLike) -> Array:
        """At distances along the azimuth."""
        distance = finite("distance", distance)
        return np.where(distance, self.nugget + self._structure(distance**2), 0.0)[()]

    def _structure(self, squared: Array) -> Array:
        """The variogram less its nugget, at squared distances."""
        values = np.ravel(squared * self.range**-2)
        self._apply_shape(values)
        values *= self.partial_sill
        return values.reshape(np.shape(squared))

    def _apply_shape(self, squared: Array) -> None:
        """Replace squared distances, in ranges, by g. The array must be contiguous."""
        kernels.apply_shape(MODELS[self.model], self.exponent, squared.reshape(-1))

    def _axes(self) -> tuple[tuple[float, ...], ...]:
        """The rows of the matrix that takes metres east and north to ranges."""
        return tuple(tuple(row / self.range) for row in self._stretched(*np.eye(2)))

    def _between(self, picks: Places, places: Places) -> Array:
        """The same from each place (rows) to each pick (columns)."""
        scaled = self._in_ranges(picks), self._in_ranges(places)
        matrix = kernels.shape_matrix(MODELS[self.model], self.exponent, *scaled)
        matrix *= self.partial_sill
        return matrix

    def _weighted_sum(self, picks: Places, weights: Array, places: Places) -> Array:
        scaled = self._in_ranges(picks), weights * self.partial_sill, self._in_ranges(places)
        return kernels.weighted_sum(MODELS[self.model], self.exponent, *scaled)

    def _in_ranges(self, at: Places) -> Array:
        return np.array([*self._stretched(at.x, at.y), at.separation]) / self.range

    def _stretched(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Coordinates in which the variogram is the same in all directions."""
        if self.anisotropy == 1:
            return x, y
        sin, cos = math.sin(math.radians(self.azimuth)), math.cos(math.radians(self.azimuth))
        return x * sin + y * cos, (x * cos - y * sin) * self.anisotropy
