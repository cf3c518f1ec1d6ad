"""Processor time of each reader on ten times the data, and beside another release. All synthetic.

python benchmarks/readers.py [SRC], where SRC is the folder src of a checkout of that release.
"""

import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from common import sized

import basincvm as cvm

SMALL, LARGE = sized((30_000, 300_000), (1500, 3000))
RNG = np.random.default_rng(0)


def nodes(size):
    side = np.arange(round(size**0.5))
    x, y = np.meshgrid(4e5 + 50 * side, 34e5 + 50 * side)
    return x, y, RNG.uniform(-3000, -2000, x.shape).round(2)


def write_points(path, size):
    pd.DataFrame(dict(zip("xyz", map(np.ravel, nodes(size)), strict=True))).to_csv(
        path, index=False
    )


def write_tops(path, size):
    well, horizon = np.divmod(np.arange(size), 10)
    md = 300.0 * horizon + RNG.uniform(100, 300, size).round(2)
    columns = {"well": [f"W{n}" for n in well], "horizon": [f"H{n}" for n in horizon], "kb": 30}
    columns |= {"x": 4e5 + well, "y": 34e5 + well % 97, "md": md, "tvdss": (md - 30).round(2)}
    pd.DataFrame(columns).to_csv(path, index=False)


def write_tsurf(path, size):
    x, y, z = nodes(size / 2)
    grid = cvm.Grid((x.min(), x.max()), (y.min(), y.max()), (0, 1), 50)
    cvm.write_tsurf(path, cvm.Raster(x[0], y[:, 0], z).to_mesh(grid))


def write_esri(path, size):
    z = nodes(size)[2]
    header = f"ncols {len(z)}\nnrows {len(z)}\nxllcenter 4e5\nyllcenter 34e5\ncellsize 50"
    np.savetxt(path, z, "%.2f", header=header, comments="")


def write_netcdf(path, size):
    x, y, z = nodes(10 * size)
    xr.Dataset({"z": (("y", "x"), z)}, {"x": x[0], "y": y[:, 0]}).to_netcdf(path)


def write_volume(path, size):
    x, y, _ = nodes(size / 10)
    rows = [np.c_[x.ravel(), y.ravel(), np.tile([1e3 * n, 6, 3.5], (x.size, 1))] for n in range(10)]
    np.savetxt(path, np.vstack(rows), "%.2f")


def write_las(path, size):
    header = (
        "~V\nVERS. 2.0 :\nWRAP. NO :\n~W\nNULL. -999.25 :\n~C\nDEPT.M :\nDT.US/F :\nGR.API :\n~A"
    )
    rows = np.c_[np.arange(size) / 100, RNG.uniform(95, 105, (size, 2))]
    np.savetxt(path, rows, "%.3f", header=header, comments="")


def write_surveys(path, size):
    well, station = np.divmod(np.arange(size // 30), 25)
    columns = {"well": well, "md": 100.0 * station, "inc": station, "azi": 10.0}
    pd.DataFrame(columns).to_csv(path, index=False)


def read_surveys(path):
    wells = pd.read_csv(path)["well"].unique()
    cvm.read_wells(pd.DataFrame({"well": wells, "x": 4e5, "y": 34e5, "kb": 9}), surveys=[path])


JOBS = {
    "points.csv": (write_points, cvm.read_picks),
    "tops.csv": (write_tops, cvm.read_picks),
    "nodes.xyz": (write_points, cvm.read_raster),
    "grid.asc": (write_esri, cvm.read_raster),
    "grid.nc": (write_netcdf, cvm.read_raster),
    "mesh.ts": (write_tsurf, cvm.read_tsurf),
    "volume.txt": (write_volume, partial(cvm.read_volume, unit="m")),
    "log.las": (write_las, cvm.read_sonic),
    "surveys.csv": (write_surveys, read_surveys),
}


def timed(read, path):
    start = time.process_time()
    read(path)
    return time.process_time() - start


def peak_memory(read, path):
    tracemalloc.start()
    read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def best_time(name, path):
    """The first of the runs bears the imports."""
    warnings.simplefilter("ignore")
    return min(timed(JOBS[name][1], path) for _ in range(5))


def best_time_of(source, name, path):
    command = [sys.executable, __file__, "--time", name, path]
    done = subprocess.run(command, env=os.environ | {"PYTHONPATH": source}, capture_output=True)
    return float(done.stdout or sys.exit(done.stderr.decode()))


def main(other=None):
    for name, (write, read) in JOBS.items():
        with tempfile.TemporaryDirectory() as folder:
            paths = {size: Path(folder) / f"{size}{name}" for size in (SMALL, LARGE)}
            for size, path in paths.items():
                write(path, size)
            small, large = (best_time(name, path) for path in paths.values())
            line = f"{name}: {large:.2f} s, {large / small:.1f} times that of a tenth of the data"
            if other:
                line += f", {large / best_time_of(other, name, paths[LARGE]):.2f} of the other's"
            print(f"{line}; {peak_memory(read, paths[LARGE]) / 1e6:.0f} MB")


if sys.argv[1:2] == ["--time"]:
    print(best_time(*sys.argv[2:]))
else:
    main(*sys.argv[1:])
