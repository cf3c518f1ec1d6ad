"""What a model knows of its bases before a calibration: the covariance of their kriging errors."""

import math
from collections.abc import Sequence
from itertools import pairwise, permutations
from typing import NamedTuple

import numpy as np

from basincvm.building.geometry import Geometry
from basincvm.core.arrays import Array
from basincvm.core.crs import reproject
from basincvm.surfaces.horizon import Horizon
from basincvm.surfaces.kriging.kriged import KrigedSurface
from basincvm.surfaces.kriging.nearby import system_near
from basincvm.surfaces.kriging.system import System
from basincvm.surfaces.kriging.variogram import Variogram
from basincvm.surfaces.samples import joined

CORRELATION = 0.5  # of the errors of neighbouring bases, until their wells show their own
_TRUST = 6.0  # that counts as this many wells
_MOST_SAMPLES = 1500  # of a surface that has too many for one system
_SAME_WELL = 100.0  # m between two of its tops
_LEAST_WEIGHT = 0.2  # a well with less, at every place, is too far away to test them


class Wells(NamedTuple):
    """The wells near some places, each as the others predict it.

    `error` is its elevation less that prediction, whose `variance` is kriging's. `weights` are
    (levels, wells): how far each level of the prior rises when that well's pick rises a metre.
    """

    unit: Array
    name: Array
    x: Array
    y: Array
    error: Array
    variance: Array
    weights: Array


class Prior(NamedTuple):
    """Of the levels of some bases at some places: all those of the first base, then of the next.

    A base that was not kriged has no variance.
    """

    covariance: Array
    wells: Wells


def kriging_prior(
    geometry: Geometry,
    codes: Sequence[int],
    x: Array,
    y: Array,
    least: Array | float = 0.0,
) -> Prior:
    """`least` is a floor on the standard errors, (bases, places)."""
    least = np.broadcast_to(least, (len(codes), len(x)))
    shares = _shares(geometry.bases, codes)
    sources = [code for code in range(len(geometry.bases)) if shares[:, code].any()]
    roots, wells = {}, [Wells._make([*np.empty((6, 0)), np.empty((least.size, 0))])]
    whole = np.zeros((least.size, least.size))
    for code in sources:
        floor = least[list(codes).index(code)] if code in codes else 0.0
        covariance, own = _of_surface(geometry.bases[code], code, x, y, floor)
        whole += np.kron(np.outer(shares[:, code], shares[:, code]), covariance)
        if len(sources) > 1 and not geometry.bases[code].is_thickness:
            sizes, axes = np.linalg.eigh(covariance)
            roots[code] = (axes * np.sqrt(sizes.clip(0))) @ axes.T
        # The picks of an isopach are thicknesses, which lower the base as they grow.
        error = own.error * (-1 if geometry.bases[code].is_thickness else 1)
        wells.append(own._replace(error=error, weights=np.kron(shares[:, [code]], own.weights)))
    alike = {a: _correlation(geometry.bases[a], geometry.bases[b]) for a, b in pairwise(roots)}
    for a, b in permutations(roots, 2):
        between = (own for code, own in alike.items() if min(a, b) <= code < max(a, b))
        linked = math.prod(between) * roots[a] @ roots[b]
        whole += np.kron(np.outer(shares[:, a], shares[:, b]), linked)
    return Prior(whole, Wells(*(np.concatenate(own, axis=-1) for own in zip(*wells, strict=True))))


def _shares(bases: Sequence[Horizon], codes: Sequence[int]) -> Array:
    """(codes, bases): whose errors each has. A base that hangs from another has both."""
    shares = np.diag([float(isinstance(own.surface, KrigedSurface)) for own in bases])
    for code in range(1, len(bases)):
        shares[code] += bases[code].is_thickness * shares[code - 1]
    return shares[list(codes)]


def _correlation(upper: Horizon, lower: Horizon) -> float:
    """Each base is kriged alone, yet a well that is deep for one is often deep for the next."""
    from scipy.spatial import KDTree

    places, scores = [], []
    for horizon in (upper, lower):
        surface = horizon.surface
        assert isinstance(surface, KrigedSurface)
        rows, error, variance = surface._errors
        kept = joined(surface.picks, "_is_observed")[rows] & (variance > 0)
        x, y = (joined(surface.picks, axis)[rows[kept]] for axis in "xy")
        places.append(np.transpose(reproject(x, y, surface.crs, horizon.crs)))
        scores.append(error[kept] / np.sqrt(variance[kept]))
    apart, nearest = KDTree(places[0]).query(places[1])
    first, second = scores[0][nearest[apart < _SAME_WELL]], scores[1][apart < _SAME_WELL]
    first, second = first.clip(-3, 3), second.clip(-3, 3)
    found = first @ second / (np.linalg.norm(first) * np.linalg.norm(second) + 1e-30)
    return float(
        np.clip((len(first) * found + _TRUST * CORRELATION) / (len(first) + _TRUST), 0, 0.9)
    )


def _of_surface(
    horizon: Horizon, code: int, x: Array, y: Array, least: Array | float
) -> tuple[Array, Wells]:
    surface = horizon.surface
    assert isinstance(surface, KrigedSurface)
    east, north = reproject(x, y, horizon.crs, surface.crs)
    std = np.maximum(np.sqrt(np.nan_to_num(surface._std(east, north) ** 2)), least)
    sides = surface._shallowest(east, north)[1]
    at = surface._drift.at(*reproject(east, north, surface.crs, surface._drift.plane), sides)[0]
    if not isinstance(system := surface._solution.system, System):
        system = system_near(system, at, _MOST_SAMPLES)
    covariance = system.covariance(at)
    # What the system lacks, such as the bias of a map, fades over half the width of the picks.
    more = np.sqrt((std**2 - np.diag(covariance)).clip(0))
    apart = np.hypot(x - x[:, None], y - y[:, None])
    covariance += np.outer(more, more) * np.exp(-2 * apart / (system.samples.diagonal or 1.0))

    # A variogram that was fitted to few picks may well be too low.
    is_fitted = not isinstance(surface._options.variogram, Variogram)
    doubt = 1 + is_fitted * 5 / max((~joined(surface.picks, "posterior")).sum(), 8)
    rows, (error, variance), weights = system.samples.row, system.left_out, system.shares(at)
    is_well = np.r_[joined(surface.picks, "_is_observed"), False][rows]
    is_well &= ~np.isin(rows, list(surface._known_causes)) & np.isfinite(variance)
    is_well &= weights.max(axis=0) > _LEAST_WEIGHT
    name, east, north = (joined(surface.picks, n, "")[rows[is_well]] for n in ("well", "x", "y"))
    place = reproject(east, north, surface.crs, horizon.crs)
    known = error[is_well], doubt * variance[is_well], weights[:, is_well]
    return doubt * covariance, Wells(np.full(len(name), code), name, *place, *known)
