import importlib
import shutil
import subprocess
import sys
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rioxarray  # noqa: F401
import xarray as xr

EXAMPLE = Path(__file__).parents[1] / "examples" / "northsea"


@pytest.fixture
def sources(monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLE)
    return importlib.import_module("sources")


@pytest.fixture
def server(tmp_path, monkeypatch):
    """A folder, and its address on loopback."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    folder = tmp_path / "served"
    handler = partial(SimpleHTTPRequestHandler, directory=folder)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as httpd:
        threading.Thread(target=httpd.serve_forever, daemon=True).start()
        yield folder, f"http://127.0.0.1:{httpd.server_port}"
        httpd.shutdown()


def test_downloads_resume_and_a_missing_file_is_named(sources, server, tmp_path):
    folder, address = server
    *present, (last_name, last_path) = sources.originals().items()
    for name, path in present:
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_text(name)
    with pytest.raises(SystemExit, match="36_7-3.las.*404"):
        sources.download(tmp_path / "data", address)
    (folder / last_path).write_text(last_name)
    (folder / present[0][1]).unlink()
    sources.download(tmp_path / "data", address)
    found = {
        p.relative_to(tmp_path / "data").as_posix(): p.read_text()
        for p in (tmp_path / "data").rglob("*.*")
    }
    assert found == {name: name for name in sources.originals()}


@pytest.mark.slow
def test_from_download_to_voxet(sources, server, data, tmp_path):
    folder, address = server
    for name, path in sources.originals().items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(data / "northsea" / name, folder / path)
    output = tmp_path / "output"
    options = ["--server", address, "--output", output, "--spacing", "2000"]
    subprocess.run([sys.executable, EXAMPLE / "build.py", *options], check=True)

    ours, theirs = (
        pd.read_csv(output / "tops.csv"),
        pd.read_csv(data / "northsea" / "tops_clean.csv"),
    )
    both = ours.merge(theirs, on=["well", "horizon"])
    assert ours.well.nunique() == 809
    assert len(both) >= len(ours) - 2
    np.testing.assert_allclose(both.md_x, both.md_y)
    with xr.open_dataset(output / "northsea.nc", decode_coords="all") as voxet:
        assert voxet.rio.crs.to_epsg() == 23031
        assert voxet.vp.rio.bounds() == (450e3, 6670e3, 550e3, 6820e3)
        graben, troll = (
            voxet.sel(x=x, y=y, method="nearest") for x, y in [(495e3, 6785e3), (535e3, 6735e3)]
        )
        assert graben.base_cretaceous < -3700 < -1700 < troll.base_cretaceous
        assert troll.vs[-3:].values.tolist() == [0, 0, 0]  # 300 m of water
        rows = np.loadtxt(output / "northsea.txt")
        np.testing.assert_allclose(
            rows[:, 4], voxet.vs.transpose("y", "x", "z").values.ravel(), atol=0.006
        )
