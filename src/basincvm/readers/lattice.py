"""Finding the grid on which a list of nodes lies."""

import math
from typing import Any, NamedTuple

import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array
from basincvm.core.crs import metric_plane, reproject
from basincvm.core.errors import InputError
from basincvm.readers.voxet import MAX_CELLS


class Lattice(NamedTuple):
    """The axes of a grid on the map, and the column `i` and row `j` of each node."""

    x: Array
    y: Array
    i: Array
    j: Array
    crs: CRS | None
    azimuth: float
    moved: float  # the farthest that a node was moved to fit it, in steps


def on_lattice(x: Array, y: Array, crs: CRS | None, remedy: str) -> Lattice:
    in_degrees = crs is not None and crs.is_geographic
    if in_degrees:  # a region across the date line or Greenwich
        x = min(
            (x, x % 360, (x + 180) % 360 - 180), key=lambda own: np.ptp(own) + 90 * (own is not x)
        )
    east, north = np.unique(x), np.unique(y)
    i, j = np.searchsorted(east, x), np.searchsorted(north, y)
    if _is_filled(east, north, i, j):  # the usual case, which needs no fitting
        return Lattice(east, north, i, j, crs, 0.0, 0.0)
    keys, which = np.unique(i * len(north) + j, return_inverse=True)
    places = east[keys // len(north)] + 1j * north[keys % len(north)]
    if len(east) * len(north) <= min(4, len(places) / 4 + 1) * len(places):
        azimuth, slack = 0.0, 1e-6 * float(np.ptp(east))
    else:
        if in_degrees and not _is_even(east, north):  # it can only be regular on a plane
            plane = metric_plane(places.real, places.imag, crs)
            moved_x, moved_y = reproject(places.real, places.imag, crs, plane)
            places, crs = moved_x + 1j * moved_y, plane
        azimuth, slack = _rows(places)
        azimuth *= abs(azimuth) > 1e-9
    turned = places * np.exp(1j * math.radians(azimuth))
    (east, i), (north, j) = _ticks(turned.real, slack), _ticks(turned.imag, slack)
    moved = np.abs(turned - east[i] - 1j * north[j]).max()
    if moved > slack:
        raise InputError(f"its nodes lie on no grid; {remedy}")
    corner = complex(east[0], north[0]) * np.exp(-1j * math.radians(azimuth))
    east, north = east + (corner.real - east[0]), north + (corner.imag - north[0])
    which, moved = which.reshape(x.shape), moved / (4 * slack) if azimuth else 0.0
    return Lattice(east, north, i[which], j[which], crs, azimuth, moved)


def evenly(ticks: Array, index: Array) -> tuple[Array, Array]:
    """With the rows that an even grid left out because they were empty, so that they stay holes."""
    if len(ticks) < 3:
        return ticks, index
    steps = np.diff(ticks)
    counts = np.rint(steps / steps.min())
    is_even = np.abs(steps / steps.min() - counts).max() < 0.05 * counts.max() ** 0.5
    if not is_even or not 0.8 <= np.mean(counts == 1) < 1 or counts.sum() > 20 * len(ticks):
        return ticks, index
    places = np.r_[0, np.cumsum(counts)].astype(int)
    return np.interp(np.arange(places[-1] + 1), places, ticks), places[index]


def gridded(
    x: Array, y: Array, z: Array, values: dict[str, Array], crs: CRS | None
) -> tuple[dict[str, Any], float]:
    """Arguments of `Volume`, and the farthest that a node was moved, in steps, to fit the grid."""
    remedy = "give them in a projection in which they do"
    east, north, i, j, crs, azimuth, moved = on_lattice(x, y, crs, remedy)
    levels, k = _ticks(z, 1e-7 * np.ptp(z))
    shape, count = (len(levels), len(north), len(east)), next(iter(values.values())).size
    if math.prod(shape) > min(MAX_CELLS, 20 * count):
        raise InputError(f"its nodes lie on no grid; {remedy}")
    slots = np.ravel_multi_index((k, j, i), shape)
    if np.bincount(slots.ravel()).max() > 1:
        raise InputError("some nodes are given twice")
    found = {name: np.full(shape, np.nan, np.float32) for name in values}
    for name, array in found.items():
        array.ravel()[slots] = values[name]
    in_degrees = crs is not None and crs.is_geographic
    if in_degrees and len(east) > 1 and 0 < 360 - np.ptp(east) < 1.01 * np.diff(east).max():
        east = np.r_[east, east[0] + 360]  # it rings the globe
        found = {name: np.dstack([array, array[..., :1]]) for name, array in found.items()}
    return {"x": east, "y": north, "z": levels, "azimuth": azimuth, "crs": crs} | found, moved


def _is_filled(east: Array, north: Array, i: Array, j: Array) -> bool:
    """Whether every crossing of these lines has a node, and no two lines differ by rounding."""
    count, slack = len(east) * len(north), 1e-6 * np.ptp(east)
    if count > i.size or any((np.diff(own) <= slack).any() for own in (east, north)):
        return False
    return bool(np.bincount((i * len(north) + j).ravel(), minlength=count).all())


def _is_even(*axes: Array) -> bool:
    """Whether each is evenly spaced, as those of a grid with many holes still are."""
    return all(len(own) > 2 and np.ptp(np.diff(own)) < 0.05 * np.diff(own).min() for own in axes)


def _rows(places: Array) -> tuple[float, float]:
    """The azimuth of a lattice, from steps between neighbours, and a quarter of its least step."""
    from scipy.spatial import KDTree

    points = np.c_[places.real, places.imag]
    steps = places[KDTree(points).query(points, [2])[1][:, 0]] - places
    return -math.degrees(np.angle(np.sum(steps**4)) / 4), np.abs(steps).min() / 4


def _ticks(values: Array, slack: float) -> tuple[Array, Array]:
    """The distinct values, apart from rounding, and the number of each."""
    unique, inverse = np.unique(values, return_inverse=True)
    groups = np.r_[0, np.cumsum(np.diff(unique) > slack)]
    return np.bincount(groups, unique) / np.bincount(groups), groups[inverse].reshape(values.shape)
