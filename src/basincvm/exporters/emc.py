"""EarthScope EMC NetCDF: the model at longitudes, latitudes and depths below sea level."""

from pathlib import Path
from typing import NamedTuple

import netCDF4
import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array
from basincvm.core.compute import slices
from basincvm.core.crs import reproject
from basincvm.core.netcdf import netcdf_turn, opened, try_room
from basincvm.core.tally import Tally
from basincvm.exporters.frames import on_grid
from basincvm.exporters.job import Job, Plan
from basincvm.sampling.means import sample_cells
from basincvm.sampling.metadata import Attributes, provenance, value_attributes
from basincvm.sampling.resolution import in_voxet

_DEGREES = CRS("EPSG:4326")
_UNITS = {"vp": "km.s-1", "vs": "km.s-1", "rho": "g.cm-3"}
_UNSTATED = dict.fromkeys(
    ["reference", "author_name", "author_institution", "year"], "not stated"
) | {
    "reference_pid": "doi:",
    "repository_pid": "doi:",
    "data_revision": "r0.0",
}
_FIXED = {
    "model_type": "3-D basin velocity model",
    "model_subtype": "Vp, Vs and density",
    "Conventions": "CF-1.0",
    "Metadata_Conventions": "Unidata Dataset Discovery v1.0",
    "repository_name": "EMC",
    "repository_institution": "EarthScope DS",
    "grid_dim": "3D",
    "grid_ref": "latitude_longitude",
}


class _Axis(NamedTuple):
    """A coordinate of the file, and its word in the attributes geospatial_*."""

    values: Array
    key: str
    units: str
    long_name: str


def plan(job: Job, attributes: dict[str, str] | None = None) -> Plan:
    """`attributes` add to the global ones or replace them. Places outside the grid are NaN."""
    grid, basin = job.grid, job.basin
    job.admit(6 * grid.size)
    (_, ny, nx), edge = grid.shape, np.linspace(0, 1, 21)
    lon, lat = reproject(
        *on_grid(grid, 0.5)(edge[:, None] * (ny - 1), edge * (nx - 1)), basin.crs, _DEGREES
    )
    lon = lon % 360 if np.ptp(lon) > 180 else lon
    step = min(grid.spacing[:2]) / 111_195
    lon, lat = _axis(lon, step / np.cos(np.radians(lat.mean()))), _axis(lat, step)
    z = grid.centres("z")
    names = [name for name in value_attributes(basin) if name != "unit"]

    def sample(rows: slice) -> tuple[slice, Array, Tally]:
        east, north = np.meshgrid(lon, lat[rows])
        x, y = reproject(east.ravel(), north.ravel(), _DEGREES, basin.crs)
        own = (x - grid.x[0] + 1j * (y - grid.y[0])) * np.exp(1j * np.radians(grid.azimuth))
        inside = (np.abs(own.real / np.ptp(grid.x) - 0.5) <= 0.5) & (
            np.abs(own.imag / np.ptp(grid.y) - 0.5) <= 0.5
        )
        values, tally = np.full((len(names), len(z), len(x)), np.nan, np.float32), Tally()
        if inside.any():
            found = sample_cells(
                basin, grid, basin.geometry.columns(x[inside], y[inside], tally), z, tally
            )
            for array, name in zip(values, names, strict=True):
                array[::-1, inside] = found[name] / (1000 if name in _UNITS else 1)
        return rows, values.reshape(len(names), len(z), *east.shape), tally

    axes = {
        "depth": _Axis(-z[::-1] / 1000, "vertical", "km", "depth below sea level"),
        "latitude": _Axis(lat, "lat", "degrees_north", "Latitude; positive north"),
        "longitude": _Axis(lon, "lon", "degrees_east", "Longitude; positive east"),
    }
    size = 4 * len(names) * len(z) * len(lat) * len(lon)
    words = len(repr([provenance(basin), in_voxet(basin, grid), attributes]).encode())

    def write(path: Path) -> None:
        try_room(path, 2**15 + 2 * words + 8 * (len(z) + len(lat) + len(lon)))
        with opened(path, "w", format="NETCDF4_CLASSIC") as file:
            with netcdf_turn():
                _define(file, job, axes, names, attributes)
            for rows, values, tally in job.map(
                sample, slices(len(lat), max(1, 1_000_000 // (len(z) * len(lon))))
            ):
                with netcdf_turn():
                    for name, array in zip(names, values, strict=True):
                        file[name][:, rows] = array
                job.tally.update(tally)
        if missing := [key for key in _UNSTATED if key not in (attributes or {})]:
            job.summary.append(f"before submitting it, give the attributes {', '.join(missing)}")

    return Plan([job.path], write, size)


def _define(
    file: netCDF4.Dataset,
    job: Job,
    axes: dict[str, _Axis],
    names: list[str],
    attributes: dict[str, str] | None,
) -> None:
    basin, described = job.basin, value_attributes(job.basin)
    file.set_fill_off()
    stated: Attributes = {
        "id": job.path.stem,
        "model": job.path.stem,
        "summary": job.model.title,
    }
    for name, (axis, key, units, text) in axes.items():
        file.createDimension(name, len(axis))
        file.createVariable(name, "f8", (name,))[:] = axis
        file[name].setncatts({"long_name": text, "units": units, "standard_name": name})
        ends = {
            "min": axis[0],
            "max": axis[-1],
            "units": units,
            "resolution": np.ptp(axis) / max(len(axis) - 1, 1),
        }
        stated |= {f"geospatial_{key}_{part}": value for part, value in ends.items()}
    file["depth"].positive = stated["geospatial_vertical_positive"] = "down"
    stated |= in_voxet(basin, job.grid)
    file.setncatts(provenance(basin) | _UNSTATED | _FIXED | stated | (attributes or {}))
    for name in names:
        text, units = described[name]["long_name"], _UNITS.get(name, "1")
        labels = {"long_name": text, "units": units, "display_name": f"{text} ({units})"}
        variable = file.createVariable(name, "f4", tuple(axes), fill_value=np.nan)
        variable.setncatts(labels | {"source": "data-derived"})
        variable.set_auto_maskandscale(False)


def _axis(values: Array, step: float) -> Array:
    step = float(f"{step:.2g}")
    return step * np.arange(np.round(values.min() / step), np.round(values.max() / step) + 1)
