"""A command on a saved model imports only what it needs, and prints what a query gives."""

import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import basincvm as cvm

CRS = "EPSG:32648"
SCRIPT = """
import sys
from basincvm.cli import app
app(sys.argv[1:], standalone_mode=False)
print(*sys.modules, file=sys.stderr)
"""
UNNEEDED = {"pandas", "xarray", "matplotlib", "basincvm.recipe.recipe", "scipy.linalg"}
QUERY = ["-x", 403_100, "-y", 3_302_700, "-z", 900, "-z", -10.5, "-z", -3000]


def run(*arguments):
    """What it printed, and the modules that it had imported by the end."""
    command = [sys.executable, "-c", SCRIPT, *map(str, arguments)]
    for _ in range(2):  # the first run may have kernels to compile
        done = subprocess.run(command, capture_output=True, text=True, check=True)
    return done.stdout, set(done.stderr.split())


def saved_model(path, base):
    x, y = 4e5 + np.arange(9) * 1e3, 33e5 + np.arange(7) * 1e3
    if base == "kriged":
        east, north = np.random.default_rng(1).uniform(0, 6e3, (2, 30))
        surface = cvm.Picks(4e5 + east, 33e5 + north, -500 - 99 * np.sin(east / 2e3), crs=CRS)
    else:
        surface = cvm.Raster(x, y, -500 - 0.05 * (x - 4e5) + 0.02 * (y[:, None] - 33e5), CRS)
    unit = cvm.Unit("sand", surface, cvm.Material(cvm.Gradient(1800, 0.7)))
    model = cvm.Model(CRS, 100.0, [unit], cvm.Material(5500.0))
    model.save(path, grid=cvm.Grid((401e3, 404e3), (3301e3, 3303e3), (-1000, 0), (500, 500, 250)))
    return model


@pytest.mark.parametrize("base", ["gridded", "kriged"])
def test_a_query_imports_nothing_that_only_a_build_needs(tmp_path, base):
    model = saved_model(tmp_path / "a.cvm", base)
    text, modules = run("query", tmp_path / "a.cvm", *QUERY)
    assert "basincvm.model.saved" in modules
    assert not modules & {*UNNEEDED, "dask", "netCDF4", "numba.np.arraymath"}
    frame = model.query(403_100, 3_302_700, [900, -10.5, -3000]).to_dataframe()
    frame = frame[["x", "y", "z", "vp", "vs", "rho"]].assign(unit=["air", "sand", "basement"])
    assert text == frame.to_csv(index=False, na_rep="nan", lineterminator="\n")
    assert pd.read_csv(io.StringIO(text))["vp"][1] == pytest.approx(1800 + 0.7 * 110.5)


def test_an_export_imports_no_reader_of_recipes(tmp_path):
    saved_model(tmp_path / "a.cvm", "gridded")
    modules = run("export", tmp_path / "a.cvm", "-o", tmp_path / "a.nc")[1]
    assert (tmp_path / "a.nc").is_file()
    assert not modules & UNNEEDED
