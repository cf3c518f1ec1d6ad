"""A site model for OpenQuake: CSV of lon, lat, vs30, vs30measured, z1pt0 (m) and z2pt5 (km)."""

from pathlib import Path

from basincvm.core.crs import parse_crs
from basincvm.core.errors import CoverageError, about
from basincvm.exporters.job import Job
from basincvm.readers.positions import positions
from basincvm.readers.sources import open_plain


def write(job: Job, sites: str | Path | None = None, crossing: str = "first") -> None:
    """`sites` is a table of lon and lat, or of x and y. Without it, the grid's columns."""
    grid, crs = job.grid, job.model.crs
    x, y = (a.ravel() for a in grid.to_map(grid.centres("x"), grid.centres("y")[:, None]))
    if sites is not None:
        with about(sites):
            listed = open_plain(sites)
            crs = crs if listed.find("lon") is None else parse_crs("EPSG:4326") or crs
            x, y = positions(listed, crs)
    with job.files(job.path, size=45 * len(x), held=250 * len(x)) as (temporary,):
        table = job.model.sites(x, y, crs, crossing=crossing)
        if count := table.isna().any(axis=1).sum():
            raise CoverageError(
                f"Vs does not reach 2500 m/s under {count} site(s), so z2pt5 is unknown"
            )
        table.round({"lon": 5, "lat": 5, "vs30": 1, "z1pt0": 1, "z2pt5": 4}).to_csv(
            temporary, index=False
        )
