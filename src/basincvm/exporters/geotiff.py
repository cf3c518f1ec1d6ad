"""Maps as a GeoTIFF with a named band for each."""

from typing import Any

import numpy as np
import rasterio

from basincvm.exporters.job import Job
from basincvm.model.metadata import geotransform, horizon_attributes


def write(job: Job) -> None:
    write_maps(job, job.model.horizons(job.grid)[list(horizon_attributes(job.model))])


def write_maps(job: Job, maps: Any) -> None:
    (x, a, b, y, d, e), (_, rows, columns) = geotransform(job.grid), job.grid.shape
    transform = rasterio.Affine(a, -b, x + b * rows, d, -e, y + e * rows)  # north up
    layout = {
        "crs": job.model.crs.to_wkt(),
        "transform": transform,
        "nodata": np.nan,
        "dtype": "float32",
    }
    with (
        job.files(job.path, size=4 * rows * columns * len(maps)) as (temporary,),
        rasterio.open(temporary, "w", "GTiff", columns, rows, len(maps), **layout) as file,
    ):
        file.write(maps.to_array().values[:, ::-1].astype(np.float32))
        file.descriptions = tuple(maps)
        file.units = tuple(values.units for values in maps.values())
