"""Fitting a von Karman spectrum to sonic logs, by the variance of their wavelet transform.

A wavelet is blind to a quadratic trend and is only placed between gaps, and its variance has an
exact expectation for any spectrum. Those variances are fitted by generalised least squares.
"""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple, Protocol

import numpy as np

from basincvm.core.arrays import Array, number
from basincvm.core.errors import InputError, about, warn, warn_of
from basincvm.core.files import InputFile
from basincvm.core.log import Log
from basincvm.materials.von_karman import line_power

_CYCLES = 2.5  # of its main wavelength in a wavelet
_FEWEST_SAMPLES = 5  # to that wavelength
_BRIDGED = 1 / 32  # of a wavelet's length: the longest gap that is interpolated
_FEWEST_SCALES = 5
_HURST = 0.01, 1.0


class Trend(Protocol):
    """A `Model`."""

    def query(self, x: Array, y: Array, z: Array, *, crs: Any) -> Any: ...


class SpectrumFit(NamedTuple):
    sigma: float
    vertical: float
    hurst: float
    errors: dict[str, float]
    inputs: tuple[InputFile, ...]
    notes: tuple[str, ...]


class _Series(NamedTuple):
    """ln Vp at even steps down, with its gaps interpolated, and the length of each one's gap."""

    step: float
    values: Array
    gaps: Array


class _Solution(NamedTuple):
    parameters: Array  # as for `_Scales.power`
    errors: Array
    misfit: float  # about 1 for a Gaussian von Karman field
    levels_off: bool  # whether a power law fits worse, by two standard deviations


class _Scales:
    """Wavelets of these `lengths`, as a `tool` sees the rock through them."""

    def __init__(self, lengths: Array, tool: float) -> None:
        self.k = np.geomspace(0.1 / lengths.max(), 80 / lengths.min(), 1500)
        cycles, place = np.linspace(0, 12, 600), (np.arange(200) + 0.5) / 200
        response = np.abs(np.exp(2j * np.pi * cycles[:, None] * place) @ _wavelet(place)) ** 2
        gains = np.interp(np.outer(lengths, self.k) / (2 * np.pi), cycles, response, right=0)
        self.dk = np.gradient(self.k)
        self.gains = gains / (gains @ self.dk)[:, None]
        self.smoothing = np.sinc(self.k * tool / (2 * np.pi)) ** 2

    def power(self, p: Array) -> Array:
        """`p` is ln sigma, ln vertical, hurst, and white noise as a share of the finest power.

        That also stands for what aliasing adds, and may be negative for what a cutoff removes.
        """
        rock = math.exp(2 * p[0]) * line_power(self.k, math.exp(p[1]), p[2]) * self.smoothing
        return rock + p[3] * (self.gains[0] * self.dk) @ rock

    def expected(self, p: Array) -> Array:
        return self.gains @ (self.power(p) * self.dk)

    def covariance(self, p: Array, metres: Array) -> Array:
        """Of the logarithms of the variances, for a Gaussian field and so many `metres` of each."""
        shapes = self.gains * self.power(p) / self.expected(p)[:, None]
        return 2 * np.pi * (shapes * self.dk) @ shapes.T / np.maximum.outer(metres, metres)


def fit_spectrum(
    logs: Log | Iterable[Log], trend: Trend | None, tool: float, longest: float
) -> SpectrumFit:
    logs = list(logs) if isinstance(logs, Iterable) else [logs]
    if not logs or not all(isinstance(log, Log) for log in logs):
        raise InputError("logs must be one or more Log objects, as from read_logs")
    if (tool := number("tool", tool)) < 0:
        raise InputError(f"tool is the length in metres over which it averages, not {tool:g}")
    series = [_series(log, trend) for log in logs]
    if not (steps := [own.step for own in series if len(own.values)]):
        raise InputError("the logs hold no Vp")
    finest = max(_FEWEST_SAMPLES * float(np.median(steps)), 3 * tool)
    count = math.floor(math.log2(longest / finest)) + 1 if longest > finest else 0
    lengths = _CYCLES * finest * np.geomspace(1, max(longest / finest, 1), count + 1)
    sums, metres = np.array([[_sums(own, n) for own in series] for n in lengths]).T
    is_known, is_used = metres.sum(axis=0) > lengths / 2, metres.any(axis=1)
    if not sums.sum() >= 1e-16 * metres.sum():
        raise InputError("the logs are smooth, so they have no heterogeneity to fit")
    filtered = _filtered(lengths, sums.sum(axis=0), metres.sum(axis=0))
    is_known[:filtered] = False
    if is_known.sum() < _FEWEST_SCALES:
        raise InputError(
            f"the logs give {is_known.sum()} of the {_FEWEST_SCALES} scales that a spectrum needs. "
            f"It takes unbroken stretches of some {100 * finest * 2**filtered:.0f} m, and a "
            f"`longest` of {finest * 2 ** (filtered + _FEWEST_SCALES - 1):.0f} m"
        )
    lengths, (sums, metres) = lengths[is_known], (a[is_used][:, is_known] for a in (sums, metres))
    p, errors, misfit, levels_off = _fitted(_Scales(lengths, tool), lengths, sums, metres)
    values = {"sigma": math.exp(p[0]), "vertical": math.exp(p[1]), "hurst": float(p[2])}
    errors = errors[:3] * [values["sigma"], values["vertical"], 1]
    named = dict(zip(values, errors.tolist(), strict=True))
    notes = [
        ", ".join(f"{name} {values[name]:.3g} +- {named[name]:.2g}" for name in values),
        f"fitted to {metres.sum(axis=0).max():,.0f} m of {is_used.sum()} log(s), at wavelengths "
        f"from {lengths[0] / _CYCLES:.3g} to {lengths[-1] / _CYCLES:.4g} m, with a misfit of "
        f"{misfit:.2g} times that of a Gaussian von Karman field",
        *_doubts(levels_off, values["hurst"], lengths[-1] / _CYCLES),
    ]
    if p[3] > 0:
        notes.append(f"{p[3] / (1 + p[3]):.0%} of the power at the finest is taken for white noise")
    if filtered:
        notes.append("shorter wavelengths are left out, as a filter has removed them from the logs")
    unused = [log.well for log, own in zip(logs, is_used, strict=True) if not own]
    notes += warn_of("log(s) too short or broken to use", unused)
    if count := sum(log.z is None for log in logs):
        notes.append(f"{count} log(s) have no z, so their wells are taken as vertical")
    inputs = tuple(dict.fromkeys(file for log in logs for file in log.inputs))
    return SpectrumFit(values["sigma"], values["vertical"], p[2], named, inputs, tuple(notes))


def _series(log: Log, trend: Trend | None) -> _Series:
    depth = log.md if log.z is None else -log.z
    with np.errstate(divide="ignore", invalid="ignore"), about(log.well or None):
        values = np.log(log.vp) - (0 if trend is None else np.log(_trend_along(log, trend)))
    # Where a well lies flat or climbs, it meets no new depth.
    is_deeper = depth > np.fmax.accumulate(np.r_[-np.inf, depth[:-1]])
    depth, values = depth[is_deeper], values[is_deeper]
    if (known := np.isfinite(values)).sum() < 2:
        return _Series(np.inf, np.empty(0), np.empty(0))
    step, depth, values = float(np.median(np.diff(depth))), depth[known], values[known]
    even = np.arange(depth[0], depth[-1], step)
    below = np.searchsorted(depth, even, "right").clip(1, len(depth) - 1)
    nearest = below - (even - depth[below - 1] < depth[below] - even)
    # The nearest sample, as interpolating everywhere would smooth the finest scales.
    is_gap = np.abs(depth[nearest] - even) > 0.75 * step
    values = np.where(is_gap, np.interp(even, depth, values), values[nearest])
    return _Series(step, values, is_gap * (depth[below] - depth[below - 1] - step))


def _trend_along(log: Log, trend: Trend) -> Array:
    if not hasattr(trend, "query"):
        raise InputError(f"trend must be a Model, not a {type(trend).__name__}")
    if log.x is None or log.y is None or log.z is None:
        raise InputError("to take out a model's Vp, a log needs x, y and z; see Log.along")
    vp, known = np.full(len(log), np.nan), np.isfinite(log.x + log.y + log.z + log.vp)
    found = trend.query(log.x[known], log.y[known], log.z[known], crs=log.crs)
    if "heterogeneity" in found.attrs:
        raise InputError("the trend has heterogeneity of its own; give the model without it")
    vp[known] = np.where(found.unit >= 0, found.vp, np.nan)
    return vp


def _wavelet(place: Array) -> Array:
    """At these places between 0 and 1. Its squares add up to 1."""
    t, taper = place - 0.5, np.sin(np.pi * place) ** 2
    wave, powers = np.sin(2 * np.pi * _CYCLES * t), np.vander(t, 3)
    wave = taper * (wave - powers @ np.polyfit(t, wave, 2, w=np.sqrt(taper)))
    return wave / np.linalg.norm(wave)


def _sums(series: _Series, length: float) -> tuple[float, float]:
    """The power that a wavelet finds, times the metres along which it can be placed; and those."""
    from scipy.signal import fftconvolve

    step, values, gaps = series
    count = round(length / step)
    if not 0.9 * _CYCLES * _FEWEST_SAMPLES <= count <= len(values):
        return 0.0, 0.0
    wavelet = _wavelet(0.5 + (np.arange(count) - (count - 1) / 2) * step / length)
    broken = np.r_[0, np.cumsum(gaps > _BRIDGED * length)]
    found = fftconvolve(values - values.mean(), wavelet, "valid")[broken[count:] == broken[:-count]]
    return float(found @ found) * step**2, len(found) * step


def _filtered(lengths: Array, sums: Array, metres: Array) -> int:
    """How many of the finest scales a filter has weakened. Rock loses at most 8 times an octave."""
    power = sums / np.maximum(metres, 1e-9)
    is_sure = metres > 20 * lengths
    steep = np.flatnonzero((power[1:] > 16 * power[:-1]) & is_sure[1:] & is_sure[:-1])
    return int(steep[-1]) + 2 if len(steep) else 0


def _fitted(scales: _Scales, lengths: Array, sums: Array, metres: Array) -> _Solution:
    """`sums` and `metres` are (log, scale)."""
    from scipy.optimize import least_squares

    total = metres.sum(axis=0)
    observed = sums.sum(axis=0) / total
    # However few its places, a wavelet gives one value for each log that it fits in.
    extent = total + 0.25 * lengths * np.count_nonzero(metres, axis=0)
    low = [-np.inf, math.log(lengths[0] / 50), _HURST[0], -0.9]
    high = [np.inf, math.log(2 * lengths[-1]), _HURST[1], 1e4]
    p = np.array([0, math.log(lengths[-1] / 50), 0.3, 0])
    p[0] = np.mean(np.log(observed / scales.expected(p))) / 2

    def residuals(p: Array, whiten: Array, bias: Array) -> Array:
        return whiten @ (np.log(observed / scales.expected(p)) + bias)

    for _ in range(4):
        covariance = scales.covariance(p, extent)
        whiten = np.linalg.inv(np.linalg.cholesky(covariance))
        bias = np.diag(covariance) / 2  # by which the logarithm of a variance falls short
        found = least_squares(residuals, p, "3-point", (low, high), args=(whiten, bias))
        p = found.x
    misfit = math.sqrt(2 * found.cost / (len(lengths) - len(p)))
    solve = np.linalg.pinv(found.jac)
    errors = np.linalg.norm(solve, axis=1) * max(misfit, 1)
    if (count := len(sums)) > 2:  # real wells differ by more than a Gaussian field's would
        pulls = (sums / observed - metres) / total @ (solve @ whiten).T
        errors = np.maximum(errors, np.linalg.norm(pulls, axis=0) * math.sqrt(count / (count - 1)))
    low[1] = high[1] - 1e-3
    start = np.array([p[0] + p[2] * (low[1] - p[1]), low[1], *p[2:]])
    endless = least_squares(residuals, start, "3-point", (low, high), args=(whiten, bias))
    return _Solution(p, errors, misfit, 2 * (endless.cost - found.cost) > 4 * max(misfit, 1) ** 2)


def _doubts(levels_off: bool, hurst: float, longest: float) -> list[str]:
    doubts = []
    if not levels_off:
        doubts.append(
            f"the logs do not show that the spectrum levels off by {longest:.0f} m, so sigma and "
            "vertical may be far larger than their errors say. They hold for shorter wavelengths"
        )
    if hurst < 1.01 * _HURST[0]:
        doubts.append(f"hurst is at its bound of {_HURST[0]}, so sigma holds only together with it")
    return [warn(doubt) for doubt in doubts]
