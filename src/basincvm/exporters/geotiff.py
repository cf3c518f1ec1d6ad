"""Maps as a GeoTIFF with a named band for each."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import rasterio

from basincvm.exporters.cells import strips
from basincvm.exporters.job import Job
from basincvm.model.metadata import geotransform, horizon_attributes


def write(job: Job) -> None:
    maps = horizon_attributes(job.model)
    with job.files(job.path, size=4 * job.columns * len(maps)) as (temporary,):
        write_maps(job, temporary, maps, strips(job, maps))


def write_maps(job: Job, path: Path, maps: Any, parts: Iterable[tuple[slice, Any]]) -> None:
    """`maps` has the attributes of each band, and `parts` their values in some rows."""
    (x, a, b, y, d, e), (_, count, width) = geotransform(job.grid), job.grid.shape
    layout = {
        "crs": job.model.crs.to_wkt(),
        "transform": rasterio.Affine(a, -b, x + b * count, d, -e, y + e * count),  # north up
        "nodata": np.nan,
        "dtype": "float32",
    }
    with (
        rasterio.Env(GDAL_CACHEMAX=2**26),
        rasterio.open(path, "w", "GTiff", width, count, len(maps), **layout) as file,
    ):
        for rows, found in parts:
            values = np.array([found[name] for name in maps], np.float32)[:, ::-1]
            file.write(values, window=((count - rows.stop, count - rows.start), (0, width)))
        file.descriptions = tuple(maps)
        file.units = tuple(attributes["units"] for attributes in maps.values())
