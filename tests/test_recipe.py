import hashlib

import numpy as np
import pytest
import xarray as xr
from worlds import GRID, X0, Y0, base, basin, scattered

import basincvm as cvm

RECIPE = """
crs = "EPSG:32648"
topography = 120

[grid]
x = [400_000, 403_000]
y = [3_400_000, 3_402_000]
z = [-1500, 300]

[[units]]
name = "fill"
base = { picks = "data/tops.csv", horizon = "Base", sigma = 2 }
material = { vp = { surface = 1800, gradient = 0.6 } }

[basement]
vp = 6000
vs = 3500
rho = 2700
"""
PICKS = scattered(base, 20, noise=10, sigma=2)
SOURCE = 'horizon = "Base", sigma = 2'
MATERIAL = "{ vp = { surface = 1800, gradient = 0.6 } }"


@pytest.fixture
def load(write):
    rows = (f"base,{x},{y},{z}" for x, y, z in zip(PICKS.x, PICKS.y, PICKS.z, strict=True))
    write("data/tops.csv", "horizon,x,y,z\n" + "\n".join(rows))

    def load(old="", new=""):
        assert old in RECIPE
        return cvm.load(write("recipe.toml", RECIPE.replace(old, new, 1)))

    return load


def test_a_recipe_builds_what_python_does_and_records_its_inputs(load, tmp_path):
    model = load()
    unit = cvm.Unit("fill", PICKS, cvm.Material(cvm.Gradient(1800, 0.6)))
    voxet = model.rasterize(model.grid)
    xr.testing.assert_equal(voxet, basin(topography=120, units=[unit]).rasterize(GRID))
    assert voxet.recipe == RECIPE
    checksum = hashlib.sha256((tmp_path / "data" / "tops.csv").read_bytes()).hexdigest()
    assert voxet.input_checksums == f"{checksum}  tops.csv"
    model.save(tmp_path / "basin.cvm")
    (tmp_path / "data" / "tops.csv").unlink()
    xr.testing.assert_identical(cvm.load(tmp_path / "basin.cvm").rasterize(GRID), voxet)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_recipe_saved_on_windows_loads(load, write, encoding):
    text = 'title = "Ægir"' + RECIPE.replace("\n", "\r\n").replace(
        '"data/tops.csv"', r"'data\tops.csv'"
    )
    assert cvm.load(write("windows.toml", text, encoding)).title == "Ægir"


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ('"sichuan.mesozoic"', cvm.presets.sichuan["mesozoic"]),
        (
            '{ preset = "sichuan.quaternary", limits = { min_vp = 1600 } }',
            cvm.presets.sichuan["quaternary"].with_limits(min_vp=1600),
        ),
        (
            '{ vp = { scale = 0.5, shift = 900 }, vs = { ratio = 2 }, rho = "gardner" }',
            cvm.Material(cvm.Template(0.5, 900), cvm.Relation.ratio(2), "gardner"),
        ),
        (
            "{ vp = { depth = [0, 500], values = [2e3, 3e3] }, "
            'vs = { law = "mudline", shift = 9 } }',
            cvm.Material(cvm.DepthTable([0, 500], [2e3, 3e3]), cvm.Relation("mudline", shift=9)),
        ),
    ],
)
def test_each_form_of_material(load, text, wanted):
    depths = [0, 90, 700]
    np.testing.assert_array_equal(
        load(MATERIAL, text).units[0].material.at(depths), wanted.at(depths)
    )


def test_kriging_options_reach_the_surface(load):
    options = (
        'drift = "linear", variogram = { model = "spherical", partial_sill = 1e3, range = 900 }'
    )
    surface = load(SOURCE, f"{SOURCE}, kriging = {{ {options} }}").surfaces["fill"]
    wanted = cvm.krige(PICKS, cvm.Variogram("spherical", 1e3, 900), drift="linear")
    assert surface(X0 - 500, Y0) == wanted(X0 - 500, Y0)


def test_wells_correct_a_tsurf_that_has_a_sigma(load, tmp_path):
    shifted = cvm.krige(scattered(lambda x, y: base(x, y) - 70))
    cvm.write_tsurf(tmp_path / "base.ts", shifted.to_mesh(GRID))
    wells = f'{{ picks = "data/tops.csv", {SOURCE} }}'
    surface = load(wells, f'[{wells}, {{ tsurf = "base.ts", sigma = 60 }}]').surfaces["fill"]
    assert abs(np.mean(surface(PICKS.x, PICKS.y) - PICKS.z)) < 1
    with pytest.raises(cvm.InputError, match="needs a sigma"):
        load(wells, f'[{wells}, {{ tsurf = "base.ts" }}]')


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("topography", "topografy", "unknown key 'topografy'. Did you mean 'topography'"),
        ('crs = "EPSG:32648"', "", "the key 'crs' is missing"),
        ("crs =", "version = 7\ncrs =", "version 7"),
        ("crs =", "crs", r"not valid TOML: .*line 2"),
        ("[[units]]", "[units]", "double brackets"),
        ("z = [-1500, 300]", "", "grid: the key 'z' is missing"),
        ("z = [-1500, 300]", "z = [300]", r"grid: z = \[300\]: too few values"),
        ("z = [-1500, 300]", 'z = [-1, 0]\nazimuth = "N"', "grid: azimuth = 'N'"),
        ("sigma = 2", "sigm = 2", r"units\[fill\].base: unknown key 'sigm'"),
        ("sigma = 2", 'sigma = "2"', "sigma = '2': input should be a valid number"),
        ('"Base"', '"Top"', "unknown horizon 'Top'"),
        ("tops.csv", "top.csv", r"units\[fill\].base: .*top.csv: no such file"),
        ("picks =", "wells =", "one of the keys picks, contours, tsurf, raster"),
        ("gradient = 0.6", "gradent = 0.6", r"units\[fill\].material: vp: unknown key 'gradent'"),
        (MATERIAL, '"sichuan.jurassic"', "unknown preset"),
        (MATERIAL, '"logs"', r"no \[logs\] table"),
        ("vp = 6000", "vp = 6.0", "basement: vp: 6 looks like km/s"),
        ("vp = 6000", "vp = true", "basement: vp: the value = True"),
        ('name = "fill"', 'name = "fill"\nonlap = "yes"', "onlap = 'yes'"),
    ],
)
def test_a_mistake_is_named_by_its_key(load, old, new, message):
    with pytest.raises(cvm.InputError, match=f"recipe.toml: .*{message}"):
        load(old, new)


def test_wells_and_time_conversion_in_a_recipe(load, write):
    write("md.csv", "well,top,md\na,base,530\nb,base,630\nc,base,1030\n")
    write(
        "heads.csv", f"well,x,y,kb\na,{X0},{Y0},130\nb,{X0},{Y0 + 900},130\nc,{X0},{Y0 + 400},130\n"
    )
    write("surveys/c.txt", "0 60 90\n2000 60 90\n")
    source = f'picks = "data/tops.csv", {SOURCE}'
    model = load(source, 'picks = "md.csv", wells = { heads = "heads.csv", surveys = "surveys/*" }')
    assert model.surfaces["fill"](X0 + 1030 * np.sqrt(0.75), Y0 + 400) == pytest.approx(-385)
    assert [file.name for file in model.inputs] == ["md.csv", "heads.csv", "c.txt"]
    write(
        "twt.csv",
        "x,y,twt\n" + "".join(f"{x},{y},500\n" for x, y in zip(PICKS.x, PICKS.y, strict=True)),
    )
    write("shots.csv", "tvdss,twt\n0,0\n1200,1000\n")
    for conversion, level in {
        'time_depth = { checkshots = "shots.csv" }': -600,
        "time_depth = { twt = [0, 1], z = [0, -900] }": -450,
        "datum = 120": 120 - 3000 * np.expm1(0.6 * 0.25),
    }.items():
        surface = load(source, f'picks = "twt.csv", {conversion}').surfaces["fill"]
        assert surface(X0, Y0) == pytest.approx(level, abs=0.01)
