import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import RegularGridInterpolator
from worlds import CRS, X0, Y0

import basincvm as cvm


def test_every_public_name_loads_and_is_documented():
    assert len(cvm.__all__) > 25
    assert all(getattr(cvm, name).__doc__ for name in cvm.__all__)


def test_importing_loads_nothing_heavy():
    code = "import sys, basincvm.cli; print({'numba', 'xarray', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_the_sichuan_extent_has_the_published_number_of_cells():
    grid = cvm.Grid((5775, 994_225), (3_041_817, 3_828_964), (-22_000, 7500))
    assert grid.shape == (295, 3936, 4943)
    assert round(grid.size / 1e9, 1) == 5.7


@given(st.floats(-1e6, 1e6), st.integers(1, 500), st.sampled_from([0.1, 12.5, 33.3, 200]))
def test_rounding_error_never_adds_a_cell(start, count, step):
    grid = cvm.Grid((start, start + count * step), (1000, 2000), (-1, 0), step)
    assert grid.shape[2] == count
    assert grid.centres("x")[0] == pytest.approx(start + step / 2)


def test_azimuth_turns_the_y_axis_east_of_north():
    grid = cvm.Grid((X0, X0 + 1000), (Y0, Y0 + 1000), (-1, 0), azimuth=30)
    east, north = grid.to_map(np.array([0, 100]), np.array([100, 0]))
    np.testing.assert_allclose([east - X0, north - Y0], [[50, 86.60254], [86.60254, -50]])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: cvm.Grid((0, 1e3), (0, 1e3), (0, -5000)), "depths are negative"),
        (lambda: cvm.Grid((100, 110), (27, 34), (-5000, 0)), "look like degrees"),
        (lambda: cvm.Grid((0, 1e3), (0, 1e3), (-1, 0), (200, 200, -100)), "must be positive"),
        (lambda: cvm.Picks([0, 1], [0, 1], [1, np.nan]), "z has 1 NaN .* index 1"),
        (lambda: cvm.Picks([0, 1], [0, 1, 2], [1, 2]), r"y has shape \(3,\)"),
        (lambda: cvm.Picks([103, 104], [30, 31], 0, crs=CRS), "look like degrees"),
        (lambda: cvm.Picks([30, 31], [103, 104], 0, crs="EPSG:4326"), "swapped"),
        (lambda: cvm.Picks([X0], [Y0], 0, crs="EPSG:4326"), "in metres"),
        (lambda: cvm.Picks([0], [0], 0, sigma=-1), "cannot be negative"),
        (lambda: cvm.Picks([0], [0], 0, crs="UTM"), "not a known coordinate system"),
        (lambda: cvm.Mesh(np.eye(3), [[1, 2, 3]]), "from 0 to 2"),
        (lambda: cvm.Raster([0, 1, 2], [0, 1], np.zeros((3, 2))), r"not \(y, x\)"),
        (lambda: cvm.Log([1, 2], [2.1, 2.2]), "km/s"),
    ],
)
def test_bad_arguments_are_named(make, message):
    with pytest.raises(cvm.InputError, match=message):
        make()


def test_picks_do_not_follow_later_edits_of_the_array():
    z = np.zeros(3)
    picks = cvm.Picks([0, 1, 2], [0, 1, 0], z)
    z[0] = 5
    assert picks.z[0] == 0


def test_a_raster_interpolates_as_scipy_does_on_uneven_descending_axes():
    random = np.random.default_rng(0)
    x, y = np.cumsum(random.uniform(1, 900, 9)), np.cumsum(random.uniform(1, 900, 6))[::-1]
    values = random.normal(size=(6, 9))
    east, north = random.uniform(x[0], x[-1], 200), random.uniform(y[-1], y[0], 200)
    wanted = RegularGridInterpolator((y, x), values)((north, east))
    np.testing.assert_allclose(cvm.Raster(x, y, values)(east, north), wanted, atol=1e-12)


def test_a_raster_ends_half_a_cell_beyond_its_last_value():
    raster = cvm.Raster([0, 100, 200], [0, 100], [[1, 2, np.nan], [1, 2, np.nan]])
    np.testing.assert_array_equal(raster([-51, -50, 149, 151], 0), [np.nan, 1, 2, np.nan])


def test_the_running_mean_is_of_slowness():
    md = np.arange(0, 200, 0.5)
    log = cvm.Log(md, np.where(md % 2 < 1, 2000.0, 4000.0), rho=np.where(md % 2 < 1, 2e3, 3e3))
    smooth = log.smoothed(30)
    np.testing.assert_allclose([smooth.vp[200], smooth.rho[200]], [8000 / 3, 2500])


def test_spikes_and_casing_are_removed_and_counted_but_a_hard_bed_is_kept():
    md = np.arange(300, 900, 0.5)
    vp = np.where(md < 340, 5350, np.where((md > 600) & (md < 610), 4500, 2200.0))
    vp[[300, 800, 900]] = 297_000, 1200, 4000
    clean = cvm.Log(md, vp).despiked()
    assert clean.spikes == {"casing": 80, "vp": 3}
    assert np.isnan(clean.vp).sum() == 83
    assert np.nanmax(clean.vp) == 4500
