"""The site maps, as NetCDF or as a GeoTIFF."""

from basincvm.core.netcdf import write_dataset
from basincvm.exporters.geotiff import write_maps
from basincvm.exporters.job import Job


def write(job: Job, crossing: str = "first") -> None:
    size = 8 * job.columns * (4 + len(job.model.units))
    with job.files(job.path, size=size, held=2.5 * size) as (temporary,):
        maps = job.model.site_maps(job.grid, crossing=crossing)
        if job.path.suffix.lower() in (".tif", ".tiff"):
            bands = {name: values.attrs for name, values in maps.items()}
            write_maps(job, temporary, bands, [(slice(0, maps.sizes["y"]), maps)])
        else:
            write_dataset(temporary, maps)
