"""Conditional simulations, against the closed form of kriging written out here."""

import numpy as np
import pytest

import basincvm as cvm
from basincvm.surfaces.kriging.simulation import simulated
from basincvm.surfaces.kriging.spectra import WAVENUMBERS, spectrum

X, Y = np.random.default_rng(5).uniform(1e3, [21e3, 13e3], (14, 2)).T
Z = -900 - 0.02 * X + 150 * np.sin(Y / 2500)
AT = np.array(
    [(5e3, 4e3), (5.4e3, 4e3), (5e3, 4.4e3), (15e3, 9e3), (23e3, 14e3), (X[0] + 60, Y[0])]
)
MEMBERS = 1500

VARIOGRAMS = [
    cvm.Variogram("spherical", 1e4, 9e3),
    cvm.Variogram("exponential", 1e4, 2e3),
    cvm.Variogram("gaussian", 1e4, 6e3),
    cvm.Variogram("matern", 1e4, 12e3, anisotropy=3, azimuth=30),
    cvm.Variogram("linear", 1e4, 9e3),
    cvm.Variogram("power", 1e4, 9e3, exponent=0.6),
    cvm.Variogram("power", 1e4, 9e3, exponent=1.9),
    cvm.Variogram("stable", 1e6, 3e5, exponent=1.98, anisotropy=2, azimuth=100),
    cvm.Variogram("stable", 1e4, 1e4, exponent=0.8),
]


def members(surface, x, y, count=MEMBERS):
    return np.array([simulated(surface, np.random.default_rng(n))(x, y) for n in range(count)])


def closed_form(variogram, drift, errors=0.0):
    """Mean and covariance at AT. `errors` is the covariance of those of the picks."""
    turn = np.radians(variogram.azimuth)

    def gamma(a, b):
        dx, dy = (a[:, None] - b).transpose(2, 0, 1)
        along, across = dx * np.sin(turn) + dy * np.cos(turn), dx * np.cos(turn) - dy * np.sin(turn)
        return variogram(np.hypot(along, variogram.anisotropy * across))

    picks = np.c_[X, Y]
    terms, sides = drift(X, Y), np.vstack([-gamma(picks, AT), drift(*AT.T).T])
    matrix = np.block([[errors - gamma(picks, picks), terms], [terms.T, 0 * terms.T @ terms]])
    weights = np.linalg.solve(matrix, sides)
    return Z @ weights[: len(X)], -gamma(AT, AT) - sides.T @ weights


def assert_distributed(values, mean, covariance):
    std = np.sqrt(np.diag(covariance))
    assert np.abs((values.mean(axis=0) - mean) / std).max() < 4 / np.sqrt(len(values))
    wrong = (np.cov(values.T) - covariance) / np.outer(std, std)
    assert np.abs(wrong).max() < 5.5 / np.sqrt(len(values))
    # The slope between neighbours shows the covariance far more sharply.
    slope = covariance[0, 0] + covariance[1, 1] - 2 * covariance[0, 1]
    assert np.var(values[:, 0] - values[:, 1]) == pytest.approx(slope, rel=6 / np.sqrt(len(values)))


def constant(x, y):
    return np.ones((len(x), 1))


@pytest.mark.parametrize("variogram", VARIOGRAMS, ids=repr)
def test_each_spectrum_adds_up_to_its_variogram(variogram):
    lags = np.geomspace(1e-3, 3, 12)
    kr = np.outer(lags, WAVENUMBERS)
    shape = np.where(kr < 1e-3, kr**2 / 6, 1 - np.sinc(kr / np.pi))
    found = variogram.partial_sill * shape @ spectrum(variogram.model, variogram.exponent)
    np.testing.assert_allclose(found, variogram(lags * variogram.range), rtol=0.01)


@pytest.mark.parametrize("variogram", VARIOGRAMS, ids=repr)
def test_members_have_the_mean_and_covariance_of_ordinary_kriging(variogram):
    surface = cvm.krige(cvm.Picks(X, Y, Z), variogram)
    values = members(surface, np.r_[AT[:, 0], X], np.r_[AT[:, 1], Y])
    assert_distributed(values[:, : len(AT)], *closed_form(variogram, constant))
    assert np.abs(values[:, len(AT) :] - Z).max() < 0.02


def guide(x, y):
    return 300 * np.cos(x / 4e3) + y / 50


@pytest.mark.parametrize(
    ("options", "drift"),
    [
        ({"drift": "linear"}, lambda x, y: np.c_[constant(x, y), x / 1e4, y / 1e4]),
        ({"guide": guide}, lambda x, y: np.c_[constant(x, y), guide(x, y) / 100]),
    ],
)
def test_a_drift_is_as_uncertain_as_in_universal_kriging(options, drift):
    surface = cvm.krige(cvm.Picks(X, Y, Z, 30), VARIOGRAMS[0], **options)
    expected = closed_form(VARIOGRAMS[0], drift, 900 * np.eye(len(X)))
    assert_distributed(members(surface, *AT.T), *expected)


def test_a_nugget_spreads_members_as_far_as_a_new_well():
    surface = cvm.krige(cvm.Picks(X, Y, Z), cvm.Variogram("matern", 1e4, 12e3, nugget=2500))
    found = members(surface, *AT.T, 600).std(axis=0)
    np.testing.assert_allclose(found, surface.std(*AT.T), rtol=0.12)


@pytest.mark.parametrize("with_wells", [False, True])
def test_a_map_varies_by_its_systematic_error(with_wells):
    x, y = np.linspace(0, 24e3, 13), np.linspace(0, 15e3, 9)
    sources = [cvm.Raster(x, y, guide(x, y[:, None])).to_picks(80)]
    sources += [cvm.Picks(X[:3], Y[:3], guide(X[:3], Y[:3]) + 50, 2, well=list("abc"))] * with_wells
    surface = cvm.krige(sources, cvm.Variogram("matern", 1e5, 4e4))
    found = members(surface, *AT.T, 400).std(axis=0)
    np.testing.assert_allclose(found[:-1], surface.std(*AT.T)[:-1], rtol=0.15)
    assert with_wells or found.min() > 70


@pytest.mark.slow
def test_over_4000_picks():
    random = np.random.default_rng(1)
    x, y = random.uniform(0, [60e3, 40e3], (4400, 2)).T
    kept = np.hypot(x - 30e3, y - 20e3) > 4e3
    picks = cvm.Picks(x[kept], y[kept], guide(x, y)[kept])
    surface = cvm.krige(picks, cvm.Variogram("exponential", 1e4, 3e4), drift="linear")
    east, north = np.r_[picks.x[:50], random.uniform(25e3, 35e3, 200)], np.full(250, 20e3)
    north[:50], north[50:] = picks.y[:50], random.uniform(15e3, 25e3, 200)
    values = members(surface, east, north, 25)
    assert np.abs(values[:, :50] - picks.z[:50]).max() < 0.02
    scores = (values - surface(east, north))[:, 50:] / surface.std(east[50:], north[50:])
    assert scores.std() == pytest.approx(1, abs=0.08)


def test_a_member_does_not_depend_on_the_batch():
    member = simulated(cvm.krige(cvm.Picks(X, Y, Z)), np.random.default_rng(0))
    x, y = np.random.default_rng(1).uniform(0, 2e4, (2, 1500))
    assert member(x, y)[[7, 600, 1499]].tolist() == [member(x[n], y[n]) for n in (7, 600, 1499)]


@pytest.mark.parametrize("blunders", ["keep", "drop"])
@pytest.mark.parametrize("sigma", [None, 3.0])
@pytest.mark.filterwarnings("ignore:.*look like blunders")
def test_a_blunder_stays_kept_or_dropped(blunders, sigma):
    x, y = np.random.default_rng(2).uniform(0, [3e4, 2e4], (60, 2)).T
    z = guide(x, y) + 2000 * (np.arange(60) == 7)
    surface = cvm.krige(cvm.Picks(x, y, z, sigma, well=np.arange(60)), blunders=blunders)
    values = members(surface, x[7], y[7], 10)
    if blunders == "keep":
        assert np.abs(values - z[7]).max() < 3.01
    else:
        assert np.abs(values - guide(x[7], y[7])).max() < 200
