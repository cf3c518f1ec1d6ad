"""The whole extent of the Sichuan model, with a SYNTHETIC geometry: 5.7 billion cells.

Four horizons are kriged from 1,166 wells each, across twenty faults, with Vs30 and tomography.
The file needs about 17 GB in FOLDER. It is checked and then deleted.
"""

import argparse
import resource
import tempfile
import time
from pathlib import Path

import netCDF4
import numpy as np
from common import CRS, folded, sichuan_like, sized, tomography, twenty_faults

import basincvm as cvm
from basincvm.exporters.export import needs

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("folder", metavar="FOLDER")
parser.add_argument("--bits", type=int)
given = parser.parse_args()

start, random = time.perf_counter(), np.random.default_rng(7)
grid = cvm.Grid(
    (5_775, 994_225),
    (3_041_817, 3_828_964),
    (-22_000, 7500),
    sized((200, 200, 100), (10e3, 10e3, 1475)),
)
x, y = np.arange(0, 1001e3, 1000), np.arange(3040e3, 3831e3, 1000)
mountains = 3500 / (1 + np.exp((x - 250e3 - 0.6 * (y[:, None] - 3400e3)) / 15e3))
ground = cvm.Raster(
    x, y, 450 + mountains + (0.1 + mountains / 2500) * folded(x, y[:, None], 0), CRS
)
count = sized(1166, 40)
x, y = random.uniform(*grid.x, count), random.uniform(*grid.y, count)
wells = [f"synthetic {number}" for number in range(count)]
horizons = [
    cvm.Picks(x, y, folded(x / 4, y / 4, level) + random.normal(0, 30, count), 5, CRS, well=wells)
    for level in (100, -3000, -5500, -6500)
]
faults = twenty_faults(100e3, 3050e3, 780e3)
vs30 = cvm.vs30_from_slope(ground, "active")
model = sichuan_like([ground, *horizons], faults=faults, basement=tomography(), vs30=vs30)
print(model, f"kriged in {time.perf_counter() - start:.0f} s", sep="\n")

with tempfile.TemporaryDirectory(dir=given.folder) as folder:
    path, options = (
        Path(folder) / "synthetic.nc",
        {"compress": True, "significant_bits": given.bits},
    )
    cvm.export(model, grid, path, **options)
    seconds, peak = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(f"{grid.size:,} cells in {seconds:.0f} s in all, and {peak / 1e6:.2f} GB of memory")
    foreseen = needs(model, grid, path, **options).disk
    print(f"{path.stat().st_size / 1e9:.1f} GB on disk; `check` foresaw {foreseen / 1e9:.1f}")
    cells = random.integers(grid.shape, size=(sized(2000, 20), 3))
    z, y, x = (grid.centres(axis)[index] for axis, index in zip("zyx", cells.T, strict=True))
    expected = model.query(x, y, z)
    with netCDF4.Dataset(path) as file:
        file.set_auto_mask(False)
        for name, values in expected.items():
            found = [file[name][tuple(cell)] for cell in cells]
            limit = getattr(file[name], "max_relative_error", 0)
            np.testing.assert_allclose(found, values, rtol=limit, atol=0)
    print(f"{len(cells)} random cells agree with `query`")
