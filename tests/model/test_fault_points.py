"""Faults given as x, y, z points, against synthetic planes and curves."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from faulted_worlds import CROSS, GRID, THRUST, WEST_WALL, WORLDS, Plane, model_of
from hypothesis import given, settings
from hypothesis import strategies as st
from worlds import CRS, X0, Y0

import basincvm as cvm

STATED = {"throw": 600, "sense": "normal", "tips": False}


def sticks(plane, along=(-5000, 6000), levels=(-300, -1700, -3500), noise=0.0):
    along, z = (a.ravel() for a in np.meshgrid(along, levels))
    points = np.c_[*plane.at(along, z), z]
    return points + np.random.default_rng(0).normal(0, noise, points.shape)


def agreement(fault, above):
    """The share of points in the right unit, of those that the fault's position decides."""
    x, y, z = np.random.default_rng(0).uniform([0, 0, -1599], [2e4, 16e3, -1001], (20_000, 3)).T
    return np.mean(model_of([-1000], [fault]).query(X0 + x, Y0 + y, z).unit != above(x, y, z))


@settings(max_examples=25)
@given(st.floats(0, 360), st.floats(15, 90), st.sampled_from([np.array, list, "picks"]))
def test_points_on_any_plane_give_that_plane(azimuth, dip, form):
    plane = Plane(9000, 7000, azimuth, dip)
    points = cvm.Picks(*sticks(plane).T) if form == "picks" else form(sticks(plane))
    assert agreement(cvm.Fault("f", points, dip_direction=azimuth, **STATED), plane.above) == 1


def test_three_points_are_enough():
    points = sticks(WEST_WALL)[[0, 1, 4]]
    assert agreement(cvm.Fault("f", points, **STATED), WEST_WALL.above) == 1


@pytest.mark.parametrize("sigma", [None, 60])
@pytest.mark.parametrize("dip", [35, 60, 90])
def test_a_few_noisy_points_on_two_sections(dip, sigma):
    plane = Plane(9000, 7000, 250, dip)
    points = cvm.Picks(*sticks(plane, levels=(-300, -1200, -2400, -3500), noise=60).T, sigma)
    fault = cvm.Fault("f", points, dip_direction="W", **STATED)
    assert agreement(fault, plane.above) > 1 - 80 / 20e3  # within 80 m on average


@pytest.mark.parametrize("count", [150, 20_000])
def test_a_listric_and_bowed_fault_keeps_its_shape(count):
    def east(y, z):
        return 6000 + 2500 * np.sin(y / 5000) - 2500 * np.log1p(z / 4500)

    random = np.random.default_rng(1)
    y, z = random.uniform([-1000, -4000], [17e3, 0], (count, 2)).T
    points = np.c_[X0 + east(y, z) + random.normal(0, 20, count), Y0 + y, z]
    found = agreement(cvm.Fault("f", points, **STATED), lambda x, y, z: x > east(y, z))
    assert found > 1 - 30 / 20e3


@pytest.mark.parametrize(("name", "plane"), [("thrust", THRUST), ("crossing", WEST_WALL)])
def test_picks_are_kriged_with_it(name, plane):
    faults = [cvm.Fault("f", sticks(plane, (-8000, 8000), noise=5))]
    faults += [CROSS.trace("g")] * (name == "crossing")
    assert WORLDS[name].score(model_of(WORLDS[name].picks(), faults))[0] > 0.99


def test_it_has_a_throw_on_the_last_section_that_shows_it():
    wall = Plane(10e3, 8000, 90, 90)
    fault = cvm.Fault(
        "f", sticks(wall, (-2000, 2000)), dip_direction="E", throw=600, sense="normal"
    )
    surface, y = model_of([-1000], [fault]).surfaces["u0"], Y0 + 8000 + np.r_[0, 2000, 4001]
    throw = surface(X0 + 9999, y) - surface(X0 + 10_001, y)
    np.testing.assert_allclose(throw, [600, 300, 0], atol=1)


def test_one_section_needs_a_dip_direction_and_is_warned_of():
    fault = cvm.Fault("f", sticks(WEST_WALL, [0]), dip_direction=100, **STATED)
    with pytest.warns(cvm.BasinCVMWarning, match="dips 60 degrees towards 100. They lie on one"):
        assert agreement(fault, WEST_WALL.above) == 1


def test_rows_with_a_dip_are_still_a_trace():
    rows = sticks(WEST_WALL, levels=[-200])
    fault = cvm.Fault("f", rows, dip=60, dip_direction="E", **STATED)
    assert isinstance(fault.surface, cvm.Line)
    assert agreement(fault, WEST_WALL.above) == 1


DEPTHS = np.linspace(0, 3000, 8)
CURVE = np.c_[X0 + DEPTHS**2 / 1000, Y0 + DEPTHS**2 / 2000, -DEPTHS]


@pytest.mark.parametrize(
    ("points", "options", "message"),
    [
        (sticks(WEST_WALL)[:2], {}, "'f': too few points.* not 2"),
        (sticks(WEST_WALL)[[0, 1, 1, 0]], {}, "too few points.* not 2"),
        (sticks(WEST_WALL, [0]), {}, "collinear or lie on one section"),
        (sticks(WEST_WALL, [0], -DEPTHS, 30), {}, "collinear or lie on one section"),
        (sticks(Plane(0, 0, 0, 90), [0], -DEPTHS, 30), {}, "collinear or lie on one section"),
        (CURVE, {}, "collinear or lie on one section"),
        (sticks(WEST_WALL, DEPTHS, [-50]), {}, "at one level.* give a dip"),
        (np.c_[X0 + 0 * DEPTHS, Y0 + 5 * DEPTHS, DEPTHS / 9], {"dip_direction": "E"}, "its strike"),
        (sticks(WEST_WALL), {"dip_direction": "W"}, "dip towards 100, not 270"),
        (sticks(Plane(0, 0, 40, 90)), STATED, "vertical, so give dip_direction"),
        (cvm.Picks(*sticks(WEST_WALL).T), {"dip": 60}, "points have their own shape"),
    ],
)
def test_bad_points_are_named(points, options, message):
    with pytest.raises(cvm.InputError, match=message):
        model_of([-1000], [cvm.Fault("f", points, **options)])


def test_from_a_recipe_in_degrees_and_saved(write, tmp_path):
    points = cvm.Picks(*sticks(WEST_WALL).T, crs=CRS).to_crs("EPSG:4326")
    table = pd.DataFrame({"lon": points.x, "lat": points.y, "z": points.z, "horizon": "Wall"})
    write("points.csv", pd.concat([table, table[:1].assign(horizon="top")]).to_csv(index=False))
    text = f"""
        crs = "{CRS}"
        basement = {{ vp = 6000 }}
        units = [{{ name = "u0", base = -1000, material = {{ vp = 2500 }} }}]
        [[faults]]
        surface = {{ picks = "points.csv", horizon = "Wall", crs = "EPSG:4326" }}
        throw = 600
        sense = "normal"
        tips = false
    """
    model = cvm.load(write("r.toml", text))
    assert repr(model.faults[0]) == "<Fault 'Wall': 6 points>"
    assert [file.name for file in model.inputs] == ["points.csv"]
    expected = model_of([-1000], [WEST_WALL.trace(**STATED)]).horizons(GRID)
    xr.testing.assert_allclose(model.horizons(GRID), expected, atol=0.01)
    model.save(tmp_path / "a.cvm")
    loaded = cvm.load(tmp_path / "a.cvm")
    xr.testing.assert_identical(loaded.horizons(GRID), model.horizons(GRID))
    xr.testing.assert_allclose(model_of([-1000], loaded.faults).horizons(GRID), expected, atol=0.01)
    with pytest.raises(cvm.InputError, match=r"faults\[1\]: surface: .*several horizons"):
        cvm.load(write("r.toml", text.replace('horizon = "Wall", ', "")))
