"""The time that each ray spends in each block."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from basincvm.core.arrays import Array, finite, one_each
from basincvm.core.compute import compiled
from basincvm.core.errors import InputError


def checked_edges(name: str, given: ArrayLike) -> Array:
    edges = finite(name, given)
    if edges.ndim != 1 or len(edges) < 2 or (np.diff(edges) <= 0).any():
        raise InputError(
            f"{name} must be two or more values that ascend" + "; z is elevation" * (name[0] == "z")
        )
    return np.array(edges)


def checked_layers(z_edges: ArrayLike, vp: ArrayLike, p: Array) -> tuple[Array, Array]:
    edges = checked_edges("z_edges", z_edges)
    vp = one_each("vp", finite("vp", vp), len(edges) - 1)
    if vp.min() < 100:
        raise InputError(f"a vp of {vp.min():g} looks like km/s; give m/s")
    if p.min() < 0 or p.max() * vp.max() >= 1:
        raise InputError(
            f"a ray_parameter of {p.max():g} cannot pass through {vp.max():g} m/s; it is positive "
            "and in s/m, about 6e-5"
        )
    return edges, vp


def times_in_blocks(
    rays: pd.DataFrame, edges: list[Array], vp: Array
) -> tuple[sparse.csr_array, Array]:
    """(rays, blocks in z, y, x order), and which rays are partly outside the sides."""
    columns = (rays[name].to_numpy(float, copy=True) for name in ("x", "y", "z", "ray_parameter"))
    azimuth = np.radians(rays["back_azimuth"].to_numpy(float))
    rows, blocks, times, outside = _walk(*edges, np.array(vp), *columns, azimuth)
    shape = len(rays), int(np.prod([len(own) - 1 for own in edges]))
    return sparse.csr_array((times, (rows, blocks)), shape), outside


@compiled
def _walk(
    z_edges: Array,
    y_edges: Array,
    x_edges: Array,
    vp: Array,
    x: Array,
    y: Array,
    z: Array,
    p: Array,
    azimuth: Array,
) -> tuple[Array, Array, Array, Array]:
    """Down from each station towards its source. Above the blocks the top layer continues."""
    rows, blocks, times, outside = [0], [0], [0.0], np.zeros(len(x), np.bool_)
    nx, ny = len(x_edges) - 1, len(y_edges) - 1
    for n in range(len(x)):
        east, north, level = x[n], y[n], z[n]
        for k in range(len(vp), -1, -1):
            if level <= z_edges[k]:
                continue
            speed = vp[min(k, len(vp) - 1)]
            sin = p[n] * speed
            length = (level - z_edges[k]) / np.sqrt(1 - sin * sin)
            dx, dy = length * sin * np.sin(azimuth[n]), length * sin * np.cos(azimuth[n])
            cuts = np.sort(np.concatenate((_cuts(x_edges, east, dx), _cuts(y_edges, north, dy))))
            start = 0.0
            for end in cuts[:-1] if k < len(vp) else cuts[:0]:
                middle, share, start = (start + end) / 2, end - start, end
                i = np.searchsorted(x_edges, east + middle * dx, "right") - 1
                j = np.searchsorted(y_edges, north + middle * dy, "right") - 1
                if share > 1e-9 and 0 <= i < nx and 0 <= j < ny:
                    rows.append(n)
                    blocks.append((k * ny + j) * nx + i)
                    times.append(share * length / speed)
                elif share > 1e-9:
                    outside[n] = True
            east, north, level = east + dx, north + dy, z_edges[k]
    return np.array(rows[1:]), np.array(blocks[1:]), np.array(times[1:]), outside


@compiled
def _cuts(edges: Array, start: float, change: float) -> Array:
    """The shares of a step at which it meets edges, and then 1."""
    first = np.searchsorted(edges, min(start, start + change), "right")
    last = max(first, np.searchsorted(edges, max(start, start + change)))
    cuts = np.ones(last - first + 1)
    for n in range(last - first):
        cuts[n] = (edges[first + n] - start) / change
    return cuts
