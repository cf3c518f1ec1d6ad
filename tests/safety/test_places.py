"""Positions that would be wrong in silence: odd axes, false metres, datums and degrees."""

import numpy as np
import pyproj
import pytest
from worlds import CRS, GRID, X0, Y0, base, basin, scattered

import basincvm as cvm
from basincvm.calibrate import hv
from basincvm.exporters.export import FORMATS

ROCK, FILL = cvm.Material(6000), cvm.Material(2000)
LON, LAT = np.array([103.7, 103.8, 103.75, 103.9]), np.array([30.6, 30.6, 30.7, 30.75])
SHIFT = [15.8, -154.4, -82.3]


def mapped(crs, lon, lat):
    return pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform(lon, lat)


def box_at(crs, lon, lat):
    x, y = mapped(crs, lon, lat)
    return cvm.Grid((x, x + 1600), (y, y + 1600), (-1000, 200), 200)


def over(picks, crs=CRS):
    return cvm.Model(crs, 0, [cvm.Unit("fill", picks, FILL)], ROCK)


@pytest.mark.parametrize(
    ("crs", "lon", "lat"),
    [
        ("EPSG:2048", 19.5, -33),
        ("EPSG:5513", 15, 50),
        ("+proj=utm +zone=48 +datum=WGS84 +axis=wnu", 104, 30),
    ],
)
def test_axes_that_are_not_east_and_north_are_told_of_to_the_end(tmp_path, crs, lon, lat):
    with pytest.warns(cvm.BasinCVMWarning, match="axes of .* run .*west"):
        cvm.Model(crs, 0, [], ROCK).save(tmp_path / "m.cvm")
    model = cvm.load(tmp_path / "m.cvm")
    assert "turned or mirrored" in model.notes[0]
    with pytest.warns(cvm.BasinCVMWarning, match="turned or mirrored"):
        cvm.export(model, box_at(crs, lon, lat), tmp_path / "m.nc")


@pytest.mark.parametrize(
    ("crs", "lon", "lat"),
    [
        ("EPSG:2193", 172, -43),  # northing first
        ("EPSG:3031", 100, -72),
        ("EPSG:5514", 15, 50),
        ("EPSG:27572", 2, 47),  # in grads, from Paris
        ("EPSG:32648+5773", 111, 30),  # the far edge of Sichuan, and a vertical datum
        ("EPSG:3857", 5, 1),
    ],
)
def test_sound_projections_pass_in_silence(crs, lon, lat):
    model = cvm.Model(crs, 0, [], ROCK)
    assert not model.horizons(box_at(crs, lon, lat)).topography.any()
    assert not model.notes


@pytest.mark.filterwarnings("ignore:the solver")
@pytest.mark.parametrize("format", [name for name in FORMATS if name != "nonlinloc"])
def test_every_format_tells_of_metres_that_are_not_metres(tmp_path, format):
    model = cvm.Model("EPSG:3857", 0, [], ROCK)
    with pytest.warns(cvm.BasinCVMWarning, match="100 m of .*Mercator are 53 m"):  # cos 58
        cvm.export(model, box_at(model.crs, 5, 58), tmp_path / "m", format)


def test_so_do_a_model_with_data_and_a_scenario():
    with pytest.warns(cvm.BasinCVMWarning, match="are 85.. m on the ground"):
        model = over(cvm.Picks(LON, LAT, -500, crs="EPSG:4326"), "EPSG:3857")
    assert "on the ground" in model.notes[-1]
    grid = box_at(model.crs, 103.8, 30.65)
    with pytest.warns(cvm.BasinCVMWarning, match="on the ground"):
        cvm.hazard.scenario(model, grid, (grid.x[0], grid.y[0]), 6, unit="fill")


@pytest.mark.parametrize("crs", ["EPSG:4214", "EPSG:4610"])  # Beijing 1954, Xian 1980
def test_a_guessed_datum_shift_is_told_of_for_every_kind_of_data(crs):
    x, y = np.linspace(103.5, 104.2, 5), np.linspace(30.4, 30.9, 4)
    ring = cvm.Line([103.5, 104.2, 104.2, 103.5], [30.4, 30.4, 30.9, 30.9], crs=crs)
    volume = cvm.Volume(x, y, [-9000, 0], vp=np.full((2, 4, 5), 6000), crs=crs)
    guessed = pytest.warns(cvm.BasinCVMWarning, match=f"no datum shift .*'{crs} \\+towgs84")
    for data in (cvm.Picks(LON, LAT, -500, crs=crs), cvm.Raster(x, y, np.full((4, 5), -500), crs)):
        with guessed:
            assert "no datum shift" in " ".join(over(data).notes)
    for call in [
        lambda: cvm.Model(CRS, 0, [cvm.Unit("fill", -500, FILL)], ROCK, outline=ring),
        lambda: cvm.Model(CRS, 0, [], volume).query(X0, Y0, -100),
        lambda: basin().query(103.96, 30.73, depth=10, crs=crs),
    ]:
        with guessed:
            call()


def test_a_shift_is_guessed_only_where_none_is_known():
    ordos = cvm.Picks([108.0], [37.0], 0, crs="EPSG:4214")
    assert 30 < abs(ordos.to_crs("EPSG:4326").x - 108) * 89e3 < 50
    with pytest.warns(cvm.BasinCVMWarning, match="Beijing 1954 to WGS 84"):
        cvm.Picks([108, 103.7], [37, 30.6], 0, crs="EPSG:4214").to_crs("EPSG:4326")
    for source, target in [("EPSG:4490", CRS), ("EPSG:4214", "EPSG:21418")]:
        assert not cvm.Picks(LON, LAT, 0, crs=source).to_crs(target).notes


def by_molodensky(lon, lat):
    """The abridged formulas from Krassowsky's ellipsoid to WGS 84, good to some decimetres."""
    a, f, (dx, dy, dz) = 6_378_245, 1 / 298.3, SHIFT
    da, df, e2 = 6_378_137 - a, 1 / 298.257223563 - f, f * (2 - f)
    lam, phi = np.radians([lon, lat])
    w = np.sqrt(1 - e2 * np.sin(phi) ** 2)
    north = dz * np.cos(phi) - np.sin(phi) * (dx * np.cos(lam) + dy * np.sin(lam))
    north += (a * df + f * da) * np.sin(2 * phi)
    east = dy * np.cos(lam) - dx * np.sin(lam)
    return (
        lon + np.degrees(east * w / (a * np.cos(phi))),
        lat + np.degrees(north * w**3 / (a * (1 - e2))),
    )


STATED = "EPSG:4214 +towgs84=15.8,-154.4,-82.3"


@pytest.mark.parametrize("target", [CRS, "EPSG:4544"])  # PROJ alone drops it towards CGCS2000
@pytest.mark.parametrize("stated", [STATED, STATED + ",0,0,0,0", "EPSG:4214 +towgs84=EPSG:15921"])
def test_a_stated_shift_is_made(stated, target):
    picks = cvm.Picks(LON, LAT, 0, crs=stated).to_crs(target)
    expected = mapped(target, *by_molodensky(LON, LAT))
    np.testing.assert_allclose([picks.x, picks.y], expected, 0, 0.3)
    assert np.hypot(*np.subtract(expected, mapped(target, LON, LAT))).min() > 20
    np.testing.assert_allclose(picks.to_crs(stated).x, LON, 0, 1e-7)


def test_a_stated_shift_holds_in_a_recipe_and_once_saved(write):
    rows = "".join(f"{x},{y},{-5000 * (x - 103.6)}\n" for x, y in zip(LON, LAT, strict=True))
    write("tops.csv", "lon,lat,z\n" + rows)
    text = f'crs = "{CRS}"\nbasement.vp = 6000\n[[units]]\nname = "fill"\nmaterial.vp = 2000\n'
    recipe = write("r.toml", text + f'base = {{ picks = "tops.csv", crs = "{STATED}" }}')
    expected = mapped(CRS, *by_molodensky(LON, LAT))
    np.testing.assert_allclose(cvm.load(recipe).misties()[["x", "y"]].T, expected, 0, 0.3)

    surface = cvm.krige(cvm.read_picks(recipe.with_name("tops.csv"), crs=STATED))
    over(surface).save(recipe.with_name("m.cvm"))
    levels = -5000 * (LON - 103.6) + [[0.1], [-0.1]]  # 20 m sideways are 1 m here
    found = cvm.load(recipe.with_name("m.cvm")).query(*expected, levels)
    assert found.unit.values.tolist() == [[0] * 4, [1] * 4]


@pytest.mark.filterwarnings("ignore:the solver", "ignore:give stations in Beijing")
@pytest.mark.parametrize("format", FORMATS)
def test_a_model_may_be_in_an_old_datum_with_a_stated_shift(tmp_path, format):
    model = cvm.Model(STATED.replace("4214", "21458"), 0, [], ROCK)
    files = cvm.export(model, box_at(CRS, 103.7, 30.6), tmp_path / "m", format).files
    assert all(file.exists() for file in files)
    x, y = mapped("EPSG:21458", 103.7, 30.6)  # by PROJ's guess, so on the old datum
    site = model.sites(x, y)
    np.testing.assert_allclose([site.lon[0], site.lat[0]], by_molodensky(103.7, 30.6), 0, 3e-6)


@pytest.mark.parametrize(
    ("shift", "message"),
    [
        ("1,2", "give dx,dy,dz"),
        ("1,2,nan", "give dx,dy,dz"),
        ("EPSG:1133", "ED50 to WGS 84 .*not from the datum of Beijing 1954"),
        ("EPSG:4326", "not the code of a known transformation"),
    ],
)
def test_a_wrong_shift_is_explained(shift, message):
    with pytest.raises(cvm.InputError, match=message):
        cvm.Picks(LON, LAT, 0, crs=f"EPSG:4214 +towgs84={shift}")


RING = [(X0 - 9e3, Y0 - 9e3), (X0 + 9e3, Y0 - 9e3), (X0 + 9e3, Y0 + 9e3), (X0 - 9e3, Y0 + 9e3)]


@pytest.mark.parametrize(
    "options", [{}, {"outline": RING}, {"topography": scattered(base), "fill": "extend"}]
)
def test_degrees_without_a_crs_are_refused_wherever_metres_are_due(tmp_path, options):
    model, line = basin(**options), [(103.9, 30.7), (104, 30.8)]
    degrees = cvm.Grid((103.9, 104), (30.7, 30.8), (-900, 0), (0.01, 0.01, 99))
    for call in [
        lambda: model.query(103.96, 30.73, depth=100),
        lambda: model.query([30.73, 30.74], 103.96, depth=100),
        lambda: model.horizons(degrees),
        lambda: hv.layers(model, 103.96, 30.73, "basement"),
        lambda: cvm.calibrate.Section.from_model(model, line, 100),
        lambda: cvm.export(model, GRID, tmp_path / "m", "specfem2d", line=line),
        lambda: cvm.plot.profile(model, 103.96, 30.73, (-900, 0)),
        lambda: cvm.plot.section(model, line, (-900, 0)),
    ]:
        with pytest.raises(cvm.InputError, match="look like degrees"):
            call()
    assert model.horizons(GRID).base_fill.size == 150


def test_a_volume_in_degrees_is_not_extended_to_the_model_in_silence():
    volume = cvm.Volume([103.9, 104], [30.7, 30.8], [-9000, 0], vp=np.full((2, 2, 2), 6000))
    with pytest.warns(cvm.BasinCVMWarning, match="look like degrees"):
        cvm.Model(CRS, 0, [], volume, fill="extend")


def section_in(crs):
    line = cvm.Line(*mapped(crs, [-118.4, -118.2], [33.9, 34.1]), crs=crs)
    return cvm.calibrate.Section({"fill": ([0, 9000], [-300, -900])}, [3000, 5500], line=line)


@pytest.mark.parametrize("crs", ["EPSG:32611", "EPSG:2229", "EPSG:4326"])  # metres, feet, degrees
def test_the_nodes_of_a_section_are_metres_apart_whatever_the_units_of_its_line(crs):
    picks = section_in(crs).replace().to_picks(10)["fill"].to_crs("EPSG:4326")
    geod = pyproj.Geod(ellps="WGS84")
    heading = geod.inv(-118.4, 33.9, -118.2, 34.1)[0]
    expected = geod.fwd([-118.4] * 2, [33.9] * 2, [heading] * 2, [0, 9000])[:2]
    np.testing.assert_allclose([picks.x, picks.y], expected, 0, 5e-5)


def test_a_section_tells_of_metres_that_are_not_metres():
    with pytest.warns(cvm.BasinCVMWarning, match="are 82.. m on the ground"):
        section_in("EPSG:3857").to_picks(10)


def test_small_metres_that_may_be_meant_still_work():
    flat = cvm.Model(CRS, 0, [], ROCK)
    assert flat.query([0, 10, 300], 0, -5).vp.values.tolist() == [6000] * 3
    with pytest.warns(cvm.BasinCVMWarning, match="look like degrees"):
        assert flat.query(103.7, 30.6, -5).vp == 6000
    picks = cvm.Picks([-900, 800, 0, 300], [-700, -500, 900, 0], -500)
    local = over(picks, "+proj=tmerc +lat_0=30.6 +lon_0=103.7 +datum=WGS84")
    assert local.query(12.5, 40.2, -5).vp == 2000
    with pytest.warns(cvm.BasinCVMWarning, match="look like degrees"):
        assert local.query(103.701, 30.602, -5).vp == 2000
    with pytest.warns(cvm.BasinCVMWarning, match="look like degrees"):
        cvm.krige(scattered(base, crs=CRS))(103.96, 30.73)
