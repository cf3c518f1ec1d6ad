"""Maps as a GeoTIFF with a named band for each."""

import zlib
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import rasterio

from basincvm.core.arrays import Array
from basincvm.exporters.cells import strips
from basincvm.exporters.job import Job, Plan
from basincvm.sampling.metadata import Attributes, geotransform, horizon_attributes

Window = tuple[tuple[int, int], tuple[int, int]]  # the first and last rows, and columns


def plan(job: Job) -> Plan:
    maps = horizon_attributes(job.basin)

    def write(path: Path) -> None:
        write_maps(job, path, maps, strips(job, maps))

    return Plan([job.path], write, 4 * job.columns * len(maps))


def write_maps(
    job: Job,
    path: Path,
    maps: dict[str, Attributes],
    parts: Iterable[tuple[slice, dict[str, Array]]],
) -> None:
    """`maps` has the attributes of each band, and `parts` their values in some rows."""
    (x, a, b, y, d, e), (_, count, width) = geotransform(job.grid), job.grid.shape
    layout = {
        "crs": job.model.crs.to_wkt(),
        "transform": rasterio.Affine(a, -b, x + b * count, d, -e, y + e * count),  # north up
        "nodata": np.nan,
        "dtype": "float32",
    }
    written: list[tuple[Window, int]] = []
    with (
        rasterio.Env(GDAL_CACHEMAX=2**26),
        rasterio.open(path, "w", "GTiff", width, count, len(maps), **layout) as file,
    ):
        for rows, found in parts:
            values = np.array([found[name][::-1] for name in maps], np.float32)
            window = (count - rows.stop, count - rows.start), (0, width)
            file.write(values, window=window)
            written.append((window, _checksum(values)))
        if (seed := job.basin.provenance.realization) is not None:
            file.update_tags(realization_seed=seed)
        file.descriptions = tuple(maps)
        file.units = tuple(attributes["units"] for attributes in maps.values())
    if not _reads_back(path, tuple(maps), written):
        raise OSError("it does not read back as written")


def _reads_back(path: Path, names: tuple[str, ...], written: list[tuple[Window, int]]) -> bool:
    """GDAL writes most of a file as it closes it, and a failure then raises no error."""
    with rasterio.Env(GDAL_CACHEMAX=2**26), rasterio.open(path) as file:
        return (
            file.crs is not None
            and file.descriptions == names
            and all(_checksum(file.read(window=window)) == own for window, own in written)
        )


def _checksum(values: Array) -> int:
    return zlib.crc32(np.where(np.isnan(values), np.float32("nan"), values).data)  # NaNs differ
