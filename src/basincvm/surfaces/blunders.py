"""Finding picks that the others contradict."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.errors import InputError, listing, warn
from basincvm.core.picks import Picks
from basincvm.core.units import FOOT
from basincvm.surfaces.patches import Patchwork
from basincvm.surfaces.samples import joined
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


def map_notes(sources: Sequence[Picks], plane: Any) -> list[str]:
    """Warn of a map that most wells contradict, as they would else take the blame one by one."""
    from scipy.spatial import KDTree

    wells = [picks.to_crs(plane) for picks in sources if not picks.systematic]
    notes = []
    for number, picks in enumerate(sources, 1):
        if not (wells and picks.systematic) or picks.sigma is None:
            continue
        (x, y, z), own = (joined(wells, axis) for axis in "xyz"), picks.to_crs(plane)
        distance, rows = KDTree(np.c_[own.x, own.y]).query(np.c_[x, y])
        near = distance < 0.1 * np.hypot(np.ptp(own.x), np.ptp(own.y))
        if near.sum() < 3:
            continue
        apart = np.median(np.abs(own.z[rows] - z)[near])
        if apart > max(10 * np.median(picks.sigma), 0.3 * np.median(np.abs(z[near]))):
            name = listing(file.name for file in picks.inputs) or f"source {number}"
            cause = "Has it the wrong sign or unit?"
            notes.append(warn(f"{name} is about {apart:.0f} m from the other picks. {cause}"))
    return notes


def blunder_notes(system: System | Patchwork, sources: Sequence[Picks]) -> list[str]:
    if not (blunders := find_blunders(system)):
        return []
    found, (x, y, wells) = [], (joined(sources, name, "") for name in ("x", "y", "well"))
    for row, error, cause in blunders:
        where = f"well {wells[row]}" if wells[row] else f"x {x[row]:.7g}, y {y[row]:.7g}"
        found.append(f"{where} by {error:+.0f} m ({cause})")
    return [warn(f"{len(found)} pick(s) look like blunders, and were kept: {listing(found)}")]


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
