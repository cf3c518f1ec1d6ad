"""What the explorer draws, against closed forms and the figures of `plot`."""

import numpy as np
import pytest
from explored_worlds import GRID, PICKS, WELLS, basin, log_of, raster
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import KDTree
from worlds import CRS, X0, Y0, base, ground

import basincvm as cvm
from basincvm.explorer.gaps import NO_DATA, sample
from basincvm.explorer.maps import layer_map, layers
from basincvm.explorer.scene import Scene
from basincvm.explorer.sections import section
from basincvm.model.model import basin_of
from basincvm.plot._faults import fault_sides

EASTWARD = np.array([(X0, Y0 + 1000), (X0 + 3000, Y0 + 1000)])
TRACE = [(X0 + 1000, Y0 - 9000, 100), (X0 + 1000, Y0 + 9000, 100)]


def finite(line):
    return line[np.isfinite(line).all(axis=1)]


def faulted(*others, **shape):
    shape = {"dip": 60, "dip_direction": "E", "throw": 200, "sense": "normal"} | shape
    fault = cvm.Fault("main", TRACE, tips=False, **shape)
    return Scene.of(basin(-500.0, topography=100.0, faults=[fault, *others]))


@pytest.mark.parametrize(("dip", "sense"), [(60, "normal"), (30, "reverse"), (90, "normal")])
def test_a_fault_and_the_contacts_that_end_on_it(dip, sense):
    scene = faulted(dip=dip, sense=sense)
    found, run = section(scene, EASTWARD, GRID.z, "vs"), 1 / np.tan(np.radians(dip))
    distance, z = finite(found.faults["main"]).T
    assert np.abs(distance - 1000 - (100 - z) * run).max() < 6  # a cell
    assert 88 < z.max() < 104 and z.min() < -1000
    distance, z = finite(found.contacts).T
    above, below = (
        scene.model.query(X0 + distance, Y0 + 1000, z + dz).unit for dz in (1e-3, -1e-3)
    )
    assert (below - above == 1).all()
    assert np.ptp(z[z < 0]) == pytest.approx(200)
    assert np.nanmax(np.abs(np.diff(found.contacts[:, 1]))) < 1e-6  # no line crosses the fault


def test_faults_lie_where_the_figures_have_them():
    trace = [(X0 + 2200, Y0 - 9000, 100), (X0 + 2400, Y0 + 9000, 100)]
    shape = {"dip": 50, "dip_direction": "W", "throw": 50, "sense": "normal", "tips": False}
    scene = faulted(cvm.Fault("antithetic", trace, against="main", **shape), detachment=1400)
    found = section(scene, np.array([(X0, Y0 + 200), (X0 + 3000, Y0 + 1500)]), GRID.z, "vs")
    at = found.table.columns
    sides = fault_sides(scene.model, at["x"], at["y"], at["z"], at["unit"])
    for ours, theirs in zip(found.faults.values(), sides, strict=True):
        rows, columns = np.nonzero(np.abs(np.diff(theirs, axis=0)) == 1)
        edge = np.column_stack([at["distance"][columns], at["z"][rows, 0] + 3])
        assert KDTree(edge).query(finite(ours))[0].max() < 20
        assert KDTree(finite(ours)).query(edge)[0].max() < 20


def test_a_fault_is_mapped_where_it_cuts_the_horizon():
    scene = faulted(dip=45)
    name, layer = list(layers(scene.model).items())[1]
    found = layer_map(scene, scene.box, name, layer)
    levels = found.table.columns[name]
    cutoffs = X0 + 1000 + 100 - np.array([levels.max(), levels.min()])
    x, y = finite(found.faults).T
    assert cutoffs[0] - 15 < x.min() <= x.max() < cutoffs[1] + 15 and np.ptp(y) > 1900


def test_the_tops_of_nearby_wells_are_on_the_section():
    tops = section(Scene.of(basin()), EASTWARD, GRID.z, "vs").tops
    near = np.abs(PICKS.y - Y0 - 1000) < 60
    assert list(tops["name"]) == list(PICKS.well[near]) != []
    assert np.allclose([tops["distance"], tops["z"]], [PICKS.x[near] - X0, PICKS.z[near]])


@pytest.fixture(scope="module")
def patchy():
    """Its Vs30 ends in the east, and its basement in the north and at depth."""
    x, y, z = X0 + np.array([0, 3000.0]), Y0 + np.array([0, 1200.0]), np.array([-1000.0, 500])
    volume = cvm.Volume(x, y, z, vp=np.full((2, 2, 2), 5000.0), crs=CRS)
    return basin(raster(base), basement=volume, vs30=raster(lambda x, y: 400 + 0 * (x + y), 2000))


@settings(max_examples=12)
@given(st.floats(0, 2900), st.floats(0, 1990), st.booleans())
def test_a_cell_is_blank_just_where_a_query_is_refused(patchy, east, north, by_depth):
    x, y = np.linspace(X0 + 100, X0 + east, 12), np.linspace(Y0 + 100, Y0 + north, 12)
    levels = np.array([20.0, 900, 1500]) if by_depth else np.array([50.0, -900, -1400])
    found = sample(basin_of(patchy), x, y, levels, by_depth).values
    key = "depth" if by_depth else "z"
    for column in range(12):
        try:
            expected = patchy.query(x[column], y[column], **{key: levels[:2]}).vs.values
        except cvm.CoverageError:
            expected = [np.nan] * 2
        np.testing.assert_array_equal(found["vs"][:2, column], expected)
    assert (found["unit"][2] == NO_DATA).all() and np.isnan(found["vs"][2]).all()


def test_a_model_without_a_grid_is_shown_over_its_data():
    model = basin(raster(base))
    model.grid = None
    scene = Scene.of(model)
    assert np.allclose(scene.box, (*GRID.x, *GRID.y), 0, 60)
    assert -1000 < scene.z[0] < base(X0 + 3000, Y0) and ground(X0 + 3000, Y0) < scene.z[1] < 400
    assert Scene.of(model, grid={"z": [-200, 0]}).z == (-200, 0)
    with pytest.raises(cvm.InputError, match="give a grid"):
        Scene.of(cvm.Model(CRS, 0.0, [], cvm.Material(5000.0)))


def test_a_turned_grid_is_shown_whole():
    grid = cvm.Grid((X0, X0 + 1000), (Y0 + 1000, Y0 + 1400), GRID.z, azimuth=90)
    assert np.allclose(Scene.of(basin(), grid=grid).box, (X0, X0 + 400, Y0, Y0 + 1000), 0, 1e-6)


def test_logs_are_placed_by_their_paths_or_their_tops_and_the_rest_are_named():
    stray = cvm.Log([0, 10], [2000, 2100], z=[0, -10], well="stray")
    deviated = stray.along(cvm.Well("deviated", X0 + 5, Y0 + 9, 100))
    with pytest.warns(cvm.BasinCVMWarning, match="1 log.*not shown.*'stray'"):
        logs = Scene.of(basin(), logs=[log_of(2, 2000), stray, deviated]).logs
    assert [log.well for log in logs] == [WELLS[2], "deviated"]
    places = [log.samples[["x", "y"]].iloc[0] for log in logs]
    assert np.allclose(places, [(PICKS.x[2], PICKS.y[2]), (X0 + 5, Y0 + 9)], 0, 1e-6)


def test_a_recipe_brings_its_logs(tmp_path, copy_demo_inputs):
    scene = Scene.of(cvm.load(copy_demo_inputs(tmp_path) / "recipe.toml"))
    assert len(scene.logs) == len(list(tmp_path.rglob("*.las"))) > 0
    for log in scene.logs:
        rows = log.samples.dropna(subset="vp")
        modelled = scene.model.query(*(rows[axis].to_numpy() for axis in "xyz")).vp.values
        assert np.nanmedian(np.abs(modelled / rows["vp"] - 1)) < 0.05
