"""Fitting a variogram to 1,166 synthetic picks and kriging 250,000 nodes, against PyKrige."""

import numpy as np
from common import SIDE, SOUTH, WEST, best_times, folded, sized
from pykrige import OrdinaryKriging

import basincvm as cvm

random = np.random.default_rng(1)
x, y = random.uniform(0, SIDE, (2, sized(1166, 60))) + np.array([[WEST], [SOUTH]])
waves = random.normal(size=(2, 400)) / np.geomspace(1e3, 1e5, 400)
rough = np.sin(np.c_[x, y] @ waves + random.uniform(0, 7, 400)) @ np.geomspace(1, 20, 400)
z = folded(x, y, -3000) + rough
side = sized(500, 20)
east, north = np.linspace(WEST, WEST + SIDE, side), np.linspace(SOUTH, SOUTH + SIDE, side)


def ours(model):
    return cvm.krige(cvm.Picks(x, y, z), model)(east, north[:, None])


def pykrige():
    """In strips, which is its fastest way: the whole grid at once needs 7 GB."""
    solver = OrdinaryKriging(x, y, z, variogram_model="spherical")
    return [solver.execute("grid", east, rows)[0] for rows in np.array_split(north, 10)]


models = [None, "spherical", "exponential", "power"]
times = best_times({f"{m or 'automatic'}": lambda m=m: ours(m) for m in models}, 4)
peer = best_times({"PyKrige": pykrige}, 1)["PyKrige"]
print(f"PyKrige, spherical: {peer:.1f} s (it always computes the variance too)")
for name, seconds in times.items():
    print(f"basincvm, {name}: {seconds:.2f} s, {peer / seconds:.0f} times as fast")
