"""A solver's own frame on the map, and the part of it that no absorbing layer disturbs."""

import math
from dataclasses import dataclass

import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array
from basincvm.core.crs import reproject
from basincvm.exporters.frames import Place


@dataclass(frozen=True)
class Domain:
    """`to_frame` takes map positions to the solver's two horizontal axes, and `to_map` back.

    The usable interior spans `first` and `second` along those, between two elevations. On a
    section, the second axis is the distance from the line.
    """

    to_frame: Place
    to_map: Place
    first: tuple[float, float]
    second: tuple[float, float]
    bottom: float
    top: float = math.inf
    is_section: bool = False

    def faults(self, x: Array, y: Array, z: Array) -> list[str]:
        """Why each point is outside the interior; blank for those inside."""
        first, second = self.to_frame(x, y)
        beside = [
            np.nan_to_num(np.maximum(np.maximum(low - own, own - high), 0), nan=np.inf)
            for own, (low, high) in [(first, self.first), (second, self.second)]
        ]
        gaps = {"beyond its sides": np.hypot(*beside)}
        if self.is_section:
            gaps = {"off the line": second * (beside[1] > 0), "beyond its ends": beside[0]}
        gaps |= {"below it": self.bottom - z, "above it": z - self.top}
        return [
            next((f"{gap[n]:,.0f} m {where}" for where, gap in gaps.items() if gap[n] > 0), "")
            for n in range(len(x))
        ]

    def azimuth(self, x: Array, y: Array, crs: CRS) -> Array:
        """Of the first axis at these places, in degrees clockwise from true north."""
        first, second = self.to_frame(x, y)
        degrees, geod = crs.geodetic_crs, crs.get_geod()
        assert degrees is not None and geod is not None
        unit = np.degrees(degrees.axis_info[0].unit_conversion_factor)  # some are in grads
        ends = (reproject(*self.to_map(first + way, second), crs, degrees) for way in (-5, 5))
        return np.array(geod.inv(*((unit * own).tolist() for end in ends for own in end))[0]) % 360

    def __str__(self) -> str:
        return self.described(f"the elevation {self.bottom:.0f} m")

    def described(self, bottom: str, has_depth: bool = True) -> str:
        (start, end), (left, right) = self.first, self.second
        if start >= end or left >= right or not has_depth:
            return "usable interior: none, as the absorbing layers fill the grid"
        down = f"down to {bottom}"
        if self.is_section:
            return f"usable interior: {start:.0f} to {end:.0f} m along the line, {down}"
        x, y = self.to_map(np.array([start, start, end, end]), np.array([left, right, right, left]))
        (west, inner_west, inner_east, east), (south, inner_south, inner_north, north) = (
            np.sort(x),
            np.sort(y),
        )
        if inner_west - west + inner_south - south < 1e-3 * (east - west + north - south):
            box = (
                f"x {inner_west:.0f} to {inner_east:.0f}, y {inner_south:.0f} to {inner_north:.0f}"
            )
        else:
            corners = ", ".join(f"({a:.0f}, {b:.0f})" for a, b in zip(x, y, strict=True))
            box = f"{end - start:.0f} by {right - left:.0f} m, with the corners {corners}"
        return f"usable interior: {box}, {down}"


def unturned(x: Array, y: Array) -> tuple[Array, Array]:
    """For a solver that works in the map's own metres."""
    return x, y


@dataclass(frozen=True)
class Plane:
    """Axes towards `azimuth` and 90 degrees clockwise of it, in a solver's own `projection`."""

    crs: CRS  # of the model
    projection: CRS
    origin: tuple[float, float]
    azimuth: float

    def to_map(self, first: Array, second: Array) -> tuple[Array, Array]:
        return reproject(*self.projected(first, second), self.projection, self.crs)

    def projected(self, first: Array, second: Array) -> tuple[Array, Array]:
        sin, cos = math.sin(math.radians(self.azimuth)), math.cos(math.radians(self.azimuth))
        return (
            self.origin[0] + first * sin + second * cos,
            self.origin[1] + first * cos - second * sin,
        )

    def to_frame(self, x: Array, y: Array, crs: CRS | None = None) -> tuple[Array, Array]:
        east, north = reproject(x, y, crs or self.crs, self.projection)
        east, north = east - self.origin[0], north - self.origin[1]
        sin, cos = math.sin(math.radians(self.azimuth)), math.cos(math.radians(self.azimuth))
        with np.errstate(invalid="ignore"):  # a point on the far side of the globe is infinite
            return east * sin + north * cos, east * cos - north * sin
