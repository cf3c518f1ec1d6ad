import subprocess
import sys
from pathlib import Path

import pytest
import xarray as xr


def run(name, output, *arguments):
    script = Path(__file__).parents[1] / "examples" / name / "build.py"
    command = [sys.executable, script, *arguments, "--output", output]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


@pytest.mark.parametrize("real", [False, True])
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


def test_canterbury_says_how_much_was_cut(tmp_path, data):
    assert "cut by a younger surface" in run("canterbury", tmp_path, data, "--spacing", "1000")
    with xr.open_dataset(tmp_path / "canterbury.nc") as voxet:
        christchurch = voxet.base_quaternary.interp(x=1_570_500, y=5_180_280)
        assert float(christchurch) == pytest.approx(-225.6, abs=10)
