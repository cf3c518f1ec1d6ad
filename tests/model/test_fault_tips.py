"""A fault that ends among the picks, against a synthetic closed form that is not the library's."""

import re
import shutil
import warnings
from dataclasses import dataclass, replace

import numpy as np
import pytest
import xarray as xr
from faulted_worlds import GRID, WEST_WALL, Plane, World, constant, mesh_of, model_of
from hypothesis import given, settings
from hypothesis import strategies as st
from worlds import X0, Y0

import basincvm as cvm

THROW, LEVEL = 1200.0, -3000.0
ALONG = np.linspace(0, 40e3, 81)

# Exact or nearly exact picks of a cusp look odd to a smooth variogram.
pytestmark = pytest.mark.filterwarnings("ignore:.*blunder")


@dataclass
class Tip:
    """The fault cuts `LEVEL` at x = 10 km, dips east and ends at y = 20 km. The offset falls by e
    in 7 km. The frame is turned by `azimuth`, and `mirrored` puts the tip at the other end."""

    dip: float = 90
    azimuth: float = 0
    mirrored: bool = False
    footwall: float = 0.5
    sense: str = "normal"
    detachment: float | None = None

    def to_map(self, x, y):
        y = 40e3 - np.asarray(y) if self.mirrored else np.asarray(y)
        sin, cos = np.sin(np.radians(self.azimuth)), np.cos(np.radians(self.azimuth))
        return X0 + x * cos + y * sin, Y0 - x * sin + y * cos

    def east(self, z):
        """Of the fault."""
        run = 1 / np.tan(np.radians(self.dip))
        if self.detachment is None:
            return 10e3 + (LEVEL - z) * run
        return 10e3 - self.detachment * run * np.log(
            (self.detachment + z) / (self.detachment + LEVEL)
        )

    def level(self, x, y, hanging):
        rise = THROW * np.clip((20e3 - y) / 18e3, 0, 1) * (1 if self.sense == "reverse" else -1)
        return LEVEL + rise * np.exp(-np.abs(x - 10e3) / 7000) * (hanging - self.footwall)

    def picks(self, keep=lambda x, y: True):
        x, y = np.meshgrid(np.arange(-29_500, 60e3, 1000), [2e3, 38e3])
        rows = []
        for hanging in (0, 1):
            z = self.level(x, y, hanging)
            rows.append(np.stack([x, y, z], -1)[((x > self.east(z)) == hanging) & keep(x, y)])
        x, y, z = np.vstack(rows).T
        return cvm.Picks(*self.to_map(x, y), z + np.random.default_rng(0).normal(0, 3, len(z)), 3)

    def fault(self, as_mesh=False, stated=False, **options):
        options |= {"throw": THROW, "sense": self.sense} if stated else {}
        options["dip_direction"] = 90 + self.azimuth
        if as_mesh:
            y, z = np.meshgrid([-5e3, 8e3, 20e3], np.linspace(0, -6000, 13))
            return cvm.Fault("f", mesh_of(*self.to_map(self.east(z), y), z), **options)
        trace = np.transpose(self.to_map(self.east(0.0), [-5e3, 20e3]))
        return cvm.Fault("f", trace, dip=self.dip, detachment=self.detachment, **options)

    def relief(self, surface, x):
        return np.ptp(surface(*self.to_map(x, ALONG)))

    def throw(self, surface):
        x, y = self.to_map(np.full(2, 10e3), np.full(2, 2e3))
        return np.diff(surface._in_blocks(x, y, np.array([[False, True]])))[0]


TIPS = [
    Tip(),
    Tip(mirrored=True, footwall=0),
    Tip(azimuth=200, footwall=1),
    Tip(dip=55, azimuth=37, footwall=0.2),
    Tip(dip=35, azimuth=290, mirrored=True, sense="reverse"),
    Tip(dip=70, azimuth=115, footwall=0.3, detachment=9000),
]


@pytest.mark.parametrize("as_mesh", [False, True])
@pytest.mark.parametrize("tip", TIPS, ids=str)
def test_the_ground_is_flat_far_from_a_tip_and_the_throw_is_right(tip, as_mesh):
    surface = model_of([tip.picks()], [tip.fault(as_mesh)]).surfaces["u0"]
    assert max(tip.relief(surface, x) for x in (-20e3, 40e3, 50e3)) < 0.05 * THROW
    assert tip.throw(surface) == pytest.approx(np.diff(tip.level(10e3, 2e3, np.r_[0, 1]))[0], 0.1)
    beyond = surface(*tip.to_map(10e3 + np.r_[-1, 1], 21e3))
    assert np.ptp(beyond) < 1


@pytest.mark.parametrize("wall", [-1, 1])
@pytest.mark.parametrize("mirrored", [False, True])
def test_a_stated_throw_dies_away_whichever_wall_is_picked(mirrored, wall):
    tip = Tip(dip=60, azimuth=70, mirrored=mirrored, footwall=(1 + wall) / 2)
    picks = tip.picks(lambda x, y: (wall * (x - 10e3) > 1000) | (y > 30e3))
    model = model_of([picks, -6000], [tip.fault(stated=True)])
    for surface in (model.surfaces["u0"], model.surfaces["u1"]):
        assert max(tip.relief(surface, x) for x in (-20e3, 42e3)) < 0.05 * THROW
    assert tip.throw(model.surfaces["u0"]) == pytest.approx(-THROW, 0.01)


@settings(max_examples=20)
@given(st.floats(0, 360), st.floats(30, 90), st.floats(3e3, 80e3), st.sampled_from([-500, 500]))
def test_a_number_is_offset_by_the_stated_throw_near_the_fault_alone(azimuth, dip, length, rise):
    plane, sense = Plane(0, 0, azimuth, dip), "reverse" if rise > 0 else "normal"
    fault = plane.trace(ends=(-length / 2, length / 2), throw=500, sense=sense)
    model = model_of([-1000], [fault])
    east, north = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))

    def level(along, away, z=-1000):
        x, y = plane.at(along, z)
        return model.surfaces["u0"](x + away * east, y + away * north)

    along = np.linspace(-length, length, 2001)
    for away in (-1000, 30e3):
        np.testing.assert_allclose(level(along, away), -1000, atol=1e-6)
    assert level(0, 1, -1000 + rise) == pytest.approx(-1000 + rise, abs=2)
    assert np.abs(np.diff(level(along, 2500))).max() < 5  # no step where the tips are passed


def test_picks_far_from_a_fault_with_a_tip_still_give_its_throw():
    x, y = (a.ravel() for a in np.meshgrid([-40e3, -35e3, -30e3, 50e3, 55e3, 60e3], ALONG[::10]))
    picks = cvm.Picks(X0 + x, Y0 + y, LEVEL - 300 * (x > 0) * np.clip(2 - y / 10e3, 0, 1))
    assert -600 < Tip().throw(model_of([picks], [Tip().fault()]).surfaces["u0"]) < -200


def test_neither_wall_moves_beyond_a_fault_that_it_ends_against():
    main, minor = Plane(5000, 8000, 90, 90), Plane(5000, 8000, 0, 90)

    def drop(x, y):
        return -400 * np.clip((15e3 - x) / 5000, 0, 1) * np.exp(-(((y - 8000) / 3000) ** 2))

    x, y = np.random.default_rng(0).uniform(0, [20e3, 16e3], (300, 2)).T
    z = -2000 + (x > 5000) * (-500 + drop(x, y) * ((y > 8000) - 0.5))
    faults = [main.trace("main"), minor.trace("minor", (0, 10e3))]
    surface = model_of([cvm.Picks(X0 + x, Y0 + y, z, 1)], faults).surfaces["u0"]
    np.testing.assert_allclose(
        surface(X0 + 3000, Y0 + np.r_[4e3, 7.9e3, 8.1e3, 12e3]), -2000, atol=10
    )
    assert np.diff(surface(X0 + 7000, Y0 + np.r_[7990, 8010])) == pytest.approx(-400, abs=30)


def test_a_tip_is_saved_whole(tmp_path):
    model = model_of([TIPS[3].picks(), -6000], [TIPS[3].fault(stated=True)])
    model.save(tmp_path / "a.cvm")
    xr.testing.assert_identical(cvm.load(tmp_path / "a.cvm").horizons(GRID), model.horizons(GRID))


def test_a_taper_of_format_1_keeps_its_rule():
    wall = Plane(0, 0, 90, 90).trace(ends=(-4000, 4000), throw=300, sense="normal")
    offsets = model_of([-1000], [wall]).surfaces["u0"]._offsets
    x, y, hanging = X0 + np.r_[0, 8000, 80e3], np.full(3, Y0), np.ones((1, 3), bool)
    for halving, expected in [(8000, [-300, -150, -300 / 101]), (np.inf, [-300] * 3)]:
        stored = replace(offsets, tapers=np.array([[0, 8000, 4000, 0, halving]]))
        np.testing.assert_allclose(stored.lift(x, y, hanging), expected)


def sparse(rough, seed=0):
    """Two clusters of picks, 10 km apart, on a rough horizon that the fault lowers by 100 m."""
    random = np.random.default_rng(seed)
    x, y = random.uniform(0, 3000, 12) + np.repeat([0, 13e3], 6), random.uniform(0, 16e3, 12)
    return cvm.Picks(X0 + x, Y0 + y, -2000 - 100 * (x > 5000) + rough * np.sin(x / 9000 + y / 2500))


def test_a_stated_throw_holds_one_that_the_picks_hardly_show():
    fault = Plane(8000, 8000, 90, 90).trace(throw=100, sense="normal")
    for seed in range(5):
        model = model_of([sparse(400, seed)], [fault])
        assert "weighed with the stated one" in str(model.notes)
        assert -150 < np.diff(model.surfaces["u0"](X0 + np.r_[7999, 8001], Y0 + 8000))[0] < -50


def test_a_blunder_changes_neither_the_decay_nor_the_trust_in_the_picks():
    tip, picks = TIPS[3], TIPS[3].picks()
    spoilt = cvm.Picks(picks.x, picks.y, picks.z - 6000 * (np.arange(len(picks)) == 30), 3)
    fault = tip.fault(throw=100, sense="normal")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cvm.BasinCVMWarning)
        clean, found = (model_of([own], [fault]).surfaces["u0"]._offsets for own in (picks, spoilt))
    np.testing.assert_allclose(found.tapers, clean.tapers, rtol=0.05, atol=0.02)
    assert np.isnan(found.rises).all()


def test_a_throw_of_the_wrong_sense_is_warned_of():
    picks = World((WEST_WALL.above, constant(300))).picks()[:1]
    with pytest.warns(cvm.BasinCVMWarning, match="'f' a reverse throw of up to 30. m along 100%"):
        model_of(picks, [WEST_WALL.trace(throw=8000, sense="normal")])


def test_so_is_one_that_turns_round_along_part_of_the_fault():
    picks = World((WEST_WALL.above, lambda x, y: 0.06 * (y - 12e3))).picks()[:1]
    with pytest.warns(
        cvm.BasinCVMWarning, match=r"reverse throw of up to [12]\d\d m along [123]\d%"
    ):
        model_of(picks, [WEST_WALL.trace(throw=500, sense="normal")])


def test_a_pick_on_the_wrong_side_of_a_rough_trace_does_not_cancel_the_throw():
    x, y = (a.ravel() for a in np.meshgrid([1e3, 5e3, 10_150, 14e3, 19e3], [2e3, 14e3]))
    z = -1000 - 0.01 * x + 0.004 * y - 2000 * (x > 10_300)
    with pytest.warns(cvm.BasinCVMWarning, match="2 of 10 picks are missed by over 5 sigma"):
        model = model_of([cvm.Picks(X0 + x, Y0 + y, z, 10)], [Plane(10e3, 0, 90, 90).trace()])
    assert "2 pick(s) beside fault 'f'" in str(model.notes)
    jump = np.diff(model.surfaces["u0"](X0 + np.r_[9999, 10_001], Y0 + 8000))
    assert jump == pytest.approx(-2000, abs=100)  # a dip of 90 m lies between the picks


def test_picks_of_no_well_that_the_model_misses_are_warned_of():
    x, y = np.random.default_rng(0).uniform(0, 16e3, (2, 30))
    picks = cvm.Picks(X0 + x, Y0 + y, -700 + 0.05 * x, 10)
    count = np.count_nonzero(picks.z > 50)
    with pytest.warns(cvm.BasinCVMWarning, match=f"{count} of 30 picks .* lie above the ground"):
        model_of([picks], [])
    count = np.count_nonzero(picks.z > -350)
    with pytest.warns(cvm.BasinCVMWarning, match=f"u1: {count} of 30 picks .* A younger surface"):
        model_of([-400, picks], [], topography=500)
    model_of([picks], [], topography=500)


def built(path):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return cvm.load(path), "\n".join(str(own.message) for own in caught)


def assert_no_ridge(model):
    """Between the two sections, in the middle of the basin, no horizon rises far above both."""
    north = np.linspace(6_660e3, 6_690e3, 61)
    for unit in model.units:
        for east in (364e3, 368e3):
            level = model.surfaces[unit.name](east, north)
            assert level.max() < level[[0, -1]].max() + 500


def test_perth(data):
    model, warned = built(data / "perth/recipe.toml")
    assert_no_ridge(model)
    assert "reverse" not in str(model.notes)
    assert "lie above the ground" in warned
    table = model.misties().query("z < 250")
    missed = table[table.mistie.abs() > 5 * table.sigma]
    assert len(missed) <= 1
    assert all(f"{name}: 1 of" in warned for name in missed.horizon)


def test_perth_with_its_faults_from_points(data, tmp_path):
    shutil.copy(data / "perth/points.csv", tmp_path)
    text = re.sub(
        r'name="(\w+)"\n(throw.*\nsense.*\n)surface=.*\ndip=.*\n',
        r'\2surface={picks="points.csv",horizon="\1"}\n',
        (data / "perth/recipe.toml").read_text(),
    )
    (tmp_path / "r.toml").write_text(text)
    model, warned = built(tmp_path / "r.toml")
    assert warned.count("lie on one section") == 4
    dips = [int(dip) for dip in re.findall(r"dips (\d+)", str(model.notes))]
    np.testing.assert_allclose(dips, [49, 51, 60, 37, 53, 69, 69], atol=2)  # the recipe's
    assert_no_ridge(model)
