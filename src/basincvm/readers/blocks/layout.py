"""Where the nodes of a file of blocks lie, and how to fetch some. Making this reads no values.

Every array here has x first, on axes like a map's: y is a quarter turn anticlockwise from x.
"""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, Self

import h5py
import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.blocks import Box, Frame, Plane, common
from basincvm.core.errors import InputError
from basincvm.readers.gridfiles import MAX_NODES


class Sheet(NamedTuple):
    """A surface. `read` gives elevations in metres, NaN where there are none."""

    plane: Plane
    read: Callable[[slice, slice], Array]

    def scaled(self, scale: float, shift: float = 0.0) -> Self:
        return type(self)(self.plane, lambda i, j: scale * self.read(i, j) + shift)

    def transposed(self) -> Self:
        return type(self)(Plane(*self.plane[::-1]), lambda i, j: self.read(j, i).T)


class Block(NamedTuple):
    """`shares` place its levels, from 0 at the `top` to 1 at the `bottom`.

    `read` gives the values of these names as they are stored, each (x, y, level).
    """

    name: str
    plane: Plane
    shares: Array
    top: Sheet
    bottom: Sheet
    read: Callable[[slice, slice, Sequence[str]], list[Array]]

    def transposed(self) -> Self:
        def read(i: slice, j: slice, names: Sequence[str]) -> list[Array]:
            return [own.swapaxes(0, 1) for own in self.read(j, i, names)]

        sheets = self.top.transposed(), self.bottom.transposed()
        return type(self)(self.name, Plane(*self.plane[::-1]), self.shares, *sheets, read)


class Layout(NamedTuple):
    frame: Frame
    blocks: Sequence[Block]  # from the top down
    surfaces: Mapping[str, Sheet]  # by name; the first is the ground or sea bed
    units: Mapping[str, str | None]  # of each value, by name
    roles: Mapping[str, str]  # the names of Vp and the others, where the format fixes them
    air: float = np.nan  # the Vs that marks air and water, if there is one
    companions: Sequence[Path] = ()  # other files that it was placed by

    @property
    def ground(self) -> Sheet:
        return next(iter(self.surfaces.values()))

    @property
    def extent(self) -> Box:
        planes = [own.plane for block in self.blocks for own in (block, block.top, block.bottom)]
        return common([*planes, self.ground.plane])

    def transposed(self) -> Self:
        """For a file whose first axis is the frame's y."""
        return self._replace(
            blocks=[block.transposed() for block in self.blocks],
            surfaces={name: own.transposed() for name, own in self.surfaces.items()},
        )


def flat(plane: Plane, elevation: float) -> Sheet:
    corners = Plane(*(axis[[0, -1]] for axis in plane))
    return Sheet(corners, lambda i, j: np.full((2, 2), float(elevation))[i, j])


def even_axis(subject: str, step: float, count: int) -> Array:
    if not (0 < step < 1e8 and 2 <= count <= MAX_NODES // 10):
        raise InputError(f"{subject} cannot have {count:,} node(s), {step:g} apart, along an axis")
    return step * np.arange(count)


def numbers(item: h5py.HLObject, name: str, count: int | None = 1) -> Array:
    """An attribute of an HDF5 file, group or dataset."""
    place = "it" if item.name == "/" else item.name
    if name not in item.attrs:
        raise InputError(f"{place} lacks the attribute {name!r}")
    found = np.ravel(item.attrs[name])
    if found.dtype.kind not in "iuf" or not np.isfinite(found).all():
        raise InputError(f"{place} has an attribute {name!r} that is not a number")
    if count not in (None, len(found)):
        raise InputError(f"{place} has {len(found)} numbers in {name!r}, not {count}")
    return found.astype(float)


def dataset(group: h5py.Group, name: str, rank: int) -> h5py.Dataset:
    found = group.get(name)
    if not isinstance(found, h5py.Dataset) or found.ndim != rank or found.dtype.kind not in "iuf":
        raise InputError(f"{group.name.rstrip('/')}/{name} must hold numbers in {rank} dimensions")
    return found
