"""The one evaluator, behind `query`, `rasterize` and every export."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.errors import CoverageError, about
from basincvm.core.tally import Event, Tally
from basincvm.materials.limits import Flag
from basincvm.materials.material import Material, Pieces
from basincvm.model import kernels
from basincvm.surfaces.columns import Columns


class Values(NamedTuple):
    """float32 properties and int8 unit codes, each (levels, columns)."""

    vp: Array
    vs: Array
    rho: Array
    unit: Array


class Evaluator:
    """The materials of all units in one look-up table. Their order gives the unit codes."""

    def __init__(self, materials: Mapping[str, Material], sea_level: float | None) -> None:
        self.materials = dict(materials)
        self.sea_level = -np.inf if sea_level is None else sea_level
        tables = []
        for name, material in materials.items():
            with about(name):
                tables.append(_rows(material._pieces))
        self.starts = np.cumsum([0, *map(len, tables)])
        self.rows = np.concatenate(tables)
        self.buckets = np.array(
            [
                start - 1 + np.searchsorted(table[:, 0], kernels.bucket_depths(), side="right")
                for start, table in zip(self.starts, tables, strict=False)
            ],
            dtype=np.uint32,
        )

    def __call__(self, columns: Columns, levels: Array, by_depth: bool, tally: Tally) -> Values:
        """`levels` are elevations or depths: (levels, columns), or (levels, 1) for all alike."""
        shape = len(levels), columns.tops.shape[1]
        values, codes = np.empty((3, *shape), np.float32), np.empty(shape, np.int8)
        counts = np.zeros(len(self.rows), np.int64)
        levels = np.array(levels, dtype=float, order="C")
        tables = self.buckets, self.rows
        kernels.evaluate(*columns, levels, by_depth, self.sea_level, *tables, values, codes, counts)
        if counts.any():
            self._count(counts, tally)
        return Values(values[0], values[1], values[2], codes)

    def notes(self) -> list[str]:
        """The depths, down to 50 km, at which each material meets a limit."""
        notes = []
        for name, material in self.materials.items():
            depths, _, flags = material._pieces
            for flag in Flag:
                edges = np.flatnonzero(np.diff(np.r_[False, flags & flag > 0, False]))
                ends = np.r_[depths, np.inf][edges].reshape(-1, 2)
                spans = [
                    f"from {top:.0f} to {base:.0f} m" if base < 50e3 else f"below {top:.0f} m"
                    for top, base in ends[ends[:, 0] < 50e3][:5]
                ]
                if spans:
                    notes.append(f"{name}: {material.limits._describe(flag)} {', '.join(spans)}")
        return notes

    def _count(self, counts: Array, tally: Tally) -> None:
        for start, end, name in zip(self.starts, self.starts[1:], self.materials, strict=False):
            limits, flags = self.materials[name].limits, self.rows[start:end, 1].astype(int)
            for flag in Flag:
                uses = counts[start:end] * (flags & flag > 0)
                if flag is Flag.UNDEFINED and uses.any():
                    depth = self.rows[start + np.flatnonzero(uses)[0], 0]
                    raise CoverageError(f"{name}: {limits._describe(flag)} below {depth:.0f} m")
                what = f"{name}: {limits._describe(flag)}"
                tally.add(Event(what, "point", limits._is_unasked(flag)), uses.sum())


def _rows(pieces: Pieces) -> Array:
    slopes = np.nan_to_num(np.diff(pieces.values) / np.diff(pieces.depths))
    rows = np.vstack([pieces.depths, pieces.flags, pieces.values, np.c_[slopes, np.zeros(3)]]).T
    return np.vstack([rows, [np.inf, *np.zeros(7)]])  # ends the search for a row
