"""Calibrations in synthetic worlds that break their assumptions, and the picks that they make."""

import numpy as np
import pytest
from calibrated_worlds import Trough, Valley
from worlds import CRS, X0, Y0

import basincvm as cvm
from basincvm.calibrate import Section, gravity, hv

pytestmark = pytest.mark.filterwarnings("ignore:to fit the data, some errors")


def check(scores):
    start, after, picks_held, map_held = np.transpose(scores)
    print(f"{start.round(1)} m before, {after.round(1)} after; held {picks_held}, {map_held}")
    assert after.mean() < 0.9 * start.mean()
    assert (after < start).all()
    assert min(*picks_held, *map_held) >= 0.85


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the wells show", "ignore:the calibration made things worse")
@pytest.mark.parametrize("truth", [{}, {"fast": 0.1, "sideways": 0.03}], ids=["sideways", "fast"])
def test_true_errors_of_hv(truth):
    worlds = [Valley(seed, **truth) for seed in range(5)]
    check([own.scores(hv.update(own.start, own.sites(36), "basement")) for own in worlds])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("truth", "times", "solid"),
    [
        ({}, {}, False),
        ({"knows": False}, {}, False),
        ({"vp": 0.04, "rho": 0.012}, {}, False),
        ({"vp": 0.02}, {"migrated": False}, True),
    ],
    ids=["compacting", "unknown gradients", "sideways", "solid"],
)
def test_true_errors_of_gravity_and_times(truth, times, solid):
    scores = []
    for world in (Trough(seed, **truth) for seed in range(5)):
        result = gravity.invert(world.section(), world.stations(solid), world.reflections(**times))
        scores.append(world.scores(result, ["lower"]))
    check(scores)


@pytest.fixture(scope="module")
def trough():
    world = Trough(3)
    return world, world.stations(), world.reflections()


def test_the_prior_is_the_models_kriging_error(trough):
    world, stations, _ = trough
    useless = gravity.Stations(stations.x, stations.mgal, 1e4)
    result = gravity.invert(world.section(), useless)
    picks = result.picks["lower"]
    assert picks.posterior
    np.testing.assert_allclose(picks.z, result.start.bases["lower"].z, atol=0.1)
    # A fifth more variance for a variogram fitted to 25 wells, and a little for finer relief.
    expected = world.start.surfaces["lower"].std(picks.x, picks.y) * np.sqrt(1.2 * 1.04)
    np.testing.assert_allclose(picks.sigma, expected, rtol=0.02)


def test_a_base_that_was_changed_or_given_a_prior_is_not_the_models(trough):
    world, stations, reflections = trough
    section = world.section()
    changed = section.replace(bases={"upper": (section.bases["upper"].x, -900)})
    vague = gravity.invert(section, stations, prior={"upper.z": 3000})
    for picks in (gravity.invert(changed, stations, reflections).picks, vague.picks):
        assert (picks["upper"].systematic, picks["lower"].posterior) == (True, True)
    assert gravity.invert(section, stations, reflections, prior={"z": 300}).picks["upper"].posterior
    with pytest.raises(cvm.InputError, match="cannot settle"):
        gravity.invert(world.section(500), stations, prior={})


def test_a_well_left_out_in_closed_form_is_as_if_it_were_never_drilled():
    random = np.random.default_rng(1)
    x, y = X0 + np.array([2e3, 7e3, 13e3, 18e3, 9e3]), Y0 + np.array([0, 0, 0, 0, 6e3])
    wells, line = cvm.Picks(x, y, -1500 + random.normal(0, 150, 5)), [(X0, Y0), (X0 + 20e3, Y0)]
    along = np.linspace(0, 20e3, 41)
    times = gravity.Reflections(
        "a", along, np.interp(along, x[:4] - X0, -wells.z[:4]) / 1450, 0.01, migrated=True
    )

    def inverted(picks):
        kriging = {"variogram": cvm.Variogram("exponential", 200**2, 20e3)}
        unit = cvm.Unit("a", picks, cvm.Material(3000), kriging=kriging)
        section = Section.from_model(cvm.Model(CRS, 0, [unit], cvm.Material(6000)), line, 1000)
        return gravity.invert(section, None, times, vp_error=0.03)

    blind = inverted(wells).wells.set_index("x").loc[7e3]
    without = inverted(wells[[0, 2, 3, 4]])
    assert blind["before"] == pytest.approx(without.start.bases["a"](7e3) - wells.z[1], abs=0.1)
    assert blind["after"] == pytest.approx(without.section.bases["a"](7e3) - wells.z[1], abs=6)
    assert blind["sigma"] == pytest.approx(without.std["a"][7], rel=0.2)


def test_wells_tell_of_a_calibration_that_made_things_worse():
    world = Trough(1, vp=0.15, wells=60)
    with pytest.warns(cvm.BasinCVMWarning) as caught:
        result = gravity.invert(world.section(), None, world.reflections(), vp_error=0.001)
    assert any("made things worse" in str(own.message) for own in caught)
    assert np.sqrt(np.mean((result.wells["after"] / result.wells["sigma"]) ** 2)) < 1.2


def test_ties_test_a_section_that_was_drawn_by_hand():
    x, nodes = np.linspace(0, 10e3, 41), np.linspace(0, 10e3, 6)
    true = Section({"a": (nodes, [-900, -1300, -1000, -1500, -1100, -800])}, [3000, 6000])
    times = gravity.Reflections("a", x, gravity.reflection_times(true, "a", x), 0.002)
    start = true.replace(bases={"a": (nodes, -1000)}, vp=[2800, 6000])
    ties = [(at, true.bases["a"](at), 3) for at in (2000, 6000, 9000)]
    result = gravity.invert(start, None, times, ties={"a": ties})
    np.testing.assert_allclose(result.wells["before"], [300, 500, -50])
    np.testing.assert_allclose(result.wells["after"], 0, atol=0.5)
    unknowns = result.unknowns[result.unknowns["kind"] == "z"]
    assert (unknowns["sigma"] > 3 * unknowns["std"]).all()
    exact = gravity.invert(start, None, times, ties={"a": ties}, vp_error=0).unknowns
    assert (exact["sigma"][:6] < unknowns["sigma"]).all()


def test_a_misfit_well_over_one_is_a_warning():
    x, random = np.linspace(0, 10e3, 80), np.random.default_rng(0)
    true = Section({"a": ([0, 10e3], [-900, -1300])}, [3000, 6000])
    times = gravity.reflection_times(true, "a", x) + random.normal(0, 0.01, 80)
    gravity.invert(true, None, gravity.Reflections("a", x, times, 0.01), fixed="vp")
    with pytest.warns(cvm.BasinCVMWarning, match=r"misses the data by 2\.\d times.*migrated"):
        gravity.invert(true, None, gravity.Reflections("a", x, times, 0.004), fixed="vp")


@pytest.mark.parametrize("options", [{"vp_error": 5}, {"rho_error": 0.05}, {"regional_error": -1}])
def test_errors_in_the_wrong_unit(trough, options):
    with pytest.raises(cvm.InputError, match=next(iter(options))):
        gravity.invert(trough[0].section(), trough[1], **options)


@pytest.fixture(scope="module")
def followed():
    random = np.random.default_rng(0)
    x, y = random.uniform(0, 10e3, (2, 12)) + np.array([[X0], [Y0]])
    wells = cvm.Picks(x, y, -500 + 80 * np.sin(x / 900) + 60 * np.cos(y / 1100), 1.0)
    start = cvm.Model(CRS, 0, [cvm.Unit("a", wells, cvm.Material(2000))], cvm.Material(6000))
    x = np.linspace(X0, X0 + 10e3, 200)
    z = start.surfaces["a"](x, Y0 - 2000) + 25
    picks = cvm.Picks(x, Y0 - 2000, z, 20, CRS, posterior=True)
    return start, picks, start.with_picks({"a": picks})


def test_kriging_follows_posterior_picks_and_does_not_average_their_error(followed):
    start, picks, after = followed
    surface = after.surfaces["a"]
    assert surface.variogram == start.surfaces["a"].variogram
    np.testing.assert_allclose(surface(picks.x, picks.y), picks.z, atol=4)
    np.testing.assert_allclose(surface.std(picks.x, picks.y), 20, rtol=0.1)
    assert cvm.cross_validate(surface)["mistie"].count() == 12


def test_a_well_overrules_a_posterior_pick_at_its_place(followed):
    _, picks, after = followed
    well = cvm.Picks(picks.x[50], picks.y[50], picks.z[50] + 30, 0.5, well=["new"])
    level = after.with_picks({"a": well}).surfaces["a"](well.x, well.y)
    assert level == pytest.approx(well.z, abs=0.5)


def test_members_spread_as_far_as_posterior_picks_allow(followed):
    _, picks, after = followed
    levels = [
        after.realization(seed).surfaces["a"](picks.x[100], picks.y[100]) for seed in range(60)
    ]
    assert np.std(levels) == pytest.approx(20, rel=0.25)


def test_the_kind_of_sigma_is_saved_and_written(followed, tmp_path):
    start, picks, after = followed
    after.save(tmp_path / "a.cvm")
    place = picks.x[::20], picks.y[::20]
    expected = after.surfaces["a"].std(*place)
    np.testing.assert_allclose(cvm.load(tmp_path / "a.cvm").surfaces["a"].std(*place), expected)
    shared = cvm.Picks(*place, -900, 30, CRS, systematic=True)
    cvm.write_picks(
        tmp_path / "a.csv", {"a": picks, "b": shared, "c": cvm.Picks(*place, -990, 3, CRS)}
    )
    read = cvm.read_picks(tmp_path / "a.csv", CRS)
    kinds = [(own.posterior, own.systematic) for own in read.values()]
    assert kinds == [(True, False), (False, True), (False, False)]
    again = start.with_picks({"a": read["a"]})
    np.testing.assert_allclose(again.surfaces["a"].std(*place), expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("kinds", "message"),
    [(("posterior", ""), "line 3: sigma_kind changes"), (("prior",) * 2, "unknown sigma_kind")],
)
def test_bad_kinds_of_sigma(write, kinds, message):
    rows = (f"{X0 + n},{Y0},-50,2,{kind}" for n, kind in enumerate(kinds))
    with pytest.raises(cvm.InputError, match=message):
        cvm.read_picks(write("a.csv", "\n".join(["x,y,z,sigma,sigma_kind", *rows])), CRS)
    with pytest.raises(cvm.InputError, match="need a sigma"):
        cvm.Picks(X0, Y0, -50, posterior=True)
