"""Picks from one or more sources, merged into what a kriging system needs."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array
from basincvm.core.errors import InputError, warn
from basincvm.core.picks import Picks
from basincvm.surfaces.variogram import Variogram

_SAME_PLACE = 0.01  # m


@dataclass(frozen=True)
class Samples:
    """Points in metres. `noise` is each one's own error (NaN if unknown). `bias` is the error
    that it shares with its neighbours from the same `source`."""

    x: Array
    y: Array
    z: Array
    noise: Array
    bias: Array
    source: Array

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, index: Any) -> Self:
        return replace(self, **{f.name: getattr(self, f.name)[index] for f in fields(self)})

    @property
    def diagonal(self) -> float:
        return float(np.hypot(np.ptp(self.x), np.ptp(self.y)))

    @property
    def is_mixed(self) -> bool:
        """Whether some source's bias can be told from the surface itself."""
        return bool(self.bias.any() and np.ptp(self.source))

    def bias_covariance(self, i: Array, j: Array, reach: float) -> Array:
        """Between points i and j. Half is one shift; half fades smoothly over `reach` metres."""
        squared = (self.x[i] - self.x[j]) ** 2 + (self.y[i] - self.y[j]) ** 2
        correlation = 1 - Variogram("matern", 0.5, reach)._structure(squared)
        return correlation * self.bias[i] * self.bias[j] * (self.source[i] == self.source[j])

    def is_collinear(self) -> bool:
        if len(self) < 3:
            return True
        narrow, wide = np.linalg.eigvalsh(np.cov(self.x, self.y))
        return bool(narrow <= 1e-7 * wide)


def gather(sources: Sequence[Picks], plane: CRS | None) -> tuple[Samples, list[str]]:
    """All picks in `plane`, ordered by place, with duplicates merged; and a note of those."""
    parts = []
    for number, given in enumerate(sources, 1):
        picks = given.to_crs(plane)
        if picks.systematic and picks.sigma is None and len(sources) > 1:
            raise InputError(f"source {number} has a systematic error, so it needs a sigma")
        stated = np.full(len(picks), np.nan) if picks.sigma is None else picks.sigma
        if picks.systematic:
            errors = np.full(len(picks), np.nan), np.nan_to_num(stated), np.full(len(picks), number)
        else:
            errors = stated, np.zeros(len(picks)), np.zeros(len(picks), int)
        parts.append((picks.x, picks.y, picks.z, *errors))
    return _merged(Samples(*map(np.concatenate, zip(*parts, strict=True))))


def _merged(samples: Samples) -> tuple[Samples, list[str]]:
    keys = np.array([np.round(samples.y / _SAME_PLACE), np.round(samples.x / _SAME_PLACE)])
    keys = np.vstack([keys, samples.source])
    order = np.lexsort([samples.z, *keys])
    samples = samples[order]
    starts = np.flatnonzero(np.r_[True, np.diff(keys[:, order]).any(axis=0)])
    if len(starts) == len(samples):
        return samples, []
    # A pick of unknown error counts as much as the worst of known error.
    worst = np.nan_to_num(samples.noise).max() or 1.0
    weight = 1 / (np.nan_to_num(samples.noise, nan=worst) ** 2 + 1e-12)
    z = np.add.reduceat(weight * samples.z, starts) / np.add.reduceat(weight, starts)
    spread = np.maximum.reduceat(samples.z, starts) - np.minimum.reduceat(samples.z, starts)
    z = np.where(spread == 0, samples.z[starts], z)
    merged = replace(samples[starts], z=z, noise=np.fmin.reduceat(samples.noise, starts))
    at = spread.argmax()
    detail = "they agree"
    if spread[at]:
        place = f"x {merged.x[at]:.0f}, y {merged.y[at]:.0f}"
        detail = f"they differ by up to {spread[at]:.4g} m, at {place}"
    count = len(samples) - len(starts)
    return merged, [warn(f"merged {count} duplicate pick(s) into weighted means; {detail}")]
