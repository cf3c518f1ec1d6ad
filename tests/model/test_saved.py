import pickle
from dataclasses import replace

import netCDF4
import numpy as np
import pytest
import xarray as xr
from worlds import CRS, GRID, X0, Y0, base, basin, fill_vp, ground, scattered

import basincvm as cvm


def varied():
    """One of everything that a file can hold."""
    x, y = X0 + np.linspace(-900, 5000, 12), Y0 + np.linspace(-900, 3000, 9)
    wells = scattered(base, 20, sigma=2, crs=CRS, well=[f"井 {i}" for i in range(20)], md=7.0)
    chart = scattered(base, 30, 1, sigma=40, systematic=True)
    corners = np.array([[-1e4, -1e4, -900], [3e4, -1e4, -1200], [0, 3e4, -1000]]) + np.r_[X0, Y0, 0]
    table = cvm.DepthTable([0, 900, 900], [2e3, 3e3, 3.3e3])
    units = [
        cvm.Unit("第四系", thickness=60, material=cvm.presets.sichuan["quaternary"]),
        cvm.Unit("b", cvm.krige([wells, chart], drift="linear"), cvm.Material(fill_vp), onlap=True),
        cvm.Unit(
            "c", cvm.Mesh(corners, [[0, 1, 2]]), cvm.Material(table, "mudline"), fill="absent"
        ),
    ]
    rock = cvm.Material(cvm.Gradient(5000, 0.1), cvm.Relation.ratio(1.7), 2700)
    dem = cvm.Raster(x, y, ground(x, y[:, None]), azimuth=3)
    return cvm.Model(CRS, dem, units, rock, sea_level=150, fill="extend", title="Synthetic")


def test_a_saved_model_comes_back_whole(tmp_path):
    model = varied()
    for _ in range(2):
        before = model
        model.save(tmp_path / "basin.cvm")
        model = cvm.load(tmp_path / "basin.cvm")
        xr.testing.assert_identical(model.rasterize(GRID), before.rasterize(GRID))
        xr.testing.assert_identical(model.horizons(GRID), before.horizons(GRID))
    assert model.surfaces["b"].std(X0, Y0) == varied().surfaces["b"].std(X0, Y0)
    assert model.surfaces["b"].picks[0].well[3] == "井 3"
    assert model.units[0].material == cvm.presets.sichuan["quaternary"]


def test_a_model_can_go_to_another_process():
    model = varied()
    # Computed first: xarray takes lazy arrays of the same name as equal, without a look.
    sent = pickle.loads(pickle.dumps(model.rasterize(GRID))).compute()
    xr.testing.assert_equal(sent, model.rasterize(GRID, lazy=False))


@pytest.mark.parametrize("grid", [GRID, replace(GRID, azimuth=40)])
def test_a_surface_function_is_refused_or_tabulated_on_a_grid(tmp_path, grid):
    with pytest.raises(cvm.InputError, match="'topography' is a Python function.* grid="):
        basin().save(tmp_path / "basin.cvm")
    assert not list(tmp_path.iterdir())
    basin().save(tmp_path / "basin.cvm", grid)
    loaded = cvm.load(tmp_path / "basin.cvm")
    assert loaded.grid == grid
    xr.testing.assert_allclose(loaded.horizons(grid), basin().horizons(grid))
    assert "fill: a function, tabulated on saving" in loaded.notes


def test_files_that_are_not_this_format_are_explained(tmp_path, write):
    path = tmp_path / "basin.cvm"
    varied().save(path)
    with pytest.raises(cvm.InputError, match="damaged"):
        cvm.load(write("cut.cvm", path.read_bytes()[:9000]))
    with netCDF4.Dataset(path, "a") as file:
        file.basincvm_format = 99
    with pytest.raises(cvm.InputError, match="format 99.*Upgrade"):
        cvm.load(path)
    cvm.export(basin(), GRID, tmp_path / "voxet.nc")
    with pytest.raises(cvm.InputError, match="xarray.open_dataset"):
        cvm.load(tmp_path / "voxet.nc")
