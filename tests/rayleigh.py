"""Rayleigh ellipticity by a propagator matrix, written without the library or disba.

The two solutions that decay in the half-space are carried up by the matrix exponential of the
motion-stress equations (Aki and Richards, eq. 7.28), and kept orthonormal on the way.
"""

import numba
import numpy as np


@numba.njit(cache=True)
def _at_the_ground(c, omega, h, vp, vs, rho):
    k, unit = omega / c, rho[-1] * vs[-1] ** 2 * omega / c  # stresses are in units of mu k
    a, b = np.sqrt(1 - (c / vp[-1]) ** 2), np.sqrt(1 - (c / vs[-1]) ** 2)
    y = np.array([[1, b], [a, 1], [-2 * a, -1 - b * b], [-1 - b * b, -2 * b]])
    term, new = np.empty((4, 2)), np.empty((4, 2))
    for n in range(len(vs) - 2, -1, -1):
        mu, m = rho[n] * vs[n] ** 2, rho[n] * vp[n] ** 2
        lam, inertia = m - 2 * mu, rho[n] * omega**2
        stiff = (k * k * 4 * mu * (lam + mu) / m - inertia) / unit
        steps = int(h[n] * max(k, omega / vs[n]) / 1.5) + 1
        for _ in range(steps):
            term[:] = y
            for order in range(1, 14):
                dz = -h[n] / steps / order
                for j in range(2):
                    new[0, j] = dz * (k * term[1, j] + unit / mu * term[2, j])
                    new[1, j] = dz * (-k * lam / m * term[0, j] + unit / m * term[3, j])
                    new[2, j] = dz * (stiff * term[0, j] + k * lam / m * term[3, j])
                    new[3, j] = dz * (-inertia / unit * term[1, j] - k * term[2, j])
                for i in range(4):
                    for j in range(2):
                        term[i, j] = new[i, j]
                        y[i, j] += new[i, j]
            y[:, 0] /= np.sqrt((y[:, 0] ** 2).sum())
            y[:, 1] -= (y[:, 0] * y[:, 1]).sum() * y[:, 0]
            y[:, 1] /= np.sqrt((y[:, 1] ** 2).sum())
    row = 2 if abs(y[2, 0]) + abs(y[2, 1]) > abs(y[3, 0]) + abs(y[3, 1]) else 3
    motion = y[:2, 0] * y[row, 1] - y[:2, 1] * y[row, 0]
    return y[2, 0] * y[3, 1] - y[2, 1] * y[3, 0], motion[0] / motion[1]


@numba.njit(cache=True)
def _curve(periods, h, vp, vs, rho):
    found, low = np.empty(len(periods)), 0.8 * vs.min()
    for n, period in enumerate(periods):
        omega, low = 2 * np.pi / period, max(0.998 * low, 0.8 * vs.min())
        sign = np.sign(_at_the_ground(low, omega, h, vp, vs, rho)[0])
        high = min(low * 1.001, vs[-1] * (1 - 1e-9))
        while np.sign(_at_the_ground(high, omega, h, vp, vs, rho)[0]) == sign and low < high:
            low, high = high, min(high * 1.001, vs[-1] * (1 - 1e-9))
        for _ in range(10):
            value, found[n] = _at_the_ground((low + high) / 2, omega, h, vp, vs, rho)
            low, high = (
                ((low + high) / 2, high) if np.sign(value) == sign else (low, (low + high) / 2)
            )
    return found


def ellipticity(thickness, vp, vs, rho, periods):
    """`periods` ascend, and velocity rises with depth."""
    return np.abs(_curve(*(np.array(own, float) for own in (periods, thickness, vp, vs, rho))))


def peak_and_trough(thickness, vp, vs, rho, periods):
    """The nearest of the periods: the last pole or the maximum; the first zero or the minimum."""
    curve = _curve(*(np.array(own, float) for own in (periods, thickness, vp, vs, rho)))
    turns = np.flatnonzero(np.diff(np.sign(curve)))
    is_pole = np.abs(curve[turns] * curve[turns + 1]) > 1
    peak = turns[is_pole][-1] if is_pole.any() else np.abs(curve).argmax()
    trough = turns[~is_pole][0] if (~is_pole).any() else np.abs(curve[:peak]).argmin()
    return periods[[peak, trough]]
