"""A model on a grid, as xarray Datasets."""

import uuid
from collections.abc import Mapping
from functools import partial
from operator import itemgetter
from typing import Any

import dask
import dask.array as da
import numpy as np
import xarray as xr

from basincvm.building.checks import check_grid
from basincvm.core.arrays import Array
from basincvm.core.compute import in_order
from basincvm.core.errors import InputError, check_type
from basincvm.core.grid import Grid
from basincvm.core.tally import Tally
from basincvm.evaluator.basin import Basin
from basincvm.sampling import metadata
from basincvm.sampling.resolution import in_voxet
from basincvm.sampling.tiles import sample_tile, tile_shape, tile_slices

_MOST_CELLS = 1e14  # over a petabyte, in more tasks than Dask could list


def rasterize(basin: Basin, grid: Grid, lazy: bool, uncertainty: bool) -> xr.Dataset:
    check_type("grid", grid, Grid)
    wanted = {"zyx": metadata.value_attributes(basin, uncertainty)}
    if grid.size > _MOST_CELLS:
        raise InputError(f"no voxet can be this large. {grid._why_large()}")
    if not lazy:
        grid._check_memory((4 * len(wanted["zyx"]) - 3) * grid.size, "the whole voxet")
    check_grid(basin.geometry, grid)
    wanted["yx"] = metadata.error_attributes(basin) if uncertainty else {}
    variables, tally = dict[str, object](), Tally()
    for dims, attributes in wanted.items():
        types = {name: np.int8 if name == "unit" else np.float32 for name in attributes}
        arrays: dict[str, Any] = {}
        if types and lazy:
            arrays = _lazy(basin, grid, dims, types)
        elif types:
            arrays = {
                name: np.empty(grid.shape[-len(dims) :], kind) for name, kind in types.items()
            }
            tally |= _fill(basin, grid, arrays)
        variables |= {name: (tuple(dims), arrays[name], attributes[name]) for name in arrays}
    counts = {} if lazy else {"adjustments": "\n".join(tally.lines())}
    voxet = on_map(basin, grid, variables, metadata.levels(grid))
    return voxet.assign_attrs(counts | in_voxet(basin, grid))


def horizon_maps(basin: Basin, grid: Grid) -> xr.Dataset:
    check_grid(basin.geometry, grid)
    attributes = metadata.map_attributes(basin)
    grid._check_memory(8 * len(attributes) * grid.shape[1] * grid.shape[2], "the maps")
    maps = {name: np.empty(grid.shape[1:]) for name in attributes}
    tally = _fill(basin, grid, maps)
    variables = {name: (("y", "x"), maps[name], attributes[name]) for name in maps}
    return on_map(basin, grid, variables).assign_attrs(adjustments="\n".join(tally.lines()))


def _lazy(basin: Basin, grid: Grid, dims: str, types: Mapping[str, type]) -> dict[str, da.Array]:
    z, y, x = _lazy_axes(grid)
    # As a task of its own, the basin goes to each worker of a cluster once.
    shared = dask.delayed(basin, name=f"basin-{uuid.uuid4().hex}", traverse=False)
    # One task makes all properties of a tile, so that its surfaces are evaluated once.
    tiles = da.blockwise(
        partial(_tile_arrays, grid, types),
        *(dims, shared, None, z, "z", y, "y", x, "x"),
        name=f"tile-{uuid.uuid4().hex}",
        meta=np.empty([0] * len(dims), object),
        align_arrays=False,
        concatenate=True,
    )
    return {
        name: tiles.map_blocks(itemgetter(name), meta=np.empty([0] * len(dims), dtype))
        for name, dtype in types.items()
    }


def _fill(basin: Basin, grid: Grid, arrays: dict[str, Array]) -> Tally:
    """Sample the volumes or maps of these names in place."""
    z, y, x = (grid.centres(axis) for axis in "zyx")

    def fill(part: tuple[slice, slice]) -> Tally:
        tile = sample_tile(basin, grid, z, y[part[0]], x[part[1]], arrays)
        for name, array in arrays.items():
            array[(..., *part)] = tile.arrays[name]
        return tile.tally

    tally = Tally()
    for counts in in_order(fill, tile_slices(grid)):
        tally.update(counts)
    tally.warn()
    return tally


def on_map(
    basin: Basin,
    grid: Grid,
    variables: Mapping[str, object],
    levels: Mapping[str, object] | None = None,
) -> xr.Dataset:
    """A Dataset with the grid's coordinates and CRS, and the model's provenance."""
    coords = {**(levels or {}), **metadata.map_coordinates(basin, grid)}
    if grid.azimuth:
        _, y, x = _lazy_axes(grid)
        for axis, (name, attributes) in enumerate(metadata.rotated_attributes().items()):
            values = da.blockwise(partial(_on_map, grid, axis), "yx", y, "y", x, "x", dtype=float)
            coords[name] = ("y", "x"), values, attributes
    dataset = xr.Dataset(variables, coords, metadata.provenance(basin))
    for variable in dataset.data_vars.values():
        variable.encoding["grid_mapping"] = "crs"
    for axis in dataset.indexes:
        dataset[axis].encoding["_FillValue"] = None
    return dataset


def _lazy_axes(grid: Grid) -> list[da.Array]:
    chunks = (-1, *tile_shape(grid))
    return [da.from_array(grid.centres(a), size) for a, size in zip("zyx", chunks, strict=True)]


def _tile_arrays(
    grid: Grid, types: Mapping[str, type], basin: Basin, z: Array, y: Array, x: Array
) -> dict[str, Array]:
    tile = sample_tile(basin, grid, z, y, x, types)
    tile.tally.warn()
    return {name: tile.arrays[name].astype(dtype, copy=False) for name, dtype in types.items()}


def _on_map(grid: Grid, axis: int, y: Array, x: Array) -> Array:
    return grid.to_map(x, y[:, None])[axis]
