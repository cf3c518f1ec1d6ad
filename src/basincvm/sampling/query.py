"""The values at points as a Dataset, labelled as the positions were."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from basincvm.core.arrays import Array, broadcast, finite
from basincvm.core.crs import CRSLike
from basincvm.core.errors import InputError
from basincvm.evaluator.basin import Basin
from basincvm.sampling.metadata import ELEVATION, value_attributes
from basincvm.sampling.points import values_at
from basincvm.sampling.resolution import described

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
    values, tally = values_at(basin, arrays, crs)
    for name, array in zip(arrays, broadcast(**arrays), strict=True):
        if name not in dims:
            attrs = {"z": ELEVATION, "depth": _DEPTH}.get(
                name, {"units": "m"} if crs is None else {}
            )
            coords[name] = dims, array, attrs
    attributes = value_attributes(basin)
    variables = {name: (dims, array, attributes[name]) for name, array in values.items()}
    records = {"adjustments": "\n".join(tally.lines())}
    if fields := described(basin):
        records["heterogeneity"] = "\n".join(fields)
    return xr.Dataset(variables, coords, records)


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
