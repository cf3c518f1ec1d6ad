"""Velocities and densities measured along a well."""

import copy
from collections.abc import Iterable
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from pyproj import CRS

from basincvm.core.arrays import Array, finite, floats, frozen, number, one_each
from basincvm.core.errors import InputError
from basincvm.core.files import InputFile
from basincvm.core.well import Well

# No rock in a borehole lies outside these, in m/s and kg/m3.
PLAUSIBLE = {"vp": (1000.0, 8500.0), "vs": (100.0, 5000.0), "rho": (1000.0, 4000.0)}

_SPIKE_SAMPLES = 11
_SPIKE_LENGTH = 15.0  # m; over a longer run of samples an outlier may well be a real bed
_SPIKE_RATIO = 1.3


class Log:
    """A sonic log or VSP: properties against depth along a well.

    Parameters
    ----------
    md
        Measured depth in metres, ascending.
    vp, vs, rho
        In m/s and kg/m3; NaN in gaps. `vs` and `rho` are None where they were not logged.
    z
        Elevation of each sample in metres, if known.
    well
        The well's name, by which its tops are found.
    """

    def __init__(
        self,
        md: ArrayLike,
        vp: ArrayLike,
        vs: ArrayLike | None = None,
        rho: ArrayLike | None = None,
        *,
        z: ArrayLike | None = None,
        well: str = "",
    ) -> None:
        self.md = frozen(finite("md", md))
        if self.md.ndim != 1 or len(self.md) < 2 or (np.diff(self.md) < 0).any():
            raise InputError("md must be two or more depths in ascending order")
        self.vp = self._curve("vp", vp)
        self.vs = None if vs is None else self._curve("vs", vs)
        self.rho = None if rho is None else self._curve("rho", rho)
        self.z = None if z is None else one_each("z", floats("z", z), len(self.md))
        self.well = well
        self.x: Array | None = None
        self.y: Array | None = None
        self.crs: CRS | None = None  # of x and y; None means that of the tops
        self._kb = np.nan  # as its file states it
        self._levels: tuple[Array, Array | None] | None = None  # md and z around a VSP's intervals
        self.spikes: dict[str, int] = {}
        self.inputs: tuple[InputFile, ...] = ()
        self.notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.md)

    def __repr__(self) -> str:
        curves = ", ".join(self._curves())
        span = f"from {self.md[0]:.0f} to {self.md[-1]:.0f} m"
        removed = f", {sum(self.spikes.values())} spikes removed" if self.spikes else ""
        return f"<Log {self.well!r}: {curves} {span}{removed}>"

    def along(self, well: Well) -> Self:
        """A copy with `x`, `y` and `z` on the path of `well`, and under its name."""
        placed = copy.copy(self)
        placed.x, placed.y, placed.z = map(frozen, well.position(self.md))
        placed.well, placed.inputs = well.name, self.inputs + well.inputs
        placed.crs = well.crs
        return placed

    def despiked(self) -> Self:
        """A copy with spikes set to NaN, and counted for each curve in `spikes`.

        A spike is a value that no rock has, or one more than 30% off the median of the 11
        samples around it. A log that starts in the steel casing loses that part too, counted as
        "casing".
        """
        from scipy.ndimage import median_filter

        clean = copy.copy(self)
        clean.spikes = dict(self.spikes)
        if (casing := self._casing()).any():
            clean.vp = np.where(casing, np.nan, self.vp)
            clean.spikes["casing"] = int(casing.sum())
        for name, values in clean._curves().items():
            low, high = PLAUSIBLE[name]
            bad = (values < low) | (values > high)
            kept = np.flatnonzero(~bad & ~np.isnan(values))
            if len(kept) > _SPIKE_SAMPLES:
                ratio = values[kept] / median_filter(values[kept], _SPIKE_SAMPLES, mode="mirror")
                close = np.gradient(self.md[kept]) * _SPIKE_SAMPLES <= _SPIKE_LENGTH
                bad[kept] = close & (np.maximum(ratio, 1 / ratio) > _SPIKE_RATIO)
            setattr(clean, name, frozen(np.where(bad, np.nan, values)))
            clean.spikes[name] = self.spikes.get(name, 0) + int(bad.sum())
        return clean

    def smoothed(self, window: float = 30.0) -> Self:
        """A copy with a running mean over `window` metres, of slowness for the velocities."""
        smooth = copy.copy(self)
        for name, means in self._means(self.md, window).items():
            setattr(smooth, name, frozen(np.where(np.isnan(getattr(self, name)), np.nan, means)))
        return smooth

    def _casing(self) -> Array:
        """A first stretch at the speed of steel, 5350 m/s, above rock that is far slower."""
        logged = np.flatnonzero(self.vp > 0)
        slow = logged[self.vp[logged] < 3700]
        if len(slow) > 20:
            # One slow sample may be a cycle skip, so the rock starts where ten lie together.
            shoe = slow[np.argmax(slow[10:] - slow[:-10] <= 12)]
            above, below = logged[logged < shoe], logged[logged >= shoe]
            below = below[self.md[below] < self.md[shoe] + 200]
            steel = len(above) >= 5 and 4900 < np.median(self.vp[above]) < 5900
            short = steel and self.md[shoe] - self.md[above[0]] < 200
            if short and np.median(self.vp[below]) < 3200:
                return (np.arange(len(self)) < shoe) & (self.vp > 0)
        return np.zeros(len(self), bool)

    def _means(self, centres: Array, window: float) -> dict[str, Array]:
        """Each curve's mean in windows around `centres`; NaN if over half of one is a gap."""
        if number("window", window) <= 0:
            raise InputError(f"window must be a positive length in metres, not {window}")
        first, last = np.searchsorted(self.md, [centres - window / 2, centres + window / 2])

        def window_sums(values: Array) -> Array:
            running = np.concatenate([[0], np.cumsum(values)])
            return running[last] - running[first]

        means = {}
        for name, values in self._curves().items():
            power = 1 if name == "rho" else -1  # travel times add; velocities do not
            valid = values > 0
            count = window_sums(valid)
            total = window_sums(np.where(valid, values, 1.0) ** power * valid)
            enough = (count > 0) & (2 * count >= last - first)
            means[name] = np.where(enough, total / np.maximum(count, 1), np.nan) ** power
        return means

    def _curves(self) -> dict[str, Array]:
        return {name: getattr(self, name) for name in PLAUSIBLE if getattr(self, name) is not None}

    def _curve(self, name: str, given: ArrayLike) -> Array:
        values = one_each(name, floats(name, given), len(self.md))
        known = values[values > 0]
        if known.size and np.median(known) < 20:
            wrong, right = ("g/cm3", "kg/m3") if name == "rho" else ("km/s", "m/s")
            raise InputError(f"{name} of {np.median(known):.3g} looks like {wrong}; give {right}")
        return values


class Logs(list[Log]):
    """A list of logs, with `notes` of the files that were skipped or corrected."""

    def __init__(self, logs: Iterable[Log] = (), notes: Iterable[str] = ()) -> None:
        super().__init__(logs)
        self.notes = tuple(notes)
