"""The processor time of each option, over that of a plain voxet of the same cells."""

import time
from dataclasses import replace
from functools import partial

import dask
import numpy as np
from common import CRS, GRID, SIDE, SOUTH, WEST, best_times, gridded_surfaces, tomography

import basincvm as cvm

ground, *bases = gridded_surfaces()
volume, random = tomography(), np.random.default_rng(0)
logs = random.uniform(0, SIDE, (2, 30)) + np.array([[WEST], [SOUTH]])
lateral = cvm.krige(cvm.Picks(*logs, random.normal(0, 200, 30)), "exponential")
turn = np.linspace(0, 2 * np.pi, 400)
ring = SIDE * (0.5 + (0.44 + 0.04 * np.sin(5 * turn)) * np.array([np.cos(turn), np.sin(turn)]))
outline = cvm.Line(WEST + ring[0], SOUTH + ring[1])


def basin(change=None, **options) -> cvm.Model:
    """Four units over a basement. `change` goes to the material of every unit."""
    units = [
        cvm.Unit(name, base, replace(material, **change or {}))
        for (name, material), base in zip(cvm.presets.sichuan.items(), bases, strict=True)
    ]
    options.setdefault("basement", cvm.presets.sichuan["proterozoic"])
    return cvm.Model(CRS, ground, units, **options)


def voxet(model: cvm.Model, average=None):
    return partial(model.rasterize, replace(GRID, average=average), lazy=False)


plain, real = basin(), basin(basement=volume, vs30=cvm.vs30_from_slope(ground, "active"))
runs = {
    "plain": voxet(plain),
    "Q": voxet(basin(q="brocher")),
    "lateral variation": voxet(basin({"lateral": lateral})),
    "perturbation": voxet(basin({"perturbation": volume})),
    "blend into a volume": voxet(basin(basement=volume, outline=outline, blend=15e3)),
    "slowness means": voxet(plain, "slowness"),
    "Backus means": voxet(plain, "backus"),
    "site maps": partial(plain.site_maps, GRID),
    "Vs30 and a volume": voxet(real),
    "slowness means, with Vs30 and a volume": voxet(real, "slowness"),
    "site maps, with Vs30 and a volume": partial(real.site_maps, GRID),
}
with dask.config.set(num_workers=1):
    times = best_times(runs, clock=time.process_time)
print(f"{GRID.size / 1e6:g} million cells")
for name, seconds in times.items():
    print(f"{name}: {seconds:.2f} s, {seconds / times['plain']:.2f} times the plain voxet")
