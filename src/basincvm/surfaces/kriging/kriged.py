"""A kriged surface."""

import copy
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.compute import in_blocks
from basincvm.core.crs import reproject
from basincvm.core.errors import warn
from basincvm.core.picks import Picks
from basincvm.core.surface import Surface
from basincvm.surfaces.faults.faulted import Faultable
from basincvm.surfaces.kriging.blunder_lists import Blunder, described, listed
from basincvm.surfaces.kriging.blunders import causes_of, find_blunders
from basincvm.surfaces.kriging.drift import Drift
from basincvm.surfaces.kriging.intervals import Calibration
from basincvm.surfaces.kriging.joint import SHARE_SPREAD
from basincvm.surfaces.kriging.leaving_out import LeftOut
from basincvm.surfaces.kriging.nearby import variance_by_tiles
from basincvm.surfaces.kriging.options import Constraints, Options
from basincvm.surfaces.kriging.patches import Patchwork
from basincvm.surfaces.kriging.solution import Solution, solved_for
from basincvm.surfaces.kriging.system import System
from basincvm.surfaces.samples import Places, carried_errors, joined

if TYPE_CHECKING:
    import pandas as pd
    from scipy.spatial import KDTree

    from basincvm.surfaces.kriging.pykrige_engine import PyKrigeEngine


class KrigedSurface(Faultable):
    """The result of `krige`. `variogram` is the one used, and `picks` holds the sources."""

    def __init__(
        self,
        picks: tuple[Picks, ...],
        options: Options,
        constraints: Constraints,
        drift: Drift,
        solution: Solution,
        notes: Sequence[str] = (),
        left_out: Sequence[Array] | None = None,
        causes: Mapping[int, str] | None = None,
    ) -> None:
        """A surface saved by 1.0.0 has no `left_out` or `causes`; they are found when needed."""
        self.picks, self.variogram, self.crs = picks, solution.system.variogram, picks[0].crs
        read: list[Picks | Surface] = [*picks, *filter(None, [drift.guide])]
        self.inputs = tuple(dict.fromkeys(file for source in read for file in source.inputs))
        self.notes = tuple(dict.fromkeys([*(n for source in picks for n in source.notes), *notes]))
        self._options, self._constraints, self._drift = options, constraints, drift
        self._solution, self._offsets = solution, drift.offsets
        self._left_out, self._causes = LeftOut(*left_out) if left_out else None, causes
        self._has_warned = False  # of its blunders
        self._is_by_tiles = False
        samples = solution.system.samples
        x, y, self._count = samples.x, samples.y, int(np.count_nonzero(samples.row >= 0))
        if self._left_out is not None:  # strays and blunders may not be in the system
            rows = self._left_out.rows
            rows = rows if options.blunders == "keep" else rows[~np.isin(rows, list(causes or ()))]
            east, north = self._places(rows)
            x, y, self._count = np.r_[x, east], np.r_[y, north], len(rows)
        self._box = x.min(), x.max(), y.min(), y.max()

    def __repr__(self) -> str:
        return f"<Surface kriged from {self._count} picks with {self.variogram}>"

    def blunders(self) -> "pd.DataFrame":
        """One row for each pick that the others contradict.

        It has the pick's `source`, `well`, `x`, `y` and `z`; the level `predicted` by the sound
        picks; `mistie`, that less z; its likely `cause`; and whether it was `dropped`.
        """
        import pandas as pd

        return pd.DataFrame(self._blunders(), columns=Blunder._fields).drop(columns="row")

    def _blunders(self) -> list[Blunder]:
        dropped = self._options.blunders == "drop"
        return listed(self.picks, self._errors, self._known_causes, dropped)

    @cached_property
    def _known_causes(self) -> Mapping[int, str]:
        """Of its blunders, by their rows."""
        if self._causes is not None:
            return self._causes
        system = self._solution.system
        return causes_of(self.picks, self._errors, system.samples.row[find_blunders(system)])

    def _sound_picks(self, wrong: Sequence[int] = ()) -> list[Picks]:
        """Without maps, calibrations, its own blunders, or the `wrong` rows."""
        kept = (picks[~mask] for picks, mask in self._marked([*self._known_causes, *wrong]))
        return [picks for picks in kept if len(picks) and picks._is_observed]

    def _marked(self, rows: Sequence[int]) -> Iterator[tuple[Picks, Array]]:
        """Each source, with a mask of those of the `rows` that are in it."""
        ends = np.cumsum([len(source) for source in self.picks])
        return zip(self.picks, np.split(np.isin(np.arange(ends[-1]), rows), ends[:-1]), strict=True)

    def _warn_of_blunders(self) -> None:
        if not self._has_warned:
            self.notes += tuple(map(warn, described(self._blunders())))
        self._has_warned = True

    def _without_spikes(self) -> Self:
        """For other horizons to follow."""
        plain = copy.copy(self)
        plain._solution = replace(self._solution, spikes=None)
        return plain

    def _from_neighbours(self) -> Self:
        """A copy whose `std` counts only the nearer picks: far quicker, and nearly the same."""
        near = copy.copy(self)
        near._is_by_tiles = True
        return near

    @property
    def _share(self) -> float:
        """How much of the upper horizon's relief it has."""
        return 1 + float(self._solution.system.coefficients[-1]) / self._drift.upper_level[1]

    def _places(self, rows: Array) -> tuple[Array, Array]:
        """Of some picks, in the plane of the kriging."""
        x, y = (joined(self.picks, axis)[rows] for axis in "xy")
        return reproject(x, y, self.crs, self._drift.plane)

    def _in_blocks(self, x: Array, y: Array, sides: Array | None) -> Array:
        def values(at: Places, stated: Array) -> Array:
            if self._options.engine == "pykrige":
                return self._pykrige(at)[0] + self._solution.corrections(at) + stated
            return self._solution.values(at) + stated

        return self._each(values, x, y, sides)

    def _values(self, x: Array, y: Array) -> Array:
        values = super()._values(x, y)
        return values if self._drift.guide is None else np.where(self._covers(x, y), values, np.nan)

    def _extended(self, x: Array, y: Array) -> Array:
        return super()._values(x, y)

    def _std(self, x: Array, y: Array) -> Array:
        system, carried = self._solution.system, self._carried

        def variance(at: Places, _: Array) -> Array:
            if self._is_by_tiles and isinstance(system, System):
                own = variance_by_tiles(system, at)
            elif self._options.engine == "pykrige":
                own = self._pykrige(at)[1]
            else:
                own = system.variance(at)
            return own if carried is None else own + carried.values(at) ** 2

        # With nothing to check it against, a map's bias stays in the surface.
        shared = 0 if system.samples.is_mixed else np.mean(system.samples.bias**2)
        own = self._each(variance, x, y, self._shallowest(x, y)[1])
        return np.sqrt(own + shared + self._borrowed_variance(x, y))

    @cached_property
    def _carried(self) -> System | Patchwork | None:
        """The errors of posterior picks, kriged. They are taken to be all of one sign."""
        system = self._solution.system
        if not any(picks.posterior for picks in self.picks):
            return None
        prior = None if self._drift.upper is None else SHARE_SPREAD * self._drift.upper_level[1]
        return solved_for(system, carried_errors(self.picks, system.samples), prior)

    def _borrowed_variance(self, x: Array, y: Array) -> Array | float:
        """That of the upper horizon, except near this one's own picks, which make up for it."""
        if not isinstance(upper := self._drift.upper, KrigedSurface):
            return 0.0
        variance = upper._rough_variance(*reproject(x, y, self.crs, upper.crs))
        return self._share**2 * np.minimum(variance, upper.variogram(self._gaps(x, y)))

    def _rough_variance(self, x: Array, y: Array) -> Array:
        """From the distance to the nearest pick, scaled to what kriging gives between the picks."""
        tree, rows = self._nearest, np.isfinite(self._errors.variance)
        factor = 1.0
        if tree.n > 2 and rows.any():
            gaps = tree.query(np.transpose(self._places(self._errors.rows[rows])), [2])[0][:, 0]
            factor = float(np.median(self._errors.variance[rows] / (self.variogram(gaps) + 1e-9)))
        own = min(factor, 2.0) * self.variogram(self._gaps(x, y))
        return own + self._borrowed_variance(x, y)

    def _gaps(self, x: Array, y: Array) -> Array:
        return self._nearest.query(np.transpose(reproject(x, y, self.crs, self._drift.plane)))[0]

    @cached_property
    def _nearest(self) -> "KDTree":
        from scipy.spatial import KDTree

        rows = self._errors.rows
        return KDTree(np.transpose(self._places(rows[~np.isin(rows, list(self._causes or ()))])))

    def _quantile(self, x: Array, y: Array, level: float) -> Array:
        return self._calibration(*reproject(x, y, self.crs, self._drift.plane), level)

    def _covers(self, x: Array, y: Array) -> Array:
        """Kriging gives a value anywhere, but far from the picks it is only their mean."""
        x, y = reproject(x, y, self.crs, self._drift.plane)
        if self._drift.guide is not None:
            return ~np.isnan(self._drift.guided(x, y))
        west, east, south, north = self._box
        beyond = np.hypot(x - x.clip(west, east), y - y.clip(south, north))
        covered = beyond <= np.hypot(east - west, north - south) / 2
        if (upper := self._drift.upper) is not None and not covered.all():
            x, y = reproject(x[~covered], y[~covered], self._drift.plane, upper.crs)
            covered[~covered] = (
                upper._covers(x, y)
                if isinstance(upper, Faultable)
                else ~np.isnan(upper._filled(x, y))
            )
        return covered

    def _bounds(self) -> tuple[float, float, float, float]:
        x, y = (np.concatenate([getattr(source, axis) for source in self.picks]) for axis in "xy")
        return x.min(), x.max(), y.min(), y.max()

    def _each(
        self, function: Callable[[Places, Array], Array], x: Array, y: Array, sides: Array | None
    ) -> Array:
        x, y = reproject(x, y, self.crs, self._drift.plane)

        def block(part: slice) -> Array:
            return function(
                *self._drift.at(x[part], y[part], None if sides is None else sides[:, part])
            )

        size = len(x) if self._options.engine == "pykrige" else 16_384
        return np.concatenate(in_blocks(block, len(x), size))

    @cached_property
    def _errors(self) -> LeftOut:
        if self._left_out is not None:
            return self._left_out
        rows, (error, variance) = self._solution.system.samples.row, self._solution.system.left_out
        return LeftOut(rows[rows >= 0], error[rows >= 0], variance[rows >= 0])

    @cached_property
    def _calibration(self) -> Calibration:
        rows, error, variance = self._errors
        # A map's picks predict each other far better than they predict a well.
        is_map = joined(self.picks, "systematic") & (joined(self.picks, "sigma", 0.0) > 0)
        is_map |= joined(self.picks, "posterior")
        used = np.isfinite(variance) & ~is_map[rows] & ~np.isin(rows, list(self._causes or ()))
        return Calibration(*self._places(rows[used]), np.abs(error[used]) / np.sqrt(variance[used]))

    @cached_property
    def _pykrige(self) -> "PyKrigeEngine":
        from basincvm.surfaces.kriging.pykrige_engine import PyKrigeEngine

        assert isinstance(self._solution.system, System)  # no more picks are let in
        return PyKrigeEngine(self._solution.system)
