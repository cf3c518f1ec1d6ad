"""What the horizons of a model tell each other: shapes, wrong KBs and bounds."""

import warnings

import numpy as np
import pandas as pd
import pytest
from worlds import CRS, X0, Y0, rough_field, scattered

import basincvm as cvm

SIZE, ROCK = (120e3, 80e3), cvm.Material(3000.0)
GRID = cvm.Grid((X0, X0 + SIZE[0]), (Y0, Y0 + SIZE[1]), (-4000, 0), (4000, 4000, 200))
folds, layer, other = rough_field(1, 250), rough_field(2, 30), rough_field(3, 250)
WELLS = scattered(lambda x, y: 0 * x, 150, 0, SIZE, well=[f"W{i}" for i in range(150)])
BLIND = scattered(lambda x, y: 0 * x, 300, 1, SIZE)


def upper(x, y):
    return -1200 + folds(x, y)


def lower(x, y):
    return upper(x, y) - 900 + layer(x, y)


def tops(surface, rows=slice(None), shifts=0.0):
    z = surface(WELLS.x, WELLS.y) + shifts
    return cvm.Picks(WELLS.x, WELLS.y, z, 1, well=WELLS.well)[rows]


def model_of(*bases, kriging=None, ground=0.0, **options):
    units = [
        cvm.Unit(name, base, ROCK, kriging=kriging)
        for name, base in zip("abc", bases, strict=False)
    ]
    return cvm.Model(CRS, ground, units, ROCK, **options)


def error(model, truth, name="b"):
    return np.sqrt(np.mean((model.surfaces[name](BLIND.x, BLIND.y) - truth(BLIND.x, BLIND.y)) ** 2))


def test_a_deep_horizon_follows_the_one_above_and_says_how_well():
    alone, joint = (model_of(tops(upper), tops(lower, slice(15)), joint=j) for j in (False, True))
    assert error(joint, lower) < 0.5 * error(alone, lower)
    assert joint.misties().mistie.abs().max() <= 1
    surface = joint.surfaces["b"]
    scores = (surface(BLIND.x, BLIND.y) - lower(BLIND.x, BLIND.y)) / surface.std(BLIND.x, BLIND.y)
    assert 0.6 < scores.std() < 1.5
    assert [n.split(".")[0] for n in alone.notes if "joint" in n] == [
        "base of b: joint=True would help"
    ]
    assert not [note for note in joint.notes if "would help" in note]


def test_an_unrelated_horizon_borrows_little_and_gets_no_advice():
    def unrelated(x, y):
        return -3000 + other(x, y)

    bases = tops(upper), tops(unrelated, slice(40))
    alone, joint = (model_of(*bases, joint=j) for j in (False, True))
    assert error(joint, unrelated) < 1.1 * error(alone, unrelated)
    assert not [note for note in alone.notes if "joint" in note]


@pytest.mark.parametrize("count", [1, 2])
@pytest.mark.parametrize("form", ["picks", "function"])
def test_two_wells_that_reach_the_deepest_are_enough(count, form):
    bases = tops(upper) if form == "picks" else upper, tops(lower, slice(count))
    with pytest.raises(cvm.InputError, match=r"too few picks.*joint=True"):
        model_of(*bases)
    model = model_of(*bases, joint=True)
    maps = model.horizons(GRID)
    wrong = maps.base_b - lower(*np.meshgrid(maps.x, maps.y))
    assert float(wrong.std()) < 0.4 * float(maps.base_b.std())
    assert (np.abs(wrong) < 3 * model.surfaces["b"].std(*np.meshgrid(maps.x, maps.y))).mean() > 0.95


@pytest.mark.parametrize(("throw", "expected"), [(None, 300), ({"a": 300, "b": 500}, 500)])
def test_a_deep_horizon_has_the_throw_above_unless_its_own_is_stated(throw, expected):
    def dropped(x, y):
        return -1000 - 0.002 * (y - Y0) - 300 * (x > X0 + 60e3)

    trace = [(X0 + 60e3, Y0 - 200e3), (X0 + 60e3, Y0 + 300e3)]
    sense = throw and "normal"
    fault = cvm.Fault("f", trace, dip=90, dip_direction=90, throw=throw, sense=sense)
    west = np.flatnonzero(WELLS.x < X0 + 50e3)[:6]
    model = model_of(tops(dropped), tops(dropped, west, -800), faults=[fault], joint=True)
    foot, hanging = model.surfaces["b"](X0 + np.array([59.9e3, 60.1e3]), Y0 + 40e3)
    assert foot - hanging == pytest.approx(expected, abs=15)


def test_a_joint_model_is_saved_whole_and_follows_new_picks_above(tmp_path):
    bases = tops(upper, slice(100)), tops(lower, slice(30)), tops(lower, slice(5), -700)
    (model := model_of(*bases, joint=True)).save(tmp_path / "joint.cvm")
    loaded = cvm.load(tmp_path / "joint.cvm")
    for name in "bc":
        first, second = model.surfaces[name], loaded.surfaces[name]
        np.testing.assert_array_equal(first(BLIND.x, BLIND.y), second(BLIND.x, BLIND.y))
        np.testing.assert_allclose(
            first.interval(BLIND.x, BLIND.y), second.interval(BLIND.x, BLIND.y)
        )
    more = loaded.with_picks({"a": tops(upper, slice(100, None))})
    rebuilt = model_of(tops(upper), *bases[1:], joint=True)
    np.testing.assert_allclose(more.horizons(GRID).base_c, rebuilt.horizons(GRID).base_c, atol=0.5)


def shifts(**by_well):
    return np.array([by_well.get(name, 0.0) for name in WELLS.well])


@pytest.mark.parametrize(("shift", "cause"), [(-900, "a wrong KB"), (900, "unknown cause")])
def test_a_low_kb_is_taken_for_unset_only_if_the_right_one_could_exist(shift, cause):
    # Offshore every KB is low, and a top on a salt dome would need one far under the sea.
    z = -2500 + 0.1 * folds(WELLS.x, WELLS.y) + shifts(W5=shift)
    with pytest.warns(cvm.BasinCVMWarning, match="blunder"):
        surface = cvm.krige(cvm.Picks(WELLS.x, WELLS.y, z, 2, well=WELLS.well, md=25 - z))
    assert surface.blunders()[["well", "cause"]].values.tolist() == [["W5", cause]]


@pytest.mark.parametrize("joint", [False, True])
@pytest.mark.parametrize("fate", ["keep", "drop"])
def test_a_wrong_kb_is_reported_once(fate, joint, tmp_path):
    def gentle(level, rough):
        return lambda x, y: level + 0.1 * folds(x, y) + rough * other(x, y)

    # The deepest horizon is too rough to show the shift by itself.
    truths = gentle(-300, 0), gentle(-600, 0.02), gentle(-2500, 0.8)
    wrong = shifts(W5=120), shifts(W5=120, W9=-200), shifts(W5=120)
    bases = [tops(truth, shifts=own) for truth, own in zip(truths, wrong, strict=True)]
    with pytest.warns(cvm.BasinCVMWarning) as told:
        model = model_of(*bases, kriging={"blunders": fate}, joint=joint)
    text = "\n".join(str(own.message) for own in told)
    assert (text.count("W5 "), text.count("W9 "), len(told)) == (1, 1, 2)
    table = model.blunders()
    assert table[["horizon", "well", "cause"]].values.tolist() == [
        ["b", "W9", "unknown cause"],
        ["a, b, c", "W5", "a wrong KB"],
    ]
    np.testing.assert_allclose(table.mistie, [200, -120], atol=15)
    assert f"W5 by {table.mistie[1]:+.0f} m (a wrong KB)" in text
    misties = model.misties().query("well == 'W5'").mistie
    assert (misties < -50).all() if fate == "drop" else (misties.abs() < 1).all()
    model.save(tmp_path / "dirty.cvm")
    loaded = cvm.load(tmp_path / "dirty.cvm")
    pd.testing.assert_frame_equal(loaded.blunders(), table)
    pd.testing.assert_frame_equal(loaded.misties(), model.misties())


def high(x, y):
    """A buried hill, which rises through the plain of the younger base."""
    return -700 + 340 * np.exp(-(np.hypot(x - X0 - 70e3, y - Y0 - 30e3) ** 2) / 18e3**2)


def plain(x, y):
    return -500 + layer(x, y) / 3


ABSENT = high(WELLS.x, WELLS.y) > plain(WELLS.x, WELLS.y)


@pytest.mark.parametrize("form", ["base", "isopach", "ground"])
def test_a_pick_is_not_overridden_by_a_younger_surface_that_lacks_one_there(form):
    young, old = tops(plain, ~ABSENT), tops(high)
    assert ABSENT.sum() >= 3
    if form == "isopach":
        unit = cvm.Unit("a", material=ROCK, thickness=tops(lambda x, y: -plain(x, y), ~ABSENT))
        model = cvm.Model(CRS, 0.0, [unit, cvm.Unit("b", old, ROCK)], ROCK)
    elif form == "ground":
        model = model_of(old, ground=tops(lambda x, y: 20 + plain(x, y) + 3 * layer(x, y), ~ABSENT))
    else:
        model = model_of(young, old)
    misties = model.misties()
    assert misties.mistie[misties.well.isin(WELLS.well[ABSENT])].abs().max() <= 1
    if form == "base":
        far = np.hypot(BLIND.x - X0 - 70e3, BLIND.y - Y0 - 30e3) > 40e3
        moved = model.surfaces["a"](BLIND.x, BLIND.y) - cvm.krige(young)(BLIND.x, BLIND.y)
        assert np.abs(moved[far]).max() < 1


def test_neither_a_blunder_nor_a_wrong_sign_lifts_a_younger_surface():
    young, row = tops(plain, slice(100)), 120
    expected = cvm.krige(young)(WELLS.x[row], WELLS.y[row])
    for old in (tops(plain, shifts=shifts(W120=600) - 300), tops(lambda x, y: 300 - plain(x, y))):
        with warnings.catch_warnings(record=True) as told:
            warnings.simplefilter("always")
            model = model_of(young, old)
        assert told
        assert model.surfaces["a"](WELLS.x[row], WELLS.y[row]) == pytest.approx(expected)


def test_new_picks_of_an_older_horizon_lift_a_younger_one():
    model = model_of(tops(plain, ~ABSENT), tops(high, ~ABSENT))
    assert model.with_picks({"b": tops(high, ABSENT)}).misties().mistie.abs().max() <= 1


def test_a_deep_pick_is_no_blunder_for_showing_what_the_horizon_above_missed():
    model = model_of(tops(upper, slice(140)), tops(upper, shifts=-900), joint=True)
    assert model.blunders().empty
    assert model.misties().mistie.abs().max() <= 1
