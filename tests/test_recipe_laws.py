"""Maps, zones and 1-D models, from synthetic files and through a recipe."""

import json

import numpy as np
import pytest
import xarray as xr

import basincvm as cvm

X0, Y0 = 400_000, 3_760_000
MODFILE = "DEF HST\n1.8 0.38 1.81 50 25 0.05\n2.4 0.9 2.0 120 60 9999.999\n"
GRID = f"ncols 2\nnrows 2\nxllcenter {X0}\nyllcenter {Y0}\ncellsize 4000\n{{}}\n"


@pytest.fixture
def load(tmp_path):
    (tmp_path / "v0.asc").write_text(GRID.format("2.2 2.6\n1.8 2.0"))
    (tmp_path / "k.asc").write_text(GRID.format("0.5 0.5\n0.5 0.5"))
    (tmp_path / "one.fd_modfile").write_text(MODFILE)
    rows = [f"{X0 + x},{Y0 + y},w{x}{y},{4 + x / 1e3}" for x in (0, 4000) for y in (0, 4000)]
    (tmp_path / "ages.csv").write_text("\n".join(["x,y,well,age (Ma)", *rows]))
    ring = [[X0 + x, Y0 + y] for x, y in [(-9, -9), (2e3, -9), (2e3, 5e3), (-9, 5e3), (-9, -9)]]
    polygon = {"type": "Polygon", "coordinates": [ring]}
    feature = {"type": "Feature", "properties": {"unit": "Qal"}, "geometry": polygon}
    crs = {"type": "name", "properties": {"name": "EPSG:32611"}}
    layer = {"type": "FeatureCollection", "crs": crs, "features": [feature]}
    (tmp_path / "geology.geojson").write_text(json.dumps(layer))

    def load(material, top="", rest=""):
        (tmp_path / "recipe.toml").write_text(
            f'crs = "EPSG:32611"\ntopography = 100\nbasement.vp = 6000\n{top}\n'
            f'[[units]]\nname = "fill"\nbase = -900\n[units.material]\n{material}\n{rest}'
        )
        return cvm.load(tmp_path / "recipe.toml")

    return load


V0 = '{ map = "v0.asc", unit = "km/s" }'
GEOLOGY = 'zones = "geology.geojson", field = "unit"'
CASES = {
    f'vp = {{ surface = {V0}, gradient = {{ map = "k.asc" }} }}\norigin = "sea level"': 2000,
    f"vp = {V0}": 1800,
    f"vp = {{ at_top = {V0}, at_base = 3000 }}": 2400,
    f"vp = {{ surface = 2000, gradient = 1 }}\nuplift = {V0.replace('km/s', 'km')}": 4300,
    f"vp = 1000\nlateral = {V0}": 2800,
    'vp = { k = 73, age_top = { map = "ages.csv" } }': 73 * (500 * 4e6) ** (1 / 6),
    f"vp = {{ k = 73, age_top = {{ {GEOLOGY}, values = {{ Qal = 1e4 }} }}, age_base = 1e6 }}": 73
    * (500 * 505e3) ** (1 / 6),
    'volume = "one.fd_modfile"': 2400,
    'volume = "one.fd_modfile"\norigin = "top"\nuplift = -460': 1800,
    "vs = 700\nvp = { velocity = [500, 900], values = [1800, 2600] }": 2200,
    'zones = "geology.geojson"\nfield = "unit"\ndefault = "rest"\n'
    'materials = { Qal = { vp = 1700 }, rest = "sichuan.mesozoic" }': 1700,
}


@pytest.mark.parametrize("material", CASES)
def test_each_form_gives_its_value_and_is_saved(load, tmp_path, material):
    model = load(material)
    model.save(tmp_path / "a.cvm")
    for own in (model, cvm.load(tmp_path / "a.cvm")):
        assert own.query(X0, Y0, -400).vp == pytest.approx(CASES[material], rel=1e-4)
    named = {file.name for file in tmp_path.iterdir() if f'"{file.name}"' in material}
    assert {file.name for file in model.inputs} == named


def test_fault_blocks_and_damage(load):
    fault = f"""[[faults]]
    name = "f"
    surface = [[{X0}, {Y0 - 9000}], [{X0}, {Y0 + 9000}]]
    dip = 90
    dip_direction = "E"
    damage = """
    walls = 'fault = "f"\nmaterials = { "hanging wall" = { vp = 3000 }, footwall = { vp = 2500 } }'
    x = X0 + np.array([-2000, -10, 10, 2000])
    for damage, factor in {"false": 1, "true": 0.7, "{ reduction = 0.1 }": 0.9}.items():
        found = load(walls, rest=fault + damage).query(x, Y0, 0).vp
        np.testing.assert_allclose(found, [2500, 2500 * factor, 3000 * factor, 3000], 1e-6)
    with pytest.raises(cvm.InputError, match=r"damage.*unknown key 'width'"):
        load(walls, rest=fault + "{ width = 3 }")


def test_a_files_q_is_read_on_request_and_else_warned_of(load):
    def qs(keys):
        return load(f'volume = "one.fd_modfile"\n{keys}', 'q = "linear"').query(X0, Y0, -400).qs

    assert qs("q = true") == 60
    assert qs("q = false") == pytest.approx(45)
    with pytest.warns(cvm.BasinCVMWarning, match="fill: its file holds Q, which is not used"):
        assert qs("") == pytest.approx(45)


@pytest.mark.parametrize(
    ("material", "message"),
    [
        ('vp = { map = "v0.asc" }', "looks like km/s"),
        ('vp = { map = "v0.asc", unit = "furlong" }', "'furlong' is not known"),
        ("vp = { k = 73, age_top = -4e6 }", "age_top is negative"),
        ('vp = { k = 73, age_top = "old" }', "age_top"),
        ("vp = { k = 73 }", "'age_top' is missing"),
        ("vp = { at_top = 2000 }", "'at_base' is missing"),
        ("vp = { k = 73, age_top = { zones = 'geology.geojson' } }", "'field' is missing"),
        (f"vp = {{ k = 73, age_top = {{ {GEOLOGY} }} }}", "holds text"),
        ('vp = 2000\norigin = "msl"', "unknown origin"),
        ("vp = 2000\nuplift = true", "uplift"),
        ("materials = { a = { vp = 2000 } }", "one of the keys zones, fault"),
        ('zones = "geology.geojson"\nfield = "unit"\nmaterials = { Qa = { vp = 2e3 } }', "'Qal'"),
    ],
)
def test_mistakes_name_their_key(load, material, message):
    with pytest.raises(cvm.InputError, match=rf"(?s)units\[fill\].material.*{message}"):
        load(material)


Q_FILES = {
    "a.csv": "depth (km),Vp,Vs,Qs,Qp\n0,2.0,1.0,40,90\n2,4.0,2.0,80,150\n",
    "a.nd": "0 2.0 1.0 2.0 90 40\n2 4.0 2.0 2.4 150 80\n",
    "a.fd_modfile": "DEF HST\n2 1 2 120 60 5\n4 2 2.4 150 80 9\n",
    "a.model": "2\n1500 2000 1000 2000 120 60\n0 4000 2000 2400 150 80\n",
    "a.mod": "MODEL.01\nsynthetic\nISOTROPIC\nKGS\nFLAT EARTH\n1-D\nCONSTANT VELOCITY\n"
    + "LINE\n" * 4
    + "H VP VS RHO QP QS\n5 2 1 2 120 0.016666667 0 0 1 1\n0 4 2 2.4 150 80 0 0 1 1\n",
}


@pytest.mark.parametrize("name", Q_FILES)
def test_q_of_1d_files(tmp_path, name):
    (tmp_path / name).write_text(Q_FILES[name])
    found = cvm.Model(32611, basement=cvm.read_volume(tmp_path / name, q=True)).query(X0, Y0, -1000)
    assert [found.qp, found.qs] == pytest.approx([120, 60])
    assert cvm.read_volume(tmp_path / name).qs is None


def test_the_q_of_a_voxet_comes_back(tmp_path):
    rock = cvm.Material(vs=cvm.Gradient(lambda x, y: 900 + (x - X0) / 9, 0.5))
    model = cvm.Model(32611, basement=rock, q="brocher")
    grid = cvm.Grid((X0, X0 + 3000), (Y0, Y0 + 2000), (-1000, 0), (500, 500, 100))
    cvm.export(model, grid, tmp_path / "a.nc")
    again = cvm.Model(32611, basement=cvm.read_volume(tmp_path / "a.nc", q=True))
    np.testing.assert_allclose(again.rasterize(grid).qs, model.rasterize(grid).qs, 1e-6)
    with pytest.raises(cvm.InputError, match="no column or variable named Qs"):
        cvm.read_volume(model.rasterize(grid).drop_vars("qs"), q=True)


def test_read_map_takes_the_files_unit_and_skips_blanks(tmp_path):
    axes = {"y": Y0 + np.r_[0.0, 100], "x": X0 + np.r_[0.0, 100, 200]}
    xr.DataArray(np.full((2, 3), 2.5), axes, name="v0", attrs={"units": "km/s"}).to_netcdf(
        tmp_path / "a.nc"
    )
    assert cvm.read_map(tmp_path / "a.nc")(X0, Y0) == 2500
    (tmp_path / "a.csv").write_text("lon,lat,v0 (ft/s),age_ka\n4,52,8000,3\n5,53,,9\n")
    with pytest.raises(cvm.InputError, match="give field="):
        cvm.read_map(tmp_path / "a.csv", 4326)
    with pytest.warns(cvm.BasinCVMWarning, match="skipped 1 row"):
        picks = cvm.read_map(tmp_path / "a.csv", 4326, field="v0")
    assert picks.z == pytest.approx([2438.4])
    assert cvm.read_map(tmp_path / "a.csv", 4326, field="age_ka").z.tolist() == [3000, 9000]
