"""Laws that depend on more than depth below the ground, against their equations written out."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import xarray as xr

import basincvm as cvm

CRS = "EPSG:32611"
ROCK = cvm.Material(6000)
LINEAR = {"vs": cvm.Relation.ratio(2), "rho": 2200}


def ground(x, y):
    return 300 + 0.02 * x - 0.011 * y


def top(x, y):
    return -200 - 0.03 * x + 0.008 * y


def base(x, y):
    return -1500 - 0.01 * x - 0.05 * y


def raster(function):
    x, y = np.linspace(0, 10e3, 11), np.linspace(0, 8e3, 5)
    return cvm.Raster(x, y, function(x, y[:, None]) + np.zeros((5, 11)))


def basin(material, basement=ROCK, **options):
    units = [
        cvm.Unit("cover", raster(top), cvm.Material(1900)),
        cvm.Unit("fill", raster(base), material),
    ]
    return cvm.Model(CRS, raster(ground), units, basement, **options)


def square(west, east, south, north, **attributes):
    return cvm.Line([west, east, east, west], [south, south, north, north], attributes=attributes)


@pytest.fixture(scope="module")
def points():
    """x, y, z and the share of the way down, inside the fill."""
    x, y, s = np.random.default_rng(1).uniform(0, [10e3, 8e3, 1], (1500, 3)).T
    return x, y, top(x, y) + s * (base(x, y) - top(x, y)), s


def v0(x, y):
    return 1800 + 0.03 * x - 0.017 * y


def age(x, y):
    return 2e6 + 300 * x + 50 * y


ORIGINS = {
    "ground": lambda x, y, z: ground(x, y) - z,
    "sea level": lambda x, y, z: -z,
    "top": lambda x, y, z: top(x, y) - z,
}
LAWS = {
    "V0-k": (cvm.Gradient(raster(v0), 0.9), lambda x, y, d, s: v0(x, y) + 0.9 * d),
    "mapped k": (
        cvm.Gradient(2000, lambda x, y: 0.3 + x / 2e4),
        lambda x, y, d, s: 2000 + (0.3 + x / 2e4) * d,
    ),
    "Faust": (
        cvm.Faust(73.0, age, 2e7),
        lambda x, y, d, s: 73 * (d * (age(x, y) + s * (2e7 - age(x, y)))) ** (1 / 6),
    ),
    "Faust of one age": (
        cvm.Faust(lambda x, y: 20 + y / 1e3, raster(age), exponent=0.2),
        lambda x, y, d, s: (20 + y / 1e3) * (d * age(x, y)) ** 0.2,
    ),
    "Between": (cvm.Between(v0, 3500), lambda x, y, d, s: v0(x, y) + s * (3500 - v0(x, y))),
    "template": (
        cvm.Template(0.4, raster(v0)),
        lambda x, y, d, s: cvm.Template(0.4)(d) + v0(x, y),
    ),
    "table": (
        cvm.DepthTable([100, 600, 600, 900], [1800, 2400, 3000, 3100]),
        lambda x, y, d, s: np.interp(d, [100, 600, 600 + 1e-9, 900], [1800, 2400, 3000, 3100]),
    ),
    "function": (lambda d: 2000 + 30 * np.sqrt(d), lambda x, y, d, s: 2000 + 30 * np.sqrt(d)),
    "map": (v0, lambda x, y, d, s: v0(x, y)),
}


@pytest.mark.parametrize("origin", ORIGINS)
@pytest.mark.parametrize("law", LAWS)
def test_each_law_from_each_origin_with_an_uplift(points, law, origin):
    x, y, z, s = points
    given, equation = LAWS[law]
    uplift = raster(lambda x, y: 50 + 0.04 * y)
    model = basin(cvm.Material(given, **LINEAR, origin=origin, uplift=uplift))
    vp = equation(x, y, ORIGINS[origin](x, y, z) + 50 + 0.04 * y, s)
    for found in (model.query(x, y, z), model.query(x, y, depth=ground(x, y) - z)):
        np.testing.assert_allclose(found.vp, vp, rtol=5e-5)
        np.testing.assert_allclose(found.vs, vp / 2, rtol=5e-5)
        assert (found.rho == 2200).all()


@pytest.mark.filterwarnings("ignore::basincvm.BasinCVMWarning")
@pytest.mark.parametrize("seed", range(12))
def test_the_compiled_relations_and_limits_are_those_of_the_tables(seed):
    """Under a flat ground at sea level, the two origins are one."""
    random = np.random.default_rng(seed)
    table = cvm.Relation.table([1500, 2500, 5000], [1700, 2100, 2500])
    law = cvm.Gradient(random.uniform(100, 1500), random.uniform(0.3, 2))
    given = [
        {"vp": law, "vs": random.choice(["brocher", "mudline"]).item()},
        {"vs": law},
        {"vp": cvm.Template(0.9, -500), "vs": law},
    ][seed % 3]
    given["rho"] = ["brocher", "gardner", table, cvm.Gradient(900, 0.5)][seed % 4]
    given["limits"] = cvm.Limits(
        min_vp=random.uniform(300, 1600), max_vp=5500, min_vs=random.uniform(50, 600), max_rho=2450
    )
    depth = random.uniform(0, 6000, 3000) ** 2 / 6000
    plain, moved = (
        cvm.Model(CRS, basement=cvm.Material(**given, origin=origin)).query(0, 0, depth=depth)
        for origin in ("ground", "sea level")
    )
    for name in ("vp", "vs", "rho"):
        np.testing.assert_allclose(moved[name], plain[name], rtol=2e-4)
    assert moved.adjustments == plain.adjustments != ""


def test_above_sea_level_a_line_goes_on_and_a_table_holds():
    def at_250(law):
        model = cvm.Model(CRS, 400, basement=cvm.Material(law, origin="sea level"))
        return model.query(0, 0, 250)

    assert at_250(cvm.Gradient(2000, 0.8)).vp == 1800
    assert at_250(lambda d: 2000 + 0.8 * d).vp == pytest.approx(1800)
    for law in (cvm.DepthTable([0, 100], [2000, 2500]), lambda d: 2000 + np.sqrt(d)):
        assert at_250(law).vp == pytest.approx(2000)
        assert "where the first value holds, in 1 point" in at_250(law).adjustments


def test_faust_is_floored_and_counted_at_zero_depth():
    material = cvm.Material(cvm.Faust(73, 1e6), origin="sea level").with_limits(min_vp=1500)
    found = cvm.Model(CRS, 100, basement=material).query(0, 0, [50, 0, -1000])
    assert found.vp.values == pytest.approx([1500, 1500, 73 * 1e9 ** (1 / 6)], rel=1e-5)
    assert "Vp raised to min_vp = 1500 m/s in 2 points" in found.adjustments


def test_vs_between_two_maps_leads_vp(points):
    x, y, z, s = points
    found = basin(cvm.Material(vs=cvm.Between(raster(lambda x, y: 500 + 0.02 * x), 1500)))
    vs = (500 + 0.02 * x) * (1 - s) + 1500 * s
    km = vs / 1000
    vp = 940.9 + 1000 * (2.0947 * km - 0.8206 * km**2 + 0.2683 * km**3 - 0.0251 * km**4)
    np.testing.assert_allclose(found.query(x, y, z).vs, vs, rtol=1e-5)
    np.testing.assert_allclose(found.query(x, y, z).vp, vp, rtol=1e-5)


def test_a_relation_from_a_table_holds_beyond_its_ends_and_says_so():
    rho = cvm.Relation.table([2000, 3000, 4000], [2000, 2300, 2400])
    material = cvm.Material(cvm.Gradient(1500, 1), rho=rho)
    assert material.at([0, 1000, 2000, 4000]).rho == pytest.approx([2000, 2150, 2350, 2400])
    found = cvm.Model(CRS, basement=material).query(0, 0, depth=[0, 1000, 2000, 4000])
    assert found.rho.values == pytest.approx([2000, 2150, 2350, 2400], rel=1e-4)
    assert "beyond its published range in 2 points" in found.adjustments


@pytest.mark.parametrize("function", [age, lambda x, y: 0.3 + x / 2e4 - y / 1e5])
def test_picks_of_any_size_are_kriged_and_stay_in_their_range(points, function):
    px, py = np.random.default_rng(2).uniform(0, [10e3, 8e3], (60, 2)).T
    picks, is_age = cvm.Picks(px, py, function(px, py)), function is age
    law = cvm.Faust(73, picks) if is_age else cvm.Gradient(2000, picks)
    model = cvm.Model(CRS, basement=cvm.Material(law))

    def parameter(x, y):
        vp = model.query(x, y, depth=1000).vp.values.astype(float)
        return (vp / 73) ** 6 / 1000 if is_age else (vp - 2000) / 1000

    np.testing.assert_allclose(parameter(px, py), picks.z, rtol=1e-3)
    x, y = points[:2]
    assert np.median(np.abs(parameter(x, y) / function(x, y) - 1)) < 0.003
    assert 0.9999 * picks.z.min() < parameter(-9e4, 0) < 1.0001 * picks.z.max()
    assert "no data, so extended" in model.query(-9e4, 0, depth=1000).adjustments


def test_a_hole_in_a_map_is_an_error_only_where_its_unit_is_present():
    holed = raster(lambda x, y: np.where(x > 6500, np.nan, 2500.0))
    material = cvm.Material(cvm.Gradient(holed, 0.5))
    with pytest.raises(cvm.CoverageError, match=r"fill: vp.surface: no data at x 9000"):
        basin(material).query(9000, 100, -900)
    filled = basin(material, fill="extend").query(9000, 100, -900)
    assert filled.vp == pytest.approx(2500 + 0.5 * (900 + ground(9000, 100)))
    assert "vp.surface: no data, so extended, in 1 column" in filled.adjustments
    wedge = cvm.Unit("wedge", thickness=lambda x, y: np.maximum(500 - x / 10, 0), material=material)
    assert cvm.Model(CRS, 0, [wedge], ROCK).query(9000, 100, -1).vp == 6000


@pytest.mark.parametrize("law", [cvm.Between(2000, 3000), cvm.Faust(73, 1e6, 9e6)])
@pytest.mark.parametrize("average", [None, "slowness", "backus"])
def test_a_unit_that_pinches_out_gives_no_nan(law, average):
    material = cvm.Material(law).with_limits(min_vp=1500)
    wedge = cvm.Unit("wedge", thickness=lambda x, y: np.maximum(500 - x / 10, 0), material=material)
    model = cvm.Model(CRS, 0, [wedge], ROCK)
    grid = cvm.Grid((0, 10e3), (0, 400), (-600, 0), (200, 200, 50), average=average)
    assert (model.rasterize(grid, lazy=False).vp >= 1500).all()
    assert np.isfinite(model.site_maps(grid).vs30).all()
    assert np.isfinite(model.query(5000 - np.geomspace(1e-11, 1, 30), 0, depth=0).vp).all()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: cvm.Faust(73, -1e6, 4e6), "age_top is negative"),
        (lambda: cvm.Faust(73, 1e6, raster(lambda x, y: 5e3 - x)), "age_base is negative"),
        (lambda: cvm.Faust(73, 4, 14.5), "millions of years"),
        (lambda: cvm.Faust(0, 4e6), "k must be positive"),
        (lambda: cvm.Faust(73, 4e6, exponent=6), "a fraction such as"),
        (lambda: cvm.Faust(73, float("nan")), "one finite number"),
        (lambda: cvm.Material(cvm.Between(1.8, 3.2)), "looks like km/s"),
        (lambda: cvm.Material(cvm.Gradient(raster(lambda x, y: 1.8), 0.5)), "looks like km/s"),
        (lambda: cvm.Between(raster(lambda x, y: -999.0), 3000), "is that a null"),
        (lambda: cvm.Gradient(1800, raster(lambda x, y: 600.0)), "looks per km"),
        (lambda: cvm.Material(2000, origin="sealevel"), "sea level"),
        (lambda: cvm.Material(cvm.Between(2000, 3000)).at(10), "put it in a Model"),
        (lambda: cvm.Gradient(v0, 0.5)(10), "put it in a Model"),
        (lambda: cvm.Model(CRS, basement=cvm.Material(cvm.Between(2e3, 3e3))), "has no base"),
        (lambda: cvm.Relation.table([3000, 2000], [2100, 2200]), "ascending"),
        (lambda: cvm.Relation.table([2, 3], [2100, 2200]), "km/s"),
        (lambda: basin(cvm.Material(cvm.Faust(73, lambda x, y: x - 5e3))).query(9, 9, -900), "neg"),
        (lambda: basin(cvm.Material(cvm.Picks([0, 9], [0, 9], [2e3, 3e3]))), "3 or more picks"),
        (lambda: cvm.DamageZone(reduction=30), "between 0 and 1"),
        (lambda: cvm.Zoned("f", {"footwall": ROCK}), "no material for 'hanging wall'"),
        (lambda: basin(cvm.Zoned("f", {"footwall": ROCK, "hanging wall": ROCK})), "fault 'f'"),
    ],
)
def test_mistakes_are_named(make, message):
    with pytest.raises(cvm.InputError, match=message):
        make()


def thrust(material, **options):
    """A layer from -500 to -1500 m, lifted by 1200 m on a fault that dips 30 degrees east."""
    fault = cvm.Fault(
        "thrust", [(0, -9e3), (0, 9e3)], dip=30, dip_direction="E", throw=1200, sense="reverse"
    )
    units = [cvm.Unit("cover", -1500, cvm.Material(1900)), cvm.Unit("fill", -2500, material)]
    return cvm.Model(CRS, 0, units, ROCK, faults=[replace(fault, tips=False)], **options)


def test_a_repeated_unit_has_the_top_and_base_of_each_block():
    x = 1400 * np.sqrt(3)  # the fault is at -1400 m, under the whole of the lifted layer
    z = [-400, -1200, -1600, -2400]
    between, from_top = cvm.Between(2000, 3000), cvm.Gradient(2000, 1)
    for material in (cvm.Material(between), cvm.Material(from_top, origin="top")):
        model = thrust(material)
        assert model.query(x, 0, z).vp.values == pytest.approx([2100, 2900, 2100, 2900])
        # Where the fault cuts off the lifted layer, and where it cuts into the lower one.
        assert model.query(800 * np.sqrt(3), 0, -790).vp == pytest.approx(2490)
        assert model.query(2000 * np.sqrt(3), 0, -2010).vp == pytest.approx(2510)


def test_each_fault_block_and_zone_has_its_own_material_and_q():
    """The faults offset nothing, and the blocks reach any depth."""
    faults = [
        cvm.Fault("a", [(4000, -9e3), (4000, 9e3)], dip=45, dip_direction="E"),
        cvm.Fault("b", [(-9e3, 3000), (19e3, 3000)], dip=90, dip_direction="N"),
    ]
    zones = cvm.Zones([square(0, 2000, 0, 8000, rock="granite")], "rock", default="schist")
    west = cvm.Zoned(zones, {"granite": cvm.Material(5900, q=400), "schist": cvm.Material(5200)})
    east = cvm.Zoned("b", {"hanging wall": cvm.Material(4100), "footwall": cvm.Material(4700)})
    blocks = cvm.Zoned(faults[0], {"footwall": west, "hanging wall": east})
    model = cvm.Model(CRS, basement=blocks, faults=faults, q=100)
    x, y, z = np.random.default_rng(3).uniform([0, 0, -9e3], [12e3, 8e3, 0], (4000, 3)).T
    vp = np.where(x - 4000 > -z, np.where(y > 3000, 4100, 4700), np.where(x < 2000, 5900, 5200))
    found = model.query(x, y, z)
    assert (found.vp == vp).all()
    assert (found.qs == np.where(vp == 5900, 400, 100)).all()
    told = str(model.explain(1000, 500, -100))
    assert "footwall of fault 'a'" in told
    assert "rock is 'granite'" in told
    assert "Qs 400" in told


def test_explain_gives_the_maps_the_depth_and_the_share():
    material = cvm.Material(cvm.Faust(73, raster(age), 2e7), origin="top", uplift=400)
    z = top(1000, 0) + 0.25 * (base(1000, 0) - top(1000, 0))
    told = basin(material).explain(1000, 0, z)
    assert told.vp == pytest.approx(73 * (720 * 6.725e6) ** (1 / 6), rel=1e-5)
    for words in ("vp.age_top = 2.3e+06", "the unit's top, with the uplift: 720.0 m", "25.0% of"):
        assert words in str(told)


def damage(distance, depth):
    return 0.7 + 0.3 * np.clip(np.maximum((distance - 225) / 525, (depth - 4000) / 2000), 0, 1)


@pytest.mark.parametrize("dip", [90, 50])
def test_a_damage_zone_follows_the_distance_to_its_fault(dip):
    trace = [(1000, 0), (4000, 4000)]
    fault = cvm.Fault("f", trace, dip=dip, dip_direction="SE", damage=cvm.DamageZone())
    model = cvm.Model(CRS, basement=ROCK, faults=[fault])
    x, y, z = np.random.default_rng(4).uniform([-1e3, -5e3, -7e3], [9e3, 6e3, 0], (20000, 3)).T
    along, across = 0.6 * (x - 1000) + 0.8 * y, 0.8 * (x - 1000) - 0.6 * y
    normal = across * np.sin(np.radians(dip)) + z * np.cos(np.radians(dip))
    factor = damage(np.hypot(normal, along - along.clip(0, 5000)), -z)
    found, intact = model.query(x, y, z), ROCK.at(0)
    assert (factor < 0.71).sum() > 100
    np.testing.assert_allclose(found.vp, 6000 * factor, rtol=1e-5)
    np.testing.assert_allclose(found.vs, intact.vs * factor, rtol=1e-5)
    np.testing.assert_allclose(found.rho, intact.rho, rtol=1e-5)
    assert "0 m from fault 'f'" in str(model.explain(2500, 2000, 0))


def test_damage_follows_a_bent_trace_and_ends_with_its_fault():
    import shapely

    bent, zone = [(0, 0), (2000, 900), (4000, 0)], cvm.DamageZone()
    faults = [
        cvm.Fault("bent", bent, dip=90, damage=zone, against="wall"),
        cvm.Fault("wall", [(3900, -9e3), (3900, 9e3)], dip=90),
    ]
    model = cvm.Model(CRS, basement=ROCK, faults=faults)
    grid = cvm.Grid((-1000, 5000), (-1000, 2000), (-200, 0), (50, 50, 100))
    x, y = np.meshgrid(grid.centres("x"), grid.centres("y"))
    factor = damage(shapely.distance(shapely.points(x, y), shapely.LineString(bent)), 0)
    found = model.rasterize(grid, lazy=False).vp[0]
    np.testing.assert_allclose(found, 6000 * np.where(x < 3900, factor, 1), rtol=2e-3)


def test_a_blind_fault_damages_only_older_rock():
    trace, zone = [(5000, -9e3), (5000, 9e3)], cvm.DamageZone(0.2)
    fault = cvm.Fault("blind", trace, dip=90, below="cover", damage=zone)
    found = basin(cvm.Material(3000), faults=[fault]).query(5000, 0, [0, -900, -3000])
    assert found.vp.values == pytest.approx([1900, 2400, 4800])


def column(**options):
    z = [100, -50, -50, -300]
    return cvm.Volume(None, None, z, [1800, 1800, 2400, 2900], [400, 500, 900, 1400], **options)


def test_a_1d_model_is_a_material_with_its_own_datum_and_q():
    z, q = [150, 25, -49, -175], [20, 20, 50, 100]
    model = cvm.Model(CRS, 200, [cvm.Unit("fill", -280, column(qs=q))], ROCK, q="linear")
    found = model.query(0, 0, z)
    assert found.vs.values == pytest.approx([400, 450, 500 - 2 / 3, 1150])
    assert found.qs.values == pytest.approx([20, 20, 20, 75])
    assert found.qp.values == pytest.approx([40, 40, 40, 150])
    moved = cvm.Material.from_volume(column(), origin="top")
    assert cvm.Model(CRS, 200, basement=moved).query(0, 0, 25).vs == pytest.approx(1150)


def test_a_1d_material_ends_with_its_last_row_unless_it_is_extended():
    def at_400(**options):
        return cvm.Model(CRS, 0, [cvm.Unit("fill", -500, column(**options))], ROCK).query(
            0, 0, -400
        )

    with pytest.raises(cvm.CoverageError, match=r"fill: .*gives no value"):
        at_400()
    assert at_400(fill="extend").vs == 1400


def test_a_volume_gives_its_own_q_and_a_blend_fades_into_it():
    x, y, z = np.array([-1e3, 11e3]), np.array([-1e3, 4e3, 9e3]), np.array([-9e3, 1e3])

    def qs(x, y, z):
        return 300 + 0.01 * x + 0.003 * y - 0.02 * z

    nodes = qs(x, y[:, None], z[:, None, None])
    volume = cvm.Volume(x, y, z, 6000 + 0 * nodes, qs=nodes, qp=3 * nodes)
    edge = {"outline": square(0, 10e3, 0, 8e3), "blend": 2000}
    unit = cvm.Unit("fill", -500, cvm.Material(2000, q=40), edge_dip=90)
    model = cvm.Model(CRS, 0, [unit], volume, **edge)
    found = model.query([5000, 5000, 1000], 4000, [-3000, -100, -100])
    blended = (40 + qs(1000, 4000, -100)) / 2
    assert found.qs.values == pytest.approx([qs(5000, 4000, -3000), 40, blended])
    assert found.qp[0] == pytest.approx(3 * qs(5000, 4000, -3000))
    assert "the volume gives Qp 1266 and Qs 422" in str(model.explain(5000, 4000, -3000))
    with pytest.raises(cvm.InputError, match="give the model one for the rest"):
        cvm.Model(CRS, 0, [cvm.Unit("fill", -500, cvm.Material(2000))], volume)
    nodes[0, 0, 0] = np.nan
    with pytest.raises(cvm.InputError, match="have a velocity but no Q"):
        cvm.Model(CRS, basement=cvm.Volume(x, y, z, np.full(nodes.shape, 6000), qs=nodes))


def test_every_kind_of_law_is_saved_whole(tmp_path, points):
    px, py = np.random.default_rng(2).uniform(0, [10e3, 8e3], (12, 2)).T
    ages = cvm.Zones([square(0, 4e3, 0, 5e3, age=1e5)], "age", fill="extend")
    rho = cvm.Relation.table([1500, 5000], [1800, 2600])
    materials = {
        "a": cvm.Material(cvm.Faust(73, ages, 9e6), rho=rho, uplift=cvm.Picks(px, py, px / 20)),
        "b": cvm.Material(cvm.Gradient(v0, 0.5), cvm.Between(600, 900), origin="sea level", q=33),
        "c": cvm.Material.from_volume(column(qs=[20, 20, 50, 100], fill="extend"), origin="top"),
    }
    zones = cvm.Zones([square(0, 3e3, 0, 8e3, n="a"), square(3e3, 6e3, 0, 8e3, n="b")], "n", "c")
    fault = cvm.Fault(
        "f", [(0, 0), (9e3, 8e3)], dip=70, dip_direction="SE", damage=cvm.DamageZone()
    )
    below = cvm.Zoned("f", {"footwall": ROCK, "hanging wall": cvm.Material(5000)})
    model = basin(cvm.Zoned(zones, materials), below, faults=[fault], q="linear")
    grid = cvm.Grid((0, 10e3), (0, 8e3), (-3000, 600), (500, 500, 100))
    with pytest.raises(cvm.InputError, match=r"fill: vp.surface.* Python function"):
        model.save(tmp_path / "a.cvm")
    model.save(tmp_path / "a.cvm", grid)
    again = cvm.load(tmp_path / "a.cvm")
    first, second = (own.rasterize(grid, lazy=False) for own in (model, again))
    for name in ("vp", "vs", "rho", "qp", "qs"):
        np.testing.assert_allclose(second[name], first[name], rtol=1e-6)
    assert "Zoned by n" in again._repr_html_()
    again.save(tmp_path / "b.cvm")
    cvm.write_report(tmp_path / "report.html", cvm.load(tmp_path / "b.cvm"), grid)
    assert not cvm.compare(again, cvm.load(tmp_path / "b.cvm"), grid).vs30.any()


def test_a_map_may_be_a_dataarray_with_its_unit_or_any_callable(points):
    x, y, z, _ = points
    grid = raster(v0)
    array = xr.DataArray(grid.values / 1e3, {"y": grid.y, "x": grid.x}, attrs={"units": "km/s"})
    for given in (array, partial(lambda more, x, y: more + v0(x, y), 0)):
        found = basin(cvm.Material(given)).query(x, y, z).vp
        np.testing.assert_allclose(found, v0(x, y), rtol=1e-6)


@pytest.mark.parametrize("null", [0, -999.25])
def test_a_null_in_a_map_of_v0_is_refused(null):
    with pytest.raises(cvm.InputError, match="far from its other values"):
        cvm.Gradient(raster(lambda x, y: np.where(x > 8500, null, v0(x, y))), 0.6)


def test_a_table_from_sea_level_may_start_above_it():
    table = cvm.DepthTable([-500, 0, 500], [1600, 2000, 2600])
    model = cvm.Model(CRS, 400, basement=cvm.Material(table, origin="sea level"))
    assert model.query(0, 0, 250).vp == 1800
    with pytest.raises(cvm.InputError, match="origin='sea level'"):
        cvm.Material(table)
