"""Invert the real teleseismic residuals of the SEAL array, in south-east Australia."""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import basincvm as cvm
from basincvm.calibrate import teleseismic

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("data", type=Path, help="holds teleseismic/")
parser.add_argument("--output", type=Path, default=Path(__file__).parent / "output")
options = parser.parse_args()

files = (
    options.data / "teleseismic" / f"{name}.dat" for name in ("otimes", "receivers", "sources")
)
rays = teleseismic.make_rays(
    *teleseismic.read_fmtt(*files), "EPSG:28355", replacement_velocity=5800
)
x, y = (np.arange(rays[a].min() - 200e3, rays[a].max() + 240e3, 40e3) for a in "xy")
z = np.array([-240e3, -200e3, -160e3, -120e3, -80e3, -35e3, 0])
vp = [8330, 8200, 8110, 8050, 8040, 6080]  # means of iasp91
for terms in (True, False):
    result = teleseismic.invert(rays, x, y, z, vp, damping=None, station_terms=terms)
    print(
        f"{len(rays)} residuals, station terms {terms}: damping {result.damping:.3g} s2, "
        f"variance reduction {result.variance_reduction:.1%}"
    )
curve = result[["misfit", "length"]].interp(trial_damping=[3, 10, 30, 100, 300, 1000, 3000])
print(curve.to_pandas().to_string(float_format="{:.3g}".format))

figure = Figure(figsize=(13, 9), layout="constrained")
ax = figure.subplots(2, 2).ravel()
for own, level in zip(ax, [-60e3, -140e3], strict=False):
    cvm.plot.tomography_slice(result, level, min_hits=5, ax=own).plot(
        rays.x / 1e3, rays.y / 1e3, "k^"
    )
cvm.plot.trade_off(result, ax=ax[2])
cvm.plot.delays(result, ax=ax[3])
options.output.mkdir(parents=True, exist_ok=True)
figure.savefig(options.output / "seal.png", dpi=80)
