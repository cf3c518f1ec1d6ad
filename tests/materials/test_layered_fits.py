import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from logged_worlds import base, base_raster, bedded, logged, model_of, rms, sites, tops, v0k
from pyproj import Transformer
from scipy.optimize import approx_fprime
from scipy.stats import multivariate_normal
from worlds import CRS, X0, Y0, template

import basincvm as cvm
from basincvm.materials.fits import covariance, layered_kriging

pytestmark = pytest.mark.filterwarnings("ignore:.*(the fit gives|poorly constrained)")


def misses(model, rows):
    return model.query(rows.x, rows.y, rows.z).vp.values - rows.vp.values


def blind_error(model, count=30):
    x, y, _ = sites(count, seed=9)
    z = base(x, y) * np.linspace(0.1, 0.95, 20)[:, None]
    return rms(model.query(x + 0 * z, y + 0 * z, z).vp.values.reshape(z.shape) - bedded(x, y, z))


@pytest.mark.parametrize("law", ["template", "v0-k"])
def test_the_model_passes_near_its_logs_carries_beds_between_them_and_is_saved(law, tmp_path):
    x, y, names = sites(8)
    inputs = logged(bedded, x, y, names, bottom=1800), tops(x, y, names), 0
    plain, fits = (cvm.fit_logs(*inputs, law=law, lateral=own) for own in (False, "layered"))
    model_of(fits, base_raster()).save(tmp_path / "a.cvm")
    model, trend = cvm.load(tmp_path / "a.cvm"), model_of(plain)
    assert rms(misses(model, fits.samples)) < 6 < 80 < rms(misses(trend, fits.samples))
    assert blind_error(model) < 0.3 * blind_error(trend)
    far = X0 - 1e7, Y0, [-200, -700, -3000]
    layered, plain = (model_of(own, -1000.0).query(*far).vp for own in (fits, plain))
    np.testing.assert_allclose(layered, plain, rtol=1e-3)


def test_a_well_that_stops_short_takes_its_base_from_the_others():
    x, y, names = sites(30)
    logs = logged(bedded, x[:4], y[:4], names[:4], bottom=1800)
    logs += logged(bedded, x[4:6], y[4:6], names[4:6], bottom=500)
    picked = np.r_[0:4, 6:30]
    bases = tops(x[picked], y[picked], np.array(names)[picked])
    ground = cvm.Picks(x, y, 0, well=names)
    fits = cvm.fit_logs(logs, bases, ground, law="v0-k", lateral="layered")
    short = fits.samples[fits.samples.well.isin(names[4:6])]
    assert len(short) > 30
    assert rms(misses(model_of(fits, bases["upper"]), short)) < 6


def test_the_layering_is_the_models_where_its_horizon_smooths_noisy_tops():
    x, y, names = sites(60)
    z = base(x, y) + np.random.default_rng(1).normal(0, 25, 60)
    bases = {"upper": cvm.Picks(x, y, z, crs=CRS, well=names), "lower": None}
    fits = cvm.fit_logs(logged(bedded, x[:5], y[:5], names[:5]), bases, 0, lateral="layered")
    model, rows = model_of(fits, bases["upper"]), fits.samples.query("z > -600")
    assert rms(model.surfaces["upper"](x, y) - z) > 15
    assert rms(misses(model, rows)) < 5


def test_steel_in_one_log_stays_near_that_well():
    def cased(east, north, z):
        return np.where((east == x[0]) & (z < -300) & (z > -360), 5400, bedded(east, north, z))

    x, y, names = sites(8)
    fits = cvm.fit_logs(logged(cased, x, y, names), tops(x, y, names), 0, lateral="layered")
    assert "count less beyond their own well, in W000" in repr(fits)
    found = model_of(fits).query(x[0] + np.array([0, 4e3]), y[0], -330).vp.values
    assert found[0] > 4800
    assert found[1] < 1.25 * bedded(x[0] + 4e3, y[0], -330)


@pytest.mark.parametrize("has_path", [True, False])
def test_deviated_wells_with_tops_in_degrees(has_path):
    x, y, names = sites(12)
    md, logs, slope = np.arange(0.5, 2300), [], 0.6  # each runs east at 37 degrees from vertical
    drop = -base(x, y) / (0.8 - 0.02 * slope)
    for n in range(5):
        logs.append(cvm.Log(md, bedded(x[n] + slope * md, y[n], -0.8 * md), well=names[n]))
        if has_path:
            survey = {"md": [0, 2300], "inclination": np.degrees(np.arcsin(slope)), "azimuth": 90}
            logs[-1] = logs[-1].along(cvm.Well(names[n], x[n], y[n], 0, **survey, crs=CRS))
    degrees = Transformer.from_crs(CRS, 4326, always_xy=True).transform
    ground = cvm.Picks(*degrees(x, y), 0, crs=4326, well=names, md=0)
    upper = cvm.Picks(*degrees(x + slope * drop, y), -0.8 * drop, 0.1, 4326, well=names, md=drop)
    fits = cvm.fit_logs(logs, {"upper": upper, "lower": None}, ground, lateral="layered")
    rows = fits.samples.query("unit == 'upper'")
    own = [names.index(well) for well in rows.well]
    rows = rows.assign(x=x[own] + slope * rows.md, y=y[own], z=-0.8 * rows.md)
    assert rms(misses(model_of(fits), rows)) < 10


def test_a_unit_with_no_base_returns_to_its_trend_below_one_well():
    md = np.arange(0.5, 1000)
    log = cvm.Log(md, (0.5 * template(md) + 900) * (1 + 0.07 * np.sin(md / 60)), z=-md, well="A")
    inputs = [log], {"rock": None}, cvm.Picks(X0, Y0, 0, well=["A"])
    fits, trend = cvm.fit_logs(*inputs, lateral="layered"), cvm.fit_logs(*inputs)["rock"]
    model = cvm.Model(CRS, basement=fits["rock"])
    assert rms(misses(model, fits.samples)) < 10
    assert model.query(X0, Y0, -1300).vp == pytest.approx(trend.at(1300).vp, rel=1e-4)
    assert "with 1 well(s), those distances are mostly assumed" in repr(fits)
    assert "it has no base, so its residuals end 1249 m below its top" in repr(fits)


def test_each_sheet_of_a_thrust_has_its_own_top_and_base():
    """The well meets the fill from 300 to 1300 m, and again from 1500 to 2500 m."""
    x, md = X0 + 1400 * np.sqrt(3), np.arange(0.5, 2700)
    share = np.where(md < 1400, md - 300, md - 1500) / 1000
    vp = np.where((share > 0) & (share < 1), 3000 * (1 + 0.1 * np.sin(9 * share)), 2000)
    levels = {"cover": [-300, -1500], "fill": [-1300, -2500]}
    bases = {name: cvm.Picks([x, x], Y0, z, well=["A", "A"]) for name, z in levels.items()}
    log = cvm.Log(md, vp, z=-md, well="A")
    fits = cvm.fit_logs(log, bases, 0, law="v0-k", gradients={"fill": 0}, lateral="layered")
    trace, shape = [(X0, Y0 - 9e3), (X0, Y0 + 9e3)], {"dip": 30, "dip_direction": "E"}
    fault = cvm.Fault("f", trace, **shape, throw=1200, sense="reverse", tips=False)
    units = [cvm.Unit("cover", -1500, cvm.Material(2000)), cvm.Unit("fill", -2500, fits["fill"])]
    model = cvm.Model(CRS, 0, units, cvm.Material(5000), faults=[fault])
    rows = fits.samples.query("unit == 'fill'")
    assert (rows.z > -1300).sum() == (rows.z < -1500).sum() == 33
    assert rms(misses(model, rows)) < 6


def test_a_models_surfaces_give_the_layering_of_a_well_that_crosses_a_fault_within_the_unit():
    """The fill lies from -1500 to -2500 m, and 400 m higher above a fault that dips 30 degrees."""
    x = X0 + np.array([-2000, -900, -1500, 6000, 7500, 8200, 1800 * np.sqrt(3)])
    y, names = Y0 + np.array([0, 900, -1100, 700, -800, 100, 0]), list("ABCDEFG")
    trace, shape = [(X0, Y0 - 9e3), (X0, Y0 + 9e3)], {"dip": 30, "dip_direction": "E"}
    fault = cvm.Fault("f", trace, **shape, throw=400, sense="reverse", tips=False)
    cover = cvm.Picks(x, y, np.where(x > X0, -1100, -1500), 0.1, CRS, well=names)
    fill = cvm.Picks(x, y, np.where(x > X0 + 5000, -2100, -2500), 0.1, CRS, well=names)

    def built(material):
        units = [cvm.Unit("cover", cover, cvm.Material(2000)), cvm.Unit("fill", fill, material)]
        return cvm.Model(CRS, 0, units, cvm.Material(5000), faults=[fault])

    truth, md = built(cvm.Material(cvm.Between(2600, 3600))), np.arange(0.5, 2600)
    log = cvm.Log(md, truth.query(x[-1], y[-1], -md).vp.values, z=-md, well="G")
    bases = {name: truth.surfaces[name] for name in ("cover", "fill")}
    fits = cvm.fit_logs(log, bases, 0, law="v0-k", gradients={"fill": 0}, lateral="layered")
    z = np.array([-1200, -1650, -1950, -2400])
    found = built(fits["fill"]).query(x[-1], y[-1], z).vp
    np.testing.assert_allclose(found, [2700, 3150, 3050, 3500], atol=30)


@settings(max_examples=8)
@given(st.integers(0, 10**6), st.integers(1, 6), st.sampled_from([15, 30, 100]))
def test_any_few_rough_logs_are_honoured_in_any_order(seed, count, window):
    random = np.random.default_rng(seed)
    x, y, names = sites(count, seed)

    def vp(x, y, z):
        return 2500 * np.exp(np.interp(z, np.linspace(-2200, 0, 12), random.normal(0, 0.08, 12)))

    logs, found = logged(vp, x, y, names), []
    bases = {"upper": cvm.Picks(x, y, -1000, well=names), "lower": None}
    options = {"window": window, "law": "v0-k", "gradients": {"upper": 0, "lower": 0}}
    for order in (logs, logs[::-1]):
        fits = cvm.fit_logs(order, bases, 0, lateral="layered", **options)
        model = model_of(fits, -1000.0)
        assert rms(misses(model, fits.samples)) < 20
        found.append(model.query(X0 + 9e3, Y0 + 4e3, [-400, -1500]).vp)
    np.testing.assert_allclose(*found, rtol=1e-3)


def test_long_intervals_of_checkshots_keep_their_times():
    x, y, names = sites(5)
    fine = -np.arange(0.5, 2000)
    times = [np.r_[0, np.cumsum(2 / bedded(x[n], y[n], fine))][::200] for n in range(5)]
    curves = [cvm.TimeDepth(times[n], -np.arange(0, 2001, 200), well=names[n]) for n in range(5)]
    model = model_of(cvm.fit_logs(curves, tops(x, y, names), 0, law="v0-k", lateral="layered"))
    found = np.cumsum(2 / model.query(x[0], y[0], fine).vp.values)[199::200]
    np.testing.assert_allclose(found, times[0][1:], atol=1e-3)


def random_rows(count, nodes, seed):
    random = np.random.default_rng(seed)
    places, station = random.uniform(0, 2e4, (count, 2)), np.repeat(np.arange(count), nodes)
    distance = np.linalg.norm(places[station][:, None] - places[station], axis=2)
    share = np.tile(np.linspace(0, 1, nodes), count)
    return places, station, distance, np.abs(share[:, None] - share), random


TRUE = covariance.Covariance(
    np.array([0.03, 0.08, 0.04]) ** 2, np.array([9e3, 6e3, 400]), np.array([np.inf, 0.4, 0.1]), 3e-5
)


def written_out(distance, gaps):
    terms = (v * np.exp(-distance / r - gaps / s) for v, r, s in zip(*TRUE[:3], strict=True))
    return sum(terms) + TRUE.noise * np.eye(len(gaps))


def test_the_likelihood_its_gradient_and_the_solver_agree_with_dense_algebra():
    places, station, distance, gaps, random = random_rows(7, 5, 1)
    matrix, weights = written_out(distance, gaps), np.tile(np.eye(5), (7, 1))
    values = random.multivariate_normal(np.zeros(35), matrix)
    group = covariance.Group(values, distance, weights)
    cost, gradient = covariance._cost(TRUE, group)
    assert -cost - 17.5 * np.log(2 * np.pi) == pytest.approx(
        multivariate_normal(cov=matrix).logpdf(values)
    )
    at = np.log([*TRUE.variances, *TRUE.ranges, *TRUE.lengths[1:], TRUE.noise])
    numeric = approx_fprime(at, lambda p: covariance._cost(covariance._covariance(p), group)[0])
    np.testing.assert_allclose(gradient, numeric, atol=1e-4)
    data = layered_kriging.Data(station, weights, values)
    found = layered_kriging.solved(data, places, np.arange(7), TRUE)
    field = sum(
        np.exp(-distance[::5, ::5] / r) @ w for r, w in zip(TRUE.ranges, found, strict=True)
    )
    wanted = values - TRUE.noise * np.linalg.solve(matrix, values)
    np.testing.assert_allclose(field.ravel(), wanted, atol=1e-6)


def test_the_covariance_of_a_random_field_is_found_from_a_poor_first_guess():
    _, _, distance, gaps, random = random_rows(40, 10, 2)
    values = np.linalg.cholesky(written_out(distance, gaps)) @ random.normal(size=400)
    group = covariance.Group(values, distance, np.tile(np.eye(10), (40, 1)))
    found = covariance.likeliest([group], spacing=1500, extent=4e5)  # a range of 14 km for beds
    assert found.variances[1] ** 0.5 == pytest.approx(0.08, rel=0.25)
    assert found.ranges[1] == pytest.approx(6e3, rel=0.5)


@pytest.mark.slow
def test_hundreds_of_logs():
    x, y, names = sites(400)
    inputs = logged(bedded, x, y, names, bottom=1800), tops(x, y, names), 0
    fits = cvm.fit_logs(*inputs, lateral="layered")
    assert rms(misses(model_of(fits), fits.samples)) < 10
    assert blind_error(model_of(fits)) < 20


def test_blind_wells_choose_the_true_law_and_leave_the_fit_as_it_was():
    x, y, names = sites(6)
    inputs = logged(v0k, x, y, names, top=100, bottom=640), tops(x, y, names), 0
    fits = cvm.fit_logs(*inputs, window=90, lateral=True, compare=True)
    assert fits.vp == cvm.fit_logs(*inputs, window=90).vp
    assert isinstance(fits["upper"].vp, cvm.Template)
    table = fits.comparison.query("unit == 'upper'")
    assert (table.law.iloc[0], table.verdict.iloc[0]) == ("v0-k", "best")
    assert "blind wells in all units: v0-k" in repr(fits)
    assert "template with lateral=True (in use)" in fits._repr_html_()
    # Each score is that of real models, fitted without one well at a time.
    for row in table.itertuples():
        errors = []
        for log in inputs[0]:
            others = [own for own in inputs[0] if own is not log]
            fit = cvm.fit_logs(others, *inputs[1:], window=90, law=row.law, lateral=row.lateral)
            model = cvm.Model(CRS, 0, [cvm.Unit("upper", base, fit["upper"])], cvm.Material(5000))
            errors += list(misses(model, fits.samples[fits.samples.well == log.well]))
        assert row.rmse == pytest.approx(rms(errors), abs=0.2)


def test_laws_that_tie_are_within_noise_and_three_wells_are_not_compared():
    x, y, names = sites(8)
    random = np.random.default_rng(0)

    def vp(x, y, z):
        return 2500 + np.repeat(random.normal(0, 150, 6), 90)

    inputs = logged(vp, x, y, names, top=100, bottom=640), tops(x, y, names), 0
    fits = cvm.fit_logs(*inputs, window=90, scales={"upper": 0}, compare=True)
    assert "but within the noise of" in repr(fits)
    few = cvm.fit_logs(inputs[0][:3], *inputs[1:], scales={"upper": 0}, compare=True)
    assert few.comparison.empty
    assert "under four well sites, so laws are not compared" in repr(few)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::basincvm.BasinCVMWarning")
def test_layered_residuals_predict_blind_north_sea_logs_within_272(data):
    table = pd.read_csv(data / "northsea/tops_all.csv")
    paths = sorted(data.glob("northsea/sonic/*.las"))
    logs = [cvm.read_sonic(p, well=p.stem.replace("_", "/", 1).replace("_", " ")) for p in paths]
    picks = {
        name: cvm.Picks(rows.x, rows.y, rows.z, crs=23031, well=rows.well, md=rows.md)
        for name, rows in table.groupby("horizon")
    }
    names = ["top_hordaland", "top_rogaland", "top_shetland", "base_cretaceous"]
    bases = {name: picks[name] for name in names} | {"older": None}
    scores = cvm.fit_logs(logs, bases, picks["seabed"], compare=True).comparison
    scores = scores.query("unit == 'all units' and law == 'template'").set_index("lateral")
    assert scores.samples["layered"] == 1494
    assert scores.rmse["layered"] < 272 < scores.rmse[True] < scores.rmse[False]
