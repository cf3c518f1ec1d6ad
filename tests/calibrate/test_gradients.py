"""Sections whose layers have gradients, against closed forms and plain sums."""

import numpy as np
import pytest
from calibrated_worlds import Trough
from hypothesis import given, settings
from hypothesis import strategies as st
from worlds import CRS, X0, Y0

import basincvm as cvm
from basincvm.calibrate import Section, gravity, waveform
from basincvm.calibrate._unknowns import Unknowns
from basincvm.calibrate.gravity._attraction import attraction
from basincvm.calibrate.gravity._reflections import traced

V0, K = 1800.0, 0.8
COMPACTING = cvm.Material(cvm.Gradient(V0, K), rho=cvm.Gradient(1900, 0.25))
LINE = [(X0, Y0), (X0 + 12e3, Y0)]


def cut(base, material=COMPACTING, spacing=500, **options):
    units = [cvm.Unit("fill", base, material)]
    model = cvm.Model(
        CRS, options.pop("ground", 0.0), units, cvm.Material(6000, rho=2700), **options
    )
    return model, Section.from_model(model, LINE, spacing)


@given(st.floats(200, 4000), st.floats(0, 1))
@settings(max_examples=15)
def test_times_in_a_linear_gradient_are_those_of_circular_rays(depth, spread):
    # The base is moved, so the law must hold beyond the depths that it was cut at.
    section = cut(-1500.0, spacing=6000)[1].replace(bases={"fill": ([0], [-depth])})
    squared = depth**2 * (1 + spread**2 / 4)
    exact = 2 / K * np.arccosh(1 + K**2 * squared / (2 * V0 * (V0 + K * depth)))
    found = gravity.reflection_times(section, "fill", 5000, spread * depth)
    assert found == pytest.approx(exact, rel=1e-3)


def test_a_dipping_reflector_under_a_gradient():
    section = cut(lambda x, y: -500 - 0.3 * (x - X0))[1]
    x = np.linspace(0, 12e3, 24_001)
    depth = 500 + 0.3 * x
    arcs = np.arccosh(1 + K**2 * ((x - 7000) ** 2 + depth**2) / (2 * V0 * (V0 + K * depth)))
    assert gravity.reflection_times(section, "fill", 7000) == pytest.approx(
        2 / K * arcs.min(), abs=1e-3
    )
    vertical = 2 / K * np.log(1 + K * 2600 / V0)
    assert gravity.time_section(section, [7000])["fill"][7000] == pytest.approx(vertical, abs=2e-4)
    assert vertical - 2 / K * arcs.min() > 0.04


@pytest.mark.parametrize(
    ("material", "options"),
    [
        (cvm.Material(cvm.Template()), {}),
        (cvm.Material(cvm.Gradient(lambda x, y: 1700 + 0.04 * (x - X0), 0.6)), {}),
        (cvm.Material(cvm.Between(1900, 3300)), {}),
        (COMPACTING, {"vs30": 250}),
    ],
)
def test_any_law_keeps_the_models_vertical_times(material, options):
    def ground(x, y):
        return 200 + 0.01 * (x - X0)

    model, section = cut(lambda x, y: -600 - 0.1 * (x - X0), material, ground=ground, **options)
    x = np.array([0, 4000, 12e3])
    edges = np.linspace(0, 1, 2001)[:, None] ** 2 * (800 + 0.11 * x)
    vp = model.query(X0 + x, Y0, depth=(edges[1:] + edges[:-1]) / 2).vp.values
    expected = 2 * (np.diff(edges, axis=0) / vp).sum(axis=0)
    np.testing.assert_allclose(gravity.time_section(section, x)["fill"], expected, rtol=2e-3)


def test_gravity_is_that_of_a_sum_of_small_cells():
    world = Trough(2, rho=0.02)
    units = [
        cvm.Unit(
            name,
            true,
            cvm.Material(
                3000,
                rho=cvm.Gradient(
                    *(lambda x, y, own=own, f=dense: own * f(x, y) for own in law[2:])
                ),
            ),
        )
        for (name, true), law, (_, dense) in zip(
            world.truths.items(), world.LAWS, world.factors, strict=True
        )
    ]
    section = Section.from_model(
        cvm.Model(CRS, 0, units, cvm.Material(5800, rho=2700)), world.LINE, 250
    )
    stations = world.stations()
    off = gravity.anomaly(section, stations.x) - stations.mgal
    assert np.sqrt(np.mean(off**2)) < 0.13  # of which 0.1 is noise
    plain = gravity.anomaly(section.replace(gradients={}), stations.x) - stations.mgal
    assert np.sqrt(np.mean(plain**2)) > 0.5


def test_a_slab_against_a_basement_that_compacts_too():
    below = cvm.Material(6000, rho=cvm.Gradient(2500, 0.05))
    model = cvm.Model(CRS, 0, [cvm.Unit("fill", -2000, COMPACTING)], below)
    found = gravity.anomaly(Section.from_model(model, LINE, 3000), 5000)
    assert found == pytest.approx(
        2 * np.pi * 6.6743e-6 * (-600 * 2000 + 0.2 * 2000**2 / 2), rel=1e-3
    )


def test_a_material_gives_a_layer_its_gradient_and_not_its_mean():
    section = Section({"fill": ([0], [-2000])}, [2500, 6000], gradients={"fill": COMPACTING})
    assert gravity.reflection_times(section, "fill", 0) == pytest.approx(1.6, rel=1e-6)
    half = gravity.reflection_times(section.replace(bases={"fill": ([0], [-1000])}), "fill", 0)
    assert half / 1.6 == pytest.approx(np.log(1 + 800 / V0) / np.log(1 + 1600 / V0), rel=1e-3)
    with pytest.raises(cvm.InputError, match="unknown layer 'clay'"):
        section.replace(gradients={"clay": COMPACTING})
    with pytest.raises(cvm.InputError, match="count from the ground"):
        section.replace(gradients={"fill": cvm.Material(cvm.Gradient(V0, K), origin="top")})


@pytest.mark.parametrize("kind", ["rho", "migrated", "rays"])
def test_derivatives_by_differences(kind):
    section, x = Trough(0).section(6000), np.linspace(500, 29e3, 9)
    unknowns = Unknowns(section, ["rho" if kind == "rho" else "vp"], None, ())

    def forward(vector):
        own = unknowns.as_section(vector)
        if kind == "rho":
            return attraction(own, x, 0 * x, (-8e3, 20e3), None)
        return traced(own, "lower", x, 0 * x + 900 * (kind == "rays"), kind == "migrated")

    step = np.random.default_rng(0).normal(0, 20, len(unknowns.start))
    expected = (forward(unknowns.start + step)[0] - forward(unknowns.start - step)[0]) / 2
    found = np.hstack(forward(unknowns.start)[1:3]) @ step
    np.testing.assert_allclose(found, expected, atol=0.01 * np.abs(expected).max())


def test_migrated_times_give_back_steep_flanks():
    nodes, x = np.linspace(0, 10e3, 6), np.linspace(0, 10e3, 51)
    z = np.array([-500, -600, -2200, -2400, -900, -700])
    start = Section({"a": (nodes, -1200)}, [3000, 6000])
    twt = -2 * np.interp(x, nodes, z) / 3000
    result = gravity.invert(
        start, None, gravity.Reflections("a", x, twt, 0.004, migrated=True), fixed="vp"
    )
    np.testing.assert_allclose(result.section.bases["a"].z, z, atol=0.1)
    np.testing.assert_allclose(gravity.time_section(result.section, x)["a"], twt, atol=1e-4)
    drawn = cvm.plot.time_section(result)
    np.testing.assert_allclose(drawn.lines[-1].get_ydata(), twt)
    assert drawn.yaxis_inverted()
    with pytest.warns(cvm.BasinCVMWarning, match="whether the times are migrated"):
        gravity.invert(start, None, gravity.Reflections("a", x, twt, 0.004), fixed="vp")
    with pytest.raises(cvm.InputError, match="no offset"):
        gravity.Reflections("a", x, twt, 0.004, 500, migrated=True)


def test_waves_through_a_section_are_those_through_its_model():
    model, section = cut(lambda x, y: -500 - 0.1 * (x - X0))
    rest = 50, 6e-5, waveform.ricker(0.4, 0.05, 14), 0.05, [3000, 9000]
    expected = waveform.simulate(model, *rest, line=LINE, depth=1800).radial
    errors = [
        float(
            np.std(waveform.simulate(own, *rest, depth=1800).radial - expected) / np.std(expected)
        )
        for own in (section, section.replace(gradients={}))
    ]
    assert errors[0] < 0.03
    assert errors[1] > 0.3


@pytest.mark.parametrize("spacing", [250, 500, 2000])
def test_a_wavelength_keeps_a_wide_basin_whatever_the_spacing(spacing):
    x = np.arange(0, 120e3 + 1, spacing)
    basin = -30 * np.cos(np.pi * ((x - 55e3) / 20e3).clip(-0.5, 0.5)) ** 2
    residual = gravity.separate(x, basin + 12 - 2e-4 * x, wavelength=100e3).residual
    assert 24 < np.ptp(residual) < 31


def test_a_regional_that_takes_the_basin_is_a_warning():
    x = np.arange(0, 100e3, 500)
    mgal = -30 * np.exp(-(((x - 45e3) / 10e3) ** 2)) + 1e-4 * x
    with pytest.warns(cvm.BasinCVMWarning, match="takes nearly everything.*over 8000 m"):
        gravity.separate(x, mgal + np.random.default_rng(0).normal(0, 0.1, len(x)))
    with pytest.raises(cvm.InputError, match="wavelength is in metres"):
        gravity.separate(x, mgal, wavelength=100)
