"""Kriging the residuals of one unit's logs along its layering.

The field is linear between the nodes of each column, as the evaluator has it, so a window is a
weighted mean of the nodes at its station. A vertical well is one station; a deviated one is
several.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from pyproj import CRS
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from basincvm.core.arrays import Array
from basincvm.core.compute import serial_blas
from basincvm.core.crs import metric_plane, reproject
from basincvm.core.errors import InputError, listing
from basincvm.materials.fits.covariance import Covariance, Group, likeliest
from basincvm.materials.layered import LayeredResiduals, Logged

_MOST_NODES = 65
_MOST_STATIONS = 1500  # beyond one for each well
_STATION_STEP = 50.0  # m on the map
_GROUP, _MOST_GROUPS = 600, 3  # rows in one term of the likelihood; terms of each kind
_USUAL_SPACING = 5e3  # m, where there is only one site
_FEW_WELLS = 5
_OUTLYING, _LEAST_OUTLYING = 4.0, 0.3  # in robust standard deviations, and in ln Vp
_FADE = 1.25  # times the deepest window, at which the residuals of a unit with no base end


class Data(NamedTuple):
    """Each row's `station`, in order, its `weights` on the nodes, and its `residual`."""

    station: Array
    weights: Array
    residual: Array


@serial_blas()
def layered_residuals(
    rows: pd.DataFrame, trend: Array, window: float, crs: CRS | None
) -> tuple[LayeredResiduals | None, list[str]]:
    """Of ln Vp about the `trend` at each row, with notes. The rows have a `top` and a `base`."""
    has_base, wells = rows["base"].notna().any(), rows["well"]
    is_inside = (rows["z"] <= rows["top"]) & ((rows["z"] > rows["base"]) | (not has_base))
    notes = [
        f"{lost.sum()} window(s) {cause}, and are not kriged, in {listing(wells[lost].unique())}"
        for cause, lost in [
            ("lie outside the unit as its horizons map it", ~is_inside),
            ("have a trend of under a third of their Vp", is_inside & (trend < rows["vp"] / 3)),
        ]
        if lost.any()
    ]
    kept = (is_inside & (trend >= rows["vp"] / 3)).to_numpy()
    if not kept.any():
        return None, [*notes, "no window is left to krige, so no lateral variation"]
    rows, thickness = rows[kept].assign(residual=np.log(rows["vp"][kept] / trend[kept])), None
    if not has_base:
        thickness = _FADE * max(float((rows["top"] - rows["lower"]).max()), window)
    heights = rows["top"] - rows["base"] if thickness is None else [thickness]
    nodes = int(np.clip(np.ceil(2 * np.percentile(heights, 90) / window) + 1, 3, _MOST_NODES))
    plane = metric_plane(*_places(rows, None, None), crs)
    places, well, station = _stations(np.column_stack(_places(rows, crs, plane)), rows["well"])
    data, response = _binned(rows, station, _node_weights(rows, nodes, thickness))
    sites = pd.DataFrame(places).groupby(well).mean().to_numpy()
    usual = data._replace(residual=_winsorized(data.residual))
    covariance = likeliest(_groups(usual, places, sites, well), *_spacing(sites))
    weights = solved(usual, places, well, covariance)
    if (excess := data.residual - usual.residual).any():
        local = covariance._replace(variances=covariance.variances * [0, 0, 1])
        weights += solved(data._replace(residual=excess), places, well, local)
        names = np.unique(rows["well"])[np.unique(well[data.station[excess != 0]])]
        notes.append(
            f"{np.count_nonzero(excess)} window(s) stand out far from the trend, and count less "
            f"beyond their own well, in {listing(names)}"
        )
    notes.append(_in_words(covariance, len(sites)))
    weights *= fading(nodes, thickness)
    if thickness is not None:
        notes.append(f"it has no base, so its residuals end {thickness:.0f} m below its top")
    x, y = places.T.copy()
    variances, ranges, lengths, noise = covariance
    logged = Logged(data.station, data.weights, response, well, variances, lengths, noise)
    return LayeredResiduals(x, y, ranges, weights, plane, thickness, logged), notes


def fading(nodes: int, thickness: float | None) -> Array | float:
    """The factor at each node, by which the residuals of a unit that has no base come to an end."""
    return 1.0 if thickness is None else np.interp(np.linspace(0, 1, nodes), [1 / _FADE, 1], [1, 0])


def factors_at(residuals: LayeredResiduals, rows: pd.DataFrame, crs: CRS | None) -> Array:
    """What a model multiplies Vp by, at each row."""
    factors = residuals._factors(*_places(rows, crs, residuals._crs))
    return (factors * _node_weights(rows, residuals._nodes, residuals._thickness)).sum(axis=1)


def _places(rows: pd.DataFrame, crs: CRS | None, plane: CRS | None) -> tuple[Array, Array]:
    return reproject(np.array(rows["x"], float), np.array(rows["y"], float), crs, plane)


def _node_weights(rows: pd.DataFrame, nodes: int, thickness: float | None) -> Array:
    """(row, node). An interval between two shots is the mean of many points."""
    top, base, z, span = rows[["top", "base", "z", "span"]].to_numpy(float).T
    height = np.fmax(top - base, 1e-3) if thickness is None else thickness
    count, each = 2 * nodes if span.any() else 1, np.arange(len(rows))
    weights = np.zeros((len(rows), nodes))
    for offset in (np.arange(count) + 0.5) / count - 0.5:
        at = np.nan_to_num((top - z + offset * span) / height).clip(0, 1) * (nodes - 1)
        node = np.minimum(at.astype(int), nodes - 2)
        weights[each, node] += (node + 1 - at) / count
        weights[each, node + 1] += (at - node) / count
    return weights


def _stations(places: Array, wells: pd.Series) -> tuple[Array, Array, Array]:
    """Their places and their wells' numbers, and the station of each row."""
    well = pd.factorize(wells, sort=True)[0]
    moves = np.hypot(*pd.DataFrame(places).groupby(well).diff().fillna(0).to_numpy().T)
    step = max(_STATION_STEP, moves.sum() / _MOST_STATIONS)
    along = pd.Series(moves).groupby(well).cumsum() // step
    keys, station = np.unique(np.c_[well, along], axis=0, return_inverse=True)
    means = pd.DataFrame(places).groupby(station.ravel()).mean().to_numpy()
    return means, keys[:, 0].astype(int), station.ravel()


def _binned(rows: pd.DataFrame, station: Array, weights: Array) -> tuple[Data, Array]:
    """Windows that are closer than the nodes of their station become one. Also their `response`."""
    nearest = np.rint(weights @ np.arange(weights.shape[1]))
    table = pd.DataFrame(np.c_[weights, rows["residual"], rows["response"]])
    means = table.groupby([station, nearest]).mean()
    values, stations = means.to_numpy(), means.index.get_level_values(0).to_numpy()
    return Data(stations, values[:, :-2].copy(), values[:, -2]), values[:, -1].copy()


def _winsorized(residual: Array) -> Array:
    """Casing or a bad stretch of one log would otherwise become a bed that runs for miles."""
    middle = np.median(residual)
    most = max(_OUTLYING * 1.4826 * np.median(np.abs(residual - middle)), _LEAST_OUTLYING)
    return residual.clip(middle - most, middle + most)


def _spacing(sites: Array) -> tuple[float, float]:
    """The usual distance from a well to the next, sidetracks aside, and that across them all."""
    distance = KDTree(sites).query(sites, range(1, 10))[0]
    nearest = np.where(distance > 2 * _STATION_STEP, distance, np.inf).min(axis=1)
    nearest = nearest[np.isfinite(nearest)]
    spacing = float(np.median(nearest)) if len(nearest) else _USUAL_SPACING
    return spacing, max(float(np.hypot(*np.ptp(sites, axis=0))), 3 * spacing)


def _groups(data: Data, places: Array, sites: Array, well: Array) -> list[Group]:
    """All rows, if they are few. Else some neighbourhoods, and some wells from all over."""
    order = KDTree(sites, leafsize=1).indices  # in which neighbours come together
    rank = np.argsort(order)[well[data.station]]
    count = -(-len(rank) // _GROUP)
    chosen = [np.arange(len(rank))]
    if count > 1:
        near = np.array_split(np.argsort(rank, kind="stable"), count)
        numbers = np.unique(np.linspace(0, count - 1, _MOST_GROUPS).round().astype(int))
        chosen = [near[n] for n in numbers]
        if count > _MOST_GROUPS:
            chosen += [np.flatnonzero(rank % count == n)[:_GROUP] for n in numbers]
    at = places[data.station]
    return [
        Group(data.residual[own], cdist(at[own], at[own]), data.weights[own])
        for own in filter(len, chosen)
    ]


def solved(data: Data, places: Array, well: Array, covariance: Covariance) -> Array:
    """Weights (term, station, node), by conjugate gradients, so memory grows with stations only."""
    count, nodes = data.weights.shape
    along, distance = covariance.along(nodes), cdist(places, places)
    across = np.exp(distance / -covariance.ranges[:, None, None])
    row, node = np.nonzero(data.weights)
    entries = data.weights[row, node], (row, data.station[row] * nodes + node)
    sampling = sparse.csr_matrix(entries, (count, len(places) * nodes))

    def weights_of(values: Array) -> Array:
        return (sampling.T @ values).reshape(-1, nodes) @ along

    def product(values: Array) -> Array:
        field = (across @ weights_of(values)).sum(axis=0)
        return sampling @ field.ravel() + covariance.noise * values

    def inverse_within(rows: Array) -> Array:
        pairs, own = np.ix_(data.station[rows], data.station[rows]), data.weights[rows]
        matrix = sum(a[pairs] * (own @ b @ own.T) for a, b in zip(across, along, strict=True))
        return np.linalg.inv(matrix + covariance.noise * np.eye(len(rows)))

    # Each well by itself is a good first guess.
    starts = np.flatnonzero(np.diff(well[data.station])) + 1
    blocks = np.split(np.arange(count), np.union1d(starts, np.arange(_GROUP, count, _GROUP)))
    guess = sparse.block_diag([sparse.coo_array(inverse_within(rows)) for rows in blocks], "csr")
    system = LinearOperator((count, count), product, dtype=float)
    values, failed = cg(system, data.residual, M=guess, rtol=1e-6, maxiter=5000)
    if failed:
        raise InputError("its residuals could not be kriged; are some logs given twice?")
    return weights_of(values)


def _in_words(covariance: Covariance, wells: int) -> str:
    parts = zip(("regionally", "by bed", "locally"), *covariance[:2], strict=True)
    terms = ", ".join(f"{v**0.5:.1%} {name} (over {r / 1e3:.3g} km)" for name, v, r in parts)
    few = f"; with {wells} well(s), those distances are mostly assumed" * (wells < _FEW_WELLS)
    return f"its residuals are kriged along the layering, and vary by {terms}{few}"
