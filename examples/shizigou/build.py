"""Teleseismic tomography under a synthetic array, and a model that holds the result."""

import argparse
from pathlib import Path

import numpy as np
import synthetic
import xarray as xr
from matplotlib.figure import Figure
from synthetic import CRS, EAST, NORTH, TOP, VP, X_EDGES, Y_EDGES, Z_EDGES

import basincvm as cvm
from basincvm.calibrate import teleseismic

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--output", type=Path, default=Path(__file__).parent / "output")
output, blocks = parser.parse_args().output, (X_EDGES, Y_EDGES, Z_EDGES, VP)

rays = teleseismic.make_rays(
    *synthetic.survey(np.random.default_rng(2008)), CRS, replacement_velocity=(Z_EDGES, VP)
)
result = teleseismic.invert(rays, *blocks, damping=None, offsets=3)
print(f"{len(rays)} delays of {rays['event'].nunique()} events; damping {result.damping:.2g} s2")
print(f"variance reduction: {result.variance_reduction:.1%}")
result["true"] = synthetic.dvp(result.x, result.y, result.z).transpose("z", "y", "x")
result["true"].attrs = {"long_name": "synthetic change of Vp"}
for label, own in {
    "": result,
    " with the paper's damping": teleseismic.invert(rays, *blocks, offsets=3),
}.items():
    good = own.hits >= 20
    correlation = xr.corr(own.dvp.where(good), result.true)
    print(f"correlation in blocks with 20 rays{label}: {correlation:.2f}")

# The cover keeps its own function of depth, and changes with the tomography. The rest is that.
title = "Synthetic Shizigou"
cover = cvm.Material(vp=cvm.Gradient(2100, 1.1), perturbation=teleseismic.to_volume(result))
units = [cvm.Unit("cover", thickness=1500.0, material=cover)]
basement = teleseismic.to_volume(result, unsampled="reference")
model = cvm.Model(CRS, synthetic.ground, units, basement, title=title)
grid = cvm.Grid((EAST - 9e3, EAST + 9e3), (NORTH - 9e3, NORTH + 9e3), (Z_EDGES[0], TOP))
print(cvm.export(model, grid, output / "synthetic_shizigou.nc"))

figure = Figure(figsize=(16, 12), layout="constrained")
ax, line = (
    figure.subplot_mosaic("abc;ddf;eeg"),
    [(EAST - 8e3, NORTH - 8e3), (EAST + 8e3, NORTH + 8e3)],
)
pattern = teleseismic.checkerboard(rays, *blocks, result.damping, offsets=3)
for key, own, depth in [("a", result, 700), ("b", result, 3200), ("c", pattern, 1200)]:
    cvm.plot.tomography_slice(own, TOP - depth, ax=ax[key]).set(xlim=(304, 328), ylim=(4229, 4253))
ax["c"].set_title(f"Checkerboard, {ax['c'].get_title()}")
cvm.plot.tomography_section(result, line, "true", ax=ax["d"]).set_title(
    "Truth, south-west to north-east"
)
cvm.plot.tomography_section(result, line, ax=ax["e"]).set_title("Recovered")
cvm.plot.trade_off(result, ax=ax["f"])
cvm.plot.delays(result, ax=ax["g"])
figure.suptitle(title)
figure.savefig(output / "synthetic_tomography.png", dpi=80)
