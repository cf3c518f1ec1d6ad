import numpy as np
import pytest
import xarray as xr
from faulted_worlds import (
    CROSS,
    EAST_WALL,
    GRID,
    THRUST,
    WEST_WALL,
    WORLDS,
    Plane,
    World,
    constant,
    mesh_of,
    model_of,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from worlds import CRS, X0, Y0

import basincvm as cvm


def faults_of(name, as_mesh):
    ends = {"tip": (-40e3, 3000), "lens": (-5000, 5000)}.get(name, (-40e3, 40e3))
    planes = {"thrust": [THRUST], "graben": [WEST_WALL, EAST_WALL], "crossing": [WEST_WALL, CROSS]}
    planes = planes.get(name, [WEST_WALL])
    faults = [
        p.mesh(f"f{i}", ends) if as_mesh else p.trace(f"f{i}", ends) for i, p in enumerate(planes)
    ]
    if name == "abutting":
        trace = CROSS.trace("minor", (6000, -20e3), against="f0")
        faults.append(
            cvm.Fault("minor", CROSS.mesh(ends=(7000, -20e3)), against="f0") if as_mesh else trace
        )
    return faults


@pytest.fixture(scope="module")
def thrust():
    return model_of(WORLDS["thrust"].picks(), [THRUST.trace("front")])


@pytest.mark.parametrize("noise", [0, 5])
@pytest.mark.parametrize("as_mesh", [False, True])
@pytest.mark.parametrize("name", WORLDS)
def test_closed_form_worlds_from_unlabelled_picks(name, as_mesh, noise):
    world = WORLDS[name]
    everywhere, repeated = world.score(model_of(world.picks(noise=noise), faults_of(name, as_mesh)))
    assert everywhere >= 0.99
    assert repeated >= 0.97


@pytest.mark.filterwarnings("ignore:.*(merged|blunders)")
def test_the_measure_fails_without_the_fault():
    everywhere, repeated = WORLDS["thrust"].score(model_of(WORLDS["thrust"].picks(), []))
    assert everywhere < 0.97
    assert repeated < 0.85


@settings(max_examples=25)
@given(st.floats(0, 360), st.floats(10, 90), st.floats(-900, 900), st.booleans())
def test_any_plane_with_a_stated_throw_is_exact(azimuth, dip, rise, as_mesh):
    plane = Plane(9000, 7000, azimuth, dip)
    options = {"throw": abs(rise), "sense": "reverse" if rise > 0 else "normal", "tips": False}
    meshed = cvm.Fault("f", plane.mesh(), dip_direction=azimuth, **options)
    model = model_of([-1000, -1800], [meshed if as_mesh else plane.trace(**options)])
    x, y, z = np.random.default_rng(0).uniform([0, 0, -4000], [2e4, 2e4, 0], (3000, 3)).T
    restored = z - rise * plane.above(x, y, z)
    expected = (restored < -1000).astype(int) + (restored < -1800)
    np.testing.assert_array_equal(model.query(X0 + x, Y0 + y, z).unit, expected)


def test_queries_voxets_maps_and_exports_agree_under_a_thrust(thrust, tmp_path):
    voxet, maps = thrust.rasterize(GRID).compute(), thrust.horizons(GRID)
    assert (voxet.unit.diff("z") > 0).any("z").mean() > 0.05
    np.testing.assert_array_equal(thrust.query(voxet.x, voxet.y, voxet.z).unit, voxet.unit)
    for code in range(2):
        counted = 50 * (voxet.unit == code).sum("z")
        np.testing.assert_allclose(maps[f"thickness_u{code}"], counted, atol=100)
    assert maps.thickness_u1.max() > 1.5 * maps.thickness_u1.median()
    np.testing.assert_allclose(
        thrust.surfaces["u1"](maps.x.values, maps.y.values[:, None]), maps.base_u1
    )
    cvm.export(thrust, GRID, tmp_path / "a.nc")
    with xr.open_dataset(tmp_path / "a.nc") as file:
        np.testing.assert_array_equal(file.vp, voxet.vp)
        np.testing.assert_allclose(file.thickness_u1, maps.thickness_u1, atol=0.01)
    cvm.export(thrust, GRID, tmp_path / "a.txt")
    np.testing.assert_array_equal(
        np.loadtxt(tmp_path / "a.txt")[:, 3], voxet.vp.transpose("y", "x", "z").values.ravel()
    )


def test_both_picks_of_a_well_through_a_thrust_are_honoured(thrust):
    table = thrust.misties()
    assert table.duplicated(["horizon", "x", "y"]).sum() > 10
    assert table.mistie.abs().max() < 3
    assert cvm.cross_validate(thrust.surfaces["u0"], 5).attrs["rmse"] < 10


def test_flat_layers_under_a_thrust():
    x, y = np.random.default_rng(0).uniform(0, 16e3, (2, 100))
    x, y, rise = np.tile(x, 2), np.tile(y, 2), np.repeat([0, 700], 100)
    picks = cvm.Picks(X0 + x, Y0 + y, rise - 1000)[THRUST.above(x, y, rise - 1000) == (rise > 0)]
    assert model_of([picks], [THRUST.mesh()]).misties().mistie.abs().max() < 0.01


def test_relief_on_one_wall_does_not_leak_into_the_other():
    wall = Plane(10_000, 8000, 90, 90)
    ridge = World((wall.above, lambda x, y: -400 + 250 * np.sin(y / 1300)))
    surface = model_of(ridge.picks(), [wall.trace()]).surfaces["u0"]
    y = np.linspace(2000, 14_000, 60)
    for x, side in [(9950, 0), (10_050, 1)]:
        assert np.std(surface(X0 + x, Y0 + y) - ridge.bases(x, y, [side])[0]) < 20


def test_the_throw_comes_from_the_picks_or_else_from_the_user():
    world = World((WEST_WALL.above, constant(-600)))
    picks, stated = world.picks(), {"throw": 250, "sense": "normal"}
    assert "normal throw of up to 600 m, from the picks" in str(
        model_of(picks, [WEST_WALL.trace(**stated)]).notes
    )
    footwall = [p[~WEST_WALL.above(p.x - X0, p.y - Y0, p.z)] for p in picks]
    with pytest.raises(cvm.InputError, match="u0: fault 'f' has no picks in its hanging wall"):
        model_of(footwall, [WEST_WALL.trace()])
    surface = model_of(footwall, [WEST_WALL.trace(**stated)]).surfaces["u0"]
    assert surface(X0 + 7000, Y0 + 8000) == pytest.approx(
        world.bases(7000, 8000, [0])[0] - 250, abs=15
    )


def test_a_graben_without_picks_inside_names_both_faults():
    def inside(p):
        return WEST_WALL.above(p.x - X0, p.y - Y0, p.z) & EAST_WALL.above(p.x - X0, p.y - Y0, p.z)

    with pytest.raises(cvm.InputError, match="'f0', 'f1' has no picks in a block"):
        model_of([p[~inside(p)] for p in WORLDS["graben"].picks()], faults_of("graben", False))


def test_the_offset_fades_to_nothing_at_a_tip():
    wall = Plane(10_000, 8000, 90, 90)
    model = model_of([-1000], [wall.trace(ends=(-4000, 4000), throw=300, sense="normal")])
    y = Y0 + 8000 + np.linspace(-5000, 5000, 101)
    throw = model.surfaces["u0"](X0 + 9999, y) - model.surfaces["u0"](X0 + 10_001, y)
    np.testing.assert_allclose(throw[[0, 10, 50, 90, 100]], [0, 0, 300, 0, 0], atol=0.01)
    assert np.abs(np.diff(throw)).max() < 12


def test_a_blind_fault_leaves_its_cover_whole():
    fault = WEST_WALL.trace(throw=400, sense="reverse", below="u0", tips=False)
    maps = model_of([-1000, -1200], [fault]).horizons(GRID)
    np.testing.assert_allclose(maps.base_u0, -1000)
    np.testing.assert_allclose(maps.thickness_u1[20, [0, -1]], [200, 0])


def test_a_mesh_cuts_only_the_horizons_that_it_reaches():
    fault = cvm.Fault(
        "f", WEST_WALL.mesh(levels=(-1500, -5000)), throw=300, sense="normal", tips=False
    )
    maps = model_of([-1000, -2000], [fault]).horizons(GRID)
    np.testing.assert_allclose([np.ptp(maps.base_u0.values), np.ptp(maps.base_u1.values)], [0, 300])


def test_a_listric_fault_flattens_onto_its_detachment():
    fault = Plane(2000, 0, 90, 60).trace(detachment=3000, throw=2400, sense="normal", tips=False)
    model = model_of([-400, -3500], [fault])
    east = np.linspace(400, 4000, 30)  # where the upper horizon is cut out, and follows the fault
    expected = -3000 * (1 - np.exp(-east * np.tan(np.radians(60)) / 3000))
    np.testing.assert_allclose(model.surfaces["u0"](X0 + 2000 + east, Y0), expected, atol=5)
    np.testing.assert_allclose(model.horizons(GRID).base_u1, -3500)


def test_a_curved_trace_lies_on_the_ground():
    y = np.linspace(-5000, 21_000, 40)
    east = 9000 + 1500 * np.sin(y / 3000)
    line = cvm.Line(X0 + east, Y0 + y, crs=CRS).to_crs("EPSG:4326")
    fault = cvm.Fault("f", line, dip=45, dip_direction="W", throw=2000, sense="reverse", tips=False)
    model = model_of([-500], [fault], lambda x, y: 600 + 0.03 * (y - Y0) + 0.02 * (x - X0))
    for shift, unit in [(-40, 1), (40, 0)]:
        assert (model.query(X0 + east[8:30] + shift, Y0 + y[8:30], depth=1).unit == unit).all()


def test_an_end_that_touches_another_fault_stops_there():
    main, minor = Plane(5000, 8000, 90, 60), Plane(5000, 8000, 0, 80)
    world = World(
        (main.above, constant(-500)), (lambda *p: main.above(*p) & minor.above(*p), constant(-400))
    )
    model = model_of(world.picks(), [main.trace("main"), minor.trace("minor", (0, 30e3))])
    assert "fault 'minor' ends against 'main'" in model.notes
    assert world.score(model)[0] > 0.998


def test_a_thickness_hangs_from_its_own_block():
    units = [
        cvm.Unit("a", -500, cvm.Material(2e3)),
        cvm.Unit("b", None, cvm.Material(3e3), thickness=300),
    ]
    fault = Plane(0, 0, 90, 45).trace(throw=1000, sense="reverse", tips=False)
    model = cvm.Model(CRS, 900, units, cvm.Material(6e3), faults=[fault])
    found = model.query(X0 + 1000, Y0, [600, 400, 0, -150, -550, -900]).unit
    assert found.values.tolist() == [0, 1, 2, 0, 1, 2]


def test_a_faulted_model_is_saved_whole_and_its_parts_can_be_used_again(thrust, tmp_path):
    stepped = model_of([-1000], [THRUST.trace(throw={"u0": 500}, sense="reverse")])
    for model in (
        thrust,
        stepped,
        model_of(WORLDS["abutting"].picks(), faults_of("abutting", True)),
    ):
        model.save(tmp_path / "a.cvm")
        loaded = cvm.load(tmp_path / "a.cvm")
        xr.testing.assert_identical(loaded.rasterize(GRID), model.rasterize(GRID))
        again = cvm.Model(CRS, 0, loaded.units, loaded.basement, faults=loaded.faults)
        xr.testing.assert_equal(again.rasterize(GRID), model.rasterize(GRID))
    with pytest.warns(cvm.BasinCVMWarning, match="made with other faults"):
        model_of([thrust.surfaces["u0"]], [])


def tube():
    angle, z = np.meshgrid(np.linspace(0, 2 * np.pi, 20), np.linspace(0, -4000, 5))
    return mesh_of(X0 + 9000 + 4000 * np.cos(angle), Y0 + 8000 + 3000 * np.sin(angle), z, "ring")


LINE = [(X0, Y0), (X0 + 9000, Y0 + 9000)]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Plane(9e5, 0, 90, 60).trace("far"), "'far' .* misses the model"),
        (tube, "'ring': its mesh is not one sheet"),
        (
            lambda: cvm.Mesh(np.outer([1, 2, 3], [X0, Y0, 1]), [[0, 1, 2]]),
            "'fault 1': its mesh has no area",
        ),
        (lambda: cvm.Fault("a", LINE), "'a': a trace needs a dip"),
        (lambda: cvm.Fault("a", LINE, dip=40), "'a': give dip_direction"),
        (lambda: cvm.Fault("a", LINE, dip=40, dip_direction="NE"), "runs along the fault"),
        (lambda: cvm.Fault("a", THRUST.mesh(), dip_direction="E"), "dips towards 293"),
        (lambda: THRUST.trace(throw=5), "together with its sense"),
        (lambda: THRUST.trace(below="u9"), "'f': unknown unit 'u9'"),
        (lambda: THRUST.trace(against="g"), "'f': unknown fault in against 'g'"),
        (lambda: cvm.Fault("a", [*LINE, (X0 + 900, Y0 + 2000)], dip=90), "doubles back"),
    ],
)
def test_a_bad_fault_is_named(make, message):
    with pytest.raises(cvm.InputError, match=message):
        model_of(WORLDS["tip"].picks(20), [make()])


def test_a_fault_that_offsets_nothing_is_reported():
    with pytest.warns(cvm.BasinCVMWarning, match="fault 'f' offsets nothing"):
        model_of([-1000], [THRUST.trace()])
