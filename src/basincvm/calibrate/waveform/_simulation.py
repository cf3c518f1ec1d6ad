"""Seismograms and snapshots of a plane P wave under a section."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy import fft, signal
from scipy.interpolate import CubicSpline

from basincvm.calibrate._section import Section
from basincvm.calibrate.waveform import _medium
from basincvm.calibrate.waveform._absorbing import THICK
from basincvm.calibrate.waveform._solver import Solver
from basincvm.core.arrays import Array, finite, number
from basincvm.core.errors import InputError, warn
from basincvm.core.line import Line
from basincvm.core.route import Route
from basincvm.model.model import Model


class Seismograms(NamedTuple):
    """Displacement (receiver, time). Radial is positive where the wave goes, and vertical is up."""

    radial: Array
    vertical: Array


def ricker(frequency: float, dt: float, duration: float) -> Array:
    """A wavelet with that dominant frequency in Hz, which peaks at 1 after 1.5 periods."""
    times = np.arange(0, number("duration", duration), number("dt", dt))
    squared = (np.pi * (number("frequency", frequency) * times - 1.5)) ** 2
    return (1 - 2 * squared) * np.exp(-squared)


def plane_wave(
    vp: ArrayLike,
    vs: ArrayLike,
    rho: ArrayLike,
    spacing: float,
    ray_parameter: float,
    wavelet: ArrayLike,
    dt: float,
    receivers: ArrayLike,
) -> Seismograms:
    """The motion of the ground as a plane P wave comes up through cells of rock.

    Parameters
    ----------
    vp, vs, rho
        (z, x) in SI units, with z ascending to a flat free surface. The cells are squares of
        `spacing` metres. The bottom row and the two edge columns go on for ever.
    ray_parameter
        In s/m. The wave travels towards +x, or towards -x if this is negative.
    wavelet, dt
        The displacement of the incident wave at the bottom corner that it meets first, every `dt`
        seconds. The result has the same times. The solver chooses its own, stable step.
    receivers
        Distances from the left edge, in metres.
    """
    arrays = [finite(name, own) for name, own in {"vp": vp, "vs": vs, "rho": rho}.items()]
    if arrays[0].ndim != 2 or len({own.shape for own in arrays}) > 1 or not arrays[0].size:
        raise InputError("vp, vs and rho must be arrays of one shape, (z, x)")
    _medium.check_rock(*arrays)
    medium = _medium.linear(*arrays)[:, ::-1].repeat(2, axis=1)
    return Seismograms(
        *_simulated(medium, spacing, ray_parameter, wavelet, dt, receivers, np.empty(0))[0]
    )


def simulate(
    model: Section | Model,
    spacing: float,
    ray_parameter: float,
    wavelet: ArrayLike,
    dt: float,
    receivers: ArrayLike,
    *,
    line: ArrayLike | Line | None = None,
    depth: float | None = None,
    snapshots: ArrayLike = (),
) -> xr.Dataset:
    """`plane_wave` through a `Section`, or through a `Model` along a `line` of (x, y) corners.

    The ground is flattened, and the grid reaches `depth` metres below it: by default, just into a
    section's basement. The result holds `radial` and `vertical` (receiver, time), and at the times
    of any `snapshots`, `radial_field` and `vertical_field` (snapshot, depth, x).
    """
    if number("spacing", spacing) <= 0:
        raise InputError("spacing must be positive, in metres")
    if isinstance(model, Section) and line is None:
        _medium.check_rock(model.vp, model.vs, model.rho)
        x = columns_of(*model._span, spacing)
        depth = _medium.base_depths(model, x).max() + spacing if depth is None else depth
        medium = _medium.of_section(model, x, spacing, _rows(depth, spacing))
    elif isinstance(model, Model) and line is not None and depth is not None:
        x = columns_of(0, (route := Route(line, model.crs)).length, spacing)
        levels = (np.arange(8 * _rows(depth, spacing))[:, None] + 0.5) * spacing / 8
        found = model.query(*route.at(x.clip(0, route.length)), depth=levels)
        rock = [found[name].values.astype(float) for name in ("vp", "vs", "rho")]
        _medium.check_rock(*rock)
        medium = _medium.linear(*rock).reshape(5, -1, 4, len(x)).mean(axis=2)
    else:
        raise InputError("give a Section, or else a Model with a line and a depth")
    receivers, snapshots = (
        finite("receivers", receivers).ravel(),
        finite("snapshots", snapshots).ravel(),
    )
    along = receivers - x[0] + spacing / 2
    traces, fields = _simulated(medium, spacing, ray_parameter, wavelet, dt, along, snapshots)
    result = xr.Dataset(coords={"receiver": receivers, "time": np.arange(traces.shape[2]) * dt})
    for name, own, field in zip(Seismograms._fields, traces, fields, strict=True):
        result[name] = ("receiver", "time"), own
        if len(snapshots):
            result[f"{name}_field"] = ("snapshot", "depth", "x"), field
            result.coords.update(
                {
                    "snapshot": snapshots,
                    "x": x,
                    "depth": (np.arange(field.shape[1]) + 0.5) * spacing,
                }
            )
    for axis in result.coords:
        result[axis].attrs["units"] = "s" if axis in ("time", "snapshot") else "m"
    return result


def columns_of(first: float, last: float, spacing: float) -> Array:
    if last <= first:
        raise InputError("the section needs nodes at both of its ends")
    return first + (np.arange(np.ceil((last - first) / spacing - 1e-9)) + 0.5) * spacing


def _rows(depth: float, spacing: float) -> int:
    if number("depth", depth) <= 0:
        raise InputError("depth is below the ground, so it is positive")
    return int(np.ceil(depth / spacing - 1e-9))


def _simulated(
    medium: Array,
    spacing: float,
    p: float,
    wavelet: ArrayLike,
    dt: float,
    receivers: ArrayLike,
    snapshots: Array,
) -> tuple[Array, Array]:
    """Traces (component, receiver, time), and fields (component, snapshot, row, column)."""
    wavelet, receivers = finite("wavelet", wavelet), finite("receivers", receivers).ravel()
    if min(number("spacing", spacing), number("dt", dt)) <= 0:
        raise InputError("spacing and dt must be positive")
    if wavelet.ndim != 1 or len(wavelet) < 8 or not wavelet.any():
        raise InputError("the wavelet must be a series of eight or more values, not all zero")
    (rows, columns), end = (medium.shape[1] // 2, medium.shape[2]), (len(wavelet) - 1) * dt
    if not len(receivers) or np.abs(receivers / (columns * spacing) - 0.5).max() > 0.5 + 1e-9:
        raise InputError(
            f"receivers must lie on the section, which is {columns * spacing:g} m long"
        )
    if (np.abs(np.divide(snapshots, end) - 0.5) > 0.5).any():
        raise InputError(f"snapshots must be times from 0 to {end:g} s")
    (vp, vs), size = _medium.speeds(medium), np.abs(wavelet).max()
    energy = np.cumsum(np.abs(fft.rfft(wavelet / size, 4 * len(wavelet))) ** 2)
    _medium.check_sampling(
        vs.min(),
        spacing,
        max(np.searchsorted(energy, 0.99 * energy[-1]), 1) / (4 * len(wavelet) * dt),
    )
    if np.ptp(vp[-1]) > 0.05 * vp[-1].mean():
        warn("Vp varies by over 5% along the bottom, and its mean lies below; make the grid deeper")
    if vs[0].mean() > 1.5 * vs[-1].mean():
        warn("the rock is fastest at the ground; z ascends, so the first row is the deepest")
    if backward := number("ray_parameter", p) < 0:
        medium, receivers = medium[..., ::-1], columns * spacing - receivers
    # A band-limited interpolation, with a little room for its ripples before the start.
    closely = signal.resample(np.pad(wavelet / size, (4, len(wavelet))), 8 * (2 * len(wavelet) + 4))
    spline = CubicSpline((np.arange(len(closely)) / 8 - 4) * dt, closely, extrapolate=False)
    below = medium[:, -1].mean(axis=1)
    solver = Solver(
        (rows, columns),
        spacing,
        below,
        vp.max(),
        abs(p),
        lambda t: np.nan_to_num(spline(t)),
        (-4 * dt, end),
        THICK,
    )
    pauses, order = np.unique(
        np.searchsorted(solver.times, np.subtract(snapshots, solver.dt / 2)), return_inverse=True
    )
    kept = []

    def watch(_: Array, fields: Array) -> None:
        vx, vz = fields[:2, : rows + 1, solver.left : solver.left + columns + 1]
        kept.append([(vx[1:, 1:] + vx[:-1, 1:] + vx[1:, :-1] + vx[:-1, :-1]) / 4, -vz[:-1, :-1]])

    records = solver.run(medium, receivers).records(pauses.tolist(), watch)
    traces = CubicSpline(solver.times, records, axis=2)(np.arange(len(wavelet)) * dt)
    fields = np.reshape(kept, (-1, 2, rows, columns))[order].swapaxes(0, 1)
    return size * traces, size * fields[..., :: -1 if backward else 1]
