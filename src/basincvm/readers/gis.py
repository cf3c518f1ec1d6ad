"""Layers of GIS files, through GDAL."""

import re
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.crs import CRSLike
from basincvm.core.errors import InputError, listing, warn
from basincvm.core.files import InputFile, checksum
from basincvm.readers.reading import Reading
from basincvm.readers.text import check_size

_SUFFIXES = {".shp", ".geojson", ".json", ".gpkg", ".zip", ".fgb", ".kml", ".kmz", ".dxf"}


class Layer(NamedTuple):
    shapes: Array
    fields: dict[str, Array]
    crs: CRSLike | None


def is_gis(file: Path) -> bool:
    """Whether GDAL should read it. It reads GMT files only in their own GIS dialect."""
    if file.suffix.lower() in _SUFFIXES:
        return True
    with file.open("rb") as stream:
        return b"@VGMT" in stream.read(200)


def inputs_of(file: Path, reading: Reading) -> tuple[InputFile, ...]:
    """A shapefile keeps its attributes and its CRS in files beside it."""
    beside = [file.with_suffix(end) for end in (".dbf", ".prj") if file.suffix.lower() == ".shp"]
    return reading.input(file), *(checksum(part) for part in beside if part.is_file())


def read_layer(file: Path, layer: str | None, argument: str = "layer") -> Layer:
    """`argument` is the one by which the caller's user names the layer."""
    import pyogrio
    import shapely

    check_size(file)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # GDAL's remarks on ids and rings
            layers = [name for name, _ in pyogrio.list_layers(file)]
            if layer is None and len(layers) > 1:
                raise InputError(f"it has several layers ({listing(layers)}); give {argument}=")
            meta, _, wkb, columns = pyogrio.raw.read(file, layer=layer)
        shapes = shapely.from_wkb(wkb if wkb is not None else [])
    except (RuntimeError, UnicodeError, shapely.errors.ShapelyError) as error:
        raise InputError(f"not a readable GIS file ({error})") from None
    if file.suffix.lower() in (".geojson", ".json"):  # GDAL passes over a damaged feature
        listed = len(re.findall(rb'"geometry"\s*:\s*(?:\{|null)', file.read_bytes()))
        if listed > len(shapes):
            warn(f"{file.name}: it lists {listed} features, of which {len(shapes)} can be read")
    if (absent := np.flatnonzero(shapely.is_missing(shapes) | shapely.is_empty(shapes))).size:
        if len(absent) == len(shapes) or not are_points(np.delete(shapes, absent)):
            raise InputError(f"feature {absent[0]} has no geometry")
        shapes[absent] = shapely.Point(np.nan, np.nan)  # which is skipped as any blank row is
    return Layer(shapes, dict(zip(meta["fields"], columns, strict=True)), meta["crs"])


def are_points(shapes: Array) -> bool:
    import shapely

    kinds = [shapely.GeometryType.POINT, shapely.GeometryType.MULTIPOINT]
    return bool(np.isin(shapely.get_type_id(shapes), kinds).all())


def points_of(shapes: Array) -> tuple[Array, Array]:
    """x, y and z of each point, and the number of its feature."""
    import shapely

    if not are_points(shapes):
        raise InputError("it holds lines or polygons, not points; read it as contours or lines")
    return shapely.get_coordinates(shapes, include_z=True, return_index=True)
