"""Several threads at once, and a cache of kernels that fails. They run apart, as they may crash."""

import os
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np
import pytest
import xarray as xr
from test_failed_writes import apart

from basincvm.core import compute
from basincvm.readers import cf

THREADS = """
import sys, warnings, basincvm as cvm, xarray as xr
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from writers import GRID, WRITERS, contents, version
root, model = Path(sys.argv[1]), version(0)
warnings.filterwarnings("ignore", "the solver")
# One thread can undo the catch_warnings of another, which hides these.
warnings.filterwarnings("ignore", "Object at .receipts|Consolidated metadata")
model.save(saved := root / "m.cvm")
model = cvm.load(saved)
cvm.export(model, GRID, voxet := root / "m.nc")
theirs = xr.open_dataset(voxet, cache=False)
def work(task):
    name, folder = task
    if folder == "own":
        cvm.read_volume(voxet), cvm.read_raster(voxet, variable="topography", positive="up")
    theirs.vp.values
    WRITERS[name](cvm.load(saved), root / name / folder)
for name in WRITERS:
    WRITERS[name](model, root / name / "alone")
tasks = [(name, folder) for name in WRITERS for folder in ("own", "one", "one")]
list(ThreadPoolExecutor(4).map(work, tasks))
for name, folder in tasks:
    assert contents(root / name / folder) == contents(root / name / "alone"), name
assert not any(own[0] == "ignore" and own[1] is None and issubclass(cvm.BasinCVMWarning, own[2])
               for own in warnings.filters)
"""


def test_four_threads_load_read_and_write_every_format_even_to_one_name(tmp_path):
    done = apart(THREADS, tmp_path)
    assert (done.returncode, done.stderr) == (0, "")


def test_a_users_read_waits_while_we_have_a_netcdf_file_open(tmp_path):
    xr.Dataset({"vp": ("z", [1500.0, 2500.0])}).to_netcdf(path := tmp_path / "a.nc")
    with xr.open_dataset(path) as theirs, ThreadPoolExecutor(1) as pool:
        with cf.opened(path) as ours:
            read = pool.submit(lambda: theirs.vp.values)
            assert wait([read], timeout=0.2).not_done
            assert ours.vp.values.tolist() == [1500, 2500]
        assert read.result().tolist() == [1500, 2500]


def test_blas_is_serial_until_the_last_thread_leaves_and_then_as_it_was():
    def threads():
        return {own["num_threads"] for own in compute._blas().select(user_api="blas").info()}

    first, second = compute.serial_blas(), compute.serial_blas()
    with compute._blas().limit(limits=2, user_api="blas"):
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert threads() == {1}
        second.__exit__(None, None, None)
        assert threads() == {2}


KERNEL = """
import os, resource, sys
os.environ["NUMBA_CACHE_DIR"], sys.dont_write_bytecode = sys.argv[1], True
sys.path.insert(0, sys.argv[1])
if sys.argv[2:]:
    resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))
from kernel import answer
print(answer(2.0), len(answer.stats.cache_hits))
"""


@pytest.mark.skipif(os.name != "posix", reason="fills the cache by a limit on file size")
def test_a_full_or_damaged_cache_only_costs_compiling(tmp_path, write):
    source = "from basincvm.core.compute import compiled\n@compiled\ndef answer(x): return {} * x"
    write("kernel.py", source.format(3))
    assert apart(KERNEL, tmp_path).stdout == "6.0 0\n"
    write("kernel.py", source.format(21))  # the index now fits, but the code does not
    assert apart(KERNEL, tmp_path, "full").stdout == "42.0 0\n"
    assert apart(KERNEL, tmp_path).stdout == "42.0 0\n"  # and not the code of the old kernel
    next(tmp_path.rglob("*.nbc")).write_bytes(b"")
    assert apart(KERNEL, tmp_path).stdout == "42.0 0\n"
    assert apart(KERNEL, tmp_path).stdout == "42.0 1\n"


def test_the_kernels_of_disba_are_cached_the_same_way():
    from disba._cps import _surf96

    from basincvm.calibrate.hv._ellipticity import Layers, _Angle

    # Only made ready: to call it would compile for half a minute.
    _Angle(Layers(*np.array([[50.0, 0], [1500, 4000], [200, 2000], [1800, 2400]])), careful=False)
    assert isinstance(_surf96.surf96._cache, compute._Cache)
