"""What the CF attributes of a NetCDF variable state, for surfaces and volumes alike."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from pyproj import CRS
from pyproj.exceptions import CRSError

from basincvm.core.arrays import Array
from basincvm.core.crs import CRSLike, parse_crs
from basincvm.core.errors import InputError
from basincvm.core.netcdf import dataset_of
from basincvm.core.units import find_factor
from basincvm.readers import nulls
from basincvm.readers.reading import Reading
from basincvm.readers.statements import sense_in
from basincvm.readers.tables.headings import parse_heading
from basincvm.readers.tables.positions import in_axis_units

if TYPE_CHECKING:
    import xarray as xr

SIGNATURES = b"CDF", b"\x89HDF"

_BY_ATTRIBUTE = {
    "degrees_east": "lon",
    "degree_east": "lon",
    "longitude": "lon",
    "degrees_north": "lat",
    "degree_north": "lat",
    "latitude": "lat",
    "projection_x_coordinate": "x",
    "projection_y_coordinate": "y",
}
_MAPPING_KEYS = {"crs_wkt", "spatial_ref", "grid_mapping_name", "epsg_code"}


@contextmanager
def opened(file: Path) -> Iterator["xr.Dataset"]:
    try:
        with dataset_of(file, decode_coords="all", decode_times=False) as data:
            yield data
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"not a readable NetCDF file ({error})") from None


def axis_role(variable: "xr.DataArray") -> str | None:
    """By its units or standard name, else by its own name."""
    stated = (_BY_ATTRIBUTE.get(str(variable.attrs.get(key))) for key in ("units", "standard_name"))
    return next(filter(None, stated), None) or parse_heading(str(variable.name)).role


def is_rotated(variable: "xr.DataArray") -> bool:
    attrs = variable.attrs
    return "rotated" in str(attrs.get("long_name")) or "grid_l" in str(attrs.get("standard_name"))


def unit_of(variable: "xr.DataArray") -> str | None:
    """GMT puts it in the long name, as in "depth [km]"."""
    if stated := str(variable.attrs.get("units") or variable.attrs.get("unit") or "").strip():
        return re.sub(r"(?i)\s+(below|above) (mean )?sea.level$", "", stated)
    titles = variable.name, variable.attrs.get("long_name", "")
    return next(filter(None, (parse_heading(str(title)).unit for title in titles)), None)


def sense_of(variable: "xr.DataArray") -> str | None:
    attrs = variable.attrs
    stated = str(attrs.get("positive", "")).strip().lower()
    described = sense_in(f"{attrs.get('long_name')} {attrs.get('description')}")
    of_unit = parse_heading(f"({attrs.get('units')})").positive  # "m below sea level"
    return stated or described or of_unit


def on_map(axis: "xr.DataArray", crs: CRS | None) -> float:
    """The factor from a horizontal coordinate to the units of the CRS."""
    metres = find_factor("length", unit_of(axis) or "")
    return 1.0 if metres is None or (crs and crs.is_geographic) else in_axis_units(metres, crs)


def crs_of(variable: "xr.DataArray", data: "xr.Dataset | None" = None) -> CRS | None:
    """From the grid mapping that the variable names, else from any other, or an attribute."""
    every = dict(variable.coords if data is None else data.variables)
    named = variable.attrs.get("grid_mapping", variable.encoding.get("grid_mapping"))
    mappings = [own.attrs for own in every.values() if _MAPPING_KEYS & set(own.attrs)]
    mapping = every[named].attrs if named in every else next(iter(mappings), {})
    others = [variable.attrs, {} if data is None else data.attrs]
    if text := mapping.get("crs_wkt") or mapping.get("spatial_ref") or variable.attrs.get("crs"):
        return parse_crs(text)
    if "grid_mapping_name" in mapping:
        try:
            return CRS.from_cf(mapping)
        except (CRSError, KeyError) as error:
            raise InputError(f"its grid mapping cannot be read ({error}); give crs=") from None
    for attrs in [mapping, *others]:
        for key in ("epsg_code", "crs_wkt", "spatial_ref", "crs", "proj4"):
            try:
                return CRS.from_user_input(attrs[key])
            except (KeyError, CRSError):  # these are free text, which CF does not define
                continue
    return None


def stated_crs(
    variable: "xr.DataArray", data: "xr.Dataset | None", given: CRSLike | None, in_degrees: bool
) -> CRS | None:
    """A mapping that cannot be read does no harm once the user gives the CRS."""
    try:
        crs = crs_of(variable, data)
    except InputError:
        if given is None and not in_degrees:
            raise
        crs = None
    if in_degrees and (crs is None or not crs.is_geographic or crs.is_derived):
        return None
    return crs


def packing_of(variable: "xr.DataArray") -> tuple[float, float]:
    encoding = variable.encoding
    return float(encoding.get("scale_factor", 1)), float(encoding.get("add_offset", 0))


def values_of(variable: "xr.DataArray", null: float | None, reading: Reading) -> Array:
    """With NaN also where xarray leaves a marker: outside the valid range, and default fills."""
    from netCDF4 import default_fillvals

    values, attrs = np.array(variable.values, dtype=float), variable.attrs
    stored = np.dtype(variable.encoding.get("dtype", variable.dtype))
    scale, offset = packing_of(variable)
    packed = values if (scale, offset) == (1, 0) else (values - offset) / scale
    packed = np.rint(packed) if packed is not values and stored.kind in "iu" else packed
    markers = [
        null,
        *np.ravel(attrs.get("_FillValue", [])),
        *np.ravel(attrs.get("missing_value", [])),
    ]
    if "_FillValue" not in variable.encoding and stored.itemsize > 1 and stored.kind in "iu":
        markers.append(default_fillvals[stored.str[1:]])
    markers = [own for own in markers if isinstance(own, int | float | np.number)]
    if packed is not values:
        values[np.isnan(nulls.blank_out(packed.copy(), markers))] = np.nan
    nulls.blank_out(values, markers)
    limits = np.ravel(attrs.get("valid_range", [])).tolist() or [None, None]
    low, high = attrs.get("valid_min", limits[0]), attrs.get("valid_max", limits[-1])
    if any(isinstance(limit, int | float | np.number) for limit in (low, high)):
        # CF wants the limits packed, but some writers give them unpacked, as floats.
        stated = np.ravel(attrs.get("valid_range", [own for own in (low, high) if own is not None]))
        judged = values if stated.dtype.kind == "f" and stored.kind in "iu" else packed
        low, high = (
            (-np.inf if low is None else float(low)),
            (np.inf if high is None else float(high)),
        )
        outside = (judged < low - 1e-6 * abs(low)) | (judged > high + 1e-6 * abs(high))
        outside &= ~np.isnan(values)
        if outside.any() and (outside | np.isnan(values)).all():
            reading.warn(
                f"every value of {variable.name} lies outside its valid range, which is ignored"
            )
        elif outside.any():
            values[outside] = np.nan
            reading.note(
                f"{outside.sum():,} value(s) of {variable.name} outside its valid range are holes"
            )
    return values
