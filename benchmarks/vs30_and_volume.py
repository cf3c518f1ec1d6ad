"""100 million cells of a synthetic basin with Vs30 and tomography, against the same without."""

import numpy as np
from common import GRID, best_times, gridded_surfaces, sichuan_like

import basincvm as cvm

surfaces = gridded_surfaces()
lon, lat, z = np.arange(102, 108, 0.1), np.arange(29, 33, 0.1), -np.r_[0:20e3:2e3, 20e3:80e3:10e3]
vs = 3200 - 0.01 * z[:, None, None] + 100 * np.sin(3 * lon) * np.cos(2 * lat[:, None])
volume = cvm.Volume(lon, lat, z, vs=vs, crs="EPSG:4326")
vs30 = cvm.vs30_from_slope(surfaces[0], "active")
models = {
    "plain": sichuan_like(surfaces),
    "both": sichuan_like(surfaces, basement=volume, vs30=vs30),
}
times = best_times(
    {name: lambda m=m: m.rasterize(GRID, lazy=False) for name, m in models.items()}, 6
)
ratio = times["both"] / times["plain"]
print(f"{times['plain']:.2f} s; with Vs30 and a volume {ratio:.2f} times that")
