"""Gridded surfaces, from files and from xarray."""

import codecs
import struct
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array
from basincvm.core.crs import CRSLike, choose_crs, parse_crs
from basincvm.core.errors import InputError, about, check_choice
from basincvm.core.files import PathLike, existing
from basincvm.core.raster import Raster
from basincvm.core.units import factor, upward
from basincvm.readers import cf, gdalgrids, gridfiles, ncgrids, nulls, textgrids, xyzgrids
from basincvm.readers.blocks.files import kind_of_blocks
from basincvm.readers.blocks.volume import read_ground
from basincvm.readers.gridfiles import Nodes, Rows
from basincvm.readers.reading import Reading, span_of
from basincvm.readers.tables.table import Columns
from basincvm.readers.text import read_text, start_of
from basincvm.readers.vertical import ASK_SIGN, MEANINGS, check_not_km, length_unit


def read_raster(
    path: PathLike,
    crs: CRSLike | None = None,
    *,
    unit: str | None = None,
    positive: str | None = None,
    variable: str | None = None,
    null: float | None = None,
    columns: Columns | None = None,
    short_rows: str = "refuse",
) -> Raster:
    """Read a gridded surface.

    It may be GeoTIFF, ESRI ASCII, NetCDF, Surfer, ZMAP+, CPS-3, GXF, IRAP, an NZVM .in or HDF5
    surface, or rows of x, y and z. Of a GeoModelGrids file, or an sfile or rfile of SW4, it reads
    the ground and the sea bed.

    Parameters
    ----------
    crs
        Needed if the file states none and it is not the model's.
    positive
        "up" for elevations and thicknesses, "down" for depths below sea level.
    unit
        Of the values ("m", "km", "ft", "kft"). Default: the file's, or metres.
    variable
        In a NetCDF file that has several grids; or "top_surface", in GeoModelGrids.
    null
        A value that marks a hole, besides the one that the file declares; packed or unpacked.
    columns
        For rows of x, y and z in another order: "x", "y" and "z" to a heading, or a number from 1.
    short_rows
        A row of a text grid that lacks values is an error. "hole" leaves the whole row empty.
    """
    file = existing(path)
    check_choice("value of short_rows", short_rows, ["refuse", "hole"])
    with about(file):
        reading = Reading(file.name)
        rows = Rows(reading, short_rows == "hole")
        nodes: Nodes | None
        if kind := kind_of_blocks(file):
            reading.kind = kind
            nodes, unit = read_ground(file, variable, crs, unit, reading), None  # now in metres
        else:
            nodes = None if columns else read_grid_format(file, variable, crs, null, rows)
        nodes = nodes or xyzgrids.read(file, crs, columns, variable, reading)
        raster = _raster(nodes, crs, positive, unit, null, reading)
    raster.inputs, raster.notes = (reading.input(file),), tuple(reading.notes)
    return raster


def from_dataarray(array: Any) -> Raster:
    nodes = ncgrids.labelled(array, None, None, None, reading := Reading("the DataArray"))
    return _raster(nodes, None, None, None, None, reading)


def read_grid_format(
    file: Path, variable: str | None, crs: CRSLike | None, null: float | None, rows: Rows
) -> Nodes | None:
    """None for text that is no grid format, and may be a table."""
    with file.open("rb") as stream:
        start = stream.read(64)
    if start.startswith(cf.SIGNATURES):
        return ncgrids.read(file, variable, crs, null, rows.reading)
    if start.startswith(struct.pack(">2i", 32, -996)):
        return gridfiles.irap_binary(file)
    if start.removeprefix(codecs.BOM_UTF8).split()[:1] == [b"-996"]:
        return gridfiles.irap_text(file)
    if file.suffix.lower() == ".in":
        return gridfiles.nzvm(file, rows)
    text = start_of(file)
    for is_one, read in textgrids.FORMATS:
        if is_one(text) and (nodes := read(read_text(file), rows)):
            return nodes
    try:
        return gdalgrids.read(file, rows)
    except gdalgrids.NotAGrid:
        if not text:
            raise
        return None


def _raster(
    nodes: Nodes,
    crs: CRSLike | None,
    positive: str | None,
    unit: str | None,
    null: float | None,
    reading: Reading,
) -> Raster:
    reading.kind, (scale, offset) = nodes.kind, nodes.packing
    values = np.asarray(nodes.values, dtype=float)  # each reader makes its own
    nulls.blank_out(values, [] if null is None else [null, null * scale + offset])
    known = values[~empty] if (empty := np.isnan(values)).any() else values
    if not known.size:
        raise InputError("the grid holds no values")
    system = parse_crs(nodes.crs) if nodes.is_placed else choose_crs(crs, nodes.crs)
    reading.place(system, crs)
    reading.written[nodes.name] = span_of(known)
    reading.ranges["nodes"] = f"{len(nodes.x)} x {len(nodes.y)}"
    if holes := values.size - known.size:
        reading.ranges["holes"] = f"{holes:,}"
    if nodes.azimuth:
        reading.ranges["azimuth"] = f"{nodes.azimuth:.6g}"
    nulls.check_no_marker(known)
    if nodes.packing != (1, 0) and scale:
        nulls.check_no_marker(np.rint((known - offset) / scale))
    if null is None and nulls.has_stray_zeros(known):
        reading.warn("some nodes are 0, far from all others; give null=0 if they are holes")
    if not (unit or nodes.unit):
        check_not_km(f"{reading.name} {nodes.name}", known, reading)
    positive, of_sign = (
        (positive, "positive=") if positive else _sign(nodes, known, system, reading)
    )
    unit, of_unit = length_unit(unit, nodes.unit, system, reading)
    values *= upward(positive) * factor("length", unit)
    raster = Raster(nodes.x, nodes.y, values, system, nodes.azimuth)
    reading.take(nodes.name, f"{MEANINGS[positive]} in {unit}", of_sign, of_unit)
    x, y = np.reshape(raster._bounds(), (2, 2))
    reading.extent(x, y, values)
    return raster


def _sign(nodes: Nodes, known: Array, crs: CRS | None, reading: Reading) -> tuple[str, str]:
    if nodes.positive and nodes.is_stated:
        return nodes.positive, "the file states the sign"
    if crs is not None and crs.is_compound and crs.axis_info[-1].direction == "down":
        return "down", "the vertical CRS counts depth"
    if nodes.positive and not nodes.is_doubtful:
        return nodes.positive, "the format's usual sign"
    if np.median(known) < 0:
        return "up", "mostly negative values"
    if nodes.positive is None:
        raise InputError(f"the values {ASK_SIGN}")
    reading.warn(f"the values are taken to be elevations, but {ASK_SIGN}")
    return nodes.positive, "elevation by default"
