"""The voxet and its maps as chunked arrays: what NetCDF and Zarr have in common."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.compute import even_size
from basincvm.core.errors import InputError
from basincvm.core.grid import Grid
from basincvm.core.room import free_space
from basincvm.core.tally import Tally
from basincvm.evaluator.basin import Basin
from basincvm.exporters.job import BEYOND_ANY_DISK, Job, value_range
from basincvm.sampling import metadata
from basincvm.sampling.resolution import in_voxet
from basincvm.sampling.tiles import sample_tile, tile_shape

Part = tuple[slice, slice]  # the rows and columns of a tile

_BEST_RATIO = 1100  # no chunk compresses more


class Variable(NamedTuple):
    """One array of the file, without its values."""

    dims: tuple[str, ...]
    dtype: str
    attributes: metadata.Attributes


class Record(NamedTuple):
    """What is kept of a tile once it is written."""

    ranges: dict[str, Array]
    tally: Tally


class Layout:
    """The variables of a voxet, and how they are cut into tiles and each tile into chunks."""

    def __init__(
        self, basin: Basin, grid: Grid, uncertainty: bool, bits: int | None, share: float = 1.0
    ) -> None:
        if bits is not None and (type(bits) is not int or not 8 <= bits <= 22):
            raise InputError(f"significant_bits is a whole number from 8 to 22, not {bits!r}")
        self.basin, self.grid, self.bits = basin, grid, bits
        # About 16 levels, so that a slice and a profile are both quick to read.
        self.chunk = (even_size(grid.shape[0], 16), *tile_shape(grid, share))
        sides = zip(grid.shape[1:], self.chunk[1:], strict=True)
        self._tiles = [-(-count // side) for count, side in sides]
        self.count = math.prod(self._tiles)
        self.coordinates = metadata.levels(grid) | metadata.map_coordinates(basin, grid)
        self.variables: dict[str, Variable] = {}
        placed: metadata.Attributes = {"grid_mapping": "crs"}
        if grid.azimuth:
            placed["coordinates"] = "northing easting"
            for name, own in metadata.rotated_attributes().items():
                self.variables[name] = Variable(("y", "x"), "f8", own)
        rounded = (
            {"significant_bits": bits, "max_relative_error": 0.5 ** (bits + 1)} if bits else {}
        )
        for name, own in metadata.value_attributes(basin, uncertainty).items():
            dtype, more = ("i1", {}) if name == "unit" else ("f4", rounded)
            self.variables[name] = Variable(("z", "y", "x"), dtype, own | placed | more)
        for name, own in metadata.map_attributes(basin, uncertainty).items():
            self.variables[name] = Variable(("y", "x"), "f4", own | placed)

    def part(self, number: int) -> Part:
        """Found from its number: a list of all tiles would be long before its size was judged."""
        places = divmod(number, self._tiles[1])
        rows, columns = (
            slice(place * side, min((place + 1) * side, count))
            for place, side, count in zip(places, self.chunk[1:], self.grid.shape[1:], strict=True)
        )
        return rows, columns

    def sample(self, part: Part) -> tuple[dict[str, Array], Record]:
        z, y, x = (self.grid.centres(axis) for axis in "zyx")
        arrays, tally = sample_tile(
            self.basin, self.grid, z, y[part[0]], x[part[1]], self.variables
        )
        if self.grid.azimuth:
            arrays["easting"], arrays["northing"] = self.grid.to_map(x[part[1]], y[part[0], None])
        for name, variable in self.variables.items():
            arrays[name] = np.ascontiguousarray(arrays[name], variable.dtype)
            if self.bits and "significant_bits" in variable.attributes:
                words, dropped = arrays[name].view(np.uint32), 23 - self.bits
                words += np.uint32(1 << dropped - 1)  # a NaN stays one
                words &= ~np.uint32((1 << dropped) - 1)
        return arrays, Record({name: value_range(a) for name, a in arrays.items()}, tally)

    def chunks(self, array: Array) -> Iterator[tuple[int, Array]]:
        """A tile's array as whole chunks, padded at the grid's edge, each with its first level."""
        shape = self.chunk[-array.ndim :]
        for start in range(0, len(array), shape[0]):
            chunk = array[start : start + shape[0]]
            if chunk.shape != shape:
                chunk, own = np.zeros(shape, array.dtype), chunk
                chunk[tuple(map(slice, own.shape))] = own
            yield start, chunk

    def size(self, job: Job, compress: Callable[[Array], bytes] | None) -> float:
        """Bytes on disk. Where it matters, compression is tried on up to a dozen tiles."""
        counts = dict(zip("zyx", self.grid.shape, strict=True))
        plain = sum(
            np.dtype(dtype).itemsize * math.prod(counts[dim] for dim in dims)
            for dims, dtype, _ in self.variables.values()
        )
        job.admit(plain if compress is None or plain > BEYOND_ANY_DISK else plain / _BEST_RATIO)
        if compress is None or (plain < free_space(job.path) and not job.is_dry):
            return plain
        count = min(1 + self.count // 50, 12)
        chosen = ((0.5 + np.arange(count) * 0.618) % 1 * self.count).astype(int).tolist()
        arrays = (array for n in chosen for array in self.sample(self.part(n))[0].values())
        total = sum(len(compress(chunk)) for array in arrays for _, chunk in self.chunks(array))
        return total * self.count / count


class Totals:
    """The records of all tiles, added up."""

    def __init__(self, tally: Tally) -> None:
        self.ranges, self.tally = dict[str, Array](), tally

    def add(self, record: Record) -> None:
        self.tally.update(record.tally)
        for name, own in record.ranges.items():
            self.ranges[name] = value_range(np.array([own, self.ranges.get(name, own)]))

    def attributes(self, basin: Basin, grid: Grid) -> metadata.Attributes:
        counts = {"adjustments": "\n".join(self.tally.lines())} if self.tally else {}
        return metadata.provenance(basin) | counts | in_voxet(basin, grid)
