"""The stations of a simulation: a table, or StationXML and the like through ObsPy."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array
from basincvm.core.crs import reproject
from basincvm.core.errors import InputError, warn_of
from basincvm.core.grid import PointsLike
from basincvm.readers.listings import DEGREES, column_of, names_in, opened, places, reading
from basincvm.readers.tables.table import Table

if TYPE_CHECKING:
    from obspy.core.inventory import Network, Station

_SAME_PLACE = 1.0  # m


class Stations(NamedTuple):
    """Sensors, in the model's CRS and metres."""

    networks: Array  # blank where none is given
    codes: Array
    x: Array
    y: Array
    elevations: Array  # of the ground at each; NaN where none is given
    burials: Array  # below the ground

    @property
    def names(self) -> Array:
        pairs = zip(self.networks.tolist(), self.codes.tolist(), strict=True)
        return np.array([f"{network}.{code}" if network else code for network, code in pairs])

    @property
    def z(self) -> Array:
        return self.elevations - self.burials

    def part(self, which: Array) -> "Stations":
        return Stations(*(values[which] for values in self))


def read_stations(given: PointsLike, crs: CRS) -> Stations:
    with reading(given, "stations"):
        source = opened(given, "read_inventory", ["station", "network"])
        if isinstance(source, Table):
            found = _from_table(source, crs)
        elif hasattr(source, "networks"):
            found = _from_networks(source.networks, crs)
        else:
            raise InputError(
                f"give a file, a DataFrame or an ObsPy Inventory, not a {type(source).__name__}"
            )
        return _each_once(found)


def _from_table(table: Table, crs: CRS) -> Stations:
    if not len(table):
        raise InputError("it lists no station")
    x, y = places(table, crs)
    codes = names_in(table, "(sta|station|site|receiver)(code|id)?", "code", "(station)?name", "id")
    if not any(codes):
        codes = [f"S{n:03}" for n in range(1, len(x) + 1)]
        texts = [h.text for n, h in enumerate(table.headings) if not table.is_numeric(n)]
        if texts:
            table.note(f"stations are numbered; head their names 'station', if not {texts[0]!r}")
    elif not all(codes):
        raise InputError(f"{table.where(np.array(codes) == '')}: the station has no name")
    buried = column_of(table, "(burial|sensor)(depth)?")
    buried = table.find("depth") if buried is None else buried
    burials = np.nan_to_num(_metres(table, buried))
    if (burials < 0).any():
        raise InputError(f"{table.where(burials < 0)}: a depth below the ground is negative")
    networks = np.array(names_in(table, "net(work)?(code)?"))
    return Stations(networks, np.array(codes), x, y, _metres(table, table.find("z")), burials)


def _metres(table: Table, column: int | None) -> Array:
    if column is None:
        return np.full(len(table), np.nan)
    return table.numbers(column) * table.factor(column, "length")


class _Epoch(NamedTuple):
    """Of a channel, or of a station that lists none."""

    start: float
    place: tuple[float, float]
    elevation: float
    depth: float


def _from_networks(networks: Iterable["Network"], crs: CRS) -> Stations:
    """A station that was moved is put where it last stood."""
    epochs: dict[tuple[str, str], list[_Epoch]] = {}
    for network in networks:
        for station in network:
            epochs.setdefault((network.code, station.code), []).extend(_epochs(station))
    if not epochs:
        raise InputError("it lists no station")
    rows, moved = [], []
    for (network_code, code), own in epochs.items():
        last = max(own, key=lambda epoch: epoch.start)
        there = [epoch for epoch in own if np.allclose(epoch.place, last.place, 0, 1e-4)]
        if len(there) < len(own):
            moved.append(f"{network_code}.{code}")
        for name, burial in _sensors(code, sorted(epoch.depth for epoch in there)):
            rows.append((network_code, name, *last.place, last.elevation, burial))
    warn_of("station(s) were moved, and are put at their last place; select another by time", moved)
    network_codes, codes, lon, lat, elevations, burials = map(np.array, zip(*rows, strict=True))
    return Stations(network_codes, codes, *reproject(lon, lat, DEGREES, crs), elevations, burials)


def _epochs(station: "Station") -> Iterator[_Epoch]:
    for own in station.channels or [station]:
        start = getattr(own.start_date or station.start_date, "timestamp", -np.inf)
        depth = max(0.0, float(getattr(own, "depth", None) or 0))
        place = float(own.longitude), float(own.latitude)
        yield _Epoch(start, place, float(station.elevation), depth)


def _sensors(code: str, depths: list[float]) -> Iterator[tuple[str, float]]:
    """One for each depth of a borehole. All but the highest have the depth in their names."""
    yield code, depths[0]
    for depth in {round(own): own for own in depths if own > depths[0] + _SAME_PLACE}.values():
        yield f"{code}_{round(depth)}", depth


def _each_once(stations: Stations) -> Stations:
    """A table of channels repeats each station."""
    names = stations.names
    _, first, which = np.unique(names, return_index=True, return_inverse=True)
    places = np.array([stations.x, stations.y, stations.burials])
    if (moved := np.abs(places - places[:, first[which]]).max(axis=0) > _SAME_PLACE).any():
        raise InputError(f"{names[moved][0]} is listed at two places; give each its own name")
    return stations.part(np.sort(first))
