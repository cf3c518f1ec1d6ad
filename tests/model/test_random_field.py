"""The field of a `Heterogeneity`, held to the published formulas. Every model here is synthetic."""

from dataclasses import replace

import dask
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import fft, signal, special, stats
from worlds import CRS, X0, Y0, basin

import basincvm as cvm

FLAT = cvm.Heterogeneity(0.05, 600, 90, 0.15, 20, seed=7)
FINE = cvm.Heterogeneity(0.05, 12, 30, 0.5, 40)  # one band, so that nothing hides its windows
ANY = basin(heterogeneity=FLAT)
SMOOTH = cvm.Heterogeneity(0.05, 150, 150, 1, 30)


def xi(medium, x, y, z):
    model = cvm.Model(CRS, 1e4, [], cvm.Material(4000, 2000, 2500), heterogeneity=medium)
    return model.query(X0 + x, Y0 + y, z).vs.values.astype(float) / 2000 - 1


def power(medium, kx, ky, kz):
    sigma, ax, az, hurst = medium.sigma, medium.horizontal, medium.vertical, medium.hurst
    level = 8 * np.pi**1.5 * sigma**2 * ax * ax * az * special.gamma(hurst + 1.5)
    scaled = (kx * ax) ** 2 + (ky * ax) ** 2 + (kz * az) ** 2
    return level / (special.gamma(hurst) * (1 + scaled) ** (hurst + 1.5))


def line_power(medium, k, is_vertical):
    """The integral of the 3-D spectrum over the disc that the cutoff leaves at each k."""
    reach = np.sqrt((2 * np.pi / medium.shortest) ** 2 - k**2)
    radius, turn = np.geomspace(1e-5, 1, 120)[:, None] * reach, np.arange(0.5, 24) * np.pi / 48
    a, b = radius[..., None] * np.cos(turn), radius[..., None] * np.sin(turn)
    found = power(medium, a, b, k[:, None]) if is_vertical else power(medium, k[:, None], a, b)
    return np.trapezoid(found.mean(axis=-1) * radius**2, np.log(radius), axis=0) / (2 * np.pi)


@pytest.mark.parametrize("way", [(1, 0, 0), (0, 1, 0), (0.6, -0.8, 0), (0, 0, -1)])
@pytest.mark.parametrize("medium", [FLAT, FINE, SMOOTH], ids=["flat", "fine", "smooth"])
def test_the_spectrum_along_each_axis_is_the_formula(medium, way):
    step = medium.shortest / 3
    starts = np.random.default_rng(0).uniform(-2e5, 0, (3, 48, 1))
    lines = xi(medium, *(starts + np.reshape(way, (3, 1, 1)) * step * np.arange(4096)))
    frequency, found = signal.welch(lines, 1 / step, nperseg=2048, detrend=False)
    k, found = 2 * np.pi * frequency, found.mean(axis=0) / 2
    ratio = found[:640] / line_power(medium, k[:640], way[2])  # the cutoff is at 683
    for first in (5, 10, 20, 40, 80, 160, 320):
        assert ratio[first : 2 * first].mean() == pytest.approx(1, abs=0.02 + 0.35 / first**0.5)
    assert found[720:].sum() < 2e-4 * found.sum()


def test_one_realization_fills_the_spectrum_in_every_direction():
    """A sum of too few modes would leave most wavenumbers empty, and stripes would crowd some."""
    medium, n = replace(FLAT, horizontal=120, vertical=40), 128
    axis, taper = 10.0 * np.arange(n), signal.get_window("hann", n)
    cube = xi(medium, axis, axis[:, None], -axis[:, None, None])
    taper = taper * taper[:, None] * taper[:, None, None]
    found = np.abs(fft.fftn(cube * taper)) ** 2 * 1e3 / np.sum(taper**2)
    kz, ky, kx = np.meshgrid(*[2 * np.pi * fft.fftfreq(n, 10)] * 3, indexing="ij")
    ratio, size = found / power(medium, kx, ky, kz), np.sqrt(kx**2 + ky**2 + kz**2) * 10 / np.pi
    inside = (size > 0.15) & (size < 0.93)
    assert stats.kstest(ratio[inside], "expon").statistic < 0.02
    sector = (np.arctan2(ky, kx) % np.pi * 8 // np.pi).clip(0, 7) + 8 * (np.abs(kz) > 0.13)
    means = [ratio[inside & (sector == own)].mean() for own in range(16)]
    np.testing.assert_allclose(means, 1, atol=0.1)


def test_the_covariance_over_seeds_is_that_of_bessels_function():
    medium = cvm.Heterogeneity(0.05, 900, 200, 0.7, 10)  # so that the cutoff takes almost nothing
    lags = np.array([0, 0.1, 0.5, 1, 2, 4])
    x, z = np.r_[900 * lags, 0 * lags], np.r_[0 * lags, 200 * lags]
    far = 3e4 * np.arange(200)[:, None]
    found = np.vstack([xi(replace(medium, seed=n), x, 0 * far, z - far) for n in range(20)]) / 0.05
    r = lags.clip(1e-9)
    expected = 2**0.3 / special.gamma(0.7) * r**0.7 * special.kv(0.7, r)
    np.testing.assert_allclose((found[:, :1] * found).mean(axis=0), [*expected] * 2, atol=0.06)


@pytest.mark.parametrize("medium", [FLAT, FINE], ids=["flat", "fine"])
def test_it_is_gaussian_with_the_same_variance_everywhere(medium):
    random, count = np.random.default_rng(1), 150_000
    x, y, z = random.uniform(-2e5, 0, (3, count))
    found = xi(medium, x, y, z) / (medium.sigma * medium.share() ** 0.5)
    assert stats.kstest(found, "norm").statistic < 0.005
    # At the periods of the finest nodes and windows, down and across.
    for place, periods in (z, [1 / 3, 16 / 3, 112 / 3]), (x, [0.2, 12.8]), (y, [0.2, 12.8]):
        for period in periods:
            wave = np.exp(2j * np.pi * place / (period * medium.shortest))
            assert abs(np.mean((found**2 - 1) * wave)) < 0.011


def test_it_does_not_repeat():
    axis = 20.0 * np.arange(640)  # many blocks of noise long
    for sheet in xi(FINE, axis, axis[:, None], 0), xi(FINE, axis, 0, -axis[:, None]):
        correlation = fft.irfft2(np.abs(fft.rfft2(sheet)) ** 2) / np.sum(sheet**2)
        assert np.abs(np.roll(correlation, (10, 10), (0, 1))[21:]).max() < 0.02
        assert np.abs(np.roll(correlation, (10, 10), (0, 1))[:, 21:]).max() < 0.02


def test_it_has_no_seams():
    """A jump would stand out among the differences of a smooth field."""
    along = 0.5 * np.arange(40_000)
    for line in xi(FINE, 0.8 * along, 0.6 * along, 0), xi(FINE, 0, 0, -along):
        steps = np.diff(line)
        assert np.abs(steps).max() < 5 * steps.std()


def test_seeds_give_unrelated_fields():
    x, y, z = np.random.default_rng(2).uniform(-2e5, 0, (3, 10_000))
    seeds = [0, 1, 2, 2**32, 2**32 + 1, 2**63 - 1]
    found = np.corrcoef([xi(replace(FLAT, seed=seed), x, y, z) for seed in seeds])
    assert np.abs(found - np.eye(len(seeds))).max() < 0.04


@settings(max_examples=15)
@given(st.floats(0, 360), st.floats(1, 300), st.floats(0.05, 400), st.integers(1, 900))
def test_any_grid_has_the_bits_of_scattered_points(azimuth, across, down, levels):
    model = ANY
    edges = (X0, X0 + 5 * across), (Y0, Y0 + 4 * across), (-100 - levels * down, -100)
    grid = cvm.Grid(*edges, (across, across, down), azimuth)
    x, y = grid.to_map(grid.centres("x"), grid.centres("y")[:, None])
    places = [own.ravel() for own in np.broadcast_arrays(x, y, grid.centres("z")[:, None, None])]
    voxet, points = model.rasterize(grid, lazy=False), model.query(*places)
    np.testing.assert_array_equal(voxet.vs.values.ravel(), points.vs)


def test_tiles_threads_depths_and_order_change_no_bit(monkeypatch):
    model = cvm.Model(CRS, 64, [], cvm.Material(4000), heterogeneity=FLAT)
    grid = cvm.Grid((X0, X0 + 700), (Y0, Y0 + 500), (-40_000, 0), (100, 100, 4))
    whole = model.rasterize(grid, lazy=False)
    monkeypatch.setattr("basincvm.sampling.tiles.TILE_CELLS", 40_000)
    with dask.config.set(num_workers=3):
        np.testing.assert_array_equal(model.rasterize(grid).vp, whole.vp)
    shuffled = whole.isel(z=np.random.default_rng(0).permutation(10_000)[:500])
    by_depth = model.query(whole.x, whole.y, depth=64 - shuffled.z)
    np.testing.assert_array_equal(by_depth.vp, shuffled.vp)


def test_a_seed_keeps_its_field():
    """A saved model holds only the seed. These values show no more than that nothing has moved."""
    found = xi(
        FLAT, np.array([0, 1234.5, -9e4]), np.array([0, -77, 5e4]), np.array([0, -321, -2e4])
    )
    np.testing.assert_allclose(found, [-0.0081488, 0.0487932, 0.0182057], atol=1e-6)


def test_the_share_of_the_variance():
    isotropic = cvm.Heterogeneity(0.1, 150, 150, 0.5, 40)
    q = 2 * np.pi * 150 / 40  # an exponential covariance has a closed form
    assert isotropic.share() == pytest.approx(2 / np.pi * (np.arctan(q) - q / (1 + q * q)))
    assert FLAT.share(10) == pytest.approx(FLAT.share())
    # Random wavenumbers of this spectrum follow Student's distribution.
    k = stats.multivariate_t(np.zeros(3), df=0.3, seed=0).rvs(400_000) / 0.3**0.5 / [600, 600, 90]
    inside = np.linalg.norm(k, axis=1) < 2 * np.pi / 20
    assert FLAT.share() == pytest.approx(inside.mean(), abs=0.003)
    resolved = inside & (np.abs(k) < np.pi / np.array([400, 90, 25])).all(axis=1)
    assert FLAT.share((400, 90, 25)) == pytest.approx(resolved.mean(), abs=0.003)


def test_a_null_for_a_level_gives_some_value_and_harms_no_other():
    found = xi(FLAT, 0, 0, np.array([-1e30, -1e19, -1e15, -500]))
    assert np.abs(found).max() < 0.3
    assert found[-1] == xi(FLAT, 0, 0, -500)
