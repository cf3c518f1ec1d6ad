"""Format 2 keeps what a rebuild needs, which format 1 lacks."""

import shutil
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from test_stored_files import STORED, assert_as_stored

import basincvm as cvm

DESCRIBED = Path(__file__).with_name("format_2") / "described.cvm"


def test_it_gives_the_same_values_and_saves_again(tmp_path):
    model = cvm.load(DESCRIBED)
    model.save(tmp_path / "again.cvm")
    for each in (model, cvm.load(tmp_path / "again.cvm")):
        assert_as_stored(each, DESCRIBED, 2e-6)
        assert each.blunders()[["well", "cause"]].values.tolist() == [["W7", "a wrong sign"]]


def test_it_is_built_again_within_its_kriging_error():
    old = cvm.load(DESCRIBED)
    with pytest.warns(cvm.BasinCVMWarning, match="W7"):
        new = old.with_picks({})
    x, y = np.meshgrid(*(old.grid.centres(axis) for axis in "xy"))
    for unit in old.units:
        was, now = old.surfaces[unit.name], new.surfaces[unit.name]
        assert now is not was
        assert (np.abs(now(x, y) - was(x, y)) <= was.std(x, y)).all(), unit.name


@pytest.mark.filterwarnings("ignore::basincvm.BasinCVMWarning")
def test_format_1_takes_more_picks(tmp_path):
    cvm.load(STORED / "recipe.cvm").save(tmp_path / "again.cvm")
    for path in (STORED / "recipe.cvm", tmp_path / "again.cvm"):
        old = cvm.load(path)
        z = old.surfaces["sand"](404_500, 3_404_500) - 25
        new = old.with_picks({"sand": cvm.Picks(404_500, 3_404_500, z, 1, well=["new"])})
        assert new.surfaces["sand"](404_500, 3_404_500) == pytest.approx(z, abs=1.01)


def test_a_later_format_is_refused(tmp_path):
    with netCDF4.Dataset(path := shutil.copy(DESCRIBED, tmp_path), "a") as file:
        file.setncatts({"basincvm_format": 3, "basincvm_version": "7.1"})
    with pytest.raises(cvm.InputError, match=r"format 3 by basincvm 7\.1.*reads up to format 2"):
        cvm.load(path)


@pytest.mark.parametrize("name", ["laws", "member", "recipe"])
def test_laws_that_vary_and_a_realization_give_the_same_values(name, tmp_path):
    path = DESCRIBED.with_stem(name)
    cvm.load(path).save(tmp_path / "again.cvm")
    for each in map(cvm.load, (path, tmp_path / "again.cvm")):
        assert_as_stored(each, path, 1e-5)


def test_a_recipe_builds_the_same_model():
    path = DESCRIBED.with_name("recipe.toml")
    model = cvm.load(path)
    assert_as_stored(model, path, 2e-3)
    assert model.grid == cvm.load(path.with_suffix(".cvm")).grid


@pytest.mark.filterwarnings("ignore:heterogeneity of")
@pytest.mark.parametrize(
    ("name", "options"),
    [("voxet.nc", {"compress": True, "significant_bits": 14}), ("voxet.zarr", {})],
)
def test_voxets_are_laid_out_as_before(name, options, tmp_path):
    model, path = cvm.load(DESCRIBED.with_stem("recipe")), DESCRIBED.with_name(name)
    if path.suffix == ".zarr":
        shutil.unpack_archive(f"{path}.zip", path := tmp_path / "stored.zarr")
    cvm.export(model, model.grid, tmp_path / name, **options)
    stored, now = xr.load_dataset(path), xr.load_dataset(tmp_path / name)
    xr.testing.assert_allclose(now[list(stored)], stored, rtol=1e-4)
    assert set(stored.attrs) <= set(now.attrs)


def test_a_window_of_a_model_in_blocks_gives_the_same_values():
    assert_as_stored(cvm.load(path := DESCRIBED.with_stem("blocks")), path, 2e-6)


def test_posterior_picks_keep_their_error_when_built_again():
    path = DESCRIBED.with_stem("calibrated")
    stored, model = pd.read_csv(path.with_suffix(".csv")), cvm.load(path)
    for each in (model, model.with_picks({})):
        surface = each.surfaces["fill"]
        np.testing.assert_allclose(surface(stored.x, stored.y), stored.z, atol=0.01)
        np.testing.assert_allclose(surface.std(stored.x, stored.y), stored.sigma, rtol=1e-3)


def test_a_stored_model_still_has_all_that_varies():
    assert (
        cvm.load(DESCRIBED.with_stem("laws")).realization(3).notes[-2]
        == (cvm.load(DESCRIBED.with_stem("member")).notes[-2])
    )
