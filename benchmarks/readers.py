"""Time and memory of reading ten times the data, for a t-surf and a table. Both are synthetic."""

import tempfile
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
from common import SIDE, SOUTH, WEST, best_times, folded

import basincvm as cvm


def write_tsurf(path: Path, triangles: int) -> None:
    step = SIDE / round((triangles / 2) ** 0.5 + 1)
    grid = cvm.Grid((WEST, WEST + SIDE), (SOUTH, SOUTH + SIDE), (0, 1), step)
    x, y = grid.centres("x"), grid.centres("y")
    cvm.write_tsurf(path, cvm.Raster(x, y, folded(x, y[:, None], -3000)).to_mesh(grid))


def write_table(path: Path, picks: int) -> None:
    x, y = np.random.default_rng(0).uniform(0, SIDE, (2, picks)) + np.array([[WEST], [SOUTH]])
    pd.DataFrame({"x": x, "y": y, "z": folded(x, y, -3000)}).round(2).to_csv(path, index=False)


def peak_memory(read, path: Path) -> int:
    tracemalloc.start()
    read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


with tempfile.TemporaryDirectory() as folder:
    for write, read in [(write_tsurf, cvm.read_tsurf), (write_table, cvm.read_picks)]:
        paths = {size: Path(folder) / f"{size}.txt" for size in (100_000, 1_000_000)}
        for size, path in paths.items():
            write(path, size)
        times = best_times({size: lambda p=p, read=read: read(p) for size, p in paths.items()})
        peaks = {size: peak_memory(read, path) for size, path in paths.items()}
        for size in paths:
            print(f"{read.__name__}, {size:,}: {times[size]:.2f} s, {peaks[size] / 1e6:.0f} MB")
        longer, larger = (each[1_000_000] / each[100_000] for each in (times, peaks))
        print(f"ten times the data: {longer:.1f} times the time, {larger:.1f} times the memory")
