"""What users stored with a release opens in every later one. See format_1/README.md."""

import hashlib
import json
import re
import shutil
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import basincvm as cvm
from basincvm.calibrate import Section, waveform
from basincvm.model import codec

STORED = Path(__file__).with_name("format_1")
SAVED = ["recipe.cvm", "nested.cvm", "python.cvm"]

NODES = (np.arange(0, 30_001, 6000.0), [0, -300, -1200, -1200, -1200, -1200])
START = Section({"fill": NODES}, [3000, 5500], vs=[1600, 3180], rho=[2300, 2800])


def assert_as_stored(model, name, rtol):
    expected = pd.read_csv((STORED / name).with_suffix(".csv"), comment="#")
    found = model.query(expected.x.values, expected.y.values, expected.z.values)
    for key in ("vp", "vs", "rho", "unit", *["qp", "qs"] * ("qp" in expected)):
        np.testing.assert_allclose(found[key], expected[key], rtol=rtol, err_msg=key)


@pytest.mark.parametrize("name", SAVED)
def test_a_saved_model_gives_the_same_values_and_saves_again(name, tmp_path):
    model = cvm.load(shutil.copy(STORED / name, tmp_path))  # away from its inputs
    assert_as_stored(model, name, 2e-6)
    model.save(tmp_path / "again.cvm")
    assert_as_stored(cvm.load(tmp_path / "again.cvm"), name, 2e-6)


@pytest.mark.filterwarnings("ignore:.*too coarse for slope")
def test_every_file_that_a_recipe_names_has_its_checksum():
    models = [cvm.load(STORED / name) for name in ("recipe.toml", "nested.toml")]
    assert {file for model in models for file in model.inputs} >= {
        (path.name, hashlib.sha256(path.read_bytes()).hexdigest())
        for path in [*STORED.glob("inputs/*"), STORED / "python.cvm"]
    }


def test_a_saved_model_is_whole():
    model = cvm.load(STORED / "recipe.cvm")
    assert model.recipe == (STORED / "recipe.toml").read_text()
    assert model.grid.shape == (14, 4, 12)
    assert [fault.name for fault in model.faults] == ["middle", "synthetic_fault"]
    assert "dem.asc" in [file.name for file in model.inputs]
    assert any("normal throw of up to 267 m" in note for note in model.notes)
    assert model.misties().well.eq("W7").sum() == 2
    low, high = model.surfaces["sand"].interval(404_000, 3_404_000)
    assert low < model.surfaces["sand"](404_000, 3_404_000) < high < low + 150


@pytest.mark.filterwarnings("ignore:.*too coarse for slope")
def test_a_recipe_builds_the_same_model():
    assert_as_stored(cvm.load(STORED / "nested.toml"), "nested.toml", 5e-4)


def test_a_recipe_that_fits_variograms_builds_the_same_model_within_its_kriging_error():
    old, new = (cvm.load(STORED / name) for name in ("recipe.cvm", "recipe.toml"))
    x, y = np.meshgrid(*(old.grid.centres(axis) for axis in "xy"))
    for name in ("cover", "sand", "shale", "slate"):
        was, now = old.surfaces[name], new.surfaces[name]
        assert (np.abs(now(x, y) - was(x, y)) <= np.hypot(was.std(x, y), now.std(x, y))).all(), name
    was, now = old.vs30.logarithm, new.vs30.logarithm
    assert (np.abs(now(x, y) - was(x, y)) < was.std(x, y)).all()
    assert_as_stored(new, "recipe.toml", 0.03)  # what that allows Vs and Q near the ground


def test_the_stored_models_hold_every_kind_of_part():
    kinds = set()
    for path in STORED.parent.glob("format_*/*.cvm"):
        with netCDF4.Dataset(path) as file:
            kinds |= set(re.findall(r'"kind": "(\w+)"', file["manifest"][...].tobytes().decode()))
    assert set(codec._KINDS) - kinds == set()


def test_a_voxet_is_laid_out_as_before_and_serves_as_a_basement(tmp_path):
    model = cvm.load(STORED / "recipe.cvm")
    cvm.export(model, model.grid, tmp_path / "now.nc")
    stored, now = (xr.load_dataset(path) for path in (STORED / "voxet.nc", tmp_path / "now.nc"))
    xr.testing.assert_allclose(now[list(stored)], stored)
    cell = stored.isel(z=3, y=1, x=9)
    rebuilt = cvm.Model(model.crs, basement=cvm.read_volume(STORED / "voxet.nc"))
    assert rebuilt.query(cell.x, cell.y, cell.z).vs.item() == pytest.approx(cell.vs.item())


def search(method, checkpoint):
    records = xr.load_dataset(STORED / "records.nc")
    return method(START, records, 0.25, {"z": (-3000, 0)}, iterations=3, checkpoint=checkpoint)


@pytest.mark.parametrize("method", [waveform.anneal, waveform.refine])
def test_a_checkpoint_resumes(method, tmp_path):
    copy = tmp_path / "checkpoint.json"
    stored = json.loads((STORED / f"{method.__name__}.json").read_text())
    stored["state"]["history"][0] = 99.0  # which only a search that resumed can give back
    copy.write_text(json.dumps(stored))
    history, found = stored["state"]["history"], search(method, copy).misfit
    assert found[:3].tolist() == history
    assert 0.5 * history[-1] < found[3] <= 1.001 * history[-1]


def test_files_of_a_newer_format_are_refused_and_left_alone(tmp_path, write):
    saved = Path(shutil.copy(STORED / "python.cvm", tmp_path))
    with netCDF4.Dataset(saved, "a") as file:
        file.setncatts({"basincvm_format": 2, "basincvm_version": "7.1"})
    recipe = write("new.toml", 'version = 2\nnew_key = "of a later release"')
    checkpoint = write("new.json", '{"basincvm_checkpoint": 2}')
    for path, opening, message in [
        (saved, cvm.load, "format 2 by basincvm 7.1.*Upgrade basincvm"),
        (recipe, cvm.load, "of version 2.*Upgrade basincvm"),
        (checkpoint, lambda own: search(waveform.refine, own), "format 2; upgrade basincvm"),
    ]:
        before = path.read_bytes()
        with pytest.raises(cvm.InputError, match=message):
            opening(path)
        assert path.read_bytes() == before
