"""Synthetic faulted basins in closed form. Their tapers and folds are not the library's."""

from typing import NamedTuple

import numpy as np
from worlds import CRS, X0, Y0

import basincvm as cvm

WIDE, LONG = 20_000, 16_000
GRID = cvm.Grid((X0, X0 + WIDE), (Y0, Y0 + LONG), (-5000, 0), (400, 400, 50))
ROCK = cvm.Material(vp=6000.0)


class Plane(NamedTuple):
    """Through (x, y) at z = 0, dipping towards `azimuth`. x and y are from the world's corner."""

    x: float
    y: float
    azimuth: float
    dip: float

    def frame(self, x, y):
        sin, cos = np.sin(np.radians(self.azimuth)), np.cos(np.radians(self.azimuth))
        return (x - self.x) * cos - (y - self.y) * sin, (x - self.x) * sin + (y - self.y) * cos

    def at(self, along, z):
        sin, cos = np.sin(np.radians(self.azimuth)), np.cos(np.radians(self.azimuth))
        down = -z / np.tan(np.radians(self.dip))
        return X0 + self.x + along * cos + down * sin, Y0 + self.y - along * sin + down * cos

    def above(self, x, y, z):
        return self.frame(x, y)[1] > -z / np.tan(np.radians(self.dip))

    def mesh(self, name="", ends=(-40e3, 40e3), levels=(0, -7000)):
        along, z = np.meshgrid(np.linspace(*ends, 6), np.linspace(*levels, 4))
        return mesh_of(*self.at(along, z), z, name)

    def trace(self, name="f", ends=(-40e3, 40e3), **options):
        line = np.transpose(self.at(np.array(ends), 0))
        return cvm.Fault(name, line, dip=self.dip, dip_direction=self.azimuth, **options)


def mesh_of(x, y, z, name=""):
    index = np.arange(z.size).reshape(z.shape)
    a, b, c, d = index[:-1, :-1], index[:-1, 1:], index[1:, 1:], index[1:, :-1]
    triangles = np.stack([a, b, c, a, d, c], axis=-1).reshape(-1, 3)  # wound both ways
    return cvm.Mesh(np.c_[x.ravel(), y.ravel(), z.ravel()], triangles, name=name)


def layers(x, y):
    fold = 120 * np.sin(x / 2900) * np.cos(y / 4100)
    return [-1300 - 0.02 * x + 0.012 * y + fold, -2300 - 0.03 * x + 0.004 * y + 1.3 * fold]


class World:
    """Each fault is a function that says if a point is in its hanging wall, and its rise there."""

    def __init__(self, *faults):
        self.faults = faults

    def bases(self, x, y, sides):
        rise = sum(side * lift(x, y) for side, (_, lift) in zip(sides, self.faults, strict=True))
        return np.array(layers(x, y)) + rise

    def unit(self, x, y, z):
        x, y = x - X0, y - Y0
        return (z <= self.bases(x, y, [above(x, y, z) for above, _ in self.faults])).sum(axis=0)

    def picks(self, count=150, seed=0, noise=0.0):
        """What vertical wells would find, with no word of the side."""
        random, found = np.random.default_rng(seed), []
        for horizon in range(2):
            x, y = random.uniform(0, WIDE, count), random.uniform(0, LONG, count)
            rows = []
            for sides in np.ndindex(*[2] * len(self.faults)):
                z = self.bases(x, y, sides)[horizon]
                own = [
                    above(x, y, z) == s for s, (above, _) in zip(sides, self.faults, strict=True)
                ]
                rows.append(np.c_[X0 + x, Y0 + y, z][np.all(own, axis=0)])
            east, north, z = np.vstack(rows).T
            found.append(cvm.Picks(east, north, z + random.normal(0, noise, len(z))))
        return found

    def score(self, model, count=4000):
        """The share of right units at random points: all, and in columns that repeat a unit."""
        x, y = np.random.default_rng(1).uniform([X0, Y0], [X0 + WIDE, Y0 + LONG], (count, 2)).T
        z = -np.arange(10, 4000, 20.0)[:, None]
        truth = self.unit(x + 0 * z, y + 0 * z, z)
        right = model.query(x, y, z).unit.values == truth
        repeated = (np.diff(truth, axis=0) < 0).any(axis=0)
        return right.mean(), right[:, repeated].mean() if repeated.any() else 1.0


def model_of(bases, faults, topography=0.0, **options):
    units = [cvm.Unit(f"u{i}", b, cvm.Material(2500.0 + 1000 * i)) for i, b in enumerate(bases)]
    return cvm.Model(CRS, topography, units, ROCK, faults=faults, **options)


THRUST = Plane(13_000, 8000, 293, 25)
WEST_WALL, EAST_WALL = Plane(5000, 8000, 100, 60), Plane(14_000, 8000, 262, 55)
CROSS = Plane(10_000, 9000, 170, 70)


def thrust_rise(x, y):
    """It grows along strike, and the hanging wall has an anticline that the footwall lacks."""
    along, down = THRUST.frame(x, y)
    return 800 + 0.012 * along + 200 * np.exp(-(((down - 3500) / 2000) ** 2))


def tip_drop(x, y):
    return -500 * np.clip(1 - WEST_WALL.frame(x, y)[0] / 3000, 0, 3) / 3


def lens_drop(x, y):
    along, down = WEST_WALL.frame(x, y)
    return (
        -400 * np.sqrt(np.clip(1 - (along / 5000) ** 2, 0, 1)) ** 3 * np.exp(-np.abs(down) / 9000)
    )


def stopped(x, y, z):
    return CROSS.above(x, y, z) & WEST_WALL.above(x, y, z)


def constant(rise):
    return lambda x, y: rise


WORLDS = {
    "thrust": World((THRUST.above, thrust_rise)),
    "graben": World(
        (WEST_WALL.above, constant(-600)), (EAST_WALL.above, lambda x, y: -0.03 * y - 200)
    ),
    "tip": World((WEST_WALL.above, tip_drop)),
    "lens": World((WEST_WALL.above, lens_drop)),
    "crossing": World((WEST_WALL.above, constant(-500)), (CROSS.above, constant(350))),
    "abutting": World((WEST_WALL.above, constant(-500)), (stopped, constant(-400))),
}
