"""CF NetCDF: the voxet, the horizons and the provenance in one file.

netCDF4 defines the file. Its own compression would use one core, so chunks are compressed where
they are sampled, and h5py stores them as they are. The result is ordinary shuffle and zlib.
"""

from pathlib import Path

import numpy as np
from isal import isal_zlib

from basincvm.core.arrays import Array
from basincvm.core.compute import compiled
from basincvm.core.errors import InputError
from basincvm.core.netcdf import netcdf_turn, opened
from basincvm.exporters import hdf5
from basincvm.exporters.chunks import Layout, Record, Totals
from basincvm.exporters.job import Job, Plan


def plan(
    job: Job, uncertainty: bool = False, compress: bool = False, significant_bits: int | None = None
) -> Plan:
    if significant_bits is not None and not compress:
        raise InputError("significant_bits only saves space together with compress")
    # The allocator reuses the memory of small tiles, where large ones would each map new pages.
    layout = Layout(job.basin, job.grid, uncertainty, significant_bits, share=0.35)
    totals = Totals(job.tally)

    def sample(number: int) -> tuple[list[tuple[str, tuple[int, ...], bytes | memoryview]], Record]:
        arrays, record = layout.sample(part := layout.part(number))
        return [
            (name, (level, part[0].start, part[1].start)[-array.ndim :], pack(chunk))
            for name, array in arrays.items()
            for level, chunk in layout.chunks(array)
        ], record

    pack = _deflated if compress else _plain
    size = layout.size(job, _deflated if compress else None)

    def write(path: Path) -> None:
        _define(path, layout, compress)
        with hdf5.writing(path, "r+") as (raw, check):
            datasets = {name: raw[name].id for name in layout.variables}
            for chunks, record in job.map(sample, range(layout.count)):
                for name, corner, data in chunks:
                    hdf5.write_chunk(datasets[name], corner, data)
                check()
                totals.add(record)
        with opened(path, "a") as file, netcdf_turn():
            file.setncatts(totals.attributes(job.basin, job.grid))
            for name, ends in totals.ranges.items():
                file[name].actual_range = ends

    return Plan([job.path], write, size)


def _define(path: Path, layout: Layout, compress: bool) -> None:
    with opened(path, "w") as file, netcdf_turn():
        for axis, size in zip("zyx", layout.grid.shape, strict=True):
            file.createDimension(axis, size)
        for name, (dims, values, attributes) in layout.coordinates.items():
            variable = file.createVariable(name, values.dtype, dims)
            variable.setncatts(attributes)
            variable[...] = values
        for name, (dims, dtype, attributes) in layout.variables.items():
            file.createVariable(
                name,
                dtype,
                dims,
                zlib=compress,
                complevel=1,
                shuffle=compress,
                chunksizes=layout.chunk[-len(dims) :],
                fill_value=np.nan if dtype == "f4" else False,
            ).setncatts(attributes)


def _plain(chunk: Array) -> memoryview:
    return chunk.data


def _deflated(chunk: Array) -> bytes:
    """HDF5's shuffle filter, then a zlib stream from ISA-L, which is several times as fast."""
    if chunk.itemsize == 4:
        planes = _byte_planes(chunk.reshape(-1).view(np.uint32))
    else:
        planes = chunk.view(np.uint8).reshape(-1, chunk.itemsize).T.copy()
    return isal_zlib.compress(planes.data, 1)


@compiled
def _byte_planes(words: Array) -> Array:
    planes = np.empty((4, len(words)), np.uint8)
    for k in range(4):
        plane, shift = planes[k], np.uint32(8 * k)
        for n in range(len(words)):
            plane[n] = words[n] >> shift
    return planes
