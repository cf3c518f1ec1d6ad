"""Picks in two-way time, and the time-depth curves that convert them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from basincvm.core.arrays import Array, finite, frozen, number, one_each
from basincvm.core.crs import CRSLike, metric_plane, reproject
from basincvm.core.errors import InputError, warn
from basincvm.core.files import InputFile
from basincvm.core.picks import Picks


def _seconds(twt: ArrayLike) -> Array:
    times = finite("twt", twt)
    if times.size and np.abs(times).max() > 30:
        raise InputError(f"a twt of {np.abs(times).max():g} looks like ms; give seconds")
    return times


class TimeDepth:
    """Two-way time in seconds against elevation in metres, from checkshots or a table.

    `x` and `y` place it, in the CRS of the picks, so that several can be blended.

    >>> TimeDepth(twt=[0, 1, 2], z=[0, -900, -2100])(1.5)
    np.float64(-1500.0)
    """

    def __init__(
        self,
        twt: ArrayLike,
        z: ArrayLike,
        x: float | None = None,
        y: float | None = None,
        well: str = "",
    ) -> None:
        self.twt = frozen(_seconds(twt))
        if self.twt.ndim != 1 or len(self.twt) < 2 or (np.diff(self.twt) <= 0).any():
            raise InputError("twt must be two or more times in ascending order")
        self.z = one_each("z", finite("z", z), len(self.twt))
        if (np.diff(self.z) >= 0).any():
            raise InputError("z is elevation, so it must fall as twt rises")
        speed = 2 * np.ptp(self.z) / np.ptp(self.twt)
        if not 300 < speed < 9000:
            raise InputError(f"these times and depths give {speed:.0f} m/s; check their units")
        self.x, self.y = (None if v is None else number("x and y", v) for v in (x, y))
        self.well = well
        self.inputs: tuple[InputFile, ...] = ()

    def __repr__(self) -> str:
        return f"<TimeDepth {self.well!r}: {len(self.twt)} levels, to {self.twt[-1]:g} s>"

    def __call__(self, twt: ArrayLike) -> Array:
        """Elevations. Beyond either end, the mean velocity of the nearest fifth continues."""
        times, (first, last) = _seconds(twt), self.twt[[0, -1]]
        fifth = (last - first) / 5
        inner = np.interp([first + fifth, last - fifth], self.twt, self.z)
        above = np.minimum(times - first, 0) * (inner[0] - self.z[0]) / fifth
        below = np.maximum(times - last, 0) * (self.z[-1] - inner[1]) / fifth
        return np.interp(times, self.twt, self.z) + above + below


class TimePicks:
    """Picks of a horizon in two-way time. As a unit's base, the model's own Vp converts them.

    Parameters
    ----------
    twt
        Seconds below the datum.
    datum
        Elevation of time zero, in metres.
    sigma
        Standard error of the converted depth, in metres. Neighbouring picks share it.
    replacement_velocity
        In m/s, between the datum and the ground, where the datum lies above it.
    """

    def __init__(
        self,
        x: ArrayLike,
        y: ArrayLike,
        twt: ArrayLike,
        sigma: ArrayLike | None = None,
        crs: CRSLike | None = None,
        *,
        datum: float = 0.0,
        replacement_velocity: float | None = None,
    ) -> None:
        self._picks = Picks(x, y, _seconds(twt), sigma, crs, systematic=True)
        self.x, self.y, self.twt = self._picks.x, self._picks.y, self._picks.z
        self.sigma, self.crs = self._picks.sigma, self._picks.crs
        self.datum = number("datum", datum)
        if (
            replacement_velocity is not None
            and number("replacement_velocity", replacement_velocity) < 100
        ):
            raise InputError(f"replacement_velocity is in m/s, so not {replacement_velocity}")
        self.replacement_velocity = replacement_velocity
        self.inputs: tuple[InputFile, ...] = ()
        self.notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.x)

    def __repr__(self) -> str:
        return f"<TimePicks: {len(self)} points, {self.twt.min():g} to {self.twt.max():g} s>"

    def to_depth(self, time_depth: TimeDepth | Sequence[TimeDepth]) -> Picks:
        """Convert by one curve, or by several, weighted by inverse distance squared."""
        curves = [time_depth] if isinstance(time_depth, TimeDepth) else list(time_depth)
        if not curves or not all(isinstance(curve, TimeDepth) for curve in curves):
            raise InputError("time_depth must be a TimeDepth or a list of them")
        total, weights, covered = (
            np.zeros(len(self)),
            np.zeros(len(self)),
            np.zeros(len(self), bool),
        )
        for curve in curves:
            weight = 1.0 if len(curves) == 1 else 1 / (self._distance(curve) ** 2 + 1e-6)
            total += weight * curve(self.twt)
            weights += weight
            covered |= (curve.twt[0] <= self.twt) & (self.twt <= curve.twt[-1])
        notes = []
        if not covered.all():
            count = np.count_nonzero(~covered)
            notes.append(
                warn(f"{count} pick(s) lie beyond the time-depth curve, which is continued")
            )
        picks = self._at(total / weights, *notes)
        picks.inputs += tuple(dict.fromkeys(file for curve in curves for file in curve.inputs))
        return picks

    def _at(self, z: Array, *notes: str) -> Picks:
        picks = self._picks._with(z=z)
        picks.inputs, picks.notes = self.inputs, (*self.notes, *notes)
        return picks

    def _distance(self, curve: TimeDepth) -> Array:
        if curve.x is None or curve.y is None:
            raise InputError(f"time-depth curve {curve.well!r} needs x and y to be blended")
        x, y = np.r_[curve.x, self.x], np.r_[curve.y, self.y]
        x, y = reproject(x, y, self.crs, metric_plane(self.x, self.y, self.crs))
        return np.hypot(x[1:] - x[0], y[1:] - y[0])
