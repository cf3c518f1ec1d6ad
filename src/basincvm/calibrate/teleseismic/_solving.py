"""Damped least squares with each event's mean taken out of both the data and the matrix."""

from typing import NamedTuple

import numpy as np
import scipy.linalg
from scipy import sparse

from basincvm.core.arrays import Array
from basincvm.core.errors import InputError

_MOST = 12_000  # sampled blocks; their normal matrix then takes 1.2 GB


class Solved(NamedTuple):
    """For each column; zero where no ray passes. `error` is for data of unit error."""

    values: Array
    resolution: Array
    error: Array


class TradeOff(NamedTuple):
    """Mean squared residual and squared length at each damping, and the best damping."""

    damping: Array
    misfit: Array
    length: Array
    best: float


class Relative:
    """`weights` are squared, with a mean of 1. `events` numbers each ray's event from 0."""

    def __init__(self, events: Array, weights: Array, residuals: Array) -> None:
        self.events, self.weights = events, weights
        self.totals = np.bincount(events, weights)
        self.data = self.demeaned(residuals)

    def demeaned(self, values: Array) -> Array:
        return values - (np.bincount(self.events, self.weights * values) / self.totals)[self.events]

    def variance(self, values: Array) -> float:
        return float(np.mean(self.weights * values**2))

    def solve(self, matrix: sparse.csr_array, damping: float) -> Solved:
        used, normal, pull = self._normal(matrix)
        normal[np.diag_indices(len(pull))] += damping
        factor = scipy.linalg.cholesky(normal, overwrite_a=True, check_finite=False)
        inverse = scipy.linalg.lapack.dpotri(factor, overwrite_c=True)[0]
        inverse += np.triu(inverse, 1).T
        own, found = np.diag(inverse), np.zeros((3, len(used)))
        variance = own - damping * np.einsum("ij,ij->i", inverse, inverse)
        found[:, used] = inverse @ pull, 1 - damping * own, np.sqrt(variance.clip(0))
        return Solved(*found)

    def trade_off(self, matrix: sparse.csr_array) -> TradeOff:
        """The best damping is the greatest that costs a tenth more misfit than the likeliest does.

        The likeliest (by marginal likelihood) takes blocks to be uniform, and fits too closely.
        """
        _, normal, pull = self._normal(matrix)
        sizes, vectors = scipy.linalg.eigh(normal, overwrite_a=True, check_finite=False)
        sizes, pull = sizes.clip(0), vectors.T @ pull
        damping = max(sizes[-1], 1e-12) * np.logspace(-6, 1, 71)[:, None]
        values, total = pull / (sizes + damping), (self.weights * self.data**2).sum()
        length, cost = (values**2).sum(axis=1), (total - values @ pull).clip(1e-30)
        score = (len(self.data) - len(self.totals)) * np.log(cost) + np.log1p(sizes / damping).sum(
            axis=1
        )
        misfit = (cost - damping[:, 0] * length) / len(self.data)
        misfit = misfit.clip(0)
        return TradeOff(
            damping[:, 0],
            misfit,
            length,
            float(damping[misfit <= 1.1 * misfit[score.argmin()]].max()),
        )

    def _normal(self, matrix: sparse.csr_array) -> tuple[Array, Array, Array]:
        """Taking out the means would fill the matrix, so they are taken out of its product."""
        used = np.bincount(matrix.indices, minlength=matrix.shape[1]) > 0
        if used.sum() > _MOST:
            raise InputError(
                f"rays meet {used.sum():,} blocks; use larger ones, for at most {_MOST:,}"
            )
        matrix = matrix[:, used]
        weighted = sparse.diags_array(self.weights) @ matrix
        each = np.arange(len(self.events))
        sums = sparse.csr_array((self.totals[self.events] ** -0.5, (self.events, each))) @ weighted
        normal = (matrix.T @ weighted).toarray()
        for start in range(0, sums.shape[0], 1000):
            part = sums[start : start + 1000].toarray()
            normal -= part.T @ part
        return used, normal, weighted.T @ self.data
