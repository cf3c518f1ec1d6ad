"""A kriged surface."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.compute import in_blocks
from basincvm.core.crs import reproject
from basincvm.core.picks import Picks
from basincvm.surfaces.drift import Drift
from basincvm.surfaces.faults.faulted import Faultable
from basincvm.surfaces.intervals import Calibration
from basincvm.surfaces.samples import Places
from basincvm.surfaces.solution import Solution

if TYPE_CHECKING:
    from basincvm.surfaces.kriging import Options, Setting


class KrigedSurface(Faultable):
    """The result of `krige`. `variogram` is the one used, and `picks` holds the sources."""

    def __init__(
        self,
        picks: tuple[Picks, ...],
        options: "Options",
        setting: "Setting",
        drift: Drift,
        solution: Solution,
        notes: Sequence[str] = (),
    ) -> None:
        self.picks, self.variogram, self.crs = picks, solution.system.variogram, picks[0].crs
        read: list[Any] = [*picks, *filter(None, [drift.guide])]
        self.inputs = tuple(dict.fromkeys(file for source in read for file in source.inputs))
        self.notes = tuple(dict.fromkeys([*(n for source in picks for n in source.notes), *notes]))
        self._options, self._setting, self._drift = options, setting, drift
        self._solution, self._offsets = solution, drift.offsets
        samples = solution.system.samples
        self._box = samples.x.min(), samples.x.max(), samples.y.min(), samples.y.max()

    def __repr__(self) -> str:
        count = np.count_nonzero(self._solution.system.samples.row >= 0)
        return f"<Surface kriged from {count} picks with {self.variogram}>"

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
        system = self._solution.system

        def variance(at: Places, _: Array) -> Array:
            return (
                self._pykrige(at)[1] if self._options.engine == "pykrige" else system.variance(at)
            )

        # With nothing to check it against, a map's bias stays in the surface.
        shared = 0 if system.samples.is_mixed else np.mean(system.samples.bias**2)
        return np.sqrt(self._each(variance, x, y, self._shallowest(x, y)[1]) + shared)

    def _quantile(self, x: Array, y: Array, level: float) -> Array:
        return self._calibration(*reproject(x, y, self.crs, self._drift.plane), level)

    def _covers(self, x: Array, y: Array) -> Array:
        """Kriging gives a value anywhere, but far from the picks it is only their mean."""
        x, y = reproject(x, y, self.crs, self._drift.plane)
        if self._drift.guide is not None:
            return ~np.isnan(self._drift.guided(x, y))
        west, east, south, north = self._box
        beyond = np.hypot(x - x.clip(west, east), y - y.clip(south, north))
        return beyond <= np.hypot(east - west, north - south) / 2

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
    def _calibration(self) -> Calibration:
        return Calibration(self._solution.system)

    @cached_property
    def _pykrige(self) -> Any:
        from basincvm.surfaces.pykrige_engine import PyKrigeEngine

        system: Any = self._solution.system
        return PyKrigeEngine(system)
