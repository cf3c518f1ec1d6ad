"""Damage to what basincvm stored gives the same values or an error, never other values."""

import faulthandler
import json
import re
from collections import Counter
from pathlib import Path
from types import SimpleNamespace

import netCDF4
import numpy as np
import pytest
import xarray as xr
from worlds import CRS, X0, Y0, base, scattered
from writers import GRID, version

import basincvm as cvm
from basincvm.calibrate.waveform._search import Checkpoint
from basincvm.exporters.store import Store
from basincvm.model.fingerprint import fingerprint

STORED = Path(__file__).parents[1] / "release" / "format_1"


def flips(data, count, seed):
    """Half anywhere, and half in the indexes and heaps, which HDF5 gives no checksum."""
    random = np.random.default_rng(seed)
    marks = [found.start() for found in re.finditer(b"TREE|GCOL", data)] or [0]
    aimed = random.choice(marks, count // 2) + random.integers(0, 96, count // 2)
    for place in np.r_[random.integers(0, len(data), count // 2), aimed]:
        changed = bytearray(data)
        changed[place] ^= 1 << random.integers(8)
        yield bytes(changed)


def identity(model):
    return fingerprint(model, GRID), model.title, model.notes, model.inputs, model.recipe


@pytest.mark.parametrize("release", ["this", "1.0.0"])
def test_a_flipped_bit_in_a_saved_model_gives_the_same_model_or_an_error(tmp_path, release):
    path, source = tmp_path / "m.cvm", STORED / "python.cvm"
    if release == "this":
        unit = cvm.Unit("fill", scattered(base, 20), cvm.Material(2000))
        model = cvm.Model(CRS, version(0).surfaces["topography"], [unit], cvm.Material(6000))
        model.save(source := tmp_path / "good.cvm")
    expected, outcomes = identity(cvm.load(source)), Counter()
    faulthandler.dump_traceback_later(300, exit=True)  # a hang in C would ignore anything gentler
    try:
        for data in flips(source.read_bytes(), 120, seed=19):
            path.write_bytes(data)
            try:
                outcomes[identity(cvm.load(path)) == expected] += 1
            except cvm.InputError as error:
                assert re.match(r".*m\.cvm: not a saved model, or a damaged one", str(error))
                outcomes["error"] += 1
    finally:
        faulthandler.cancel_dump_traceback_later()
    assert outcomes.keys() == {True, "error"}
    assert min(outcomes.values()) > 10


def test_a_chunk_that_the_index_has_lost_is_not_read_as_empty(tmp_path):
    data = bytearray((STORED / "python.cvm").read_bytes())
    data[data.rindex(b"TREE") + 6] ^= 1  # the count of its entries
    (tmp_path / "m.cvm").write_bytes(data)
    with pytest.raises(cvm.InputError, match="damaged"):
        cvm.load(tmp_path / "m.cvm")


def test_an_array_that_was_changed_in_place_is_noticed(tmp_path):
    version(0).save(path := tmp_path / "m.cvm")
    with netCDF4.Dataset(path, "a") as file:
        file["array_3"][2, 5] += 1
    with pytest.raises(cvm.InputError, match="array_3 does not match its checksum"):
        cvm.load(path)


def test_a_flipped_bit_in_a_checkpoint_gives_the_same_state_or_an_error(tmp_path):
    saved = Checkpoint(path := tmp_path / "c.json", SimpleNamespace(fingerprint="abc"), "refine")
    saved.write(vector=np.linspace(-900, 0.1, 9), history=[np.float64(0.25), 1e-7], count=3)
    expected, refused = json.loads(path.read_text())["state"], 0
    assert saved.read() == expected
    for data in flips(path.read_bytes(), 300, seed=19):
        path.write_bytes(data)
        try:
            assert saved.read() == expected
        except cvm.InputError:
            refused += 1
    assert refused > 250


@pytest.mark.parametrize("name", ["vs/c/0/0/0", ".receipts/0.json"])
def test_a_damaged_tile_of_an_unfinished_store_is_written_again(tmp_path, monkeypatch, name):
    cvm.export(version(0), GRID, tmp_path / "whole.zarr")
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(Store, "finish", lambda *_: 1 / 0)
        cvm.export(version(0), GRID, tmp_path / "m.zarr")
    file = tmp_path / "m.zarr.partial" / name
    data = file.read_bytes()
    file.write_bytes(data.replace(b"2400", b"2600") if "json" in name else bytes(len(data)))
    assert "resumed" not in str(cvm.export(version(0), GRID, tmp_path / "m.zarr"))
    found, whole = (xr.open_zarr(tmp_path / own).load() for own in ("m.zarr", "whole.zarr"))
    xr.testing.assert_identical(found, whole)
    assert float(found.vs.max()) == float(version(0).query(X0, Y0, -1400).vs)
