"""The response of flat layers to a plane P wave, by a propagator matrix written for the tests."""

import numpy as np


def _waves(vp, vs, rho, p):
    """Columns: P and S going down, then up. Rows: ux, uz (down), and tractions / -i omega."""
    columns, slownesses = [], []
    for sign in (1, -1):
        for speed in (vp, vs):
            q = sign * np.sqrt(speed**-2.0 - p**2 + 0j)
            ux, uz = (p * vp, q * vp) if speed == vp else (q * vs, -p * vs)
            lam, mu = rho * (vp**2 - 2 * vs**2), rho * vs**2
            columns.append(
                [ux, uz, mu * (q * ux + p * uz), lam * (p * ux + q * uz) + 2 * mu * q * uz]
            )
            slownesses.append(q)
    return np.transpose(columns), np.array(slownesses)


def response(thickness, vp, vs, rho, p, frequencies):
    """Radial and upward displacement for a unit wave at the top of the half-space."""
    omega = 2 * np.pi * np.asarray(frequencies)[:, None, None]
    state = np.eye(4)[:, :2]  # the free surface
    for n, h in enumerate(thickness):
        waves, q = _waves(vp[n], vs[n], rho[n], p)
        state = (waves * np.exp(-1j * omega * q * h)) @ np.linalg.solve(waves, state)
    rising = np.linalg.solve(_waves(vp[-1], vs[-1], rho[-1], p)[0], state + 0 * omega)[:, 2:]
    ux, uz = np.linalg.inv(rising)[:, :, 0].T
    return np.array([ux, -uz])


def traces(thickness, vp, vs, rho, p, wavelet, dt, delay):
    size = 16 * len(wavelet)
    frequencies = np.fft.rfftfreq(size, dt)
    spectrum = np.fft.rfft(wavelet, size) * np.exp(-2j * np.pi * frequencies * delay)
    return np.fft.irfft(response(thickness, vp, vs, rho, p, frequencies) * spectrum)[
        :, : len(wavelet)
    ]
