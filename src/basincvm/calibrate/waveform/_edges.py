"""The wave at the sides of the grid, where each edge column is taken to go on for ever.

Between two walls the grid holds the whole field, and outside them only what the section scatters.
Differences across a wall then need the plane wave's field in that column. It is solved by frequency
with the very differences that the steps use, so flat layers scatter nothing at all.
"""

import numpy as np
import scipy.linalg

from basincvm.calibrate.waveform._kernel import FAR, NEAR
from basincvm.core.arrays import Array

_BAND = 7  # unknowns on either side that one equation can reach
_STENCIL = np.array([-FAR, -NEAR, NEAR, FAR], float)


def missed(
    column: Array, down: Array, sheet: Array, omega: Array, slowness: float, side: int
) -> Array:
    """(frequency, row, derivative, 4 columns): what d/dx of sxx, sxz, vx and vz lack at a wall.

    It is for a force of unit spectrum at the wall, and is timed for the step that uses it.
    """
    parts = [
        _fields(column, down, sheet, omega[n : n + 64], slowness) for n in range(0, len(omega), 64)
    ]
    fields, own = np.concatenate(parts, axis=1), np.arange(-2, 2)[:, None]
    factors = []
    for first, x, time in [(-2, 0.5, 0), (-1, 0, 0), (-1, 0, 0.5), (-2, 0.5, 0.5)]:
        other = own + first + np.arange(4)
        crossing = _STENCIL * ((own >= 0) * 1 - (other >= 0)) * (-1) ** side
        phase = np.exp(1j * omega[:, None, None] * (time - slowness * (other + x)))
        factors.append((crossing * phase).sum(axis=2))
    return np.einsum("dfk,dfj->fkdj", fields, np.array(factors))


def _fields(column: Array, down: Array, sheet: Array, omega: Array, slowness: float) -> Array:
    """sxx, sxz, vx and vz, each (frequency, row)."""
    (bx, bz, c11, c13, c33, c55), rows = column, column.shape[1]
    w = omega[:, None]
    rate = 2j * np.sin(w / 2)
    dx = -2j * (NEAR * np.sin(w * slowness / 2) + FAR * np.sin(3 * w * slowness / 2))
    (whole, half), smoothing = down[0, :, :rows].astype(float), down[1, :, : rows + 1]

    def change(v: Array, own: int) -> Array:
        bends = smoothing[own] * np.diff(v, 2, prepend=0, append=0 * v[..., :2])
        return rate * v + np.exp(-0.5j * w) * (whole, half)[own] * np.diff(bends, 2, prepend=0)

    def stresses(vx: Array, vz: Array) -> tuple[Array, Array, Array]:
        exx, ezz, exz = dx * vx, whole * _dz(vz, False, 1), half * _dz(vx, True, 1) + dx * vz
        return (c11 * exx + c13 * ezz) / rate, (c13 * exx + c33 * ezz) / rate, c55 * exz / rate

    # Unknowns that lie a whole band apart share no equation, so a few trials find the matrix.
    each, width = np.arange(2 * rows), 2 * _BAND + 1
    trials = (each % width == np.arange(width)[:, None, None]) * 1.0
    vx, vz = trials[..., ::2], trials[..., 1::2]
    sxx, szz, sxz = stresses(vx, vz)
    left = np.empty((width, len(omega), 2 * rows), complex)
    left[..., ::2] = change(vx, 0) - bx * (dx * sxx + whole * _dz(sxz, False, -1))
    left[..., 1::2] = change(vz, 1) - bz * (dx * sxz + half * _dz(szz, True, -1))
    reached = each + np.arange(width)[:, None] - _BAND
    inside = (reached >= 0) & (reached < 2 * rows)
    bands = left[each % width, :, reached.clip(0, 2 * rows - 1)] * inside[..., None]
    bands = bands.transpose(0, 2, 1).reshape(width, -1)  # all frequencies, end to end
    forces = np.tile(sheet[:, :rows].T.ravel(), len(omega)).astype(complex)
    solved = scipy.linalg.solve_banded((_BAND, _BAND), bands, forces, check_finite=False)
    vx, vz = solved.reshape(len(omega), rows, 2).transpose(2, 0, 1)
    sxx, _, sxz = stresses(vx, vz)
    return np.array([sxx, sxz, vx, vz])


def _dz(field: Array, to_half: bool, sign: int) -> Array:
    above = field[..., 1:2] if to_half else field[..., 1::-1]
    padded = np.concatenate([sign * above, field, 0 * field[..., :2]], axis=-1)
    a, b, c, d = (padded[..., n : n + field.shape[-1]] for n in range(4))
    return NEAR * (c - b) + FAR * (d - a)
