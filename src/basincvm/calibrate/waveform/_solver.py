"""One plane P wave through a medium, and the adjoint of that.

A sheet of forces below the medium sends the wave up. The equations are linear, so the wavelet is
fed in as a velocity, and the velocities that come out are read as displacements.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import fft

from basincvm.calibrate.waveform import _edges
from basincvm.calibrate.waveform._absorbing import THIN, profile
from basincvm.calibrate.waveform._kernel import BX, C11, SXX, VX, VZ, Incoming, advance
from basincvm.calibrate.waveform._medium import speeds
from basincvm.core.arrays import Array
from basincvm.core.errors import InputError

Watch = Callable[[Array, Array], None]  # sees the fields before a step and after it

_MARGIN = 4  # columns on each side of a wall
_BELOW = 4  # rows of plain rock under the medium, with the sheet in the middle
_COURANT = 0.52  # the limit of this scheme is 0.606


class Solver:
    """The wave travels towards +x. At the lower left corner its displacement is `wavelet`(t).

    `shape` is the medium's (rows, columns), `below` the rock beneath it, and `fastest` its most Vp.
    `span` is the first and last time wanted, and `bottom` the rows that absorb there.
    """

    def __init__(
        self,
        shape: tuple[int, int],
        spacing: float,
        below: Array,
        fastest: float,
        p: float,
        wavelet: Callable[[Array], Array],
        span: tuple[float, float],
        bottom: int = THIN,
    ) -> None:
        vp, vs = map(float, speeds(below))
        if p * vp >= 0.98:
            raise InputError(f"a ray_parameter of {p:g} is too great for Vp {vp:.0f}; it is in s/m")
        self.shape, self.spacing, self.below = shape, spacing, below
        self.dt = dt = _COURANT * spacing / fastest
        self.rows, self.left = shape[0] + _BELOW + bottom, 2 + THIN + 2 * _MARGIN
        self.walls = self.left - _MARGIN, self.left + shape[1] + _MARGIN
        self.slowness, (up_p, up_s) = p * spacing / dt, np.sqrt(np.array([vp, vs]) ** -2.0 - p**2)
        lead = spacing * (_BELOW // 2 * up_p + _MARGIN * p)  # of the sheet at the left wall
        self.start = span[0] - lead - 8 * dt
        self.steps = int((span[1] - self.start) / dt) + 4

        # The force is along the S wave's ray, so that it makes no S wave.
        force = np.array([p, -up_s]) * 2 * vp * up_p / (p**2 + up_p * up_s) * dt / spacing
        self.sheet, row = np.zeros((2, self.rows), np.float32), shape[0] + _BELOW // 2
        self.sheet[VX, row] = force[0]
        self.sheet[VZ, row - 2 : row + 2] = force[1] * np.array([-1, 9, 9, -1]) / 16
        self.shifts = self.slowness * (np.arange(np.ptp(self.walls)) + np.array([[0], [0.5]]))

        staggered, columns = np.array([[0], [0.5]]), shape[1] + 2 * self.left
        outward = np.abs(np.arange(columns) + staggered - columns / 2) - columns / 2 + THIN + 1
        self.across, self.widths = profile(outward, THIN), (THIN, bottom)
        self.down = profile(np.arange(self.rows + 2) + staggered - self.rows + bottom - 0.5, bottom)

        # The wavelet is damped before its transform, so that no echo wraps around.
        self.length = fft.next_fast_len(int(1.4 * self.steps + self.shifts.max()), real=True)
        each = np.arange(self.length)
        self.growth = np.exp(9 * each / self.length)
        ending = np.cos(np.pi / 2 * ((each - self.steps) / (self.length - self.steps)).clip(0)) ** 2
        spectrum = fft.rfft(wavelet(self.start + lead + each * dt) * ending / self.growth)
        count = 1 + np.flatnonzero(np.abs(spectrum) >= 1e-7 * np.abs(spectrum).max())[-1]
        self.spectrum = spectrum[: min(count, self.length // 2)]
        self.omega = (2 * np.pi * each[: len(self.spectrum)] - 9j) / self.length
        closely = np.arange(8 * self.steps + 2) / 8
        pulse = 8 * fft.irfft(self.spectrum, 8 * self.length)[: len(closely)]
        self.pulse = (pulse * np.exp(9 * closely / self.length)).astype(np.float32)
        self._known: dict[int, tuple[bytes, Array]] = {}

    @property
    def times(self) -> Array:
        """Of the records."""
        return self.start + (np.arange(self.steps) + 0.5) * self.dt

    def run(self, medium: Array, receivers: Array) -> "Run":
        return Run(self, medium, receivers)

    def corrections(self, coefficients: Array) -> list[Array]:
        """At each wall, (step, row, derivative, column). Many trials share an edge."""
        sides = []
        for side, wall in enumerate(self.walls):
            column, known = coefficients[:, : self.rows, wall].astype(float), self._known.get(side)
            if known is None or known[0] != column.tobytes():
                found = _edges.missed(
                    column, self.down, self.sheet, self.omega, self.slowness, side
                )
                delay = np.exp(-1j * self.omega * self.slowness * (wall - self.walls[0]))
                found *= (self.spectrum * delay)[:, None, None, None]
                series = fft.irfft(found.astype(np.complex64), self.length, axis=0)[: self.steps]
                series *= self.growth[: self.steps, None, None, None].astype(np.float32)
                self._known[side] = known = column.tobytes(), np.ascontiguousarray(series)
            sides.append(known[1])
        return sides


class Run:
    """A solver's wave in one medium, recorded at the ground at distances from its left edge."""

    def __init__(self, solver: Solver, medium: Array, receivers: Array) -> None:
        self.solver, left = solver, solver.left
        extra = np.broadcast_to(
            solver.below[:, None, None],
            (5, 2 * (solver.rows + 2) - medium.shape[1], medium.shape[2]),
        )
        halves = np.pad(
            np.concatenate([medium, extra], axis=1), [(0, 0), (0, 0), (left, left)], "edge"
        )
        whole = (halves[:, ::2] + np.concatenate([halves[:, :1], halves[:, 1:-1:2]], axis=1)) / 2
        half = (halves[:, ::2] + halves[:, 1::2]) / 2
        self.share, self.plate = whole[2], whole[3]
        c33 = 1 / whole[1]
        c33[0] = 0  # szz vanishes at the ground
        found = [
            1 / _beside(whole[0]),
            1 / half[0],
            whole[3] + whole[2] ** 2 * c33,
            whole[2] * c33,
            c33,
            1 / _beside(half[4]),
        ]
        self.coefficients = (np.array(found) * 1000 * solver.dt / solver.spacing).astype(np.float32)
        self.indices, self.weights = self._receivers(receivers / solver.spacing + left)

    def records(
        self, pauses: Sequence[int] = (), watch: Watch = lambda before, after: None
    ) -> Array:
        """(component, receiver, step): radial, then up. `watch` sees the fields before and after
        each of the steps in `pauses`."""
        own = self.solver
        left, right = own.corrections(self.coefficients)
        incoming = own.pulse, own.shifts, own.sheet, own.walls, left, right
        found = self._stepped(incoming, np.empty((0, 0), np.float32), pauses, watch)
        return found.T.reshape(2, -1, own.steps)

    def gradient(self, by_record: Callable[[Array], Array], every: int) -> Array:
        """Of a misfit by the medium. `by_record` gives its gradient by the records, from them.

        By reciprocity the adjoint wave is that of forces at the receivers, run backward. The fields
        are compared at `every` step, which must still sample them well. The dependence of the
        incoming wave on the two edge columns is left out.
        """
        own, changes = self.solver, list[Array]()
        pauses = range(0, own.steps, every)
        wanted = by_record(
            self.records(pauses, lambda before, after: changes.append(after - before))
        )
        wanted = _without_aliases(wanted, every) if every > 1 else wanted
        size = np.abs(wanted).max() or 1.0
        sums = np.zeros((6, *self.share.shape))

        def meet(before: Array, after: Array) -> None:
            vx, vz, sxx, szz, sxz = changes.pop()
            (txx, tzz, txz), sxx = before[SXX:], sxx - self.share * szz
            txx = txx - self.share * tzz
            sums[:] += (
                -after[VX] * vx,
                -after[VZ] * vz,
                tzz * szz,
                -txx * szz - tzz * sxx,
                -txx * sxx,
                txz * sxz,
            )

        forces = (wanted.reshape(-1, own.steps).T[::-1] / size).astype(np.float32, order="C")
        none = np.empty((0, 0, 0, 0), np.float32)
        nothing = own.pulse[:0], own.shifts, own.sheet, own.walls, none, none
        self._stepped(nothing, forces, [own.steps - 1 - n for n in reversed(pauses)], meet)
        sums *= size * every * own.spacing / own.dt / 1000
        whole, half = np.zeros((2, 5, *self.share.shape))
        whole[:4] = _beside(sums[0], -1), sums[2], sums[3] / self.plate, sums[4] / self.plate**2
        half[0], half[4] = sums[1], _beside(sums[5], -1)
        rows, columns = own.shape
        found = np.repeat(half[:, :rows], 2, axis=1)
        found[:, ::2] += whole[:, :rows]  # at the ground, half the weight of a row but all its rock
        found[:, 1::2] += whole[:, 1 : rows + 1]
        return found[..., own.left : own.left + columns] / 2

    def _stepped(
        self, incoming: Incoming, forces: Array, pauses: Sequence[int], watch: Watch
    ) -> Array:
        own, done = self.solver, 0
        fields = np.zeros((5, *self.share.shape), np.float32)
        records = np.zeros((own.steps, len(self.indices)), np.float32)
        state = fields, self.coefficients, (own.across, own.down, own.widths), incoming
        points = self.indices, self.weights, records, forces
        for n in pauses:
            advance(*state, points, done, n)
            before, done = fields.copy(), n + 1
            advance(*state, points, n, done)
            watch(before, fields)
        advance(*state, points, done, own.steps)
        return records

    def _receivers(self, at: Array) -> tuple[Array, Array]:
        """Flat indices into the fields; and weights to read them with, and to push them with."""
        (i, a), (j, b) = cubic(at), cubic(at - 0.5)
        rows, width = self.share.shape
        # vz lies half a cell down. Its slope at the ground follows from szz = 0 and dvx/dx.
        slope = (cubic(at + 0.01, i)[1] - cubic(at - 0.01, i)[1]) / 0.02
        share = self.share[0, at.astype(int), None]
        indices = [np.tile(i, 3), np.c_[i, rows * width + j, (rows + 1) * width + j]]
        weights = np.vstack(
            [np.c_[a, 0 * a, 0 * a], -np.c_[3 / 8 * share * slope, 9 / 8 * b, -b / 8]]
        )
        flat = np.vstack(indices)
        buoyancy = self.coefficients[BX:C11].ravel()[flat] * np.where(flat < width, 2, 1)
        return flat, np.array([weights, weights * buoyancy], np.float32)


def _without_aliases(forces: Array, every: int) -> Array:
    """Records that are read at a few times give spiky forces. The forward wave lacks their high
    frequencies, which so add nothing to a gradient, unless a sample at `every` step folds them."""
    count = forces.shape[-1]
    size = fft.next_fast_len(2 * count, real=True)
    of_nyquist = 2 * every * fft.rfftfreq(size)
    gain = np.cos(np.pi / 2 * ((of_nyquist - 0.8) / 0.4).clip(0, 1)) ** 2
    return fft.irfft(fft.rfft(forces, size) * gain, size)[..., :count]


def _beside(values: Array, way: int = 1) -> Array:
    """The mean with the column before (or after)."""
    return (values + np.roll(values, way, axis=-1)) / 2


def cubic(at: Array, nodes: Array | None = None) -> tuple[Array, Array]:
    """The four nodes around each position, and Lagrange's weights."""
    nodes = np.floor(at).astype(int)[:, None] + np.arange(-1, 3) if nodes is None else nodes
    a, b, c, d = (at[:, None] - nodes).T
    return nodes, np.transpose([-b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6])
