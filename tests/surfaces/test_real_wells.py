"""What a real database does to a fit: one more well, twin wells, and blunders."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from worlds import X0, Y0, rough_field, scattered

import basincvm as cvm

SIZE = (200e3, 120e3)
EAST, NORTH = X0 + np.linspace(5e3, 195e3, 39), Y0 + np.linspace(5e3, 115e3, 23)[:, None]
field = rough_field(1)


def dipping(x, y):
    return -1500 - 0.004 * (x - X0) + 0.001 * (y - Y0) + field(x, y)


def changed(picks, rows, z):
    levels = picks.z.copy()
    levels[rows] = z
    return cvm.Picks(picks.x, picks.y, levels, picks.sigma, well=picks.well)


def far_move(picks, row, x, y):
    """In standard deviations, over 50 km from a well that is left out."""
    whole, rest = cvm.krige(picks), cvm.krige(picks[np.arange(len(picks)) != row])
    far = np.hypot(x - picks.x[row], y - picks.y[row]) > 50e3
    return (np.abs(whole(x, y) - rest(x, y)) / whole.std(x, y))[far].max()


@settings(max_examples=6)
@given(seed=st.integers(0, 99), count=st.integers(120, 250), noise=st.sampled_from([0, 5]))
def test_one_well_moves_little_far_away(seed, count, noise):
    picks = scattered(dipping, count, seed, SIZE, noise)
    assert far_move(picks, seed, picks.x + 3e3, picks.y - 2e3) < 0.25


@pytest.mark.filterwarnings("ignore:.*look like blunders")
def test_the_athabasca_well_that_the_rest_predict_changes_nothing(data):
    tops = pd.read_csv(data / "athabasca/tops_screened.csv").query("horizon == 'mannville'")
    picks = cvm.Picks(tops.x, tops.y, tops.z, 2, well=tops.well)
    (row,) = np.flatnonzero(tops.well == "00/10-21-071-14W4/0")
    assert far_move(picks, row, picks.x[::3] + 6e3, picks.y[::3] - 7e3) < 0.05


def test_a_regional_dip_is_not_taken_for_anisotropy():
    found = [cvm.krige(scattered(dipping, 200, seed, SIZE)).variogram for seed in range(3)]
    assert max(variogram.anisotropy for variogram in found) < 1.5


@pytest.mark.parametrize("model", [None, "matern", "gaussian"])
@pytest.mark.parametrize("sigma", [None, 3])
def test_twin_wells_do_not_flatten_a_surface(model, sigma):
    def swell(x, y):
        return -1000 + 150 * np.sin((x - X0) / 3e3) * np.cos((y - Y0) / 4e3)

    one, blind = (scattered(swell, 40, seed, (10e3, 8e3)) for seed in (0, 1))
    z = np.tile(one.z, 2) + np.random.default_rng(2).normal(0, 3, 80)
    surface = cvm.krige(cvm.Picks(np.r_[one.x, one.x + 2], np.tile(one.y, 2), z, sigma), model)
    assert np.std(surface(blind.x, blind.y) - blind.z) < 0.15 * np.std(blind.z)


@pytest.mark.parametrize("sigma", [None, 2])
@pytest.mark.parametrize("drift", [None, "linear"])
def test_blunders_shape_nothing_and_can_be_dropped(sigma, drift):
    names = [f"W{i}" for i in range(150)]
    picks = scattered(dipping, 150, 4, SIZE, noise=2, sigma=sigma, well=names)
    slips = [picks.z[0] + 6000, -picks.z[1], picks.z[2] / 0.3048]
    clean = cvm.krige(picks[3:], drift=drift)
    with pytest.warns(cvm.BasinCVMWarning, match=r"3 pick.*were dropped: well W0 by -[56]\d\d\d m"):
        dropped = cvm.krige(changed(picks, [0, 1, 2], slips), drift=drift, blunders="drop")
    with pytest.warns(cvm.BasinCVMWarning, match="were kept"):
        kept = cvm.krige(changed(picks, [0, 1, 2], slips), drift=drift)
    assert dropped.variogram == kept.variogram
    std = clean.std(EAST, NORTH)
    assert (np.abs(dropped(EAST, NORTH) - clean(EAST, NORTH)) < 0.05 * std).all()
    for own in (kept, dropped):
        np.testing.assert_allclose(own.std(EAST, NORTH), std, rtol=0.03)
        width = np.subtract(*own.interval(EAST, NORTH))
        np.testing.assert_allclose(width, np.subtract(*clean.interval(EAST, NORTH)), rtol=0.05)
    np.testing.assert_allclose(kept(picks.x[:3], picks.y[:3]), slips, atol=0.01)
    away = np.hypot(EAST[:, None] - picks.x[:3], NORTH[..., None] - picks.y[:3]).min(axis=2) > 15e3
    np.testing.assert_array_equal(kept(EAST, NORTH)[away], dropped(EAST, NORTH)[away])

    table = dropped.blunders().set_index("well").loc[names[:3]]
    assert table.cause.tolist() == ["unknown cause", "a wrong sign", "feet for metres"]
    np.testing.assert_allclose(table.mistie, picks.z[:3] - slips, atol=150)
    np.testing.assert_allclose(table.predicted - table.z, table.mistie)
    blind = cvm.cross_validate(dropped)
    np.testing.assert_allclose(blind.mistie[:3], table.mistie)
    assert blind.attrs["rmse"] == pytest.approx(cvm.cross_validate(clean).attrs["rmse"], rel=0.02)


def test_a_blunder_does_not_take_with_it_a_sound_pick_at_its_place():
    picks = scattered(dipping, 80, 5, SIZE)
    both = changed(picks[np.r_[:80, 7]], 80, picks.z[7] + 3000)
    with pytest.warns(cvm.BasinCVMWarning, match="1 pick.*blunders"):
        surface = cvm.krige(both)
    assert surface(picks.x[7], picks.y[7]) == pytest.approx(picks.z[7], abs=10)


@pytest.mark.slow
def test_a_blunder_among_very_many_picks_is_dropped():
    picks = scattered(dipping, 5000, 6, SIZE, noise=1)
    with pytest.warns(cvm.BasinCVMWarning, match="1 pick.*dropped"):
        surface = cvm.krige(changed(picks, 9, picks.z[9] + 900), blunders="drop")
    assert surface(picks.x[9], picks.y[9]) == pytest.approx(picks.z[9], abs=25)


def test_picks_beside_a_cliff_are_not_blunders():
    def cliff(x, y):
        return -900 - 0.002 * (y - Y0) - 400 * (x - X0 > 0.4 * (y - Y0) + 70e3)

    assert cvm.krige(scattered(cliff, 400, 7, SIZE, noise=1)).blunders().empty


def test_blunders_are_kept_or_dropped():
    with pytest.raises(cvm.InputError, match=r"blunders 'remove'.*keep, drop"):
        cvm.krige(scattered(dipping), blunders="remove")
