"""The processor time of each option, over that of a plain voxet of the same cells.

python benchmarks/options.py [PATTERN]
"""

import re
import sys
import time
from dataclasses import replace
from functools import partial

import dask
import numpy as np
from common import (
    COARSE,
    CRS,
    SIDE,
    SOUTH,
    WEST,
    best_times,
    gridded_surfaces,
    tomography,
    twenty_faults,
)

import basincvm as cvm

ground, *bases = gridded_surfaces()
volume, random = tomography(), np.random.default_rng(0)
logs = random.uniform(0, SIDE, (2, 30)) + np.array([[WEST], [SOUTH]])
turn = np.linspace(0, 2 * np.pi, 400)
ring = SIDE * (0.5 + (0.44 + 0.04 * np.sin(5 * turn)) * np.array([np.cos(turn), np.sin(turn)]))
outline = cvm.Line(WEST + ring[0], SOUTH + ring[1])
zone = cvm.DamageZone()
damaging = [replace(f, throw=None, sense=None, damage=zone) for f in twenty_faults()]


def lateral() -> dict:
    return {"lateral": cvm.krige(cvm.Picks(*logs, random.normal(0, 200, 30)), "exponential")}


def parameter(level: float, change: float) -> cvm.Raster:
    return cvm.Raster(ground.x, ground.y, level + change * (bases[0].values - 100) / 400, CRS)


def faust() -> dict:
    vp = cvm.Faust(60, parameter(2e6, 1e6), parameter(2e7, 5e6))
    return {"vp": vp, "uplift": parameter(500, 400), "limits": cvm.Limits(min_vp=1500)}


def v0_k() -> dict:
    v0 = cvm.Picks(*logs, random.normal(2500, 200, 30))
    return {"vp": cvm.Gradient(v0, 0.4), "origin": "sea level"}


def basin(change=dict, **options) -> cvm.Model:
    """Four units over a basement. What `change` returns goes to the material of each unit."""
    units = [
        cvm.Unit(name, base, replace(material, **change()))
        for (name, material), base in zip(cvm.presets.sichuan.items(), bases, strict=True)
    ]
    options.setdefault("basement", cvm.presets.sichuan["proterozoic"])
    return cvm.Model(CRS, ground, units, **options)


def voxet(model: cvm.Model, average=None):
    return partial(model.rasterize, replace(COARSE, average=average), lazy=False)


plain, real = basin(), basin(basement=volume, vs30=cvm.vs30_from_slope(ground, "active"))
old_rock = cvm.Material(cvm.Faust(46.5, parameter(5e8, 1e8)))
runs = {
    "Q": voxet(basin(q="brocher")),
    "lateral variation": voxet(basin(lateral)),
    "Faust, with maps of age and uplift": voxet(basin(faust, basement=old_rock)),
    "V0-k, with V0 kriged": voxet(basin(v0_k, basement=cvm.Material(**v0_k()))),
    "damage zones of 20 faults": voxet(basin(faults=damaging)),
    "perturbation": voxet(basin(lambda: {"perturbation": volume})),
    "blend into a volume": voxet(basin(basement=volume, outline=outline, blend=15e3)),
    "slowness means": voxet(plain, "slowness"),
    "slowness means, with Faust": voxet(basin(faust), "slowness"),
    "Backus means": voxet(plain, "backus"),
    "site maps": partial(plain.site_maps, COARSE),
    "Vs30 and a volume": voxet(real),
    "slowness means, with Vs30 and a volume": voxet(real, "slowness"),
    "site maps, with Vs30 and a volume": partial(real.site_maps, COARSE),
}
runs = {name: run for name, run in runs.items() if re.search("".join(sys.argv[1:2]), name)}
print(f"{COARSE.size / 1e6:g} million cells")
with dask.config.set(num_workers=1):
    for name, run in runs.items():
        # Each beside a plain voxet of its own, as the cost of fresh memory drifts during a run.
        times = best_times({"plain": voxet(plain), name: run}, 4, clock=time.process_time)
        print(f"{name}: {times[name]:.2f} s, {times[name] / times['plain']:.2f} times plain")
