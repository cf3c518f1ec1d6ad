import hashlib
import io
import re
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.image import imread
from typer.testing import CliRunner

import basincvm as cvm
from basincvm.cli import app
from basincvm.demo import world
from basincvm.demo.run import run as run_demo

COMMAND = [sys.executable, "-m", "basincvm"]


def run_apart(*arguments, status=0):
    done = subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done.stderr if status else done.stdout


def run(*arguments):
    """In this process, which spares the imports."""
    done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stdout


@pytest.fixture(scope="module")
def demo(tmp_path_factory, copy_demo_inputs):
    return copy_demo_inputs(tmp_path_factory.mktemp("demo"))


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    run_apart("demo", folder := tmp_path_factory.mktemp("built"))
    return folder


@pytest.fixture(scope="module")
def saved(demo):
    run("build", demo / "recipe.toml", "-o", demo / "basin.cvm")
    return demo / "basin.cvm"


@pytest.mark.slow
def test_the_demo_recovers_the_basin_that_its_inputs_came_from(built):
    with xr.open_dataset(built / "synthetic_basin.nc") as voxet:
        assert "Synthetic" in voxet.title
        x, y = np.meshgrid(voxet.x, voxet.y)
        for unit in world.UNITS[1:]:
            truth = np.fmax(*(world.sheet(unit, x, y, hanging) for hanging in (False, True)))
            assert np.median(abs(voxet[f"base_{unit}"].values - truth)) < 20, unit
        z = voxet.z.values[:, None, None]
        codes = sum(z < base for base in world.bases(x, y, x < world.thrust(y, z)).values())
        right = (voxet.unit.values == codes)[:, (np.diff(codes, axis=0) > 0).any(axis=0)]
        assert right[: np.sum(z < 0)].mean() > 0.97  # under the thrust
    assert imread(built / "synthetic_section.png").std() > 0.1
    assert "Synthetic" in (built / "synthetic_report.html").read_text("utf-8")


def test_the_demos_logs_give_back_the_published_velocities(demo):
    text = (demo / "recipe.toml").read_text().replace('"sichuan.mesozoic"', '"logs"')
    (demo / "fitted.toml").write_text(text)
    fitted = cvm.load(demo / "fitted.toml").units[1].material
    np.testing.assert_allclose(fitted.at(2000), cvm.presets.sichuan["mesozoic"].at(2000), rtol=0.01)


@pytest.mark.slow
def test_a_rebuild_gives_identical_values(built):
    run("build", built / "recipe.toml", "-o", built / "basin.cvm", "-o", built / "again.nc")
    with (
        xr.open_dataset(built / "synthetic_basin.nc") as first,
        xr.open_dataset(built / "again.nc") as second,
    ):
        xr.testing.assert_identical(first, second)


def test_the_demo_places_every_input(demo, tmp_path):
    assert "wrote synthetic inputs" in next(run_demo(tmp_path))
    placed = {path.name for path in tmp_path.rglob("*.*")}
    assert placed >= {"thrust.ts", "recipe.toml", *(path.name for path in demo.rglob("*.las"))}


def test_the_demo_never_undoes_an_edit(write):
    tops = write("tops.csv", "mine")
    with pytest.raises(cvm.OutputError, match="would be overwritten"):
        run("demo", tops.parent)
    assert [path.read_text() for path in tops.parent.iterdir()] == ["mine"]


def test_check_reports_and_writes_nothing(demo):
    before = set(demo.iterdir())
    report = run_apart("check", demo / "recipe.toml")  # its own memory is counted
    assert "Vp raised to min_vp = 1500" in report
    assert "7,128,000 cells" in report
    assert re.search(r"\.nc: about 9\d MB on disk, of .*B free, and \d+ MB of memory", report)
    assert set(demo.iterdir()) == before


def test_query_prints_csv(saved, write):
    table = pd.read_csv(
        io.StringIO(run("query", saved, "-x", 385e3, "-y", 3388e3, "--depth", 1000))
    )
    assert (round(table.vp[0]), table.unit[0]) == (4633, "mesozoic")
    points = write("points.csv", "Easting;Northing;Elevation\n385000;3388000;9000\n")
    assert run("query", saved, "--points", points).endswith("nan,nan,nan,air\n")
    with pytest.raises(cvm.InputError, match="either -z or --depth"):
        run("query", saved, "-x", 1)


def test_errors_are_one_line(demo, saved, tmp_path):
    message = run_apart("build", tmp_path / "none.toml", status=1)
    assert re.fullmatch(r"error: .*none.toml: no such file\n", message)
    with pytest.raises(cvm.BasinCVMError, match="nothing to write"):
        run("build", saved)
    with pytest.raises(cvm.BasinCVMError, match="one of the inputs"):
        run("build", demo / "recipe.toml", "-o", demo / "dem.asc")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGTERM to catch")
def test_a_terminated_build_leaves_the_earlier_output_and_nothing_else(saved, write):
    target = write("out/model.txt", "earlier")
    source = shutil.copy(saved, target.parents[1])
    with subprocess.Popen(
        [*COMMAND, "build", source, "-o", target], stdout=subprocess.DEVNULL
    ) as build:
        while build.poll() is None and not list(target.parent.glob(".*.partial")):
            time.sleep(0.005)
        time.sleep(0.02)
        build.send_signal(signal.SIGTERM)
    assert build.returncode == 143
    assert [path.read_text() for path in target.parent.iterdir()] == ["earlier"]


def test_query_takes_longitude_and_latitude(saved, write):
    points = write("points.csv", "lon,lat,depth\n103.8,30.62,1000\n")
    table = pd.read_csv(io.StringIO(run("query", saved, "--points", points, "--crs", "EPSG:4326")))
    assert (table.x[0], round(table.vp[0]), table.unit[0]) == (103.8, 4633, "mesozoic")


def test_report_names_its_inputs_and_never_replaces_one(write):
    dem = write("dem.asc", "ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1e7\n5 5\n5 5\n")
    recipe = write(
        "a.toml",
        'crs = "EPSG:32648"\ntopography = { raster = "dem.asc" }\nfill = "extend"\n'
        "basement = { vp = 6000 }\n"
        "grid = { x = [400e3, 401e3], y = [3400e3, 3401e3], z = [-500, 100] }",
    )
    run("report", recipe, "-o", page := recipe.with_name("a.html"))
    assert hashlib.sha256(dem.read_bytes()).hexdigest() in page.read_text("utf-8")
    with pytest.raises(cvm.InputError, match="one of the inputs"):
        run("report", recipe, "-o", dem)


def test_check_warns_of_what_an_edge_cuts_from_wellingtons_basement(data, write):
    text = f"""crs = "EPSG:2193"
        basement.vp = 5000
        [[units]]
        name = "fill"
        base.raster = '{data / "wellington/basement_v21p8.in"}'
        outline = {{ lines = '{data / "wellington/outline.txt"}', crs = "EPSG:4326" }}
        material.vp = 1800
        fill = "absent"
        """
    with pytest.warns(cvm.BasinCVMWarning, match=r"edge_dip=30 cuts up to \d{3} of \d{3} m"):
        run("check", write("cut.toml", text))
    assert "edge_dip" not in run("check", write("whole.toml", text + "edge_dip = 90"))
