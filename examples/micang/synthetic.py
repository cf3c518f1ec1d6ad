"""The layer cake of Yang and Li's Table 1, and SYNTHETIC data made without the library."""

from pathlib import Path

import numpy as np
import pandas as pd

from basincvm.calibrate import Section

TABLE = pd.read_csv(Path(__file__).parents[2] / "data" / "micang_table1.csv")
LENGTH = 24_750.0
# The paper gives neither for this test. Vp is that of its line P1, and density that of a basin.
VP = np.array([4750.0, 5400, 6000, 6500, 7000])
RHO = np.array([2200.0, 2400, 2500, 2600, 2700])


def section(column: str, vp=VP, rho=RHO) -> Section:
    bases = {f"layer {n}": (own["x"], -own[column]) for n, own in TABLE.groupby("layer")}
    line = [(680e3, 3550e3), (680e3, 3550e3 + LENGTH)]
    return Section(bases, vp, rho=rho, line=line, crs="EPSG:32648")


def depth_errors(found: Section) -> np.ndarray:
    return (
        np.concatenate([base.z for base in found.bases.values()]) + TABLE["true_depth"].to_numpy()
    )


def gravity(true: Section, x: np.ndarray) -> np.ndarray:
    """In mGal, as a sum of thin vertical sheets, which widen far beyond the ends."""
    far = np.geomspace(5, 1e9, 3000)
    edges = np.r_[-far[::-1], np.linspace(0, LENGTH, 4951), LENGTH + far]
    middles, total = (edges[1:] + edges[:-1]) / 2, 0
    for base, step in zip(true.bases.values(), np.diff(true.rho), strict=True):
        # Its part above the first base is done as a slab, which has no singular sheet at x.
        depth, away = -np.interp(middles, *base), middles - x[:, None]
        sheets = np.log((away**2 + depth**2) / (away**2 + 500.0**2)) @ np.diff(edges)
        total = total - step * (sheets + 2 * np.pi * 500.0)
    return 6.6743e-6 * total


def times(true: Section, layer: int, x: np.ndarray) -> np.ndarray:
    """Two-way times: the shortest paths from an exploding reflector through points 12 m apart."""
    bases = list(true.bases.values())[layer::-1]
    at = np.union1d(np.arange(-2000, LENGTH + 2000, 12.0), TABLE["x"])
    rows = [(at, np.interp(at, *base)) for base in bases] + [(x, 0 * x)]
    found = np.zeros(len(at))
    for (x0, z0), (x1, z1), vp in zip(rows, rows[1:], true.vp[layer::-1], strict=False):
        found = (found + np.hypot(x1[:, None] - x0, z1[:, None] - z0) / vp).min(axis=1)
    return 2 * found
