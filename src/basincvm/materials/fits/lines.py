"""Straight lines through the windows of logs, with errors that count wells rather than samples."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from basincvm.core.arrays import Array
from basincvm.materials.fit_error import FitError, with_error
from basincvm.materials.relations import Relation

LEAST_SAMPLES = 3
LEAST_FOR_JACKKNIFE = 4  # wells


@dataclass(frozen=True)
class Fit:
    """A least-squares line ``scale * law + shift``, in SI units.

    `scatter` is the standard deviation of the residuals. The standard errors come from leaving out
    one well at a time, where there are four or more, as samples along a well are not independent.
    """

    scale: float
    shift: float
    scatter: float
    scale_std: float
    shift_std: float
    samples: int
    wells: int
    _error: FitError | None = field(default=None, kw_only=True, repr=False, compare=False)

    def __str__(self) -> str:
        return (
            f"scale {self.scale:.3f} +- {self.scale_std:.3f}, "
            f"shift {self.shift:.0f} +- {self.shift_std:.0f}, {self._basis}"
        )

    def _relation(self, law: str) -> Relation:
        return with_error(Relation(law, self.scale, self.shift), self._error)

    @property
    def _basis(self) -> str:
        wells = f"{self.wells} well{'s' * (self.wells != 1)}"
        return f"scatter {self.scatter:.0f} ({self.samples} samples, {wells})"


def line(law: Array, rows: pd.DataFrame, column: str, scale: float | None = None) -> Fit:
    values, wells = rows[column].to_numpy(float), rows["well"].to_numpy()

    def solve(kept: Array) -> tuple[float, float]:
        x, y = law[kept], values[kept]
        spread = np.sum((x - x.mean()) ** 2)
        slope = np.dot(x - x.mean(), y) / max(spread, 1e-9) if scale is None else scale
        return float(slope), float(y.mean() - slope * x.mean())

    slope, shift = solve(np.ones(len(law), bool))
    residual = values - slope * law - shift
    scatter = np.sqrt(np.sum(residual**2) / (len(law) - (2 if scale is None else 1)))
    names, numbers = np.unique(wells, return_inverse=True)
    if len(names) >= LEAST_FOR_JACKKNIFE:
        estimates = np.array([solve(numbers != n) for n in range(len(names))])
        errors, covariance = jackknife(estimates), np.cov(estimates.T)
        pivot = -covariance[0, 1] / covariance[0, 0] if errors[0] > 1e-12 else law.mean()
        mean_error = float(jackknife(estimates @ [pivot, 1]))
    else:
        mean_error = scatter * np.sqrt(redundancy(residual) / len(law))
        pivot = law.mean()
        slope_error = mean_error / max(law.std(), 1e-9) if scale is None else 0.0
        errors = np.array([slope_error, np.hypot(mean_error, slope_error * law.mean())])
    slope_std, shift_std = map(float, errors)
    error = FitError(slope_std, float(mean_error), np.array([pivot]))
    counts = len(law), len(names)
    return Fit(slope, shift, float(scatter), slope_std, shift_std, *counts, _error=error)


def jackknife(estimates: Array) -> Array:
    """The standard error, from estimates that each lack one well."""
    return np.std(estimates, axis=0) * np.sqrt(len(estimates) - 1)


def redundancy(residual: Array) -> float:
    """Rows for each independent sample, as neighbouring residuals are alike."""
    alike = np.clip(residual[1:] @ residual[:-1] / (residual @ residual + 1e-9), 0, 0.95)
    return float((1 + alike) / (1 - alike))
