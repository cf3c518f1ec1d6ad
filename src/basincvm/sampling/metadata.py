"""The CF attributes and provenance of sampled values, for Datasets and files alike."""

import warnings
from typing import Any

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.grid import Grid
from basincvm.core.version import __version__
from basincvm.evaluator.basin import Basin
from basincvm.evaluator.stage import WATER

Attributes = dict[str, Any]
Variable = tuple[tuple[str, ...], Array | np.generic, Attributes]

_PROPERTIES = {
    "vp": {"long_name": "P-wave velocity", "units": "m s-1"},
    "vs": {"long_name": "S-wave velocity", "units": "m s-1"},
    "rho": {"long_name": "density", "units": "kg m-3"},
}
ELEVATION = {"long_name": "elevation", "standard_name": "altitude", "units": "m", "positive": "up"}


def value_attributes(basin: Basin, uncertainty: bool = False) -> dict[str, Attributes]:
    unit = {
        "long_name": "geological unit",
        "flag_values": np.arange(WATER, len(basin.plain_names), dtype=np.int8),
        "flag_meanings": " ".join(["water", "air", *basin.plain_names]),
    }
    values = {name: dict(attributes) for name, attributes in _PROPERTIES.items()} | {"unit": unit}
    for wave in "ps" if basin.rock.attenuation else "":
        values[f"q{wave}"] = {"long_name": f"{wave.upper()}-wave quality factor", "units": "1"}
    scatter = {"long_name": "standard deviation of logs about the unit's Vp", "units": "m s-1"}
    return values | ({"vp_scatter": scatter} if uncertainty else {})


def horizon_attributes(basin: Basin) -> dict[str, Attributes]:
    maps = {"topography": {"long_name": "elevation of the ground or sea bed", "units": "m"}}
    for name, unit in zip(basin.plain_names, basin.units, strict=False):
        maps[f"base_{name}"] = {"long_name": f"elevation of the base of {unit}", "units": "m"}
    return maps


def thickness_attributes(basin: Basin) -> dict[str, Attributes]:
    return {
        f"thickness_{name}": {"long_name": f"vertical thickness of {unit}", "units": "m"}
        for name, unit in zip(basin.plain_names, basin.units, strict=False)
    }


def error_attributes(basin: Basin) -> dict[str, Attributes]:
    return {
        f"std_{name}": {
            "long_name": f"standard deviation of the {attrs['long_name']}",
            "units": "m",
        }
        for name, attrs in horizon_attributes(basin).items()
    }


def map_attributes(basin: Basin, uncertainty: bool = False) -> dict[str, Attributes]:
    errors = error_attributes(basin) if uncertainty else {}
    return horizon_attributes(basin) | thickness_attributes(basin) | errors


def provenance(basin: Basin) -> Attributes:
    """It holds no time or path, so that a rebuild gives the same file."""
    seed = basin.provenance.realization
    optional = {
        "recipe": basin.provenance.recipe,
        "input_checksums": "\n".join(
            f"{file.sha256}  {file.name}" for file in basin.provenance.inputs
        ),
        "notes": "\n".join(basin.provenance.notes),
    }
    return {
        "Conventions": "CF-1.8",
        "title": basin.provenance.title,
        "history": f"built by basincvm {__version__}",
        "basincvm_version": __version__,
        **{key: text for key, text in optional.items() if text},
        **({} if seed is None else {"realization_seed": seed}),
    }


def levels(grid: Grid) -> dict[str, Variable]:
    mean = {"comment": f"cells are vertical means ({grid.average})"} if grid.average else {}
    return {"z": (("z",), grid.centres("z"), {**ELEVATION, "axis": "Z"} | mean)}


def map_coordinates(basin: Basin, grid: Grid) -> dict[str, Variable]:
    """x, y and the CRS. There are no axis attributes: VTK would take x and y for degrees."""
    with warnings.catch_warnings():
        # Of a parameter that CF lacks; crs_wkt keeps it. The filter is shared by all threads.
        warnings.filterwarnings("ignore", ".*lost in conversion to CF", module="pyproj")
        mapping = basin.crs.to_cf()
    coordinates: dict[str, Variable] = {}
    for axis, direction in [("y", "northing"), ("x", "easting")]:
        attributes = {"long_name": direction, "standard_name": f"projection_{axis}_coordinate"}
        if grid.azimuth:
            attributes = {"long_name": f"distance along the {axis} axis of the rotated grid"}
        coordinates[axis] = (axis,), grid.centres(axis), {**attributes, "units": "m"}
    if grid.azimuth:
        mapping["GeoTransform"] = " ".join(map(repr, geotransform(grid)))
        mapping["grid_azimuth"] = grid.azimuth
    return coordinates | {"crs": ((), np.int32(0), mapping)}


def rotated_attributes() -> dict[str, Attributes]:
    return {
        name: {"long_name": name, "standard_name": f"projection_{axis}_coordinate", "units": "m"}
        for name, axis in [("easting", "x"), ("northing", "y")]
    }


def geotransform(grid: Grid) -> list[float]:
    dx, dy, _ = grid.spacing
    x, y = grid.centres("x")[0] - dx / 2, grid.centres("y")[0] - dy / 2
    corners: tuple[Array, Array] = grid.to_map(x + np.array([0, dx, 0]), y + np.array([0, 0, dy]))
    return [float(v) for at, along_x, along_y in corners for v in (at, along_x - at, along_y - at)]
