"""CF NetCDF: the voxet, the horizons and the provenance in one file."""

from typing import Any

import netCDF4
import numpy as np

from basincvm.core.arrays import Array
from basincvm.exporters.job import Job, value_range
from basincvm.model import metadata
from basincvm.model.tiles import sample_tile, tile_shape, tile_slices


def write(job: Job, uncertainty: bool = False) -> None:
    grid = job.grid
    volumes = metadata.value_attributes(job.model, uncertainty)
    maps = metadata.map_attributes(job.model, uncertainty)
    size = (4 * len(volumes) - 3) * grid.size
    z, y, x = (grid.centres(axis) for axis in "zyx")

    def sample(part: tuple[slice, slice]) -> tuple[Any, ...]:
        tile = sample_tile(job.model, grid, z, y[part[0]], x[part[1]], volumes | maps)
        arrays = tile.arrays
        if grid.azimuth:
            arrays["easting"], arrays["northing"] = grid.to_map(x[part[1]], y[part[0], None])
        return part, arrays, {name: value_range(a) for name, a in arrays.items()}, tile.tally

    with job.files(job.path, size=size) as (temporary,), netCDF4.Dataset(temporary, "w") as file:
        _define(file, job, volumes, maps)
        ranges: dict[str, list[Array]] = {}
        for part, arrays, extremes, tally in job.map(sample, tile_slices(grid)):
            for name, array in arrays.items():
                file[name][(..., *part)] = array
                ranges.setdefault(name, []).append(extremes[name])
            job.tally.update(tally)
        for name, found in ranges.items():
            file[name].actual_range = value_range(np.array(found)).astype(file[name].dtype)
        if job.tally:
            file.adjustments = "\n".join(job.tally.lines())


def _define(file: netCDF4.Dataset, job: Job, volumes: dict[str, Any], maps: dict[str, Any]) -> None:
    model, grid = job.model, job.grid
    file.setncatts(metadata.provenance(model))
    for axis, size in zip("zyx", grid.shape, strict=True):
        file.createDimension(axis, size)
    coordinates = metadata.levels(grid) | metadata.map_coordinates(model, grid)
    for name, (dims, values, attributes) in coordinates.items():
        variable = file.createVariable(name, values.dtype, dims)
        variable.setncatts(attributes)
        variable[...] = values

    def add(name: str, dtype: str, dims: str, attributes: dict[str, Any], fill: Any) -> None:
        chunks = (_chunk_levels(grid.shape[0]), *tile_shape(grid))[-len(dims) :]
        variable = file.createVariable(name, dtype, tuple(dims), chunksizes=chunks, fill_value=fill)
        variable.setncatts(attributes)
        variable.set_var_chunk_cache(size=1)  # whole chunks are written, so a cache only copies
        variable.set_auto_maskandscale(False)

    placed = {"grid_mapping": "crs"}
    if grid.azimuth:
        placed["coordinates"] = "northing easting"
        for name, attributes in metadata.rotated_attributes().items():
            add(name, "f8", "yx", attributes, False)
    for name, attributes in volumes.items():
        dtype, fill = ("i1", False) if name == "unit" else ("f4", np.nan)
        add(name, dtype, "zyx", attributes | placed, fill)
    for name, attributes in maps.items():
        add(name, "f4", "yx", attributes | placed, np.nan)


def _chunk_levels(levels: int) -> int:
    """About 16 levels, so that a slice and a profile are both quick to read; evenly divided."""
    return -(-levels // -(-levels // 16))
