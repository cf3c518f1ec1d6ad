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
from basincvm.readers.tables.positions import crs_of, has_positions, positions
from basincvm.readers.tables.table import Table
from basincvm.readers.vertical import check_not_km, length_unit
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
        known = by_name(wells)
        self.crs = crs = crs_of(table, crs)
        by_id = bool(known) and "id" in table.chosen
        column = table.find("id") if by_id else table.find("well", "id", loosely=False)
        column = table.wells() if column is None else column
        self.names = None if column is None else np.array(table.words(column), object)
        if column is not None:
            table.take(column, "the well")
        self.kb = levels.lengths(table, "kb", unit)
        self.paths: list[tuple[Well, Array]] = []
        self.headless = np.zeros(len(table), bool)
        self.strangers = np.zeros(len(table), bool)  # whose wells are not among those given
        if not has_positions(table) and not known:
            raise InputError(f"{table.missing('x')}, or give the wells' heads with wells=")
        if has_positions(table):
            self.x, self.y = positions(table, crs)
        else:
            self.x, self.y = np.full((2, len(table)), np.nan)
        if known:
            self.crs = _crs_of_picks(table, crs, list(known.values()))
            self._match(known, column, by_id)
            table.reading.place(self.crs, crs, "that of the wells")
        self.notes: tuple[str, ...] = getattr(wells, "notes", ())
        self.inputs = tuple(dict.fromkeys(file for well, _ in self.paths for file in well.inputs))

    def place(self, role: str | None, column: int, wide: bool, horizons: list[Array]) -> Placed:
        """`horizons` are the rows of each. Any other row is left out."""
        table, x, y = self.table, self.x.copy(), self.y.copy()
        values = levels.without_999(table, table.numbers(column, wide), x, y, column)
        named = np.zeros(len(table), bool)
        named[np.concatenate(horizons)] = True
        lost = np.isnan(x) & ~np.isnan(values) if wide else np.isnan(x + values)
        lost &= ~(np.isnan(x) & (values == 999))  # RMS ends a set of points so
        if (lost := lost & named & ~self.headless).any():
            table.note(f"skipped {lost.sum()} pick(s) with a blank or null: {table.where(lost)}")
        values[np.isnan(x) | ~named] = np.nan
        if np.isnan(values).all():
            return Placed(x, y, values, None, False)
        if levels.is_time(table, role, column, self.unit):
            return Placed(
                x, y, levels.two_way_times(table, role, column, values, self.unit), None, True
            )
        if role != "thickness":
            levels.check_markers(table, column, values, horizons)
        datum = levels.datum_of(table, role, self.positive)
        if datum == "KB":
            self._check_heads(values)
        self._check_unit(column, datum, values)
        values *= table.to_metres(column, self.unit, values)
        z = levels.elevations(table, role, column, values, self.unit, self.positive, self.kb)
        along = datum == "KB" and role != "tvd"
        md = np.abs(values) if along else None if wide else levels.lengths(table, "md", self.unit)
        if self.paths and role != "thickness":
            md = np.full(len(table), np.nan) if md is None else md
            for well, rows in self.paths:
                self._along(well, rows[~np.isnan(z[rows])], x, y, z, md)
        return Placed(x, y, z, md, False)

    def _check_unit(self, column: int, datum: str | None, values: Array) -> None:
        """A level that states no unit is in metres, unless what goes with it is in feet."""
        table = self.table
        if self.unit or table.unit(column) or table.unit_column(column) is not None:
            return
        title, rig = table.headings[column].text, table.find("kb", "ground")
        units = {well._unit for well, _ in self.paths}
        if not self.paths and rig is not None:
            units = {levels.other_than_metres(table, rig)}
        if units and None not in units:
            problem = f"the KB is in {(unit := units.pop())}, but {title!r} states no unit"
            if datum:
                raise InputError(f"{problem}; give unit={unit!r}, or unit='m'")
            table.note(f"{problem} and is taken to be in metres; give unit={unit!r}, or unit='m'")
        elif table.stated.mentions_feet:
            table.note(
                f"its title speaks of feet, but {title!r} is taken to be in metres; give unit="
            )
        else:
            length_unit(None, None, self.crs if has_positions(table) else None, table.reading)
            names = table.find("horizon")
            horizon = "" if names is None else table.texts(names)[0]
            check_not_km(f"{table.name} {title} {horizon}", values, table.reading)

    def _check_heads(self, depths: Array) -> None:
        if self.kb is not None and self.names is not None:
            lacking = self.strangers & np.isnan(self.kb) & ~np.isnan(depths)
            if lacking.any():
                names = listing(map(repr, dict.fromkeys(self.names[lacking])))
                raise InputError(
                    f"{self.table.where(lacking)}: well {names} has no head among wells=, so its "
                    "KB is not known; add it there, or correct the name"
                )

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
        for name in (name for name, well in found.items() if well is None):
            self.strangers[groups[name]] = True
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
