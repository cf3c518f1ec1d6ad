"""Compression, Zarr, resuming and clusters, on a synthetic basin cut into many small tiles."""

import os
import shutil
import subprocess
import sys
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path

import distributed
import h5py
import netCDF4
import numpy as np
import pytest
import worlds
import xarray as xr
import zarr
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from worlds import X0, Y0

import basincvm as cvm
from basincvm.exporters import cluster
from basincvm.exporters.export import FORMATS, needs
from basincvm.exporters.job import value_range
from basincvm.sampling import tiles

GRID = cvm.Grid((X0, X0 + 3100), (Y0, Y0 + 2300), (-1500, 350), (100, 100, 50))  # 37 x 23 x 31
TILES = 12


@pytest.fixture(autouse=True)
def small_tiles(monkeypatch):
    monkeypatch.setattr(tiles, "TILE_CELLS", 2500)


def rich(**options):
    trace = [(X0 + 1000, Y0 - 500), (X0 + 1700, Y0 + 3000)]
    fault = cvm.Fault("thrust", trace, dip=35, dip_direction=100, throw=150, sense="reverse")
    unit = cvm.Unit("fill", worlds.scattered(worlds.base), cvm.presets.sichuan["quaternary"])
    volume = cvm.Volume(None, None, [-9000, 0], vp=[6500, 5000])
    return worlds.basin(
        **{"units": [unit], "faults": [fault], "basement": volume, "vs30": 400, "q": "linear"}
        | options
    )


def opened(path):
    with xr.open_dataset(path, engine="zarr" if path.is_dir() else "netcdf4") as found:
        return found.load()


@pytest.mark.parametrize(("name", "options"), [("a.nc", {"compress": True}), ("a.zarr", {})])
def test_compressed_files_hold_the_closed_form(tmp_path, name, options):
    cvm.export(worlds.basin(), GRID, tmp_path / name, **options)
    found = opened(tmp_path / name)
    z, y, x = np.meshgrid(found.z, found.y, found.x, indexing="ij")
    for own, true in zip(["vp", "vs", "rho"], worlds.basin_values(x, y, z), strict=True):
        np.testing.assert_allclose(found[own], true, rtol=1e-4)
        assert list(found[own].actual_range) == [found[own].min(), found[own].max()]
    np.testing.assert_allclose(found.base_fill, worlds.base(x[0], y[0]), atol=1e-3)
    assert found.unit.dtype == np.int8
    assert sorted(path.name for path in tmp_path.iterdir()) == [name]


@pytest.mark.parametrize("azimuth", [0, 12])
def test_all_three_forms_agree_exactly(tmp_path, azimuth):
    model, grid = rich(), replace(GRID, azimuth=azimuth)
    for name, options in {"a.nc": {}, "b.nc": {"compress": True}, "c.zarr": {}}.items():
        cvm.export(model, grid, tmp_path / name, uncertainty=True, **options)
    plain = opened(tmp_path / "a.nc")
    xr.testing.assert_identical(plain, opened(tmp_path / "b.nc"))
    xr.testing.assert_equal(plain, store := opened(tmp_path / "c.zarr"))
    assert plain.attrs == store.attrs
    assert "adjustments" in store.attrs
    assert store.crs.crs_wkt == plain.crs.crs_wkt
    assert (tmp_path / "b.nc").stat().st_size < 0.7 * (tmp_path / "a.nc").stat().st_size


def test_compression_uses_only_the_standard_filters(tmp_path):
    cvm.export(worlds.basin(), GRID, tmp_path / "a.nc", compress=True)
    with netCDF4.Dataset(tmp_path / "a.nc") as file:
        assert {k for k, v in file["vp"].filters().items() if v} == {"zlib", "shuffle", "complevel"}
        expected = file["vp"][...].filled(np.nan)
    with h5py.File(tmp_path / "a.nc") as file:
        np.testing.assert_array_equal(file["vp"], expected)


@pytest.mark.parametrize("bits", [8, 14, 22])
@pytest.mark.parametrize(("name", "options"), [("a.nc", {"compress": True}), ("a.zarr", {})])
def test_rounding_keeps_within_its_stated_error(tmp_path, name, options, bits):
    model = worlds.basin()
    cvm.export(model, GRID, tmp_path / name, significant_bits=bits, **options)
    found, exact = opened(tmp_path / name), model.rasterize(GRID, lazy=False)
    np.testing.assert_array_equal(found.vs.isnull(), exact.vs.isnull())
    error = float(abs(found.vs.astype(float) / exact.vs - 1).max())
    assert (
        found.vs.max_relative_error / 2 < error <= found.vs.max_relative_error == 2 ** -(bits + 1)
    )
    np.testing.assert_allclose(found.topography, model.horizons(GRID).topography, rtol=1e-7)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.nc", {"significant_bits": 14}, "together with compress"),
        ("a.zarr", {"significant_bits": 3}, "from 8 to 22"),
        ("a.nc", {"scheduler": "tcp://127.0.0.1:1"}, "only a Zarr store"),
        ("a.zarr", {"scheduler": 4}, "scheduler is a dask Client"),
    ],
)
def test_bad_options(tmp_path, name, options, message):
    with pytest.raises(cvm.InputError, match=message):
        cvm.export(worlds.basin(), GRID, tmp_path / name, **options)


@given(arrays(np.float32, st.integers(1, 300), elements=st.floats(width=32)))
@settings(max_examples=200)
def test_range_is_that_of_numpy(values):
    known = values[~np.isnan(values)]
    for own in (known, abs(known)):
        ends = [own.min(), own.max()] if own.size else [np.nan] * 2
        np.testing.assert_array_equal(value_range(np.r_[own, np.float32("nan")]), ends)


class Interrupted:
    """Counts the tiles sampled, and fails after some."""

    def __init__(self, monkeypatch, error=KeyboardInterrupt):
        from basincvm.exporters.chunks import Layout

        self.count, self.limit, sample = 0, 5, Layout.sample

        def counted(layout, part):
            if self.count >= self.limit:
                raise error
            self.count += 1
            return sample(layout, part)

        monkeypatch.setattr(Layout, "sample", counted)

    def run(self, model, path, limit=99, grid=GRID, **options):
        import dask

        self.count, self.limit = 0, limit
        with dask.config.set(num_workers=1):
            return cvm.export(model, grid, path, **options)


def test_an_interrupted_build_resumes(tmp_path, monkeypatch):
    builder, path = Interrupted(monkeypatch), tmp_path / "a.zarr"
    builder.run(rich(), tmp_path / "whole.zarr")
    with pytest.raises(KeyboardInterrupt):
        builder.run(rich(), path, limit=5)
    assert not path.exists()
    with pytest.raises(FileNotFoundError):
        xr.open_zarr(tmp_path / "a.zarr.partial", consolidated=False)
    # A crash can lose data that were written but not yet flushed.
    (tmp_path / "a.zarr.partial/vs/c/0/0/1").write_bytes(b"cut")
    (tmp_path / "a.zarr.partial/topography/c/0/2").unlink()
    result = builder.run(rich(), path)
    assert builder.count == TILES - 3
    assert f"resumed: 3 of {TILES} tiles" in str(result)
    xr.testing.assert_identical(opened(path), opened(tmp_path / "whole.zarr"))
    assert sorted(own.name for own in tmp_path.iterdir()) == ["a.zarr", "whole.zarr"]


def one_column_higher(x, y):
    return worlds.ground(x, y) + 5 * ((x == X0 + 1250) & (y == Y0 + 750))


@pytest.mark.parametrize(
    ("changes", "options", "named"),
    [
        ({"vs30": 401}, {}, "model"),
        ({"topography": one_column_higher}, {}, "model"),
        ({"faults": []}, {}, "model"),
        ({"basement": cvm.Volume(None, None, [-9000, 0], vp=[6500, 5001])}, {}, "model"),
        ({}, {"grid": replace(GRID, z=(-1450, 400))}, "grid"),
        ({}, {"significant_bits": 12}, "options"),
    ],
)
def test_a_changed_build_is_not_resumed(tmp_path, monkeypatch, changes, options, named):
    builder, path = Interrupted(monkeypatch), tmp_path / "a.zarr"
    with pytest.raises(KeyboardInterrupt):
        builder.run(rich(), path, limit=2)
    with pytest.raises(cvm.OutputError, match=f"and the {named} changed since"):
        builder.run(rich(**changes), path, **options)
    assert "resumed: 2" in str(builder.run(rich(title="only words differ"), path))


def test_a_changed_depth_function_is_not_resumed(tmp_path, monkeypatch):
    builder, path = Interrupted(monkeypatch), tmp_path / "a.zarr"
    with pytest.raises(KeyboardInterrupt):
        builder.run(worlds.basin(), path, limit=2)
    unit = cvm.Unit("fill", worlds.base, cvm.Material(vp=lambda depth: 1800 + 0.61 * depth))
    with pytest.raises(cvm.OutputError, match="model changed"):
        builder.run(worlds.basin(units=[unit]), path)


def test_only_a_store_is_replaced(tmp_path, write):
    cvm.export(worlds.basin(), GRID, tmp_path / "a.zarr")
    cvm.export(rich(), GRID, tmp_path / "a.zarr")
    assert "qs" in zarr.open_group(tmp_path / "a.zarr")
    for folder in ("b.zarr", "c.zarr.partial"):
        kept = write(f"{folder}/thesis.tex", "years of work")
        with pytest.raises(cvm.OutputError, match="not a Zarr store|in the way"):
            cvm.export(worlds.basin(), GRID, tmp_path / folder[:6])
        assert list(kept.parent.iterdir()) == [kept]


FULL_DISK = """
import resource, signal, sys, worlds, basincvm as cvm
model, grid = worlds.basin(), cvm.Grid(worlds.GRID.x, worlds.GRID.y, worlds.GRID.z, 20)
model.rasterize(worlds.GRID, lazy=False)
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))
try:
    cvm.export(model, grid, sys.argv[1], **({"compress": True} if sys.argv[2:] else {}))
except cvm.OutputError as error:
    print(error)
"""


@pytest.mark.skipif(os.name != "posix", reason="fills the disk by a limit on file size")
@pytest.mark.parametrize("words", [["a.zarr"], ["a.nc"], ["a.nc", "compress"]])
@pytest.mark.slow
def test_a_disk_that_fills_midway_leaves_earlier_output_whole(tmp_path, words):
    cvm.export(
        worlds.basin(),
        GRID,
        path := tmp_path / words[0],
        **({"compress": True} if words[1:] else {}),
    )
    earlier = opened(path)
    env = os.environ | {"PYTHONPATH": str(Path(worlds.__file__).parent)}
    command = [sys.executable, "-c", FULL_DISK, *words]
    run = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert f"could not write {words[0]}" in run.stdout
    assert "File too large" in run.stdout
    xr.testing.assert_identical(opened(path), earlier)


@pytest.mark.parametrize(("name", "options"), [("a.nc", {"compress": True}), ("a.zarr", {})])
def test_free_space_is_weighed_against_the_compressed_size(tmp_path, monkeypatch, name, options):
    usage = shutil.disk_usage(tmp_path)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=8 * GRID.size))
    cvm.export(worlds.basin(), GRID, tmp_path / name, **options)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=GRID.size // 10))
    with pytest.raises(cvm.OutputError, match="GB are free"):
        cvm.export(worlds.basin(), GRID, tmp_path / name, **options)


@pytest.mark.filterwarnings("ignore:the solver")
@pytest.mark.parametrize("format", [name for name in FORMATS if name != "specfem2d"])
def test_the_size_foreseen_is_near_the_size_written(tmp_path, monkeypatch, format):
    monkeypatch.setattr(tiles, "TILE_CELLS", 5_000_000)
    grid = cvm.Grid((X0, X0 + 3000), (Y0, Y0 + 2000), (-1500, 300), 25)
    foreseen = needs(worlds.basin(), grid, tmp_path / "new" / "a", format).disk
    assert not list(tmp_path.iterdir())
    cvm.export(worlds.basin(), grid, tmp_path / "new" / "a", format)
    written = sum(file.stat().st_size for file in tmp_path.rglob("*") if file.is_file())
    assert 0.5 < foreseen / written < 2


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as local,
        distributed.Client(local, set_as_default=False) as client,
    ):
        client.run(sys.path.insert, 0, str(Path(worlds.__file__).parent))
        yield client


def watched_ground(folder, fatal=False):
    """Notes each process that unpickles it. If `fatal`, one worker dies at its third tile."""
    parent = os.getpid()

    class Ground:
        calls = 0

        def __setstate__(self, state):
            (folder / f"arrived {os.getpid()} {time.time_ns()}").touch()

        def __getstate__(self):
            return {"watched": True}

        def __call__(self, x, y):
            self.calls += 1
            if fatal and os.getpid() != parent and self.calls == 3:
                try:
                    (folder / "died").touch(exist_ok=False)
                    os._exit(1)
                except FileExistsError:
                    pass
            return 120 + 0.04 * (x - 400_000) - 0.02 * (y - 3_400_000)

    return Ground()


def arrivals(folder, client):
    counts = Counter(int(file.name.split()[1]) for file in folder.glob("arrived*"))
    return [counts[pid] for pid in client.run(os.getpid).values()]


@pytest.mark.parametrize("fatal", [False, True])
@pytest.mark.slow
def test_a_cluster_writes_what_one_process_does(tmp_path, client, fatal):
    serial = cvm.export(rich(), GRID, tmp_path / "serial.zarr")
    model = rich(topography=watched_ground(tmp_path, fatal))
    result = cvm.export(model, GRID, tmp_path / "a.zarr", scheduler=client)
    xr.testing.assert_identical(opened(tmp_path / "a.zarr"), opened(tmp_path / "serial.zarr"))
    assert result.adjustments == serial.adjustments
    assert (tmp_path / "died").exists() == fatal
    client.wait_for_workers(2)
    assert fatal or arrivals(tmp_path, client) == [1, 1]
    assert not any("basincvm" in name for name in client.cluster.scheduler.worker_plugins)


@pytest.mark.slow
def test_a_lazy_voxet_computes_on_a_cluster(tmp_path, client):
    model = rich(topography=watched_ground(tmp_path))
    found = model.rasterize(GRID).compute(scheduler=client)
    xr.testing.assert_equal(found, model.rasterize(GRID, lazy=False))
    # Not once a tile. The task that holds it may be sent to one worker and stolen by the other.
    assert 1 <= max(arrivals(tmp_path, client)) <= 2


@pytest.mark.slow
def test_a_worker_passes_on_the_cause_of_an_error(tmp_path, client):
    volume = cvm.Volume(None, None, [-1000, 0], vp=[6500, 5000])
    with pytest.raises(cvm.CoverageError, match="the volume has no data at x"):
        cvm.export(rich(basement=volume), GRID, tmp_path / "a.zarr", scheduler=client)
    assert not (tmp_path / "a.zarr").exists()


@pytest.mark.slow
def test_the_command_line_takes_a_scheduler(tmp_path, client):
    rich().save(tmp_path / "a.cvm", GRID)
    command = [sys.executable, "-m", "basincvm", "build", "a.cvm", "--scheduler"]
    command += [client.scheduler.address, "-o"]
    with distributed.get_task_stream(client) as stream:
        subprocess.run([*command, "a.zarr"], cwd=tmp_path, check=True, capture_output=True)
    assert any("basincvm" in task["key"] for task in stream.data)
    expected = cvm.load(tmp_path / "a.cvm").rasterize(GRID)
    np.testing.assert_array_equal(opened(tmp_path / "a.zarr").vs, expected.vs)
    refused = subprocess.run([*command, "a.nc"], cwd=tmp_path, capture_output=True, text=True)
    assert "--scheduler needs a .zarr output" in refused.stderr


def test_a_recipe_compresses_and_is_sized_without_exports(tmp_path, write):
    from basincvm.recipe import build, load

    text = f'crs = "{worlds.CRS}"\nbasement = "sichuan.mesozoic"\n[grid]\n'
    text += f"x = [{X0}, {X0 + 9000}]\ny = [{Y0}, {Y0 + 6000}]\nz = [-3000, 0]\n"
    bare = load.load_recipe(write("bare.toml", text))
    cells, plain, compressed = build.check(bare, build.likely_exports(bare))
    assert "40,500 cells" in cells
    assert plain.startswith("NetCDF: about 530 kB")  # 13 bytes a cell, and the ground
    assert compressed.startswith("compressed NetCDF")
    text += '[[export]]\npath = "a.nc"\ncompress = true\nsignificant_bits = 12\n'
    recipe = load.load_recipe(write("a.toml", text + '[[export]]\npath = "a.zarr"\n'))
    list(build.build(recipe, recipe.exports))
    rounded, exact = opened(tmp_path / "a.nc").vp, opened(tmp_path / "a.zarr").vp
    assert 0 < abs(rounded / exact - 1).max() <= 2**-13


def test_the_graph_stays_small_at_100_billion_cells(monkeypatch):
    monkeypatch.setattr(tiles, "TILE_CELLS", 5_000_000)
    grid = cvm.Grid((0, 925e3), (0, 925e3), (-22_000, 7500), (50, 50, 100))
    assert grid.size > 1e11
    numbers = list(range(len(tiles.tile_slices(grid))))
    batches = cluster.batched(numbers)
    assert 1000 < len(batches) <= 2000
    assert [number for batch in batches for number in batch] == numbers
