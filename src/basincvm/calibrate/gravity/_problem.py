"""The residuals and their Jacobian. With unknowns (z, Vp, density, shift) the data's rows are

gravity      [dg/dz    0       dg/drho  1]
reflections  [dt/dz    dt/dVp  0        0]
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike

from basincvm.calibrate._section import Section
from basincvm.calibrate._unknowns import Unknowns
from basincvm.calibrate.gravity._attraction import Strike, attraction
from basincvm.calibrate.gravity._data import Reflections, Stations
from basincvm.calibrate.gravity._reflections import traced
from basincvm.core.arrays import Array, finite
from basincvm.core.errors import InputError, about


class State(NamedTuple):
    """`residuals` are predicted less observed, over their errors. `jacobian` is theirs."""

    vector: Array
    residuals: Array
    jacobian: Array
    shift: float


class Problem:
    """Rows: gravity, then reflections, then ties and priors. `kinds` says which each is."""

    def __init__(
        self,
        unknowns: Unknowns,
        stations: Stations | None,
        reflections: Sequence[Reflections],
        field: tuple[Strike, float | None, bool],
        known: tuple[Array, Array],
    ) -> None:
        """`field` is the strike, the reference density and whether to fit a shift of gravity.
        `known` is a matrix and its target, for all that is linear in the unknowns."""
        self.unknowns, self.stations, self.reflections = unknowns, stations, reflections
        self.strike, self.reference, self.shifted = field
        self.known = known
        counts = len(stations.x) if stations else 0, sum(len(own.x) for own in reflections)
        self.kinds = np.repeat(["gravity", "times", "known"], [*counts, len(known[1])])
        errors = ([stations.sigma] if stations else []) + [own.sigma for own in reflections]
        self.errors = np.concatenate([*errors, np.ones(len(known[1]))])

    def at(self, vector: Array) -> State:
        section, shift = self.unknowns.as_section(vector), 0.0
        residuals, rows = [], []
        if (own := self.stations) is not None:
            z = section.topography(own.x) if own.z is None else own.z
            mgal, by_z, by_rho = attraction(section, own.x, z, self.strike, self.reference)
            block = np.c_[mgal - own.mgal, by_z, 0 * by_rho, by_rho]
            if self.shifted:  # the best shift is a weighted mean, so it can be taken out
                means = np.average(block, 0, own.sigma**-2.0)
                block, shift = block - means, -float(means[0])
            residuals, rows = [block[:, 0]], [block[:, 1:]]
        for picks in self.reflections:
            times, by_z, by_vp = traced(section, picks.layer, picks.x, picks.offset)
            residuals, rows = (
                [*residuals, times - picks.twt],
                [*rows, np.c_[by_z, by_vp, 0 * by_vp]],
            )
        matrix, target = self.known
        jacobian = np.vstack([*rows, matrix])[:, self.unknowns.free] / self.errors[:, None]
        return State(
            vector,
            np.concatenate([*residuals, matrix @ vector - target]) / self.errors,
            jacobian,
            shift,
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


def tie_rows(unknowns: Unknowns, ties: Mapping[str, ArrayLike]) -> tuple[Array, Array]:
    rows, targets = [np.empty((0, len(unknowns.start)))], [np.empty(0)]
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
            targets.append(z / error)
    return np.vstack(rows), np.concatenate(targets)


def prior_rows(
    unknowns: Unknowns, prior: Mapping[str, ArrayLike], reach: float
) -> tuple[Array, Array]:
    """Errors of nodes of one base are correlated as exp(-distance / reach)."""
    sigma = unknowns.spread(prior, np.inf)
    if (sigma <= 0).any() or reach < 0:
        raise InputError(
            "priors and their correlation_length must be positive; to hold a value, fix it"
        )
    own = np.flatnonzero(np.isfinite(sigma) & unknowns.free)
    x, layers = unknowns.x[own], unknowns.layers[own]
    correlation = np.nan_to_num(np.exp(-np.abs(x - x[:, None]) / max(reach, 1e-9)))
    correlation = np.maximum(correlation * (layers == layers[:, None]), np.eye(len(own)))
    rows = np.eye(len(sigma))[own] / sigma[own, None]
    if len(own):
        rows = scipy.linalg.solve_triangular(np.linalg.cholesky(correlation), rows, lower=True)
    return rows, rows @ unknowns.start
