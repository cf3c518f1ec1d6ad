"""How long the commands take from a fresh process: the demo, and a query of its saved model.

    python benchmarks/start.py [SRC]

SRC is the `src` folder of another release, which is then timed in turn with this one. The first
demo compiles every kernel that it needs, and the second finds them compiled.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from common import TINY, sized

import basincvm

QUERY = ["query", "model.cvm", "-x", "380000", "-y", "3390000", "--depth", "1000"]
TINY_RECIPE = 'crs = "EPSG:32648"\nbasement = { vp = 6000 }\n'


def timed(source: Path, folder: Path, *arguments: str) -> tuple[float, float]:
    """Seconds by the clock, and of processor time."""
    # As after an installation, modules are read as bytecode.
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    environment["PYTHONPATH"] = str(source)
    if not TINY:
        environment["NUMBA_CACHE_DIR"] = str(folder / "kernels")
    start, before = time.perf_counter(), sum(os.times()[2:4])
    done = subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=environment, capture_output=True
    )
    if done.returncode:
        sys.exit(done.stderr.decode())
    return time.perf_counter() - start, sum(os.times()[2:4]) - before


def report(name: str, folders: dict[Path, Path], repeats: int, *arguments: str) -> None:
    """The best of the runs. The releases take turns, so that a busy spell slows both alike."""
    runs = [
        [timed(*place, "-m", "basincvm", *arguments) for place in folders.items()]
        for _ in range(sized(repeats, 1))
    ]
    (clock, processor), *others = map(min, zip(*runs, strict=True))
    line = f"{name}: {clock:.1f} s, with {processor:.1f} s of processor time"
    for by_clock, by_processor in others:
        line += f"; {clock / by_clock:.2f} of the other's {by_clock:.1f} s"
        line += f" and {processor / by_processor:.2f} of its {by_processor:.1f} s"
    print(line, flush=True)


def main(*other: str) -> None:
    sources = [Path(basincvm.__file__).parents[1], *(Path(own).resolve() for own in other)]
    with tempfile.TemporaryDirectory() as scratch:
        folders = {source: Path(tempfile.mkdtemp(dir=scratch)) for source in sources}
        if TINY:  # the demo has no smaller size, and a test of its own
            for folder in folders.values():
                (folder / "recipe.toml").write_text(TINY_RECIPE)
        else:
            for place in folders.items():
                timed(*place, "-m", "compileall", "-q", str(place[0] / "basincvm"))
                timed(*place, "-c", "import basincvm.demo.run")  # into the disk's cache
            report("first demo", folders, 1, "demo", ".")
            report("second demo", folders, 2, "demo", ".")
        for place in folders.items():
            timed(*place, "-m", "basincvm", "build", "recipe.toml", "-o", "model.cvm")
        report("query", folders, 5, *QUERY)


main(*sys.argv[1:])
