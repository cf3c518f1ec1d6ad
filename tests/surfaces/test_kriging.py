import dask
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pykrige import OrdinaryKriging, UniversalKriging
from worlds import CRS, X0, Y0, base, scattered

import basincvm as cvm

MODELS = ["spherical", "exponential", "gaussian", "linear", "power", "matern"]
BLIND = scattered(base, 200, seed=9)


def hills(x, y):
    return base(x, y) + 80 * np.sin((x - X0) / 500) * np.cos((y - Y0) / 700)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@pytest.mark.parametrize("drift", [None, "linear"])
@pytest.mark.parametrize(
    ("model", "parameters"),
    [
        ("spherical", [1e4 + 30, 1500, 30]),
        ("exponential", [1e4 + 30, 1500, 30]),
        ("gaussian", [1e4 + 30, 1500, 30]),
        ("linear", [1e4 / 1500, 30]),
        ("power", [1e4 / 1500**1.4, 1.4, 30]),
    ],
)
def test_values_and_variances_are_those_of_plain_pykrige(model, parameters, drift):
    picks = scattered(hills, noise=5)
    variogram = cvm.Variogram(model, 1e4, 1500, 30, 1.4 if model == "power" else 1)
    surface = cvm.krige(picks, variogram, drift=drift)
    kind, extra = (
        (UniversalKriging, {"drift_terms": ["regional_linear"]}) if drift else (OrdinaryKriging, {})
    )
    peer = kind(picks.x - X0, picks.y - Y0, picks.z, model, parameters, **extra)
    z, variance = peer.execute("points", BLIND.x - X0, BLIND.y - Y0)
    np.testing.assert_allclose(surface(BLIND.x, BLIND.y), z, atol=1e-5, rtol=0)
    np.testing.assert_allclose(surface.std(BLIND.x, BLIND.y) ** 2, variance, rtol=1e-6)


@pytest.mark.parametrize("drift", [None, "linear"])
@pytest.mark.parametrize("model", [None, *MODELS])
@pytest.mark.parametrize("mixed", [False, True])
def test_the_pykrige_engine_agrees_to_a_millimetre(model, drift, mixed):
    picks = [scattered(hills, sigma=np.linspace(0, 9, 60) if mixed else None)]
    picks += [scattered(hills, 40, 1, sigma=30, systematic=True)] * mixed
    ours, theirs = (cvm.krige(picks, model, drift=drift, engine=e) for e in ("basincvm", "pykrige"))
    x, y = np.r_[BLIND.x, picks[0].x], np.r_[BLIND.y, picks[0].y]
    np.testing.assert_allclose(ours(x, y), theirs(x, y), atol=1e-3, rtol=0)
    np.testing.assert_allclose(ours.std(x, y), theirs.std(x, y), atol=0.2)


@given(st.floats(1e-3, 1e7), st.floats(0.05, 1.95))
def test_the_kernels_exp_and_log_match_numpy(distance, exponent):
    r = distance / 900
    assert cvm.Variogram("power", 1, 900, 0, exponent)(distance) == pytest.approx(
        r**exponent, 1e-13
    )
    assert cvm.Variogram("exponential", 1, 900)(distance) == pytest.approx(
        -np.expm1(-3 * r), abs=1e-15
    )


def test_the_automatic_fit_recovers_a_simulated_field():
    truth = cvm.Variogram("exponential", 1e4, 1500, 100)
    where = scattered(base, 1100)
    apart = np.hypot(where.x - where.x[:, None], where.y - where.y[:, None])
    z = np.linalg.cholesky(10_100 - truth(apart)) @ np.random.default_rng(3).normal(size=1100)
    picks = cvm.Picks(where.x, where.y, z)
    fitted, best, blind = cvm.krige(picks[:600]), cvm.krige(picks[:600], truth), picks[600:]
    np.testing.assert_allclose(fitted.variogram([100, 300]), truth([100, 300]), rtol=0.25)
    errors = [surface(blind.x, blind.y) - blind.z for surface in (fitted, best)]
    assert rms(errors[0]) < 1.03 * rms(errors[1])
    low, high = fitted.interval(blind.x, blind.y, 0.9)
    assert 0.85 < np.mean((low < blind.z) & (blind.z < high)) < 0.95


def test_a_smooth_surface_is_found_closely_and_noise_is_filtered():
    for noise, error in [(0, 0.5), (10, 6)]:
        surface = cvm.krige(scattered(hills, 200, noise=noise))
        assert rms(surface(BLIND.x, BLIND.y) - hills(BLIND.x, BLIND.y)) < error


def test_a_linear_drift_continues_a_plane_far_outside_the_picks():
    surface = cvm.krige(scattered(base, 12), drift="linear")
    assert surface(X0 - 9e3, Y0 + 7e3) == pytest.approx(base(X0 - 9e3, Y0 + 7e3), abs=1e-4)


def test_equal_picks_give_a_flat_surface():
    surface = cvm.krige(scattered(lambda x, y: -250.0))
    np.testing.assert_allclose(surface(BLIND.x, BLIND.y), -250)


def test_a_pick_with_a_large_error_counts_for_little():
    good = scattered(base, 30, sigma=1)
    wrong = cvm.Picks(X0 + 1500, Y0 + 1000, base(X0 + 1500, Y0 + 1000) + 300, sigma=500)
    assert abs(cvm.krige([good, wrong])(wrong.x, wrong.y) - base(wrong.x, wrong.y)) < 2


def test_wells_shift_a_biased_map_and_keep_its_shape():
    chart = scattered(lambda x, y: hills(x, y) - 60, 400, sigma=50, systematic=True)
    wells = scattered(hills, 8, seed=4, sigma=1)
    errors = {
        name: rms(cvm.krige(picks)(BLIND.x, BLIND.y) - hills(BLIND.x, BLIND.y))
        for name, picks in {"map": chart, "wells": wells, "both": [wells, chart]}.items()
    }
    assert errors["both"] < min(errors["map"], errors["wells"]) / 3
    np.testing.assert_allclose(cvm.krige([wells, chart])(wells.x, wells.y), wells.z, atol=1)


def test_duplicates_are_merged_by_their_errors_and_reported():
    x, y = np.array([0, 0, 900, 300, 700]) + X0, np.array([0, 0, 100, 800, 600]) + Y0
    picks = cvm.Picks(x, y, [-400, -410, -455, -430, -452], sigma=[0.01, 0.02, 0, 0, 0])
    with pytest.warns(cvm.BasinCVMWarning, match="merged 1 duplicate .* up to 10 m, at x 400000"):
        surface = cvm.krige(picks)
    assert surface(X0, Y0) == pytest.approx(-402, abs=0.01)
    assert "merged 1" in surface.notes[0]


def test_neither_order_nor_batch_nor_threads_change_a_value():
    picks, where = scattered(hills, noise=3), scattered(base, 20_000, seed=2)
    whole = cvm.krige(picks)(where.x, where.y)
    with dask.config.set(num_workers=1):
        surface = cvm.krige(picks[::-1])
        np.testing.assert_array_equal(surface(where.x, where.y), whole)
    assert [surface(where.x[i], where.y[i]) for i in range(20)] == whole[:20].tolist()


def test_picks_in_degrees_are_kriged_in_metres():
    picks = scattered(hills, crs=CRS)
    blind = BLIND.to_crs(CRS).to_crs("EPSG:4326")
    variogram = cvm.Variogram("spherical", 1e4, 1500)
    in_degrees = cvm.krige(picks.to_crs("EPSG:4326"), variogram)(blind.x, blind.y)
    np.testing.assert_allclose(in_degrees, cvm.krige(picks, variogram)(BLIND.x, BLIND.y), atol=0.05)


@pytest.mark.parametrize(
    ("picks", "options", "message"),
    [
        (cvm.Picks([0, 1e3], [0, 1e3], [1, 2]), {}, "too few picks"),
        (cvm.Picks([0, 1e3, 2e3, 3e3], [0, 5e2, 1e3, 15e2], [1, 2, 4, 3]), {}, "collinear"),
        (BLIND, {"variogram": "sperical"}, "Did you mean 'spherical'"),
        (BLIND, {"drift": "cubic"}, "unknown drift"),
        (BLIND, {"variogram": cvm.Variogram("gaussian", 1, 5e4)}, "give it a nugget"),
        ([BLIND, scattered(base, systematic=True)], {}, "source 2 .* needs a sigma"),
        ([BLIND, cvm.Mesh(np.eye(3), [[0, 1, 2]])], {}, "to_picks"),
    ],
)
def test_what_cannot_be_kriged_is_explained(picks, options, message):
    with pytest.raises(cvm.InputError, match=message):
        cvm.krige(picks, **options)


@pytest.mark.filterwarnings("ignore:.*unknown cause")  # a well on a salt dome
def test_blind_north_sea_wells_beat_pykriges_defaults(data):
    table = pd.read_csv(data / "northsea" / "tops_clean.csv").query("horizon == 'base_cretaceous'")
    errors = []
    for fold, blind in table.groupby("fold"):
        known = table[table.fold != fold]
        errors.extend(cvm.krige(cvm.Picks(known.x, known.y, known.z))(blind.x, blind.y) - blind.z)
    assert rms(errors) < 0.7 * 403.6
