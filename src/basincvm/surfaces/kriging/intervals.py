"""Intervals that hold what they claim, from the errors of the picks when each is left out."""

from typing import Any

import numpy as np

from basincvm.core.arrays import Array

_NEIGHBOURS = 20
_PRIOR = 5.0  # the whole surface counts as this many neighbours


class Calibration:
    """Errors in kriging standard deviations, scaled by their local size, give the quantiles.

    That follows both heavy tails and country that is rougher in one part than another.
    """

    def __init__(self, x: Array, y: Array, sizes: Array) -> None:
        """`sizes` are those of the errors at these picks."""
        from scipy.spatial import KDTree

        self.sizes = sizes
        self.scores: Any = None
        self.tree: Any = None
        if len(sizes) > _NEIGHBOURS and self.sizes.any():
            self.tree = KDTree(np.c_[x, y])
            self.mean, some = self.sizes.mean(), slice(None, None, 1 + len(self.sizes) // 50_000)
            self.scores = np.sort(self.sizes[some] / self._local(self.tree.data[some], 1))

    def __call__(self, x: Array, y: Array, level: float) -> Array:
        """Standard deviations from the centre to either end of the interval."""
        return self._quantiles(np.array(level)) * self._local(np.c_[x, y], 0)

    def level(self, x: Array, y: Array, scores: Array, at_picks: bool) -> Array:
        """The inverse: the level of the interval that just holds each error."""
        levels = np.linspace(0, 0.9999, 10_000)
        scaled = np.abs(scores) / self._local(np.c_[x, y], int(at_picks))
        return np.interp(scaled, self._quantiles(levels), levels)

    def _quantiles(self, level: Array) -> Array:
        from scipy.stats import t

        if self.scores is None:
            return t.ppf(0.5 + level / 2, len(self.sizes) - 1 if len(self.sizes) > 2 else np.inf)
        levels = np.arange(len(self.scores) + 1) / (len(self.scores) + 1)
        beyond = t.ppf(0.5 + level.clip(levels[-1]) / 2, 4) / t.ppf(0.5 + levels[-1] / 2, 4)
        return np.interp(level, levels, np.r_[0, self.scores]) * beyond

    def _local(self, points: Array, skipped: int) -> Array:
        if self.tree is None:
            return np.ones(len(points))
        distance, rows = (a[:, skipped:] for a in self.tree.query(points, _NEIGHBOURS + skipped))
        weights = (
            1 - (distance / (distance[:, -1:] + 1e-9)) ** 2
        )  # no jump when a neighbour changes
        total = (weights * self.sizes[rows]).sum(axis=1)
        return (total + _PRIOR * self.mean) / (weights.sum(axis=1) + _PRIOR)
