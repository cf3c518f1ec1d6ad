"""Well heads and deviation surveys."""

import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, Unpack

import numpy as np
from pyproj import CRS, Proj

from basincvm.core.arrays import Array
from basincvm.core.crs import model_crs, parse_crs, reproject
from basincvm.core.errors import InputError, about, check_choice, warn_of
from basincvm.core.picks import name_key
from basincvm.core.units import factor
from basincvm.core.well import Well, Wells
from basincvm.readers.heads import HeadColumns, read_heads, suspects
from basincvm.readers.names import Names, id_key
from basincvm.readers.tables.sources import Null, TableLayout, check_layout, open_table, source_name
from basincvm.readers.tables.table import Columns, Table

_PETREL_HEAD = {
    "x": r"WELL HEAD X-COORDINATE:",
    "y": r"WELL HEAD Y-COORDINATE:",
    "kb": r"WELL (?:DATUM|KB)[^:]*:",
}


def read_survey(
    source: Any,
    crs: Any = None,
    *,
    well: str | None = None,
    x: float | None = None,
    y: float | None = None,
    kb: float | None = None,
    columns: Columns | None = None,
    unit: str | None = None,
    north: str = "grid",
    null: Null = None,
    **layout: Unpack[TableLayout],
) -> Well:
    """Read one well's deviation survey: a table of md, inclination and azimuth, or a Petrel .dev.

    Parameters
    ----------
    well, x, y, kb
        The well's name and head, with kb in metres. A Petrel file gives its own.
    unit
        Of md, if the heading does not say.
    north
        "true" if azimuths are from true north; the projection `crs` then turns them to grid north.
        For a head in longitude and latitude: "true", or the projection whose grid north is meant.
    crs
        Of the head. A projection's scale factor is applied to the path.

    The other options are those of `read_picks`.
    """
    with about(source_name(source)):
        table = _open_survey(source, columns, null, layout)
        stated = _petrel_head(table)
        given = {"x": x, "y": y, "kb": kb}
        head = {key: stated.get(key) if value is None else value for key, value in given.items()}
        lacking = [f"{key}=" for key, value in head.items() if value is None]
        if lacking:
            raise InputError(f"the file does not give the well's head; give {', '.join(lacking)}")
        if table.find("well") is not None and len(_rows_by_well(table)) > 1:
            raise InputError("it holds several wells; read it with read_wells(surveys=...)")
        start = Well(well or _well_name(table), *head.values(), crs=crs)  # type: ignore[arg-type]
        unit = unit or next(
            iter(re.findall(r"DEPTH .* GIVEN IN (\w+)-UNITS", table.preamble)), None
        )
        return _deviated(start, table, np.arange(len(table)), unit, north)


def read_wells(
    source: Any,
    crs: Any = None,
    *,
    surveys: Sequence[Any] = (),
    columns: HeadColumns | None = None,
    unit: str | None = None,
    north: str = "grid",
    blunders: str = "keep",
    null: Null = None,
    **layout: Unpack[TableLayout],
) -> Wells:
    """Read well heads: name, position, KB and, where they are given, ground level and id.

    Parameters
    ----------
    source
        A table; or a list of tables, LAS files, folders and patterns, which are joined by the
        wells' names and ids. Each value comes from the first table that has it, else from a LAS
        header.
    crs
        Of the positions, which may be longitude and latitude. None means that of the tops.
    surveys
        Tables of md, inclination and azimuth, each with a well column or named after its well.
        Wells that have none are vertical.
    columns
        For the tables of heads: a role ("well", "id", "x", "y", "lon", "lat", "kb", "ground",
        "unit") to its heading, or to a list of its headings in the different tables.
    unit
        Of kb, ground and md, where no heading or column of units says.
    blunders
        Wells whose KB and ground level disagree are listed. "drop" also leaves them out.

    `north` is as for `read_survey`, and the other options are those of `read_picks`.
    """
    check_choice("value of blunders", blunders, ["keep", "drop"])
    check_layout(layout)
    heads = read_heads(source, parse_crs(crs), columns or {}, unit, null, layout)
    wells = by_name(heads)
    keys = {id_key(well.id): key for key, well in wells.items() if well.id is not None}
    for survey in surveys if isinstance(surveys, list | tuple) else [surveys]:
        with about(source_name(survey)):
            table = _open_survey(survey, None, null, layout | {"sheet": None})
            whole = {_well_name(table): np.arange(len(table))}
            for name, rows in (
                whole if table.find("well") is None else _rows_by_well(table)
            ).items():
                key = name_key(name)
                key = key if key in wells else keys.get(id_key(name), key)
                check_choice("well", key, wells)
                wells[key] = _deviated(wells[key], table, rows, unit, north)
    wrong, fate = suspects(list(wells.values())), "left out" if blunders == "drop" else "kept"
    notes = warn_of(f"well(s) whose KB and ground disagree are {fate}", list(wrong.values()))
    kept = [well for well in wells.values() if blunders == "keep" or well not in wrong]
    return Wells(kept, [*heads.notes, *notes])


class WellFinder:
    """The well of a LAS file."""

    def __init__(self, wells: Well | Sequence[Well]) -> None:
        self.wells = own = list(by_name(wells).values())
        others = [(name, w) for w in own for name in (*w._aliases, w.id) if name]
        self._names = Names([*((well.name, well) for well in own), *others])

    def find(self, stated: list[str], file: Path, given: str | None) -> tuple[Well | None, bool]:
        """Also whether the name fits exactly. A single well is taken whatever its name."""
        if given is None and len(self.wells) == 1:
            return self.wells[0], True
        return self._names.find([given] if given else stated, given or file.stem)


def by_name(wells: Well | Sequence[Well]) -> dict[str, Well]:
    """A later well replaces an earlier one of the same name."""
    wells = [wells] if isinstance(wells, Well) else wells
    if not all(isinstance(well, Well) for well in wells):
        raise InputError("wells must be Well objects, as read_wells and read_survey return")
    return {name_key(well.name): well for well in wells}


def _open_survey(source: Any, columns: Columns | None, null: Null, layout: TableLayout) -> Table:
    table = open_table(source, columns, null, layout)
    if not table.has_header and not columns and len(table.headings) == 3:
        table.choose({"md": 1, "inclination": 2, "azimuth": 3})
    others = [i for i, heading in enumerate(table.headings) if heading.role is None]
    lacking = len(table.headings) == 3 and len(others) == 1 and table.find("azimuth") is None
    if lacking and table.headings[others[0]].name.lower().startswith("az"):
        table.chosen["azimuth"] = others[0]  # misspelt
    return table


def _rows_by_well(table: Table) -> dict[str, Array]:
    return table.groups(table.need("well", "name"))


def _well_name(table: Table) -> str:
    stated = re.search(r"WELL NAME:[ \t]*(\S.*)", table.preamble)
    column = table.find("well")
    if column is not None:
        return str(table.texts(column)[0])
    return stated[1].strip() if stated else Path(table.name).stem


def _petrel_head(table: Table) -> dict[str, float]:
    found = {
        key: re.search(pattern + r"[ \t]*(-?\d+\.?\d*)[ \t]*(?:\((\w+)\))?", table.preamble)
        for key, pattern in _PETREL_HEAD.items()
    }
    return {key: float(m[1]) * factor("length", m[2] or "m") for key, m in found.items() if m}


def _deviated(head: Well, table: Table, rows: Array, unit: str | None, north: str) -> Well:
    depth = table.need("md", "depth")
    role = next((r for r in ("gridazimuth", "trueazimuth") if table.find(r) is not None), "azimuth")
    role = "azimuth" if "azimuth" in table.chosen else role
    md = table.numbers(depth)
    md = (md * table.to_metres(depth, unit, md))[rows]
    inclination, azimuth = (table.numbers(table.need(r))[rows] for r in ("inclination", role))
    azimuth[np.isnan(azimuth) & (inclination == 0)] = 0  # a vertical station has none
    repeated = np.r_[False, ~np.diff([md, inclination, azimuth]).any(axis=0)]
    faults = {
        "a value is missing": np.isnan(md + inclination + azimuth),
        "md does not rise": np.r_[False, np.diff(md) <= 0] & ~repeated,
        "the inclination is not between 0 and 180 degrees": np.abs(inclination - 90) > 90,
    }
    for fault, where in faults.items():
        if where.any():
            raise InputError(f"{table.where(rows[where])}: {fault}")
    is_true = role == "trueazimuth" or (north == "true" and role == "azimuth")
    turn, scale = _to_map(head, is_true, north)
    md, inclination, azimuth = (v[~repeated] for v in (md, inclination, azimuth))
    start = head.name, head.x, head.y, head.kb
    path = partial(Well, *start, md, inclination, ground=head.ground, id=head.id, crs=head.crs)
    if head.crs is None:
        scale = _implied_scale(table, rows, path(azimuth))
    well = path(azimuth + turn, scale=scale)
    well.inputs, well._aliases = head.inputs + table.inputs, head._aliases
    return well


def _to_map(head: Well, is_true: bool, north: str) -> tuple[float, float]:
    """Degrees to add to the azimuths, and map metres to a metre of ground."""
    if head.crs is not None and head.crs.is_geographic:
        if is_true:
            return 0.0, 1.0
        if north in ("grid", "true"):
            raise InputError(
                "longitude and latitude have no grid north. Give north='true', or the projection "
                "of the azimuths, as in north='EPSG:32631'"
            )
        with about("north"):
            return _map_factors(head, model_crs(north))[0], 1.0
    check_choice("value of north", north, ["grid", "true"])
    if head.crs is None and is_true:
        raise InputError("azimuths from true north need crs= to be turned to grid north")
    convergence, scale = (0.0, 1.0) if head.crs is None else _map_factors(head, head.crs)
    return -convergence * is_true, scale


def _map_factors(head: Well, plane: CRS) -> tuple[float, float]:
    """Degrees from true north to grid north, and map metres to a metre of ground."""
    if not plane.is_projected:
        raise InputError(f"{plane.name} is not a projection")
    lon, lat = reproject(np.array([head.x]), np.array([head.y]), head.crs, plane.geodetic_crs)
    factors = Proj(plane).get_factors(lon[0], lat[0])
    if not np.isfinite(factors.areal_scale):
        raise InputError(f"the head of well {head.name!r} lies outside {plane.name}")
    return factors.meridian_convergence, factors.areal_scale**0.5


def _implied_scale(table: Table, rows: Array, on_ground: Well) -> float:
    """Petrel names no usable CRS, but the reach of its path on the map shows the scale factor."""
    if "PETREL" not in table.preamble or table.find("x") is None or table.find("y") is None:
        return 1.0
    mapped = np.hypot(*(np.ptp(table.numbers(table.need(axis))[rows]) for axis in "xy"))
    scale = mapped / max(np.hypot(*np.ptp(on_ground.position(on_ground.md)[:2], axis=1)), 1e-9)
    return float(scale) if abs(scale - 1) < 0.005 else 1.0
