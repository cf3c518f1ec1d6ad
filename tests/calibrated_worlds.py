"""SYNTHETIC basins whose truth breaks what the calibrations assume, and the data measured in them.

Periods come from the tests' own propagator, and gravity and vertical times from plain sums.
"""

from typing import NamedTuple

import numpy as np
import rayleigh
from worlds import CRS, X0, Y0, eq6, eq9

import basincvm as cvm
from basincvm.calibrate import Section, gravity, hv


def field(random, length):
    """A smooth function of (x, y), of variance 1, whose waves are about 6 `length` long."""
    waves = random.normal(0, 1 / length, (40, 2)) * random.lognormal(-0.5, 0.5, (40, 1))
    phases = random.uniform(0, 2 * np.pi, 40)

    def at(x, y):
        places = np.stack(np.broadcast_arrays(x - X0, y - Y0), axis=-1)
        return np.cos(places @ waves.T + phases).sum(axis=-1) / 20**0.5

    return at


class Scores(NamedTuple):
    """RMS errors in metres, and the shares of truths within two sigma."""

    start: float
    next: float
    picks_held: float
    map_held: float


def scores(start, result, truths, x, y):
    """At these places, and at the picks, for all the bases in `truths`."""
    after, picks = start.with_picks(result.picks), result.picks
    errors = [
        np.concatenate([own.surfaces[name](x, y) - true(x, y) for name, true in truths.items()])
        for own in (start, after)
    ]
    std = np.concatenate([after.surfaces[name].std(x, y) for name in truths])
    off = np.concatenate(
        [(p.z - truths[n](p.x, p.y)) / p.sigma for n, p in picks.items() if n in truths]
    )
    held = np.mean(np.abs(off) < 2), np.mean(np.abs(errors[1]) < 2 * std)
    return Scores(*np.sqrt(np.mean(np.square(errors), axis=1)), *held)


class Valley:
    """Two soft layers on rock, 9 by 14 km. Vs varies sideways by `sideways`, and is `fast` too."""

    def __init__(self, seed, sideways=0.08, fast=0.0, wells=12, length=1500.0):
        self.random = random = np.random.default_rng(seed)
        first, second, vary = field(random, 1500), field(random, 2000), field(random, length)
        self.factor = lambda x, y: np.exp(fast + sideways * vary(x, y))
        self.depths = lambda x, y: np.cumsum(
            [40 * np.exp(0.3 * first(x, y)), 90 * np.exp(0.3 * second(x, y))], axis=0
        )
        self.truths = {
            name: lambda x, y, n=n: self.ground(x, y) - self.depths(x, y)[n]
            for n, name in enumerate(["soft", "firm"])
        }
        self.wells = self.places(wells)
        units = [
            cvm.Unit(name, cvm.Picks(*self.wells, true(*self.wells), 0.5), cvm.Material(vs=vs))
            for (name, true), vs in zip(self.truths.items(), (300, 500), strict=True)
        ]
        self.start = cvm.Model(CRS, self.ground, units, cvm.Material(vs=2000), fill="extend")

    @staticmethod
    def ground(x, y):
        return 300 + 0.002 * (x - X0) - 0.001 * (y - Y0)

    def places(self, count):
        return (self.random.uniform(0, [9e3, 14e3], (count, 2)) + np.array([X0, Y0])).T

    def sites(self, count, at_wells=0):
        found = []
        for x, y in np.hstack([self.wells[:, :at_wells], self.places(count)]).T:
            thickness = np.diff(self.depths(x, y), prepend=0)
            vs = np.r_[np.array([300, 500]) * self.factor(x, y), 2000]
            periods = np.geomspace(1.2, 5, 110) * (thickness / vs[:2]).sum()
            peak, _ = rayleigh.peak_and_trough(thickness, eq6(vs), vs, eq9(eq6(vs)), periods)
            found.append(hv.Site(x, y, peak * np.exp(self.random.normal(0, 0.03))))
        return found

    def scores(self, result):
        return scores(self.start, result, self.truths, *self.places(400))


class Trough:
    """Two layers that compact with depth, with a line of 30 km across them.

    The start has the same laws if it `knows` them, and else their means. Vp and density also vary
    sideways, by fractions that it never knows.
    """

    LAWS = ((1900, 0.7, 2000, 0.2), (3000, 0.35, 2250, 0.09))
    LINE = ((X0, Y0 + 10e3), (X0 + 30e3, Y0 + 10e3))

    def __init__(self, seed, knows=True, vp=0.0, rho=0.0, wells=25):
        self.random = random = np.random.default_rng(seed)
        first, second = field(random, 2500), field(random, 2500)
        self.truths = {"upper": lambda x, y: -1000 * np.exp(0.2 * first(x, y))}
        self.truths["lower"] = lambda x, y: (
            self.truths["upper"](x, y) - 1600 * np.exp(0.17 * second(x, y))
        )
        self.factors = [
            [lambda x, y, f=f, s=size: 1 + s * f(x, y) for size, f in [(vp, a), (rho, b)]]
            for a, b in [(field(random, 4000), field(random, 4000)) for _ in self.LAWS]
        ]
        x, y = (random.uniform(0, [30e3, 20e3], (wells, 2)) + np.array([X0, Y0])).T
        units = []
        for (name, true), (v, dv, r, dr), middle in zip(
            self.truths.items(), self.LAWS, (500, 1800), strict=True
        ):
            rock = cvm.Material(cvm.Gradient(v, dv), rho=cvm.Gradient(r, dr))
            rock = rock if knows else cvm.Material(v + dv * middle, rho=r + dr * middle)
            units.append(cvm.Unit(name, cvm.Picks(x, y, true(x, y), 2.0), rock))
        self.start = cvm.Model(CRS, 0.0, units, cvm.Material(5800, rho=2700), fill="extend")

    def rock(self, along):
        """For cells (layer, slice, column): the depths of their edges, their Vp and density."""
        x, y = X0 + along.clip(0, 30e3), Y0 + 10e3
        levels = np.array([0 * x, *(-true(x, y) for true in self.truths.values())])
        edges = np.linspace(levels[:-1], levels[1:], 41, axis=1)
        vp, rho = np.empty((2, 2, 40, len(x)))
        for n, ((v, dv, r, dr), (fast, dense)) in enumerate(
            zip(self.LAWS, self.factors, strict=True)
        ):
            depth = (edges[n, :-1] + edges[n, 1:]) / 2
            vp[n], rho[n] = (v + dv * depth) * fast(x, y), (r + dr * depth) * dense(x, y)
        return edges, vp, rho

    def beside(self, x):
        """What the relief beside the line adds to its gravity, as thin sheets."""
        east, north = np.meshgrid(np.arange(-10e3, 40e3, 400), np.arange(-20e3, 20e3, 400))
        total, laws = 0, [law[2:] for law in self.LAWS] + [(2700, 0)]
        for true, above, below in zip(self.truths.values(), laws, laws[1:], strict=False):
            z, level = (true(X0 + east, Y0 + 10e3 + own) for own in (north, 0))
            depth = -(z + level) / 2
            mass = (z - level) * 400**2 * (below[0] - above[0] + (below[1] - above[1]) * depth)
            distance = np.sqrt((east - x[:, None, None]) ** 2 + north**2 + depth**2)
            total += 6.6743e-6 * (mass * depth / distance**3).sum(axis=(1, 2))
        return total

    def stations(self, solid=False):
        """If `solid`, the basin changes across the line too."""
        far = np.geomspace(50, 1e9, 150)
        sides, x = np.r_[-far[::-1], 0:30_001:50, 30e3 + far], np.linspace(10, 29_990, 60)
        edges, _, rho = self.rock((sides[:-1] + sides[1:]) / 2)

        def corner(across, down):
            return across * np.log(np.hypot(across, down)) + down * np.arctan2(across, down)

        cells = (
            np.diff(corner(sides[1:] - at, edges) - corner(sides[:-1] - at, edges), axis=1)
            for at in x
        )
        mgal = [2 * 6.6743e-6 * (own * (rho - 2700)).sum() for own in cells]
        return gravity.Stations(
            x, mgal + solid * self.beside(x) + self.random.normal(0, 0.1, len(x)), 0.1
        )

    def reflections(self, layers=2, migrated=True, end=30e3):
        x = np.arange(0, end + 1, 400)
        edges, vp, _ = self.rock(x)
        times = 2 * np.cumsum((np.diff(edges, axis=1) / vp).sum(axis=1), axis=0)
        if not migrated:  # the library's own rays, through the truth with nodes 200 m apart
            units = [
                cvm.Unit(
                    name,
                    true,
                    cvm.Material(
                        cvm.Gradient(
                            *(lambda x, y, own=own, f=fast: own * f(x, y) for own in law[:2])
                        )
                    ),
                )
                for (name, true), law, (fast, _) in zip(
                    self.truths.items(), self.LAWS, self.factors, strict=True
                )
            ]
            true = Section.from_model(
                cvm.Model(CRS, 0.0, units, cvm.Material(5800)), self.LINE, 200
            )
            times = np.array([gravity.reflection_times(true, name, x) for name in self.truths])
        noisy = times + self.random.normal(0, 0.004, times.shape)
        return [
            gravity.Reflections(name, x, own, 0.004, migrated=migrated)
            for name, own in zip(self.truths, noisy[:layers], strict=False)
        ]

    def section(self, spacing=1500):
        return Section.from_model(self.start, self.LINE, spacing)

    def scores(self, result, names=("upper", "lower"), width=2e3):
        """Within `width` of the line."""
        x, y = self.random.uniform([0, 10e3 - width], [30e3, 10e3 + width], (400, 2)).T
        return scores(self.start, result, {n: self.truths[n] for n in names}, X0 + x, Y0 + y)
