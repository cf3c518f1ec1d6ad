"""One kriging system in dual form.

With G the variogram between picks, E the covariance of their errors and F the drift terms,

    [E - G  F] [w]   [z]
    [F'     0] [b] = [0]

is solved once. The surface at a point is then f.b - g.w: one row of distances and a dot product.
"""

import warnings
from functools import cached_property
from typing import Any

import numpy as np
import scipy.linalg

from basincvm.core.arrays import Array
from basincvm.core.compute import slices
from basincvm.core.errors import InputError
from basincvm.surfaces.samples import Samples
from basincvm.surfaces.variogram import Variogram


class System:
    """`drift` is (picks, terms). `reach` is the distance over which a source's bias is shared."""

    def __init__(
        self,
        samples: Samples,
        variogram: Variogram,
        drift: Array,
        reach: float,
        weights: Array | None = None,
    ) -> None:
        self.samples, self.variogram, self.drift, self.reach = samples, variogram, drift, reach
        # Both blocks of the matrix are brought to about 1, so that its condition means something.
        self._scale = float(variogram(max(samples.diagonal, 1.0)) + np.median(samples.noise) ** 2)
        self.weights = self._solve() if weights is None else weights

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_factors"}

    def values(self, x: Array, y: Array, drift: Array) -> Array:
        picks, count = self.samples, len(self.samples)
        total = -self.variogram._weighted_sum(picks.x, picks.y, self.weights[:count], x, y)
        for term, weight in zip(drift.T, self.weights[count:], strict=True):
            total += weight * term  # not a matrix product, whose rounding depends on the batch
        return total

    def variance(self, x: Array, y: Array, drift: Array) -> Array:
        result = np.empty(len(x))
        for part in slices(len(x), 1024):
            gamma = self.variogram._between(self.samples.x, self.samples.y, x[part], y[part])
            sides = np.hstack([gamma / -self._scale, drift[part]]).T
            solved = scipy.linalg.lu_solve(self._factors, sides, check_finite=False)
            result[part] = -self._scale * np.einsum("ij,ij->j", sides, solved)
        return np.maximum(result, 0) + self.variogram.nugget

    def add_errors(self, matrix: Array) -> None:
        """Add the covariance of the picks' stated errors to the top left of `matrix`."""
        picks, each = self.samples, np.arange(len(self.samples))
        matrix[each, each] += picks.noise**2
        if picks.is_mixed:
            biased = np.flatnonzero(picks.bias)
            for part in slices(len(biased), 256):
                rows = biased[part, None]
                matrix[rows, biased] += picks.bias_covariance(rows, biased, self.reach)

    def _solve(self) -> Array:
        mean = self.samples.z.mean()
        known = np.r_[self.samples.z - mean, np.zeros(self.drift.shape[1])]
        weights = scipy.linalg.lu_solve(self._factorise(), known, check_finite=False)
        weights[: len(self.samples)] /= self._scale
        weights[len(self.samples)] += mean  # the first drift term is the constant
        return weights

    @cached_property
    def _factors(self) -> tuple[Array, Array]:
        """Kept only once a variance is asked for, as they grow with the square of the picks."""
        return self._factorise()

    def _factorise(self) -> tuple[Array, Array]:
        picks, (count, terms) = self.samples, self.drift.shape
        matrix = np.zeros((count + terms, count + terms))
        for part in slices(count, 512):
            gamma = self.variogram._between(picks.x, picks.y, picks.x[part], picks.y[part])
            matrix[part, :count] = -gamma
        matrix[range(count), range(count)] = self.variogram.nugget
        self.add_errors(matrix)
        matrix /= self._scale
        matrix[:count, count:], matrix[count:, :count] = self.drift, self.drift.T
        norm = scipy.linalg.norm(matrix, 1, check_finite=False)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", scipy.linalg.LinAlgWarning)
            factors = scipy.linalg.lu_factor(matrix.T, overwrite_a=True, check_finite=False)
        if not scipy.linalg.lapack.dgecon(factors[0], norm)[0] > 1e-15:
            raise InputError(
                f"the {self.variogram.model} variogram is too smooth for picks this close; "
                "give it a nugget, or give the picks a sigma"
            )
        return factors
