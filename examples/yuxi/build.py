"""The four steps of the Yuxi method, on a synthetic basin."""

import argparse
from pathlib import Path

import numpy as np
import synthetic
from matplotlib.figure import Figure
from synthetic import CRS, LENGTH, SOUTH, WEST, WIDTH, ground

import basincvm as cvm
from basincvm.calibrate import fit_bias, hv, pick_interfaces

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--output", type=Path, default=Path(__file__).parent / "output")
output, random = parser.parse_args().output, np.random.default_rng(2017)
surveys = synthetic.surveys(random)
boreholes, sites = synthetic.boreholes(random, surveys), synthetic.microtremors(random, 50)

# 1. Bring the surveys' Vs into line with the boreholes.
bias = fit_bias(boreholes, surveys)
surveys = bias.remove(surveys)
print(bias)

# 2. Krige the interfaces, which lie half way between the layers' velocities. Bedrock cuts them.
layers = {f"vs{vs:.0f}": vs for vs in synthetic.VS[:-1]}
boundaries = dict(zip(layers, (synthetic.VS[:-1] + synthetic.VS[1:]) / 2, strict=True))
drilled = pick_interfaces(boreholes, boundaries, ground, CRS, error=0.02)
surveyed = pick_interfaces(surveys, boundaries, ground, CRS, error=0.2, systematic=True)
units = [
    cvm.Unit(
        name,
        [drilled.picks[name], surveyed.picks[name]],
        cvm.Material(vs=vs),
        onlap=vs < 1600,
        not_reached=[drilled.not_reached[name], surveyed.not_reached[name]],
    )
    for name, vs in layers.items()
]
title = "Synthetic basin with the layers of Yuxi"
model = cvm.Model(CRS, ground, units, cvm.Material(vs=3000.0), fill="extend", title=title)

# 3 and 4. Fit 40 sites, krige again, and test on ten more.
result = hv.update(model, sites[:40], "deepest unit", held_out=sites[40:], depth_error=0.15)
print(result)

grid = cvm.Grid((WEST, WEST + WIDTH), (SOUTH, SOUTH + LENGTH), (700, 1700), (200, 200, 20))
print(cvm.export(result.model, grid, output / "synthetic_yuxi.nc"))
cvm.write_picks(output / "synthetic_hv_picks.csv", result.picks)
for label, own in {"before": model, "after": result.model}.items():
    maps = own.horizons(grid)
    found = [maps.topography - maps[f"base_{name}"] for name in layers][:3]
    errors = found - synthetic.depths(*np.meshgrid(maps.x, maps.y))[:3]
    print(f"RMS error of the top three interfaces {label}:", (errors**2).mean((1, 2)) ** 0.5)

figure = Figure(figsize=(14, 11), layout="constrained")
ax = figure.subplot_mosaic("abc;def;ggg", height_ratios=[2.2, 1.2, 1.2])
cvm.plot.hv_misfit(result, "before", ax=ax["a"])
cvm.plot.hv_misfit(result, "after", ax=ax["b"])
coarse = cvm.Grid(grid.x, grid.y, grid.z, 500)
cvm.plot.map(hv.period_maps(result.model, coarse, "deepest unit").peak, ax=ax["c"])
for key, site in zip("def", [sites[0], *sites[40:42]], strict=True):
    cvm.plot.hv_curves(result, site.name, ax=ax[key])
cvm.plot.section(
    result.model, [(WEST + 4e3, SOUTH), (WEST + 4e3, SOUTH + LENGTH)], grid.z, ax=ax["g"]
)
figure.suptitle(title)
figure.savefig(output / "synthetic_update.png", dpi=90)
