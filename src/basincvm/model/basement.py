"""Sampling a basement that is a `Volume` or another model."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array
from basincvm.core.compute import compiled
from basincvm.core.crs import reproject
from basincvm.core.errors import CoverageError, about
from basincvm.core.tally import Event, Tally
from basincvm.core.volume import Volume
from basincvm.materials.limits import Limits
from basincvm.materials.relations import Relation
from basincvm.surfaces.columns import Columns
from basincvm.surfaces.horizon import describe

if TYPE_CHECKING:
    from basincvm.model.model import Model


class Nested:
    """Above the other model's ground, its values at the ground hold."""

    def __init__(self, model: "Model", crs: CRS) -> None:
        self.model, self.crs = model, crs

    def deepest(self, columns: Columns) -> Array | float:
        """Metres below the ground to which there are data."""
        inner = self.model._evaluator.basement
        return np.inf if inner is None else inner.deepest(columns)

    def __call__(
        self, columns: Columns, z: Array, wanted: Array, values: Array, tally: Tally
    ) -> None:
        """Overwrite `values` (3, levels, columns) where `wanted`, at the elevations `z`."""
        with about("basement"):
            x, y = reproject(columns.x, columns.y, self.crs, self.model.crs)
            theirs = self.model._geometry.columns(x, y, own := Tally())
            z = np.where(wanted, np.minimum(z, theirs.ground), theirs.ground + 1)
            found = self.model._evaluator(theirs, z, False, own)
        for event, count in own.items():
            tally.add(event._replace(what=f"basement: {event.what}"), count)
        np.copyto(values, np.array(found[:3]), where=wanted)


class Gridded:
    def __init__(self, volume: Volume, crs: CRS, fill: str | None) -> None:
        self.volume, self.crs, self.extend = volume, crs, "extend" in (volume.fill, fill)
        self.z: Any = volume.z
        nodes, notes = _completed(volume)
        nodes = nodes.reshape(len(nodes), -1, 1 if volume.x is None else np.size(volume.x), 3)
        empty = np.logical_and.accumulate(np.isnan(nodes[::-1]), axis=0)[::-1]
        for k in range(1, len(nodes)):  # the top node of each column holds upward
            np.copyto(nodes[k], nodes[k - 1], where=empty[k])
        self.known = ~np.isnan(nodes[..., 0])
        self.nodes = _without_holes(nodes, self.known)
        self.notes = tuple(f"basement: {note}" for note in notes)

    def __call__(
        self, columns: Columns, z: Array, wanted: Array, values: Array, tally: Tally
    ) -> None:
        """As `Nested`."""
        z = z - columns.ground if self.volume.datum == "ground" else z
        if not z.size:
            return
        first, last = np.searchsorted(self.z, [z.min(), z.max()])
        levels = slice(np.clip(first - 1, 0, len(self.z) - 2), max(last + 1, 2))
        i, j, inside = self._position(columns.x, columns.y)
        profiles, known = _profiles(self.nodes[levels], self.known[levels], i, j, inside)
        lacking, above, column, level = _interpolate(
            self.z[levels], profiles, known, z, wanted, values
        )
        if lacking and not self.extend:
            at = z[level, min(column, z.shape[1] - 1)]
            raise CoverageError(
                f"basement: the volume has no data at x {columns.x[column]:.0f}, y "
                f"{columns.y[column]:.0f}, z {at:.0f}. It spans {self._span()}. To take the "
                "nearest data, set fill='extend'."
            )
        tally.add(Event("basement: no data, so extended,", "point"), lacking)
        tally.add(Event("basement: above its top node, whose value holds,", "point"), above)

    def deepest(self, columns: Columns) -> Array | float:
        bottom = columns.ground * (self.volume.datum != "ground") - self.z[0]
        return np.inf if self.extend else bottom

    def _span(self) -> str:
        x, y, span = self.volume.x, self.volume.y, f"z {self.z[0]:.0f} to {self.z[-1]:.0f}"
        return span if x is None or y is None else f"{describe((x[0], x[-1], y[0], y[-1]))}, {span}"

    def _position(self, x: Array, y: Array) -> tuple[Array, Array, Array]:
        """As fractional indices, and whether that is inside the grid."""
        east, north, crs = self.volume.x, self.volume.y, self.volume.crs
        if east is None or north is None:
            return np.zeros(len(x)), np.zeros(len(x)), np.ones(len(x), bool)
        x, y = reproject(x, y, self.crs, crs)
        if crs is not None and crs.is_geographic:
            x = x - 360 * np.round((x - (east[0] + east[-1]) / 2) / 360)
        turned = (x - east[0] + 1j * (y - north[0])) * np.exp(
            1j * math.radians(self.volume.azimuth)
        )
        offsets = [
            (np.nan_to_num(a, nan=-1e30), b - b[0])
            for a, b in [(turned.real, east), (turned.imag, north)]
        ]
        i, j = (np.interp(at, axis, np.arange(len(axis))) for at, axis in offsets)
        a, b = (np.abs(at / axis[-1] - 0.5) <= 0.5 + 1e-9 for at, axis in offsets)
        return i, j, a & b


def _completed(volume: Volume) -> tuple[Array, list[str]]:
    """Vp, Vs and density at each node, along the last axis, within the default limits."""
    law, notes, limits = Relation("brocher"), [], Limits()
    vp: Any = volume.vp
    vs: Any = volume.vs
    found = {"vp": vp, "vs": vs, "rho": volume.rho}
    for name in [name for name, values in found.items() if values is None]:
        found[name], beyond = law._apply(name, found["vs" if name == "vp" else "vp"].astype(float))
        notes.append(
            f"{name} follows Brocher's relation, beyond its range at {beyond.sum():,} nodes"
        )
    vp, vs, rho = found.values()
    if count := np.count_nonzero(vs > vp / limits.min_vp_vs):
        notes.append(f"Vs lowered to keep Vp/Vs at {limits.min_vp_vs:.4g}, at {count:,} nodes")
    if count := np.count_nonzero(rho < limits.min_rho):
        notes.append(f"density raised to {limits.min_rho:g} kg/m3 at {count:,} nodes")
    nodes = np.stack(
        [vp, np.minimum(vs, vp / limits.min_vp_vs), np.maximum(rho, limits.min_rho)], -1
    )
    nodes[np.isnan(nodes).any(axis=-1)] = np.nan
    return nodes.astype(np.float32), notes


def _without_holes(nodes: Array, known: Array) -> Array:
    """From the nearest node at the same level, or else from the nearest level."""
    from scipy.ndimage import distance_transform_edt

    levels = np.flatnonzero(known.any(axis=(1, 2)))
    for k in levels[~known[levels].all(axis=(1, 2))]:
        nodes[k] = nodes[k][tuple(distance_transform_edt(~known[k], return_indices=True)[1])]
    return nodes[levels[np.abs(np.arange(len(nodes))[:, None] - levels).argmin(axis=1)]]


@compiled
def _profiles(nodes: Array, known: Array, i: Array, j: Array, inside: Array) -> tuple[Array, Array]:
    """The volume's own levels at each column, and whether the nearest node there has data."""
    count, rows, columns, _ = nodes.shape
    profiles, held = np.empty((count, 3, len(i)), np.float32), np.empty((count, len(i)), np.bool_)
    for k in range(count):
        for n in range(len(i)):
            a, b = int(i[n]), int(j[n])
            c, d, u, v = min(a + 1, columns - 1), min(b + 1, rows - 1), i[n] - a, j[n] - b
            held[k, n] = inside[n] and known[k, d if v > 0.5 else b, c if u > 0.5 else a]
            for p in range(3):
                south = nodes[k, b, a, p] + u * (nodes[k, b, c, p] - nodes[k, b, a, p])
                north = nodes[k, d, a, p] + u * (nodes[k, d, c, p] - nodes[k, d, a, p])
                profiles[k, p, n] = south + v * (north - south)
    return profiles, held


@compiled
def _interpolate(
    axis: Array, profiles: Array, known: Array, z: Array, wanted: Array, values: Array
) -> tuple[int, int, int, int]:
    """Counts of points without data and above the top, and the column and level of one without."""
    lacking = above = column = level = 0
    width = 1 if z.shape[1] > 1 else wanted.shape[1]  # of columns that share a level
    for m in range(len(z)):
        for start in range(z.shape[1]):
            if width == 1 and not wanted[m, start]:
                continue
            at, k = z[m, start], len(axis) - 2
            while k > 0 and axis[k] >= at:
                k -= 1
            share = min(max((at - axis[k]) / max(axis[k + 1] - axis[k], 1e-9), 0.0), 1.0)
            part, nearest, t = slice(start, start + width), k + (share > 0.5), np.float32(share)
            own, held, count, missing = wanted[m, part], known[nearest, part], 0, 0
            for n in range(width):
                count += own[n]
                missing += own[n] & ~held[n]
            missing = count if at < axis[0] else missing
            if missing and not lacking:
                level, column = m, start + int(np.argmax(own if at < axis[0] else own & ~held))
            lacking, above = lacking + missing, above + count * (at > axis[-1])
            for p in range(3 if count else 0):
                lower, upper, out = (
                    profiles[k, p, part],
                    profiles[k + 1, p, part],
                    values[p, m, part],
                )
                for n in range(width):
                    out[n] = lower[n] + t * (upper[n] - lower[n]) if own[n] else out[n]
    return lacking, above, column, level
