"""A synthetic well database, from its files to a voxet and a report by one recipe."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pyproj import Transformer
from worlds import template

import basincvm as cvm
from basincvm.recipe import recipe
from basincvm.recipe.build import build
from basincvm.recipe.load import load_recipe

RECIPE = """
crs = "EPSG:26912"
topography = { use = "heads" }
grid = { x = [401_000, 407_000], y = [6_101_000, 6_105_000], z = [-500, 700], spacing = 200 }

[sources.heads]
heads = ["places.csv", "logs"]
crs = "EPSG:4269"
columns = { id = "Site" }

[sources.tops]
picks = "tops.txt"
columns = { id = "Site", horizon = "Code", md = "Pick" }
horizons = "codes.txt"
wells = { use = "heads" }

[[units]]
name = "sand"
base = { use = "tops", horizon = "shale" }
material = "logs"

[[units]]
name = "shale"
base = { use = "tops", horizon = "granite" }
material.vp = 3500

[basement]
vp = 5800

[logs]
files = { las = "logs", wells = { use = "heads" }, relabel = { "US/F" = "us/m" } }
extrapolate = "hold"

[[export]]
path = "basin.nc"

[[export]]
path = "basin.html"
"""
X, Y = (
    a.ravel() for a in np.meshgrid(np.linspace(400e3, 408e3, 4), np.linspace(6100e3, 6106e3, 3))
)
pytestmark = pytest.mark.filterwarnings("ignore:.*(no sonic|no tops)")


def ground(x, y):
    return 500 + 0.01 * (x - 400e3) - 0.004 * (y - 6100e3)


def sand(depth):
    return 0.9 * template(depth) - 700


@pytest.fixture
def load(write):
    lon, lat = Transformer.from_crs(26912, 4269, always_xy=True).transform(X, Y)
    rows = [f"{n},W/{n},{lon[n]},{lat[n]}" for n in range(len(X))]
    write("places.csv", "\n".join(["Site,UWI,lon,lat", *rows]))
    write("codes.txt", "Code\tName\n1\tshale\n2\tgranite\n")
    tops, md = ["Site\tCode\tPick"], np.arange(204, 590.0)
    for n, level in enumerate(ground(X, Y)):
        tops += [f"{n}\t1\t{604 + 5 * n}", f"{n}\t2\t{804 + 9 * n}"] * (n != 5)
        depth = md if n != 5 else md + 300  # with no tops, and into the shale
        slowness = (1e6 if n % 2 else 304800) / (sand(md - 4) if n != 5 else 0 * md + 3500)
        header = f"UWI. W/{n} :\nEREF.F {(level + 4) / 0.3048} :\nGL.M {level} :\n"
        curves = f"~C\nDEPT.M :\n{'GR.API' if n == 0 else 'DT.US/F'} :\n~A\n"
        body = "".join(f"{a} {b}\n" for a, b in zip(depth, slowness, strict=True))
        write(f"logs/{n}.las", f"~V\nVERS. 2.0 :\nWRAP. NO :\n~W\n{header}{curves}{body}")
    write("tops.txt", "\n".join(tops))

    def load(*changes):
        text = RECIPE
        for old, new in changes:
            assert old in text
            text = text.replace(old, new, 1)
        return load_recipe(write("recipe.toml", text))

    return load


@pytest.fixture
def no_kriging(monkeypatch):
    monkeypatch.setattr(recipe, "ground_surface", lambda *_: pytest.fail("it began to krige"))


def test_the_database_becomes_a_voxet_and_a_report(load, tmp_path):
    found = load()
    model = found.model
    at = X[6], Y[6]
    levels = [model.surfaces[name](*at) for name in ("topography", "sand", "shale")]
    np.testing.assert_allclose(levels, ground(*at) - np.array([0, 630, 854]), atol=0.01)
    vp = model.query(*at, depth=[0, 400, 700, 900]).vp
    np.testing.assert_allclose(vp, [sand(215), sand(400), 3500, 5800], rtol=1e-3)
    notes = "\n".join(model.notes)
    assert "6 log(s) have DT labelled 'US/F', and read as us/m" in notes
    assert "1 file(s) have no sonic and are skipped: 0.las" in notes
    assert "1 log(s) have no tops" in notes
    assert {"places.csv", "codes.txt", "0.las"} <= {file.name for file in model.inputs}
    list(build(found, found.exports))
    with xr.open_dataset(tmp_path / "basin.nc") as voxet:
        np.testing.assert_allclose(voxet.topography, ground(voxet.x, voxet.y).T, atol=3)
    assert "Fits to logs" in (tmp_path / "basin.html").read_text("utf-8")


def test_only_a_fit_that_is_used_warns_of_its_extrapolation(load):
    plain = 'extrapolate = "hold"', ""
    with pytest.warns(cvm.BasinCVMWarning, match="Vp of sand: the fit gives 56. m/s at the ground"):
        load(plain)
    load(plain, ('material = "logs"', "material.vp = 2000"))


def test_a_mapping_names_the_codes(load):
    model = load(('"codes.txt"', '{ 1 = "shale", 2 = "granite" }')).model
    assert model.surfaces["sand"](X[6], Y[6]) == pytest.approx(ground(X[6], Y[6]) - 630)


def test_all_faults_are_told_together_once_and_before_any_kriging(load, write, no_kriging):
    write("tops.txt", "Site\tCode\tPick\n1\t1\t600\n2\t1\t6o0\n")
    changes = [
        ("spacing = 200", "spacing = 'fine'"),
        ("vp = 3500", "vp = 3.5\nonlap = 1"),
        ("vp = 5800", "volume = 'absent.nc'"),
        (', relabel = { "US/F" = "us/m" }', ""),
        ('"hold"', '"keep"'),
        ('"basin.nc"', '"basin.nc"\ncompres = true'),
        ("topography =", "taper = 'eli'\nvs30 = 400\ntopography ="),
    ]
    with pytest.raises(cvm.InputError, match="recipe.toml: 9 faults") as caught:
        load(*changes)
    wanted = [
        ("grid: ", "spacing"),
        ("units[sand].base, units[shale].base: ", "tops.txt: line 3: Pick is '6o0'"),
        ("units[shale]: ", "onlap = 1"),
        ("units[shale].material: ", "3.5 looks like km/s"),
        ("basement: ", "absent.nc: no such file"),
        ("logs: ", "'keep'"),
        ("logs: ", "in 6 file(s), curve DT is impossible"),
        ("", "'eli'"),
        ("export ", "'compres'"),
    ]
    for line, (key, cause) in zip(str(caught.value).splitlines()[1:], wanted, strict=True):
        assert line.startswith(f"- {key}")
        assert cause in line


def test_a_fault_of_the_heads_stands_once_and_hides_no_missing_file(load, write, no_kriging):
    write("places.csv", "Site,UWI,lon,lat\n1,W/1,-112,north\n")
    with pytest.raises(cvm.InputError, match="2 faults") as caught:
        load(('"tops.txt"', '"top.txt"'))
    _, heads, tops = str(caught.value).splitlines()
    assert heads.startswith("- topography, units[sand].base: wells, units[shale].base: wells, logs")
    assert "places.csv: line 2: lat is 'north'" in heads
    assert tops.endswith("top.txt: no such file")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('use = "tops"', 'use = "top"', "unknown name .*'top'. Did you mean 'tops'"),
        ("[sources.heads]", '[sources.heads]\nuse = "heads"', "'heads' uses itself"),
        ('name = "shale"', 'name = "sand"', "the name 'sand' is taken"),
        ('las = "logs"', 'las = "logs/0.las"', "0.las: no sonic curve"),
        ('las = "logs"', 'las = "logs", exclude = "99.las"', "no file is named '99.las'"),
        ('"hold"', '"hold"\nscales = { snad = 1 }', "unknown unit 'snad'"),
    ],
)
def test_a_slip_is_found_before_any_kriging(load, no_kriging, old, new, message):
    with pytest.raises(cvm.InputError, match=message):
        load((old, new))


@pytest.mark.slow
def test_the_athabasca_example(data, tmp_path):
    for name in ("PICKS.TXT", "PICKS_DIC.TXT", "heads.csv"):
        shutil.copyfile(data / "athabasca" / name, tmp_path / name)
    shutil.copytree(data / "athabasca" / "logs", tmp_path / "logs")
    shutil.copy(Path(__file__).parents[1] / "examples" / "athabasca" / "recipe.toml", tmp_path)
    command = [sys.executable, "-m", "basincvm", "build", tmp_path / "recipe.toml"]
    text = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "93 log(s) have DELT labelled 'US/F'" in text
    assert "30 file(s) have no sonic" in text
    with xr.open_dataset(tmp_path / "athabasca.nc") as voxet:
        assert 1600 < voxet.rho.min() < voxet.rho.max() < 2500
        tops = pd.read_csv(data / "athabasca/tops_screened.csv").query("horizon == 'mcmurray'")
        places = {axis: xr.DataArray(tops[axis].to_numpy()) for axis in "xy"}
        misses = voxet.base_upper_mannville.interp(places).to_numpy() - tops.z.to_numpy()
        assert np.isfinite(misses).sum() > 1000
        assert np.nanmedian(np.abs(misses)) < 3
    assert (tmp_path / "athabasca.html").read_text("utf-8").count("<img") >= 8
