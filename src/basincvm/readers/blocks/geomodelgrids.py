"""GeoModelGrids: HDF5 blocks, in a vertical coordinate that is stretched to follow the top surface.

With T the elevation of that surface and D the attribute `dim_z`, the level z, which runs from 0 to
-D, lies at the elevation T + z (T + D) / D.
"""

from collections.abc import Sequence

import h5py
import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array
from basincvm.core.blocks import Frame, Plane
from basincvm.core.crs import CRSLike, choose_crs, is_northing_first
from basincvm.core.datums import WGS84, unshifted
from basincvm.core.errors import InputError
from basincvm.core.units import factor
from basincvm.readers import nulls
from basincvm.readers.blocks.layout import Block, Layout, Sheet, dataset, even_axis, flat, numbers
from basincvm.readers.reading import Reading

_TOPS = "surfaces/top_surface", "topography"  # the second, in the earliest files
_SEA_BED = "surfaces/topography_bathymetry"
_OLDER = {"x": "resolution_horiz", "y": "resolution_horiz", "z": "resolution_vert"}
_SLACK = 1e-6  # of the model's size, by which its parts may fail to meet


def layout(file: h5py.File, crs: CRSLike | None, unit: str | None, reading: Reading) -> Layout:
    if (kind := (_texts(file, "data_layout") or ["vertex"])[0]).casefold() != "vertex":
        raise InputError(f"its data_layout is {kind!r}, but the format defines only 'vertex'")
    names, units = _texts(file, "data_values"), _texts(file, "data_units")
    if not names or len(units) != len(names):
        raise InputError("its attributes data_values and data_units must name each value and unit")
    if (system := choose_crs(crs, "".join(_texts(file, "crs")))) is None:
        raise InputError("it states no crs; give crs=")
    reading.place(system, crs)
    size = [numbers(file, f"dim_{axis}").item() for axis in "xyz"]
    if min(size) <= 0:
        raise InputError(f"its dim_x, dim_y and dim_z must be positive, not {size}")
    metres = _vertical_unit(system, unit, reading)
    surfaces = {
        name.removeprefix("surfaces/"): _surface(dataset(file, name, 3)).scaled(metres)
        for name in (_SEA_BED, *_TOPS)
        if name in file
    }
    sea_level = flat(Plane(np.array([0, size[0]]), np.array([0, size[1]])), 0)
    top = surfaces.get("top_surface", surfaces.get("topography", sea_level))
    blocks = []
    for data, z in _stacked(file["blocks"], size[2]):
        if data.shape[3] != len(names):
            raise InputError(f"{data.name} holds {data.shape[3]} values, not {len(names)}")
        upper, lower = (top.scaled(1 + level / size[2], level * metres) for level in z[[0, -1]])
        blocks.append(_block(data, _plane(data), z, upper, lower, names))
    frame, is_transposed = _frame(file, system, size, reading)
    stated = {
        name: None if own.casefold() in ("", "none", "unknown") else own
        for name, own in zip(names, units, strict=True)
    }
    found = Layout(frame, blocks, surfaces or {"top_surface": top}, stated, {})
    # Pieces cut out of the USGS model have blocks that differ a little in extent.
    for axis, reach, length in zip("xy", found.extent[1::2], size, strict=False):
        if reach < length * (1 - _SLACK):
            reading.warn(f"not every part spans its dim_{axis} of {length:g}; {reach:g} is used")
    return found.transposed() if is_transposed else found


def _texts(file: h5py.File, name: str) -> list[str]:
    found = np.ravel(file.attrs.get(name, [])).tolist()
    return [(own.decode() if isinstance(own, bytes) else str(own)).strip() for own in found]


def _vertical_unit(crs: CRS, unit: str | None, reading: Reading) -> float:
    """In metres. The format has no attribute for it."""
    axes = crs.axis_info
    if unit is not None:
        reading.take("z", f"elevation in {unit}", "unit=")
        return factor("length", unit)
    if len(axes) > 2:
        reading.take("z", f"elevation in {axes[2].unit_name}", "its crs")
        return axes[2].unit_conversion_factor
    if crs.is_projected and axes[0].unit_conversion_factor != 1:
        raise InputError(f"its elevations could be in {axes[0].unit_name} or in m; give unit=")
    reading.take("z", "elevation in m", "the format")
    return 1.0


def _frame(
    file: h5py.File, crs: CRS, size: Sequence[float], reading: Reading
) -> tuple[Frame, bool]:
    """Also whether the file's x is the frame's y.

    The format's library takes x as the first axis of the CRS, even where that is the northing. Some
    files are made with the easting there all the same, and then lie outside the CRS's area.
    """
    x, y, azimuth = (numbers(file, name).item() for name in ("origin_x", "origin_y", "y_azimuth"))
    east_first, north_first = Frame(crs, (x, y), azimuth), Frame(crs, (y, x), -azimuth % 360)
    if not is_northing_first(crs):
        return east_first, False
    fits_east, fits_north = (
        _is_in_area(east_first, *size[:2]),
        _is_in_area(north_first, *size[1::-1]),
    )
    if fits_east and not fits_north:
        reading.warn(
            f"{crs.name} has the northing first, but origin_x is read as the easting, as only that "
            "puts the model in its area. GeoModelGrids' own library would not."
        )
        return east_first, False
    tell = reading.note if fits_north and not fits_east else reading.warn
    tell(f"origin_x is read as the northing, as GeoModelGrids' library does in {crs.name}")
    return north_first, True


def _is_in_area(frame: Frame, width: float, length: float) -> bool:
    lon, lat = frame.to_map(np.array([width / 2]), np.array([length / 2]), CRS(WGS84))
    area = unshifted(frame.crs).area_of_use
    west, south, east, north = area.bounds if area else (-180, -90, 180, 90)
    if not np.isfinite(lon + lat).all():
        return False
    # Models reach a few degrees beyond the zone that they are projected in.
    is_across = (lon.item() - west + 3) % 360 <= ((east - west) % 360 or 360) + 6
    return bool(is_across and max(south - 3, -90) <= lat.item() <= min(north + 3, 90))


def _axis(data: h5py.Dataset, axis: str) -> Array:
    """Distances from its first node. Listed coordinates may be in any order; the values are not."""
    count, subject = data.shape["xyz".index(axis)], str(data.name)
    for name in (f"{axis}_resolution", _OLDER[axis]):
        if name in data.attrs:
            return even_axis(subject, numbers(data, name).item(), count)
    if f"{axis}_coordinates" not in data.attrs:
        raise InputError(f"{subject} has neither {axis}_resolution nor {axis}_coordinates")
    listed = np.sort(numbers(data, f"{axis}_coordinates", count) * (-1 if axis == "z" else 1))
    if count < 2 or listed[0] == listed[-1]:
        raise InputError(f"{subject} needs two or more different {axis}_coordinates")
    return listed - listed[0]


def _plane(data: h5py.Dataset) -> Plane:
    plane = Plane(_axis(data, "x"), _axis(data, "y"))
    for axis in plane:
        for n in np.flatnonzero(np.diff(axis) == 0):  # a node given twice makes a step
            axis[n + 1] = axis[n] + 1e-9 * axis[-1]
    return plane


def _surface(data: h5py.Dataset) -> Sheet:
    return Sheet(_plane(data), lambda i, j: nulls.blank_out(data[i, j, 0].astype(float)))


def _stacked(group: h5py.Group, depth: float) -> list[tuple[h5py.Dataset, Array]]:
    """Each block with its levels, from the top down. They must fill the model."""
    found = []
    for data in (dataset(group, name, 4) for name in group):
        below_top = _axis(data, "z")
        is_even = "z_resolution" in data.attrs or _OLDER["z"] in data.attrs
        top = numbers(data, "z_top") if is_even else numbers(data, "z_coordinates", None)
        found.append((data, top.max() - below_top))
    found.sort(key=lambda own: -own[1][0])
    reached = 0.0
    for data, z in found:
        if abs(z[0] - reached) > _SLACK * depth:
            raise InputError(f"{data.name} starts at z {z[0]:g}, and should at {reached:g}")
        reached = z[-1]
    if reached > -depth * (1 - _SLACK):
        raise InputError(f"its blocks end at z {reached:g}, short of its dim_z of {depth:g}")
    return found


def _block(
    data: h5py.Dataset, plane: Plane, z: Array, top: Sheet, bottom: Sheet, stored: list[str]
) -> Block:
    def read(i: slice, j: slice, names: Sequence[str]) -> list[Array]:
        values = data[i, j]  # all at once, as they share their chunks
        return [values[..., stored.index(name)] for name in names]

    return Block(str(data.name), plane, (z[0] - z) / (z[0] - z[-1]), top, bottom, read)
