import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from logged_worlds import K, base, base_raster, logged, model_of, one_way, sites, tops, v0, v0k
from worlds import CRS, X0, Y0, template

import basincvm as cvm

pytestmark = pytest.mark.filterwarnings("ignore:.*the fit gives")


def model_times(model, x, y, top, bottom):
    """One-way, by brute force."""
    z = top + (bottom - top) * (np.arange(2000)[:, None] + 0.5) / 2000
    vp = model.query(x + 0 * z, y + 0 * z, z).vp.values.reshape(2000, -1)
    return (top - bottom) * np.mean(1 / vp, axis=0)


def shots(x, y, names, z, ground=0.0, delay=0.0):
    curves = []
    for *place, name in zip(x, y, names, strict=True):
        levels = np.array(z(*place) if callable(z) else z, float)
        times = np.where(levels > ground, 0, delay + one_way(*place, levels, ground))
        curves.append(cvm.TimeDepth(2 * times, levels, *place, name))
    return curves


@pytest.mark.parametrize("count", [5, 20])
def test_k_and_each_wells_v0_are_recovered_and_saved(count, tmp_path):
    x, y, names = sites(count)
    fits = cvm.fit_logs(logged(v0k, x, y, names), tops(x, y, names), 0, law="v0-k")
    for unit, k in K.items():
        assert fits.vp[unit].k == pytest.approx(k, abs=1e-3)
        np.testing.assert_allclose(fits.vp[unit].v0.z, v0(unit, x, y), atol=1.5)
    model_of(fits, base_raster()).save(tmp_path / "a.cvm")
    for z in (-300, -2000):
        found = cvm.load(tmp_path / "a.cvm").query(x, y, z).vp
        np.testing.assert_allclose(found, v0k(x, y, z), atol=2)


@settings(max_examples=20)
@given(st.floats(-0.4, 1.5), st.floats(-800, 3000), st.floats(50, 1500), st.floats(2500, 4000))
def test_v0_is_that_of_the_published_formula(k, top, thickness, vp):
    """Also above sea level, and as k goes to zero."""
    time = thickness / vp
    curve = cvm.TimeDepth([0, 2 * time], [-top, -top - thickness], well="A")
    bases = {"a": cvm.Picks(X0, Y0, -top - thickness, well=["A"])}
    fit = cvm.fit_logs(curve, bases, -top, law="v0-k", gradients={"a": k}).vp["a"]
    e = np.exp(k * time)
    wanted = k * (top + thickness - e * top) / (e - 1) if abs(k) > 1e-6 else vp
    assert fit.v0.z.item() == pytest.approx(wanted, abs=0.01)
    assert (fit.k, fit.k_std) == (k, 0)


def test_the_model_has_each_wells_time_though_the_log_is_no_line():
    def vp(x, y, z):
        return v0k(x, y, z) * (1 + 0.2 * np.sign(np.sin(z / 23 + x)))

    x, y, names = sites(6)
    logs = logged(vp, x, y, names, top=200)
    model = model_of(cvm.fit_logs(logs, tops(x, y, names), 0, law="v0-k"))
    wanted = [np.sum(1 / g.vp[g.z > level]) for g, level in zip(logs, base(x, y), strict=True)]
    np.testing.assert_allclose(model_times(model, x, y, -200, base(x, y)), wanted, rtol=1.5e-3)


@pytest.mark.parametrize("step", [10, 130, 450])
@pytest.mark.parametrize("as_vsp", [False, True])
def test_checkshots_that_miss_the_tops_give_k_and_the_times(step, as_vsp, write):
    x, y, names = sites(6)
    z = -np.arange(0, 2800, step) * np.linspace(1, 1.2, len(range(0, 2800, step)))
    curves = shots(x, y, names, z)
    for n, own in enumerate(curves if as_vsp else []):
        rows = "".join(f"{-a},{b}\n" for a, b in zip(own.z, own.twt, strict=True))
        curves[n] = cvm.read_vsp(write("a.csv", f"MD (m),TWT (s)\n{rows}"), well=own.well, kb=0)
    fits = cvm.fit_logs(curves, tops(x, y, names), 0, law="v0-k")
    assert [fits.vp[unit].k for unit in K] == pytest.approx(list(K.values()), abs=2e-3)
    for bottom in (base(x, y), z[-1]):
        found = model_times(model_of(fits), x, y, 0, bottom)
        np.testing.assert_allclose(found, one_way(x, y, bottom), rtol=6e-4)


def test_shots_at_the_tops_alone_give_the_times_and_say_where_k_came_from():
    x, y, names = sites(12)
    curves = shots(x, y, names, lambda x, y: [0, base(x, y), -2500])
    with pytest.warns(cvm.BasinCVMWarning, match="poorly constrained"):
        fits = cvm.fit_logs(curves, tops(x, y, names), 0, law="v0-k")
    assert "Vp of upper: k comes only from how the unit's depth differs" in repr(fits)
    found = model_times(model_of(fits), x, y, 0, base(x, y))
    np.testing.assert_allclose(found, one_way(x, y, base(x, y)), rtol=5e-4)


def test_times_from_sea_level_cross_water_and_those_from_a_datum_on_land_are_left_out():
    x, y, names = sites(4)
    z = [0, -500, -700, -1700, -2000, -2300]
    curves = shots(x, y, names, z, ground=-120, delay=120 / 1500)
    fits = cvm.fit_logs(curves, tops(x, y, names), -120, law="v0-k")
    np.testing.assert_allclose(fits.vp["upper"].v0.z, v0("upper", x, y), atol=2)
    assert "cross water of 1500 m/s" in repr(fits)
    curves = shots(x, y, names, [400, -200, *z[1:]], ground=250, delay=0.04)
    fits = cvm.fit_logs(curves, tops(x, y, names), 250, law="v0-k")
    np.testing.assert_allclose(fits.vp["upper"].v0.z, v0("upper", x, y), atol=2)
    assert "starts above the ground or sea bed is left out" in repr(fits)


def test_a_unit_thinner_than_the_shots_warns_and_takes_the_time_left_over():
    x, y, names = sites(5)
    z = -np.arange(0.0, 2500, 400)
    curves = []
    for own in shots(x, y, names, z):  # the 100 m under the upper unit are slow by 10 ms
        curves.append(cvm.TimeDepth(own.twt + 0.02 * (z < -600), z, well=own.well))
    cover, thin = (cvm.Picks(x, y, level, well=names) for level in (-550, -650))
    bases = {"cover": cover, "thin": thin} | tops(x, y, names)
    with pytest.warns(cvm.BasinCVMWarning) as caught:
        rows = cvm.fit_logs(curves, bases, 0, law="v0-k").samples.query("unit == 'thin'")
    assert any("thin: no interval between two shots" in str(own.message) for own in caught)
    wanted = one_way(x, y, -650) - one_way(x, y, -550) + 0.01
    np.testing.assert_allclose(100 / rows.vp, wanted, rtol=0.06)


def test_rasters_split_checkshots_that_have_a_place_and_no_tops():
    x, y, names = sites(5)
    bases = {"upper": base_raster(), "lower": None}
    x[0] = X0 - 50e3
    with pytest.warns(cvm.BasinCVMWarning, match="1 log.* no tops .*'W000'"):
        fits = cvm.fit_logs(shots(x, y, names, -np.arange(0, 2500, 90)), bases, 0, law="v0-k")
    for unit in K:
        np.testing.assert_allclose(fits.vp[unit].v0.z, v0(unit, x, y)[1:], atol=1)


def test_checkshots_fit_a_template_too():
    depth = np.arange(0.5, 2000)
    times = np.r_[0, np.cumsum(2 / (0.6 * template(depth) + 900))][::250]
    curve = cvm.TimeDepth(times, -np.arange(0, 2001, 250), well="A")
    fit = cvm.fit_logs(curve, {"a": cvm.Picks(X0, Y0, -2000, well=["A"])}, 0).vp["a"]
    found = fit.scale * template(np.array([400, 1800])) + fit.shift
    np.testing.assert_allclose(found, 0.6 * template(np.array([400, 1800])) + 900, rtol=0.015)


def test_sparse_velocities_keep_their_own_depths():
    x, y, names = sites(4)
    md = np.array([110, 340, 420, 1710, 1850, 2300.0])
    logs = [cvm.Log(md, v0k(x[n], y[n], -md), z=-md, well=names[n]) for n in range(4)]
    fit = cvm.fit_logs(logs, tops(x, y, names), 0, law="v0-k").vp["lower"]
    assert fit.k == pytest.approx(K["lower"], abs=0.003)


@pytest.mark.filterwarnings("ignore:.*poorly constrained")
@pytest.mark.parametrize("count", [2, 8])
def test_the_error_of_k_holds_when_each_well_has_its_own_gradient_and_thick_beds(count):
    random, scores = np.random.default_rng(3), []
    x, y, names = sites(count)
    md = np.arange(0, 700, 5.0)
    for _ in range(40):
        logs = []
        for name in names:
            beds = np.repeat(random.normal(0, 90, 7), 20)
            vp = random.normal(2100, 150) + random.normal(0.6, 0.1) * md + beds
            logs.append(cvm.Log(md, vp, z=-md, well=name))
        fit = cvm.fit_logs(logs, tops(x, y, names), 0, law="v0-k").vp["upper"]
        scores.append((fit.k - 0.6) / fit.k_std)
    assert 0.7 < np.sqrt(np.mean(np.square(scores))) < 1.5


def test_a_k_of_zero_is_quiet_and_a_negative_one_warns():
    x, y, names = sites(4)
    level = logged(lambda x, y, z: v0("upper", x, y) + 0 * z, x, y, names)
    fit = cvm.fit_logs(level, tops(x, y, names), 0, law="v0-k").vp["upper"]
    assert fit.k == pytest.approx(0, abs=1e-6)
    falling = logged(lambda x, y, z: 3000 + 0.2 * z, x, y, names, bottom=600)
    with pytest.warns(cvm.BasinCVMWarning, match="upper: the fit falls with depth .k -0.20"):
        cvm.fit_logs(falling, tops(x, y, names), 0, law="v0-k")


def test_two_wells_share_one_v0_and_one_interval_gives_no_k():
    x, y, names = sites(2)
    fits = cvm.fit_logs(logged(v0k, x, y, names), tops(x, y, names), 0, law="v0-k")
    assert fits["upper"].at(0).vp == pytest.approx(v0("upper", x, y).mean(), abs=1)
    assert "under three well sites, so V0 is everywhere" in repr(fits)
    with pytest.warns(cvm.BasinCVMWarning, match="too little depth to give k"):
        fits = cvm.fit_logs(shots(x, y, names, [0, -500])[0], tops(x, y, names), 0, law="v0-k")
    assert fits["upper"].at(0).vp == pytest.approx(500 / one_way(x[0], y[0], -500))


@pytest.mark.parametrize("count", [4, 16])
def test_wells_in_a_line_above_sea_level(count):
    x, names = X0 + 900.0 * np.arange(count), [f"W{n}" for n in range(count)]
    ground, own = 600 + 0.01 * (x - X0), 2600 + 80 * np.cos(x)
    md = np.arange(20, 400.0)
    logs = [
        cvm.Log(md, own[n] - 0.8 * (ground[n] - md), z=ground[n] - md, well=names[n])
        for n in range(count)
    ]
    fits = cvm.fit_logs(logs, {"a": None}, cvm.Picks(x, Y0, ground, well=names), law="v0-k")
    found = cvm.Model(CRS, 900, basement=fits["a"]).query(x, Y0, 450).vp
    np.testing.assert_allclose(found, own - 0.8 * 450, atol=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"law": "v0k"}, "Did you mean 'v0-k'"),
        ({"lateral": "layers"}, "True, False or 'layered'"),
        ({"compare": "yes"}, "compare must be True or False"),
        ({"gradients": {"upper": 0.5}}, "gradients hold the k of law='v0-k'"),
        ({"law": "v0-k", "scales": {"upper": 0.5}}, "scales belong to the template"),
        ({"law": "v0-k", "lateral": True}, "varies sideways already"),
        ({"law": "v0-k", "extrapolate": "hold"}, "cannot be 'hold'"),
        ({"law": "v0-k", "gradients": {"uper": 0.5}}, "Did you mean 'upper'"),
        ({"law": "v0-k", "gradients": {"upper": 500}}, "looks per km"),
        ({"law": "v0-k", "gradients": {"upper": np.nan}}, "gradient of upper"),
    ],
)
def test_options_that_do_not_go_together_are_refused(options, message):
    x, y, names = sites(3)
    with pytest.raises(cvm.InputError, match=message):
        cvm.fit_logs(logged(v0k, x, y, names), tops(x, y, names), 0, **options)


@pytest.mark.filterwarnings("ignore::basincvm.BasinCVMWarning")
def test_the_volve_checkshots_are_tied_at_each_top(data):
    """Real times, split at round depths."""
    file = data / "wells/volve_checkshot_15_9_19A.txt"
    (curve,) = cvm.read_checkshots(file, columns={"z": "TVDSS"}, unit="m")
    levels = {"a": curve.z[40], "b": curve.z[120], "c": curve.z[-1]}
    bases = {name: cvm.Picks(X0, Y0, z, well=[curve.well]) for name, z in levels.items()}
    fits = cvm.fit_logs(curve, bases, -85, law="v0-k")
    units = [cvm.Unit(name, float(z), fits[name]) for name, z in levels.items()]
    model = cvm.Model(CRS, -85, units, cvm.Material(5000.0))
    for n in (40, 120, -1):
        found = 2 * (85 / 1500 + model_times(model, X0, Y0, -85, curve.z[n]))
        assert found == pytest.approx(curve.twt[n], abs=1e-3)
