"""Moment tensors as arrays of (sources, 3, 3) in N m, along north, east and down."""

import numpy as np

from basincvm.core.arrays import Array


def symmetric(nn: Array, ee: Array, dd: Array, ne: Array, nd: Array, ed: Array) -> Array:
    return np.moveaxis(np.array([[nn, ne, nd], [ne, ee, ed], [nd, ed, dd]], float), -1, 0)


def from_spherical(rr: Array, tt: Array, pp: Array, rt: Array, rp: Array, tp: Array) -> Array:
    """From the axes of the catalogues: r is up, t south and p east."""
    return symmetric(tt, pp, rr, -tp, rt, -rp)


def double_couple(strike: Array, dip: Array, rake: Array) -> Array:
    """Of unit moment, for angles in degrees. The plane dips to the right of its strike, and the
    rake is the slip of the hanging wall, anticlockwise from the strike: 90 is a thrust."""
    along, down_dip = direction(strike, 0 * dip), direction(strike + 90, dip)
    normal = np.cross(down_dip, along)  # into the hanging wall
    rake = np.radians(rake)[:, None]
    slip = np.cos(rake) * along - np.sin(rake) * down_dip
    return slip[:, :, None] * normal[:, None] + normal[:, :, None] * slip[:, None]


def direction(azimuth: Array, dip: Array) -> Array:
    """Unit vectors (..., 3), for degrees clockwise from north and below the horizontal."""
    azimuth, dip = np.broadcast_arrays(np.radians(azimuth), np.radians(dip))
    parts = np.cos(dip) * np.cos(azimuth), np.cos(dip) * np.sin(azimuth), np.sin(dip)
    return np.stack(parts, axis=-1)


def moment_of(magnitude: Array) -> Array:
    """M0 = 10^(1.5 Mw + 9.1) N m."""
    return 10 ** (1.5 * magnitude + 9.1)


def scalar_moment(tensors: Array) -> Array:
    return np.sqrt((tensors**2).sum(axis=(-2, -1)) / 2)


def magnitude_of(moment: Array) -> Array:
    return (np.log10(np.maximum(moment, 1e-30)) - 9.1) / 1.5
