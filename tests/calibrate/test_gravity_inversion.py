"""The data come from the example's own sums and shortest paths, and not from the library."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

import basincvm as cvm
from basincvm.calibrate import Section, gravity
from basincvm.calibrate._unknowns import Unknowns, nearest_within

MICANG = runpy.run_path(Path(__file__).parents[2] / "examples" / "micang" / "synthetic.py")
X = np.linspace(0, 24_750, 34)
NODES = np.linspace(0, 24_750, 4)
TRUE = Section(
    {"a": (NODES, [-700, -1200, -900, -1600]), "b": (NODES, [-2000, -3100, -3600, -2500])},
    [3000, 4200, 6000],
    rho=[2250, 2480, 2750],
    line=[(400e3, 3400e3), (403e3, 3404e3)],
    crs="EPSG:32648",
)
START = TRUE.replace(bases={"a": (NODES, -1000), "b": (NODES, -2600)})


@pytest.fixture(scope="module")
def exact():
    return MICANG["gravity"](TRUE, X), [MICANG["times"](TRUE, n, X) for n in range(2)]


def observed(exact, seed=None, shift=0):
    random, size = np.random.default_rng(seed), seed is not None
    stations = gravity.Stations(X, exact[0] + shift + random.normal(0, 0.1 * size, len(X)), 0.1)
    times = exact[1] + random.normal(0, 0.005 * size, (2, len(X)))
    return stations, [gravity.Reflections(n, X, t, 0.005) for n, t in zip("ab", times, strict=True)]


def off(result, name):
    return result.section.bases[name].z - TRUE.bases[name].z


def test_the_table_has_the_papers_errors():
    for column, error in {"initial_depth": 381.0, "inverted_depth": 47.5}.items():
        errors = MICANG["depth_errors"](MICANG["section"](column))
        assert np.sqrt(np.mean(errors**2)) == pytest.approx(error, abs=0.05)


def test_either_data_set_alone(exact):
    stations, reflections = observed(exact, shift=25)
    seismic = gravity.invert(START, reflections=reflections, fixed=["vp"])
    assert np.abs([off(seismic, "a"), off(seismic, "b")]).max() < 0.5
    assert list(seismic.misfit) == ["times", "total"]
    start = START.replace(bases={"a": TRUE.bases["a"]})
    alone = gravity.invert(
        start, stations, fixed=["rho", "a.z"], shift=True, ties={"b": [(0, -2000, 1)]}
    )
    assert np.abs(off(alone, "b")).max() < 1
    assert alone.shift == pytest.approx(25, abs=0.02)
    assert alone.converged
    assert list(alone.picks) == ["b"]
    np.testing.assert_allclose(alone.picks["b"].y, 3400e3 + 0.8 * NODES)


def test_a_tie_settles_velocity_and_density(exact):
    start = START.replace(vp=[3200, 4000, 6000], rho=[2200, 2530, 2750])
    ties = {name: [(4125, base(4125), 2)] for name, base in TRUE.bases.items()}
    result = gravity.invert(start, *observed(exact), ties=ties)
    np.testing.assert_allclose([result.section.vp, result.section.rho], [TRUE.vp, TRUE.rho], atol=1)
    assert (np.diff(result.misfit["total"]) < 0).all()
    np.testing.assert_allclose(result.data["predicted"], result.data["observed"], atol=2e-3)
    assert len(cvm.plot.gravity_fit(result)[2].collections) > 3


@pytest.mark.parametrize("time_weight", [1, 4])
@pytest.mark.slow
def test_posterior_errors_match_the_scatter(exact, time_weight):
    options = {"fixed": ["vp"], "time_weight": time_weight}
    results = [gravity.invert(TRUE, *observed(exact, seed), **options) for seed in range(30)]
    scatter = np.std([own.unknowns["value"] for own in results], axis=0)
    ratios = scatter / results[0].unknowns["std"]
    assert 0.6 < ratios.min() < ratios.max() < 1.4
    assert time_weight > 1 or np.mean(
        [r.misfit["total"].iloc[-1] for r in results]
    ) == pytest.approx(0.95, abs=0.05)


@pytest.mark.filterwarnings("ignore:the best section misses the data")
def test_the_weight_moves_the_fit_towards_the_times(exact):
    stations, reflections = observed(exact, shift=1.5)
    low, high = (
        gravity.invert(
            START, stations, reflections, time_weight=w, fixed=["vp", "rho"]
        ).misfit.iloc[-1]
        for w in (1, 3)
    )
    assert high["times"] < low["times"] / 2
    assert high["gravity"] > low["gravity"]


def test_bounds_hold_and_bases_do_not_cross(exact):
    _, (upper, lower) = observed(exact)
    early = gravity.Reflections("b", X, np.where(X > 12e3, 0.7 * upper.twt, lower.twt), 0.005)
    start = START.replace(bases={"b": (np.linspace(0, 24_750, 7), -2600)})
    with pytest.warns(cvm.BasinCVMWarning, match="misses the data"):
        result = gravity.invert(start, None, [upper, early], fixed=["vp"], bounds={"z": (-3000, 0)})
    thickness = -np.diff(result.section._levels()[1], axis=0)[1]
    assert abs(thickness.min()) < 1e-3
    assert result.section.bases["b"].z.min() == pytest.approx(-3000, abs=1e-3)


@given(st.integers(0, 10**6))
@settings(max_examples=25)
def test_the_least_distance_is_that_of_another_solver(seed):
    random = np.random.default_rng(seed)
    matrix = random.normal(size=(9, 4))
    floors = matrix @ random.normal(size=4) - random.uniform(0, 1, 9)
    limit = {"type": "ineq", "fun": lambda v: matrix @ v - floors}
    theirs = minimize(lambda v: v @ v, np.zeros(4), constraints=limit, tol=1e-12).x
    np.testing.assert_allclose(nearest_within(matrix, floors), theirs, atol=1e-4)


@given(st.integers(0, 10**6))
@settings(max_examples=20)
def test_limits_that_repeat_each_other_at_a_pinch_out(seed):
    x = np.arange(20) * 1e3
    section = Section(dict.fromkeys("abcd", (x, 0)), 3000)
    matrix, floors = Unknowns(section, [], {"z": (-2000, 0)}, ()).limits({"d": 500})
    wild = np.random.default_rng(seed).normal(-200, 900, 80)
    moved = wild + nearest_within(matrix, floors - matrix @ wild)
    assert (matrix @ moved - floors).min() > -1e-5


def test_what_the_data_cannot_carry_is_said(exact):
    stations, reflections = observed(exact)
    few = gravity.Stations(X[:5], stations.mgal[:5], 0.1)
    with pytest.raises(cvm.InputError, match="5 data cannot settle 10 unknowns"):
        gravity.invert(START, few)
    assert gravity.invert(START, few, prior={"z": 300, "rho": 30}).converged
    part = gravity.Reflections("a", X[:18], reflections[0].twt[:18], 0.005)
    with pytest.warns(cvm.BasinCVMWarning, match="cannot settle a.z at x 24750"):
        assert len(gravity.invert(START, None, [part], fixed="vp").picks["a"]) == 3
    with pytest.warns(cvm.BasinCVMWarning, match="not converged after 1 iter"):
        assert not gravity.invert(START, None, reflections, fixed="vp", iterations=1).converged


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fixed": ["a.depth"]}, "unknown key 'a.depth'"),
        ({"bounds": {"a.rho": (2300, 2400)}}, "a.rho starts at 2250, outside"),
        ({"ties": {"c": [(0, -5, 1)]}}, "unknown layer 'c'"),
        ({"ties": {"a": [(0, -5, 0)]}}, "positive sigma"),
        ({"prior": {"z": 0}}, "to hold a value, fix it"),
        ({"fixed": ["z", "rho"]}, "every unknown is fixed"),
    ],
)
def test_bad_options(exact, options, message):
    with pytest.raises(cvm.InputError, match=message):
        gravity.invert(START, observed(exact)[0], **options)
