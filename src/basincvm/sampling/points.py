"""Sampling a model at points."""

import math
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from basincvm.building.checks import check_positions
from basincvm.core.arrays import Array, broadcast, finite
from basincvm.core.compute import in_blocks
from basincvm.core.crs import CRSLike, check_coordinates, parse_crs, reproject
from basincvm.core.errors import CoverageError, InputError
from basincvm.core.tally import Tally
from basincvm.evaluator.basin import Basin
from basincvm.evaluator.stage import Values
from basincvm.sampling.metadata import ELEVATION, value_attributes

_DEPTH = {"long_name": "depth below the ground", "units": "m", "positive": "down"}


def query(
    basin: Basin,
    x: ArrayLike,
    y: ArrayLike,
    z: ArrayLike | None,
    depth: ArrayLike | None,
    crs: CRSLike | None,
) -> xr.Dataset:
    if (z is None) == (depth is None):
        raise InputError("give either z (elevation, positive up) or depth (below the ground)")
    given = {"x": x, "y": y, **({"z": z} if depth is None else {"depth": depth})}
    arrays, dims, coords = _aligned(given)
    if depth is not None and (arrays["depth"] < 0).any():
        raise InputError("depth is positive down from the ground; for an elevation give z=")
    tally = Tally()
    east, north, levels = arrays.values()
    if (crs := parse_crs(crs)) is not None:
        east, north = broadcast(x=east, y=north)
        check_coordinates(east, north, crs)
        moved = reproject(east.flatten(), north.flatten(), crs, basin.crs)
        if not np.isfinite(moved).all():
            raise CoverageError(f"some points lie outside the area that {basin.crs.name} can map")
        east, north = (axis.reshape(east.shape) for axis in moved)
    else:
        check_positions(basin.geometry, east, north)
    values = sample_points(basin, east, north, levels, depth is not None, tally)
    tally.warn()
    for name, array in zip(arrays, broadcast(**arrays), strict=True):
        if name not in dims:
            attrs = {"z": ELEVATION, "depth": _DEPTH}.get(name, {} if crs else {"units": "m"})
            coords[name] = dims, array, attrs
    attributes = value_attributes(basin)
    variables = {name: (dims, array, attributes[name]) for name, array in values.items()}
    return xr.Dataset(variables, coords, {"adjustments": "\n".join(tally.lines())})


def sample_points(
    basin: Basin, x: Array, y: Array, levels: Array, by_depth: bool, tally: Tally
) -> dict[str, Array]:
    """Axes along which only the level changes share a column, whose surfaces are found once."""
    shape = broadcast(x=x, y=y, z=levels)[0].shape
    map_shape = np.broadcast_shapes(x.shape, y.shape, (1,) * len(shape))
    order = sorted(range(len(shape)), key=lambda axis: map_shape[axis] != 1)
    x, y = (np.broadcast_to(values, map_shape).flatten() for values in (x, y))
    count = math.prod(size for size, columns in zip(shape, map_shape, strict=True) if columns == 1)
    levels = np.broadcast_to(levels, shape).transpose(order).reshape(count, len(x))

    def block(part: slice) -> tuple[Values, Tally]:
        counts = Tally()
        return basin.profiles(x[part], y[part], counts).sample(
            levels[:, part], by_depth, counts
        ), counts

    blocks = in_blocks(block, len(x), max(64, min(2**15, 2**21 // max(count, 1))))
    for _, counts in blocks:
        tally.update(counts)
    return {
        name: np.concatenate([getattr(values, name) for values, _ in blocks], axis=1)
        .reshape([shape[axis] for axis in order])
        .transpose(np.argsort(order))
        for name in value_attributes(basin)
    }


def _aligned(
    given: Mapping[str, Any],
) -> tuple[dict[str, Array], tuple[Hashable, ...], dict[Hashable, Any]]:
    """Arrays that broadcast by position, with the dimensions and coordinates of the result."""
    labelled = [value for value in given.values() if isinstance(value, xr.DataArray)]
    if labelled and all(isinstance(v, xr.DataArray) or not np.ndim(v) for v in given.values()):
        try:
            xr.align(*labelled, join="exact")
        except ValueError as error:
            raise InputError(f"the DataArrays do not line up: {error}") from None
        dims = tuple(dict.fromkeys(dim for value in labelled[::-1] for dim in value.dims))
        coords = {dim: v[dim].variable for v in labelled for dim in v.dims if dim in v.coords}
        given = {
            name: v.expand_dims([d for d in dims if d not in v.dims]).transpose(*dims)
            if isinstance(v, xr.DataArray)
            else v
            for name, v in given.items()
        }
        return {name: finite(name, value) for name, value in given.items()}, dims, coords
    arrays = {name: finite(name, value) for name, value in given.items()}
    count = max(array.ndim for array in arrays.values())
    return arrays, ("point",) if count == 1 else tuple(f"dim_{i}" for i in range(count)), {}


def as_frame(result: xr.Dataset) -> pd.DataFrame:
    """The result of a query as a DataFrame, with units by name."""
    frame = result.to_dataframe()[[*result.coords, *result.data_vars]]
    attrs = result["unit"].attrs
    names = dict(zip(attrs["flag_values"], attrs["flag_meanings"].split(), strict=True))
    return frame.assign(unit=frame["unit"].map(names))
