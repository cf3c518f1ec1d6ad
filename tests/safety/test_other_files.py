"""What a write does to the files beside it: inputs stay, and stale companions go."""

import copy
import os
import shutil

import numpy as np
import pytest
import rasterio
from typer.testing import CliRunner
from worlds import CRS, X0, Y0
from writers import GRID, WRITERS, contents, version

import basincvm as cvm
from basincvm.cli import app
from basincvm.core import files

PICKS = "x y z\n" + "".join(
    f"{X0 + x} {Y0 + y} {-500 - x / 99}\n" for x in (0, 1500, 3000) for y in (0, 2000)
)
RECIPE = f"""crs = "{CRS}"
grid = {{ x = {list(GRID.x)}, y = {list(GRID.y)}, z = [-1000, 0], spacing = 100 }}
units = [{{ name = "fill", base = {{ picks = "m.base_fill.xyz" }}, material = {{ vp = 2000 }} }}]
basement = {{ vp = 6000 }}
"""


def run(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False).stdout


@pytest.mark.parametrize("name", [name for name in WRITERS if name != "zarr.zarr"])
def test_no_file_of_any_format_replaces_an_input(tmp_path, write, name):
    model = copy.copy(version(1))
    WRITERS[name](model, tmp_path / "trial")
    for target in contents(tmp_path / "trial"):
        source = write(f"out/{target}", PICKS)
        model.inputs = (files.checksum(source),)
        with pytest.raises(cvm.InputError, match=f"{target}.* one of the inputs"):
            WRITERS[name](model, source.parent)
        assert contents(source.parent) == {target: PICKS.encode()}
        source.unlink()


def test_commands_keep_their_inputs_by_any_name_and_from_a_saved_model(write, monkeypatch):
    picks, recipe = write("m.base_fill.xyz", PICKS), write("r.toml", RECIPE)
    sites = write("sites.csv", f"x,y\n{X0},{Y0}\n")
    monkeypatch.chdir(recipe.parent)
    recipe.with_name("link").symlink_to(".")
    run("build", recipe, "-o", "m.cvm")
    before = {path: path.read_bytes() for path in (picks, recipe, sites)}
    for words in [
        "build r.toml -o a.nc -o link/m.txt",
        "export m.cvm -o m.txt",
        "report m.cvm -o m.base_fill.xyz",
        "export m.cvm -o link/sites.csv --format openquake --option sites='sites.csv'",
    ]:
        monkeypatch.setattr(files, "_read_from", {})  # as in a new process
        with pytest.raises(cvm.InputError, match="one of the inputs"):
            run(*words.split())
    assert {path: path.read_bytes() for path in before} == before
    assert not recipe.with_name("a.nc").exists()


def test_a_copy_of_an_input_is_no_input(tmp_path, write):
    model = cvm.Model(
        CRS, cvm.read_picks(write("in/m.topography.xyz", PICKS)), [], version(0).basement
    )
    twin = write("m.topography.xyz", PICKS)
    cvm.export(model, GRID, tmp_path / "m.txt")
    assert len(np.loadtxt(twin)) == 600


@pytest.mark.parametrize("name", ["m.nc", "m.txt"])
def test_a_script_may_update_its_own_voxet_in_place(tmp_path, name):
    cvm.export(version(0), GRID, path := tmp_path / name)
    cover = cvm.Unit("cover", -100, cvm.Material(1800))
    model = cvm.Model(CRS, 0, [cover], cvm.read_volume(path))
    with pytest.warns(cvm.BasinCVMWarning, match="an earlier output, is an input of this model"):
        cvm.export(model, GRID, path)
    assert cvm.read_volume(path).vp[-4].max() == 1800


def test_two_outputs_may_share_only_what_is_the_same(write, monkeypatch):
    monkeypatch.chdir(write("m.base_fill.xyz", PICKS).parent)
    write("r.toml", RECIPE)
    assert "wrote a.dat" in run("build", "r.toml", "-o", "a.txt", "-o", "a.dat", "-o", "a.txt")
    with pytest.raises(cvm.InputError, match="two outputs would both write b.topography.xyz"):
        run("build", "r.toml", "-o", "b.txt", "-o", "b.topography.xyz")
    both = [f'[[export]]\npath = "c.{n}d"\nformat = "specfem{n}d"\n' for n in (2, 3)]
    recipe = write("r.toml", RECIPE + "".join(both))
    with pytest.raises(cvm.InputError, match="two outputs would both write c.interfaces.dat"):
        run("build", "r.toml")
    assert not list(recipe.parent.glob("*[bc].*"))


def test_a_voxet_does_not_take_the_property_files_of_another(tmp_path):
    cvm.export(version(0), GRID, tmp_path / "a b.vo")
    with pytest.raises(cvm.OutputError, match="a_b_vp@@ belongs to a b.vo"):
        cvm.export(version(1), GRID, tmp_path / "a_b.vo")


@pytest.mark.parametrize(("name", "suffix"), [("ascii.txt", "xyz"), ("vtk.vti", "vts")])
def test_a_lost_units_horizon_goes_but_the_users_copy_stays(tmp_path, name, suffix):
    WRITERS[name](version(0), tmp_path)
    twin = shutil.copy(tmp_path / f"m.base_old.{suffix}", tmp_path / f"m.base_old_2.{suffix}")
    said = str(WRITERS[name](version(1), tmp_path))
    assert sorted(tmp_path.glob("m.base_old*")) == [twin]
    assert f"no longer part of it: m.base_old.{suffix}" in said
    assert f"left alone: {twin.name}" in said


@pytest.mark.parametrize("name", ["geotiff.tif", "sites.tif"])
@pytest.mark.parametrize("option", ["TIFF_USE_OVR", "USE_RRD"])
def test_the_overviews_and_statistics_of_a_geotiff_go_with_it(tmp_path, name, option):
    WRITERS[name](version(0), tmp_path)
    with rasterio.Env(**{option: True}), rasterio.open(tmp_path / "m.tif", "r+") as file:
        file.build_overviews([2])
    with rasterio.open(tmp_path / "m.tif") as file:
        file.stats(indexes=[1])
    assert len(list(tmp_path.iterdir())) == 3
    WRITERS[name](version(1), tmp_path)
    assert list(contents(tmp_path)) == ["m.tif"]


def test_a_crs_that_only_a_sidecar_can_hold_is_kept(tmp_path):
    crs = "+proj=ob_tran +o_proj=merc +o_lat_p=40 +ellps=WGS84 +units=m"
    grid = cvm.Grid((1000, 2000), (1000, 2000), (-500, 0))
    cvm.export(cvm.Model(crs, 0, [], cvm.Material(6000)), grid, tmp_path / "m.tif")
    assert sorted(contents(tmp_path)) == ["m.tif", "m.tif.aux.xml"]
    with rasterio.open(tmp_path / "m.tif") as file:
        assert "ob_tran" in file.crs.to_wkt()


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs a named pipe")
def test_a_pipe_is_not_replaced_by_a_file(tmp_path):
    os.mkfifo(pipe := tmp_path / "m.txt")
    with pytest.raises(cvm.OutputError, match="a device or a pipe"):
        cvm.export(version(0), GRID, pipe)
    assert pipe.is_fifo()


def test_openquake_gets_each_place_once(tmp_path, write):
    rows = ["surface,103.96,30.735", "far,103.97,30.735", "borehole,103.960001,30.735"]
    sites = write("sites.csv", "\n".join(["name,lon,lat", *rows]))
    with pytest.warns(cvm.BasinCVMWarning, match="1 site.* once: site 3 at 103.96000 30.73500"):
        result = cvm.export(version(0), GRID, tmp_path / "o.csv", "openquake", sites=sites)
    assert np.loadtxt(result.files[0], delimiter=",", skiprows=1)[:, 0].tolist() == [103.96, 103.97]
