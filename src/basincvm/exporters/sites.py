"""The site maps, as NetCDF or as a GeoTIFF."""

from basincvm.exporters.geotiff import write_maps
from basincvm.exporters.job import Job


def write(job: Job, crossing: str = "first") -> None:
    maps = job.model.site_maps(job.grid, crossing=crossing)
    if job.path.suffix.lower() in (".tif", ".tiff"):
        write_maps(job, maps)
        return
    with job.files(job.path, size=maps.nbytes) as (temporary,):
        maps.to_netcdf(temporary, engine="netcdf4")
