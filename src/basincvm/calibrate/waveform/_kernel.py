"""The compiled time steps of P-SV waves, in velocity and stress on a staggered grid.

Cells and steps have unit size, and z points down. Row k of vx, sxx and szz lies at depth k, and of
vz and sxz at k + 1/2. Column i of vx and sxz lies at x = i, and of the rest at i + 1/2. Above the
free surface stresses are odd and velocities even, which conserves energy. Two rows and columns at
each other edge stay zero.
"""

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.compute import compiled, inlined

VX, VZ, SXX, SZZ, SXZ = range(5)  # of the fields
BX, BZ, C11, C13, C33, C55 = range(6)  # of the coefficients
NEAR, FAR = np.float32(9 / 8), np.float32(-1 / 24)

# Numba takes plain tuples.
Walls = tuple[int, int]  # the columns between which the grid holds the whole field
Absorbing = tuple[Array, Array, tuple[int, int]]
Incoming = tuple[Array, Array, Array, Walls, Array, Array]
Points = tuple[Array, Array, Array, Array]
Stencil = tuple[tuple[Array, ...], tuple[np.float32, ...]]  # four rows, and the weight of each


@compiled
def advance(
    fields: Array,
    coefficients: Array,
    absorbing: Absorbing,
    incoming: Incoming,
    points: Points,
    first: int,
    last: int,
) -> None:
    """Take the steps from `first` up to `last`.

    `absorbing` is the `_absorbing.profile` across and down, and the widths of those layers.
    `incoming` is the sheet of forces and the corrections at the sides; see `_solver`.
    `points` is the flat indices and weights of receivers, their records, and any forces at them.
    """
    across, down, (sides, bottom) = absorbing
    pulse, shifts, sheet, walls, left, right = incoming
    indices, weights, records, forces = points
    rows, flat, force = fields.shape[1] - 2, fields.reshape(-1), np.zeros(shifts.shape, np.float32)
    bends = np.zeros((bottom + 2, fields.shape[2]), np.float32)
    for n in range(first, last):
        for j in range(len(indices) if len(forces) else 0):
            for m in range(indices.shape[1]):
                flat[indices[j, m]] += weights[1, j, m] * forces[n, j]
        for j in range(2 if len(pulse) else 0):
            for i in range(shifts.shape[1]):
                at = max(8 * (n - shifts[j, i]), 0.0)
                force[j, i] = pulse[int(at)] + (at - int(at)) * (
                    pulse[int(at) + 1] - pulse[int(at)]
                )
        if bottom:
            _smooth(fields, across, down, sides + 2, bends)
        # Stresses follow two rows behind the velocities, while those are still in the cache.
        for k in range(rows + 2):
            if k < rows:
                _velocities(fields, coefficients, across[0], down[0], k)
                if len(pulse):
                    _push(fields, coefficients, k, force, sheet, walls, left, right, n)
            if k >= 2:
                _stresses(fields, coefficients, across[0], down[0], k - 2)
                if len(pulse):
                    _strain(fields, coefficients, k - 2, walls, left, right, n)
        for j in range(len(indices)):
            records[n, j] = 0
            for m in range(indices.shape[1]):
                records[n, j] += weights[0, j, m] * flat[indices[j, m]]


@inlined
def _to_half(field: Array, k: int, sign: float, scale: np.float32) -> Stencil:
    """The four rows, and their weights, that give d/dz at depth k + 1/2."""
    rows = field[abs(k - 1), 2:], field[k, 2:], field[k + 1, 2:], field[k + 2, 2:]
    far = np.float32(-FAR * (sign if k == 0 else 1))
    return rows, (scale * far, -scale * NEAR, scale * NEAR, scale * FAR)


@inlined
def _to_whole(field: Array, k: int, sign: float, scale: np.float32) -> Stencil:
    """The same at depth k, from half rows."""
    rows = field[max(k - 2, 1 - k), 2:], field[max(k - 1, -k), 2:], field[k, 2:], field[k + 1, 2:]
    far, near = (
        np.float32(-FAR * (sign if k < 2 else 1)),
        np.float32(-NEAR * (sign if k < 1 else 1)),
    )
    return rows, (scale * far, scale * near, scale * NEAR, scale * FAR)


@inlined
def _dz(stencil: Stencil, i: int) -> np.float32:
    (a, b, c, d), w = stencil
    return w[0] * a[i] + w[1] * b[i] + w[2] * c[i] + w[3] * d[i]


@inlined
def _dx(row: Array, i: int) -> np.float32:
    return NEAR * (row[i + 2] - row[i + 1]) + FAR * (row[i + 3] - row[i])


@inlined
def _velocities(f: Array, c: Array, sx: Array, sz: Array, k: int) -> None:
    count, edge, centre = f.shape[2] - 4, sx[0, 2:], sx[1, 2:]
    out, along, b = f[VX, k, 2:], f[SXX, k], c[BX, k, 2:]
    down = _to_whole(f[SXZ], k, -1.0, sz[0, k])
    for i in range(count):
        out[i] += b[i] * (edge[i] * _dx(along, i) + _dz(down, i))
    out, along, b = f[VZ, k, 2:], f[SXZ, k, 1:], c[BZ, k, 2:]
    down = _to_half(f[SZZ], k, -1.0, sz[1, k])
    for i in range(count):
        out[i] += b[i] * (centre[i] * _dx(along, i) + _dz(down, i))


@inlined
def _stresses(f: Array, c: Array, sx: Array, sz: Array, k: int) -> None:
    count, edge, centre = f.shape[2] - 4, sx[0, 2:], sx[1, 2:]
    sxx, szz, along = f[SXX, k, 2:], f[SZZ, k, 2:], f[VX, k, 1:]
    c11, c13, c33 = c[C11, k, 2:], c[C13, k, 2:], c[C33, k, 2:]
    down = _to_whole(f[VZ], k, 1.0, sz[0, k])
    for i in range(count):
        exx, ezz = centre[i] * _dx(along, i), _dz(down, i)
        sxx[i] += c11[i] * exx + c13[i] * ezz
        szz[i] += c13[i] * exx + c33[i] * ezz
    sxz, along, c55 = f[SXZ, k, 2:], f[VZ, k], c[C55, k, 2:]
    down = _to_half(f[VX], k, 1.0, sz[1, k])
    for i in range(count):
        sxz[i] += c55[i] * (edge[i] * _dx(along, i) + _dz(down, i))


@compiled
def _smooth(f: Array, across: Array, down: Array, wide: int, bends: Array) -> None:
    """Take from the velocities in the absorbing layers a weighted fourth difference."""
    rows, columns, count, two = f.shape[1] - 2, f.shape[2], len(bends), np.float32(2)
    for field in range(2):
        for k in range(rows):
            for start in (0, columns - wide - 2):
                row, gain, bend = f[field, k, start:], across[1, field, start + 1 :], bends[0]
                for i in range(wide):
                    bend[i] = gain[i] * (row[i] - two * row[i + 1] + row[i + 2])
                row, scale = row[2:], across[0, field, start + 2 :]
                for i in range(wide - 2):
                    row[i] -= scale[i] * (bend[i] - two * bend[i + 1] + bend[i + 2])
        for j in range(count):
            k = rows + 1 - count + j
            a, b, c, own = f[field, k - 1], f[field, k], f[field, k + 1], down[1, field, k]
            for i in range(columns):
                bends[j, i] = own * (a[i] - two * b[i] + c[i])
        for j in range(count - 2):
            k = rows + 2 - count + j
            a, b, c, own, out = bends[j], bends[j + 1], bends[j + 2], down[0, field, k], f[field, k]
            for i in range(columns):
                out[i] -= own * (a[i] - two * b[i] + c[i])


@compiled
def _push(
    f: Array,
    c: Array,
    k: int,
    force: Array,
    sheet: Array,
    walls: Walls,
    left: Array,
    right: Array,
    n: int,
) -> None:
    for field in range(2):
        if sheet[field, k]:
            for i in range(force.shape[1]):
                f[field, k, walls[0] + i] += sheet[field, k] * force[field, i]
        for m in range(4):
            i, j = walls[0] - 2 + m, walls[1] - 2 + m
            f[field, k, i] += c[field, k, i] * left[n, k, field, m]
            f[field, k, j] += c[field, k, j] * right[n, k, field, m]


@compiled
def _strain(f: Array, c: Array, k: int, walls: Walls, left: Array, right: Array, n: int) -> None:
    for field, stiffness, own in ((SXX, C11, 2), (SZZ, C13, 2), (SXZ, C55, 3)):
        for m in range(4):
            i, j = walls[0] - 2 + m, walls[1] - 2 + m
            f[field, k, i] += c[stiffness, k, i] * left[n, k, own, m]
            f[field, k, j] += c[stiffness, k, j] * right[n, k, own, m]
