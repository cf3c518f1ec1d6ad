"""What is known before the data, and is linear in the unknowns: ties at wells, and priors."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike

from basincvm.calibrate._prior import Wells
from basincvm.calibrate._section import Section
from basincvm.calibrate._unknowns import Unknowns
from basincvm.core.arrays import Array, finite
from basincvm.core.errors import InputError, about

_VP_PRIOR, _RHO_PRIOR = 0.06, 60.0  # a fraction, and kg/m3
_ROUGHNESS = 0.2  # of the kriging error: relief that the variogram may lack


class Ties(NamedTuple):
    layer: Array
    x: Array
    z: Array
    sigma: Array


class Known(NamedTuple):
    """Rows of `matrix` @ unknowns = `target`, over their errors: the `ties`, and then the priors.

    The `source` of each is "tie", "given", or for a model's own "prior of" a layer, vp or rho.
    `kriged` marks the nodes that have one. The weights of its `wells` are by row.
    """

    matrix: Array
    target: Array
    source: Array
    ties: Ties
    kriged: Array
    wells: Wells | None


def known_rows(
    unknowns: Unknowns,
    ties: Mapping[str, ArrayLike],
    prior: Mapping[str, ArrayLike] | None,
    correlation_length: float,
) -> Known:
    """A section that was cut from a model has a prior for all that `prior` leaves out."""
    tied, table = _tie_rows(unknowns, ties)
    sigma, cut = unknowns.spread(prior, np.inf), unknowns.section._prior
    if (sigma <= 0).any() or correlation_length < 0:
        raise InputError(
            "priors and their correlation_length must be positive; to hold a value, fix it"
        )
    kriged, rows, weights = np.zeros(len(sigma), bool), np.empty((0, len(sigma))), None
    names: list[str] = []
    if cut is not None and prior != {}:
        is_level = np.isin(unknowns.layers, cut.layers) & (unknowns.kinds == "z")
        wanted = (np.isinf(sigma) & unknowns.free)[is_level]
        kriged[is_level] = wanted
        covariance = cut.covariance[np.ix_(wanted, wanted)]
        covariance = covariance + np.diag(_ROUGHNESS**2 * np.diag(covariance) + 1.0)
        rows = _whitened(np.eye(len(sigma))[kriged], covariance)
        weights = rows[:, kriged] @ cut.wells.weights[wanted]
        is_rock = np.isinf(sigma) & unknowns.free & (unknowns.kinds != "z")
        spread = np.where(unknowns.kinds == "vp", _VP_PRIOR * unknowns.start, _RHO_PRIOR)
        rock = (np.eye(len(sigma)) / spread)[is_rock]
        rows, weights = np.vstack([rows, rock]), np.pad(weights, [(0, len(rock)), (0, 0)])
        names = [*unknowns.layers[kriged], *unknowns.kinds[is_rock]]
    given = _given_rows(unknowns, sigma, correlation_length)
    source = ["tie"] * len(tied) + [f"prior of {name}" for name in names]
    wells = None
    if cut is not None and weights is not None:
        wells = cut.wells._replace(weights=np.pad(weights, [(len(tied), len(given)), (0, 0)]))
    return Known(
        np.vstack([tied, rows, given]),
        np.r_[table.z / table.sigma, rows @ unknowns.start, given @ unknowns.start],
        np.array(source + ["given"] * len(given), str),
        table,
        kriged,
        wells,
    )


def check_along(section: Section, x: Array, what: str) -> None:
    """Eastings and kilometres are the usual mistakes."""
    first, last = section._span
    length = last - first
    is_far = x.min() > last + length or x.max() < first - length
    if length and (is_far or (len(x) > 4 and 0 < np.ptp(x) < length / 300)):
        raise InputError(
            f"{what} lie from x {x.min():g} to {x.max():g}, and the section from {first:g} to "
            f"{last:g}. x is the distance along the line, in metres."
        )


def _tie_rows(unknowns: Unknowns, ties: Mapping[str, ArrayLike]) -> tuple[Array, Ties]:
    rows, tables, layers = [np.empty((0, len(unknowns.start)))], [np.empty((0, 3))], list[str]()
    for name, given in ties.items():
        with about(f"ties[{name!r}]"):
            table = np.atleast_2d(finite("each value", given))
            if table.shape[1:] != (3,) or (table[:, 2] <= 0).any():
                raise InputError("each tie is (x, z, sigma) in metres, with a positive sigma")
            x, z, error = table.T
            check_along(unknowns.section, x, "they")
            if (z > unknowns.section.topography(x)).any():
                raise InputError("one is above the ground. z is elevation, so depths are negative.")
            rows.append(unknowns.level(name, x) / error[:, None])
            tables.append(table)
            layers += [name] * len(x)
    return np.vstack(rows), Ties(np.array(layers, str), *np.vstack(tables).T)


def _given_rows(unknowns: Unknowns, sigma: Array, length: float) -> Array:
    """Errors of nodes of one base are correlated as exp(-distance / length)."""
    own = np.flatnonzero(np.isfinite(sigma) & unknowns.free)
    x, layers = unknowns.x[own], unknowns.layers[own]
    correlation = np.nan_to_num(np.exp(-np.abs(x - x[:, None]) / max(length, 1e-9)))
    correlation = np.maximum(correlation * (layers == layers[:, None]), np.eye(len(own)))
    return _whitened(np.eye(len(sigma))[own] / sigma[own, None], correlation)


def _whitened(rows: Array, covariance: Array) -> Array:
    if not len(rows):
        return rows
    return scipy.linalg.solve_triangular(np.linalg.cholesky(covariance), rows, lower=True)
