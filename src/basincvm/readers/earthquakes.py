"""The sources of a simulation: a table, or QuakeML, CMTSOLUTION and the like through ObsPy."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
from pyproj import CRS

from basincvm.core.arrays import Array
from basincvm.core.crs import reproject
from basincvm.core.errors import InputError, listing, warn
from basincvm.core.grid import PointsLike
from basincvm.core.tensors import (
    double_couple,
    from_spherical,
    magnitude_of,
    moment_of,
    scalar_moment,
    symmetric,
)
from basincvm.readers.listings import DEGREES, column_of, names_in, opened, places, reading
from basincvm.readers.tables.headings import letters
from basincvm.readers.tables.table import Table

if TYPE_CHECKING:
    from obspy.core.event import Event

_SPHERICAL = ["mrr", "mtt", "mpp", "mrt", "mrp", "mtp"]
_LOCAL = ["mnn", "mee", "mdd", "mne", "mnd", "med"]
_ANGLES = ["strike", "dip", "rake"]
_MOMENT_UNITS = {"": 1.0, "nm": 1.0, "dynecm": 1e-7, "dyncm": 1e-7}
_MOMENT_UNIT = "(nm|dyne?cm)?"


class Earthquakes(NamedTuple):
    """Point sources, in the model's CRS and SI units."""

    names: Array
    x: Array
    y: Array
    z: Array  # elevation, or height over the ground if `is_from_ground`
    tensors: Array  # (sources, 3, 3) along north, east and down; NaN without a mechanism
    delays: Array  # of each centroid after the first
    half_durations: Array  # zero where none is given
    is_from_ground: bool = False


def read_earthquakes(given: PointsLike, crs: CRS) -> Earthquakes:
    with reading(given, "sources"):
        source = opened(given, "read_events", [*_SPHERICAL, *_LOCAL, *_ANGLES, "mw"])
        if isinstance(source, Table):
            found = _from_table(source, crs)
        elif hasattr(source, "origins") or hasattr(source, "events"):
            found = _from_events(getattr(source, "events", [source]), crs)
        else:
            raise InputError(
                f"give a file, a DataFrame or an ObsPy Catalog, not a {type(source).__name__}"
            )
        _check(found)
    names = [name or f"source {n}" for n, name in enumerate(found.names.tolist(), 1)]
    return found._replace(names=np.array(names), delays=found.delays - found.delays.min())


def _check(found: Earthquakes) -> None:
    if not len(found.names):
        raise InputError("it lists no source")
    magnitudes = magnitude_of(scalar_moment(found.tensors))
    if (magnitudes > 9.7).any():
        raise InputError(
            f"a moment gives Mw {np.nanmax(magnitudes):.1f}. If it is in dyne cm, say so in the "
            "heading, as 'Mrr (dyne cm)'"
        )
    if not (np.nan_to_num(magnitudes, nan=0) > -4).all():
        raise InputError(
            "a moment is zero, or gives Mw below -4. Moments are in N m; is an exponent left out?"
        )
    if (found.half_durations < 0).any():
        raise InputError("a half duration is negative")


def _from_table(table: Table, crs: CRS) -> Earthquakes:
    x, y = places(table, crs)
    z, is_from_ground = _levels(table)
    column = column_of(table, "(halfduration|hdur)s?")
    half = np.zeros(len(x)) if column is None else np.nan_to_num(_seconds(table, column))
    names = np.array(names_in(table, "(event|source|ev)(name|id)?", "name", "id"))
    return Earthquakes(names, x, y, z, _tensors(table), _times(table), half, is_from_ground)


def _levels(table: Table) -> tuple[Array, bool]:
    """A catalogue's depths count from sea level, unless the heading says from the ground."""
    column = table.find("depth", "tvdss", "z")
    if column is None:
        raise InputError("it needs a column of depth below sea level, such as depth_km")
    heading, values = table.headings[column], _filled(table, column, table.numbers(column))
    if table.unit(column) is None and 0 < (most := np.abs(values).max()) <= 700:
        doubt = (
            f"{heading.text} is at most {most:g}, which could be metres or km. Name the unit in "
            f"the heading, as {heading.name}_km or {heading.name}_m"
        )
        if most <= 100:
            raise InputError(doubt)
        warn(f"{doubt}; until then it is read as metres")
    is_up = heading.positive == "up" if heading.positive else heading.role == "z"
    z = values * table.factor(column, "length") * (1 if is_up else -1)
    return z, heading.datum == "ground"


def _tensors(table: Table) -> Array:
    """Each row has six components, or else a fault plane and a size, or else nothing."""
    tensors = np.full((len(table), 3, 3), np.nan)
    if angles := _all_or_none(table, _ANGLES, "1?(deg)?"):
        strike, dip, rake = (table.numbers(column) for column in angles)
        if (wrong := (dip < 0) | (dip > 90) | (np.abs(strike) > 360) | (np.abs(rake) > 360)).any():
            raise InputError(f"{table.where(wrong)}: not a strike, a dip of 0 to 90 and a rake")
        tensors = double_couple(strike, dip, rake) * _scalar_moments(table)[:, None, None]
    for names, build in [(_LOCAL, symmetric), (_SPHERICAL, from_spherical)]:
        if columns := _all_or_none(table, names, _MOMENT_UNIT):
            own = build(*_moments(table, columns))
            is_blank = np.isnan(own).all(axis=(1, 2))
            tensors[~is_blank] = own[~is_blank]
    if np.isnan(tensors).all() and table.matching("mxx" + _MOMENT_UNIT):
        raise InputError(
            f"the axes of Mxx differ from code to code; give {listing(_SPHERICAL)} (up, south, "
            f"east) or {listing(_LOCAL)} (north, east, down)"
        )
    tensors[np.isnan(tensors).any(axis=(1, 2))] = np.nan
    return tensors


def _all_or_none(table: Table, names: list[str], ending: str) -> list[int]:
    found = [column_of(table, name + ending) for name in names]
    missing = [name for name, column in zip(names, found, strict=True) if column is None]
    if 0 < len(missing) < len(names):
        raise InputError(f"it has some of {listing(names)}, but not {listing(missing)}")
    return [column for column in found if column is not None]


def _scalar_moments(table: Table) -> Array:
    if (column := column_of(table, f"(m0|mo|(scalar|seismic)?moment){_MOMENT_UNIT}")) is not None:
        moments = _moments(table, [column])[0]
        if (moments < 0).any():
            raise InputError(f"{table.where(moments < 0)}: the moment is negative")
        return moments
    for pattern in ("mw|momentmagnitude", "mag|magnitude"):
        if (column := column_of(table, pattern)) is not None:
            return moment_of(table.numbers(column))
    raise InputError("a strike, dip and rake need a column mw, or m0 in N m")


def _moments(table: Table, columns: list[int]) -> list[Array]:
    """In N m. A unit in one heading holds for those that have none."""
    if (column := column_of(table, "i?exp(onent)?")) is not None:
        name = table.headings[column].text
        raise InputError(f"multiply the moments by ten to the column {name!r}, and take that out")
    headings = [table.headings[column] for column in columns]
    units = {
        letters(own.text)[3:] if len(columns) > 1 else _unit_of_moment(own.text) for own in headings
    }
    factors = {_MOMENT_UNITS.get(unit) for unit in units - {""} or {""}}
    if len(factors) > 1 or (factor := factors.pop()) is None:
        raise InputError(f"give {listing(h.text for h in headings)} all in N m or all in dyne cm")
    return [table.large_numbers(column) * factor for column in columns]


def _unit_of_moment(heading: str) -> str:
    name = letters(heading).removeprefix("scalar").removeprefix("seismic")
    return name.removeprefix("moment") if name.startswith("moment") else name[2:]


def _times(table: Table) -> Array:
    column = column_of(table, "(origin|centroid|date)?time(utc|s)?|(delay|timeshift)s?")
    if column is None:
        return np.zeros(len(table))
    if table.is_numeric(column):
        return _filled(table, column, _seconds(table, column))
    dates = pd.to_datetime(table.texts(column), utc=True, format="ISO8601", errors="coerce")
    if (wrong := np.asarray(dates.isna())).any():
        raise InputError(
            f"{table.where(wrong)}: write the time in seconds, or as 2005-03-28T16:09:36.5"
        )
    return np.asarray((dates - dates.min()).total_seconds())


def _seconds(table: Table, column: int) -> Array:
    return table.numbers(column) * table.factor(column, "time")


def _filled(table: Table, column: int, values: Array) -> Array:
    if (blank := np.isnan(values)).any():
        raise InputError(f"{table.where(blank)}: {table.headings[column].text} is missing")
    return values


def _from_events(events: Iterable["Event"], crs: CRS) -> Earthquakes:
    rows = [_of_event(event) for event in events]
    if not rows:
        raise InputError("it lists no source")
    names, lon, lat, z, tensors, times, half = map(np.array, zip(*rows, strict=True))
    return Earthquakes(names, *reproject(lon, lat, DEGREES, crs), z, tensors, times, half)


def _of_event(event: "Event") -> tuple[str, float, float, float, Array, float, float]:
    """A moment tensor acts at its own centroid, which is not the hypocentre."""
    named = [own.text for own in event.event_descriptions if own.type == "earthquake name"]
    name = next(iter(named), str(event.resource_id).replace("=", "/").rsplit("/", 1)[-1])
    mechanisms = [own for own in [event.preferred_focal_mechanism()] if own is not None]
    mechanisms += event.focal_mechanisms
    origins = [own for own in [event.preferred_origin()] if own is not None] + event.origins
    solutions = [own.moment_tensor for own in mechanisms if own.moment_tensor is not None]
    tensor, half = np.full((3, 3), np.nan), 0.0
    if whole := [own for own in solutions if own.tensor is not None]:
        parts = [getattr(whole[0].tensor, f"m_{key[1:]}") for key in _SPHERICAL]
        tensor = from_spherical(*np.array(parts, float)[:, None])[0]
        origins.sort(key=lambda own: own.resource_id != whole[0].derived_origin_id)
        half = (getattr(whole[0].source_time_function, "duration", None) or 0) / 2
    elif planes := [own.nodal_planes for own in mechanisms if own.nodal_planes is not None]:
        first, second = planes[0].nodal_plane_1, planes[0].nodal_plane_2
        plane = (second or first) if planes[0].preferred_plane == 2 else (first or second)
        angles = np.array([[getattr(plane, key, None)] for key in _ANGLES], float)
        moments = [own.scalar_moment for own in solutions if own.scalar_moment]
        tensor = double_couple(*angles)[0] * (moments[0] if moments else _moment(event, name))
    place = [getattr(own, key) for own in origins[:1] for key in ("longitude", "latitude", "depth")]
    if not origins or None in place:
        raise InputError(f"{name} has no origin with a longitude, a latitude and a depth")
    lon, lat, depth = map(float, place)
    time = 0.0 if origins[0].time is None else origins[0].time.timestamp
    return name, lon, lat, -depth, tensor, time, half


def _moment(event: "Event", name: str) -> float:
    sizes = [own for own in [event.preferred_magnitude(), *event.magnitudes] if own is not None]
    sizes = [own for own in sizes if own.mag is not None]
    if not sizes:
        return np.nan
    sizes.sort(key=lambda own: not str(own.magnitude_type).lower().startswith("mw"))
    if not str(sizes[0].magnitude_type).lower().startswith("mw"):
        warn(f"{name}: its {sizes[0].magnitude_type or 'magnitude'} {sizes[0].mag} is taken as Mw")
    return float(moment_of(np.array(sizes[0].mag)))
