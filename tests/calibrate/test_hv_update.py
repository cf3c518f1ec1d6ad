"""Updating a synthetic basin. Its true periods come from the tests' own propagator matrix."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import rayleigh
from worlds import CRS, X0, Y0, eq6, eq9

import basincvm as cvm
from basincvm.calibrate import hv

VS = np.array([400.0, 600, 800, 1200])
SIZE = np.array([[9000], [14000]])
ORIGIN = np.array([[X0], [Y0]])


def ground(x, y):
    return 1600 + 0.004 * (x - X0) - 0.002 * (y - Y0)


def true_depths(x, y):
    u, v = (x - X0) / 9000, (y - Y0) / 14000
    thickness = [
        55 + 25 * np.sin(2.5 * u + 1) * np.cos(3 * v),
        45 + 20 * u,
        50 + 20 * np.sin(4 * v + u),
        350 + 100 * v,
    ]
    return np.cumsum(thickness, axis=0)


def measured(x, y, random, noise=0.03):
    depths = true_depths(x, y)[:3]
    periods = np.geomspace(1.2, 4, 130) * (np.diff(depths, prepend=0) / VS[:3]).sum()
    found = rayleigh.peak_and_trough(np.diff(depths, prepend=0), eq6(VS), VS, eq9(eq6(VS)), periods)
    found *= np.exp(random.normal(0, noise, 2))
    return hv.Site(x, y, *found)


def wrong_model(random, **options):
    """Each depth is off by a smooth field of 20% RMS, which the interfaces mostly share."""
    x, y = ORIGIN + SIZE * random.uniform(size=(2, 45))

    def field():
        waves = random.normal(0, 1 / 6000, (6, 2)) @ [x, y] + random.uniform(0, 7, (6, 1))
        own = np.cos(waves).sum(axis=0)
        return own / np.sqrt(np.mean(own**2))

    shared, units = field(), []
    for vs, depth in zip(VS, true_depths(x, y), strict=True):
        error = shared + 0.3 * field()
        depth = depth * (1 + 0.2 * error / np.sqrt(np.mean(error**2)) * (vs < 1200))
        picks = cvm.Picks(x, y, ground(x, y) - depth, 0.2 * depth, systematic=True)
        units.append(cvm.Unit(f"vs{vs:.0f}", picks, cvm.Material(vs=vs)))
    return cvm.Model(CRS, ground, units, cvm.Material(vs=3000.0), **options)


def depth_error(model):
    x, y = (a.ravel() for a in np.meshgrid(*(ORIGIN + SIZE * np.linspace(0.05, 0.95, 15))))
    found = [ground(x, y) - model.surfaces[f"vs{vs:.0f}"](x, y) for vs in VS[:3]]
    return np.sqrt(np.mean((found / true_depths(x, y)[:3] - 1) ** 2, axis=1))


def survey(seed, count):
    random = np.random.default_rng(seed)
    places = (ORIGIN + SIZE * random.uniform(0.03, 0.97, (2, count))).T
    return wrong_model(random), [measured(x, y, random) for x, y in places]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*blunders", "ignore:[12] site.s. were not used")
@pytest.mark.parametrize("seed", range(5))
def test_the_misfit_at_held_out_sites_is_halved(seed):
    model, sites = survey(seed, 50)
    result = hv.update(model, sites[:40], "deepest unit", held_out=sites[40:])
    before, after = depth_error(model), depth_error(result.model)
    print(result, f"relative errors of the interfaces: {before} before, {after} after", sep="\n")
    assert 0.15 < before.mean() < 0.27
    assert result.misfit["held_out"].iloc[-1] < result.misfit["held_out"][0] / 2
    assert (after < before).all()
    levels = pd.DataFrame({name: pd.Series(own.z, own.x) for name, own in result.picks.items()})
    assert len(levels.dropna()) > 30
    assert not (levels.diff(axis=1) >= 0).any(axis=None)
    picks = result.picks["vs400"]
    off = (ground(picks.x, picks.y) - true_depths(picks.x, picks.y)[0] - picks.z) / picks.sigma
    assert 0.3 < np.sqrt(np.mean(off**2)) < 2  # the errors mean something


def flat_model(depths=(63, 116, 162, 496), sigma=20.0, key="base"):
    x, y = ORIGIN + 3000 * np.array([[0, 1, 0, 1, 0.4], [0, 0, 1, 1, 0.7]])
    kriging = {"variogram": cvm.Variogram("spherical", sigma**2, 1000)}
    levels = np.diff([0, *depths]) if key == "thickness" else -np.array(depths, float)
    units = [
        cvm.Unit(
            f"vs{vs:.0f}",
            material=cvm.Material(vs=vs),
            kriging=kriging,
            **{key: cvm.Picks(x, y, z)},
        )
        for vs, z in zip(VS, levels, strict=True)
    ]
    return cvm.Model(CRS, 0.0, units, cvm.Material(vs=3000.0))


def test_the_papers_rule_gives_the_papers_steps():
    site = hv.Site(X0 + 1500, Y0 + 500, 0.684 + 0.2, 0.505 + 0.1)
    result = hv.update(flat_model(), [site], "deepest unit", method="yuxi", iterations=1)
    found = [-picks.z.item() for picks in result.picks.values()]
    assert found == pytest.approx([63 + 15, 116 + 15, 162 + 30], abs=0.5)


@pytest.mark.parametrize("key", ["base", "thickness"])
def test_one_site_reaches_the_periods_of_the_papers_updated_column(key):
    site = hv.Site(X0 + 1500, Y0 + 500, 0.791, 0.575, peak_error=0.005, trough_error=0.005)
    result = hv.update(flat_model(key=key), [site], "deepest unit", iterations=3)
    assert result.misfit["updating"].iloc[-1] < result.misfit["updating"][0] / 3
    fitted = np.diff([0, *(-picks.z.item() for picks in result.picks.values())])
    found = hv.peak_and_trough(fitted, eq6(VS), VS, eq9(eq6(VS)))
    assert found == pytest.approx((0.791, 0.575), rel=0.01)


def test_the_prior_is_the_kriging_error():
    site = hv.Site(X0 + 1500, Y0 + 500, 0.72, 0.53)
    shifts = [
        -63 - hv.update(flat_model(sigma=s), [site], "deepest unit", iterations=1).picks["vs400"].z
        for s in (1.5, 20)
    ]
    assert 0 < shifts[0] < 0.6 * shifts[1]
    with pytest.raises(cvm.InputError, match="its prior is too narrow"):
        hv.update(flat_model(sigma=0.05), [site], "deepest unit")
    loosened = hv.update(
        flat_model(sigma=0.05), [site], "deepest unit", depth_error=0.3, iterations=1
    )
    assert -63 - loosened.picks["vs400"].z == pytest.approx(shifts[1], rel=0.5)


def test_sites_that_fail_are_listed_and_the_rest_go_on(tmp_path):
    good = hv.Site(X0 + 1500, Y0 + 500, 0.75, name="good")
    with pytest.warns(cvm.BasinCVMWarning, match="no clear peak"):
        dull = hv.Site.from_curve(X0, Y0, np.geomspace(0.1, 9, 50), 1.1, name="dull")
    sites = [good, dull, replace(good, x=X0 + 9e4, name="far"), replace(good, peak=9.0, name="odd")]
    with pytest.warns(cvm.BasinCVMWarning, match="3 site.s. were not used"):
        result = hv.update(flat_model(), sites, "deepest unit", iterations=1)
    problems = result.table["problem"]
    assert problems["good"] == ""
    assert "no clear peak" in problems["dull"]
    assert "no data at x" in problems["far"]
    assert "errors away" in problems["odd"]
    assert "odd: no depths" in repr(result)
    cvm.write_picks(tmp_path / "hv.csv", result.picks)
    read = cvm.read_picks(tmp_path / "hv.csv", crs=CRS)["vs400"]
    np.testing.assert_allclose(
        [read.z, read.sigma], [result.picks["vs400"].z, result.picks["vs400"].sigma]
    )
    assert len(cvm.plot.hv_misfit(result).collections[0].get_offsets()) == 1
    assert len(cvm.plot.hv_curves(result, "dull").lines) == 3


def test_bad_arguments():
    site = hv.Site(X0, Y0, 0.7)
    with pytest.raises(cvm.InputError, match="cannot also be held out"):
        hv.update(flat_model(), [site], "basement", held_out=[site])
    with pytest.raises(cvm.InputError, match="give x and y for site 1"):
        hv.update(flat_model(), [replace(site, x=np.nan)], "basement")
    with pytest.raises(cvm.InputError, match="are they frequencies"):
        hv.Site(X0, Y0, 1.4, 2.0)
    plain = cvm.Model(CRS, 0.0, [cvm.Unit("a", -50.0, cvm.Material(vs=300))], cvm.Material(vs=2000))
    with pytest.raises(cvm.InputError, match="no kriged interface"):
        hv.update(plain, [site], "basement")
    with pytest.raises(cvm.InputError, match="base of a: it was not kriged"):
        plain.with_picks({"a": cvm.Picks(X0, Y0, -60)})


def test_a_loaded_faulted_model_takes_picks_as_a_new_build_would(tmp_path):
    x, y = ORIGIN + 3000 * np.random.default_rng(0).uniform(size=(2, 50))
    picks = cvm.Picks(x, y, -300 - 80 * (x > X0 + 1500) + 30 * np.sin(y / 700), 2.0, CRS)
    fault = cvm.Fault(
        "f", [(X0 + 1500, Y0 - 3000), (X0 + 1500, Y0 + 6000)], dip=90, dip_direction=90
    )

    def built(base):
        unit = cvm.Unit("a", base, cvm.Material(vs=400), kriging={"drift": "linear"})
        return cvm.Model(CRS, 0.0, [unit], cvm.Material(vs=2000), faults=[fault])

    built(picks[:35]).save(tmp_path / "a.cvm")
    revised = cvm.load(tmp_path / "a.cvm").with_picks({"a": picks[35:].to_crs("EPSG:4326")})
    grid = cvm.Grid((X0, X0 + 3000), (Y0, Y0 + 3000), (-500, 0), 100)
    expected = built([picks[:35], picks[35:]]).horizons(grid).base_a
    np.testing.assert_allclose(revised.horizons(grid).base_a, expected, atol=0.5)
    assert len(revised.misties()) == 50


def bump(periods, peak=0.8, trough=0.4):
    at = np.log(periods)
    return np.exp(
        1.5 * np.exp(-(((at - np.log(peak)) / 0.15) ** 2))
        - np.exp(-(((at - np.log(trough)) / 0.15) ** 2))
    )


FREQUENCY = np.geomspace(0.2, 10, 400)


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("", "fh"),
        ("Period (s),H/V\n", "th"),
        ("frequency,hv\nHz,-\n", "fh"),
        ("freq [Hz],HVSR,min,max\n", "fhlu"),
        (
            "# GEOPSY output version 1.1\n# Number of windows = 4\n"
            "# Position,400100 3400200 0\n".replace(",", "\t")
            + "# Frequency,Average,Min,Max\n",
            "fhlu",
        ),
    ],
)
def test_curves_in_files(write, header, columns):
    curve = bump(1 / FREQUENCY)
    found = {"f": FREQUENCY, "t": 1 / FREQUENCY, "h": curve, "l": curve / 1.4, "u": curve * 1.4}
    rows = "\n".join(
        ",".join(f"{v:.6g}" for v in row) for row in np.transpose([found[c] for c in columns])
    )
    text = (header + rows).replace(",", "\t" if "GEOPSY" in header else ",")
    site = hv.read_curve(write("a1.hv", text))
    assert (site.peak, site.trough, site.name) == (
        pytest.approx(0.8, rel=0.01),
        pytest.approx(0.4, rel=0.01),
        "a1",
    )
    error = 0.05 if len(columns) == 2 else np.log(1.4) / (2 if "GEOPSY" in header else 20**0.5)
    assert site.peak_error == pytest.approx(0.15 * np.sqrt(-np.log(1 - error / 1.5)), abs=0.01)
    assert site.x == 400100 if "GEOPSY" in header else np.isnan(site.x)


def test_a_rise_at_the_end_of_a_curve_is_no_peak():
    periods = 1 / FREQUENCY
    site = hv.Site.from_curve(0, 0, periods, bump(periods) + (periods / 2.5) ** 4)
    assert site.peak == pytest.approx(0.8, rel=0.01)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("f,hv\n1,2\n2,\n", "line 3: a value is blank"),
        ("f,hv\n1,2\n2,NaN\n", r"not a number.$"),
        ("a,b\n1,2\n", "needs columns of frequency"),
        ("f (mHz),hv\n1,2\n", "must be in Hz"),
        ("1,2\n2,3\n", "ten or more"),
        ("f,hv,min,max\n1,2,3,4\n", "not between its min and max"),
    ],
)
def test_bad_curves(write, text, message):
    with pytest.raises(cvm.InputError, match=message):
        hv.read_curve(write("a.csv", text))


@pytest.mark.parametrize("name", ["UT_STN11_c050.hv", "c0c02_112105.hv", "ex4.hv"])
def test_real_curves(data, expected, name):
    site, known = hv.read_curve(data / "hv" / name), expected["hv"][f"hv/{name}"]
    assert 1 / site.peak == pytest.approx(known["f_of_max"])
    assert (len(site.ratios), site.ratios.max()) == (known["n"], known["max"])
    assert 0.02 <= site.peak_error < 0.2


def test_a_real_curve_without_a_peak(data):
    with pytest.warns(cvm.BasinCVMWarning, match=r"3636_new: no clear peak \(H/V is at most 1.08"):
        assert np.isnan(hv.read_curve(data / "hv" / "3636_new.hv").peak)
