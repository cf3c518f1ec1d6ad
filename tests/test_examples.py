import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import basincvm as cvm


def run(name, output, *arguments, script="build.py"):
    script = Path(__file__).parents[1] / "examples" / name / script
    command = [sys.executable, script, *arguments, "--output", output]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.slow
def test_sichuan(tmp_path, request, real):
    run(
        "sichuan",
        tmp_path,
        *([request.getfixturevalue("data")] if real else []),
        "--spacing",
        "10000",
    )
    with xr.open_dataset(tmp_path / "synthetic_sichuan.nc") as voxet:
        assert "synthetic" in voxet.title
        assert 550 < voxet.thickness_quaternary.max() <= 650
        assert 5500 < voxet.vp.isel(z=0).min() < voxet.vp.max() < 7200
    assert len(list(tmp_path.glob("synthetic_*.png"))) == 2


@pytest.mark.slow
def test_canterbury_matches_the_nzvm(tmp_path, data):
    text = run("canterbury", tmp_path, data, "--spacing", "1000")
    assert "cut by a younger surface" in text
    assert figures(text, "#% of 2,000 points match")[0] >= 99.5
    with xr.open_dataset(tmp_path / "canterbury.nc") as voxet:
        christchurch = voxet.base_quaternary.interp(x=1_570_500, y=5_180_280)
        assert float(christchurch) == pytest.approx(-225.6, abs=10)
        assert voxet.thickness_miocene.max() > 400


@pytest.fixture
def losangeles(tmp_path, data):
    for file in (data / "losangeles").iterdir():
        shutil.copyfile(file, tmp_path / file.name)
    return shutil.copy(Path(__file__).parents[1] / "examples/losangeles/recipe.toml", tmp_path)


def test_losangeles_matches_the_authors_program(tmp_path, losangeles):
    theirs = pd.read_csv(tmp_path / "answers.csv")
    cvm.load(losangeles).save(tmp_path / "saved.cvm")
    for model in map(cvm.load, (losangeles, tmp_path / "saved.cvm")):
        ours = model.query(theirs.lon, theirs.lat, depth=theirs.depth, crs="EPSG:4326")
        for name in ("vp", "vs", "rho"):
            np.testing.assert_allclose(ours[name], theirs[name], rtol=0.002)


@pytest.mark.slow
def test_losangeles_writes_a_voxet_and_a_solver_file(tmp_path, losangeles):
    subprocess.run([sys.executable, "-m", "basincvm", "build", losangeles], check=True)
    with xr.open_dataset(tmp_path / "losangeles.nc") as voxet:
        assert voxet.base_pre_mohnian.min() == pytest.approx(-30_000 * 0.3048)
    assert (tmp_path / "losangeles.sfile").stat().st_size > 1e6


def figures(text, pattern):
    return [float(value) for value in re.search(pattern.replace("#", r" *([\d.]+)"), text).groups()]


@pytest.mark.slow
def test_yuxi(tmp_path):
    text = run("yuxi", tmp_path)
    before, after = (figures(text, rf"interfaces {when}: \[# # #") for when in ("before", "after"))
    assert all(a < b for a, b in zip(after, before, strict=True))
    with xr.open_dataset(tmp_path / "synthetic_yuxi.nc") as voxet:
        assert set(voxet.vs.round().to_series().dropna()) == {400, 600, 800, 1200, 1400, 1600, 3000}


@pytest.mark.slow
def test_micang(tmp_path):
    text = run("micang", tmp_path, "--seeds", "2")
    assert figures(text, "Converged after # iter")[0] <= 10
    assert figures(text, "without noise: # m")[0] <= 47.5
    joint, seismic = figures(text, "last third: joint # m, seismic # m")
    assert joint < 0.6 * seismic


@pytest.mark.slow
def test_pelotas(tmp_path, data):
    text = run("pelotas", tmp_path, data)
    after, before = figures(text, r"light sediment: # m RMS from the authors' \(at the start #")
    assert after < before / 2


@pytest.mark.slow
def test_shizigou(tmp_path):
    text = run("shizigou", tmp_path)
    assert 2400 < figures(text, "# delays of 284 events")[0] < 2700
    assert figures(text, "20 rays: #")[0] >= 0.8
    with xr.open_dataset(tmp_path / "synthetic_shizigou.nc") as voxet:
        slow, fast = (voxet.vp.interp(x=316e3 + d, y=4241e3 + d, z=1000) for d in (-1800, 2100))
        assert fast > 1.05 * slow


@pytest.mark.slow
def test_seal(tmp_path, data):
    count, _, reduction = figures(
        run("seal", tmp_path, data), "# residuals.* False: damping # s2.* #%"
    )
    assert count > 3000
    assert reduction > 50


@pytest.mark.slow
def test_brussels_beats_a_power_law_with_true_errors(tmp_path, data):
    text = run("brussels", tmp_path, data, "--splits", "1")
    law, start, _, picks, picks_held, surface, held, count = figures(text, r"\nmean" + " #" * 8)
    assert max(picks, surface) < min(law, start)
    assert 85 <= min(picks_held, held) <= max(picks_held, held) <= 99
    assert count == 58
    assert cvm.read_picks(tmp_path / "hv_picks.csv", "EPSG:31370")["cover"].posterior


@pytest.mark.slow
def test_canterbury_shaking_needs_a_finite_rupture_for_darfield(tmp_path, data):
    darfield = run("canterbury", tmp_path, data, script="shaking.py").partition("Darfield")[2]
    point, rupture = (float(re.search(rf"{n} +(\S+)", darfield)[1]) for n in ("point", "rupture"))
    assert (point, rupture) == pytest.approx((0.57, -0.01), abs=0.02)
