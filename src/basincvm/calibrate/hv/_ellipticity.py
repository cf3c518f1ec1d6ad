"""The ellipticity of the fundamental Rayleigh mode, and the periods of its peak and trough."""

import sys
from collections.abc import Callable
from functools import cache
from types import ModuleType
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.signal import find_peaks

from basincvm.core.arrays import Array, finite, floats, one_each
from basincvm.core.compute import cache_where_possible
from basincvm.core.errors import InputError
from basincvm.core.extras import optional

Band = tuple[float, float] | None


class Layers(NamedTuple):
    """From the ground down, in SI units. The last is the half-space, whose thickness is 0."""

    thickness: Array
    vp: Array
    vs: Array
    rho: Array


class Periods(NamedTuple):
    """In seconds; NaN where there is none."""

    peak: float
    trough: float


def ellipticity(
    thickness: ArrayLike, vp: ArrayLike, vs: ArrayLike, rho: ArrayLike, periods: ArrayLike
) -> Array:
    """Horizontal over vertical amplitude at the ground, at periods in seconds.

    The layers are in SI units and the last is the half-space, whose thickness may be left out.
    NaN where the mode does not exist.

    >>> ellipticity([], [1732.05], [1000], [2000], [1.0]).round(3)
    array([0.681])
    """
    if ((periods := finite("periods", periods)) <= 0).any():
        raise InputError("periods must be positive, in seconds")
    angle = np.vectorize(_Angle(_checked(thickness, vp, vs, rho), careful=True), otypes=[float])
    return np.abs(np.tan(angle(np.log(periods))))


def peak_and_trough(
    thickness: ArrayLike, vp: ArrayLike, vs: ArrayLike, rho: ArrayLike, *, period_range: Band = None
) -> Periods:
    """The periods of the highest peak of `ellipticity`, and of the trough on its short side.

    Of several poles, the peak is the longest. The trough is the nearest zero within a factor of
    four (of a pair, the shorter), or else the lowest minimum there. `period_range` limits both to
    (shortest, longest) periods.

    >>> peak, trough = peak_and_trough([50], vp=[1500, 4000], vs=[200, 2000], rho=[1800, 2400])
    >>> round(peak, 1), round(trough, 1)
    (1.0, 0.5)
    """
    layers = _checked(thickness, vp, vs, rho)
    times = 4 * layers.thickness[:-1] / layers.vs[:-1]
    if not len(times):
        return Periods(np.nan, np.nan)
    low, high = 0.2 * max(times[0], times.sum() / 40), 3 * times.sum()
    if period_range is not None:
        if (
            finite("period_range", period_range).shape != (2,)
            or not 0 < period_range[0] < period_range[1]
        ):
            raise InputError(
                f"period_range is the (shortest, longest) period in seconds, not {period_range}"
            )
        low, high = period_range
    angle = _Angle(layers, careful=False)
    at, turned = _scan(angle, np.log(low), np.log(high))
    quarter = np.floor(turned / (np.pi / 2))
    steps = np.flatnonzero(np.diff(quarter))
    is_pole = np.maximum(quarter[steps], quarter[steps + 1]) % 2 == 1
    size = np.abs(np.sin(turned))

    def crossing(step: int) -> float:
        return _root(lambda t: np.sin(2 * angle(t)), at[step], at[step + 1], 1e-5)

    if is_pole.any():
        peak = crossing(steps[is_pole][-1])
    elif len(tops := _turning(size)):
        peak = at[tops[size[tops].argmax()]]
    else:
        return Periods(np.nan, np.nan)
    beside = (at > peak - np.log(4)) & (at < peak)
    trough, lows = np.nan, [n for n in _turning(-size) if beside[n]]
    if len(zeros := np.flatnonzero(~is_pole & beside[steps])):
        # Two zeros are a pair if the angle comes back over the line that it crossed.
        last = zeros[-1]
        paired = last - 1 in zeros and quarter[steps[last - 1]] == quarter[steps[last] + 1]
        trough = crossing(steps[last - (paired and quarter[steps[last]] % 2 == 1)])
    elif lows:
        trough = at[min(lows, key=size.__getitem__)]
    return Periods(float(np.exp(peak)), float(np.exp(trough)))


def band_around(periods: Array) -> Band:
    """A range that is quicker to search, for a column much like one with these periods."""
    if np.isnan(periods).all():
        return None
    return float(np.nanmin(periods) / 1.15), float(np.nanmax(periods) * 1.15)


def _scan(angle: "_Angle", low: float, high: float) -> tuple[Array, Array]:
    """The unwrapped angle, finely where it changes fast, and with a node at each extreme."""
    at = np.linspace(low, high, 4 + int(10 * (high - low)))

    def unwrapped(at: Array) -> tuple[Array, Array]:
        values = np.array([angle(t) for t in at])
        return at[~np.isnan(values)], np.unwrap(values[~np.isnan(values)], period=np.pi)

    for count in range(7):
        at, turned = unwrapped(at)
        if not (fast := np.abs(np.diff(turned)) > 0.3).any():
            break
        for t in at[np.r_[fast, False] | np.r_[False, fast]] if count == 6 else []:
            angle(t, again=True)
        at = np.union1d(at, (at[:-1] + at[1:])[fast] / 2)
    at, turned = unwrapped(at)
    extremes = [
        _extreme(angle, *at[n - 1 : n + 2]) for n in (*_turning(turned), *_turning(-turned))
    ]
    return unwrapped(np.union1d(at, extremes))


def _turning(values: Array) -> Array:
    return find_peaks(values, prominence=1e-3)[0]


def _extreme(angle: "_Angle", before: float, near: float, after: float) -> float:
    """As the zero of a difference, which rounding in the solver moves less than a flat top."""
    step = min(0.003, (after - before) / 20)

    def slope(t: float) -> float:
        return np.sin(2 * (angle(t + step) - angle(t - step)))

    return _root(slope, before, after, 3e-4) if slope(before) * slope(after) < 0 else near


def _root(function: Callable[[float], float], low: float, high: float, tolerance: float) -> float:
    """Where even the finest search finds no mode, the two modes touch, and the sign changes."""
    return brentq(lambda t: 0.0 if np.isnan(own := function(t)) else own, low, high, xtol=tolerance)


@cache
def _disba() -> ModuleType:
    """With its kernels cached as ours are, so that a full cache is no error."""
    disba = optional("disba", "calibrate")
    for name, module in list(sys.modules.items()):
        for item in vars(module).values() if name.startswith("disba.") else ():
            cache_where_possible(item)
    return disba


class _Angle:
    """arctan(H/V) at the logarithm of a period; negative if the motion is prograde.

    disba steps up in velocity to the first root, and can pass over two that nearly touch, as they
    do near many a peak. It then finds no mode or a wrong one, and is asked again in finer steps.
    """

    def __init__(self, layers: Layers, careful: bool) -> None:
        self.layers, self.known = [own / 1000 for own in layers], dict[float, float]()  # in km
        self.solver = _disba().Ellipticity
        self.shares = [1e-3, 5e-5] if careful else [1e-2, 1e-3]
        self.times = np.r_[0, np.cumsum(layers.thickness / layers.vs)[:-1]]

    def __call__(self, logarithm: float, again: bool = False) -> float:
        if again or logarithm not in self.known:
            period = np.exp([logarithm])
            steps = (share * self._slowest(period[0]) for share in self.shares[again:])
            each = (self.solver(*self.layers, dc=dc)(period).ellipticity for dc in steps)
            self.known[logarithm] = next((np.arctan(own[0]) for own in each if len(own)), np.nan)
        return self.known[logarithm]

    def _slowest(self, period: float) -> float:
        """About the mode's speed, or less: the least Vs below an eighth of a wavelength."""
        return float(self.layers[2][np.searchsorted(self.times, period / 8) - 1 :].min())


def _checked(thickness: ArrayLike, vp: ArrayLike, vs: ArrayLike, rho: ArrayLike) -> Layers:
    vs, thickness = finite("vs", vs).ravel(), floats("thickness", thickness).ravel()
    if not len(vs) or len(vs) - len(thickness) not in (0, 1):
        raise InputError(f"{len(thickness)} thicknesses do not suit {len(vs)} values of vs")
    thickness = np.r_[finite("thickness", thickness[: len(vs) - 1]), 0]
    vp, rho = (one_each(n, finite(n, own), len(vs)) for n, own in [("vp", vp), ("rho", rho)])
    if (thickness < 0).any():
        raise InputError("a thickness cannot be negative")
    if vs.min() < 20 or rho.min() < 20:
        raise InputError("layers must be solid, with Vs in m/s and density in kg/m3")
    if (vp <= vs * (4 / 3) ** 0.5).any():
        raise InputError("Vp must exceed 1.155 times Vs; are the two swapped?")
    # Layers that only repeat the half-space would widen the search.
    rock = np.array([vp, vs, rho])
    differs = np.any(~np.isclose(rock, rock[:, -1:], 1e-9), axis=0)
    kept = np.r_[(thickness > 0)[:-1] & np.logical_or.accumulate(differs[::-1])[:0:-1], True]
    return Layers(thickness[kept], vp[kept], vs[kept], rho[kept])
