import numpy as np
import pytest
import rayleigh
import worlds
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq
from worlds import CRS, X0, Y0, eq6, eq9

import basincvm as cvm
from basincvm.calibrate import hv


def brocher(thickness, vs):
    vs = np.array(vs, float)
    return thickness, eq6(vs), vs, eq9(eq6(vs))


def one_layer(contrast, poisson):
    vp = 200 * np.sqrt((2 - 2 * poisson) / (1 - 2 * poisson))
    return [50], [vp, 200 * contrast * 1.9], [200, 200 * contrast], [1900, 2300]


@pytest.mark.parametrize(
    ("depths", "trough", "peak"), [([63, 116, 162], 0.505, 0.684), ([75, 126, 192], 0.575, 0.791)]
)
def test_the_check_values_of_the_papers_example(depths, trough, peak):
    found = hv.peak_and_trough(*brocher(np.diff([0, *depths]), [400, 600, 800, 1200]))
    assert found == pytest.approx((peak, trough), rel=0.01)


@pytest.mark.parametrize("ratio", [1.5, 3**0.5, 2.5, 6])
def test_a_half_space_has_the_closed_form(ratio):
    def roots(x):  # x is (c / Vs) squared
        return np.sqrt(1 - x / ratio**2), np.sqrt(1 - x)

    x = brentq(lambda x: (2 - x) ** 2 - 4 * np.prod(roots(x)), 0.3, 1)
    layers = [], [500 * ratio], [500], [2000]
    closed = 2 * roots(x)[1] / (2 - x)
    np.testing.assert_allclose(hv.ellipticity(*layers, [0.1, 3]), closed, rtol=1e-4)
    np.testing.assert_allclose(rayleigh.ellipticity(*layers, [1.0]), closed, rtol=1e-4)
    assert np.isnan(hv.peak_and_trough(*layers)).all()


@given(st.lists(st.tuples(st.floats(5, 150), st.floats(1.05, 2.2)), min_size=1, max_size=3))
@settings(max_examples=15)
def test_curves_match_a_propagator_matrix(steps):
    thickness, factors = np.transpose(steps)
    layers = brocher(thickness, 250 * np.cumprod([1, *factors]))
    periods = np.geomspace(0.2, 2, 25) * 4 * (thickness / layers[2][:-1]).sum()
    ours, theirs = hv.ellipticity(*layers, periods), rayleigh.ellipticity(*layers, periods)
    np.testing.assert_allclose(np.arctan(ours), np.arctan(theirs), atol=2e-3)


@pytest.mark.parametrize(
    ("contrast", "poisson", "poles", "zeros"),
    [(1.8, 0.4, 0, 0), (2.5, 0.45, 0, 2), (8, 0.45, 1, 1), (8, 0.25, 2, 0)],
)
def test_peaks_and_troughs_of_every_kind(contrast, poisson, poles, zeros):
    layers, periods = one_layer(contrast, poisson), np.geomspace(0.25, 2.5, 2500)
    curve = rayleigh.ellipticity(*layers, periods)
    tops = np.flatnonzero((curve[1:-1] > curve[:-2]) & (curve[1:-1] > curve[2:])) + 1
    lows = np.flatnonzero((curve[1:-1] < curve[:-2]) & (curve[1:-1] < curve[2:])) + 1
    assert (sum(curve[tops] > 100), sum(curve[lows] < 0.01)) == (poles, zeros)
    peak = periods[tops[curve[tops] > 100][-1] if poles else curve.argmax()]
    trough = periods[lows[curve[lows] < 0.01][0] if zeros else curve[periods < peak].argmin()]
    assert hv.peak_and_trough(*layers) == pytest.approx((peak, trough), rel=0.005)


@given(st.floats(1.5, 12), st.floats(0.2, 0.48), st.floats(0.2, 20))
@settings(max_examples=25)
def test_periods_scale_with_thickness(contrast, poisson, factor):
    _, *rest = one_layer(contrast, poisson)
    thin, thick = hv.peak_and_trough([50], *rest), hv.peak_and_trough([50 * factor, 0], *rest)
    assert 0.3 < thin.peak < 2
    np.testing.assert_allclose(thick, np.multiply(thin, factor), rtol=2e-3)


def test_a_band_chooses_between_two_peaks():
    layers = brocher([10, 400], [150, 700, 3000])
    assert hv.peak_and_trough(*layers).peak > 1.5
    assert hv.peak_and_trough(*layers, period_range=(0.05, 0.8)).peak == pytest.approx(
        4 * 10 / 150, rel=0.1
    )


@pytest.mark.parametrize(
    ("layers", "message"),
    [
        (([0.05], [1.5, 4], [0.2, 2], [1.8, 2.4]), "Vs in m/s"),
        (([50], [200, 2000], [1500, 4000], 2000), "swapped"),
        (([-5], [1500, 4000], [200, 2000], 2000), "negative"),
        (([5, 5, 5], [1500, 4000], [200, 2000], 2000), "3 thicknesses"),
    ],
)
def test_bad_layers(layers, message):
    with pytest.raises(cvm.InputError, match=message):
        hv.peak_and_trough(*layers)


def paper_column():
    bases = {400: 63, 600: 116, 800: 162, 1200: 502, 1400: 663, 1600: 496}
    units = [
        cvm.Unit(f"{vs}", 900.0 - d, cvm.Material(vs=vs), onlap=vs < 1600)
        for vs, d in bases.items()
    ]
    return cvm.Model(CRS, 900.0, units, cvm.Material(vs=3000.0))


def test_the_half_space_is_a_choice():
    layers = hv.layers(paper_column(), X0, Y0, "deepest unit")
    assert layers.vs[-1] == 1200
    assert hv.peak_and_trough(*layers) == pytest.approx((0.684, 0.505), rel=0.01)
    assert hv.layers(paper_column(), X0, Y0, 130).vs[-1] == 800
    deep = hv.layers(paper_column(), X0, Y0, "basement")
    np.testing.assert_allclose(deep[:3:2], [[63, 53, 46, 334, 0], [400, 600, 800, 1200, 3000]])
    assert hv.peak_and_trough(*deep).peak > 2 * 0.684
    with pytest.raises(cvm.InputError, match="unknown half_space"):
        hv.layers(paper_column(), X0, Y0, "bedrock")


def test_a_gradient_is_split_finely_enough_and_mapped_in_place():
    def vs(depth):
        return 180 + 25 * np.sqrt(depth)

    model = worlds.basin(units=[cvm.Unit("fill", worlds.base, cvm.Material(vs=vs))])
    grid = cvm.Grid((X0, X0 + 3000), (Y0, Y0 + 2000), (0, 1), 1000)
    maps = hv.period_maps(model, grid, "basement")
    for x, y in [(X0 + 2500, Y0 + 500), (X0 + 500, Y0 + 1500)]:
        edges = (worlds.ground(x, y) - worlds.base(x, y)) * np.linspace(0, 1, 201) ** 2
        h, vp, own, rho = brocher(np.diff(edges), vs((edges[1:] + edges[:-1]) / 2))
        fine = h, np.r_[vp, 6000], np.r_[own, 3500], np.r_[rho, 2700]
        peak = maps.peak.sel(x=x, y=y).item()
        periods = peak * np.linspace(0.98, 1.02, 41)
        assert periods[rayleigh.ellipticity(*fine, periods).argmax()] == pytest.approx(
            peak, rel=3e-3
        )


def test_no_basin_has_no_peak():
    model = cvm.Model(CRS, 0.0, [], cvm.Material(vs=3000.0))
    for half_space in ("basement", "deepest unit", 100):
        assert np.isnan(hv.peak_and_trough(*hv.layers(model, X0, Y0, half_space)).peak)
