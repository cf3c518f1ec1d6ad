"""Gridded surfaces in NetCDF, HDF5 and xarray."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from basincvm.core.crs import CRSLike, parse_crs
from basincvm.core.errors import InputError, check_choice, listing
from basincvm.core.netcdf import NETCDF_LOCK
from basincvm.readers import cf
from basincvm.readers.gridfiles import Nodes, check_nodes
from basincvm.readers.reading import Reading
from basincvm.readers.tables.headings import parse_heading

if TYPE_CHECKING:
    import h5py
    import xarray as xr


def read(
    file: Path, variable: str | None, crs: CRSLike | None, null: float | None, reading: Reading
) -> Nodes:
    if (bare := _bare_hdf5(file)) is not None:
        return _chosen(bare, variable, crs, null, reading)._replace(kind="an HDF5 grid")
    with cf.opened(file) as data:
        return _chosen(data, variable, crs, null, reading)


def _chosen(
    data: "xr.Dataset", name: str | None, crs: CRSLike | None, null: float | None, reading: Reading
) -> Nodes:
    grids = [str(own) for own, values in data.data_vars.items() if values.squeeze().ndim == 2]
    if name is None and len(grids) > 1:  # positions of the nodes are no surfaces
        grids = [own for own in grids if cf.axis_role(data[own]) not in ("x", "y", "lon", "lat")]
    if name is None and len(grids) != 1:
        remedy = "give variable=" if grids else "a model in 3-D is read as a volume"
        raise InputError(f"it has {len(grids)} 2-D grids ({listing(grids)}); {remedy}")
    check_choice("variable", name := name or grids[0], grids)
    check_nodes(*data[name].squeeze().shape)
    return labelled(data[name], data, crs, null, reading)


def _bare_hdf5(file: Path) -> "xr.Dataset | None":
    """As NZCVM writes them: latitude, longitude and a grid, with nothing to tie them together."""
    import h5py
    import xarray as xr

    try:
        with NETCDF_LOCK, h5py.File(file) as source:  # they may share one HDF5 library
            sets = {name: own for name, own in source.items() if isinstance(own, h5py.Dataset)}
            if any("DIMENSION_LIST" in own.attrs for own in sets.values()):
                return None
            axes = {parse_heading(name).role: own for name, own in sets.items() if own.ndim == 1}
            dims = next((p for p in [("lat", "lon"), ("y", "x")] if set(p) <= set(axes)), None)
            if dims is None:
                return None
            shape = tuple(len(axes[dim]) for dim in dims)
            check_nodes(*shape)
            grids = {
                name: (dims if own.shape == shape else dims[::-1], own[...], _attributes(own))
                for name, own in sets.items()
                if own.shape in (shape, shape[::-1])
            }
            return xr.Dataset(grids, {d: (d, axes[d][...], _attributes(axes[d])) for d in dims})
    except OSError:  # classic NetCDF; or damage, which the other reader reports
        return None


def _attributes(dataset: "h5py.Dataset") -> dict[str, object]:
    items = dataset.attrs.items()
    return {
        key: own.decode(errors="replace") if isinstance(own, bytes) else own for key, own in items
    }


def labelled(
    array: "xr.DataArray",
    data: "xr.Dataset | None",
    crs: CRSLike | None,
    null: float | None,
    reading: Reading,
) -> Nodes:
    """`data` is the Dataset that holds the array, if there is one."""
    encoding, array = array.encoding, array.squeeze()
    axes: dict[str, xr.DataArray] = {}
    for name in array.coords if data is None else data.variables:
        own = (array if data is None else data)[name]
        if own.ndim == 1 and own.dims[0] in array.dims and (role := cf.axis_role(own)):
            if name in array.dims and cf.is_rotated(own):
                raise InputError("its axes are those of a rotated grid, not map coordinates")
            axes[role] = own if name in array.dims else axes.get(role, own)
    pairs = [(axes[a], axes[b], a) for a, b in [("x", "y"), ("lon", "lat")] if {a, b} <= set(axes)]
    pairs.sort(key=lambda pair: pair[0].name not in array.dims)
    if not pairs or array.ndim != 2 or pairs[0][0].dims == pairs[0][1].dims:
        raise InputError(
            "a gridded surface needs two dimensions with coordinates, named x and y or longitude "
            f"and latitude, not {array.dims}"
        )
    x, y, role = pairs[0]
    stated = cf.stated_crs(array, data, crs, role == "lon")
    system = parse_crs(crs) or stated
    array = array.transpose(*y.dims, *x.dims)
    array.encoding = encoding
    words = " ".join(str(array.attrs.get(key, "")) for key in ("long_name", "standard_name"))
    is_depth = "depth" in f"{array.name} {words}".casefold()
    positive = cf.sense_of(array)
    return Nodes(
        "a NetCDF grid",
        np.asarray(x.values, float) * cf.on_map(x, system),
        np.asarray(y.values, float) * cf.on_map(y, system),
        cf.values_of(array, null, reading),
        stated or ("EPSG:4326" if role == "lon" and crs is None else None),  # CF's default
        unit=cf.unit_of(array),
        positive=positive or (None if is_depth else "up"),
        is_stated=bool(positive),
        packing=cf.packing_of(array),
        name=str(array.name),
    )
