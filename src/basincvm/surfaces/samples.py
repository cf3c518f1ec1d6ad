"""Picks from one or more sources, merged into what a kriging system needs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array
from basincvm.core.errors import InputError
from basincvm.core.picks import Picks

_SAME_PLACE = 0.01  # m
# The share of a posterior pick's sigma that is its own. The rest is carried into the surface.
POSTERIOR_NOISE = 0.3


@dataclass(frozen=True)
class Places:
    """Positions in metres, with the drift `terms` (places, terms) there.

    `separation` is a third coordinate that jumps at each fault, so that the two walls lie apart.
    """

    x: Array
    y: Array
    separation: Array
    terms: Array

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, index: slice | Array | np.bool_) -> Self:
        return type(self)(**{name: values[index] for name, values in vars(self).items()})

    def joined(self, other: Self) -> Self:
        return type(self)(
            **{name: np.concatenate([a, getattr(other, name)]) for name, a in vars(self).items()}
        )

    @property
    def diagonal(self) -> float:
        return float(np.hypot(np.ptp(self.x), np.ptp(self.y)))


@dataclass(frozen=True)
class Samples(Places):
    """`noise` is each one's own error (NaN if unknown). `bias` is the error that it shares with
    its neighbours from the same `source`. `row` counts through the user's picks, or is -1."""

    z: Array
    noise: Array
    bias: Array
    source: Array
    row: Array

    @property
    def is_mixed(self) -> bool:
        """Whether some source's bias can be told from the surface itself."""
        return bool(self.bias.any() and np.ptp(self.source))

    def bias_covariance(self, i: Array, j: Array, bias_range: float) -> Array:
        """Between points i and j. Half is one shift; half fades over `bias_range` metres."""
        squared = (self.x[i] - self.x[j]) ** 2 + (self.y[i] - self.y[j]) ** 2
        r = 4.75 / bias_range * np.sqrt(squared)
        correlation = 0.5 + 0.5 * (1 + r) * np.exp(-r)  # Matern's
        return correlation * self.bias[i] * self.bias[j] * (self.source[i] == self.source[j])

    def is_collinear(self) -> bool:
        if len(self) < 3:
            return True
        narrow, wide = np.linalg.eigvalsh(np.cov(self.x, self.y))
        return bool(narrow <= 1e-7 * wide)


def joined(sources: Sequence[Picks], name: str, missing: float | str = np.nan) -> Array:
    """One attribute of every pick, in the order of `Samples.row`."""
    each = [(getattr(picks, name), len(picks)) for picks in sources]
    return np.concatenate([np.broadcast_to(missing if a is None else a, n) for a, n in each])


def gather(sources: Sequence[Picks], anchors: Sequence[Picks], plane: CRS | None) -> Samples:
    """All picks in `plane`, as yet without drift. `anchors` are the model's own additions."""
    for number, picks in enumerate(sources, 1):
        if picks.systematic and picks.sigma is None and len(sources) > 1:
            raise InputError(f"source {number} has a systematic error, so it needs a sigma")
    every = [picks.to_crs(plane) for picks in (*sources, *anchors)]
    x, y, z, stated, shared = (joined(every, n) for n in ("x", "y", "z", "sigma", "systematic"))
    source = np.repeat(np.arange(len(every)) + 1, list(map(len, every)))
    row = np.where(source > len(sources), -1, np.arange(len(x)))
    posterior = joined(every, "posterior")
    noise = np.where(shared, np.nan, stated) * np.where(posterior, POSTERIOR_NOISE, 1)
    errors = noise, np.nan_to_num(stated) * shared, source * (shared | posterior)
    return Samples(x, y, np.zeros(len(x)), np.empty((len(x), 0)), z, *errors, row)


def carried_errors(sources: Sequence[Picks], samples: Samples) -> Array:
    """Of each sample: the error that kriging passes on, and cannot average away."""
    sigma = joined(sources, "sigma", 0.0) * joined(sources, "posterior")
    return np.r_[sigma, 0][samples.row] * np.sqrt(1 - POSTERIOR_NOISE**2)


class Merged(NamedTuple):
    """`into` gives, for each sample as it was, its index among the merged `samples`."""

    samples: Samples
    into: Array
    note: str | None


def merged(samples: Samples, blocks: Array) -> Merged:
    """Ordered by place, with one sample for those at one place in one fault block."""
    place = np.round(samples.y / _SAME_PLACE), np.round(samples.x / _SAME_PLACE)
    keys = np.array([blocks, *place, samples.source])
    order = np.lexsort([samples.z, *keys])
    samples = samples[order]
    is_new = np.r_[True, np.diff(keys[:, order]).any(axis=0)]
    starts, into = np.flatnonzero(is_new), (np.cumsum(is_new) - 1)[np.argsort(order)]
    if len(starts) == len(samples):
        return Merged(samples, into, None)
    # A pick of unknown error counts as much as the worst of known error.
    worst = np.nan_to_num(samples.noise).max() or 1.0
    weight = 1 / (np.nan_to_num(samples.noise, nan=worst) ** 2 + 1e-12)
    z = np.add.reduceat(weight * samples.z, starts) / np.add.reduceat(weight, starts)
    spread = np.maximum.reduceat(samples.z, starts) - np.minimum.reduceat(samples.z, starts)
    z = np.where(spread == 0, samples.z[starts], z)
    kept = replace(samples[starts], z=z, noise=np.fmin.reduceat(samples.noise, starts))
    at = spread.argmax()
    detail = "they agree"
    if spread[at]:
        detail = (
            f"they differ by up to {spread[at]:.4g} m, at x {kept.x[at]:.0f}, y {kept.y[at]:.0f}"
        )
    count = len(samples) - len(starts)
    return Merged(kept, into, f"merged {count} duplicate pick(s) into weighted means; {detail}")


def spread_out(places: Places, most: int) -> Array:
    """Indices of at most `most` places, one to each square of a lattice, in every fault block."""
    if len(places) <= most:
        return np.arange(len(places))
    x, y, apart = places.x - places.x.min(), places.y - places.y.min(), places.separation
    block = np.round(63 * (apart - apart.min()) / (np.ptp(apart) or 1)).astype(np.int64)
    step, chosen = places.diagonal / most, np.arange(len(places))
    while len(chosen) > most:
        across = int(x.max() / step) + 1
        cell = (y[chosen] // step).astype(np.int64) * across + (x[chosen] // step).astype(np.int64)
        chosen = chosen[np.unique(cell * 64 + block[chosen] * (most > 256), return_index=True)[1]]
        step *= max(1.2, min(2.0, (len(chosen) / most) ** 0.5))
    return np.sort(chosen)
