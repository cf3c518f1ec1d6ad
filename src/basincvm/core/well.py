"""A well's head and the path of its hole."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from basincvm.core.arrays import Array, finite, floats, frozen, number, one_each
from basincvm.core.crs import CRSLike, parse_crs, reproject
from basincvm.core.errors import InputError, warn_of
from basincvm.core.files import InputFile
from basincvm.core.picks import Picks


class Well:
    """Where a well is. Without a deviation survey it is vertical.

    Parameters
    ----------
    x, y, kb
        Position of the head in `crs`, and the elevation from which md counts.
    md, inclination, azimuth
        The survey's stations: metres along the hole, degrees from the vertical, and degrees
        clockwise from grid north, or true north if `crs` is geographic. They are joined by circular
        arcs (minimum curvature).
    scale
        Map metres to a metre of ground: the projection's scale factor at the well.
    ground
        Elevation of the ground or sea bed, if known.
    id
        The key under which a database lists the well, if that is not its name.
    crs
        Of x and y. None means that of the tops, which must be in metres.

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
        ground: float | None = None,
        id: str | int | None = None,
        crs: CRSLike | None = None,
    ) -> None:
        self.name, self.x, self.y = str(name), number("x", x), number("y", y)
        self.kb, self.scale = number("kb", kb), number("scale", scale)
        self.ground = None if ground is None else number("ground", ground)
        self.id, self.crs = None if id is None else str(id), parse_crs(crs)
        self._aliases: tuple[str, ...] = ()  # its names in the files that were joined
        self._unit: str | None = None  # in which its KB was given, if that was not the metre
        self._points: Array | None = None  # east, north and elevation at md, if those were given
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
        self._stations = np.cumsum(np.vstack([[0, 0, self.kb], steps]), axis=0)

    def __repr__(self) -> str:
        path = f"{len(self.md)} stations" if self.inclination.any() else "vertical"
        digits = 5 if self.crs and self.crs.is_geographic else 0
        place = f"x {self.x:.{digits}f}, y {self.y:.{digits}f}"
        return f"<Well {self.name!r} at {place}, kb {self.kb:g}: {path}>"

    def position(self, md: ArrayLike) -> tuple[Array, Array, Array]:
        """x, y and elevation at depths along the hole."""
        md = floats("md", md)
        arc = np.clip(np.searchsorted(self._md, md.ravel(), "right") - 1, 0, len(self._md) - 2)
        length = md.ravel() - self._md[arc]
        if self._points is None:
            east, north, z = (self._stations[arc] + self._advance(arc, length)).T
        else:
            slopes = np.diff(self._points, axis=0)[arc] / np.diff(self._md)[arc, None]
            east, north, z = (self._points[arc] + slopes * length[:, None]).T
        x, y = self._on_map(east, north)
        return x.reshape(md.shape)[()], y.reshape(md.shape)[()], z.reshape(md.shape)[()]

    def _pass_through(self, points: Array) -> None:
        """Run straight between these: map metres east and north of the head, and elevation."""
        onward = points[-1] + self._along[-1] * [self.scale, self.scale, 1]
        self._points = np.vstack([[0, 0, self.kb], points, onward])[0 if self.md[0] else 1 :]

    def _on_map(self, east: Array, north: Array) -> tuple[Array, Array]:
        """From metres beside the head."""
        if self.crs is None or not self.inclination.any():
            return self.x + east, self.y + north
        if self.crs.is_geographic and (earth := self.crs.get_geod()):
            heading, reach = np.degrees(np.arctan2(east, north)), np.hypot(east, north)
            degrees = np.degrees(self.crs.axis_info[0].unit_conversion_factor)  # some count grads
            head = [self.x * degrees] * len(east), [self.y * degrees] * len(east)
            lon, lat, _ = earth.fwd(*head, heading.tolist(), reach.tolist())
            return np.array(lon) / degrees, np.array(lat) / degrees
        metres = self.crs.axis_info[0].unit_conversion_factor
        return self.x + east / metres, self.y + north / metres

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


class Wells(list[Well]):
    """A list of wells, with `notes` of what was skipped or looked wrong as they were read."""

    def __init__(self, wells: Iterable[Well] = (), notes: Iterable[str] = ()) -> None:
        super().__init__(wells)
        self.notes = tuple(notes)

    def ground(self, sigma: float | None = None) -> Picks:
        """Their ground levels, with this standard error in metres, to serve as a topography."""
        known = [well for well in self if well.ground is not None]
        if not known:
            raise InputError("no well has a ground level; name it with columns={'ground': ...}")
        crs = known[0].crs
        places = [reproject(np.array([w.x]), np.array([w.y]), w.crs, crs) for w in known]
        x, y = np.array(places)[:, :, 0].T
        z, kb = np.array([(well.ground, well.kb) for well in known]).T
        picks = Picks(x, y, z, sigma, crs, well=[well.name for well in known], md=kb - z)
        picks.inputs = tuple(dict.fromkeys(file for well in known for file in well.inputs))
        lacking = [well.name for well in self if well.ground is None]
        picks.notes = (*self.notes, *warn_of("well(s) have no ground level", lacking))
        return picks
