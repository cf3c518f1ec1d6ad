import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.interpolate import interp1d
from worlds import CRS, eq6, eq8, eq9, template

import basincvm as cvm
from basincvm.materials.depth import generic_rock_vs

JUMPS = np.array([1.0, 30.0, 190.0, 4000.0])
DEPTHS = np.r_[0, np.geomspace(0.01, 60e3, 4000), JUMPS, JUMPS + 1e-6, JUMPS - 1e-6]


def evaluated(material, depth):
    """Through the compiled evaluator, as every output is."""
    result = cvm.Model(CRS, 312.7, [], material).query(5e5, 3e6, depth=depth)
    return np.array([result.vp, result.vs, result.rho])


@pytest.mark.parametrize(
    ("unit", "depth", "published"),
    [
        ("quaternary", 300, (1924, 635, 1870)),
        ("mesozoic", 1000, (4633, 2556, 2481)),
        ("paleozoic", 4000, (6125, 3288, 2744)),
        ("proterozoic", 8000, (6406, 3396, 2810)),
    ],
)
def test_sichuan_check_values(unit, depth, published):
    np.testing.assert_allclose(evaluated(cvm.presets.sichuan[unit], depth), published, atol=0.5)


def test_generic_rock_has_a_vs30_of_618_7():
    time = quad(lambda d: 1 / generic_rock_vs(np.array(d)), 0, 30, points=[1])[0]
    assert 30 / time == pytest.approx(618.7, abs=0.05)


def test_brochers_relations_are_not_inverses():
    vs = cvm.Material(vp=3000).at(0).vs
    assert cvm.Material(vs=vs).at(0).vp == pytest.approx(2919, abs=0.5)


def test_the_published_quaternary_is_unphysical_so_the_preset_floors_it():
    preset = cvm.presets.sichuan["quaternary"]
    assert preset.vp(0) == pytest.approx(97, abs=0.5)
    assert preset.at(0).vp == preset.at(128).vp == 1500 < preset.at(130).vp
    assert preset.with_limits(min_vp=1650).at(0).vp == 1650
    model = cvm.Model(CRS, 0, [], preset)
    assert model.notes == ("basement: Vp raised to min_vp = 1500 m/s from 0 to 129 m",)
    assert "1500 m/s in 2 points" in model.query(5e5, 3e6, depth=[0, 100, 200]).adjustments


@pytest.mark.parametrize(
    ("unit", "scale", "shift"),
    [("quaternary", 0.85, -1100), ("mesozoic", 0.57, 2200), ("paleozoic", 0.9, 1100)],
)
def test_the_evaluator_follows_the_equations_even_at_their_jumps(unit, scale, shift):
    vp = np.maximum(scale * template(DEPTHS) + shift, 1500)
    wanted = [vp, 0.8706 * eq8(vp) + 147.85, eq9(vp)]
    np.testing.assert_allclose(evaluated(cvm.presets.sichuan[unit], DEPTHS), wanted, rtol=1e-4)


def test_each_relation():
    assert cvm.Material(3000, "mudline", "gardner").at(5)[1:] == pytest.approx((1413.793, 2289.969))
    assert cvm.Material(3000, cvm.Relation.ratio(1.8)).at(5).vs == pytest.approx(3000 / 1.8)
    assert cvm.Material(vs=400).at(5) == pytest.approx((eq6(400), 400, eq9(eq6(400))))
    line = cvm.Relation("linear", 0.0665, 2197.1)
    assert cvm.Material(3000, rho=line).at(5).rho == pytest.approx(2396.6)


@pytest.mark.parametrize(
    "function",
    [
        lambda d: 1800 + 14 * np.sqrt(np.minimum(d, 9e3)),
        lambda d: 5000 - 3000 * math.exp(-d / 700),
        lambda d: 2000 if d < 437.25 else 3100,
        lambda d: np.where(abs(d - 5001) < 1.5, 4000, 2500 + 200 * np.sin(d / 40)),
    ],
)
def test_any_function_of_depth_is_followed(function):
    depths = np.r_[np.random.default_rng(0).uniform(0, 9000, 2000), 0, 437.24, 437.25, 5001]
    wanted = [function(depth) for depth in depths]
    np.testing.assert_allclose(evaluated(cvm.Material(function), depths)[0], wanted, rtol=2e-4)


def test_a_function_serves_as_far_as_it_is_defined_and_no_farther():
    material = cvm.Material(interp1d([0, 3000], [2000, 3500]))
    assert evaluated(material, 3000)[0] == pytest.approx(3500)
    with pytest.raises(cvm.CoverageError, match="basement: .* no value at a depth of 3000 m"):
        evaluated(material, 3001)


def test_tables_step_and_gradients_rise():
    table = cvm.DepthTable([10, 100, 100, 500], [1600, 1780, 2400, 2800])
    found = evaluated(cvm.Material(table), [0, 55, 99.999, 100, 9000])[0]
    np.testing.assert_allclose(found, [1600, 1690, 1780, 2400, 2800], rtol=1e-4)
    assert evaluated(cvm.Material(cvm.Gradient(1700, 0.5)), 1200)[0] == pytest.approx(2300)


@pytest.mark.filterwarnings("ignore::basincvm.BasinCVMWarning")
@given(
    st.floats(-1, 3),
    st.floats(-3000, 6000),
    st.sampled_from(["brocher", "mudline", cvm.Gradient(3000, -0.5), cvm.Gradient(100, 2)]),
    st.sampled_from(["brocher", "gardner", cvm.Gradient(2000, -0.3)]),
)
def test_no_unphysical_value_leaves_a_model(scale, shift, vs, rho):
    if abs(scale) < 0.01:
        scale = 0.01
    vp, vs, rho = evaluated(cvm.Material(cvm.Template(scale, round(shift, -1)), vs, rho), DEPTHS)
    assert 300 <= vp.min() <= vp.max() <= 9000
    assert vs.min() >= 50
    assert rho.min() >= 1000
    assert (vp / vs).min() > math.sqrt(2) - 1e-6


def test_a_default_limit_warns_and_a_chosen_one_is_only_counted():
    material = cvm.Material(cvm.Gradient(1200, 1), "mudline")
    with pytest.warns(cvm.BasinCVMWarning, match="Vs raised to min_vs = 50"):
        assert evaluated(material, 0)[1] == 50
    assert evaluated(material.with_limits(min_vs=200), 0)[1] == 200
    stiff = cvm.Material(cvm.Gradient(3000, 1), 2000, limits=cvm.Limits(min_vp_vs=1.6))
    np.testing.assert_allclose(evaluated(stiff, [0, 1000])[1], [1875, 2000])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: cvm.Material(vp=6.0), "vp: 6 looks like km/s"),
        (lambda: cvm.Material(vp=lambda d: 1.8 + 6e-4 * d), "km/s"),
        (lambda: cvm.Material(vp=6000, rho=2.7), "g/cm3"),
        (lambda: cvm.Material(vp=lambda d: 1800 + 600 * d), "depth is in metres"),
        (lambda: cvm.Material(vp=3000, vs=2900), "min_vp_vs"),
        (lambda: cvm.Material(vp=np.nan), "finite"),
        (lambda: cvm.Material(rho=2000), "needs vp or vs"),
        (lambda: cvm.Material(3000, "gardner"), "vs: unknown relation"),
        (lambda: cvm.Material(lambda: 1), "TypeError"),
        (lambda: cvm.Material(cvm.Template(0.57, 2.2)), "shift .* km/s"),
        (lambda: cvm.DepthTable([0, -100], [1e3, 2e3]), "ascending"),
        (lambda: cvm.Limits(min_vp_vs=1.1), "bulk modulus"),
        (lambda: cvm.Material(3000).with_limits(minvp=1), "Did you mean 'min_vp'"),
    ],
)
def test_bad_materials_are_explained(make, message):
    with pytest.raises(cvm.InputError, match=message):
        make()
