"""100 million cells of a synthetic basin with Vs30 and tomography, against the same without."""

from common import GRID, best_times, gridded_surfaces, sichuan_like, tomography

import basincvm as cvm

surfaces = gridded_surfaces()
vs30 = cvm.vs30_from_slope(surfaces[0], "active")
models = {
    "plain": sichuan_like(surfaces),
    "both": sichuan_like(surfaces, basement=tomography(), vs30=vs30),
}
times = best_times(
    {name: lambda m=m: m.rasterize(GRID, lazy=False) for name, m in models.items()}, 6
)
ratio = times["both"] / times["plain"]
print(f"{times['plain']:.2f} s; with Vs30 and a volume {ratio:.2f} times that")
