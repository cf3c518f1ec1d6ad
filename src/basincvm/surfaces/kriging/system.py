"""One kriging system in dual form.

With G the variogram between picks, E the covariance of their errors and F the drift terms,

    [E - G  F] [w]   [z]
    [F'     0] [b] = [0]

is solved once. The surface at a point is then f.b - g.w: one row of distances and a dot product.
"""

import warnings
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy  # which imports its linalg on first use; a saved model's values need none

from basincvm.core.arrays import Array
from basincvm.core.compute import slices
from basincvm.core.errors import InputError
from basincvm.surfaces.kriging.variogram import Variogram
from basincvm.surfaces.samples import Places, Samples


def combined(terms: Array, coefficients: Array) -> Array:
    """Not a matrix product, whose rounding would depend on the batch."""
    total = np.zeros(len(terms))
    for term, coefficient in zip(terms.T, coefficients, strict=True):
        total += coefficient * term
    return total


class System:
    """`bias_range` is the distance over which a source's bias is shared. With a `prior`, the
    coefficient of the last drift term is not free, but has that standard deviation about zero."""

    def __init__(
        self,
        samples: Samples,
        variogram: Variogram,
        bias_range: float,
        weights: Array | None = None,
        prior: float | None = None,
    ) -> None:
        self.samples, self.variogram, self.bias_range, self.prior = (
            samples,
            variogram,
            bias_range,
            prior,
        )
        # Both blocks of the matrix are brought to about 1, so that its condition means something.
        self._scale = float(
            variogram(samples.diagonal or variogram.range) + np.median(samples.noise) ** 2
        )
        self.weights = self.weights_for(samples.z) if weights is None else weights

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_factors"}

    @property
    def coefficients(self) -> Array:
        return self.weights[len(self.samples) :]

    def values(self, at: Places) -> Array:
        total = -self.variogram._weighted_sum(self.samples, self.weights[: len(self.samples)], at)
        return total + combined(at.terms, self.coefficients)

    def variance(self, at: Places) -> Array:
        result, (factors, pivots) = np.empty(len(at)), self._factors
        for part in slices(len(at), 960):
            gamma = self.variogram._between(self.samples, at[part])
            # BLAS rounds the columns left over from its blocks differently, so none is left over.
            sides = np.zeros((len(factors), len(gamma) + -len(gamma) % 48), order="F")
            sides.T[: len(gamma)] = np.hstack([gamma / -self._scale, at.terms[part]])
            # SciPy shifts the pivots in place while it works, so threads must not share them.
            solved = scipy.linalg.lu_solve((factors, pivots.copy()), sides, check_finite=False)
            result[part] = -self._scale * np.einsum("ij,ij->j", sides, solved)[: len(gamma)]
        return np.maximum(result, 0) + self.variogram.nugget

    def shares(self, at: Places) -> Array:
        """(places, samples): the kriging weight of each sample at each place."""
        return self._solved_at(at)[1][: len(self.samples)].T

    def covariance(self, at: Places) -> Array:
        """Of the errors at each pair of places. Its diagonal is `variance`."""
        sides, solved = self._solved_at(at)
        shared = -self._scale * sides @ solved - self.variogram._between(at, at)
        return shared + self.variogram.nugget * np.eye(len(at))

    @cached_property
    def left_out(self) -> tuple[Array, Array]:
        """Each sample less its estimate from all the others, and the variance of that.

        Both follow from the diagonal of the inverse (Dubrule, 1983). They are NaN for a sample
        that alone fixes a term of the drift.
        """
        count, work, (factors, pivots) = len(self.samples), 64 * len(self.weights), self._factors
        inverse = scipy.linalg.lapack.dgetri(factors, pivots.copy(), work)[0]
        precision = np.diag(inverse)[:count]
        variance = self._scale / np.where(precision > 1e-7, precision, np.nan)
        return self.weights[:count] * variance, variance

    def precision(self, rows: Array) -> Array:
        """These columns of the inverse of the samples' covariance, the drift being unknown."""
        factors, pivots = self._factors
        units = np.zeros((len(factors), len(rows)), order="F")
        units[rows, range(len(rows))] = 1 / self._scale
        solved = scipy.linalg.lu_solve((factors, pivots.copy()), units, check_finite=False)
        return solved[: len(self.samples)]

    def of(self, samples: Samples) -> "System":
        """The same system for other samples."""
        return System(samples, self.variogram, self.bias_range, prior=self.prior)

    def bias_at(self, others: Samples) -> Array:
        """The estimated systematic error of other samples from the same sources."""
        total, weights = np.zeros(len(others)), self.weights[: len(self.samples)]
        for source in np.unique(self.samples.source[self.samples.bias > 0]):
            own, theirs = self.samples.source == source, others.source == source
            picks, at = (
                replace(s, separation=0 * s.separation) for s in (self.samples[own], others[theirs])
            )
            scaled = weights[own] * picks.bias
            fading = Variogram("matern", 0.5, self.bias_range)._weighted_sum(picks, scaled, at)
            total[theirs] = at.bias * (scaled.sum() - fading)
        return total

    def lighten(self) -> None:
        """Drop the factors, which grow with the square of the picks, until they are needed."""
        vars(self).pop("_factors", None)

    def add_errors(self, matrix: Array) -> None:
        """Add the covariance of the picks' stated errors to the top left of `matrix`."""
        picks, each = self.samples, np.arange(len(self.samples))
        matrix[each, each] += picks.noise**2
        if picks.is_mixed:
            biased = np.flatnonzero(picks.bias)
            for part in slices(len(biased), 256):
                rows = biased[part, None]
                matrix[rows, biased] += picks.bias_covariance(rows, biased, self.bias_range)

    def weights_for(self, z: Array) -> Array:
        """The solution for these values at the samples."""
        mean, (factors, pivots) = z.mean(), self._factors
        known = np.r_[z - mean, np.zeros(self.samples.terms.shape[1])]
        weights = scipy.linalg.lu_solve((factors, pivots.copy()), known, check_finite=False)
        weights[: len(self.samples)] /= self._scale
        weights[len(self.samples)] += mean  # the first drift term is the constant
        return weights

    def _solved_at(self, at: Places) -> tuple[Array, Array]:
        factors, pivots = self._factors
        sides = np.hstack([self.variogram._between(self.samples, at) / -self._scale, at.terms])
        return sides, scipy.linalg.lu_solve((factors, pivots.copy()), sides.T, check_finite=False)

    @cached_property
    def _factors(self) -> tuple[Array, Array]:
        picks, (count, terms) = self.samples, self.samples.terms.shape
        matrix = np.zeros((count + terms, count + terms))
        for part in slices(count, 512):
            gamma = self.variogram._between(picks, picks[part])
            matrix[part, :count] = -gamma
        matrix[range(count), range(count)] = self.variogram.nugget
        self.add_errors(matrix)
        matrix /= self._scale
        matrix[:count, count:], matrix[count:, :count] = picks.terms, picks.terms.T
        if self.prior is not None:
            matrix[-1, -1] = -self._scale / self.prior**2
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
