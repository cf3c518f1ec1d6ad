import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import basincvm

QUERY = """
import basincvm as cvm
from basincvm.evaluator.tables import _look_up as look_up
print(cvm.Model("EPSG:32648", 0, [], cvm.Material(5000)).query(0, 0, -5).vp.item())
print(sum(look_up.stats.cache_hits.values()), cvm.__file__)
"""


def query(folder, **environment):
    done = subprocess.run(
        [sys.executable, "-c", QUERY],
        cwd=folder,
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@pytest.mark.slow
def test_a_read_only_install_caches_elsewhere_or_not_at_all(tmp_path):
    copy = tmp_path / "basincvm"
    shutil.copytree(
        Path(basincvm.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__")
    )
    # A file in the way stops even a user whom permissions do not.
    for package in copy.rglob("__init__.py"):
        package.with_name("__pycache__").touch()
    blocked = str(copy / "__pycache__")
    nowhere = {"HOME": blocked, "XDG_CACHE_HOME": blocked, "NUMBA_CACHE_DIR": ""}
    assert query(tmp_path, **nowhere) == ["5000.0", "0", str(copy / "__init__.py")]
    at_home = nowhere | {"HOME": str(tmp_path), "XDG_CACHE_HOME": str(tmp_path / "cache")}
    assert [query(tmp_path, **at_home)[1] for _ in range(2)] == ["0", "1"]


def test_importing_loads_nothing_heavy():
    code = "import sys, basincvm.cli; print({'numba', 'numpy', 'xarray'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_missing_extra_is_one_line(monkeypatch):
    from basincvm.calibrate import hv
    from basincvm.calibrate.hv._ellipticity import _disba

    _disba.cache_clear()
    monkeypatch.setitem(sys.modules, "disba", None)
    with pytest.raises(basincvm.BasinCVMError, match=r'needs disba.*pip install ".\[calibrate\]"'):
        hv.peak_and_trough([50], [1500, 4000], [200, 2000], 2000)
