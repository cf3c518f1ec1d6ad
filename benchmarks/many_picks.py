"""Kriging 100,000 and 1,000,000 noisy synthetic picks on survey lines, and a million nodes."""

import resource
import time
import warnings

import numpy as np
from common import SIDE, SOUTH, WEST, folded, sized

import basincvm as cvm

warnings.filterwarnings("ignore", "merged")  # some of so many picks fall on one spot
side = sized(1000, 100)
east, north = np.meshgrid(WEST + np.linspace(0, SIDE, side), SOUTH + np.linspace(0, SIDE, side))
cvm.krige(cvm.Picks(east[::14, ::14].ravel(), north[::14, ::14].ravel(), 0))(east[0], north[0])
for count in sized((100_000, 1_000_000), (300,)):
    random = np.random.default_rng(0)
    x, y = (
        WEST + random.uniform(0, SIDE, count),
        SOUTH + random.integers(0, 201, count) * SIDE / 200,
    )
    picks = cvm.Picks(x, y, folded(x, y, -3000) + random.normal(0, 5, count))
    start = time.perf_counter()
    surface = cvm.krige(picks)
    solved = time.perf_counter()
    error = surface(east, north) - folded(east, north, -3000)
    print(
        f"{count:,} picks: solved in {solved - start:.0f} s, sampled in "
        f"{time.perf_counter() - solved:.0f} s; peak memory "
        f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.2f} GB; error "
        f"{error.std():.2f} m rms, largest step between nodes {np.abs(np.diff(error)).max():.2f} m"
    )
