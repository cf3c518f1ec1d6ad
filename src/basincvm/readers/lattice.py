"""Finding the grid on which a list of nodes lies."""

import math
from typing import Any

import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array
from basincvm.core.crs import metric_plane, reproject
from basincvm.core.errors import InputError
from basincvm.readers.voxet import MAX_CELLS


def gridded(
    x: Array, y: Array, z: Array, values: dict[str, Array], crs: CRS | None
) -> tuple[dict[str, Any], float]:
    """Arguments of `Volume`, and the farthest that a node was moved, in steps, to fit the grid."""
    in_degrees = crs is not None and crs.is_geographic
    if in_degrees:  # a region across the date line or Greenwich
        x = min(
            (x, x % 360, (x + 180) % 360 - 180), key=lambda own: np.ptp(own) + 90 * (own is not x)
        )
    places, which = np.unique(x + 1j * y, return_inverse=True)
    if len(np.unique(places.real)) * len(np.unique(places.imag)) <= min(
        4, len(places) / 4 + 1
    ) * len(places):
        azimuth, slack = 0.0, 1e-6 * float(np.ptp(places.real))
    else:
        if in_degrees:  # it can only be regular on a plane
            plane = metric_plane(places.real, places.imag, crs)
            east, north = reproject(places.real, places.imag, crs, plane)
            places, crs, in_degrees = east + 1j * north, plane, False
        azimuth, slack = _rows(places)
    turned = places * np.exp(1j * math.radians(azimuth))
    (east, i), (north, j) = _ticks(turned.real, slack), _ticks(turned.imag, slack)
    levels, k = _ticks(z, 1e-7 * np.ptp(z))
    moved = np.abs(turned - east[i] - 1j * north[j]).max()
    shape, count = (len(levels), len(north), len(east)), next(iter(values.values())).size
    if math.prod(shape) > min(MAX_CELLS, 20 * count) or moved > slack:
        raise InputError("its nodes lie on no grid; give them in a projection in which they do")
    slots = np.ravel_multi_index((k, j[which.reshape(x.shape)], i[which.reshape(x.shape)]), shape)
    if np.bincount(slots.ravel()).max() > 1:
        raise InputError("some nodes are given twice")
    found = {name: np.full(shape, np.nan, np.float32) for name in values}
    for name, array in found.items():
        array.ravel()[slots] = values[name]
    if in_degrees and len(east) > 1 and 0 < 360 - np.ptp(east) < 1.01 * np.diff(east).max():
        east = np.r_[east, east[0] + 360]  # it rings the globe
        found = {name: np.dstack([array, array[..., :1]]) for name, array in found.items()}
    corner = complex(east[0], north[0]) * np.exp(-1j * math.radians(azimuth))
    axes = {"x": east + (corner.real - east[0]), "y": north + (corner.imag - north[0]), "z": levels}
    return axes | found | {"azimuth": azimuth, "crs": crs}, moved / (4 * slack) if azimuth else 0.0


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
