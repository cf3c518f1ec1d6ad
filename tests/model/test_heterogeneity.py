"""Heterogeneity in a model: its units, limits, site maps, files and recipes. All is synthetic."""

import pickle
import re
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from worlds import CRS, X0, Y0, base, basin, ground

import basincvm as cvm
from basincvm.exporters.export import FORMATS
from basincvm.model.fingerprint import fingerprint
from basincvm.model.model import basin_of

ROUGH = cvm.Heterogeneity(0.08, 600, 90, 0.15, 20, seed=7)
OTHER = replace(ROUGH, sigma=0.03, seed=8)
GRID = cvm.Grid((X0, X0 + 3000), (Y0, Y0 + 2000), (-1500, 300), (100, 100, 20))
RING = [(X0 + x, Y0 + y) for x, y in [(200, -300), (3400, -100), (3300, 2300), (100, 2200)]]


def voxet(model):
    return model.rasterize(GRID, lazy=False)


def change(rough, smooth, name="vs"):
    return (rough[name].astype(float) / smooth[name] - 1).values


def xi(medium):
    """Of the whole grid."""
    return (
        voxet(cvm.Model(CRS, 400, [], cvm.Material(4000, 2000), heterogeneity=medium)).vs.values
        / 2000
        - 1
    )


def test_velocities_density_and_q_follow_and_fluids_do_not():
    lake = cvm.Material(1500.0, 0.0, 1030.0, limits=cvm.Limits(min_vs=0))
    units = [cvm.Unit("lake", 0, lake), *basin().units]
    smooth, rough = (
        voxet(basin(units=units, sea_level=200, q="linear", heterogeneity=own))
        for own in (None, ROUGH)
    )
    rock = smooth.unit.values > 0
    for name, factor in ("vp", 1), ("vs", 1), ("rho", 0.8), ("qs", 1):
        found = change(rough, smooth, name)[rock]
        np.testing.assert_allclose(found, factor * xi(ROUGH)[rock], atol=1e-6)
        np.testing.assert_array_equal(rough[name].values[~rock], smooth[name].values[~rock])
    assert set(np.unique(smooth.unit)) == {-2, -1, 0, 1, 2}


def test_a_material_or_a_zone_has_its_own_or_none():
    trace = [(X0 + 900, Y0 - 9e3), (X0 + 1300, Y0 + 9e3)]
    fault = cvm.Fault("f", trace, dip=35, dip_direction="E", throw=300, sense="reverse", tips=False)

    def model(hanging, basement, every):
        walls = {"hanging wall": cvm.Material(4000, heterogeneity=hanging)}
        zoned = cvm.Zoned("f", walls | {"footwall": cvm.Material(3000)})
        rock = cvm.Material(6000, heterogeneity=basement)
        return basin(
            units=[cvm.Unit("a", base, zoned)], basement=rock, faults=[fault], heterogeneity=every
        )

    smooth, rough = voxet(model(None, None, None)), model(OTHER, False, ROUGH)
    expected = np.select(
        [smooth.vp == 4000, smooth.vp == 3000], [xi(OTHER), xi(ROUGH)], 0 * smooth.vp
    )
    np.testing.assert_allclose(change(voxet(rough), smooth), expected, atol=1e-6)
    assert rough.heterogeneity is ROUGH
    assert any(note.startswith("heterogeneity of a (footwall): ") for note in rough.notes)


@pytest.mark.parametrize(
    "sigma",
    [
        cvm.DepthTable([100, 500, 500, 1200], [0.1, 0.06, 0.02, 0.0]),
        lambda depth: 0.02 + 0.08 * np.exp(-depth / 400),
    ],
)
def test_sigma_by_depth_below_the_ground(sigma):
    smooth, model = voxet(basin()), basin(heterogeneity=replace(ROUGH, sigma=sigma))
    depth = (ground(smooth.x, smooth.y) - smooth.z).transpose("z", "y", "x").values
    expected = np.where(depth < 0, np.nan, xi(ROUGH) / 0.08 * sigma(depth.clip(0)))
    np.testing.assert_allclose(change(voxet(model), smooth), expected, atol=1e-5)
    below = model.query(smooth.x.values, smooth.y.values[:, None], depth=depth[:70]).vs
    np.testing.assert_allclose(below, voxet(model).vs[:70], 1e-6)


def test_limits_hold_and_are_counted():
    limits = cvm.Limits(min_vp=3700, max_vp=4200, min_vs=1900, min_rho=2400, max_rho=2550)
    model = cvm.Model(
        CRS, 400, [], cvm.Material(4000, 2000, 2500, limits=limits), heterogeneity=ROUGH
    )
    found, free = voxet(model), xi(ROUGH)
    np.testing.assert_allclose(found.vp, 4000 * (1 + free.clip(-0.05, 0.05)), 1e-6)
    np.testing.assert_allclose(found.rho, (2500 + 2000 * free).clip(2400, 2550), 1e-6)
    assert (found.vs.min(), found.vp.max()) == (1900, 4200)
    np.testing.assert_allclose(found.vp / found.vs, 2, 1e-6)
    counts = {
        line.split(" to ")[1].split()[0]: int(line.split()[-2].replace(",", ""))
        for line in found.adjustments.splitlines()
    }
    beyond = {"min_vp": free < -0.075, "max_vp": free > 0.05, "min_vs": free < -0.05}
    beyond |= {"min_rho": free < -0.05, "max_rho": free > 0.025}
    assert counts == pytest.approx({name: own.sum() for name, own in beyond.items()}, abs=2)
    k, j, i = np.unravel_index(free.argmax(), free.shape)
    said = model.explain(found.x[i], found.y[j], found.z[k])
    assert said.vp == 4200
    assert f"{free.max():+.2%}, with Vp lowered to max_vp" in said.steps[-1]
    assert "seed 7" in said.steps[-2]


def test_a_default_limit_warns_and_the_rock_stays_solid():
    model = cvm.Model(CRS, 400, [], cvm.Material(1700), heterogeneity=replace(ROUGH, sigma=0.5))
    with pytest.warns(cvm.BasinCVMWarning, match="with heterogeneity"):
        found = voxet(model)
    assert found.vs.min() >= 50 and found.vp.min() >= 300 and found.rho.min() >= 1000


@pytest.mark.parametrize("taper", ["exact", "ely"])
def test_a_given_vs30_is_kept(taper):
    fill = cvm.Unit("fill", base, cvm.Material(3000, limits=cvm.Limits(min_vs=900)))
    options = {"units": [fill], "vs30": lambda x, y: 250 + (x - X0) / 20, "taper": taper}
    smooth, rough = basin(**options), basin(**options, heterogeneity=ROUGH)
    maps = rough.site_maps(GRID)
    np.testing.assert_allclose(maps.vs30, smooth.site_maps(GRID).vs30, 2e-4)
    if taper == "exact":
        np.testing.assert_allclose(
            maps.vs30, (250 + (maps.x - X0) / 20).broadcast_like(maps.vs30), 2e-4
        )
    depth = xr.DataArray([0, 10, 30, 45, 60, 200], dims="depth")
    found, plain, free, bare = (
        own.query(maps.x, maps.y, depth=depth)
        for own in (rough, smooth, basin(heterogeneity=ROUGH), basin())
    )
    np.testing.assert_array_equal(found.vs[:3], plain.vs[:3])
    expected = change(free, bare) * np.array([0, 0, 0, 0.5, 1, 1])[:, None, None]
    faster = expected > 0  # the taper is already under min_vs
    np.testing.assert_allclose(change(found, plain)[faster], expected[faster], atol=1e-6)
    assert (found.vs >= plain.vs.clip(max=900)).all()
    assert change(free, bare)[0].std() > 0.03  # without one, the field reaches the ground


def test_a_model_below_keeps_its_own_field_and_a_blend_does_not_double_it():
    def model(own, below):
        region = cvm.Model(CRS, 400, [], cvm.Material(4000), heterogeneity=below)
        fill = cvm.Unit("fill", base, cvm.Material(4000))
        return basin(units=[fill], basement=region, outline=RING, blend=900, heterogeneity=own)

    smooth = voxet(model(None, None))
    rock, basement = smooth.unit.values >= 0, smooth.unit.values == 1
    for own, below in (ROUGH, None), (ROUGH, ROUGH):
        found = change(voxet(model(own, below)), smooth)
        np.testing.assert_allclose(found[rock], xi(ROUGH)[rock], atol=0.015 if below else 1e-6)
    found = voxet(model(ROUGH, OTHER))
    np.testing.assert_allclose(change(found, smooth)[basement], xi(OTHER)[basement], atol=1e-6)
    assert "basement: heterogeneity of basement: von Karman with seed 8" in found.heterogeneity


def test_time_conversion_does_not_see_it():
    x, y = X0 + np.random.default_rng(0).uniform(0, 3000, (2, 12)) + [[0], [Y0 - X0]]
    unit = cvm.Unit("a", cvm.TimePicks(x, y, 0.6 + (x - X0) / 2e4), cvm.Material(2500))
    smooth, rough = (basin(units=[unit], topography=0, heterogeneity=own) for own in (None, ROUGH))
    np.testing.assert_array_equal(rough.horizons(GRID).base_a, smooth.horizons(GRID).base_a)


def test_it_is_saved_sent_and_compared(tmp_path):
    own = replace(OTHER, sigma=lambda depth: 0.02 + 0.08 * np.exp(-depth / 400), seed=2**63 - 1)
    units = [
        cvm.Unit("a", -300, cvm.Material(2500, heterogeneity=own)),
        cvm.Unit("b", -700, cvm.Material(3500, heterogeneity=False)),
    ]
    model = basin(topography=100, units=units, heterogeneity=ROUGH)
    expected = voxet(model)
    model.save(tmp_path / "model.nc")
    loaded, sent = cvm.load(tmp_path / "model.nc"), pickle.dumps(basin_of(model))
    xr.testing.assert_identical(voxet(loaded), expected)
    xr.testing.assert_identical(voxet(pickle.loads(pickle.dumps(model))), expected)
    assert len(sent) < 1e6
    assert loaded.heterogeneity == ROUGH
    reseeded = basin(topography=100, units=units, heterogeneity=replace(ROUGH, seed=1))
    assert fingerprint(loaded, GRID) == fingerprint(model, GRID) != fingerprint(reseeded, GRID)
    assert "heterogeneity.seed" in cvm.compare(model, reseeded, GRID).attrs["settings"]


@pytest.mark.parametrize("format", FORMATS)
def test_every_export_says_what_it_holds(tmp_path, format):
    medium = replace(ROUGH, shortest=200)
    model = cvm.Model(CRS, 40, [], cvm.Material(4000), heterogeneity=medium)
    grid = cvm.Grid((X0, X0 + 800), (Y0, Y0 + 600), (-600, 100), 100)
    result = cvm.export(model, grid, tmp_path / "out", format)
    said = "\n".join(result.summary)
    assert "seed 7, sigma 8%" in said
    assert f"own deviation is {8 * medium.share() ** 0.5:.3g}%" in said
    if format in ("tsurf", "geotiff", "sites", "openquake"):
        cvm.export(model, replace(grid, spacing=200), tmp_path / "coarse", format)
        return
    assert f"holds {medium.share():.1%} of the variance" in said or format == "specfem2d"
    for file in result.files:
        if file.name.endswith("input.txt") or format in ("netcdf", "emc"):
            assert b"seed 7" in file.read_bytes() and b" m holds " in file.read_bytes()
    fine = cvm.Model(CRS, 40, [], cvm.Material(4000), heterogeneity=ROUGH)
    with pytest.warns(cvm.BasinCVMWarning, match="aliases .* set shortest to 200 m"):
        cvm.export(fine, grid, tmp_path / "aliased", format)


def test_a_coarsened_block_of_sw4_aliases_it(tmp_path):
    model = basin(topography=40, heterogeneity=replace(ROUGH, shortest=200))
    grid = cvm.Grid((X0, X0 + 800), (Y0, Y0 + 600), (-900, 100), 100)
    with pytest.warns(cvm.BasinCVMWarning, match="200 x 200 x 200 m .* aliases"):
        cvm.export(model, grid, tmp_path / "out.sfile", coarsen=[-300])


@pytest.mark.parametrize("name", ["out.nc", "out.zarr"])
def test_a_file_has_the_values_and_the_attribute_of_the_voxet(tmp_path, name):
    model = basin(heterogeneity=replace(ROUGH, shortest=200))
    cvm.export(model, GRID, tmp_path / name)
    with xr.open_dataset(tmp_path / name) as file:
        np.testing.assert_array_equal(file.vs, voxet(model).vs)
        assert file.heterogeneity == model.rasterize(GRID).heterogeneity
    assert "heterogeneity" not in voxet(basin()).attrs


RECIPE = """
crs = "EPSG:32648"
heterogeneity = {sigma = 0.08, horizontal=600, vertical=90, hurst=0.15, shortest=20, seed = 7}
basement = { vp = 6000, heterogeneity = false }

[[units]]
name = "a"
base = -300
[units.material]
vp = 2500
[units.material.heterogeneity]
sigma = { depth = [0, 400], values = [0.1, 0.05] }
horizontal = 600
vertical = 90
hurst = 0.15
shortest = 20

[[units]]
name = "b"
base = -700
material = { vp = 3500 }
"""


def test_a_recipe_gives_the_same_model(write):
    own = cvm.Heterogeneity(cvm.DepthTable([0, 400], [0.1, 0.05]), 600, 90, 0.15, 20)
    units = [
        cvm.Unit("a", -300, cvm.Material(2500, heterogeneity=own)),
        cvm.Unit("b", -700, cvm.Material(3500)),
    ]
    model = cvm.Model(CRS, 0, units, cvm.Material(6000, heterogeneity=False), heterogeneity=ROUGH)
    np.testing.assert_array_equal(voxet(cvm.load(write("a.toml", RECIPE))).vs, voxet(model).vs)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("sigma = 0.08", "sigma = 8", "heterogeneity: sigma is 8, which looks like percent"),
        ("sigma = 0.08, ", "", "'sigma' is missing"),
        ("seed = 7", "sead = 7", "Did you mean 'seed'"),
        ("seed = 7", "seed = 7.5", "seed = 7.5"),
        ("[0.1, 0.05]", "[10, 5]", r"units\[a\].material: heterogeneity: sigma is 10 at a depth"),
        ("= false", "= true", "basement: heterogeneity: expected a table"),
    ],
)
def test_mistakes_in_a_recipe(write, old, new, words):
    with pytest.raises(cvm.InputError, match=words):
        cvm.load(write("a.toml", RECIPE.replace(old, new)))


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"sigma": 5}, "percent"),
        ({"sigma": 1}, "percent"),
        ({"sigma": -0.1}, "cannot be -0.1"),
        ({"sigma": "5%"}, "sigma must be numbers"),
        ({"sigma": cvm.DepthTable([0, 900], [0.1, 5])}, "5 at a depth of 900 m.* percent"),
        ({"sigma": lambda depth: 0.1 - depth / 1e5}, "cannot be -"),
        ({"sigma": lambda depth: np.where(depth < 500, 0.1, np.nan)}, "no value at a depth of 500"),
        ({"horizontal": -600}, "horizontal must be a positive length"),
        ({"vertical": 0}, "vertical must be a positive length"),
        ({"shortest": np.inf}, "shortest must be one finite number"),
        ({"hurst": 1.2}, "Hurst exponent"),
        ({"hurst": 0}, "try 0.05"),
        ({"hurst": -0.1}, "Hurst exponent"),
        ({"seed": -1}, "seed"),
        ({"seed": 1.5}, "seed"),
    ],
)
def test_wrong_parameters(given, words):
    with pytest.raises(cvm.InputError, match=words):
        replace(ROUGH, **given)


def test_kilometres_warn_and_other_things_are_refused():
    for given in (
        {"horizontal": 0.6, "vertical": 0.09},
        {"sigma": cvm.DepthTable([2, 10], [0.1, 0])},
    ):
        with pytest.warns(cvm.BasinCVMWarning, match="in km"):
            replace(ROUGH, **given)
    for make in (basin, lambda **own: cvm.Material(3000, **own)):
        with pytest.raises(cvm.InputError, match="must be a Heterogeneity"):
            make(heterogeneity=0.05)


def test_a_members_notes_give_the_seed_that_makes_its_field():
    def rock_with(seed):
        field = cvm.Heterogeneity(0.05, 2000, 400, 0.2, 200, seed=seed)
        return cvm.Model("EPSG:32611", basement=cvm.Material(vp=5000), heterogeneity=field)

    member = rock_with(4).realization(1)
    (seed,) = re.findall(r"von Karman with seed (\d+)", " ".join(member.notes))
    at = 400e3, 3400e3, [-300, -900, -2500]
    np.testing.assert_array_equal(rock_with(int(seed)).query(*at).vp, member.query(*at).vp)
