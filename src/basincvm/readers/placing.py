"""Putting the picks of a table in space, by their own columns or along their wells."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array
from basincvm.core.crs import in_metres, reproject
from basincvm.core.errors import InputError, listing, warn_of
from basincvm.core.picks import name_key
from basincvm.core.well import Well
from basincvm.readers.names import id_key
from basincvm.readers.tables import levels
from basincvm.readers.tables.positions import has_positions, positions
from basincvm.readers.tables.table import Table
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
        known, self.crs = by_name(wells), crs
        by_id = bool(known) and "id" in table.chosen
        column = table.find("id") if by_id else table.find("well", "id")
        self.names = None if column is None else table.texts(column)
        self.kb = levels.lengths(table, "kb", unit)
        self.paths: list[tuple[Well, Array]] = []
        self.headless = np.zeros(len(table), bool)
        if not has_positions(table) and not known:
            raise InputError(f"{table.missing('x')}, or give the wells' heads with wells=")
        if has_positions(table):
            self.x, self.y = positions(table, crs)
        else:
            self.x, self.y = np.full((2, len(table)), np.nan)
        if known:
            self.crs = _crs_of_picks(table, crs, list(known.values()))
            self._match(known, column, by_id)
        self.notes: tuple[str, ...] = getattr(wells, "notes", ())
        self.inputs = tuple(dict.fromkeys(file for well, _ in self.paths for file in well.inputs))

    def place(self, role: str | None, column: int, wide: bool) -> Placed:
        table, x, y = self.table, self.x.copy(), self.y.copy()
        values = levels.without_999(table, table.numbers(column, wide), x, y, column)
        lost = np.isnan(x) & ~np.isnan(values) if wide else np.isnan(x + values)
        if (lost := lost & ~self.headless).any():
            table.note(f"skipped {lost.sum()} pick(s) with a blank or null: {table.where(lost)}")
        values[np.isnan(x)] = np.nan
        if np.isnan(values).all():
            return Placed(x, y, values, None, False)
        if levels.is_time(table, role, column, self.unit):
            return Placed(
                x, y, levels.two_way_times(table, role, column, values, self.unit), None, True
            )
        values *= table.to_metres(column, self.unit, values)
        z = levels.elevations(table, role, column, values, self.positive, self.kb)
        along = role == "md" or (role == "depth" and "kb" in table.chosen)
        md = np.abs(values) if along else None if wide else levels.lengths(table, "md", self.unit)
        if self.paths and role != "thickness":
            md = np.full(len(table), np.nan) if md is None else md
            for well, rows in self.paths:
                self._along(well, rows[~np.isnan(z[rows])], x, y, z, md)
        return Placed(x, y, z, md, False)

    def _match(self, known: dict[str, Well], column: int | None, by_id: bool) -> None:
        table = self.table
        if column is None and len(known) > 1:
            raise table.missing("well")
        if column is None:
            groups = {well.name: np.arange(len(table)) for well in known.values()}
            self.names = np.full(len(table), next(iter(groups)))
        else:
            groups = table.groups(column)
        named = {name_key(name): well for well in known.values() for name in well._aliases} | known
        ids = {id_key(well.id): well for well in known.values() if well.id is not None}
        found = {name: named.get(name_key(name)) for name in groups}
        if ids and (by_id or not any(found.values())):
            found = {name: ids.get(id_key(name)) for name in groups}
        self.paths = [(well, groups[name]) for name, well in found.items() if well is not None]
        if not self.paths:
            among = listing(ids if by_id and ids else known)
            raise InputError(
                f"none of its wells ({listing(groups)}) is among {among}."
                + " If these are ids, read the wells with columns={'id': ...}" * (not ids)
            )
        self.kb = np.full(len(table), np.nan) if self.kb is None else self.kb
        names = np.array(self.names, object)
        for well, rows in self.paths:
            head = reproject(np.array([well.x]), np.array([well.y]), well.crs, self.crs)
            (self.x[rows], self.y[rows]), self.kb[rows] = head, well.kb
            if name_key(names[rows[0]]) != name_key(well.name):
                names[rows] = well.name  # under which its logs are found
        self.names = names
        headless = [name for name, rows in groups.items() if np.isnan(self.x[rows]).all()]
        for name in headless:
            self.headless[groups[name]] = True
        table.notes += warn_of("well(s) have no head", headless, f"{table.name}: ")

    def _along(self, well: Well, rows: Array, x: Array, y: Array, z: Array, md: Array) -> None:
        """A measured depth outranks the table's own elevation, which may assume a vertical well."""
        unmeasured = rows[np.isnan(md[rows])]
        md[unmeasured] = well._md_at(z[unmeasured])
        if np.isnan(md[rows]).any():
            where = self.table.where(rows[np.isnan(md[rows])])
            raise InputError(f"{where}: well {well.name!r} never reaches this level")
        stated = z[unmeasured]
        east, north, z[rows] = well.position(md[rows])
        if well.inclination.any():
            x[rows], y[rows] = reproject(east, north, well.crs, self.crs)
        z[unmeasured] = stated
        if well.inclination.any() and (beyond := rows[md[rows] > well.md[-1] + 1]).size:
            where = self.table.where(beyond)
            self.table.note(
                f"{where}: below the last station of {well.name!r}; its path is continued"
            )


def _crs_of_picks(table: Table, crs: CRS | None, wells: list[Well]) -> CRS | None:
    """The one given, else that of the wells. A well that has none is in metres."""
    stated = [well.crs for well in wells if well.crs is not None]
    has_bare = len(stated) < len(wells)
    if crs is not None:
        if has_bare and not in_metres(crs):
            raise InputError(
                "wells= needs a crs that is projected and in metres, or one of its own"
            )
        return crs
    if not has_positions(table) and not has_bare:
        return stated[0]
    if not all(in_metres(own) and own == stated[0] for own in stated):
        subject = "the other wells" if has_bare else "the table's own x and y"
        raise InputError(f"the wells state their crs, so give crs= for {subject}")
    return None
