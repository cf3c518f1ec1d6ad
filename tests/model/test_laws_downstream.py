"""What is worked out from a model agrees with laws that depend on more than depth."""

import numpy as np
import pytest

import basincvm as cvm
from basincvm.calibrate import Section, hv

CRS, ROCK = "EPSG:32611", cvm.Material(6000)
X, Y = np.random.default_rng(0).uniform(1e3, [9e3, 7e3], (25, 2)).T


def ground(x, y):
    return 300 + 0.02 * x - 0.011 * y


def top(x, y):
    return -200 - 0.03 * x + 0.008 * y


def base(x, y):
    return -1500 - 0.01 * x - 0.05 * y


def v0(x, y):
    return 1800 + 0.03 * x - 0.017 * y


def converted(model):
    return model.surfaces["fill"].picks[0].z


def test_v0_k_converts_times_as_its_closed_form_does():
    twt = 1 + X / 2e4
    picks = cvm.TimePicks(X, Y, twt, datum=0)
    material = cvm.Material(cvm.Gradient(v0, 0.7), origin="sea level")
    model = cvm.Model(CRS, ground, [cvm.Unit("fill", picks, material)], ROCK)
    np.testing.assert_allclose(converted(model), -v0(X, Y) / 0.7 * np.expm1(0.35 * twt), atol=0.01)


def test_a_law_that_runs_to_the_base_ends_at_the_converted_pick():
    thickness = top(X, Y) - base(X, Y)
    inside = thickness * np.log(3500 / v0(X, Y)) / (3500 - v0(X, Y))
    twt = 2 * ((500 - ground(X, Y)) / 2500 + (ground(X, Y) - top(X, Y)) / 1900 + inside)
    picks = cvm.TimePicks(X, Y, twt, datum=500, replacement_velocity=2500)
    units = [
        cvm.Unit("cover", top, cvm.Material(1900)),
        cvm.Unit("fill", picks, cvm.Material(cvm.Between(v0, 3500))),
    ]
    np.testing.assert_allclose(converted(cvm.Model(CRS, ground, units, ROCK)), base(X, Y), atol=0.3)


SQUARE = cvm.Line([0, 5e3, 5e3, 0], [0, 0, 9e3, 9e3], attributes={"n": "west"})
STEPS = cvm.DepthTable([0, 90, 90, 700, 700], [1700, 1900, 3400, 3600, 2300])
MATERIALS = {
    "Faust": cvm.Material(cvm.Faust(73, lambda x, y: 1e4 + 90 * x, 2e7)).with_limits(min_vp=900),
    "steps from the top": cvm.Material(STEPS, origin="top"),
    "uplift": cvm.Material(cvm.Template(0.6, 900), uplift=lambda x, y: x / 9),
    "lateral": cvm.Material(STEPS, lateral=cvm.Raster([0, 1e4], [0, 9e3], [[0, 300], [-90, 50]])),
    "zones": cvm.Zoned(
        cvm.Zones([SQUARE], "n", "east"),
        {"west": cvm.Material(2200), "east": cvm.Material(cvm.Between(4000, 2000))},
    ),
}


@pytest.mark.filterwarnings("ignore:.*look like blunders")
@pytest.mark.parametrize("damage", [None, cvm.DamageZone()])
@pytest.mark.parametrize("case", MATERIALS)
def test_the_time_through_the_built_model_is_that_of_the_picks(case, damage):
    twt = 1.3 + X / 3e4 - Y / 5e4
    units = [
        cvm.Unit("cover", top, MATERIALS[case]),
        cvm.Unit("fill", cvm.TimePicks(X, Y, twt, 0.0, datum=100), MATERIALS[case]),
    ]
    trace = [(3000, -9e3), (3500, 19e3)]
    fault = cvm.Fault("f", trace, dip=90, dip_direction="E", damage=damage)
    model = cvm.Model(CRS, ground, units, ROCK, faults=[fault] * bool(damage))
    length = 100 - converted(model)
    z = 100 - length * (np.arange(8000)[:, None] + 0.5) / 8000
    slowness = 1 / model.query(X, Y, z).vp.values.astype(float)
    is_tied = np.abs(model.surfaces["fill"](X, Y) - converted(model)) < 20  # not so a blunder
    assert is_tied.sum() > 20
    np.testing.assert_allclose((2 * length * slowness.mean(axis=0))[is_tied], twt[is_tied], 1e-3)


def column_model(material, base=-400.0):
    return cvm.Model(CRS, 120, [cvm.Unit("fill", base, material)], cvm.Material(vs=2500))


def test_hv_layers_step_where_a_table_from_sea_level_does():
    vs = cvm.DepthTable([0, 53, 53], [300, 300, 700])
    found = hv.layers(column_model(cvm.Material(vs=vs, origin="sea level")), 2e3, 2e3, "basement")
    assert found.thickness == pytest.approx([173, 347, 0])
    assert found.vs == pytest.approx([300, 700, 2500])


def test_hv_moves_a_base_with_the_law_that_runs_to_it():
    from basincvm.calibrate.hv._fit import Interfaces

    material = cvm.Material(vs=cvm.Between(250, 900))
    site = hv.Site(2e3, 2e3, peak=3.0)
    trial = Interfaces(column_model(material), site, "basement").periods(np.array([0, 700.0]))
    same = column_model(cvm.Material(vs=cvm.DepthTable([0, 700], [250, 900])), -580)
    peak, _ = hv.peak_and_trough(*hv.layers(same, 2e3, 2e3, "basement"))
    assert trial[0] == pytest.approx(peak, rel=2e-3)


def test_a_section_has_the_mean_slowness_of_the_law():
    section = Section.from_model(
        column_model(cvm.Material(cvm.Between(2000, 3000))), [(1e3, 1e3), (5e3, 2e3)], 500
    )
    assert section.vp[0] == pytest.approx(1000 / np.log(1.5), rel=1e-4)


def test_vs30_shapes_a_mapped_law_as_it_does_a_plain_one():
    def profile(material):
        model = cvm.Model(CRS, 120, [cvm.Unit("fill", -900, material)], ROCK, vs30=260)
        assert model.sites(2e3, 3e3).vs30[0] == pytest.approx(260, rel=1e-3)
        return model.query(np.full(200, 2e3), 3e3, depth=np.linspace(0, 600, 200)).vs

    mapped = cvm.Material(cvm.Gradient(v0, 0.8), origin="sea level")
    plain = cvm.Material(cvm.Gradient(v0(2e3, 3e3) - 0.8 * 120, 0.8))
    np.testing.assert_allclose(profile(mapped), profile(plain), rtol=1e-4)


def test_a_voxet_is_the_same_in_any_tiles_and_as_its_points(monkeypatch):
    model = cvm.Model(CRS, ground, [cvm.Unit("a", base, MATERIALS["zones"])], ROCK)
    grid = cvm.Grid((0, 9e3), (0, 7e3), (-2500, 500), (250, 250, 100))
    whole = model.rasterize(grid, lazy=False)
    monkeypatch.setattr("basincvm.sampling.tiles.TILE_CELLS", 2000)
    np.testing.assert_array_equal(model.rasterize(grid).vs, whole.vs)
    points = model.query(whole.x, whole.y, whole.z).vs.transpose(*whole.vs.dims)
    np.testing.assert_array_equal(points, whole.vs)


def test_a_unit_that_onlaps_a_base_in_time_ends_at_it():
    thickness = 300 + X / 20
    twt = 2 * thickness * np.log(3000 / 1800) / 1200
    units = [
        cvm.Unit("cover", -2000, cvm.Material(cvm.Between(1800, 3000)), onlap=True),
        cvm.Unit("fill", cvm.TimePicks(X, Y, twt), ROCK),
    ]
    np.testing.assert_allclose(converted(cvm.Model(CRS, 0, units, ROCK)), -thickness, atol=0.05)


def test_times_convert_down_to_where_a_law_ends_and_no_further():
    lid = cvm.Volume(None, None, [0, -100, -100, -1100], [5000, 5000, 2000, 2000])

    def depth(metres):
        picks = cvm.TimePicks(X, Y, 2 * (100 / 5000 + (metres - 100) / 2000))
        return converted(cvm.Model(CRS, 0, [cvm.Unit("fill", picks, lid)], ROCK))

    np.testing.assert_allclose(depth(1050), -1050, atol=0.01)
    with pytest.raises(cvm.CoverageError, match="gives no value"):
        depth(1200)


@pytest.mark.parametrize("inner", ["model", "volume"])
def test_means_and_site_values_see_the_steps_of_the_basement(inner):
    z, vs = [0, -1830, -1830, -1870, -1870, -70e3], [900, 900, 2600, 2600, 1400, 1400]
    below = cvm.Volume(None, None, z, vs=vs)
    if inner == "model":
        units = [cvm.Unit(str(n), z[n], cvm.Material(vs=vs[n])) for n in (1, 3)]
        below = cvm.Model(CRS, 0, units, cvm.Material(vs=1400))
    model = cvm.Model(CRS, 50, basement=below)
    grid = cvm.Grid((1e3, 2e3), (1e3, 2e3), (-1900, -1800), (1e3, 1e3, 100), average="slowness")
    assert model.rasterize(grid, lazy=False).vs.item() == pytest.approx(
        100 / (30 / 900 + 40 / 2600 + 30 / 1400)
    )
    assert model.site_maps(grid).z2p5.item() == pytest.approx(1880)
