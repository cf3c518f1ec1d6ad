"""Reflection times through uniform layers, by Fermat's principle.

A ray is the x at which it meets each interface on its way down and up. The quickest route through
a coarse row of points on each is found first, and then through ever closer rows around that.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from basincvm.calibrate._section import Section
from basincvm.core.arrays import Array, broadcast, finite
from basincvm.core.compute import compiled, in_blocks
from basincvm.core.errors import check_choice

_THINNEST = 0.05  # m; a ray needs some length in a layer that pinches out, to have a direction
_COARSE, _FINE = 81, 7


def reflection_times(section: Section, layer: str, x: ArrayLike, offset: ArrayLike = 0.0) -> Array:
    """The earliest two-way time in seconds from the base of a layer, at midpoints `x`.

    Source and receiver lie on the ground, `offset` metres apart. Rays bend at each interface, so
    these are the times of an unmigrated section, diffractions from corners included.

    >>> section = Section({"fill": ([0], [-1500])}, vp=[2500, 5000])
    >>> reflection_times(section, "fill", 0, offset=[0, 4000]).round(4)
    array([1.2, 2. ])
    """
    x, offset = broadcast(x=finite("x", x), offset=finite("offset", offset))
    return traced(section, layer, x.ravel(), offset.ravel()).times.reshape(x.shape)[()]


class Traced(NamedTuple):
    """With the derivatives (picks, unknowns) by the z of each node and by each Vp."""

    times: Array
    by_z: Array
    by_vp: Array


def traced(section: Section, layer: str, x: Array, offset: Array) -> Traced:
    check_choice("layer", layer, section.bases)
    count, (nodes, levels) = section.names.index(layer) + 1, section._levels()
    gaps = _THINNEST * np.arange(len(levels))[:, None]
    levels = np.minimum.accumulate(levels + gaps) - gaps
    met = np.r_[0:count, count:-1:-1]  # the interfaces in turn, with the ground as 0
    crossed = np.minimum(met[:-1], met[1:])
    slowness, ends = 1 / section.vp[crossed], np.c_[x - offset / 2, x + offset / 2]
    levels = np.ascontiguousarray(levels[met])
    rays = np.vstack(in_blocks(lambda own: _rays(nodes, levels, slowness, ends[own]), len(x), 64))
    z = np.transpose(
        [np.interp(at, nodes, level) for at, level in zip(rays.T, levels, strict=True)]
    )
    lengths = np.hypot(np.diff(rays), np.diff(z))
    # The path is stationary, so only the move of its corners counts.
    by_corner = -np.diff(slowness * np.diff(z) / lengths)
    by_z = [np.zeros((len(x), len(base.x))) for base in section.bases.values()]
    for n, interface in enumerate(met[1:-1] - 1):
        base = section.bases[section.names[interface]]
        by_z[interface] += by_corner[:, n, None] * base._weights(rays[:, n + 1])
    by_vp = -(lengths * slowness**2) @ np.eye(len(section.vp))[crossed]
    return Traced(lengths @ slowness, np.hstack(by_z), by_vp)


@compiled
def _rays(nodes: Array, levels: Array, slowness: Array, ends: Array) -> Array:
    rays, middle = np.empty((len(ends), len(levels))), len(levels) // 2
    for n in range(len(ends)):
        centre = np.full(len(levels), ends[n].mean())
        centre[0], centre[-1] = ends[n]
        ground, depth = (
            np.interp(centre[1], nodes, levels[0]),
            np.interp(centre[1], nodes, levels[middle]),
        )
        step = (2.5 * (ground - depth) + abs(ends[n, 1] - ends[n, 0]) / 2) / (_COARSE // 2)
        routes, times = _quickest(nodes, levels, slowness, centre, step, _COARSE)
        best = np.inf
        for m in range(_COARSE):  # each branch of the reflection that may be the earliest
            if times[m] > 1.03 * times.min() or times[m] > times[max(m - 1, 0) : m + 2].min():
                continue
            ray, time, own = routes[m], times[m], step / 2
            for _ in range(200):
                near, found = _quickest(nodes, levels, slowness, ray, own, _FINE)
                moved = np.abs(near[found.argmin()] - ray).max() > 2.5 * own and found.min() < time
                ray, time, own = near[found.argmin()], found.min(), own if moved else own / 2
                if own < 2e-4:
                    break
            if time < best:
                rays[n], best = ray, time
    return rays


@compiled
def _quickest(
    nodes: Array, levels: Array, slowness: Array, centre: Array, step: float, count: int
) -> tuple[Array, Array]:
    """The best route, and its time, by way of each of `count` points on the reflector."""
    rows, middle = len(levels), len(levels) // 2
    x, z = np.empty((rows, count)), np.empty((rows, count))
    for k in range(rows):
        for m in range(count):
            x[k, m] = centre[k] + step * (m - count // 2) * (0 < k < rows - 1)
        z[k] = np.interp(x[k], nodes, levels[k])
    routes, total = np.empty((count, rows)), np.zeros(count)
    came = np.zeros((rows, count), np.int64)
    for start, way in ((0, 1), (rows - 1, -1)):
        times = np.zeros(count)
        for k in range(start + way, middle + way, way):
            before, times, own = times, np.full(count, np.inf), slowness[min(k, k - way)]
            for m in range(count):
                for j in range(count if k - way != start else 1):
                    across, down = x[k, m] - x[k - way, j], z[k, m] - z[k - way, j]
                    time = before[j] + own * np.sqrt(across * across + down * down)
                    if time < times[m]:
                        times[m], came[k, m] = time, j
        total += times
        for m in range(count):
            j = m
            for k in range(middle, start - way, -way):
                routes[m, k], j = x[k, j], came[k, j]
    return routes, total
