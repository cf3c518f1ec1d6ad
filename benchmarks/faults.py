"""25 million cells of a synthetic basin with twenty faults, against the same without them."""

import numpy as np
from common import (
    COARSE,
    SIDE,
    SOUTH,
    WEST,
    best_times,
    folded,
    gridded_surfaces,
    sichuan_like,
    sized,
    twenty_faults,
)

import basincvm as cvm

random = np.random.default_rng(4)
ground, *grids = gridded_surfaces()
faults = twenty_faults()
x, y = random.uniform(0, SIDE, (2, count := sized(500, 40))) + np.array([[WEST], [SOUTH]])
picks = [cvm.Picks(x, y, folded(x, y, level)) for level in (100, -3000, -5500, -6500)]
for name, bases in {"gridded": grids, f"kriged from {count} picks": picks}.items():
    models = {n: sichuan_like([ground, *bases], faults=faults[:n]) for n in (0, 20)}
    runs = {n: lambda m=m: m.rasterize(COARSE, lazy=False) for n, m in models.items()}
    times = best_times(runs, 4)
    print(f"horizons {name}: {times[0]:.2f} s, with faults {times[20] / times[0]:.2f} times that")
