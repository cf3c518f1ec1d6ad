"""Vs30, vertical means, Q, site maps and shaking."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from worlds import CRS, GRID, X0, Y0, base, basin, eq6, eq9, fill_vp, ground, scattered

import basincvm as cvm
from basincvm.recipe.build import build
from basincvm.recipe.load import load_recipe

ROCK = cvm.Material(6000.0, 3500.0, 2700.0)
TOP = (np.arange(6000) + 0.5) / 200


def layered(*layers, **options):
    units = [
        cvm.Unit(f"u{i}", thickness=h, material=cvm.Material(*m))
        for i, (h, *m) in enumerate(layers)
    ]
    return cvm.Model(CRS, options.pop("topography", 0.0), units, ROCK, **options)


def vs30_at(model, x=X0, y=Y0):
    return 1 / np.mean(1 / model.query(x, y, depth=TOP).vs.values.astype(float))


@given(
    st.floats(150, 1500),
    st.sampled_from(list(cvm.presets.sichuan)),
    st.floats(0, 900),
    st.floats(60, 800),
)
def test_the_top_30_m_have_their_vs30_and_join_the_unit_below(vs30, preset, thickness, transition):
    parts = (
        CRS,
        ground,
        [cvm.Unit("a", thickness=thickness, material=cvm.presets.sichuan[preset])],
        ROCK,
    )
    model, bare = cvm.Model(*parts, vs30=vs30, transition=transition), cvm.Model(*parts)
    assert vs30_at(model) == pytest.approx(vs30, rel=1e-4)
    depth = np.linspace(0, transition + 5, 4000)
    found, plain = (m.query(X0, Y0, depth=depth) for m in (model, bare))
    joined = depth > transition * 0.999
    for name in ("vp", "vs", "rho"):
        np.testing.assert_allclose(found[name][joined], plain[name][joined], rtol=1e-3)
    steps = np.abs(np.diff(np.log(found.vs)))[np.diff(found.unit) == 0]
    assert steps.max() < 0.1
    assert (found.vp / found.vs).min() > 1.414
    assert 1000 < found.rho.min() <= found.rho.max() < 3000


def test_a_voxet_is_tapered_as_a_query_is_and_water_is_not():
    model = basin(vs30=lambda x, y: 200 + 0.1 * (x - X0), sea_level=160)
    voxet = model.rasterize(GRID)
    by_depth = model.query(voxet.x, voxet.y, depth=(ground(voxet.x, voxet.y) - voxet.z).clip(0))
    assert np.abs(voxet.vs - by_depth.vs).where(voxet.unit >= 0).max() < 0.01
    assert set(voxet.vs.values[voxet.unit == -2]) == {0}
    assert vs30_at(model, X0 + 2000) == pytest.approx(400, rel=1e-4)


def test_elys_taper_has_its_check_values_and_misses_its_vs30():
    model = layered((900, 3000.0, 1500.0), vs30=400, taper="ely")
    found = model.query(X0, Y0, depth=[0, 30, 100, 175])
    np.testing.assert_allclose(found.vs, [200, 591.24, 951.63, 1198.53], atol=0.01)
    np.testing.assert_allclose([found.vp[0], found.rho[0]], [eq6(400) / 2, eq9(eq6(400) / 2)], 1e-6)
    assert vs30_at(layered((900, 3000.0, 1500.0), vs30=150, taper="ely")) == pytest.approx(
        1.39 * 150, 0.01
    )


def test_measurements_are_kriged_and_saved(tmp_path):
    def truth(x, y):
        return 200 * np.exp((x - X0) / 2000)

    model = layered((900, 3000.0), vs30=scattered(truth, 80), transition=200, q="brocher")
    assert vs30_at(model, X0 + 1500, Y0 + 900) == pytest.approx(truth(X0 + 1500, 0), rel=0.01)
    grid = replace(GRID, average="backus")
    model.save(tmp_path / "a.cvm", grid)
    loaded = cvm.load(tmp_path / "a.cvm")
    xr.testing.assert_identical(loaded.rasterize(loaded.grid), model.rasterize(grid))


@pytest.mark.parametrize(
    ("setting", "slope", "vs30"),
    [
        ("active", 0.018, 360),
        ("stable", 0.018, 620),
        ("active", 0.03, 420),
        ("active", 0, 180),
        ("stable", 1, 900),
    ],
)
def test_vs30_from_slope_ignores_fine_relief(setting, slope, vs30):
    lon, lat = 10 + np.arange(100) / 1200, 60 + np.arange(80)[:, None] / 1200
    east, north = (lon - 10) * 111_195 * 0.5, (lat - 60) * 111_195
    z = slope * (0.6 * east + 0.8 * north) + 30 * np.sin(np.arange(100) * np.pi * 0.4)
    found = cvm.vs30_from_slope(cvm.Raster(lon, lat[:, 0], z, "EPSG:4326"), setting)
    np.testing.assert_allclose(found(lon[[0, 50, -1]], 60.03), vs30, rtol=0.005)


def test_vs30_and_site_exports_in_a_recipe(write, tmp_path):
    sites = scattered(lambda x, y: 0.2 + (x - X0) / 1e4, 30)
    write(
        "v.csv",
        pd.DataFrame({"x": sites.x, "y": sites.y, "Vs30 (km/s)": sites.z}).to_csv(index=False),
    )
    write(
        "dem.asc",
        f"ncols 4\nnrows 3\nxllcenter {X0}\nyllcenter {Y0}\ncellsize 1000\n" + "0 18 36 54\n" * 3,
    )
    start = f'crs = "{CRS}"\ntopography.raster = "dem.asc"\nbasement = {{ vp = 6000, q = 300 }}\n'
    grid = (
        f'grid = {{ x = {list(GRID.x)}, y = {list(GRID.y)}, z = [-100, 0], average = "backus" }}\n'
    )
    export = '[[export]]\npath = "out.csv"\nformat = "openquake"\nsites = "v.csv"\n'
    for vs30, expected in [('slope = "active"', 360), ('measured = "v.csv"', 1000 * sites.z)]:
        recipe = load_recipe(write("r.toml", f"{start}{grid}vs30.{vs30}\n{export}"))
        list(build(recipe, recipe.exports))
        np.testing.assert_allclose(pd.read_csv(tmp_path / "out.csv").vs30, expected, rtol=0.01)


def test_real_tables_of_vs30(data):
    measured = cvm.read_vs30(data / "canterbury/vs30_measured.csv", "EPSG:4326")
    assert (len(measured), round(measured.z[0])) == (67, 435)
    assert len(cvm.read_vs30(data / "canterbury/McGann_cptVs30data.csv", "EPSG:4326")) == 7402


def test_bad_vs30_is_refused_or_filled():
    holed = cvm.Raster(GRID.x, GRID.y, [[np.nan, 300], [300, 300]])
    with pytest.raises(cvm.CoverageError, match="vs30: no data at"):
        basin(vs30=holed).query(X0, Y0, depth=1)
    assert vs30_at(basin(vs30=holed, fill="extend")) == pytest.approx(300, rel=1e-4)
    for options, message in [
        ({"vs30": 0.4}, "is it km/s"),
        ({"vs30": 400, "transition": 20}, "deeper than"),
    ]:
        with pytest.raises(cvm.InputError, match=message):
            basin(**options)


@pytest.mark.parametrize("top", [0, -13, -62])
def test_a_thin_slow_layer_counts_wherever_the_cell_centre_falls(top):
    model = layered((7, 1500.0, 200.0, 1700.0), topography=top, sea_level=150)
    shares = np.array([7, 93 + top]) / (100 + top)
    vs, rho = np.array([200, 3500]), np.array([1700, 2700])
    backus = np.sqrt(1 / (shares @ (1 / (rho * vs**2))) / (shares @ rho))
    for average, expected in {"slowness": 1 / (shares @ (1 / vs)), "backus": backus}.items():
        column = model.rasterize(replace(GRID, z=(-200, 300), average=average)).isel(x=0, y=0)
        np.testing.assert_allclose(column.vs, [3500, expected, 0, 0, np.nan], 1e-6)
        assert float(column.rho[1]) == pytest.approx(shares @ rho)


def test_mean_cells_keep_the_travel_time_in_exports_too(tmp_path):
    grid = replace(GRID, z=(-200, 0), average="slowness")
    cvm.export(basin(q="linear"), grid, tmp_path / "a.txt")
    x, y, z, vp, vs, _, qp, qs = np.loadtxt(tmp_path / "a.txt").T
    depth = ground(x, y) - z
    np.testing.assert_allclose(
        100 / vp, np.log(fill_vp(depth + 50) / fill_vp(depth - 50)) / 0.6, 1e-5
    )
    np.testing.assert_allclose([qp, qs], [vs / 10, vs / 20], 0.005)


def test_q_by_relation_and_by_unit():
    units = [
        cvm.Unit("a", -10, cvm.Material(1500.0, 250.0)),
        cvm.Unit("b", -20, cvm.Material(2500.0, 1000.0)),
        cvm.Unit("c", -30, cvm.Material(2500.0, q=(90, 40))),
    ]
    found = cvm.Model(CRS, 0, units, replace(ROCK, q="linear"), q="brocher").query(
        X0, Y0, [5, -5, -15, -25, -35]
    )
    np.testing.assert_allclose(found.qs, [np.nan, 13, 71.1234, 40, 175], 1e-6)
    np.testing.assert_allclose(found.qp, [np.nan, 26, 142.2468, 90, 350], 1e-6)
    with pytest.raises(cvm.InputError, match="give the model one"):
        cvm.Model(CRS, 0, units, ROCK)


def test_site_maps_find_first_and_last_crossings_off_the_grid():
    model = layered((12, 1500.0, 300.0), (3, 3000.0, 1200.0), (2000, None, cvm.Gradient(500, 0.7)))
    first, last = (model.site_maps(GRID, crossing=c).isel(x=0, y=0) for c in ("first", "last"))
    found = [first.z1p0, last.z1p0, first.z2p5, first.basement_depth, first.thickness_u1]
    np.testing.assert_allclose(found, [12, 500 / 0.7, 2015, 2015, 3], atol=0.01)
    assert float(first.vs30) == pytest.approx(
        30 / (12 / 300 + 3 / 1200 + np.log(521 / 510.5) / 0.7)
    )
    generic = cvm.Model(CRS, basement=cvm.Material(cvm.Template(0.1, 1500)))
    assert generic.site_maps(GRID).z2p5.isnull().all()


@pytest.mark.parametrize("azimuth", [0, 30])
def test_site_exports(tmp_path, write, azimuth):
    model, grid = basin(vs30=300), replace(GRID, azimuth=azimuth)
    for name in ("a.tif", "a.nc"):
        cvm.export(model, grid, tmp_path / name, "sites")
    with rasterio.open(tmp_path / "a.tif") as file, xr.open_dataset(tmp_path / "a.nc") as maps:
        x, y = file.xy(2, 11)
        depth = file.read(1 + file.descriptions.index("basement_depth"))[2, 11]
        assert depth == pytest.approx(ground(x, y) - base(x, y))
        np.testing.assert_allclose(maps.vs30, 300, 1e-4)
    site = cvm.Picks(x, y, 0, crs=CRS).to_crs("EPSG:4326")
    sites = write("s.csv", f"lon,lat\n{site.x[0]},{site.y[0]}\n")
    cvm.export(model, grid, tmp_path / "a.csv", "openquake", sites=sites)
    row = pd.read_csv(tmp_path / "a.csv").iloc[0]
    assert list(row.index) == ["lon", "lat", "vs30", "vs30measured", "z1pt0", "z2pt5"]
    np.testing.assert_allclose([row.lon, row.z2pt5], [site.x[0], depth / 1000], atol=1e-4)


def test_the_ground_motion_check_values():
    found = cvm.hazard.pga(6.6, [20e3, 50e3], 400, [5000, 0])
    np.testing.assert_allclose(found, [0.24215, 0.06730], atol=1e-5)
    assert cvm.hazard.intensity(found[0]) == pytest.approx(7.03, abs=0.005)
    assert cvm.hazard.pga(6.5, 10e3, 360, 3000, "field") == pytest.approx(0.2845, abs=1e-4)
    for arguments, message in [
        ((8, 2e4, 400, 0), "magnitude goes outside"),
        ((6, 20, 400, 0), "not km"),
    ]:
        with pytest.warns(cvm.BasinCVMWarning, match=message):
            cvm.hazard.pga(*arguments)


@pytest.mark.parametrize("relation", ["sichuan", "field"])
def test_a_scenario_and_its_residuals(relation):
    model, x, y = basin(vs30=400), X0 + 2900, Y0 + 100
    event = (X0 - 9100, Y0 - 15_900), 6.6
    expected = cvm.hazard.pga(6.6, 20e3, 400, ground(x, y) - base(x, y), relation)
    maps = cvm.hazard.scenario(model, GRID, *event, relation=relation, unit="fill")
    assert float(maps.pga.sel(x=x, y=y)) == pytest.approx(expected, 1e-4)
    table = cvm.hazard.residuals(
        model, cvm.Picks(x, y, 2 * expected), *event, relation=relation, unit="fill"
    )
    assert table.attrs["bias"] == pytest.approx(np.log(2), abs=1e-4)
