"""Reflection times through layers, by Fermat's principle.

A ray is the x at which it meets each interface on its way down and up. The quickest route through
a coarse row of points on each is found first, and then through ever closer rows around that.

Through a gradient a leg is curved. Its time is then the hyperbola of the RMS velocity,

    t^2 = (s dz)^2 + dx^2 s / v

with s and v the means of slowness and of velocity between the depths of its ends.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from basincvm.calibrate._section import Section
from basincvm.calibrate._trends import EDGES, VP
from basincvm.calibrate.gravity._data import check_offset
from basincvm.core.arrays import Array, broadcast, finite
from basincvm.core.compute import compiled, in_blocks
from basincvm.core.errors import check_choice, check_type

_THINNEST = 0.05  # m; a ray needs some length in a layer that pinches out, to have a direction
_COARSE, _FINE = 81, 7
_NUDGE = 1e-3  # m


def reflection_times(
    section: Section, layer: str, x: ArrayLike, offset: ArrayLike = 0.0, *, migrated: bool = False
) -> Array:
    """The earliest two-way time in seconds from the base of a layer, at midpoints `x`.

    Source and receiver lie on the ground, `offset` metres apart. Rays bend at each interface, so
    these are the times of an unmigrated section, diffractions from corners included. With
    `migrated` they are vertical, as on a time-migrated one.

    >>> section = Section({"fill": ([0], [-1500])}, vp=[2500, 5000])
    >>> reflection_times(section, "fill", 0, offset=[0, 4000]).round(4)
    array([1.2, 2. ])
    """
    x, offset = broadcast(x=finite("x", x), offset=finite("offset", offset))
    check_offset(offset, migrated)
    return traced(section, layer, x.ravel(), offset.ravel(), migrated).times.reshape(x.shape)[()]


def time_section(section: Section, x: ArrayLike | None = None) -> pd.DataFrame:
    """A section as time migration would show it: seconds of two-way time from the ground.

    It has a column for the base of each layer, and a row for each `x`, by default the nodes.
    """
    check_type("the first argument", section, Section)
    x = section._levels()[0] if x is None else finite("x", x).ravel()
    times = {name: reflection_times(section, name, x, migrated=True) for name in section.bases}
    return pd.DataFrame(times, pd.Index(x, name="x"))


class Traced(NamedTuple):
    """With the derivatives (picks, unknowns) by the z of each node and by each Vp.

    `legs` is (3, picks, layers): the time spent in each layer, and the mean x and depth there.
    """

    times: Array
    by_z: Array
    by_vp: Array
    legs: Array


def traced(section: Section, layer: str, x: Array, offset: Array, migrated: bool = False) -> Traced:
    check_choice("layer", layer, section.bases)
    count, (nodes, levels) = section.names.index(layer) + 1, section._levels()
    gaps = _THINNEST * np.arange(len(levels))[:, None]
    levels = np.minimum.accumulate(levels + gaps) - gaps
    met = np.r_[0:count, count:-1:-1]  # the interfaces in turn, with the ground as 0
    crossed, levels = np.minimum(met[:-1], met[1:]), np.ascontiguousarray(levels[met])
    rays = x[:, None].repeat(len(met), axis=1)
    if not migrated:
        ends, rock = np.c_[x - offset / 2, x + offset / 2], _rock(section, crossed, nodes)
        rays = np.vstack(in_blocks(lambda own: _rays(nodes, levels, rock, ends[own]), len(x), 64))
    z = np.transpose(
        [np.interp(at, nodes, level) for at, level in zip(rays.T, levels, strict=True)]
    )
    depth = section.topography(rays) - z

    def leg(n: int, first: float = 0.0, second: float = 0.0) -> Array:
        """Its time, with its two ends raised by so much."""
        trend, ends = section._trend(crossed[n]), (depth[:, n] - first, depth[:, n + 1] - second)
        slowness, speed = trend.mean(VP, -1, *ends), trend.mean(VP, 1, *ends)
        across, down = rays[:, n + 1] - rays[:, n], z[:, n + 1] + second - z[:, n] - first
        level = section.vp[crossed[n]] * trend.sideways(VP, rays[:, n : n + 2]).mean(axis=1)
        return np.sqrt((slowness * down) ** 2 + across**2 * slowness / speed) / level

    by_z = [np.zeros((len(x), len(base.x))) for base in section.bases.values()]
    for n, interface in enumerate(met[1:-1] - 1):
        # The path is stationary, so only the move of its corners counts.
        up, down = (leg(n, second=own) + leg(n + 1, first=own) for own in (_NUDGE, -_NUDGE))
        weights = section.bases[section.names[interface]]._weights(rays[:, n + 1])
        by_z[interface] += (up - down)[:, None] / (2 * _NUDGE) * weights
    each = np.eye(len(section.vp))[crossed]
    times = np.transpose([leg(n) for n in range(len(crossed))]) @ each
    middles = [(own[:, :-1] + own[:, 1:]) @ each / 4 for own in (rays, depth)]
    return Traced(
        times.sum(axis=1), np.hstack(by_z), -times / section.vp, np.array([times, *middles])
    )


# For each leg: its layer's Vp at the nodes; and the integrals, down to each of some depths, of the
# factor on that and of its inverse. A section without gradients has no depths.
_Rock = tuple[Array, Array, Array]


def _rock(section: Section, crossed: Array, nodes: Array) -> _Rock:
    trends = [section._trend(layer) for layer in crossed]
    vp = section.vp[crossed, None] * np.array([own.sideways(VP, nodes) for own in trends])
    integrals = np.array([[own.integral(VP, -1), own.integral(VP, 1)] for own in trends])
    return vp, EDGES[: len(EDGES) * bool(section.gradients)], integrals


@compiled
def _rays(nodes: Array, levels: Array, rock: _Rock, ends: Array) -> Array:
    rays, middle = np.empty((len(ends), len(levels))), len(levels) // 2
    for n in range(len(ends)):
        centre = np.full(len(levels), ends[n].mean())
        centre[0], centre[-1] = ends[n]
        ground, depth = (
            np.interp(centre[1], nodes, levels[0]),
            np.interp(centre[1], nodes, levels[middle]),
        )
        step = (2.5 * (ground - depth) + abs(ends[n, 1] - ends[n, 0]) / 2) / (_COARSE // 2)
        routes, times = _quickest(nodes, levels, rock, centre, step, _COARSE)
        best = np.inf
        for m in range(_COARSE):  # each branch of the reflection that may be the earliest
            if times[m] > 1.03 * times.min() or times[m] > times[max(m - 1, 0) : m + 2].min():
                continue
            ray, time, own = routes[m], times[m], step / 2
            for _ in range(200):
                near, found = _quickest(nodes, levels, rock, ray, own, _FINE)
                moved = np.abs(near[found.argmin()] - ray).max() > 2.5 * own and found.min() < time
                ray, time, own = near[found.argmin()], found.min(), own if moved else own / 2
                if own < 2e-4:
                    break
            if time < best:
                rays[n], best = ray, time
    return rays


@compiled
def _quickest(
    nodes: Array, levels: Array, rock: _Rock, centre: Array, step: float, count: int
) -> tuple[Array, Array]:
    """The best route, and its time, by way of each of `count` points on the reflector."""
    rows, middle = len(levels), len(levels) // 2
    x, z = np.empty((rows, count)), np.empty((rows, count))
    for k in range(rows):
        for m in range(count):
            x[k, m] = centre[k] + step * (m - count // 2) * (0 < k < rows - 1)
        z[k] = np.interp(x[k], nodes, levels[k])
    (vp, edges, integrals), depth = rock, np.empty((rows, count))
    for k in range(rows if len(edges) else 0):
        depth[k] = np.interp(x[k], nodes, levels[0]) - z[k]
    routes, total = np.empty((count, rows)), np.zeros(count)
    came, ends = np.zeros((rows, count), np.int64), np.zeros((2, 3, count))
    for start, way in ((0, 1), (rows - 1, -1)):
        times = np.zeros(count)
        for k in range(start + way, middle + way, way):
            before, times, leg = times, np.full(count, np.inf), min(k, k - way)
            ends[:, 2] = vp[leg, 0] / 2
            for end in range(2 if len(edges) else 0):
                ends[end, 0] = np.interp(depth[k - end * way], edges, integrals[leg, 0])
                ends[end, 1] = np.interp(depth[k - end * way], edges, integrals[leg, 1])
                ends[end, 2] = np.interp(x[k - end * way], nodes, vp[leg]) / 2
            for m in range(count):
                for j in range(count if k - way != start else 1):
                    across, down = x[k, m] - x[k - way, j], z[k, m] - z[k - way, j]
                    slowness, speed = 1.0, 1.0
                    if len(edges):
                        deeper = depth[k, m] - depth[k - way, j]
                        if abs(deeper) < 1e-6:
                            continue
                        slowness = (ends[0, 0, m] - ends[1, 0, j]) / deeper
                        speed = (ends[0, 1, m] - ends[1, 1, j]) / deeper
                    length = np.sqrt((slowness * down) ** 2 + across * across * slowness / speed)
                    time = before[j] + length / (ends[0, 2, m] + ends[1, 2, j])
                    if time < times[m]:
                        times[m], came[k, m] = time, j
        total += times
        for m in range(count):
            j = m
            for k in range(middle, start - way, -way):
                routes[m, k], j = x[k, j], came[k, j]
    return routes, total
