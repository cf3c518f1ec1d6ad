"""The weights of the rows, and the errors of the result, given what the section leaves out."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import scipy.linalg

from basincvm.calibrate._sizes import Part, likeliest_sizes
from basincvm.calibrate.gravity._assumptions import Assumed
from basincvm.calibrate.gravity._problem import Problem, State
from basincvm.core.arrays import Array

# Of its default: the least size of an error in the weights, and in the errors of the result.
# The second is the RMS of its prior, which lies above the likeliest value.
_LEAST_WEIGHED, _LEAST_COUNTED = 0.03, 1.4


@dataclass(frozen=True)
class Weighting:
    """Each row has an error of its own and a weight. `shared` is (rows, terms), as `Assumed`."""

    own: Array
    weights: Array
    shared: Array

    def __call__(self, rows: Array) -> Array:
        """Residuals, or columns of their slopes, made independent."""
        return self._decorrelated((rows.T * self.weights / self.own).T)

    def scatter(self, estimator: Array, shared: Array) -> Array:
        """The standard errors of linear functions (rows) of the weighted residuals."""
        plain = self._decorrelated(estimator.T).T * self.weights / self.own
        return np.hypot(
            *(np.linalg.norm(own, axis=1) for own in (plain * self.own, plain @ shared))
        )

    def unexplained(self, residuals: Array) -> Array:
        """What is left of them, once the likeliest shared errors are taken out."""
        return self._decorrelated(self(residuals)) * self.own / self.weights

    def _decorrelated(self, rows: Array) -> Array:
        axes, shrink = self._axes
        return rows - axes @ ((axes.T @ rows).T * shrink).T

    @cached_property
    def _axes(self) -> tuple[Array, Array]:
        scaled = self.shared * (self.weights / self.own)[:, None]
        axes, sizes, _ = np.linalg.svd(scaled, full_matrices=False)
        return axes, 1 - 1 / np.hypot(1, sizes)


@dataclass(frozen=True)
class Allowance:
    """The errors that are `assumed`, and the `sizes` of those and of the bases' priors, by name."""

    problem: Problem
    assumed: dict[str, Assumed]
    sizes: dict[str, float]

    def weighting(self, weights: Array, kinds: set[str]) -> Weighting:
        """With the errors of these `kinds`."""
        own = np.array([self.sizes.get(name, 1.0) for name in self.problem.known.source])
        own = np.r_[np.ones(len(weights) - len(own)), own]
        return Weighting(own, weights, self.shared(kinds, 0.0))

    def shared(self, kinds: set[str] | None = None, least: float = _LEAST_COUNTED) -> Array:
        blocks = [
            own.matrix * self._size(name, least)
            for name, own in self.assumed.items()
            if kinds is None or own.kind in kinds
        ]
        data = np.hstack([np.empty((np.count_nonzero(self.problem.kinds != "known"), 0)), *blocks])
        return np.pad(data, [(0, len(self.problem.known.source)), (0, 0)])

    def in_units(self) -> pd.Series:
        squares = dict[str, float]()
        for name, own in self.assumed.items():
            size = own.size * self._size(name, _LEAST_COUNTED)
            label = name if name.endswith("gradient") else own.kind
            squares[label] = squares.get(label, 0.0) + size**2
        priors = {name: size for name, size in self.sizes.items() if name.startswith("prior")}
        return pd.Series({name: own**0.5 for name, own in squares.items()} | priors, name="size")

    def _size(self, name: str, least: float) -> float:
        return 1.0 if self.assumed[name].is_stated else max(self.sizes.get(name, 1.0), least)


def estimated(problem: Problem, state: State, assumed: dict[str, Assumed]) -> Allowance:
    """The likeliest sizes, for a problem that is linear about this `state`."""
    known, free, count = problem.known, problem.unknowns.free, len(problem.kinds)
    is_prior = np.r_[np.zeros(count - len(known.source), bool), known.source != "tie"]
    # The priors are a square block. Unknowns without one are taken out of the residuals.
    prior, slopes = state.jacobian[is_prior], state.jacobian[~is_prior]
    has_prior = prior.any(axis=0)
    root = slopes[:, has_prior] @ np.linalg.inv(prior[:, has_prior])
    residuals = root @ state.residuals[is_prior] - state.residuals[~is_prior]
    sources = known.source[known.source != "tie"]
    factors = {name: root[:, sources == name] for name in dict.fromkeys(sources.tolist())}
    for name, own in assumed.items():
        factors[name] = np.pad(own.matrix, [(0, len(slopes) - len(own.matrix)), (0, 0)])
    if not factors or not free.any():
        return Allowance(problem, assumed, {})
    loose = slopes[:, ~has_prior]
    loose = scipy.linalg.orth(loose / (np.linalg.norm(loose, axis=0) + 1e-30), 1e-7)
    every = np.hstack(list(factors.values()))
    axes, lengths, _ = np.linalg.svd(every - loose @ (loose.T @ every), full_matrices=False)
    axes = axes[:, lengths > 0.02]  # the rest of the residuals is noise, whatever the sizes
    parts = {}
    for name, factor in factors.items():
        covariance = (own := axes.T @ factor) @ own.T
        if name == "given" or (name in assumed and assumed[name].is_stated):
            parts[name] = Part(covariance, 1.0, 1.0)
        else:
            parts[name] = Part(covariance, _LEAST_WEIGHED if name in assumed else 1.0)
    sizes = likeliest_sizes(axes.T @ residuals, np.eye(axes.shape[1]), parts).of
    return Allowance(problem, assumed, {n: size for n, size in sizes.items() if n != "given"})
