"""The cost of updating one H/V site, in forward curves of 100 periods from disba."""

import dask
import disba
import numpy as np
from common import CRS, SOUTH, WEST, best_times, sized

import basincvm as cvm
from basincvm.calibrate import hv

random = np.random.default_rng(0)
x, y = random.uniform(0, 10e3, (2, 30)) + np.array([[WEST], [SOUTH]])
bases = {400: 63, 600: 116, 800: 162, 1200: 502, 1400: 663, 1600: 800}
units = [
    cvm.Unit(f"{vs}", cvm.Picks(x, y, -depth + 5 * np.sin(x / 2e3)), cvm.Material(vs=vs))
    for vs, depth in bases.items()
]
model = cvm.Model(CRS, 0.0, units, cvm.Material(vs=3000.0), title="synthetic")
layers = hv.layers(model, x[0], y[0], "deepest unit")
periods = np.array(hv.peak_and_trough(*layers))
places = random.uniform(0, 10e3, (sized(12, 1), 2)) + np.array([WEST, SOUTH])
sites = [hv.Site(*at, *periods * random.normal(1.2, 0.03, 2)) for at in places]
curve = disba.Ellipticity(*(own / 1000 for own in layers))
runs = {
    "curve": lambda: curve(np.geomspace(0.2, 3, 100)),
    "update": lambda: hv.update(model, sites, "deepest unit", depth_error=0.2),
}
with dask.config.set(num_workers=1):
    times = best_times(runs, 2)
print(
    f"a curve takes {1000 * times['curve']:.1f} ms; two iterations of five interfaces, with the "
    f"kriging, take {times['update'] / len(sites) / times['curve']:.0f} curves a site"
)
