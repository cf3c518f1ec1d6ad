"""100 million cells of a synthetic basin with twenty faults, against the same without them."""

import numpy as np
from common import GRID, SIDE, SOUTH, WEST, best_times, folded, gridded_surfaces, sichuan_like

import basincvm as cvm

random = np.random.default_rng(4)
ground, *grids = gridded_surfaces()
faults = []
for number in range(20):
    strike, length = random.uniform(0, np.pi), random.uniform(40e3, 120e3)
    along = np.linspace(-0.5, 0.5, 30)[:, None] * length
    trace = random.uniform(0.15, 0.85, 2) * SIDE + np.array([WEST, SOUTH])
    trace = trace + along * [np.sin(strike), np.cos(strike)] + 1500 * np.sin(along / 9e3)
    dip, sense = [(60, "normal"), (30, "reverse")][number % 2]
    shape = {
        "dip": dip,
        "dip_direction": np.degrees(strike) + 90,
        "detachment": 12e3 if number % 4 == 0 else None,
    }
    throw = dict.fromkeys(cvm.presets.sichuan, 400)
    faults.append(cvm.Fault(f"synthetic {number}", trace, throw=throw, sense=sense, **shape))

x, y = random.uniform(0, SIDE, (2, 500)) + np.array([[WEST], [SOUTH]])
picks = [cvm.Picks(x, y, folded(x, y, level)) for level in (100, -3000, -5500, -6500)]
for name, bases in {"gridded": grids, "kriged from 500 picks": picks}.items():
    models = {count: sichuan_like([ground, *bases], faults=faults[:count]) for count in (0, 20)}
    times = best_times({n: lambda m=m: m.rasterize(GRID, lazy=False) for n, m in models.items()}, 4)
    print(f"horizons {name}: {times[0]:.2f} s, with faults {times[20] / times[0]:.2f} times that")
