import numpy as np
import pytest
import skfmm
import worlds
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import dblquad
from scipy.interpolate import RegularGridInterpolator
from worlds import X0, Y0

import basincvm as cvm
from basincvm.calibrate import Section, gravity
from basincvm.calibrate._unknowns import Unknowns
from basincvm.calibrate.gravity._attraction import attraction
from basincvm.calibrate.gravity._reflections import traced

BODY = [(-2000, -500), (2000, -500), (500, -1500), (-1000, -1500)]
G = 6.6743e-6  # for mGal
FOLDED = Section(
    {
        "a": ([0, 2500, 6000, 9000], [-500, -900, -450, -800]),
        "b": ([500, 4000, 7000, 9000], [-1500, -1300, -2300, -2000]),
        "c": ([0, 5000, 9000], [-2400, -3300, -2900]),
    },
    vp=[2200, 3400, 4500, 6000],
    rho=[2100, 2350, 2500, 2750],
    topography=([0, 3000, 9000], [150, 20, 260]),
)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("strike", "mgal"),
    [(None, [7.3816912, 4.4855444, 0.4024605]), ((-3000, 3000), [6.8867140, 4.0571496, 0.2108890])],
)
def test_the_check_values(strike, mgal, order):
    found = gravity.polygon_anomaly(BODY[::order], 300, [0, 1500, 5000], strike=strike)
    np.testing.assert_allclose(found, mgal, atol=2e-7)


@pytest.mark.parametrize("strike", [(-700, 4000), (500, 2500), (0, 900)])
@pytest.mark.parametrize("station", [(900, 350), (2000, -500), (3000, -1200), (0, -2000)])
def test_unequal_strikes_anywhere_against_quadrature(strike, station):
    def kernel(x, z):
        squared = (x - station[0]) ** 2 + (z - station[1]) ** 2
        return (
            (station[1] - z)
            / squared
            * np.diff(strike / np.sqrt(squared + np.square(strike))).item()
        )

    total = dblquad(
        kernel, -1500, -500, lambda z: -2500 - z, lambda z: 2750 + 1.5 * z, epsabs=1e-3
    )[0]
    found = gravity.polygon_anomaly(BODY, 300, *station, strike=strike)
    assert found == pytest.approx(300 * G * total, rel=1e-4)


@given(st.floats(-3000, 3000), st.floats(-2000, 500), st.floats(0.1, 0.9))
def test_a_body_is_the_sum_of_its_parts_and_a_long_one_is_two_dimensional(x, z, share):
    cut = (-2000 + 4000 * share, -500)
    parts = [BODY[0], cut, BODY[3]], [cut, *BODY[1:]]
    whole = gravity.polygon_anomaly(BODY, 300, x, z)
    assert sum(gravity.polygon_anomaly(p, 300, x, z) for p in parts) == pytest.approx(
        whole, abs=1e-6
    )
    assert gravity.polygon_anomaly(BODY, 300, x, z, (-1e7, 2e7)) == pytest.approx(whole, abs=1e-5)


def test_layers_continue_beyond_the_ends_as_a_bouguer_slab():
    flat = Section({"a": ([0, 1000], [-700, -700])}, [2000, 5000], rho=[2200, 2700], topography=300)
    slab = 2 * np.pi * G
    np.testing.assert_allclose(
        gravity.anomaly(flat, [-5e4, 0, 1000]), slab * -500 * 1000, rtol=1e-5
    )
    free_air = gravity.anomaly(flat, 0, 900, reference=0)
    assert free_air == pytest.approx(slab * (2200 * 300 - 500 * 700), rel=1e-5)


@pytest.mark.parametrize("strike", [None, (-2000, 5000)])
def test_a_section_is_its_polygons(strike):
    x, at = np.linspace(-1000, 9000, 11), np.r_[-1e8, FOLDED._levels()[0], 1e8]
    lines = [np.c_[at, line(at)] for line in (FOLDED.topography, *FOLDED.bases.values())]
    total = sum(
        gravity.polygon_anomaly([*top, *base[::-1]], rho - 2750, x, FOLDED.topography(x), strike)
        for top, base, rho in zip(lines, lines[1:], FOLDED.rho, strict=False)
    )
    np.testing.assert_allclose(gravity.anomaly(FOLDED, x, strike=strike), total, atol=2e-3)


def differences(function, kind, step):
    unknowns = Unknowns(FOLDED, ["vp", "rho"], None, ())
    steps = step * np.eye(len(unknowns.start))[unknowns.kinds == kind]
    ends = [[function(unknowns.as_section(unknowns.start + s * h)) for h in steps] for s in (1, -1)]
    return np.subtract(*ends).T / (2 * step)


@pytest.mark.parametrize(("strike", "reference"), [(None, None), ((-2000, 5000), 2670), (None, 0)])
def test_the_gravity_jacobian_by_differences(strike, reference):
    x = np.linspace(-1000, 9000, 11)
    found = attraction(FOLDED, x, FOLDED.topography(x), strike, reference)
    for kind, ours in {"z": found.by_z, "rho": found.by_rho}.items():
        theirs = differences(
            lambda s: gravity.anomaly(s, x, strike=strike, reference=reference), kind, 2
        )
        np.testing.assert_allclose(ours, theirs, atol=1e-4 * np.abs(theirs).max())


@pytest.mark.parametrize("offset", [0, 2500])
def test_the_time_jacobian_by_differences(offset):
    x = np.linspace(300, 8700, 13)
    found = traced(FOLDED, "c", x, 0 * x + offset)
    for kind, ours in {"z": found.by_z, "vp": found.by_vp}.items():
        theirs = differences(lambda s: gravity.reflection_times(s, "c", x, offset), kind, 0.2)
        np.testing.assert_allclose(ours, theirs, atol=1e-3 * np.abs(theirs).max())


@given(st.floats(-35, 35), st.floats(-3000, 3000), st.floats(1800, 5000))
@settings(max_examples=30)
def test_a_dipping_plane_has_the_closed_form(dip, offset, vp):
    dip, ends = np.radians(dip), np.array([-6000, 7000])
    base = ends, -5000 - np.tan(dip) * ends
    # A change of layer without one of velocity must not bend the ray.
    section = Section({"a": ([-900, 2000], [-30, -20]), "b": base}, [vp, vp, 6000])
    closed = np.hypot(2 * (5000 + 200 * np.tan(dip)), offset) * np.cos(dip) / vp
    assert gravity.reflection_times(section, "b", 200, offset) == pytest.approx(closed, abs=1e-7)


def test_flat_layers_obey_snells_law():
    section = Section({"a": (0, -800), "b": (0, -2000)}, [2000, 4000, 6000])
    p, h, v = 2e-4, np.array([800, 1200]), np.array([2000, 4000])
    cos = np.sqrt(1 - (p * v) ** 2)
    found = gravity.reflection_times(section, "b", 0, 2 * (h * p * v / cos).sum())
    assert found == pytest.approx(2 * (h / v / cos).sum(), abs=1e-7)


def test_a_layer_that_pinches_out():
    section = Section(
        {"a": (0, -500), "b": ([0, 5000, 9000], [-500, -500, -900]), "c": (0, -2000)},
        [2000, 3000, 4000, 6000],
    )
    found = traced(section, "c", np.zeros(1), np.zeros(1))
    assert found.times == pytest.approx(0.5 + 0.75, abs=1e-4)
    assert found.by_z[0, 1] == pytest.approx(-2 * (1 / 3000 - 1 / 4000), rel=1e-3)


@pytest.mark.parametrize(
    ("midpoint", "offset"), [(1500, 0), (7600, 0), (4000, 3000), (7000, -1800)]
)
def test_times_against_an_eikonal_solver(midpoint, offset):
    x, z = np.arange(-500, 9500, 10.0), np.arange(-3400, 400, 10.0)[:, None]
    # The last layer continues below the reflector, so that no wave runs along it.
    speed = FOLDED.vp[(z < FOLDED.bases["a"](x)).astype(int) + (z < FOLDED.bases["b"](x))]
    total = 0
    for end in (midpoint - offset / 2, midpoint + offset / 2):
        field = skfmm.travel_time(np.hypot(x - end, z - FOLDED.topography(end)) - 100, speed, 10.0)
        total += (
            RegularGridInterpolator((z[:, 0], x), field)((FOLDED.bases["c"](x), x)) + 100 / 2200
        )
    found = gravity.reflection_times(FOLDED, "c", midpoint, offset)
    assert found == pytest.approx(total.min(), abs=0.003)
    thickness = -np.diff([line(midpoint) for line in (FOLDED.topography, *FOLDED.bases.values())])
    assert abs(found - 2 * (thickness / FOLDED.vp[:3]).sum()) > 0.005  # not the vertical time


def test_a_section_cut_from_a_model_goes_back_to_the_map():
    line = [(X0, Y0), (X0 + 3000, Y0), (X0 + 3000, Y0 + 4000)]
    section = Section.from_model(worlds.basin(), line, 500)
    picks = section.to_picks(20)["fill"]
    assert (len(picks), picks.x[-1], picks.y[8], picks.crs) == (
        15,
        X0 + 3000,
        Y0 + 1000,
        worlds.CRS,
    )
    np.testing.assert_allclose(picks.z, worlds.base(picks.x, picks.y))
    depth = worlds.ground(picks.x, picks.y) - picks.z
    mean = depth.sum() / (np.log(1 + 0.6 * depth / 1800) / 0.6).sum()
    np.testing.assert_allclose(section.vp, [mean, 6000], rtol=1e-4)


@pytest.mark.parametrize("method", ["wavelet", "polynomial"])
def test_a_regional_field_is_separated(method):
    x = np.linspace(0, 50e3, 101) + np.random.default_rng(0).uniform(-50, 50, 101)
    regional, local = (
        -120 + 30 * (x / 50e3) ** 2 + 4e-4 * x,
        2 * np.sin(x / 450) * np.sin(x / 50e3 * np.pi),
    )
    found = gravity.separate(x, regional + local, method)
    assert np.std(found.residual - local) < 0.1 * np.std(local)
    np.testing.assert_allclose(found.regional + found.residual, regional + local)


def test_a_start_from_times_runs_level_where_they_end():
    curve = cvm.TimeDepth([0, 1, 2], [500, -700, -2700])
    times = [
        gravity.Reflections("a", [0, 1000, 2000], [0.8, 1.2, np.nan], 0.01),
        gravity.Reflections("b", [2000, 0], [2.0, 1.6], 0.01),
    ]
    section = gravity.starting_section(
        times, curve, [0, 1000, 2000], [2200, 2400, 2700], topography=100
    )
    np.testing.assert_allclose(section.bases["a"].z, [-860, -1500, -1500])
    np.testing.assert_allclose(section.bases["b"].z, [-2300, -2700, -3100])
    np.testing.assert_allclose(section.vp, [2500, 4000, 4000])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Section({"a": ([0, 9, 5], -100)}, [2e3, 5e3]), "ascend in x, but 5 follows 9"),
        (lambda: Section({"a": ([0, 9], [100, 200])}, [2e3, 5e3]), "depths are negative"),
        (
            lambda: FOLDED.replace(bases={"c": (0, -2200)}),
            "base of c crosses 'b'.* 100 m higher at x 7000",
        ),
        (lambda: FOLDED.replace(rho=[2.1, 2.3, 2.5, 2.7]), "SI units"),
        (lambda: FOLDED.replace(vp=[2000, 3000]), "for a, b, c, basement: vp has shape"),
        (lambda: FOLDED.to_picks(5), "give it a line"),
        (lambda: gravity.polygon_anomaly(np.array(BODY)[[0, 2, 1, 3]], 300, 0), "crosses itself"),
        (lambda: gravity.polygon_anomaly(BODY, 0.3, 0), "g/cm3"),
        (lambda: gravity.polygon_anomaly(BODY, 300, 0, strike=(3000, 3000)), "ascending"),
        (lambda: gravity.Stations([0, 5], [1, 2], [0.1, 0]), "sigma is 0 at x 5"),
        (lambda: gravity.Reflections("a", [0], [1200], 4), "not ms"),
        (lambda: gravity.separate(np.arange(9), 0), "needs 16 or more"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(cvm.InputError, match=message):
        call()


def test_free_air_data_at_sea_need_a_water_layer():
    x, rock = [0, 1000], {"vp": [1500, 3000, 6000], "vs": [0, 1500, 3500]}
    sea = Section({"water": (x, -1000), "fill": (x, -3000)}, **rock, rho=[1030, 2200, 2700])
    slabs = 2 * np.pi * 6.6743e-11 * 1e5 * (1000 * (1030 - 2700) + 2000 * (2200 - 2700))
    assert gravity.anomaly(sea, 500, 0, reference=0) == pytest.approx(slabs, rel=1e-3)
    dry = Section({"fill": (x, -3000)}, [3000, 6000], rho=[2200, 2700], topography=-1000)
    with pytest.warns(cvm.BasinCVMWarning, match="1000 m below sea level.*holds air"):
        gravity.anomaly(dry, 500, 0, reference=0)


def test_a_section_follows_a_line_in_another_crs():
    line = cvm.Line([X0, X0 + 3000], [Y0, Y0 + 4000], crs=worlds.CRS).to_crs("EPSG:4326")
    section = Section.from_model(worlds.basin(), line, 500)
    np.testing.assert_allclose(section.line, [(X0, Y0), (X0 + 3000, Y0 + 4000)], atol=1e-3)
