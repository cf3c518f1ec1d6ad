"""`with_picks` is a rebuild, also of a model that was saved."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from worlds import CRS, GRID, X0, Y0, base, ground, scattered

import basincvm as cvm

SLOW, FAST = cvm.Material(cvm.Gradient(1700, 0.5)), cvm.Material(4000.0)
TOPS = scattered(base, 14, noise=25, sigma=2)
NEW = cvm.Picks(X0 + 1500, Y0 + 1000, -580, 2, well=["new"])
WELLS = scattered(lambda x, y: base(x, y) - 500, 4, seed=3, sigma=2, well=list("ABCD"))
TIMES = cvm.TimePicks(*[(p := scattered(base, 40, seed=1)).x, p.y], 0.9 + (p.x - X0) / 2e4, 5)
RING = [(X0 + x, Y0 + y) for x, y in [(-900, -700), (3900, -500), (3500, 2800), (-600, 2400)]]
FAULT = cvm.Fault(
    "f",
    [(X0 + 700, Y0 - 5e3), (X0 + 900, Y0 + 7e3)],
    dip=70,
    dip_direction="E",
    throw=60,
    sense="normal",
)
ISOPACH = scattered(lambda x, y: 500 + 0 * x, 30, seed=2, noise=3, sigma=50, systematic=True)
BOTTOMS = cvm.Picks(X0 + 1600, Y0 + 1100, -1200, well=["deep"])
LOWER = {
    "a base and an isopach": ({"base": WELLS, "thickness": ISOPACH}, {}),
    "an isopach that a well did not reach": ({"thickness": ISOPACH, "not_reached": BOTTOMS}, {}),
    "picks in time": ({"base": TIMES, "kriging": {"drift": "linear"}}, {}),
    "an outline": ({"base": WELLS}, {"outline": RING}),
    "joint": ({"base": WELLS}, {"joint": True}),
    "a level and a fault": ({"base": -1100}, {"faults": [FAULT]}),
}


def model_of(tops, lower, options):
    units = [cvm.Unit("a", tops, SLOW), cvm.Unit("b", material=FAST, **lower)]
    return cvm.Model(CRS, scattered(ground, 12, seed=5), units, cvm.Material(6000.0), **options)


@pytest.mark.parametrize("is_saved", [False, True])
@pytest.mark.parametrize("case", LOWER)
def test_more_picks_give_what_a_rebuild_gives(case, is_saved, tmp_path):
    old, rebuilt = (model_of(tops, *LOWER[case]) for tops in (TOPS, [TOPS, NEW]))
    if is_saved:
        old.save(tmp_path / "old.cvm")
        old = cvm.load(tmp_path / "old.cvm")
    before, new = old.horizons(GRID), old.with_picks({"a": NEW})
    xr.testing.assert_identical(new.horizons(GRID), rebuilt.horizons(GRID))
    xr.testing.assert_identical(old.horizons(GRID), before)
    assert np.abs(new.horizons(GRID).base_a - before.base_a).max() > 20


def test_picks_can_be_added_twice_with_a_save_between(tmp_path):
    lower, deeper = LOWER["a base and an isopach"][0], NEW._with(z=np.array([-1130.0]))
    model_of(TOPS, lower, {}).with_picks({"a": NEW}).save(tmp_path / "once.cvm")
    twice = cvm.load(tmp_path / "once.cvm").with_picks({"b": deeper})
    rebuilt = model_of([TOPS, NEW], lower | {"base": [WELLS, deeper]}, {})
    xr.testing.assert_identical(twice.horizons(GRID), rebuilt.horizons(GRID))


def test_a_surface_that_was_kriged_apart_is_kriged_apart_again():
    options, lower = {"variogram": "exponential", "drift": "linear"}, LOWER["picks in time"]
    new = model_of(cvm.krige(TOPS.to_crs(CRS), **options), *lower).with_picks({"a": NEW})
    rebuilt = model_of(cvm.krige([TOPS.to_crs(CRS), NEW], **options), *lower)
    xr.testing.assert_equal(new.horizons(GRID), rebuilt.horizons(GRID))


def test_a_function_that_was_tabulated_stays_so(tmp_path):
    lower = cvm.Unit("b", lambda x, y: base(x, y) - 600, FAST)
    model = cvm.Model(CRS, ground, [cvm.Unit("a", TOPS, SLOW), lower], FAST, fill="extend")
    model.save(tmp_path / "a.cvm", GRID)
    new, rebuilt = (own.with_picks({"a": NEW}) for own in (cvm.load(tmp_path / "a.cvm"), model))
    xr.testing.assert_allclose(new.horizons(GRID), rebuilt.horizons(GRID), atol=1e-6)


@pytest.mark.filterwarnings("ignore:.*too coarse for slope")
def test_a_recipes_notes_and_inputs_are_kept(tmp_path):
    old = cvm.load(Path(__file__).parents[1] / "release" / "format_1" / "recipe.toml")
    old.save(tmp_path / "old.cvm")
    same = cvm.load(tmp_path / "old.cvm").with_picks({})
    assert (same.notes, same.inputs, same.recipe) == (old.notes, old.inputs, old.recipe)
    xr.testing.assert_identical(same.rasterize(same.grid), old.rasterize(old.grid))


@pytest.mark.parametrize("case", [*list(LOWER)[:4], "an isopach alone", "picks alone"])
def test_a_model_of_format_1_names_what_it_cannot_bring_up_to_date(case):
    free = {"an isopach alone": ({"thickness": ISOPACH}, {}), "picks alone": ({"base": WELLS}, {})}
    old = model_of(TOPS, *(LOWER | free)[case])
    old._description = None  # which is all that such a file lacks
    if case in free:
        rebuilt = model_of([TOPS, NEW], *free[case])
        xr.testing.assert_equal(old.with_picks({"a": NEW}).horizons(GRID), rebuilt.horizons(GRID))
        return
    with pytest.warns(cvm.BasinCVMWarning, match="of b may be out of date.*format 1") as said:
        assert str(old.with_picks({"a": NEW}).notes).count("out of date") == len(said) == 1
