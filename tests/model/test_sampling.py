from dataclasses import replace

import dask
import numpy as np
import pytest
import xarray as xr
from worlds import GRID, X0, Y0, base, basin, basin_values, ground, scattered

import basincvm as cvm

WIDE = cvm.Grid(GRID.x, GRID.y, GRID.z, (7, 6, 100))  # several tiles each way


@pytest.mark.parametrize("azimuth", [0, 25, 200])
@pytest.mark.parametrize("lazy", [True, False])
def test_a_voxet_holds_the_closed_form_at_cell_centres(azimuth, lazy):
    voxet = basin().rasterize(replace(WIDE, azimuth=azimuth), lazy=lazy)
    assert voxet.vp.dims == ("z", "y", "x")
    assert bool(voxet.chunks) == (lazy or bool(azimuth))
    z, v, u = np.meshgrid(
        np.arange(-1450, 300, 100), 3 + 6 * np.arange(334), 3.5 + 7 * np.arange(429), indexing="ij"
    )
    turned = (u + 1j * v) * np.exp(-1j * np.radians(azimuth))
    x, y = X0 + turned.real, Y0 + turned.imag
    clear = (abs(z - base(x, y)) > 1e-6) & (abs(z - ground(x, y)) > 1e-6)
    for name, wanted in zip(["vp", "vs", "rho"], basin_values(x, y, z), strict=True):
        np.testing.assert_allclose(voxet[name].values[clear], wanted[clear], rtol=1e-4)
    np.testing.assert_allclose((voxet.easting if azimuth else voxet.x)[..., 5], x[0, :, 5])


def test_query_and_voxet_agree_exactly_on_any_number_of_threads():
    unit = cvm.Unit("fill", scattered(base, noise=9), cvm.presets.sichuan["quaternary"])
    model = basin(units=[unit])
    voxet = model.rasterize(WIDE).compute()
    with dask.config.set(num_workers=1):
        points = model.query(voxet.x, voxet.y, voxet.z)
    assert points.vs.dims == ("z", "y", "x")
    np.testing.assert_array_equal(points.to_dataarray(), voxet.to_dataarray())


def test_a_huge_voxet_is_lazy_and_finds_each_surface_once_a_column():
    calls = []

    def counted(x, y):
        calls.append(len(x))
        return 0 * x

    grid = cvm.Grid((5775, 994_225), (3_041_817, 3_828_964), (-22_000, 7500))
    voxet = basin(topography=counted, units=[]).rasterize(grid)
    assert sum(calls) < 5000
    calls.clear()
    assert voxet.isel(x=slice(100), y=slice(100)).compute().vp[0, 0, 0] == 6000
    assert calls == [voxet.chunks["y"][0] * voxet.chunks["x"][0]] == [127 * 127]


def test_queries_broadcast_and_depth_is_below_the_ground():
    x, depth = X0 + np.array([[0.0], [900], [2500]]), np.array([0, 250, 4000.0])
    result = basin().query(x, Y0 + 300, depth=depth)
    wanted = basin_values(x, Y0 + 300, ground(x, Y0 + 300) - depth)
    np.testing.assert_allclose(result[["vp", "vs", "rho"]].to_dataarray(), wanted, rtol=1e-4)
    assert basin().query(X0, Y0, z=0).vp.shape == ()
    assert basin().query([], [], z=[]).vp.shape == (0,)
    profile = basin().query(X0, Y0, depth=xr.DataArray([0, 100], dims="down"))
    assert profile.vp.dims == ("down",)


def test_air_is_nan_water_needs_a_sea_level_and_boundaries_belong_below():
    z = [1e7, 200.001, 200, 120.001, 120, -399.999, -400, -1e7]
    dry, wet = (basin(sea_level=level).query(X0, Y0, z) for level in (None, 200))
    assert dry.unit.values.tolist() == [-1, -1, -1, -1, 0, 0, 1, 1]
    assert wet.unit.values.tolist() == [-1, -1, -2, -2, 0, 0, 1, 1]
    np.testing.assert_array_equal(wet.vp[:5], [np.nan, np.nan, 1500, 1500, 1800])
    assert (wet.vs[2], wet.rho[2]) == (0, 1025)
    assert wet.unit.flag_meanings == "water air fill basement"


@pytest.mark.parametrize(
    ("levels", "message"),
    [
        ({}, "either z"),
        ({"z": 0, "depth": 0}, "either z"),
        ({"depth": -500}, "positive down"),
        ({"z": [0, np.nan]}, "z has 1 NaN"),
        ({"z": [0, 1, 2]}, "do not broadcast"),
    ],
)
def test_bad_queries_are_explained(levels, message):
    with pytest.raises(cvm.InputError, match=message):
        basin().query([X0, X0], Y0, **levels)
