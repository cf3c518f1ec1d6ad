"""Nine offset inversions at the size of the Shizigou paper, and with ten times the rays."""

import numpy as np
import pandas as pd
from common import best_times, sized

from basincvm.calibrate import teleseismic

random = np.random.default_rng(0)
x, y = random.uniform(-7e3, 7e3, (2, 52))
z = -np.r_[0, 250, 500:6501:500][::-1]
blocks = (
    np.linspace(-21e3, 21e3, sized(22, 4)),
    np.linspace(-24e3, 24e3, sized(25, 5)),
    z,
    np.linspace(5460, 2169, 14),
)


def synthetic(events):
    event, station = np.arange(events).repeat(9), random.integers(52, size=9 * events)
    p, azimuth = random.uniform(4e-5, 8e-5, events), random.uniform(0, 360, events)
    table = {"event": event, "x": x[station], "y": y[station], "z": 0.0}
    table |= {"ray_parameter": p[event], "back_azimuth": azimuth[event]}
    return pd.DataFrame(table | {"residual": random.normal(0, 0.1, len(event))})


runs = {
    len(rays): lambda rays=rays: teleseismic.invert(rays, *blocks, offsets=3)
    for rays in map(synthetic, sized((284, 2840), (4, 8)))
}
(few, short), (many, long) = best_times(runs).items()
print(f"{few} rays: {short:.1f} s; {many} rays: {long / short:.1f} times that")
