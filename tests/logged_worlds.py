"""Synthetic wells through two dipping units, in closed form."""

import numpy as np
from worlds import CRS, X0, Y0

import basincvm as cvm

K = {"upper": 0.7, "lower": 0.3}


def base(x, y):
    return -900 - 0.02 * (x - X0) + 0.011 * (y - Y0)


def v0(unit, x, y):
    """It follows the dip in part, so that a line through all the wells has the wrong k."""
    wave = 90 * np.sin((x - X0) / 7e3 + (y - Y0) / 11e3)
    return 1800 + wave + 0.008 * (x - X0) if unit == "upper" else 3100 - 2 * wave


def v0k(x, y, z):
    upper, lower = (v0(unit, x, y) - k * z for unit, k in K.items())
    return np.where(z > base(x, y), upper, lower)


def one_way(x, y, z, ground=0.0):
    """From the ground down to z, through `v0k`."""
    parting = np.maximum(z, base(x, y))
    ends = {"upper": (ground, parting), "lower": (parting, z)}
    return sum(
        np.log((v0(unit, x, y) - K[unit] * low) / (v0(unit, x, y) - K[unit] * high)) / K[unit]
        for unit, (high, low) in ends.items()
    )


def bedded(x, y, z):
    """Beds that follow the layering of the upper unit, and a patch that is faster."""
    share = z / base(x, y)
    patch = 0.06 * np.exp(-((x - X0 - 8e3) ** 2 + (y - Y0 - 14e3) ** 2) / 9e3**2)
    beds = np.where(share < 1, 0.08 * np.sin(13 * share) + patch * np.cos(4 * share), 0)
    return np.where(share < 1, 1900 - 0.5 * z, 3300 - 0.3 * z) * np.exp(beds)


def sites(count, seed=0):
    x, y = np.random.default_rng(seed).uniform(0, [30e3, 20e3], (count, 2)).T
    return X0 + x, Y0 + y, [f"W{n:03}" for n in range(count)]


def tops(x, y, names):
    return {"upper": cvm.Picks(x, y, base(x, y), 0.1, CRS, well=names), "lower": None}


def logged(vp, x, y, names, top=0.0, bottom=2200.0):
    md = np.arange(top, bottom, 1.0) + 0.5
    return [
        cvm.Log(md, vp(*place, -md), z=-md, well=name)
        for *place, name in zip(x, y, names, strict=True)
    ]


def base_raster():
    x, y = X0 + np.array([-5e3, 35e3]), Y0 + np.array([-5e3, 25e3])
    return cvm.Raster(x, y, base(x, y[:, None]), CRS)


def model_of(fits, upper=base, ground=0.0, **options):
    unit = cvm.Unit("upper", upper, fits["upper"])
    return cvm.Model(CRS, ground, [unit], fits["lower"], **options)


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))
