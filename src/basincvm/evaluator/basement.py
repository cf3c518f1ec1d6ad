"""Sampling a basement that is a `Volume` or another model."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array
from basincvm.core.crs import reproject
from basincvm.core.errors import CoverageError, about
from basincvm.core.places import check_not_degrees
from basincvm.core.tally import Event, Tally
from basincvm.core.volume import Volume
from basincvm.evaluator import trilinear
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
        if volume.crs is None and volume.x is not None and volume.y is not None:
            check_not_degrees(volume.x, volume.y, crs, lambda: None, refuse=False)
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
        place = self._position(columns.x, columns.y)
        lacking, above, column, level = trilinear.sample(
            self.z[levels], self.nodes[levels], self.known[levels], place, z, wanted, values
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
        x, y = x - east[0], y - north[0]
        if turn := math.radians(self.volume.azimuth):
            x, y = x * math.cos(turn) - y * math.sin(turn), x * math.sin(turn) + y * math.cos(turn)
        (i, a), (j, b) = trilinear.indices(east, x), trilinear.indices(north, y)
        return i, j, a & b


def _completed(volume: Volume) -> tuple[Array, list[str]]:
    """Vp, Vs and density at each node, along the last axis, within the default limits."""
    law, notes, limits = Relation("brocher"), [], Limits()
    vp: Any = volume.vp
    vs: Any = volume.vs
    found = {"vp": vp, "vs": vs, "rho": volume.rho}
    for name in [name for name, values in found.items() if values is None]:
        found[name], beyond = law._apply(name, found["vs" if name == "vp" else "vp"].astype(float))
        outside = f", beyond its range at {beyond.sum():,} nodes" if beyond.any() else ""
        notes.append(f"{name} follows Brocher's relation{outside}")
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
