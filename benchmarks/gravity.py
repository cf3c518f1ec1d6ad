"""The joint inversion of the Micang paper's Table 1, and its gravity against harmonica's prisms.

Without harmonica, only ours is timed.
"""

import sys
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path

import numpy as np
from common import best_times, sized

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
iterations = sized(10, 1)
runs = {
    "inversion": lambda: gravity.invert(start, *data, time_weight=2, iterations=iterations),
    "ours": lambda: gravity.anomaly(true, x, strike=(-3e4, 3e4)),
}
if find_spec("harmonica"):
    import harmonica

    runs["prisms"] = lambda: harmonica.prism_gravity((x, 0 * x, 0 * x), prisms, contrasts, "g_z")
times = best_times(runs)
print(f"37 unknowns from 100 stations and 400 times: {times['inversion']:.2f} s")
print(f"gravity and its Jacobian: {1000 * times['ours']:.1f} ms")
if "prisms" in times:
    print(f"that is {times['prisms'] / times['ours']:.0f} times as fast as 50 m prisms")
