"""A site model for OpenQuake: CSV of lon, lat, vs30, vs30measured, z1pt0 (m) and z2pt5 (km)."""

from pathlib import Path

import numpy as np
import pandas as pd

from basincvm.core.crs import parse_crs
from basincvm.core.errors import CoverageError, about, warn_of
from basincvm.core.files import as_path
from basincvm.exporters.job import Job, Plan
from basincvm.readers.tables.positions import positions
from basincvm.readers.tables.sources import open_plain

_DECIMALS = {"lon": 5, "lat": 5, "vs30": 1, "z1pt0": 1, "z2pt5": 4}


def plan(job: Job, sites: str | Path | None = None, crossing: str = "first") -> Plan:
    """`sites` is a table of lon and lat, or of x and y. Without it, the grid's columns."""
    grid, crs = job.grid, job.model.crs
    if sites is None:
        job.admit(45 * job.columns, memory=250 * job.columns)
        x, y = (a.ravel() for a in grid.to_map(grid.centres("x"), grid.centres("y")[:, None]))
    else:
        with about(sites):
            listed = open_plain(sites)
            crs = crs if listed.find("lon") is None else parse_crs("EPSG:4326") or crs
            x, y = positions(listed, crs)

    def write(path: Path) -> None:
        table = job.model.sites(x, y, crs, crossing=crossing)
        if count := table.isna().any(axis=1).sum():
            raise CoverageError(
                f"Vs does not reach 2500 m/s under {count} site(s), so z2pt5 is unknown"
            )
        _each_place_once(table.round(_DECIMALS), job).to_csv(path, index=False)

    inputs = [as_path(sites)] if isinstance(sites, str | Path) else []
    return Plan([job.path], write, 45 * len(x), memory=250 * len(x), inputs=inputs)


def _each_place_once(table: pd.DataFrame, job: Job) -> pd.DataFrame:
    """OpenQuake refuses two sites that agree to five decimals of a degree, or about a metre."""
    repeated = table.duplicated(["lon", "lat"])
    rows = np.flatnonzero(repeated)
    places = [f"site {row + 1} at {table.lon[row]:.5f} {table.lat[row]:.5f}" for row in rows]
    if warn_of("site(s) left out, as OpenQuake takes each place only once", places):
        job.summary.append(f"left out {len(rows):,} site(s) at the place of an earlier one")
    return table[~repeated]
