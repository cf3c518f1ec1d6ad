"""A synthetic basin with faults, Vs30 and tomography, from model to file; against netCDF4 alone."""

import tempfile
from functools import partial
from pathlib import Path

import dask
import netCDF4
from common import SOUTH, WEST, best_times, emptying, sized, with_everything

import basincvm as cvm

model = with_everything()
grid = cvm.Grid(
    (WEST + 20e3, WEST + 180e3),
    (SOUTH + 40e3, SOUTH + 160e3),
    (-22_000, 7500),
    sized((200, 200, 100), (10e3, 10e3, 1475)),
)
ready = model.rasterize(grid, lazy=False)


def netcdf4(path, **options):
    with netCDF4.Dataset(path, "w") as file:
        for axis, size in ready.sizes.items():
            file.createDimension(axis, size)
        for name, array in ready.items():
            file.createVariable(name, array.dtype, array.dims, **options)[...] = array.values


def one_thread(run):
    with dask.config.set(num_workers=1):
        run()


with tempfile.TemporaryDirectory() as folder:
    path, store = Path(folder) / "model.nc", Path(folder) / "model.zarr"
    ours = partial(cvm.export, model, grid)
    runs = {
        "netCDF4": partial(netcdf4, path),
        "netCDF4 without fill values": partial(netcdf4, path, fill_value=False),
        "netCDF4, zlib 1": partial(
            netcdf4, path, zlib=True, complevel=1, chunksizes=sized((16, 120, 115), None)
        ),
        "plain": partial(ours, path),
        "compressed": partial(ours, path, compress=True),
        "compressed, 14 bits": partial(ours, path, compress=True, significant_bits=14),
        "zarr": partial(ours, store),
    }
    runs |= {f"{n}, one thread": partial(one_thread, runs[n]) for n in ("plain", "compressed")}
    sizes = {}
    for name, run in runs.items():
        emptying(folder)()
        run()
        sizes[name] = sum(file.stat().st_size for file in Path(folder).rglob("*"))
    times = best_times(runs, 4, emptying(folder))

for name, time in times.items():
    print(
        f"{name}: {grid.size / time / 1e6:.1f} million cells a second, {sizes[name] / 1e6:.0f} MB"
    )
for name, peer in [
    ("plain", "netCDF4"),
    ("plain", "netCDF4 without fill values"),
    ("compressed", "netCDF4, zlib 1"),
    ("plain", "plain, one thread"),
    ("compressed", "compressed, one thread"),
]:
    print(f"{name}: {times[peer] / times[name]:.2f} times the speed of {peer}")
