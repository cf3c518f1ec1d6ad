"""In a member of an ensemble, fitted velocities vary as far as the logs allow."""

import numpy as np
import pytest
from logged_worlds import base, base_raster, bedded, logged, model_of, rms, sites, tops, v0k
from worlds import CRS, X0, Y0

import basincvm as cvm
from basincvm.materials.drawing import drawn
from basincvm.materials.fits.layered_drawing import drawn_residuals

pytestmark = pytest.mark.filterwarnings("ignore:.*(the fit gives|poorly constrained)")


def fitted(vp, count, **options):
    x, y, names = sites(count)
    return cvm.fit_logs(logged(vp, x, y, names, 250, 1800), tops(x, y, names), 0, **options)


def reloaded(fits, tmp_path):
    model_of(fits, base_raster()).save(tmp_path / "a.cvm")
    return cvm.load(tmp_path / "a.cvm")


@pytest.mark.parametrize("extrapolate", ["template", "hold"])
def test_a_template_varies_by_the_covariance_of_leaving_out_wells(extrapolate, tmp_path):
    fits = fitted(v0k, 9, extrapolate=extrapolate)
    rows, depth = fits.samples[fits.samples.unit == "upper"], np.array([300.0, 600, 900])
    lines = [
        np.polyval(np.polyfit(cvm.Template()(own.depth), own.vp, 1), cvm.Template()(depth))
        for own in (rows[rows.well != well] for well in rows.well.unique())
    ]
    covariance = np.cov(np.transpose(lines), bias=True) * (len(lines) - 1)
    model = reloaded(fits, tmp_path)
    material = model.units[0].material
    draws = (drawn(material, lambda _, n=n: np.random.default_rng(n)) for n in range(600))
    found = np.array([own.material.at(depth).vp for own in draws])
    np.testing.assert_allclose(np.cov(found.T), covariance, rtol=0.2)
    np.testing.assert_allclose(found.mean(axis=0), material.at(depth).vp, atol=5)
    member = model.realization(0)
    assert member.notes[-2].endswith("upper (fitted Vp), the material of basement (fitted Vp)")
    assert member.query(X0, Y0, -500).vp != model.query(X0, Y0, -500).vp


def test_v0_k_keeps_each_wells_time_and_varies_between_them(tmp_path):
    def scattered(x, y, z):
        return v0k(x, y, z) + 0.25 * np.sin(x) * (z + 600)  # each well has a k of its own

    fits, (x, y, _) = fitted(scattered, 8, law="v0-k"), sites(8)
    model = reloaded(fits, tmp_path)
    members = [model.realization(seed) for seed in range(30)]
    z = -250 + (base(x, y) + 250) * np.linspace(0.002, 0.998, 250)[:, None]

    def times(own):
        return (1 / own.query(x, y, z).vp.values).mean(axis=0)

    k = [own.units[0].material.vp.gradient for own in members]
    assert np.std(k) == pytest.approx(fits.vp["upper"].k_std, rel=0.35)
    np.testing.assert_allclose([times(own) for own in members], [times(model)] * 30, rtol=3e-3)
    assert np.std([own.query(X0 + 34e3, Y0 - 4e3, -600).vp for own in members]) > 40


def test_the_lateral_field_gives_the_level(tmp_path):
    model = reloaded(fitted(v0k, 8, lateral=True), tmp_path)
    member, (x, y, _) = model.realization(2), sites(50, seed=4)
    assert "upper (fitted Vp, kriged lateral)" in member.notes[-2]
    assert 20 < np.std(member.query(x, y, -600).vp - model.query(x, y, -600).vp) < 300


@pytest.mark.parametrize("law", ["template", "v0-k"])
def test_layered_members_pass_near_the_logs_and_spread_as_the_covariance_says(law, tmp_path):
    fits = fitted(bedded, 6, law=law, lateral="layered")
    model, rows = reloaded(fits, tmp_path), fits.samples
    members = [model.realization(seed) for seed in range(12)]
    members[0].save(tmp_path / "member.cvm")
    assert (
        cvm.load(tmp_path / "member.cvm").query(X0, Y0, -500).vp
        == members[0].query(X0, Y0, -500).vp
    )
    for member in members:
        assert rms(member.query(rows.x, rows.y, rows.z).vp.values - rows.vp.values) < 25
    residuals, far = model.units[0].material.lateral, (np.array([X0 + 1e8]), np.array([Y0]))
    draws = (drawn_residuals(residuals, 0.0, np.random.default_rng(n)) for n in range(150))
    found = np.array([own._logarithms(*far)[0] for own in draws])
    assert found.var() == pytest.approx(residuals._logged.variances.sum(), rel=0.25)


def test_a_fitted_vs_is_one_draw_for_all_units():
    x, y, names = sites(6)
    logs = [
        cvm.Log(own.md, own.vp, own.vp / (1.8 + 0.05 * n), z=own.z, well=own.well)
        for n, own in enumerate(logged(v0k, x, y, names, 250))
    ]
    fits = cvm.fit_logs(logs, tops(x, y, names), 0)
    member = model_of(fits).realization(5)
    assert member.units[0].material.vs == member.basement.vs != fits["upper"].vs


def test_each_member_has_its_own_heterogeneity_over_a_shared_volume():
    field = cvm.Heterogeneity(0.05, 500, 100, 0.3, 100)
    volume = cvm.Volume(None, None, [0, -9e3], [5500, 6500])
    unit = cvm.Unit("fill", -500, cvm.Material(2500, heterogeneity=field))
    model = cvm.Model(CRS, 0, [unit], volume, heterogeneity=field)
    x = X0 + np.linspace(0, 2e5, 2000)
    for z in (-200, -900):
        own = [m.query(x, Y0, z).vp.values for m in (model, *map(model.realization, [0, 1, 1]))]
        assert np.abs(np.corrcoef(own[:3]) - np.eye(3)).max() < 0.25
        assert own[2].std() == pytest.approx(own[0].std(), rel=0.2)
        assert (own[2] == own[3]).all()


def test_the_template_splits_a_log_at_a_raster():
    x, y, names = sites(5)
    ground = cvm.Picks(x, y, 0, crs=CRS, well=names)
    fits = cvm.fit_logs(logged(v0k, x, y, names), {"upper": base_raster(), "lower": None}, ground)
    rows = fits.samples
    assert ((rows.unit == "upper") == (rows.z > base(rows.x, rows.y))).all()
