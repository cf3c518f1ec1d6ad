"""The joint inversion of the Micang paper's Table 1, and its gravity against harmonica's prisms."""

import sys
from itertools import pairwise
from pathlib import Path

import harmonica
import numpy as np
from common import best_times

from basincvm.calibrate import gravity

sys.path.insert(0, str(Path(__file__).parents[1] / "examples" / "micang"))
from build import observed, start, true, x

edges, data = np.linspace(0, x[-1], 496), observed()
middles = (edges[1:] + edges[:-1]) / 2
levels = [0 * middles, *(base(middles) for base in true.bases.values())]
prisms = [
    (west, east, -3e4, 3e4, bottom, top)
    for upper, lower in pairwise(levels)
    for west, east, top, bottom in zip(edges, edges[1:], upper, lower, strict=False)
]
contrasts = np.repeat(true.rho[:-1] - true.rho[-1], len(middles))
times = best_times(
    {
        "inversion": lambda: gravity.invert(start, *data, time_weight=2, iterations=10),
        "ours": lambda: gravity.anomaly(true, x, strike=(-3e4, 3e4)),
        "prisms": lambda: harmonica.prism_gravity((x, 0 * x, 0 * x), prisms, contrasts, "g_z"),
    }
)
print(f"37 unknowns from 100 stations and 400 times: {times['inversion']:.2f} s")
print(
    f"gravity and its Jacobian: {times['prisms'] / times['ours']:.0f} times as fast as 50 m prisms"
)
