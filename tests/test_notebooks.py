"""The notebooks, run by a real kernel. They need the `dev` extra."""

import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

import basincvm as cvm

EXAMPLES = Path(__file__).parents[1] / "examples"
GROUPS = {"NORDLAND": 0, "HORDALAND": 700, "ROGALAND": 1300, "SHETLAND": 1700, "VIKING": 2500}


@pytest.fixture
def run(tmp_path):
    """Runs a notebook; gives its outputs, and the folder that it wrote to."""
    nbclient = pytest.importorskip("nbclient")
    nbformat = pytest.importorskip("nbformat")
    for name in ("notebooks", "northsea"):
        shutil.copytree(EXAMPLES / name, tmp_path / name, ignore=shutil.ignore_patterns("output"))

    def run(name):
        notebook = nbformat.read(tmp_path / "notebooks" / name, 4)
        nbclient.execute(notebook, cwd=tmp_path / "notebooks", timeout=300)
        shown = [own for cell in notebook.cells for own in cell.get("outputs", [])]
        assert sum("image/png" in own.get("data", {}) for own in shown) == 3
        return shown, tmp_path / "notebooks" / "output"

    return run


def test_notebooks_are_stored_without_outputs():
    cells = [
        cell
        for path in EXAMPLES.glob("notebooks/*.ipynb")
        for cell in json.loads(path.read_text("utf-8"))["cells"]
    ]
    assert cells
    assert not any(cell.get("outputs") for cell in cells)


@pytest.mark.slow
def test_from_tables_to_a_solver_file(run):
    shown, output = run("tables_to_solver.ipynb")
    assert "Warning" not in str(shown)
    assert '<progress value="' in str(shown)
    assert "sfile filename=synthetic.sfile" in shown[-1].text
    with h5py.File(output / "synthetic.sfile") as file:
        top, bottom = (file[f"Material_model/grid_{n}/Cs"][...] for n in (0, 1))
    assert top.min() == 500
    assert bottom.max() == pytest.approx(3454.4, abs=0.1)  # Brocher's, for Vp 5800


def synthetic_north_sea(folder):
    """Files laid out as Sodir's and FORCE's are. Each group deepens by a tenth across the map."""
    random = np.random.default_rng(0)
    x, y = random.uniform(450e3, 550e3, 40), random.uniform(6670e3, 6820e3, 40)
    names = [f"1/1-{n}" for n in range(40)]
    wells = {"NpdidWellbore": range(40), "WellboreName": names, "Well": names, "UtmZone": 31}
    wells |= {"MainArea": "NORTH SEA", "EwUtm": x, "NsUtm": y, "MaxInclation": 1}
    wells |= {"KellyBushElevation": 25, "TotalDepth": 3500, "FinalVerticalDepth": 3500}
    wells["WaterDepth"] = water = 100 + (x - 450e3) / 500 + random.normal(0, 3, 40)
    tops = np.outer(1 + (y - 6670e3) / 1500e3, list(GROUPS.values())) + 25 + water[:, None]
    groups = {
        "wlbNpdidWellbore": np.arange(40).repeat(5),
        "lsuLevel": "GROUP",
        "lsuName": [f"{name} GP" for name in GROUPS] * 40,
        "lsuTopDepth": tops.ravel(),
        "lsuBottomDepth": np.c_[tops[:, 1:], [3500] * 40].ravel(),
    }
    for name in ("raw", "sonic"):
        (folder / name).mkdir(parents=True)
    pd.DataFrame(wells).add_prefix("wlb").to_csv(folder / "raw" / "wellboreExplorationAll.csv")
    pd.DataFrame(groups).to_csv(folder / "raw" / "strat_litho_wellbore.csv")
    md = np.arange(400, 3500, 5.0)
    for name in names[:5]:
        vp = 1800 + 0.6 * md + random.normal(0, 40, len(md))
        header = f"~V\nVERS. 2.0 :\nWRAP. NO :\n~W\nNULL. -999.25 :\nWELL. {name} :\n"
        header += "~C\nDEPT.m :\nDT.us/m :\nDTS.us/m :\n~A"
        path = folder / "sonic" / f"{name.replace('/', '_')}.las"
        np.savetxt(path, np.c_[md, 1e6 / vp, 2e6 / vp], "%.2f", header=header, comments="")
    return folder


@pytest.mark.slow
@pytest.mark.parametrize("real", [False, True])
def test_from_a_basin_to_its_report(run, real, request, tmp_path, monkeypatch):
    if real:
        data = request.getfixturevalue("data") / "northsea"
    else:
        data = synthetic_north_sea(tmp_path / "synthetic")
    monkeypatch.setenv("NORTHSEA_DATA", str(data))
    shown, output = run("basin_to_report.ipynb")
    assert f"from {809 if real else 40} wells" in shown[0].text
    assert "Horizons against their picks" in (output / "report.html").read_text("utf-8")
    graben = cvm.load(output / "northsea.cvm").surfaces["cretaceous"](495e3, 6785e3)
    # The nearest real well, 6 km away, found it at -4149 m.
    assert graben == (pytest.approx(-4149, abs=250) if real else pytest.approx(-2882, abs=10))
