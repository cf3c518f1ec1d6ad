"""A voxet with heterogeneity, beside a float32 FFT of the whole grid in SciPy, and GSTools.

python benchmarks/heterogeneity.py

`shortest` is twice the spacing. All run on one thread, and times are of the processor. Ours makes
Vp, Vs, density and units; the peers make only the field. GSTools is optional.
"""

import math
import os
import time
import tracemalloc
from contextlib import suppress
from dataclasses import replace
from functools import partial

import dask
import numpy as np
import scipy.fft
from common import CRS, SOUTH, WEST, best_times, sized

import basincvm as cvm

STEP, SIDE, LEVELS = 20.0, sized(320, 12), sized(256, 8)
MEDIA = {
    "150 and 150 m, H 0.05": cvm.Heterogeneity(0.05, 150, 150, 0.05, 2 * STEP),
    "250 and 50 m, H 0.05": cvm.Heterogeneity(0.1, 250, 50, 0.05, 2 * STEP),
    "5 and 1 km, H 0.3": cvm.Heterogeneity(0.05, 5000, 1000, 0.3, 2 * STEP),
}


def grid(side: int) -> cvm.Grid:
    width = side * STEP
    return cvm.Grid((WEST, WEST + width), (SOUTH, SOUTH + width), (-LEVELS * STEP, 0), STEP)


def model(medium: cvm.Heterogeneity | None) -> cvm.Model:
    return cvm.Model(CRS, 0, [], cvm.Material(cvm.Gradient(3000, 0.3)), heterogeneity=medium)


def by_fft(medium: cvm.Heterogeneity, shape: tuple[int, int, int]) -> np.ndarray:
    """White noise, filtered. It is not padded, so its field is periodic."""
    kz, ky = (2 * np.pi * scipy.fft.fftfreq(n, STEP).astype("f4") for n in shape[:2])
    kx = 2 * np.pi * scipy.fft.rfftfreq(shape[2], STEP).astype("f4")
    across, down = ky[:, None] ** 2 + kx**2, kz[:, None, None] ** 2
    ax, az, hurst = medium.horizontal, medium.vertical, medium.hurst
    level = 8 * math.pi**1.5 * ax * ax * az * math.gamma(hurst + 1.5) / math.gamma(hurst)
    gain = (1 + across * ax**2) + down * az**2
    gain **= -(hurst + 1.5) / 2
    gain *= medium.sigma * math.sqrt(level / STEP**3)
    gain *= across <= (2 * math.pi / medium.shortest) ** 2 - down
    waves = scipy.fft.rfftn(np.random.default_rng(0).standard_normal(shape, "f4"))
    waves *= gain
    return scipy.fft.irfftn(waves, shape, overwrite_x=True)


def megabytes(run) -> float:
    tracemalloc.start()
    run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def mean_vs(own: cvm.Model, side: int) -> float:
    return float(own.rasterize(grid(side)).vs.mean(skipna=False))


timed = partial(best_times, clock=time.process_time)
whole, medium = grid(SIDE), MEDIA["250 and 50 m, H 0.05"]
print(f"{whole.size / 1e6:.1f} million cells")
with dask.config.set(num_workers=1, scheduler="synchronous"):
    for name, own in MEDIA.items():
        voxet = partial(model(own).rasterize, lazy=False)
        runs = {"ours": partial(voxet, whole), "FFT": partial(by_fft, own, whole.shape)}
        runs["turned"] = partial(voxet, replace(whole, azimuth=31))
        runs["plain"] = partial(model(None).rasterize, whole, lazy=False)
        times = timed(runs, 4)
        added = max(times["ours"] - times["plain"], 1e-9)
        print(
            f"{name}: {whole.size / times['ours'] / 1e6:.0f} million cells a second, "
            f"{times['FFT'] / times['ours']:.2f} times as fast as the FFT; on a turned grid "
            f"{times['FFT'] / times['turned']:.2f}; less a plain voxet {times['FFT'] / added:.2f}"
        )

    rough = model(medium)
    for side in (SIDE, 3 * SIDE // 2):
        ours = megabytes(partial(mean_vs, rough, side))
        peer = megabytes(partial(by_fft, medium, grid(side).shape))
        print(
            f"memory for {grid(side).size / 1e6:.0f} million cells: {ours:.0f} MB, FFT {peer:.0f}"
        )

    x, y, depth = np.random.default_rng(0).uniform(0, 3e5, (3, sized(10**6, 100)))
    runs = {"many": partial(rough.query, WEST + x, SOUTH + y, depth=depth / 50)}
    times = timed(runs | {"one": partial(rough.query, WEST, SOUTH, depth=100)}, 2)
    print(f"{len(x):,} points over 300 km: {times['many']:.1f} s; one: {times['one'] * 1e3:.1f} ms")

    with suppress(ImportError):
        os.environ["OMP_NUM_THREADS"] = "1"
        import gstools

        gstools.config.NUM_THREADS = 1
        # Its Matern model is von Karman's, with lengths divided by the root of nu >= 0.2.
        medium, small = MEDIA["5 and 1 km, H 0.3"], grid(sized(32, 4))
        lengths = np.array([medium.horizontal] * 2 + [medium.vertical]) * medium.hurst**0.5
        matern = gstools.Matern(3, var=medium.sigma**2, len_scale=lengths, nu=medium.hurst)
        peer = partial(gstools.SRF(matern, seed=0).structured, [small.centres(a) for a in "xyz"])
        times = timed(
            {"ours": partial(model(medium).rasterize, small, lazy=False), "peer": peer}, 2
        )
        print(f"{times['peer'] / times['ours']:.0f} times as fast as GSTools with 1,000 modes")
