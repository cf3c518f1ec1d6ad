"""Tables of stations, events and arrivals, and waveform files."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from basincvm.core.errors import InputError, about, listing
from basincvm.core.extras import optional
from basincvm.core.files import existing
from basincvm.readers.tables.sources import TableSource, open_plain, source_name
from basincvm.readers.tables.table import Table

_HEADINGS = {
    "station": "sta(tion)?s?(name|code|id)?",
    "event": "(event|ev)s?(name|id)?",
    "lon": "lon(g|gitude)?",
    "lat": "lat(itude)?",
    "z": "z|elev(ation)?",
    "depth": "depth",
    "time": "(origin|arrival)?time",
    "residual": "residual",
    "sigma": "error|sigma|uncertainty",
    "phase": "phase",
    "start": "start(time|date)?",
    "end": "end(time|date)?",
}


def read_stations(source: TableSource) -> pd.DataFrame:
    """A station that was moved has a row for each deployment, with its start and end."""
    with about(f"stations, {source_name(source)}"):
        stations = _read(source, ["station", "lon", "lat", "z"], ["start", "end"])
        if stations["station"].duplicated().any() and not {"start", "end"} <= set(stations):
            twice = listing(stations["station"][stations["station"].duplicated()])
            raise InputError(f"several rows name {twice}; give each a start and an end")
    return stations


def read_events(source: TableSource, dated: bool = False) -> pd.DataFrame:
    with about(f"events, {source_name(source)}"):
        events = _read(source, ["event", "lon", "lat", "depth"], ["time", "phase"])
        if (twice := events["event"][events["event"].duplicated()]).size:
            raise InputError(f"several rows name {listing(twice)}")
        if dated and ("time" not in events or events["time"].dtype.kind != "M"):
            raise InputError("each needs its origin time, as a date and time in UTC")
        if not events["depth"].between(0, 800e3).all():
            raise InputError("depths must lie between 0 and 800 km")
    return events.set_index("event")


def read_arrivals(source: TableSource) -> pd.DataFrame:
    with about(f"picks, {source_name(source)}"):
        picks = _read(source, ["event", "station"], ["time", "residual", "sigma"])
        if ("time" in picks) == ("residual" in picks):
            raise InputError("it needs a column time or a column residual, and not both")
        if (twice := picks[picks.duplicated(["event", "station"])]).size:
            raise InputError(
                f"{twice['event'].iloc[0]} is picked twice at {twice['station'].iloc[0]}"
            )
    return picks


def deployed(stations: pd.DataFrame, event: pd.Series) -> pd.DataFrame:
    """The stations in place at the time of an event, by name."""
    if "start" in stations and "end" in stations:
        if not isinstance(when := event.get("time"), pd.Timestamp):
            raise InputError(
                "stations have a start and an end, so each event needs its date and time"
            )
        stations = stations[~(stations["start"] > when) & ~(stations["end"] <= when)]
    if (twice := stations["station"][stations["station"].duplicated()]).size:
        raise InputError(f"deployments of {listing(twice)} overlap")
    return stations.set_index("station")


def read_waveforms(given: Any) -> Any:
    """One Stream, from a Stream or from the names of files in any format that ObsPy reads."""
    obspy = optional("obspy", "calibrate")
    if isinstance(given, obspy.Stream):
        return given
    stream = obspy.Stream()
    for name in given if isinstance(given, Iterable) and not isinstance(given, str) else [given]:
        # As an open file, since ObsPy would take a name for a pattern or a URL.
        with existing(name).open("rb") as file:
            try:
                stream += obspy.read(file)
            except Exception as error:  # each format has its own
                raise InputError(f"{name}: ObsPy cannot read it ({error})") from None
    return stream


def _read(source: TableSource, needed: list[str], others: list[str]) -> pd.DataFrame:
    table, found = open_plain(source, needed), dict[str, Any]()
    for role in needed + others:
        columns = table.matching(_HEADINGS[role])
        if len(columns) > 1 or (role in needed and not columns):
            shown = listing((heading.text for heading in table.headings), 12)
            raise InputError(
                f"it needs one column for {'elevation' if role == 'z' else role} among {shown}"
            )
        if columns:
            found[role] = own = _values(table, role, columns[0])
            blank = np.asarray(own == "" if role in ("station", "event") else pd.isna(own))
            if blank.any() and role not in ("start", "end"):
                raise InputError(f"{table.where(blank)}: {role} is blank, or cannot be read")
    if (
        "lat" in found
        and (wrong := (np.abs(found["lat"]) > 90) | (np.abs(found["lon"]) > 360)).any()
    ):
        raise InputError(f"{table.where(wrong)}: not a longitude and a latitude in degrees")
    return pd.DataFrame(found)


def _values(table: Table, role: str, column: int) -> ArrayLike:
    texts = np.array(table.texts(column).tolist())
    if role in ("station", "event", "phase"):
        return texts
    if role in ("start", "end") or (role == "time" and not table.is_numeric(column)):
        dates = pd.to_datetime(texts, utc=True, format="ISO8601", errors="coerce")
        if (wrong := dates.isna() & (texts != "")).any():
            raise InputError(f"{table.where(wrong)}: write {role} as 2005-03-28T16:09:36.5, in UTC")
        return dates
    values = table.numbers(column)
    if role in ("lon", "lat"):
        return values
    if role == "depth" and table.headings[column].unit is None and 0 < np.nanmax(values) < 800:
        raise InputError("the depths look like km; head the column 'depth (km)' or 'depth (m)'")
    return values * table.factor(column, "length" if role in ("z", "depth") else "time")
