"""The site maps, as NetCDF or as a GeoTIFF."""

from pathlib import Path

from basincvm.core.netcdf import write_dataset
from basincvm.exporters.geotiff import write_maps
from basincvm.exporters.job import Job, Plan


def plan(job: Job, crossing: str = "first") -> Plan:
    size = 8 * job.columns * (4 + len(job.model.units))

    def write(path: Path) -> None:
        maps = job.model.site_maps(job.grid, crossing=crossing)
        if job.path.suffix.lower() in (".tif", ".tiff"):
            bands = {str(name): values.attrs for name, values in maps.items()}
            values = {name: maps[name].values for name in bands}
            write_maps(job, path, bands, [(slice(0, maps.sizes["y"]), values)])
        else:
            write_dataset(path, maps)

    return Plan([job.path], write, size, memory=2.5 * size)
