"""Finding picks that the others contradict."""

from collections.abc import Sequence

import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array
from basincvm.core.errors import listing, warn
from basincvm.core.picks import Picks
from basincvm.core.units import FOOT
from basincvm.surfaces.kriging.leaving_out import LeftOut, left_out, relief, scores
from basincvm.surfaces.kriging.patches import Patchwork
from basincvm.surfaces.kriging.system import System, combined
from basincvm.surfaces.samples import Samples, joined

SLIPS = {
    "a wrong sign": -1.0,
    "feet for metres": FOOT,
    "metres for feet": 1 / FOOT,
    "km for metres": 1e3,
}
UNKNOWN = "unknown cause"
WRONG_KB = "a wrong KB"
_KB_SLIPS = np.array([10, 0.1, FOOT, 1 / FOOT])
_LOWEST_KB = -450.0  # m; no land lies lower
_LEAST_PICKS = 8
BEYOND_DOUBT = 10.0  # standard deviations
_WITH_A_SLIP = 6.0
_NEIGHBOURS = 16
_FEW = 60
_SPIKE = 4.0  # times the scatter of the picks around it


def map_notes(sources: Sequence[Picks], plane: CRS | None) -> list[str]:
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


def find_blunders(system: System | Patchwork, doubt: Array | None = None) -> Array:
    """A mask of the samples that are blunders.

    A blunder spoils its neighbours' estimates too, so the worst of each neighbourhood is set aside
    and the rest judged again. At the end, any that the sound ones bear out after all is put back.
    """
    samples = system.samples
    # The model's own additions judge nobody, unless the patches would have to be solved again.
    added = samples.row < 0
    aside, count = np.zeros(len(samples), bool), int(np.count_nonzero(~added))
    if count < _LEAST_PICKS:
        return aside
    # Among a few picks one blunder taints every score, so the worst are tried aside in any case.
    trials = min(3, (count - 4) // 4) if count < _FEW else 0
    for _ in range(20):
        score, wrong = _verdicts(system, aside, added, doubt)
        suspects = _worst_nearby(samples, score * (wrong & ~aside))
        if isinstance(system, Patchwork):  # each round would solve it again
            return np.isin(np.arange(len(samples)), suspects)
        if not len(suspects) and trials:
            suspects, trials = np.array([np.where(aside | added, 0, score).argmax()]), trials - 1
        if not len(suspects) or aside.sum() + len(suspects) > 0.3 * count:
            break
        aside[suspects] = True
    while aside.any():
        score, wrong = _verdicts(system, aside, added, doubt)
        if not (cleared := aside & ~wrong).any():
            break
        aside &= ~cleared
    return aside


def _verdicts(
    system: System | Patchwork, aside: Array, added: Array, doubt: Array | None
) -> tuple[Array, Array]:
    """Each sample's score, and whether that makes it a blunder."""
    samples, sound = system.samples, ~(aside | added)
    errors = left_out(system, np.where(sound | isinstance(system, Patchwork), 0, np.inf))
    score = scores(samples, errors, sound, doubt)
    rows = np.flatnonzero((score > _WITH_A_SLIP) & ~added)
    slipped = slips(samples.z[rows], errors.error[rows], relief(samples.z[sound])) != ""
    wrong = np.zeros(len(samples), bool)
    if len(rows):
        level = samples.z - combined(samples.terms, system.coefficients)
        spike = are_spikes(points := np.c_[samples.x, samples.y], level, rows, sound)
        if samples.separation.any():  # the fault may be drawn on the wrong side of it
            spike &= are_spikes(points, samples.z, rows, sound)
        wrong[rows] = slipped | spike & (score[rows] > BEYOND_DOUBT * (1 + 5 / sound.sum()))
    return score, wrong


def causes_of(sources: Sequence[Picks], left_out: LeftOut, rows: Array) -> dict[int, str]:
    """The likely cause of the blunder in each of these rows of the picks."""
    if not len(rows):
        return {}
    rows, z, md = np.sort(rows), joined(sources, "z"), joined(sources, "md")
    order = np.argsort(left_out.rows)
    error = left_out.error[order[np.searchsorted(left_out.rows[order], rows)]]
    causes = slips(z[rows], error, relief(z))
    kb, due = z[rows] + md[rows], z[rows] + md[rows] - error
    left = np.abs(kb[:, None] * _KB_SLIPS - due[:, None]).min(axis=1)
    mistyped = left < 0.1 * np.minimum(np.abs(due), np.abs(error))
    unset = (np.abs(kb) < 0.05 * np.abs(error)) & (due > _LOWEST_KB)
    causes = np.where(causes != "", causes, np.where(mistyped | unset, WRONG_KB, UNKNOWN))
    return dict(zip(rows.tolist(), causes.tolist(), strict=True))


def slips(z: Array, error: Array, relief: float) -> Array:
    """The usual slip that explains each error, or an empty string."""
    left = np.abs(z[:, None] * list(SLIPS.values()) - (z - error)[:, None])
    explained = left.min(axis=1) < 0.15 * np.minimum(np.abs(error), 2 * np.abs(z - error))
    return np.where(
        explained & (np.abs(error) > relief / 4), np.array(list(SLIPS))[left.argmin(axis=1)], ""
    )


def are_spikes(points: Array, level: Array, rows: Array, sound: Array) -> Array:
    """Whether each stands off the plane that most of the picks around it lie on, and is not merely
    one of those on the far side of a cliff or an unmapped fault."""
    from scipy.spatial import KDTree

    others = np.flatnonzero(sound)
    count = min(_NEIGHBOURS, len(others) - 1)
    found = others[KDTree(points[others]).query(points[rows], count + 1)[1]]
    spikes = np.zeros(len(rows), bool)
    for n, (row, near) in enumerate(zip(rows, found, strict=True)):
        near = near[near != row][:count]
        east, north = (points[near] - points[row]).T
        height, rest, scatter = _plane_of_most(east, north, level[near])
        if abs(rise := level[row] - height) > _SPIKE * scatter:
            opposed = rest / rise < 0.5
            bearings = np.sort(np.arctan2(east, north)[opposed])
            surrounded = np.diff(bearings, append=bearings[0] + 2 * np.pi).max() < np.pi
            spikes[n] = (opposed.all() or surrounded) and not _has_a_side(
                east, north, (level[near] - level[row]) / rise
            )
    return spikes


def _has_a_side(x: Array, y: Array, z: Array) -> bool:
    """Whether the nearest points on some side lie on a plane that nearly meets the origin."""
    for bearing in np.radians(np.arange(0, 360, 30)):
        side = np.flatnonzero(x * np.sin(bearing) + y * np.cos(bearing) > 0)[:5]
        if len(side) == 5:
            terms = np.c_[np.ones(5), x[side], y[side]]
            plane = np.linalg.lstsq(terms, z[side])[0]
            if abs(plane[0]) < 0.2 and np.abs(z[side] - terms @ plane).max() < 0.15:
                return True
    return False


def _plane_of_most(x: Array, y: Array, z: Array) -> tuple[float, Array, float]:
    """Least trimmed squares: its height at the origin, the residuals, and their scatter."""
    terms, rest, most = np.c_[np.ones(len(z)), x, y], z - np.median(z), (len(z) + 5) // 2
    for _ in range(4):
        kept = np.argsort(np.abs(rest))[:most]
        plane = np.linalg.lstsq(terms[kept], z[kept])[0]
        rest = z - terms @ plane
    return plane[0], rest, 2 * np.sqrt(np.sum(rest[kept] ** 2) / (most - 3))


def _worst_nearby(samples: Samples, score: Array) -> Array:
    from scipy.spatial import KDTree

    if not (rows := np.flatnonzero(score)).size:
        return rows
    points = np.c_[samples.x, samples.y]
    near = KDTree(points).query(points[rows], min(7, len(points)))[1]
    return rows[(score[rows] >= score[near].max(axis=1)) & (score[rows] > 0.2 * score[rows].max())]
