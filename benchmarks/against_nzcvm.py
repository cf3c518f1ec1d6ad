"""File to file, and point by point, against nzcvm on its own synthetic world.

    python benchmarks/against_nzcvm.py [VENV [SPACING]]

VENV is a Python 3.13 environment with nzcvm and zfpy==1.0.1. Both models have the same ground, two
basins with a layered profile, tomography, and Ely's taper. Preparing them is not timed; starting
each program is. nzcvm's levels follow the ground and ours are flat, in the same number.

Without VENV only basincvm runs, on a rough stand-in for that world.
"""

import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
from common import best_times, sized
from pyproj import Transformer
from scipy.interpolate import griddata

import basincvm as cvm

CRS, BASINS, CENTRE = "EPSG:2193", ("gully", "terrace"), (172.3, -43.6)
WIDTH, HEIGHT, STEP, LEVELS = (
    44e3,
    40e3,
    float(sys.argv[2]) if sys.argv[2:] else sized(25.0, 2000.0),
    250,
)
CONFIG = f"""
[metadata]
title = "synthetic"
[grid]
type = "regular"
surface = "dem.zarr"
extent_x = {WIDTH - STEP}
extent_y = {HEIGHT - STEP}
thickness = {100.0 * (LEVELS - 1)}
resolution_x = {STEP}
resolution_y = {STEP}
resolution_z = 100.0
[grid.orientation]
crs = "{CRS}"
azimuth = 0.0
origin_lon = {CENTRE[0]}
origin_lat = {CENTRE[1]}
[[layers]]
type = "coastline"
coastline = "coastline.wkb.gz"
[[layers]]
type = "ely"
vs30 = "vs30.zarr"
depth_t = 350.0
[[layers]]
type = "query"
model_path = "models"
model_globs = ["*.zarr"]
"""
THEIR_POINTS = """
import pathlib, timeit, numpy, xarray
from nzcvm.models.model import ModelTree
tree = ModelTree.load_models(list(pathlib.Path("models").iterdir()))
points = [xarray.DataArray(row.astype("f4"), dims="point") for row in numpy.load("points.npy")]
numpy.save("vp.npy", tree.query_many(*points).vp.values)
print(min(timeit.repeat(lambda: tree.query_many(*points).vp.values, number=1, repeat=4)))
"""
programs = Path(sys.argv[1]).absolute() / "bin" if sys.argv[1:] else None
folder = Path(tempfile.mkdtemp())


def run(*words):
    done = subprocess.run(words, cwd=folder, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(done.stderr)
    return done.stdout


def nzcvm(words):
    return run(programs / "nzcvm", *words.split())


def prepare_theirs():
    (folder / "models").mkdir()
    for words in [
        "synthetic dem dem.h5",
        "synthetic vs30 vs30.h5",
        "synthetic coastline coastline.wkb.gz",
        "synthetic profile profile.fd_modfile",
        "synthetic tomography tomography.csv",
        "surface convert dem.h5 dem.zarr",
        "surface convert vs30.h5 vs30.zarr --scalar-key vs30 --no-flip",
        "tomography convert tomography.csv models/tomography.zarr",
    ]:
        nzcvm(words)
    for priority, name in enumerate(BASINS, 1):
        nzcvm(f"synthetic basin {name} .")
        nzcvm(
            f"basin main {name}_outline.geojson dem.h5 dem.h5 {name}_basement.h5 --topography "
            f"dem.h5 --output models/{name}.zarr --priority {priority} --model profile.fd_modfile"
        )
    (folder / "config.toml").write_text(CONFIG)


def prepare_stand_in():
    """Synthetic files with the layout of nzcvm's."""
    lon, lat = (np.linspace(middle - 0.4, middle + 0.4, 9) for middle in CENTRE)
    ground = 300 + 200 * np.sin(9 * lon) * np.cos(7 * lat[:, None])
    maps = {"dem": ground, "vs30": 250 + ground}
    maps |= {f"{name}_basement": 2 * ground - 300 * n for n, name in enumerate(BASINS, 1)}
    for name, values in maps.items():
        with h5py.File(folder / f"{name}.h5", "w") as file:
            key = "vs30" if name == "vs30" else "elevation"
            file.update({"longitude": lon, "latitude": lat, key: values})
    layers = [[1.8, 0.5, 1.9, 0, 0, 0.1], [2.6, 1.2, 2.1, 0, 0, 9]]
    np.savetxt(folder / "profile.fd_modfile", layers, header="synthetic")
    east, north, depth = (own.ravel() for own in np.meshgrid(lon, lat, [-2, 10, 30]))
    table = {"Longitude": east, "Latitude": north, "Depth(km_BSL)": depth, "Density": 2.7}
    table |= {"Vp": 5.5 + depth / 30, "Vs": 3.2 + depth / 50}
    text = pd.DataFrame(table).to_csv(sep=" ", index=False)
    (folder / "tomography.csv").write_text(f"synthetic\n{text}")


def prepare_ours():
    """From the same files, on a grid in the model's CRS, as nzcvm's converters make them."""
    east, north = Transformer.from_crs(4326, CRS, always_xy=True).transform(*CENTRE)
    x, y = east + np.linspace(-23e3, 23e3, 64), north + np.linspace(-21e3, 21e3, 64)
    lon, lat = Transformer.from_crs(CRS, 4326, always_xy=True).transform(*np.meshgrid(x, y))

    def values(name, key="elevation"):
        with h5py.File(folder / f"{name}.h5") as file:
            return cvm.Raster(file["longitude"][:], file["latitude"][:], file[key][:])(lon, lat)

    vp, vs, rho, _, _, bottoms = 1000 * np.loadtxt(folder / "profile.fd_modfile", skiprows=1).T
    depths = np.c_[np.r_[0, bottoms[:-1] + 1e-3], bottoms].ravel()
    fill = cvm.Material(*(cvm.DepthTable(depths, own.repeat(2)) for own in (vp, vs, rho)))
    thick = {name: (values("dem") - values(f"{name}_basement")).clip(0) for name in BASINS}
    units = [cvm.Unit(n, thickness=cvm.Raster(x, y, t), material=fill) for n, t in thick.items()]
    table = pd.read_csv(folder / "tomography.csv", sep=r"\s+", skiprows=1)
    z, cubes = -1000 * np.unique(table["Depth(km_BSL)"]), {}
    for name, column in {"vp": "Vp", "vs": "Vs", "rho": "Density"}.items():
        levels = (own for _, own in table.groupby("Depth(km_BSL)"))
        cubes[name] = [
            1000 * griddata((own.Longitude, own.Latitude), own[column], (lon, lat))
            for own in levels
        ]
    ground, vs30 = cvm.Raster(x, y, values("dem")), cvm.Raster(x, y, values("vs30", "vs30"))
    rock = cvm.Volume(x, y, z, **cubes)
    model = cvm.Model(CRS, ground, units, rock, vs30=vs30, taper="ely")
    box = (east - WIDTH / 2, east + WIDTH / 2), (north - HEIGHT / 2, north + HEIGHT / 2)
    grid = cvm.Grid(*box, (1000 - 100 * LEVELS, 1000), (STEP, STEP, 100))
    model.save(folder / "model.cvm", grid)
    return model, grid, ground


def clear():
    shutil.rmtree(folder / "out", ignore_errors=True)
    (folder / "out").mkdir()


def file_to_file(grid):
    ours = partial(run, sys.executable, "-m", "basincvm", "export", "model.cvm", "-o")
    runs = {
        "NetCDF": partial(ours, "out/a.nc"),
        "compressed NetCDF": partial(ours, "out/a.nc", "--option", "compress=true"),
        "Zarr": partial(ours, "out/a.zarr"),
    }
    times, theirs = best_times(runs, 2, clear), None
    print(f"{grid.size / 1e6:.0f} million cells")
    if programs:
        generate = partial(nzcvm, "generate config.toml out/b.zarr --n-threads 2")
        theirs = best_times({"nzcvm": generate}, 1, clear)["nzcvm"]
        print(f"nzcvm to Zarr: {theirs:.0f} s")
    for name, time in times.items():
        print(f"{name}: {time:.1f} s" + (f", {theirs / time:.1f} times as fast" if theirs else ""))


def point_by_point(model, grid, ground):
    random, count = np.random.default_rng(0), sized(10**6, 1000)
    x, y, depth = (random.uniform(*ends, count) for ends in (grid.x, grid.y, (0, 20e3)))
    time = best_times({"query": lambda: model.query(x, y, depth=depth)}, 4)["query"]
    print(f"{count:,} points: {time:.2f} s")
    if programs:
        np.save(folder / "points.npy", [x, y, depth - ground(x, y), depth])
        theirs = float(run(programs / "python", "-c", THEIR_POINTS))
        apart = np.abs(model.query(x, y, depth=depth).vp / np.load(folder / "vp.npy") - 1)
        print(f"that is {theirs / time:.1f} times as fast as nzcvm's query_many")
        print(f"99% of their Vp agree within {np.quantile(apart, 0.99):.1%}")


try:
    if programs:
        prepare_theirs()
    else:
        prepare_stand_in()
    model, grid, ground = prepare_ours()
    file_to_file(grid)
    point_by_point(model, grid, ground)
finally:
    shutil.rmtree(folder)
