"""The residuals and their Jacobian. With unknowns (z, Vp, density, shift) the data's rows are

gravity      [dg/dz    0       dg/drho  1]
reflections  [dt/dz    dt/dVp  0        0]
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from basincvm.calibrate._unknowns import Unknowns
from basincvm.calibrate.gravity._attraction import Strike, attraction
from basincvm.calibrate.gravity._data import Reflections, Stations
from basincvm.calibrate.gravity._known import Known
from basincvm.calibrate.gravity._reflections import traced
from basincvm.core.arrays import Array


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
        known: Known,
    ) -> None:
        """`field` is the strike, the reference density and whether to fit a shift of gravity."""
        self.unknowns, self.stations, self.reflections = unknowns, stations, reflections
        self.strike, self.reference, self.shifted = field
        self.known = known
        counts = len(stations.x) if stations else 0, sum(len(own.x) for own in reflections)
        self.kinds = np.repeat(["gravity", "times", "known"], [*counts, len(known.target)])
        errors = ([stations.sigma] if stations else []) + [own.sigma for own in reflections]
        self.errors = np.concatenate([*errors, np.ones(len(known.target))])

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
            times, by_z, by_vp, _ = traced(
                section, picks.layer, picks.x, picks.offset, picks.migrated
            )
            residuals, rows = (
                [*residuals, times - picks.twt],
                [*rows, np.c_[by_z, by_vp, 0 * by_vp]],
            )
        matrix, target = self.known.matrix, self.known.target
        jacobian = np.vstack([*rows, matrix])[:, self.unknowns.free] / self.errors[:, None]
        return State(
            vector,
            np.concatenate([*residuals, matrix @ vector - target]) / self.errors,
            jacobian,
            shift,
        )
