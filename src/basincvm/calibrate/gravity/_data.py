"""The observations along a line."""

import numpy as np
from numpy.typing import ArrayLike

from basincvm.core.arrays import Array, finite, floats, one_each
from basincvm.core.errors import InputError, about


class Stations:
    """Gravity anomalies and their standard errors, in mGal, at distances `x` along the line.

    They are on the ground, unless their elevations `z` are given. NaN marks a missing value.
    """

    def __init__(
        self, x: ArrayLike, mgal: ArrayLike, sigma: ArrayLike, z: ArrayLike | None = None
    ) -> None:
        with about("gravity"):
            self.x, self.mgal, self.sigma, z_ = _known(x, mgal, sigma, z=0.0 if z is None else z)
        self.z = None if z is None else z_

    def __repr__(self) -> str:
        return f"<Stations: {len(self.x)}, {self.mgal.min():.1f} to {self.mgal.max():.1f} mGal>"


class Reflections:
    """Two-way times from the base of a `layer`, and their errors, in seconds.

    `x` are the midpoints, and `offset` the distances from source to receiver, both on the ground.
    NaN marks a missing time. Those of a time-`migrated` section are vertical, and have no offset.
    """

    def __init__(
        self,
        layer: str,
        x: ArrayLike,
        twt: ArrayLike,
        sigma: ArrayLike,
        offset: ArrayLike = 0.0,
        *,
        migrated: bool = False,
    ) -> None:
        self.layer, self.migrated = layer, bool(migrated)
        with about(f"reflections from {layer}"):
            self.x, self.twt, self.sigma, self.offset = _known(x, twt, sigma, offset=offset)
            if self.twt.min() < 0 or max(self.twt.max(), 30 * self.sigma.max()) > 30:
                raise InputError("times and their errors must be positive and in seconds, not ms")
            check_offset(self.offset, self.migrated)

    def __repr__(self) -> str:
        return f"<Reflections from {self.layer}: {len(self.x)}, to {self.twt.max():.2f} s>"


def check_offset(offset: Array, migrated: bool) -> None:
    if migrated and offset.any():
        raise InputError("migrated times are vertical, so they have no offset")


def _known(x: ArrayLike, values: ArrayLike, sigma: ArrayLike, **more: ArrayLike) -> list[Array]:
    x = finite("x", x).ravel()
    arrays = {"the values": floats("the values", values), "sigma": floats("sigma", sigma)}
    arrays |= {name: finite(name, own) for name, own in more.items()}
    values, *rest = (one_each(name, own, len(x)) for name, own in arrays.items())
    if not (kept := ~np.isnan(values)).any():
        raise InputError("there are no values")
    if (wrong := kept & ~(rest[0] > 0)).any():
        raise InputError(
            f"sigma is {rest[0][wrong][0]:g} at x {x[wrong][0]:.0f}. Data are weighted by "
            "their errors, so each must be positive."
        )
    return [finite("the values", own[kept]) for own in (x, values, *rest)]
