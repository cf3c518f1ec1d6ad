"""Timing, and the inputs that several benchmarks share.

With BASINCVM_TINY=1 every benchmark runs once, at a size that shows only that it still works.
tests/test_benchmarks.py runs each so. Give each large number as `sized(full, tiny)`.
"""

import os
import shutil
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import basincvm as cvm

CRS = "EPSG:32648"
WEST, SOUTH, SIDE = 400_000.0, 3_300_000.0, 200_000.0
TINY = os.environ.get("BASINCVM_TINY", "") not in ("", "0")


def sized(full, tiny):
    return tiny if TINY else full


def best_times(
    runs: dict,
    repeats: int = 3,
    before: Callable = lambda: None,
    clock: Callable = time.perf_counter,
) -> dict[str, float]:
    """The shortest time of each. They take turns, so that a busy spell slows all alike."""
    times = dict.fromkeys(runs, np.inf)
    for _ in range(sized(repeats, 1)):
        for name, run in runs.items():
            before()
            start = clock()
            run()
            times[name] = min(times[name], clock() - start)
    return times


def emptying(folder) -> Callable:
    """To call between runs: replacing a file would time the flush of the one before."""

    def empty():
        shutil.rmtree(folder)
        Path(folder).mkdir()

    return empty


def northsea_folder() -> Path:
    """The folder with tops_clean.csv and sonic/, from the command line."""
    if len(sys.argv) < 2 or not (Path(sys.argv[1]) / "tops_clean.csv").is_file():
        raise SystemExit(f"usage: python {sys.argv[0]} FOLDER, which holds tops_clean.csv")
    return Path(sys.argv[1])


def folded(x, y, level, relief=400.0):
    """A synthetic horizon."""
    return level + relief * np.sin((x - WEST) / 17e3 + level) * np.cos((y - SOUTH) / 29e3)


def gridded_surfaces() -> list[cvm.Raster]:
    """Synthetic topography and four horizons, on 500 m nodes."""
    x, y = np.linspace(WEST, WEST + SIDE, 401), np.linspace(SOUTH, SOUTH + SIDE, 401)
    levels = (500, 100, -3000, -5500, -6500)
    return [cvm.Raster(x, y, folded(x, y[:, None], level), CRS) for level in levels]


def sichuan_like(surfaces, **options) -> cvm.Model:
    presets = cvm.presets.sichuan.items()
    units = [
        cvm.Unit(name, base, kind) for (name, kind), base in zip(presets, surfaces[1:], strict=True)
    ]
    options.setdefault("basement", cvm.presets.sichuan["proterozoic"])
    return cvm.Model(CRS, surfaces[0], units, **options)


# 100 million cells
GRID = cvm.Grid(
    (WEST, WEST + SIDE),
    (SOUTH, SOUTH + SIDE),
    (-9000, 1000),
    sized((200, 200, 100), (10e3, 10e3, 500)),
)
# 25 million cells, for what is run many times over
COARSE = cvm.Grid(GRID.x, GRID.y, GRID.z, sized((400, 400, 100), (10e3, 10e3, 500)))


def twenty_faults(west=WEST, south=SOUTH, side=SIDE) -> list[cvm.Fault]:
    """Synthetic normal faults and thrusts, a fifth to three fifths of `side` long."""
    random, faults = np.random.default_rng(4), []
    for number in range(sized(20, 2)):
        strike, length = random.uniform(0, np.pi), random.uniform(0.2, 0.6) * side
        along = np.linspace(-0.5, 0.5, 30)[:, None] * length
        trace = random.uniform(0.15, 0.85, 2) * side + np.array([west, south])
        trace = trace + along * [np.sin(strike), np.cos(strike)] + 1500 * np.sin(along / 9e3)
        dip, sense = [(60, "normal"), (30, "reverse")][number % 2]
        shape = {
            "dip": dip,
            "dip_direction": np.degrees(strike) + 90,
            "detachment": 12e3 if number % 4 == 0 else None,
        }
        throw = dict.fromkeys(cvm.presets.sichuan, 400)
        faults.append(cvm.Fault(f"synthetic {number}", trace, throw=throw, sense=sense, **shape))
    return faults


def tomography() -> cvm.Volume:
    """Synthetic, in longitude and latitude."""
    lon, lat = np.arange(99, 111, 0.1), np.arange(27, 35, 0.1)
    z = -np.r_[0:20e3:2e3, 20e3:80e3:10e3]
    vs = 3200 - 0.01 * z[:, None, None] + 100 * np.sin(3 * lon) * np.cos(2 * lat[:, None])
    return cvm.Volume(lon, lat, z, vs=vs, crs="EPSG:4326")


def with_everything() -> cvm.Model:
    """Gridded surfaces, twenty faults, Vs30 and tomography."""
    surfaces = gridded_surfaces()
    vs30 = cvm.vs30_from_slope(surfaces[0], "active")
    return sichuan_like(surfaces, faults=twenty_faults(), basement=tomography(), vs30=vs30)
