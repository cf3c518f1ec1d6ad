"""A SYNTHETIC basin with the six layers of Yuxi, and what a survey of it would measure."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

import basincvm as cvm
from basincvm.calibrate import Profile, hv

CRS, WEST, SOUTH, WIDTH, LENGTH = "EPSG:32648", 244e3, 2686e3, 10e3, 18e3
VS = np.array([400.0, 600, 800, 1200, 1400, 1600, 3000])
PUBLISHED_BIAS = [-0.000675, 0.1192, -8.079, 527.3]


def ground(x, y):
    return 1620 + 0.002 * (y - SOUTH) + 0.001 * (x - WEST)


def depths(x, y):
    """Of the base of each layer. The last is bedrock, which cuts the others."""
    u, v = (x - WEST) / WIDTH, (y - SOUTH) / LENGTH
    rock = 230 + 570 * np.exp(-(((u - 0.35) / 0.33) ** 2) - ((v - 0.65) / 0.35) ** 2)
    swell = 0.85 + 0.2 * np.sin(3 * u + 0.5) * np.cos(4 * v - 2.5)
    bases = [own * swell for own in (63, 116, 162)] + [own + 60 * (u - 0.4) for own in (502, 663)]
    return np.minimum([*bases, rock], rock)


def _profile(x, y, bases, end, name):
    tops = np.r_[0, bases]
    kept = (np.diff(tops, append=np.inf) > 0) & (tops < end)
    depth = np.r_[tops[kept], end].repeat(2)[1:-1]
    return Profile(x, y, depth, VS[kept].repeat(2), CRS, name)


def surveys(random):
    """Along five lines. Shallow depths are about 20% wrong, and Vs has the published bias."""
    lines = [(u, v) for v in (0.08, 0.3, 0.5, 0.7, 0.92) for u in np.linspace(0.03, 0.97, 12)]
    profiles = []
    for number, (u, v) in enumerate(lines):
        x, y = WEST + u * WIDTH, SOUTH + v * LENGTH
        bases = depths(x, y)
        bases[:3] *= 1 + 0.28 * np.sin(5 * v + 2.5 * u + 0.5) + random.normal(0, 0.01, 3)
        own = _profile(x, y, np.minimum(bases, bases[-1]), 950, f"synthetic S{number}")
        order = np.argsort(depth := np.r_[own.depth, 2.5:135:5], kind="stable")
        vs = np.r_[own.vs, own(np.r_[2.5:135:5])] + np.polyval(PUBLISHED_BIAS, depth).clip(0)
        profiles.append(Profile(x, y, depth[order], vs[order], CRS, own.name))
    return profiles


def boreholes(random, beside):
    """Seven, to 80 m, each near a survey profile."""
    places = [random.normal([own.x, own.y], 80) for own in beside[4::8]]
    return [_profile(*at, depths(*at), 80, f"synthetic B{n}") for n, at in enumerate(places)]


def microtremors(random, count):
    """Ellipticity, smoothed, with another amplitude and with periods that are 3% off."""
    periods, sites = np.geomspace(0.15, 3, 200), []
    for number, (u, v) in enumerate(random.uniform(0.04, 0.96, (count, 2))):
        x, y = WEST + u * WIDTH, SOUTH + v * LENGTH
        thickness = np.diff(depths(x, y), prepend=0)
        rock = np.transpose([cvm.Material(vs=vs).at(0) for vs in VS[:-1][thickness > 0]])
        curve = hv.ellipticity(thickness[thickness > 0], *rock, periods * random.normal(1, 0.03))
        ratios = 2 * np.exp(0.35 * gaussian_filter1d(np.log(curve), 2))
        sites.append(hv.Site.from_curve(x, y, periods, ratios, name=f"synthetic M{number}"))
    return sites
