"""The site maps, as NetCDF or as a GeoTIFF with a band for each."""

import numpy as np

from basincvm.exporters.job import Job
from basincvm.model.metadata import geotransform


def write(job: Job, crossing: str = "first") -> None:
    import rasterio

    maps = job.model.site_maps(job.grid, crossing=crossing)
    with job.files(job.path) as (temporary,):
        if job.path.suffix.lower() not in (".tif", ".tiff"):
            maps.to_netcdf(temporary, engine="netcdf4")
            return
        _, rows, columns = job.grid.shape
        x, a, b, y, d, e = geotransform(job.grid)
        transform = rasterio.Affine(a, -b, x + b * rows, d, -e, y + e * rows)  # north up
        place = {"crs": job.model.crs.to_wkt(), "transform": transform, "nodata": np.nan}
        with rasterio.open(
            temporary, "w", "GTiff", columns, rows, len(maps), dtype="float32", **place
        ) as file:
            file.write(maps.to_array().values[:, ::-1].astype(np.float32))
            file.descriptions = tuple(maps)
            file.units = tuple(values.units for values in maps.values())
