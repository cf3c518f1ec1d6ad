"""Processor time for ten times the well surveys, and ten times the outcrops. All are synthetic."""

import math
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from common import CRS, SOUTH, WEST, best_times, sized

import basincvm as cvm


def surveys(count: int):
    """Wells of 30 stations each, in one table."""
    names = [f"W{number}" for number in range(count)]
    heads = pd.DataFrame({"well": names, "x": WEST + np.arange(count), "y": SOUTH, "kb": 10.0})
    stations = {"well": np.repeat(names, 30), "md": np.tile(100.0 * np.arange(30), count)}
    table = pd.DataFrame(stations | {"inclination": 5.0, "azimuth": 10.0})
    return partial(cvm.read_wells, heads, surveys=[table])


def outcrops(count: int, apart: float = 500.0, within: bool = False):
    """Rings 200 m across, in rows. `within` makes them windows in one large outcrop."""
    turn, side = np.exp(1j * np.linspace(0, 6.2, 50)), math.isqrt(count) + 1
    rings = [apart * (n % side) + 500j * (n // side) + 100 * turn for n in range(count)]
    rings += [250 * side * (1 + 1j) + 500 * side * turn] * within
    lines = [cvm.Line(WEST + ring.real, SOUTH + ring.imag) for ring in rings]
    unit = cvm.Unit("fill", -100, cvm.Material(2000), absent=lines)
    return partial(cvm.Model, CRS, 0, [unit], cvm.Material(6000))


def saving(count: int):
    return partial(outcrops(count)().save, Path(folder.name) / f"{count}.cvm")


def loading(count: int):
    saving(count)()
    return partial(cvm.load, Path(folder.name) / f"{count}.cvm")


folder = tempfile.TemporaryDirectory()
COUNTS = sized((300, 3000), (3, 30))
CASES = {
    "surveys": surveys,
    "outcrops apart": outcrops,
    "outcrops that overlap": partial(outcrops, apart=150.0),
    "windows in one outcrop": partial(outcrops, within=True),
    "outcrops saved": saving,
    "outcrops loaded": loading,
}

for name, prepare in CASES.items():
    times = best_times({n: prepare(n) for n in COUNTS}, clock=time.process_time)
    few, many = times.values()
    print(
        f"{name}: {COUNTS[0]} take {few:.3f} s and {COUNTS[1]:,} take {many:.2f} s, "
        f"{many / few:.1f} times that"
    )
