"""A model on a grid, as xarray Datasets."""

import uuid
from functools import partial
from operator import itemgetter
from typing import TYPE_CHECKING, Any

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
from basincvm.sampling import metadata
from basincvm.sampling.tiles import sample_tile, tile_shape, tile_slices

if TYPE_CHECKING:
    from basincvm.model.model import Model

_MOST_CELLS = 1e14  # over a petabyte, in more tasks than Dask could list


def rasterize(model: "Model", grid: Grid, lazy: bool, uncertainty: bool) -> xr.Dataset:
    check_type("grid", grid, Grid)
    wanted = {"zyx": metadata.value_attributes(model, uncertainty)}
    if grid.size > _MOST_CELLS:
        raise InputError(f"no voxet can be this large. {grid._why_large()}")
    if not lazy:
        grid._check_memory((4 * len(wanted["zyx"]) - 3) * grid.size, "the whole voxet")
    check_grid(model._geometry, grid)
    wanted["yx"] = metadata.error_attributes(model) if uncertainty else {}
    variables, tally = dict[str, Any](), Tally()
    for dims, attributes in wanted.items():
        types = {name: np.int8 if name == "unit" else np.float32 for name in attributes}
        arrays: dict[str, Any] = {}
        if types and lazy:
            arrays = _lazy(model, grid, dims, types)
        elif types:
            arrays = {
                name: np.empty(grid.shape[-len(dims) :], kind) for name, kind in types.items()
            }
            tally |= _fill(model, grid, arrays)
        variables |= {name: (tuple(dims), arrays[name], attributes[name]) for name in arrays}
    counts = {} if lazy else {"adjustments": "\n".join(tally.lines())}
    return on_map(model, grid, variables, metadata.levels(grid)).assign_attrs(counts)


def horizon_maps(model: "Model", grid: Grid) -> xr.Dataset:
    check_grid(model._geometry, grid)
    attributes = metadata.map_attributes(model)
    grid._check_memory(8 * len(attributes) * grid.shape[1] * grid.shape[2], "the maps")
    maps = {name: np.empty(grid.shape[1:]) for name in attributes}
    tally = _fill(model, grid, maps)
    variables = {name: (("y", "x"), maps[name], attributes[name]) for name in maps}
    return on_map(model, grid, variables).assign_attrs(adjustments="\n".join(tally.lines()))


def _lazy(model: "Model", grid: Grid, dims: str, types: dict[str, Any]) -> dict[str, da.Array]:
    z, y, x = _lazy_axes(grid)
    # As a task of its own, the model goes to each worker of a cluster once.
    shared = dask.delayed(model, name=f"model-{uuid.uuid4().hex}", traverse=False)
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


def _fill(model: "Model", grid: Grid, arrays: dict[str, Array]) -> Tally:
    """Sample the volumes or maps of these names in place."""
    z, y, x = (grid.centres(axis) for axis in "zyx")

    def fill(part: tuple[slice, slice]) -> Tally:
        tile = sample_tile(model, grid, z, y[part[0]], x[part[1]], arrays)
        for name, array in arrays.items():
            array[(..., *part)] = tile.arrays[name]
        return tile.tally

    tally = Tally()
    for own in in_order(fill, tile_slices(grid)):
        tally.update(own)
    tally.warn()
    return tally


def on_map(
    model: "Model", grid: Grid, variables: dict[str, Any], levels: dict[str, Any] | None = None
) -> xr.Dataset:
    """A Dataset with the grid's coordinates and CRS, and the model's provenance."""
    coords = (levels or {}) | metadata.map_coordinates(model, grid)
    if grid.azimuth:
        _, y, x = _lazy_axes(grid)
        for axis, (name, attributes) in enumerate(metadata.rotated_attributes().items()):
            values = da.blockwise(partial(_on_map, grid, axis), "yx", y, "y", x, "x", dtype=float)
            coords[name] = ("y", "x"), values, attributes
    dataset = xr.Dataset(variables, coords, metadata.provenance(model))
    for variable in dataset.data_vars.values():
        variable.encoding["grid_mapping"] = "crs"
    for axis in dataset.indexes:
        dataset[axis].encoding["_FillValue"] = None
    return dataset


def _lazy_axes(grid: Grid) -> list[da.Array]:
    chunks = (-1, *tile_shape(grid))
    return [da.from_array(grid.centres(a), size) for a, size in zip("zyx", chunks, strict=True)]


def _tile_arrays(
    grid: Grid, types: dict[str, Any], model: "Model", z: Array, y: Array, x: Array
) -> dict[str, Array]:
    tile = sample_tile(model, grid, z, y, x, types)
    tile.tally.warn()
    return {name: tile.arrays[name].astype(dtype, copy=False) for name, dtype in types.items()}


def _on_map(grid: Grid, axis: int, y: Array, x: Array) -> Array:
    return grid.to_map(x, y[:, None])[axis]
