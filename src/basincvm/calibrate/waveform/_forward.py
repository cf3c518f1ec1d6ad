"""The records that a section predicts, and the gradient of their misfit.

The response is linear, so events of nearly one incidence share one simulation of a short pulse,
which is then convolved with the input motion of each. The records get the same pulse as a filter.
"""

from typing import NamedTuple, NotRequired, TypedDict

import numpy as np
import xarray as xr
from scipy import fft, sparse
from scipy.signal.windows import tukey

from basincvm.calibrate._section import Section
from basincvm.calibrate.waveform import _medium
from basincvm.calibrate.waveform._misfit import Misfit
from basincvm.calibrate.waveform._simulation import columns_of
from basincvm.calibrate.waveform._solver import Run, Solver, cubic
from basincvm.core.arrays import Array, number
from basincvm.core.errors import InputError


class Gradient(NamedTuple):
    """Of one sum of squares: by the z of each node, and by the Vs, then Vp/Vs, of each layer."""

    z: Array
    rock: Array


class Settings(TypedDict):
    """How records are compared: the keywords of `groups_of` that a checkpoint depends on."""

    frequency: float
    spacing: float | None
    max_shift: float
    shared: NotRequired[float]


def groups_of(
    section: Section,
    records: xr.Dataset,
    depth: float,
    *,
    frequency: float,
    spacing: float | None,
    max_shift: float,
    shared: float = 2.0,
    fastest: float = 0.0,
) -> list["Group"]:
    """`depth` is the most that the basement may have. A group spans `shared` degrees."""
    if not isinstance(records, xr.Dataset) or "motion" not in records:
        raise InputError("records must come from prepare_records")
    _medium.check_rock(section.vp, section.vs, section.rho)
    p = records["ray_parameter"].values
    angles, groups = np.arcsin((p * section.vp[-1]).clip(-1, 1)), list[list[int]]()
    for n in np.argsort(angles):
        first = groups[-1][0] if groups else n
        if not groups or angles[n] - angles[first] > np.radians(shared) or p[n] * p[first] < 0:
            groups.append([])
        groups[-1].append(n)
    return [
        Group(section, records.isel(event=own), depth, frequency, spacing, max_shift, fastest)
        for own in groups
    ]


class Group:
    """Some events, up to a `frequency`, at which the pulse's spectrum has fallen to a tenth."""

    def __init__(
        self,
        section: Section,
        records: xr.Dataset,
        depth: float,
        frequency: float,
        spacing: float | None,
        max_shift: float,
        fastest: float = 0.0,
    ) -> None:
        if min(number("frequency", frequency), number("max_shift", max_shift)) <= 0:
            raise InputError("frequency and max_shift must be positive")
        slowest = _medium.least_vs(section, frequency)
        self.spacing = spacing = slowest / frequency / 5 if spacing is None else spacing
        _medium.check_sampling(slowest, number("spacing", spacing), frequency)
        self.x, self.rows = columns_of(*section._span, spacing), int(depth / spacing) + 1
        p, width = float(records["ray_parameter"].mean()), np.sqrt(np.log(10)) / (np.pi * frequency)
        self.way, self.events, self.max_shift = (
            -1 if p < 0 else 1,
            records["event"].values,
            max_shift,
        )
        along = records["x"].values - self.x[0] + spacing / 2
        if np.abs(along / (len(self.x) * spacing) - 0.5).max() > 0.5:
            raise InputError("some stations lie beyond the ends of the section")
        self.receivers = along if p >= 0 else len(self.x) * spacing - along

        times = records["time"].values
        skip = max(1, int(1 / (5 * frequency * (times[1] - times[0]))))
        self.times, self.dt = times[::skip], skip * (times[1] - times[0])
        self.taper, lead = tukey(len(self.times), 0.15), int(4.5 * width / self.dt) + 1

        def filtered(values: Array, pulse: float) -> Array:
            hertz = fft.rfftfreq(2 * len(times), times[1] - times[0])
            gain = np.exp(-((np.pi * hertz * pulse) ** 2)) * (hertz < 0.5 / self.dt)
            return fft.irfft(fft.rfft(values, 2 * len(times)) * gain)[..., : len(times) : skip]

        traces = np.array(
            [records[name].transpose("event", "station", "time") for name in ("radial", "vertical")]
        )
        self.known = np.isfinite(traces).all(axis=(0, 3))
        self.observed = (filtered(np.nan_to_num(traces), width) * self.taper)[:, self.known]
        # Lags of the response, from the time of the direct wave through bare basement.
        lags = np.arange(-lead, int((times[-1] + 2) / self.dt) + lead) * self.dt
        self.lead, self.size = lead, fft.next_fast_len(len(lags) + len(self.times), real=True)
        motion = filtered(records["motion"].values, 0) * self.dt / (width * np.sqrt(np.pi))
        self.motion = fft.rfft(motion, self.size)[:, None]

        below = _medium.linear(section.vp, section.vs, section.rho)[:, -1]
        rise = self.rows * spacing * np.sqrt(max(section.vp[-1] ** -2.0 - p**2, 0))
        wanted = (rise + abs(p) * self.receivers[:, None] + lags).ravel()
        self.solver = Solver(
            (self.rows, len(self.x)),
            spacing,
            below,
            max(fastest, _medium.most_vp(section, section.vp, depth)),
            abs(p),
            lambda t: np.exp(-((t / width) ** 2)),
            (lags[0], wanted.max()),
        )
        nodes, weights = cubic((wanted - self.solver.times[0]) / self.solver.dt)
        nodes += np.arange(len(along)).repeat(len(lags))[:, None] * self.solver.steps
        self.pick = sparse.csr_array(
            (weights.ravel(), (np.arange(len(wanted)).repeat(4), nodes.ravel())),
            (len(wanted), len(along) * self.solver.steps),
        )
        self.every = max(1, int(1 / (3.5 * frequency * self.solver.dt)))

    def misfit(self, section: Section) -> Misfit:
        return self._misfit(self._run(section).records())

    def gradient(self, section: Section, weights: tuple[float, float]) -> Gradient:
        """Of half the sum of squared shifts and of squared waveform misfits, with these weights."""

        def by_record(records: Array) -> Array:
            misfit = self._misfit(records)
            found = np.zeros((2, *self.known.shape, len(self.times)))
            found[:, self.known] = misfit.by_synthetic(
                weights[0] * misfit.shift, weights[1] * misfit.waveform
            )
            found = np.pad(found * self.taper, [(0, 0)] * 3 + [(self.lead, 0)])
            spectra = (fft.rfft(found, self.size) * self.motion.conj()).sum(axis=1)
            lagged = fft.irfft(spectra, self.size)[..., : self.pick.shape[0] // len(self.receivers)]
            return (lagged.reshape(2, -1) @ self.pick).reshape(records.shape)

        by_medium = self._run(section).gradient(by_record, self.every)[..., :: self.way]
        depths = _medium.base_depths(section, self.x)
        factors = _medium.factors(section, self.x, self.spacing, self.rows)
        vs, ratio = section.vs, section.vp / section.vs

        def rock(vs: Array, ratio: Array) -> Array:
            return _medium.linear(
                *np.array([vs * ratio, vs, section.rho])[..., None, None] * factors
            )

        steps = np.einsum("qbkx,qkx->bkx", np.diff(rock(vs, ratio), axis=1), by_medium)
        row = (2 * depths / self.spacing).astype(int).clip(0, 2 * self.rows - 1)
        by_z = np.take_along_axis(steps, row[:, None], axis=1)[:, 0]
        nodes = zip(2 * by_z / self.spacing, section.bases.values(), strict=True)
        above = _medium.shares(depths, self.spacing, self.rows)
        within = np.diff(above, axis=0, prepend=0, append=above[-1:])  # the basement is fixed
        # A complex step differentiates the linear properties exactly.
        rates = (rock(*own).imag / 1e-20 for own in [(vs + 1e-20j, ratio), (vs, ratio + 1e-20j)])
        return Gradient(
            np.concatenate([own @ base._weights(self.x) for own, base in nodes]),
            np.concatenate([np.einsum("qlkx,qkx,lkx->l", own, by_medium, within) for own in rates]),
        )

    def _run(self, section: Section) -> Run:
        medium = _medium.of_section(section, self.x, self.spacing, self.rows)
        return self.solver.run(medium[..., :: self.way], self.receivers)

    def _misfit(self, records: Array) -> Misfit:
        lagged = (self.pick @ records.reshape(2, -1).T).T.reshape(2, 1, len(self.receivers), -1)
        traces = fft.irfft(fft.rfft(lagged, self.size) * self.motion, self.size)
        traces = traces[..., self.lead : self.lead + len(self.times)] * self.taper
        return Misfit(self.observed, traces[:, self.known], self.dt, self.max_shift)
