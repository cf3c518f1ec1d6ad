"""Putting the picks of a table in space, by their own columns or along their wells."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array
from basincvm.core.crs import in_metres
from basincvm.core.errors import InputError, listing
from basincvm.core.picks import name_key
from basincvm.core.well import Well
from basincvm.readers import levels
from basincvm.readers.positions import has_positions, positions
from basincvm.readers.table import Table
from basincvm.readers.wells import by_name


class Placed(NamedTuple):
    """One value for each row. `level` is an elevation or a two-way time, or else NaN."""

    x: Array
    y: Array
    level: Array
    md: Array | None
    is_time: bool


class Placer:
    def __init__(
        self,
        table: Table,
        crs: CRS | None,
        unit: str | None,
        positive: str | None,
        wells: Well | Sequence[Well],
    ) -> None:
        self.table, self.unit, self.positive = table, unit, positive
        column, known = table.find("well"), by_name(wells)
        self.names = None if column is None else table.texts(column)
        self.kb = levels.lengths(table, "kb", unit)
        self.paths: list[tuple[Well, Array]] = []
        if not has_positions(table) and not known:
            raise InputError(f"{table.missing('x')}, or give the wells' heads with wells=")
        if has_positions(table):
            self.x, self.y = positions(table, crs)
        else:
            self.x, self.y = np.full((2, len(table)), np.nan)
        if known:
            if crs is not None and not in_metres(crs):
                raise InputError("wells= needs a crs that is projected and in metres")
            self._match(known, column)
        self.inputs = tuple(dict.fromkeys(file for well, _ in self.paths for file in well.inputs))

    def place(self, role: str | None, column: int, wide: bool) -> Placed:
        table, x, y = self.table, self.x.copy(), self.y.copy()
        values = levels.without_999(table, table.numbers(column, wide), x, y, column)
        lost = np.isnan(x) & ~np.isnan(values) if wide else np.isnan(x + values)
        if lost.any():
            table.note(f"skipped {lost.sum()} pick(s) with a blank or null: {table.where(lost)}")
        values[np.isnan(x)] = np.nan
        if np.isnan(values).all():
            return Placed(x, y, values, None, False)
        if levels.is_time(table, role, column, self.unit):
            return Placed(
                x, y, levels.two_way_times(table, role, column, values, self.unit), None, True
            )
        values *= table.factor(column, "length", self.unit)
        z = levels.elevations(table, role, column, values, self.positive, self.kb)
        along = role == "md" or (role == "depth" and "kb" in table.chosen)
        md = np.abs(values) if along else None if wide else levels.lengths(table, "md", self.unit)
        if self.paths and role != "thickness":
            md = np.full(len(table), np.nan) if md is None else md
            for well, rows in self.paths:
                self._along(well, rows[~np.isnan(z[rows])], x, y, z, md)
        return Placed(x, y, z, md, False)

    def _match(self, known: dict[str, Well], column: int | None) -> None:
        table = self.table
        if column is None and len(known) > 1:
            raise table.missing("well")
        if column is None:
            groups = {well.name: np.arange(len(table)) for well in known.values()}
            self.names = np.full(len(table), next(iter(groups)))
        else:
            groups = table.groups(column)
        self.paths = [
            (known[name_key(n)], rows) for n, rows in groups.items() if name_key(n) in known
        ]
        if not self.paths:
            raise InputError(f"none of its wells ({listing(groups)}) is among {listing(known)}")
        self.kb = np.full(len(table), np.nan) if self.kb is None else self.kb
        for well, rows in self.paths:
            self.x[rows], self.y[rows], self.kb[rows] = well.x, well.y, well.kb
        headless = [name for name, rows in groups.items() if np.isnan(self.x[rows]).all()]
        if headless:
            table.note(f"{len(headless)} well(s) have no head: {listing(headless)}")

    def _along(self, well: Well, rows: Array, x: Array, y: Array, z: Array, md: Array) -> None:
        """A measured depth outranks the table's own elevation, which may assume a vertical well."""
        unmeasured = rows[np.isnan(md[rows])]
        md[unmeasured] = well._md_at(z[unmeasured])
        if np.isnan(md[rows]).any():
            where = self.table.where(rows[np.isnan(md[rows])])
            raise InputError(f"{where}: well {well.name!r} never reaches this level")
        stated = z[unmeasured]
        x[rows], y[rows], z[rows] = well.position(md[rows])
        z[unmeasured] = stated
        if well.inclination.any() and (beyond := rows[md[rows] > well.md[-1] + 1]).size:
            where = self.table.where(beyond)
            self.table.note(
                f"{where}: below the last station of {well.name!r}; its path is continued"
            )
