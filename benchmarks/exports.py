"""Each export of a synthetic basin: binary ones against NetCDF, and text against numpy.savetxt."""

import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from common import SOUTH, WEST, best_times, emptying, gridded_surfaces, sichuan_like, sized

import basincvm as cvm

BINARY = [
    "netcdf",
    "sw4-sfile",
    "sw4-rfile",
    "seissol",
    "awp",
    "emod3d",
    "nonlinloc",
    "voxet",
    "vtk",
    "emc",
]
warnings.filterwarnings("ignore", "the solver")
model = sichuan_like(gridded_surfaces())
large, small = (
    cvm.Grid((WEST + 5e3, WEST + 5e3 + side), (SOUTH + 5e3, SOUTH + 5e3 + side), (-9000, 1000), 100)
    for side in sized((50e3, 15e3), (1e3, 500))
)
with tempfile.TemporaryDirectory() as folder:
    path = Path(folder) / "model.vti"
    times = best_times(
        {name: partial(cvm.export, model, large, path, name) for name in BINARY},
        4,
        emptying(folder),
    )
    print(f"netcdf: {large.size / times['netcdf'] / 1e6:.0f} million cells a second")
    for name in BINARY[1:]:
        print(f"{name}: {times['netcdf'] / times[name]:.2f} of that speed")
    rows = np.random.default_rng(0).uniform(1e3, 1e6, (small.size, 6))
    runs = {name: partial(cvm.export, model, small, path, name) for name in ("ascii", "specfem3d")}
    times = best_times(
        runs | {"savetxt": partial(np.savetxt, path, rows, "%.2f")}, 2, emptying(folder)
    )
    for name in runs:
        print(f"{name}: {times['savetxt'] / times[name]:.1f} times as fast as numpy.savetxt")
