"""Members of a whole model keep what is known, and vary in the rest."""

from pathlib import Path

import dask
import numpy as np
import pytest
import xarray as xr

import basincvm as cvm
from basincvm.core.tally import Tally
from basincvm.model.model import basin_of

CRS, X0, Y0 = "EPSG:32631", 400e3, 5400e3
GRID = cvm.Grid((X0, X0 + 20e3), (Y0, Y0 + 12e3), (-2500, 200), (1000, 1000, 100))
X, Y = np.random.default_rng(3).uniform([X0, Y0], [X0 + 20e3, Y0 + 12e3], (24, 2)).T
NAMES = np.array([f"w{n}" for n in range(24)])
ROUGH = {"variogram": cvm.Variogram("exponential", 4e4, 15e3)}
SOFT, FIRM, ROCK = cvm.Material(2000), cvm.Material(3200), cvm.Material(6000)


def level(depth, x=X, y=Y):
    return -depth + 150 * np.sin((x - X0) / 3e3) + (y - Y0) / 100


def tops(depth, rows=slice(None), sigma=2.0):
    return cvm.Picks(X, Y, level(depth), sigma, well=NAMES)[rows]


def two_units(upper, lower, **options):
    units = [
        cvm.Unit("a", material=SOFT, kriging=ROUGH, **upper),
        cvm.Unit("b", material=FIRM, kriging=ROUGH, **lower),
    ]
    return cvm.Model(CRS, 100, units, ROCK, **options)


@pytest.fixture(scope="module")
def model():
    return two_units({"base": tops(500)}, {"base": tops(1500, slice(12))})


def base_at(model, code, x, y):
    return basin_of(model).geometry.columns(np.array(x), np.array(y), Tally()).base(code)


def test_a_seed_gives_one_member_which_is_an_ordinary_model(model, tmp_path):
    member, first = model.realization(7), model.horizons(GRID)
    voxet = member.rasterize(GRID, lazy=False)
    model.save(tmp_path / "model.cvm")
    member.save(tmp_path / "member.cvm")
    with dask.config.set(num_workers=1):
        for same in (
            cvm.load(tmp_path / "model.cvm").realization(7),
            cvm.load(tmp_path / "member.cvm"),
        ):
            xr.testing.assert_equal(same.horizons(GRID), member.horizons(GRID))
            assert same.rasterize(GRID).realization_seed == voxet.realization_seed == 7
    assert abs(model.realization(8).horizons(GRID) - member.horizons(GRID)).base_b.mean() > 30
    xr.testing.assert_identical(model.horizons(GRID), first)
    assert member.notes[-2] == "realization 7 varies: base of a, base of b"
    assert member.notes[-1].endswith("the material of basement, topography")
    assert member.misties().mistie.abs().max() <= 2
    assert "realization" in cvm.compare(model, member, GRID).summary
    cvm.write_report(tmp_path / "member.html", member, GRID)


def test_a_younger_base_never_cuts_an_older_pick():
    """The upper horizon is unknown in most wells, and could well lie under the lower one there."""
    model = two_units({"base": tops(500, slice(5))}, {"base": tops(900)})
    cuts = 0
    for member in map(model.realization, range(25)):
        assert member.misties().mistie.abs().max() <= 2.02
        maps = member.horizons(GRID)
        assert (maps.base_a >= maps.base_b).all()
        cuts += int((maps.thickness_b == 0).sum())
    assert cuts  # between the wells it does


def test_an_older_base_never_lifts_a_pick_that_onlaps_it():
    model = two_units({"base": tops(500), "onlap": True}, {"base": tops(900, slice(5))})
    assert max(model.realization(n).misties().mistie.abs().max() for n in range(25)) <= 2.02


def test_a_well_of_no_stated_error_is_missed_no_more_than_by_the_model():
    kriging = {"variogram": cvm.Variogram("exponential", 4e4, 15e3, nugget=2500)}
    model = cvm.Model(CRS, 100, [cvm.Unit("a", tops(900, sigma=None), SOFT, kriging=kriging)], ROCK)
    most = model.misties().mistie.abs() + 1e-3
    assert all((model.realization(n).misties().mistie.abs() <= most).all() for n in range(5))


def test_bounds_and_outlines_hold():
    bottoms = cvm.Picks(X[12:], Y[12:], level(1400)[12:], well=NAMES[12:])
    ring = [(X0 + x, Y0 + y) for x, y in [(-3e3, -3e3), (23e3, -3e3), (23e3, 15e3), (-3e3, 15e3)]]
    lacking = cvm.Picks(X0 + 22e3, Y0 + 13e3, 0)
    model = two_units(
        {"base": tops(500), "outline": ring, "absent": lacking},
        {"base": tops(1500, slice(12)), "not_reached": bottoms},
    )
    for member in map(model.realization, range(20)):
        assert (base_at(member, 1, bottoms.x, bottoms.y) <= bottoms.z).all()
        assert base_at(member, 0, [X0 - 3100, X0 + 22e3], [Y0, Y0 + 13e3]).tolist() == [100, 100]


def test_picks_of_the_base_of_an_isopach_hold_while_its_top_moves():
    isopach = cvm.Picks(X[:6] + 700, Y[:6], 1000.0 + 9 * np.arange(6), 20)
    model = two_units({"base": tops(500, slice(8))}, {"thickness": isopach, "base": tops(1500)})
    members = [model.realization(n) for n in range(8)]
    assert np.std([base_at(own, 0, X[8:], Y[8:]) for own in members], axis=0).mean() > 50
    for member in members:
        np.testing.assert_allclose(base_at(member, 1, X, Y), level(1500), atol=2.02)


def test_picks_in_time_keep_their_time():
    twt = 2 * ((100 - level(500)) / 2000 + 1000 / 3200)
    model = two_units({"base": tops(500, slice(6))}, {"base": cvm.TimePicks(X, Y, twt, datum=100)})
    for member in map(model.realization, range(5)):
        upper, lower = base_at(member, 0, X, Y), base_at(member, 1, X, Y)
        assert np.abs(upper - base_at(model, 0, X, Y)).max() > 50
        np.testing.assert_allclose(2 * ((100 - upper) / 2000 + (upper - lower) / 3200), twt, 1e-3)


@pytest.mark.parametrize("last", [16, 20])
def test_a_joint_horizon_follows_the_member_above_it(tmp_path, last):
    units = [
        cvm.Unit("a", tops(500, slice(16)), SOFT, kriging=ROUGH),
        cvm.Unit(
            "b",
            tops(1500, slice(8, last)),
            FIRM,
            kriging={"variogram": cvm.Variogram("exponential", 400, 15e3)},
        ),
    ]
    cvm.Model(CRS, 100, units, ROCK, joint=True).save(tmp_path / "joint.cvm")
    model, x, y = cvm.load(tmp_path / "joint.cvm"), X[20:], Y[20:]
    members = [model.realization(n) for n in range(60)]
    upper, lower = (np.array([own.surfaces[n](x, y) for own in members]) for n in "ab")
    assert min(np.corrcoef(a, b)[0, 1] for a, b in zip(upper.T, lower.T, strict=True)) > 0.7
    if last == 16:  # else the errors of the upper one at the lower one's own picks add to it
        np.testing.assert_allclose(lower.std(axis=0), model.surfaces["a"].std(x, y), rtol=0.3)
    assert max(own.misties().mistie.abs().max() for own in members) <= 2.02


def test_the_throw_of_a_fault_varies_as_the_picks_allow():
    trace = [(X0 + 10e3, Y0 - 9e3), (X0 + 10e3, Y0 + 21e3)]
    fault = cvm.Fault("f", trace, dip=90, dip_direction="E")
    picks = cvm.Picks(X, Y, level(800) - 600 * (X > X0 + 10e3), 2, well=NAMES)
    model = cvm.Model(CRS, 100, [cvm.Unit("a", picks, SOFT, kriging=ROUGH)], ROCK, faults=[fault])
    x, y = X0 + np.array([9990, 10_010, 5e3]), Y0 + np.full(3, 6e3)
    members = [model.realization(n) for n in range(200)]
    values = np.array([own.surfaces["a"](x, y) for own in members])
    np.testing.assert_allclose(values.std(axis=0), model.surfaces["a"].std(x, y), rtol=0.2)
    assert abs(np.corrcoef(values.T)[0, 1]) < 0.3
    assert members[0].misties().mistie.abs().max() <= 2.02


def test_a_raster_varies_only_with_an_error():
    x, y = GRID.centres("x")[::2], GRID.centres("y")[::2]
    raster = cvm.Raster(x, y, level(500, x, y[:, None]))
    with pytest.raises(cvm.InputError, match="nothing in this model can vary"):
        cvm.Model(CRS, 100, [cvm.Unit("a", raster, SOFT)], ROCK).realization(0)
    model = cvm.Model(CRS, 100, [cvm.Unit("a", raster.to_picks(40), SOFT)], ROCK)
    found = [model.realization(n).surfaces["a"](x[3], y[2]) for n in range(100)]
    assert np.std(found) == pytest.approx(40, rel=0.2)


@pytest.mark.filterwarnings("ignore::basincvm.BasinCVMWarning")
def test_a_model_of_format_1_has_members():
    old = cvm.load(Path(__file__).parents[1] / "release" / "format_1" / "recipe.cvm")
    member = old.realization(1)
    assert "format 1" in member.notes[-1]
    assert abs(cvm.compare(old, member).base_sand).max() > 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: m.realization(-1), "a seed is a whole number"),
        (lambda m: m.realization(1.5), "a seed is a whole number"),
        (lambda m: m.realization(0).realization(1), "a realization already"),
        (lambda m: m.realization(0).with_picks({}), "the model that it came from"),
        (lambda m: cvm.ensemble(m), "give a Grid"),
        (lambda m: cvm.ensemble(m, GRID, 1), "two or more"),
        (lambda m: cvm.ensemble(m, GRID, 0), "number of members"),
        (lambda m: cvm.ensemble(m, GRID, [1, 1]), "given twice"),
        (lambda m: cvm.ensemble(m, GRID, quantiles=[5, 95]), "shares from 0 to 1"),
        (lambda m: cvm.ensemble(m, GRID, point=(X0, Y0)), "one of grid, line and point"),
        (lambda m: cvm.plot.ensemble(m.horizons(GRID)), "the result of cvm.ensemble"),
    ],
)
def test_mistakes_are_named(model, call, message):
    with pytest.raises(cvm.InputError, match=message):
        call(model)


def test_an_ensemble_has_the_exact_quantiles_of_its_members(model, monkeypatch):
    monkeypatch.setattr("basincvm.ensembles.quantiles._MOST_VALUES", 1)
    found = cvm.ensemble(model, GRID, 9, quantiles=[0.1, 0.5, 1])
    members = map(model.realization, range(9))
    maps = [xr.merge([m.horizons(GRID), m.site_maps(GRID)], compat="override") for m in members]
    assert found.base_b.dims == ("quantile", "y", "x")
    for name in ("base_a", "base_b", "thickness_b", "z1p0", "z2p5", "vs30"):
        expected = np.quantile([own[name] for own in maps], [0.1, 0.5, 1], axis=0)
        np.testing.assert_allclose(found[name], expected, atol=1e-3)
    assert "the ensemble varies: base of a, base of b" in found.notes
    assert cvm.plot.ensemble(found, "z2p5").get_title() == "10 to 100% of 9 members"


def test_bands_on_a_section_and_a_profile(model):
    seeds, z = [3, 11, 4], (-2500, 0)
    members = [model.realization(seed) for seed in seeds]
    section = cvm.ensemble(model, members=seeds, line=[(X0, Y0), (X0 + 9e3, Y0 + 12e3)], z=z)
    profile = cvm.ensemble(model, members=seeds, point=(X0 + 9e3, Y0 + 12e3), z=z)
    assert section.vs.dims == ("quantile", "z", "distance")
    assert section.distance[-1] == 15e3
    for found in (section, profile):
        values = [m.query(found.x, found.y, found.z).vs.transpose("z", ...) for m in members]
        np.testing.assert_allclose(found.vs[1], np.median(values, axis=0))
    np.testing.assert_allclose(section.base_b[:, -1], profile.base_b)
    band = cvm.plot.ensemble(section).collections[2].get_paths()[0].vertices[:, 1]
    assert [band.min(), band.max()] == pytest.approx(np.quantile(section.base_b, [0, 1]) / 1000)
    assert cvm.plot.ensemble(section, "vp").collections[0].get_array().max() == 0.9 * 2800
    line = cvm.plot.ensemble(profile).lines[0]
    np.testing.assert_array_equal(line.get_xdata(), profile.vs[1])


def test_an_isopach_under_a_moving_top_keeps_its_bounds_and_the_picks_below():
    isopach = cvm.Picks(X[:6] + 700, Y[:6], 500.0 + 9 * np.arange(6), 20)
    bottoms = cvm.Picks(X[6:14], Y[6:14], level(950)[6:14], well=NAMES[6:14])
    units = [
        cvm.Unit("a", tops(500, slice(4)), SOFT, kriging=ROUGH),
        cvm.Unit("b", None, FIRM, thickness=isopach, not_reached=bottoms, kriging=ROUGH),
        cvm.Unit("c", tops(1150, slice(14, None)), ROCK, kriging=ROUGH),
    ]
    for member in map(cvm.Model(CRS, 100, units, ROCK).realization, range(12)):
        assert (base_at(member, 1, bottoms.x, bottoms.y) <= bottoms.z + 0.01).all()
        np.testing.assert_allclose(base_at(member, 2, X[14:], Y[14:]), level(1150)[14:], atol=2.02)


@pytest.mark.parametrize("relief", [0, 0.002])
def test_a_map_with_an_error_varies_by_it_once_for_all_its_units(relief):
    x, y = GRID.centres("x")[::3], GRID.centres("y")[::3]
    uplift = cvm.Raster(x, y, 2000 + relief * (x - X0) + 0 * y[:, None]).to_picks(200)
    rock = [cvm.Material(cvm.Gradient(1000, 1), uplift=uplift) for _ in range(2)]
    model = cvm.Model(CRS, 0, [cvm.Unit("a", -500, rock[0])], rock[1])
    found = np.array([model.realization(n).query(x[2], y[1], [-499.9, -500]).vp for n in range(60)])
    assert found[:, 0].std() == pytest.approx(200, rel=0.25)
    np.testing.assert_allclose(found[:, 0], found[:, 1], atol=0.2)


@pytest.mark.filterwarnings("ignore:.*look like blunders")
def test_a_kriged_age_stays_positive():
    ages = cvm.krige(cvm.Picks(X, Y, np.where(X > X0 + 9e3, 9e6, 1e4)), "exponential")
    model = cvm.Model(CRS, basement=cvm.Material(cvm.Faust(73, ages)))
    assert (model.realization(0).query(X[:, None], Y, -2000).vp > 1000).all()


def test_a_model_that_is_the_basement_varies_too(model, tmp_path):
    outer = cvm.Model(CRS, 100, [cvm.Unit("soil", 0, cvm.Material(1700))], model)
    outer.realization(4).save(tmp_path / "outer.cvm")
    member = cvm.load(tmp_path / "outer.cvm")
    assert "varies: the model that is the basement" in member.notes[-2]
    ours, theirs = (own.rasterize(GRID).vp[:-3] for own in (member, model.realization(4)))
    np.testing.assert_array_equal(ours, theirs)
