"""Finding picks that the others contradict."""

from typing import NamedTuple

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.errors import InputError
from basincvm.core.units import FOOT
from basincvm.surfaces.patches import Patchwork
from basincvm.surfaces.system import System

_SLIPS = {
    "a wrong sign": -1.0,
    "feet for metres": FOOT,
    "metres for feet": 1 / FOOT,
    "km for metres": 1e3,
}
_LEAST_PICKS = 8


class Blunder(NamedTuple):
    row: int
    error: float  # the pick less its estimate from the sound ones
    cause: str


def find_blunders(system: System | Patchwork) -> list[Blunder]:
    """A blunder spoils its neighbours' estimates too, so the worst are set aside and the rest
    judged again. It takes a usual slip that explains the error, or an error beyond all doubt."""
    samples = system.samples
    if (real := samples.row >= 0).sum() < _LEAST_PICKS:
        return []
    if isinstance(system, System) and not real.all():  # the model's own additions judge nobody
        try:
            return find_blunders(System(samples[real], system.variogram, system.reach))
        except InputError:
            return []
    sound, aside, current = np.arange(len(samples)), np.zeros(len(samples), bool), system
    for _ in range(4):
        suspects = _suspects(current)
        if isinstance(current, Patchwork):
            return _judged(
                system,
                suspects,
                current.left_out[0][suspects],
                current.left_out[1][suspects],
                current,
            )
        if not len(suspects) or len(sound) - len(suspects) < max(0.7 * len(samples), 6):
            break
        try:
            current = System(samples[np.delete(sound, suspects)], current.variogram, current.reach)
        except InputError:  # they alone fix a term of the drift
            break
        aside[sound[suspects]], sound = True, np.delete(sound, suspects)
    if not aside.any():
        return []
    error = samples.z[aside] - current.values(samples[aside])
    variance = (
        current.variance(samples[aside]) + samples.noise[aside] ** 2 + samples.bias[aside] ** 2
    )
    return _judged(system, np.flatnonzero(aside), error, variance, current)


def _scores(system: System | Patchwork) -> tuple[Array, float]:
    """Errors in standard deviations, and the usual size of those, unmoved by the wild ones."""
    error, variance = system.left_out
    scores = np.nan_to_num(np.abs(error) / np.sqrt(variance))
    return scores, max(1.48 * float(np.median(scores)), 1e-9)


def _suspects(system: System | Patchwork) -> Array:
    from scipy.spatial import KDTree

    samples, (scores, usual) = system.samples, _scores(system)
    large = np.abs(system.left_out[0]) > 0.3 * np.minimum(np.abs(samples.z), 2 * _relief(samples.z))
    # Among a few picks one blunder taints every score, so the worst is always looked at.
    odd = (scores > 4 * usual) | (scores == scores.max()) & (len(samples) < 60)
    rows = np.flatnonzero(odd & large & (samples.row >= 0))
    if not len(rows):
        return rows
    points = np.c_[samples.x, samples.y]
    near = KDTree(points).query(points[rows], min(9, len(points)))[1]
    return rows[scores[rows] >= scores[near].max(axis=1)]


def _judged(
    system: System | Patchwork,
    rows: Array,
    errors: Array,
    variances: Array,
    sound: System | Patchwork,
) -> list[Blunder]:
    # Where the sound picks have heavy tails too, it takes more to stand out.
    others, usual = _scores(sound)
    scores = (
        np.abs(errors) / np.sqrt(variances + 1e-12) / max(usual, np.quantile(others, 0.97) / 1.5)
    )
    found, relief = [], _relief(sound.samples.z)
    for row, z, error, score in zip(
        system.samples.row[rows], system.samples.z[rows], errors, scores, strict=True
    ):
        left, cause = min((abs(z * factor - (z - error)), name) for name, factor in _SLIPS.items())
        if (
            score > 6
            and left < 0.15 * min(abs(error), 2 * abs(z - error))
            and abs(error) > relief / 4
        ):
            found.append(Blunder(int(row), float(error), cause))
        elif score > 15 and abs(error) > 2 * relief:
            found.append(Blunder(int(row), float(error), "unknown cause"))
    return found


def _relief(z: Array) -> float:
    return max(1.48 * float(np.median(np.abs(z - np.median(z)))), 1.0)
