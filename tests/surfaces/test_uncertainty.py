"""Anisotropy, guides, many picks, cross-validation, intervals and blunders."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pykrige import OrdinaryKriging, UniversalKriging
from worlds import CRS, GRID, X0, Y0, base, scattered

import basincvm as cvm

BLIND = scattered(base, 300, seed=9)
SPHERICAL = cvm.Variogram("spherical", 1e4, 1500, 30)


def hills(x, y):
    return base(x, y) + 80 * np.sin((x - X0) / 500) * np.cos((y - Y0) / 700)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def simulated(count, ratio=1.0, azimuth=0.0, seed=0):
    where = scattered(base, count, seed)
    turned = (where.y + 1j * where.x) * np.exp(-1j * np.radians(azimuth))
    apart = turned - turned[:, None]
    covariance = 1e4 * np.exp(-np.hypot(apart.real, ratio * apart.imag) / 1500)
    z = np.linalg.cholesky(covariance) @ np.random.default_rng(seed).normal(size=count)
    return cvm.Picks(where.x, where.y, z - 2000)


def test_anisotropy_is_that_of_plain_pykrige():
    picks, grained = (
        scattered(hills),
        cvm.Variogram("spherical", 1e4, 1500, 30, anisotropy=3, azimuth=20),
    )
    peer = OrdinaryKriging(
        picks.x,
        picks.y,
        picks.z,
        "spherical",
        [1e4 + 30, 1500, 30],
        anisotropy_scaling=3,
        anisotropy_angle=70,
    )
    expected = peer.execute("points", BLIND.x, BLIND.y)[0]
    for engine in ("basincvm", "pykrige"):
        np.testing.assert_allclose(
            cvm.krige(picks, grained, engine=engine)(BLIND.x, BLIND.y), expected, 0, 1e-4
        )


def test_anisotropy_is_found_where_it_is_and_not_elsewhere():
    found = cvm.krige(simulated(400, 4, 120)).variogram
    assert (found.anisotropy, found.azimuth) == (
        pytest.approx(4, rel=0.3),
        pytest.approx(120, abs=6),
    )
    assert [cvm.krige(simulated(200, seed=seed)).variogram.anisotropy for seed in range(6)].count(
        1
    ) >= 5
    assert cvm.krige(simulated(400, 4, 120), anisotropy=1).variogram.anisotropy == 1
    assert cvm.krige(simulated(60), anisotropy=2, azimuth=10).variogram.azimuth == 10


def test_a_guide_is_an_external_drift():
    def in_time(x, y):
        return -hills(x, y) / 1.3 + 0.01 * (y - Y0)

    wells = scattered(hills, 9)
    guided = cvm.krige(wells, SPHERICAL, guide=in_time)
    drift = {"drift_terms": ["specified"], "specified_drift": [in_time(wells.x, wells.y)]}
    peer = UniversalKriging(wells.x, wells.y, wells.z, "spherical", [1e4 + 30, 1500, 30], **drift)
    expected = peer.execute(
        "points", BLIND.x, BLIND.y, specified_drift_arrays=[in_time(BLIND.x, BLIND.y)]
    )
    np.testing.assert_allclose(
        [guided(BLIND.x, BLIND.y), guided.std(BLIND.x, BLIND.y) ** 2], expected, 1e-6
    )
    errors = [
        rms(cvm.krige(wells, guide=g)(BLIND.x, BLIND.y) - hills(BLIND.x, BLIND.y))
        for g in (in_time, None)
    ]
    assert errors[0] < errors[1] / 5
    with pytest.raises(cvm.InputError, match="guide: it has no value at"):
        cvm.krige(wells, guide=cvm.Raster([X0, X0 + 500], [Y0, Y0 + 500], np.eye(2)))


@pytest.fixture(scope="module")
def survey():
    """Dense lines 400 m apart, which leave gaps for the patches to cross."""
    x, y = (
        a.ravel()
        for a in np.meshgrid(X0 + np.linspace(0, 3000, 1500), Y0 + np.linspace(0, 2000, 6))
    )
    return cvm.Picks(x, y, hills(x, y))


def test_patches_agree_with_one_system_and_leave_no_seams(survey):
    variogram = cvm.Variogram("power", 1e4, 2000, 0.01, 1.8)
    many, few = cvm.krige(survey, variogram), cvm.krige(survey[::5], variogram)
    np.testing.assert_allclose(many(survey.x, survey.y), survey.z, atol=0.05)
    np.testing.assert_allclose(many(BLIND.x, BLIND.y), few(BLIND.x, BLIND.y), atol=1)
    np.testing.assert_allclose(
        many.std(BLIND.x[:20], BLIND.y[:20]), few.std(BLIND.x[:20], BLIND.y[:20]), 0.1, 0.1
    )
    x, y = X0 + np.arange(0, 3000.0), Y0 + 130 + 0.09 * np.arange(0, 3000.0)
    assert np.abs(np.diff(many(x, y) - few(x, y))).max() < 0.02
    assert many(x[7], y[7]) == many(x, y)[7]


def test_wells_correct_a_large_survey_which_is_saved(tmp_path):
    seismic = scattered(lambda x, y: 1.05 * hills(x, y), 6000, noise=2, sigma=40, systematic=True)
    wells = scattered(hills, 25, seed=5, sigma=1, well=list(map(str, range(25))))
    rock = cvm.Material(3e3)
    model = cvm.Model(CRS, 0, [cvm.Unit("a", [wells, seismic], rock)], rock)
    assert rms(model.surfaces["a"](BLIND.x, BLIND.y) - hills(BLIND.x, BLIND.y)) < 3
    model.save(tmp_path / "a.cvm")
    xr.testing.assert_identical(cvm.load(tmp_path / "a.cvm").horizons(GRID), model.horizons(GRID))


def test_leave_one_out_is_what_leaving_each_out_gives():
    picks = scattered(hills, 25, noise=4, sigma=np.linspace(1, 9, 25))
    quick = cvm.cross_validate(picks, variogram=SPHERICAL, drift="linear")
    for i in range(0, 25, 6):
        rest = cvm.krige(picks[np.arange(25) != i], SPHERICAL, drift="linear")
        assert quick.predicted[i] == pytest.approx(rest(picks.x[i], picks.y[i]))
        assert quick["std"][i] == pytest.approx(
            np.hypot(rest.std(picks.x[i], picks.y[i]), picks.sigma[i])
        )
    slow = cvm.cross_validate(picks, np.arange(25), variogram=SPHERICAL, drift="linear")
    np.testing.assert_allclose(slow.mistie, quick.mistie, atol=1e-6)


def test_blocks_are_harder_than_folds_and_folds_are_seeded():
    picks = simulated(150)
    folds, again, blocks = (
        cvm.cross_validate(picks, 4, block=b, variogram="exponential") for b in (None, None, 900)
    )
    pd.testing.assert_frame_equal(folds, again)
    assert blocks.attrs["rmse"] > 1.2 * folds.attrs["rmse"]
    with pytest.raises(cvm.InputError, match="up to the 1 occupied squares"):
        cvm.cross_validate(picks, 5, block=1e7)


@pytest.mark.filterwarnings("ignore:.*blunders")
def test_intervals_hold_under_heavy_tails():
    smooth = scattered(hills, 4000)
    picks = cvm.Picks(
        smooth.x, smooth.y, smooth.z + 3 * np.random.default_rng(1).standard_t(2.2, 4000)
    )
    surface, blind = cvm.krige(picks[:600]), picks[600:]
    for level in (0.5, 0.9):
        low, high = surface.interval(blind.x, blind.y, level)
        assert np.mean((low < blind.z) & (blind.z < high)) == pytest.approx(level, abs=0.04)
    gaussian = np.abs(surface(blind.x, blind.y) - blind.z) < 0.6745 * surface.std(blind.x, blind.y)
    assert gaussian.mean() > 0.6


@pytest.mark.parametrize("sigma", [None, 2])
@pytest.mark.parametrize("count", [15, 60, 400])
@pytest.mark.parametrize(
    ("factor", "cause"), [(-1, "a wrong sign"), (1 / 0.3048, "feet for metres")]
)
def test_a_blunder_is_flagged_and_kept(factor, cause, count, sigma):
    good = simulated(count)
    wrong = np.where(np.isin(np.arange(count), [3, 40]), factor, 1)
    picks = cvm.Picks(good.x, good.y, good.z * wrong, sigma, well=[f"W{i}" for i in range(count)])
    with pytest.warns(cvm.BasinCVMWarning, match=f"were kept: .*well W3 by .*{cause}"):
        surface = cvm.krige(picks)
    assert cvm.cross_validate(surface).blunder.tolist() == np.where(wrong == 1, "", cause).tolist()
    if sigma:
        assert surface(picks.x[3], picks.y[3]) == pytest.approx(picks.z[3], abs=2)


@pytest.mark.filterwarnings("ignore:.*unknown cause")  # a well on a salt dome
def test_north_sea_intervals_hold_blind_wells(data):
    table = pd.read_csv(data / "northsea" / "tops_clean.csv").query("horizon == 'top_shetland'")
    found = cvm.cross_validate(cvm.Picks(table.x, table.y, table.z), table.fold).attrs
    assert 0.43 < found["coverage_50"] < 0.57
    assert 0.86 < found["coverage_90"] < 0.94
