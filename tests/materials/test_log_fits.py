import numpy as np
import pytest
from worlds import CRS, GRID, X0, Y0, eq8, eq9, template

import basincvm as cvm

TRUTH = {"upper": (0.6, -200), "lower": (0.9, 700)}
extrapolated = pytest.mark.filterwarnings("ignore:.*the fit gives")


def survey(count=6, truth=TRUTH, slant=1.0, noise=0.03):
    """Synthetic logs and tops. The rig is 12 m above the ground; md is `slant` times the drop."""
    random = np.random.default_rng(1)
    names = [f"W-{i}" for i in range(count)]
    ground, thickness = np.linspace(100, 700, count), np.linspace(900, 2000, count)
    logs = []
    for name, thick in zip(names, thickness, strict=True):
        md = np.arange(200, 4500, 0.5)
        depth = md / slant - 12
        upper, lower = (scale * template(depth) + shift for scale, shift in truth.values())
        vp = np.where(depth < thick, upper, lower) / random.normal(1, noise, len(md))
        vs, rho = 0.87 * eq8(vp) + 148, eq9(vp) + 50
        logs.append(cvm.Log(md, vp, vs, rho, well=name.lower()))
    x = X0 + 1000 * np.arange(count)
    top = cvm.Picks(x, Y0, ground, well=names, md=12 * slant)
    base = cvm.Picks(x, Y0, ground - thickness, well=names, md=(thickness + 12) * slant)
    return logs, {"upper": base, "lower": None}, top


@extrapolated
def test_scale_and_shift_are_recovered():
    fits = cvm.fit_logs(*survey())
    for unit, (scale, shift) in TRUTH.items():
        assert fits.vp[unit].scale == pytest.approx(scale, abs=0.005)
        assert fits.vp[unit].shift == pytest.approx(shift, abs=20)
        assert fits[unit].at(1500).vp == pytest.approx(scale * template(1500) + shift, rel=1e-3)
    # Sixty samples of 3% noise in each window.
    assert fits.vp["lower"].scatter == pytest.approx(0.03 * 5400 / np.sqrt(60), rel=0.15)
    assert (fits.vs.scale, fits.vs.shift) == pytest.approx((0.87, 148), rel=0.03)
    assert fits.brocher_rho_rms == pytest.approx(50, abs=5)
    line = np.polyfit(fits.samples.vp, fits.samples.rho, 1)
    assert (fits.rho.scale, fits.rho.shift) == pytest.approx(tuple(line))


@extrapolated
def test_a_deviated_well_is_placed_by_its_tops():
    fit = cvm.fit_logs(*survey(slant=1.3)).vp["upper"]
    assert (fit.scale, fit.shift) == pytest.approx(TRUTH["upper"], rel=0.08)


@extrapolated
def test_tops_without_md_split_a_log_that_has_elevations():
    logs, bases, ground = survey()
    logs = [
        cvm.Log(g.md, g.vp, z=z + 12 - g.md, well=g.well)
        for g, z in zip(logs, ground.z, strict=True)
    ]
    bases["upper"] = cvm.Picks(ground.x, Y0, bases["upper"].z, well=ground.well)
    surface = cvm.Raster(ground.x, [Y0 - 1, Y0 + 1], [ground.z] * 2)
    assert cvm.fit_logs(logs, bases, surface).vp["lower"].scale == pytest.approx(0.9, abs=0.005)
    with pytest.raises(cvm.InputError, match="'w-0' has no elevations"):
        cvm.fit_logs(survey()[0], bases, surface)


@extrapolated
def test_a_fit_that_falls_with_depth_warns():
    with pytest.warns(cvm.BasinCVMWarning, match="Vp of lower: the fit falls with depth"):
        cvm.fit_logs(*survey(truth=TRUTH | {"lower": (-0.3, 6000)}))


@extrapolated
def test_a_short_interval_warns_until_its_scale_is_fixed():
    logs, bases, ground = survey(2, noise=0.1)
    logs = [cvm.Log(log.md[-300:], log.vp[-300:], well=log.well) for log in logs]
    with pytest.warns(cvm.BasinCVMWarning, match="Vp of lower") as caught:
        cvm.fit_logs(logs, bases, ground)
    assert any("poorly constrained" in str(own.message) for own in caught)
    fits = cvm.fit_logs(logs, bases, ground, scales={"lower": 0.9})
    assert fits.vp["lower"].shift == pytest.approx(700, abs=50)
    with pytest.raises(cvm.InputError, match="no log samples unit 'upper'.*well="):
        fits["upper"]


def test_log_between_tops_that_are_not_consecutive_goes_to_no_unit():
    logs, bases, ground = survey()
    fits = cvm.fit_logs(logs, {"a": bases["upper"][:0], "b": bases["upper"], "c": None}, ground)
    assert list(fits) == ["c"]
    assert any("as a top is missing" in note for note in fits.notes)


def test_a_vsp_without_tops_still_fits_vs(write):
    rows = "\n".join(
        f"{v / 2},{v / 1e3},{(0.8 * eq8(v) + 90) / 1e3}" for v in range(2000, 5000, 100)
    )
    vsp = cvm.read_vsp(write("vsp.csv", f"Depth (m),Vp (km/s),Vs (km/s)\n{rows}"))
    with pytest.warns(cvm.BasinCVMWarning, match="no tops .* 'vsp'"):
        fit = cvm.fit_logs([vsp], {"all": None}, 0).vs
    assert (fit.scale, fit.shift) == pytest.approx((0.8, 90))


def test_a_fit_that_is_nonsense_above_the_logs_warns_and_is_kept():
    with pytest.warns(cvm.BasinCVMWarning, match="upper: the fit gives 6.. m/s at the ground"):
        fits = cvm.fit_logs(*survey())
    assert fits["upper"].at(0).vp == pytest.approx(0.6 * template(0) - 200, abs=10)


def test_a_fit_that_runs_away_below_the_logs_warns():
    logs, bases, ground = survey(truth={"upper": (0.3, 1500), "lower": (1.6, -3000)})
    logs = [cvm.Log(log.md[:4500], log.vp[:4500], well=log.well) for log in logs]
    with pytest.warns(cvm.BasinCVMWarning, match="lower: the fit gives .* at 10000 m"):
        cvm.fit_logs(logs, bases, ground, scales={"lower": 4})


def test_a_held_fit_keeps_its_end_values_and_its_scatter_when_saved(tmp_path):
    fits = cvm.fit_logs(*survey(), extrapolate="hold")
    fit, logged = fits.vp["upper"], fits.samples.query("unit == 'upper'").depth
    assert logged.min() == pytest.approx(200 - 12 + 15, abs=1)
    cvm.Model(CRS, basement=fits["upper"]).save(tmp_path / "held.cvm")
    model, depth = cvm.load(tmp_path / "held.cvm"), np.array([0, 100, 250, 777, 1900, 9000])
    wanted = fit.scale * template(depth.clip(logged.min(), logged.max())) + fit.shift
    found = model.query(X0, Y0, depth=depth)
    np.testing.assert_allclose([found.vp, found.rho], [wanted, eq9(wanted)], rtol=2e-4)
    assert model.rasterize(GRID, uncertainty=True).vp_scatter.max() == pytest.approx(fit.scatter)


def test_a_log_with_a_head_and_no_tops_is_used_only_if_it_ends_above_them():
    logs, bases, ground = survey()
    bases["upper"] = bases["upper"][:-1]
    with pytest.warns(cvm.BasinCVMWarning, match="1 log.* no tops .*: 'w-5'"):
        fits = cvm.fit_logs(logs, bases, ground, extrapolate="hold")
    assert fits.vp["upper"].wells == 5
    logs[-1] = cvm.Log(logs[-1].md[:2000], logs[-1].vp[:2000], well="w-5")
    assert cvm.fit_logs(logs, bases, ground, extrapolate="hold").vp["upper"].wells == 6


def test_where_tops_have_no_md_a_log_hangs_from_its_headers_kb_or_is_listed(write):
    md = np.arange(300, 900.0)
    body = "".join(f"{a} {0.5 * template(a - 10) + 900}\n" for a in md)
    for name, kb in {"A": "EKB.M 110 :\n", "B": ""}.items():
        header = (
            f"~V\nVERS. 2.0 :\nWRAP. NO :\n~W\nWELL. {name} :\n{kb}~C\nDEPT.M :\nVP.M/S :\n~A\n"
        )
        folder = write(f"{name}.las", header + body).parent
    bases = {"fill": cvm.Picks([X0, X0 + 900], Y0, -2000, well=["A", "B"])}
    with pytest.warns(cvm.BasinCVMWarning):
        fits = cvm.fit_logs(cvm.read_logs(folder), bases, 100)
    assert (fits.vp["fill"].scale, fits.vp["fill"].shift) == pytest.approx((0.5, 900), rel=5e-3)
    assert [note[-3:] for note in fits.notes if "KB" in note] == ["'B'", "'A'"]


def test_a_unit_that_crops_out_where_its_top_is_unpicked_is_tried_at_the_ground():
    md = np.arange(600, 1500.0)
    logs = [cvm.Log(md, 0.9 * template(md) - 700, well="A")]
    cover = cvm.Picks(X0, Y0, -500, well=["A"], md=500)
    sand = cvm.Picks([X0, X0 + 9e3], Y0, [-1500, -200], well=["A", "B"], md=[1500, 200])
    assert cvm.fit_logs(logs, {"cover": cover, "sand": sand[:1]}, 0)
    with pytest.warns(cvm.BasinCVMWarning, match="sand: the fit gives .* at the ground"):
        cvm.fit_logs(logs, {"cover": cover, "sand": sand}, 0)
