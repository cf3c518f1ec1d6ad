"""Timing, and the inputs that several benchmarks share."""

import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import basincvm as cvm

CRS = "EPSG:32648"
WEST, SOUTH, SIDE = 400_000.0, 3_300_000.0, 200_000.0


def best_times(runs: dict[str, Callable[[], object]], repeats: int = 3) -> dict[str, float]:
    """The shortest time of each. They take turns, so that a busy spell slows all alike."""
    times = dict.fromkeys(runs, np.inf)
    for _ in range(repeats):
        for name, run in runs.items():
            start = time.perf_counter()
            run()
            times[name] = min(times[name], time.perf_counter() - start)
    return times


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


GRID = cvm.Grid((WEST, WEST + SIDE), (SOUTH, SOUTH + SIDE), (-9000, 1000))  # 100 million cells
