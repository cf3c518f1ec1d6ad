"""A well's head and the path of its hole."""

import numpy as np
from numpy.typing import ArrayLike

from basincvm.core.arrays import Array, finite, floats, frozen, number, one_each
from basincvm.core.errors import InputError
from basincvm.core.files import InputFile


class Well:
    """Where a well is. Without a deviation survey it is vertical.

    Parameters
    ----------
    x, y, kb
        Position of the head, in a projection in metres, and the elevation from which md counts.
    md, inclination, azimuth
        The survey's stations: metres along the hole, degrees from the vertical, and degrees
        clockwise from grid north. They are joined by circular arcs (minimum curvature).
    scale
        Map metres to a metre of ground: the projection's scale factor at the well.

    Examples
    --------
    >>> well = Well("A", 0, 0, 30, md=[0, 1570.8], inclination=[0, 90], azimuth=[90, 90])
    >>> [round(value) for value in well.position(1570.8)]
    [1000, 0, -970]
    """

    def __init__(
        self,
        name: str,
        x: float,
        y: float,
        kb: float,
        md: ArrayLike = (0.0,),
        inclination: ArrayLike = 0.0,
        azimuth: ArrayLike = 0.0,
        *,
        scale: float = 1.0,
    ) -> None:
        self.name, self.x, self.y = str(name), number("x", x), number("y", y)
        self.kb, self.scale = number("kb", kb), number("scale", scale)
        if self.scale <= 0:
            raise InputError(f"scale must be positive, and is usually near 1, not {scale}")
        self.md = frozen(finite("md", md))
        if self.md.ndim != 1 or not len(self.md) or self.md[0] < 0 or (np.diff(self.md) <= 0).any():
            raise InputError("a survey's md must start at or below the head and keep rising")
        self.inclination = one_each("inclination", finite("inclination", inclination), len(self.md))
        self.azimuth = one_each("azimuth", finite("azimuth", azimuth), len(self.md))
        if (np.abs(self.inclination - 90) > 90).any():
            raise InputError("inclination is measured from the vertical, 0 to 180 degrees")
        self.inputs: tuple[InputFile, ...] = ()
        dip, turn = np.radians(self.inclination), np.radians(self.azimuth)
        along = np.c_[np.sin(dip) * np.sin(turn), np.sin(dip) * np.cos(turn), -np.cos(dip)]
        # The hole starts vertically and runs on straight beyond the last station.
        start = slice(0 if self.md[0] else 1, None)
        self._md = np.r_[0, self.md, self.md[-1] + 1][start]
        self._along = np.vstack([[0, 0, -1], along, along[-1]])[start]
        if (np.sum(self._along[1:] * self._along[:-1], axis=1) < -0.99).any():
            raise InputError("the survey turns right round between two stations")
        steps = self._advance(np.arange(len(self._md) - 1), np.diff(self._md))
        self._stations = np.cumsum(np.vstack([[self.x, self.y, self.kb], steps]), axis=0)

    def __repr__(self) -> str:
        path = f"{len(self.md)} stations" if self.inclination.any() else "vertical"
        return f"<Well {self.name!r} at x {self.x:.0f}, y {self.y:.0f}, kb {self.kb:g}: {path}>"

    def position(self, md: ArrayLike) -> tuple[Array, Array, Array]:
        """x, y and elevation at depths along the hole."""
        md = floats("md", md)
        arc = np.clip(np.searchsorted(self._md, md.ravel(), "right") - 1, 0, len(self._md) - 2)
        x, y, z = (self._stations[arc] + self._advance(arc, md.ravel() - self._md[arc])).T
        return x.reshape(md.shape)[()], y.reshape(md.shape)[()], z.reshape(md.shape)[()]

    def _md_at(self, z: Array) -> Array:
        """Where the hole first reaches each elevation; NaN if it never does."""
        md = np.r_[np.linspace(0, self._md[-1], 20 * len(self._md)), self._md[-1] + 20e3]
        drop = np.maximum.accumulate(self.kb - self.position(md)[2])
        return np.interp(self.kb - z, drop, md, right=np.nan)

    def _advance(self, arc: Array, length: Array) -> Array:
        """The move over `length` metres from the start of each arc."""
        first, last = self._along[arc], self._along[arc + 1]
        bend = 2 * np.arcsin(np.linalg.norm(last - first, axis=1) / 2)
        inward = (last - first * np.cos(bend)[:, None]) / np.maximum(np.sin(bend), 1e-12)[:, None]
        angle = bend * length / np.diff(self._md)[arc]
        ahead = np.sinc(angle / np.pi)  # sin(a) / a
        aside = np.sin(angle / 2) * np.sinc(angle / (2 * np.pi))  # (1 - cos(a)) / a
        move = length[:, None] * (ahead[:, None] * first + aside[:, None] * inward)
        return move * [self.scale, self.scale, 1]
