"""100 million cells of a synthetic basin into memory, against a float32 NumPy script."""

import numpy as np
from common import GRID, best_times, gridded_surfaces, sichuan_like
from scipy.interpolate import RectBivariateSpline

surfaces = gridded_surfaces()
model = sichuan_like(surfaces)
f4 = np.float32


def horner(x, *coefficients):
    total = f4(coefficients[0]) * x
    for coefficient in coefficients[1:-1]:
        total += f4(coefficient)
        total *= x
    total += f4(coefficients[-1])
    return total


def script():
    """The same equations, one level at a time so that the temporaries stay in cache."""
    z, y, x = (GRID.centres(axis) for axis in "zyx")
    splines = [RectBivariateSpline(s.y, s.x, s.values, kx=1, ky=1) for s in surfaces]
    ground, *bases = np.minimum.accumulate([spline(y, x).astype(f4) for spline in splines])
    scale, shift = f4([0.85, 0.57, 0.9, 0.32, 0.32]), f4([-1.1, 2.2, 1.1, 4.5, 4.5])
    a, b = f4([0.245, 2.206, 3.542, 2.505, 2.927]), f4([0, 0.272, 0.407, 0.199, 0.086])
    out = np.empty((3, *GRID.shape), f4)
    for k, level in enumerate(z.astype(f4)):
        depth = (ground - level) / f4(1000)
        unit = sum((level <= base).view(np.int8) for base in bases)
        piece = sum((depth > edge).view(np.int8) for edge in f4([0.001, 0.03, 0.19, 4]))
        rock = a.take(piece) * np.where(depth < 0, f4(np.nan), depth) ** b.take(piece)
        vp = horner(rock, -0.0251, 0.2683, -0.8206, 2.0947, 0.9409)
        vp = np.maximum(scale.take(unit) * vp + shift.take(unit), f4(1.5))
        vp[depth < 0] = np.nan
        out[0, k] = vp * f4(1000)
        out[1, k] = f4(870.6) * horner(vp, 0.0064, -0.1238, 0.7949, -1.2344, 0.7858) + f4(147.85)
        out[2, k] = f4(1000) * horner(vp, 0.000106, -0.0043, 0.0671, -0.4721, 1.6612, 0)
    return out


def ours():
    return model.rasterize(GRID).compute()


difference = np.abs(ours().vs.values[::7] / script()[1, ::7] - 1)
print(f"Vs agrees to 0.1% in {np.mean(~(difference > 1e-3)):.4%} of the cells")
del difference
runs = {"NumPy": script, "lazy=False": lambda: model.rasterize(GRID, lazy=False), "compute()": ours}
# Back to back: a virtual machine is slow to hand out memory that has lain free for a moment.
times = {name: best_times({name: run}, 8)[name] for name, run in runs.items()}
for name, seconds in times.items():
    rate, ratio = GRID.size / seconds / 1e6, times["NumPy"] / seconds
    print(f"{name}: {seconds:.2f} s, {rate:.0f} million cells a second, {ratio:.1f} times NumPy")
