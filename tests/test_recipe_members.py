"""basincvm build --realizations, on a small synthetic recipe."""

import numpy as np
import pytest
import xarray as xr
from typer.testing import CliRunner

import basincvm as cvm
from basincvm.cli import app
from basincvm.exporters.export import FORMATS
from basincvm.recipe import build
from basincvm.recipe.load import load_recipe
from basincvm.recipe.members import build_members

RECIPE = """
crs = "EPSG:32631"
topography = 0
q = "linear"
basement.vp = 6000
grid = { x = [400e3, 404e3], y = [5400e3, 5403e3], z = [-1500, 0], spacing = [500, 500, 500] }
[[units]]
name = "fill"
base = { picks = "tops.csv" }
material.vp = 2500
[[export]]
path = "out/basin.nc"
[[export]]
path = "out/basin.cvm"
"""


@pytest.fixture
def recipe(tmp_path):
    x, y, z = (
        np.random.default_rng(0).uniform([399e3, 5399e3, -900], [405e3, 5404e3, -500], (9, 3)).T
    )
    np.savetxt(tmp_path / "tops.csv", np.c_[x, y, z], "%.1f", ",", header="x,y,z", comments="")
    (tmp_path / "recipe.toml").write_text(RECIPE)
    return tmp_path / "recipe.toml"


def run(*words):
    return CliRunner().invoke(app, ["build", *map(str, words)], catch_exceptions=False).stdout


def written(text):
    return [line.rpartition("basin_")[2] for line in text.splitlines() if line.startswith("wrote")]


def test_numbered_files_hold_their_members_and_seeds(recipe):
    assert "realization 0 varies: base of fill" in run(recipe, "--realizations", 3)
    model, out = cvm.load(recipe), recipe.with_name("out")
    for seed in range(3):
        voxet, member = xr.load_dataset(out / f"basin_00{seed}.nc"), model.realization(seed)
        assert voxet.realization_seed == seed
        for same in (member, cvm.load(out / f"basin_00{seed}.cvm")):
            np.testing.assert_allclose(voxet.base_fill, same.horizons(model.grid).base_fill, 1e-6)
    assert not (out / "basin.nc").exists()


def test_the_recipe_key_and_the_flag_that_overrules_it(recipe):
    recipe.write_text("realizations = 2\n" + RECIPE + '[[export]]\npath = "out/basin.html"')
    assert written(run(recipe))[:4] == ["000.nc", "000.cvm", "001.nc", "001.cvm"]
    assert recipe.with_name("out").joinpath("basin.html").exists()
    run(recipe, "--realizations", 0, "-o", recipe.with_name("plain.nc"))
    assert "realization_seed" not in xr.load_dataset(recipe.with_name("plain.nc")).attrs
    recipe.write_text("realizations = -2\n" + RECIPE)
    with pytest.raises(cvm.InputError, match="a number of members"):
        run(recipe)


def test_only_members_that_are_missing_damaged_or_stale_are_written_again(recipe, monkeypatch):
    out, write = recipe.with_name("out"), build.write

    def interrupted(own, output, scheduler):
        if output["path"].name == "basin_002.cvm":
            raise KeyboardInterrupt
        return write(own, output, scheduler)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(build, "write", interrupted)
        list(build_members(own := load_recipe(recipe), own.exports, 3))
    assert not list(out.glob("*002*"))
    assert written(run(recipe, "--realizations", 4))[::2] == ["002.nc", "003.nc"]
    (out / "basin_000.cvm").unlink()
    (out / "basin_003.nc").write_bytes(b"cut short")
    assert written(run(recipe, "--realizations", 4))[::2] == ["000.nc", "003.nc"]
    assert "4 of 4 realizations are written already" in run(recipe, "--realizations", 4)
    for old, new in [("2500", "2600"), ("-1500", "-2000"), ('.nc"', '.nc"\ncompress = true')]:
        recipe.write_text(recipe.read_text().replace(old, new))
        with pytest.warns(cvm.BasinCVMWarning, match="from 2 on are of an earlier model"):
            assert len(written(run(recipe, "--realizations", 2))) == 4


@pytest.mark.filterwarnings("ignore::basincvm.BasinCVMWarning")
@pytest.mark.parametrize("format", sorted(set(FORMATS) - {"specfem2d"}))
def test_every_format_keeps_its_members_apart(recipe, format):
    suffix = [*FORMATS[format], ".tif" if format == "sites" else ".out"][0]
    words = recipe, "--realizations", 2, "-o", recipe.with_name("out") / f"a{suffix}"
    lines = run(*words, "--format", format).splitlines()
    files = [line for line in lines if line.startswith("wrote")]
    assert len(set(files)) == len(files) >= 2
    if format in ("tsurf", "geotiff", "sites"):
        assert b"realization_seed" in (recipe.with_name("out") / f"a_001{suffix}").read_bytes()
    assert "2 of 2" in run(*words, "--format", format)


@pytest.mark.slow
def test_a_cluster_writes_the_same_members(recipe):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as local:
        assert (
            len(written(run(recipe, "--realizations", 4, "--scheduler", local.scheduler_address)))
            == 8
        )
    run(recipe, "--realizations", 4, "-o", recipe.with_name("here.nc"))
    there, here = recipe.with_name("out") / "basin_003.nc", recipe.with_name("here_003.nc")
    xr.testing.assert_identical(xr.load_dataset(there), xr.load_dataset(here))
