"""Ten times the cells, each build in a process of its own; and the time to start."""

import resource
import subprocess
import sys
import tempfile
import time
from functools import partial

from common import SOUTH, WEST, best_times, sized, with_everything

import basincvm as cvm


def build(name: str, spacing: float) -> None:
    model, options = with_everything(), {"compress": True} if name == "compressed.nc" else {}
    box = (WEST, WEST + 200e3), (SOUTH, SOUTH + 200e3), (-22_000, 7500)
    model.rasterize(cvm.Grid(*box, (5000, 5000, 100)), lazy=False)  # loads the kernels
    with tempfile.TemporaryDirectory() as folder:
        start, grid = time.perf_counter(), cvm.Grid(*box, (spacing, spacing, 100))
        cvm.export(model, grid, f"{folder}/{name}", **options)
        seconds = time.perf_counter() - start
    print(grid.size, seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6)


def python(*words: str) -> str:
    return subprocess.run(
        [sys.executable, *words], check=True, capture_output=True, text=True
    ).stdout


if len(sys.argv) > 1:
    build(sys.argv[1], float(sys.argv[2]))
    raise SystemExit

names, spacings = ("plain.nc", "compressed.nc", "store.zarr"), ("400", str(200e3 / 1581))
for name in sized(names, names[:1]):
    small, large = (
        [*map(float, python(__file__, name, h).split())] for h in sized(spacings, ("20e3", "10e3"))
    )
    cells, seconds, memory = (b / a for a, b in zip(small, large, strict=True))
    print(
        f"{name}: {large[0] / 1e6:.0f} million cells in {large[1]:.1f} s and {large[2]:.2f} GB; "
        f"{cells:.1f} times the cells, {seconds:.1f} the time, {memory:.2f} the memory"
    )
starts = {
    "xarray": ("-c", "import xarray"),
    "import basincvm": ("-c", "import basincvm"),
    "basincvm --help": ("-m", "basincvm", "--help"),
}
times = best_times({name: partial(python, *words) for name, words in starts.items()}, 5)
for name in list(starts)[1:]:
    print(f"{name}: {times[name] / times['xarray']:.2f} of the time to import xarray")
