"""A synthetic basin in closed form, asymmetric so that a swapped axis shows; and the published
equations, written out without the library."""

import numpy as np

import basincvm as cvm

CRS = "EPSG:32648"
X0, Y0 = 400_000.0, 3_400_000.0
GRID = cvm.Grid((X0, X0 + 3000), (Y0, Y0 + 2000), (-1500, 300))


def ground(x, y):
    return 120 + 0.04 * (x - X0) - 0.02 * (y - Y0)


def base(x, y):
    return -400 - 0.11 * (x - X0) + 0.07 * (y - Y0)


def fill_vp(depth):
    return 1800 + 0.6 * depth


def basin(**options):
    fill = cvm.Unit("fill", base=base, material=cvm.Material(vp=fill_vp))
    rock = cvm.Material(vp=6000.0, vs=3500.0, rho=2700.0)
    return cvm.Model(
        **{"crs": CRS, "topography": ground, "units": [fill], "basement": rock} | options
    )


def basin_values(x, y, z):
    depth = ground(x, y) - z
    vp = fill_vp(np.where(depth < 0, np.nan, depth))
    inside = z > base(x, y)
    pairs = (vp, 6000), (eq8(vp), 3500), (eq9(vp), 2700)
    return [np.where(inside, fill, rock) for fill, rock in pairs]


def scattered(surface, count=60, seed=0, size=(3000, 2000), noise=0.0, **options):
    random = np.random.default_rng(seed)
    x, y = X0 + random.uniform(0, size[0], count), Y0 + random.uniform(0, size[1], count)
    return cvm.Picks(x, y, surface(x, y) + random.normal(0, noise, count), **options)


def eq6(vs):
    v = vs / 1000
    return 1000 * (0.9409 + 2.0947 * v - 0.8206 * v**2 + 0.2683 * v**3 - 0.0251 * v**4)


def eq8(vp):
    v = vp / 1000
    return 1000 * (0.7858 - 1.2344 * v + 0.7949 * v**2 - 0.1238 * v**3 + 0.0064 * v**4)


def eq9(vp):
    v = vp / 1000
    return 1000 * (1.6612 * v - 0.4721 * v**2 + 0.0671 * v**3 - 0.0043 * v**4 + 0.000106 * v**5)


def template(depth):
    d = np.asarray(depth) / 1000
    pieces = [0.245 + 0 * d, 2.206 * d**0.272, 3.542 * d**0.407, 2.505 * d**0.199]
    return eq6(
        1000 * np.select([d <= 0.001, d <= 0.03, d <= 0.19, d <= 4], pieces, 2.927 * d**0.086)
    )


def rough_field(seed, size=60.0):
    """An isotropic sum of waves from 5 to 300 km long, of about this standard deviation."""
    random, lengths = np.random.default_rng(seed), np.geomspace(5e3, 300e3, 300)
    bearing, phase = random.uniform(0, 2 * np.pi, (2, 300))
    east, north = 2 * np.pi / lengths * [np.sin(bearing), np.cos(bearing)]
    heights = lengths**0.75 * size / np.sqrt(np.sum(lengths**1.5) / 2)

    def field(x, y):
        return np.sin(np.multiply.outer(x, east) + np.multiply.outer(y, north) + phase) @ heights

    return field
