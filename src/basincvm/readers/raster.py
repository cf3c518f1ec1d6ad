"""Gridded surfaces, from files and from xarray."""

import codecs
import math
import re
import struct
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.crs import choose_crs
from basincvm.core.errors import InputError, about, check_choice, listing
from basincvm.core.files import PathLike, checksum, existing
from basincvm.core.netcdf import NETCDF_LOCK
from basincvm.core.raster import Raster
from basincvm.core.units import factor, find_factor, upward
from basincvm.readers import gridfiles
from basincvm.readers.gridfiles import Nodes, check_nodes
from basincvm.readers.tables.headings import role_of
from basincvm.readers.text import read_text

_TEXT_HEADERS = {  # what precedes the values, in the text formats that GDAL reads
    "AAIGrid": r"(\s*(?!nan\b)[a-z_]+[ \t]+\S+[ \t]*\n)+",
    "GSAG": r"\s*DSAA(\s+\S+){8}",
    "ZMap": r"(?s).*?^@.*?^@[^\n]*",
}


def read_raster(
    path: PathLike,
    crs: Any = None,
    *,
    unit: str | None = None,
    positive: str | None = None,
    variable: str | None = None,
    null: float | None = None,
) -> Raster:
    """Read a gridded surface: GeoTIFF, ESRI ASCII, NetCDF, Surfer, ZMAP+, IRAP or NZVM .in.

    Parameters
    ----------
    crs
        Needed if the file states none and it is not the model's.
    positive
        "up" for elevations and thicknesses, "down" for depths below sea level.
    unit
        Of the values ("m", "km", "ft"). Default: the file's, or metres.
    variable
        In a NetCDF file that has several grids.
    null
        A value that marks a hole, besides the one that the file declares.
    """
    file = existing(path)
    with about(file):
        nodes = _read(file, variable)
        raster = _raster(nodes, crs, positive, unit, null)
    raster.inputs = (checksum(file),)
    return raster


def from_dataarray(array: Any) -> Raster:
    return _raster(_labelled(array), None, None, None, None)


def _read(file: Path, variable: str | None) -> Nodes:
    with file.open("rb") as stream:
        start = stream.read(64)
    if start.startswith((b"CDF", b"\x89HDF")):
        return _netcdf(file, variable)
    if start.startswith(struct.pack(">2i", 32, -996)):
        return gridfiles.irap_binary(file)
    if start.removeprefix(codecs.BOM_UTF8).split()[:1] == [b"-996"]:
        return gridfiles.irap_text(file)
    return gridfiles.nzvm(file) if file.suffix.lower() == ".in" else _gdal(file)


def _raster(
    nodes: Nodes, crs: Any, positive: str | None, unit: str | None, null: float | None
) -> Raster:
    values = np.array(nodes.values, dtype=float)
    values[np.abs(values) >= 1e29] = np.nan
    if null is not None:
        values[np.isclose(values, null, rtol=1e-7, atol=0)] = np.nan
    known = values[~np.isnan(values)]
    if not known.size:
        raise InputError("the grid holds no values")
    _check_no_marker(known)
    positive = positive or nodes.positive
    if positive is None and np.median(known) >= 0:
        raise InputError(
            "the values could be elevations or depths. Give positive='up' for elevation or "
            "thickness, or positive='down' for depth below sea level"
        )
    if unit is None and nodes.unit and find_factor("length", nodes.unit) is None:
        raise InputError(f"the values are in {nodes.unit!r}, which is no length; give unit=")
    values *= upward(positive or "up") * factor("length", unit or nodes.unit or "m")
    return Raster(nodes.x, nodes.y, values, choose_crs(crs, nodes.crs), nodes.azimuth)


def _check_no_marker(known: Array) -> None:
    for extreme in (known.min(), known.max()):
        if abs(extreme) in (999, 999.25, 9999, 32767, 32768, 99999, 999999, 9999900):
            others = known[known != extreme]
            if others.size and np.abs(others - extreme).min() > 0.2 * abs(extreme):
                raise InputError(
                    f"{extreme:g} looks like an undeclared null; give null={extreme:g}"
                )


def _gdal(file: Path) -> Nodes:
    import rasterio

    try:
        # ZMAP+ limits are those of the nodes, but GDAL takes them for cell edges unless told.
        env = rasterio.Env(ZMAP_PIXEL_IS_POINT=True, AAIGRID_DATATYPE="Float64")
        with env, warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.open(file) as source:
                packed = source.compression or source.driver not in (
                    "GTiff",
                    "GSBG",
                    "GS7BG",
                    *_TEXT_HEADERS,
                )
                check_nodes(source.height, source.width, np.inf if packed else file.stat().st_size)
                if source.driver in _TEXT_HEADERS:
                    _check_text(file, _TEXT_HEADERS[source.driver], source.shape)
                if source.count != 1:
                    raise InputError(f"it has {source.count} bands, but a surface has one")
                if source.transform.is_identity:
                    raise InputError("it holds no map coordinates")
                values = source.read(1, masked=True).astype(float).filled(np.nan)
                values = values * source.scales[0] + source.offsets[0]
                crs, unit = source.crs and source.crs.to_wkt(), source.units[0]
                positive = None if source.driver == "ZMap" else "up"
                x, y, values, azimuth = _placed(source.transform, values)
    except (rasterio.errors.RasterioError, UnicodeError) as error:
        raise InputError(f"not a readable grid ({error.__cause__ or error})") from None
    return Nodes(x, y, values, crs, azimuth, unit, positive)


def _check_text(file: Path, header: str, shape: tuple[int, int]) -> None:
    """GDAL reads "12x4" as 12, and pads or ignores values at the end."""
    text = read_text(file)
    found = re.match(header, text[:20_000], re.IGNORECASE | re.MULTILINE)
    start = found.end() if found else 0
    # In fixed columns a minus sign may touch the number before it.
    body = re.sub(r"(?<=\d)-", " -", text[start:].replace(",", "."))
    rows = gridfiles.numbers_in(body.split("\n"), text.count("\n", 0, start) + 1)
    gridfiles.check_count(sum(map(len, rows)), *shape)


def _placed(transform: Any, values: Array) -> tuple[Array, Array, Array, float]:
    """Node positions from an affine transform of pixel corners."""
    a, b, c, d, e, f = tuple(transform)[:6]
    rows, columns = (np.arange(count) for count in values.shape)
    if not b and not d:
        return c + a * (columns + 0.5), f + e * (rows + 0.5), values, 0.0
    dx, dy = math.hypot(a, d), math.hypot(b, e)
    if abs(a * b + d * e) > 1e-6 * dx * dy:
        raise InputError("the grid is sheared; resample it to square corners")
    first = 0.5
    if a * e - b * d < 0:  # rows run southward
        values, first = values[::-1], len(rows) - 0.5
    x, y = c + 0.5 * a + first * b, f + 0.5 * d + first * e
    return x + dx * columns, y + dy * rows, values, math.degrees(math.atan2(-d, a))


def _netcdf(file: Path, variable: str | None) -> Nodes:
    import xarray as xr

    try:
        with NETCDF_LOCK, xr.open_dataset(file, decode_coords="all", decode_times=False) as data:
            grids = [str(name) for name, v in data.data_vars.items() if v.squeeze().ndim == 2]
            if variable is None and len(grids) != 1:
                raise InputError(
                    f"it has {len(grids)} 2-D grids ({listing(grids)}); give variable="
                )
            check_choice("variable", variable := variable or grids[0], grids)
            check_nodes(*data[variable].squeeze().shape)
            return _labelled(data[variable])
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"not a readable NetCDF file ({error})") from None


def _labelled(array: Any) -> Nodes:
    array = array.squeeze()
    roles = {_axis_role(array, dim): dim for dim in array.dims}
    pair = next((p for p in [("x", "y"), ("lon", "lat")] if set(p) == set(roles)), None)
    if pair is None or array.ndim != 2:
        raise InputError(
            "a gridded surface needs two dimensions with coordinates, named x and y or longitude "
            f"and latitude, not {array.dims}"
        )
    x, y = (array[roles[role]] for role in pair)
    mapping: Any = next((c.attrs for c in array.coords.values() if _is_mapping(c.attrs)), {})
    crs = mapping.get("crs_wkt") or mapping.get("spatial_ref") or array.attrs.get("crs")
    if crs is None and mapping:
        from pyproj import CRS

        crs = CRS.from_cf(mapping)
    if crs is None and pair[0] == "lon":
        crs = "EPSG:4326"  # CF's default
    scale = 1000.0 if find_factor("length", str(x.attrs.get("units"))) == 1000 else 1.0
    words = " ".join(str(array.attrs.get(key, "")) for key in ("long_name", "standard_name"))
    is_depth = "depth" in f"{array.name} {words}".casefold()
    positive = str(array.attrs.get("positive", "")).lower() or (None if is_depth else "up")
    values = array.transpose(y.name, x.name).values
    unit = array.attrs.get("units")
    return Nodes(x.values * scale, y.values * scale, values, crs, 0.0, unit, positive)


def _is_mapping(attrs: dict[str, Any]) -> bool:
    return bool({"crs_wkt", "spatial_ref", "grid_mapping_name"} & set(attrs))


def _axis_role(array: Any, dim: str) -> str | None:
    if dim not in array.coords:
        return None
    attrs = array[dim].attrs
    if "rotated" in str(attrs.get("long_name", "")):
        raise InputError("its axes are those of a rotated grid, not map coordinates")
    by_unit = {"degrees_east": "lon", "degrees_north": "lat"}.get(str(attrs.get("units")))
    return by_unit or role_of(str(dim))
