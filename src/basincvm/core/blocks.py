"""A velocity model made of blocks of nodes, one below another, that may follow the ground."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array
from basincvm.core.crs import reproject
from basincvm.core.errors import check_choice
from basincvm.core.raster import Raster
from basincvm.core.volume import Volume

Box = tuple[float, float, float, float]  # least and greatest x, then y


class Plane(NamedTuple):
    """The nodes along each level axis."""

    x: Array
    y: Array


@dataclass(frozen=True)
class Frame:
    """Axes that start at an `origin` in `crs`, with y turned clockwise from north by `azimuth`."""

    crs: CRS
    origin: tuple[float, float]
    azimuth: float

    def from_map(self, x: Array, y: Array, crs: CRS, near: Box) -> tuple[Array, Array]:
        """Longitudes are taken within half a turn of the box `near`."""
        x, y = reproject(x, y, crs, self.crs)
        if self.crs.is_geographic:
            x = x - 360 * np.round((x - np.mean(self.bounds(near, self.crs)[:2])) / 360)
        east, north = x - self.origin[0], y - self.origin[1]
        sin, cos = math.sin(math.radians(self.azimuth)), math.cos(math.radians(self.azimuth))
        return east * cos - north * sin, east * sin + north * cos

    def to_map(self, x: Array, y: Array, crs: CRS) -> tuple[Array, Array]:
        sin, cos = math.sin(math.radians(self.azimuth)), math.cos(math.radians(self.azimuth))
        east, north = self.origin[0] + x * cos + y * sin, self.origin[1] - x * sin + y * cos
        return reproject(east, north, self.crs, crs)

    def bounds(self, box: Box, crs: CRS) -> Box:
        """Of the corners of a box on these axes."""
        x, y = self.to_map(np.repeat(box[:2], 2), np.tile(box[2:], 2), crs)
        return x.min(), x.max(), y.min(), y.max()


class BlockVolume(Volume):
    """What `read_volume` makes of GeoModelGrids and of SW4's files.

    The attributes that it has as a `Volume` are those of its top block alone.

    Parameters
    ----------
    blocks
        From the top down, with x and y on the axes of the `frame`. In each column the levels of a
        block are stretched evenly, so that they run from its top to its bottom.
    tops, bottoms
        The elevations of each block, on the same axes. A block ends where the next one starts.
    ground
        The file's own ground or sea bed. With `datum="ground"` it is moved onto the model's.
    extent
        Of the whole file, of which the blocks may hold only a window.
    """

    def __init__(
        self,
        blocks: Sequence[Volume],
        tops: Sequence[Raster],
        bottoms: Sequence[Raster],
        ground: Raster,
        frame: Frame,
        extent: Box,
        datum: str = "sea level",
        fill: str | None = None,
    ) -> None:
        check_choice("datum", datum, ["sea level", "ground"])
        if fill is not None:
            check_choice("fill", fill, ["extend"])
        self.blocks, self.tops, self.bottoms = tuple(blocks), tuple(tops), tuple(bottoms)
        self.ground, self.frame, self.extent = ground, frame, extent
        self.crs, self.azimuth, self.datum, self.fill = frame.crs, frame.azimuth, datum, fill
        first, (x, y) = self.blocks[0], plane_of(self.blocks[0])
        east, north = frame.to_map(x[:1], y[:1], frame.crs)
        self.x, self.y, self.z = east + (x - x[0]), north + (y - y[0]), first.z
        self.vp, self.vs, self.rho = first.vp, first.vs, first.rho
        self.qp, self.qs = first.qp, first.qs
        self.inputs, self.notes = (), ()

    def __repr__(self) -> str:
        names = [n for n in ("vp", "vs", "rho", "qp", "qs") if getattr(self, n) is not None]
        sizes = (" x ".join(str(len(a)) for a in (*plane_of(b), b.z)) for b in self.blocks)
        return f"<Volume of {', '.join(names)} in blocks: {', '.join(sizes)} nodes>"

    @property
    def window(self) -> Box:
        """The part of the `extent` that was read."""
        surfaces = [Plane(own.x, own.y) for own in (*self.tops, *self.bottoms, self.ground)]
        return common([*map(plane_of, self.blocks), *surfaces])


def plane_of(block: Volume) -> Plane:
    assert block.x is not None and block.y is not None  # a block is never 1-D
    return Plane(block.x, block.y)


def common(planes: Sequence[Plane]) -> Box:
    """The box that they all cover."""
    ends = np.array([[x[0], x[-1], y[0], y[-1]] for x, y in planes])
    (west, _, south, _), (_, east, _, north) = ends.max(axis=0).tolist(), ends.min(axis=0).tolist()
    return west, east, south, north
