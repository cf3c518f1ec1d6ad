"""Kriging errors from the nearer picks alone, at a cost that does not grow with the rest."""

import numpy as np

from basincvm.core.arrays import Array
from basincvm.surfaces.kriging.patches import Patchwork
from basincvm.surfaces.kriging.system import System
from basincvm.surfaces.samples import Places

_IN_A_TILE, _AROUND_A_TILE = 80, 400  # samples


def system_near(whole: System | Patchwork, at: Places, most: int) -> System:
    """Of the `most` samples nearest to any of these places, and those that fix the drift."""
    from scipy.spatial import KDTree

    samples = whole.samples
    gaps = KDTree(np.c_[at.x, at.y]).query(np.c_[samples.x, samples.y])[0]
    ends = np.r_[samples.terms.argmin(axis=0), samples.terms.argmax(axis=0)]
    near = samples[np.union1d(np.argsort(gaps)[:most], ends)]
    if isinstance(whole, System):
        return whole.of(near)
    return System(near, whole.variogram, 1.5 * samples.diagonal)


def variance_by_tiles(whole: System, at: Places) -> Array:
    """A little above the whole system's."""
    points, places = np.c_[whole.samples.x, whole.samples.y], np.c_[at.x, at.y]
    inside = np.all((places.min(axis=0) <= points) & (points <= places.max(axis=0)), axis=1)
    if inside.sum() <= _IN_A_TILE or len(at) <= _IN_A_TILE:
        return system_near(whole, at, _AROUND_A_TILE).variance(at)
    order, variance = np.argsort(at.x if np.ptp(at.x) > np.ptp(at.y) else at.y), np.empty(len(at))
    for half in np.array_split(order, 2):
        variance[half] = variance_by_tiles(whole, at[half])
    return variance
