"""From recordings of distant earthquakes to what the inversion compares."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr
from pyproj import CRS, Proj
from scipy.interpolate import CubicSpline
from scipy.signal.windows import tukey

from basincvm.calibrate._catalogues import deployed, read_events, read_stations, read_waveforms
from basincvm.calibrate._earth import Catalogue, Waveforms, arrivals
from basincvm.calibrate._section import Section
from basincvm.core.arrays import Array, finite
from basincvm.core.crs import check_axes, parse_crs, reproject
from basincvm.core.errors import InputError, about, check_choice, listing, warn
from basincvm.core.extras import optional
from basincvm.core.places import check_scale
from basincvm.core.route import Route

if TYPE_CHECKING:
    from obspy import Inventory, Stream, UTCDateTime


def prepare_records(
    waveforms: Waveforms,
    stations: Catalogue,
    events: Catalogue,
    section: Section,
    hard_rock: str,
    *,
    band: tuple[float, float] = (0.02, 1.0),
    window: tuple[float, float] = (-10.0, 30.0),
    inventory: "Inventory | None" = None,
    resample: bool = False,
) -> xr.Dataset:
    """Rotate, filter and align records, and find each event's input motion.

    Parameters
    ----------
    waveforms, stations, events
        As in `teleseismic.measure_delays`. Each station needs Z, N and E, in one unit for all.
    section
        It gives the line on the map, and the basement that the waves come up through.
    hard_rock
        The station, outside the basin, whose vertical record gives the input motion.
    band, window
        The filter in Hz, and the seconds about the iasp91 time that are kept.
    inventory
        An ObsPy Inventory, by which to remove responses and turn other components to Z, N, E.
    resample
        Whether to accept records of several sampling rates.

    Returns
    -------
    A Dataset of `radial` and `vertical` (event, station, time), NaN where a station has no record;
    `motion` (event, time); each station's `x` along the line; and each event's `incidence` in
    degrees and `ray_parameter`, which is negative if the wave runs against the line.
    """
    if not isinstance(section, Section) or section.line is None or section.crs is None:
        raise InputError("the section needs a line and a crs, to place the stations on it")
    if not (0 < finite("band", band)[0] < band[1] and window[0] < 0 < window[1]):
        raise InputError("band must ascend, and the window must hold the arrival")
    stream, stations, events = (
        read_waveforms(waveforms),
        read_stations(stations),
        read_events(events, dated=True),
    )
    if stations["station"].duplicated().any():
        raise InputError("a station that was moved needs a new name")
    with about("hard_rock"):
        check_choice("station", hard_rock, stations["station"])
    if unknown := sorted({trace.stats.station for trace in stream} - set(stations["station"])):
        warn(f"left out the records of {len(unknown)} unknown station(s): {listing(unknown)}")
    route, (lon, lat, z) = Route(section.line), stations[["lon", "lat", "z"]].to_numpy().T
    check_axes(section.crs)
    check_scale(section.crs, *route.corners.T)
    x = _placed(stations, route, section.crs)
    heading = np.degrees(np.arctan2(*route.corners[-1] - route.corners[0]))
    heading += np.mean(Proj(section.crs).get_factors(lon, lat).meridian_convergence)
    times, (vp, vs) = np.arange(*window, 1 / (10 * band[1])), (section.vp[-1], section.vs[-1])
    utc, rows, rates = optional("obspy", "calibrate").UTCDateTime, [], set[float]()
    rock = stations["station"].tolist().index(hard_rock)
    _check_bare(section, hard_rock, x[rock], band[1])
    for name, event in events.iterrows():
        with about(f"event {name}"):
            found = arrivals(event, lon, lat, event.get("phase", ""))
            if np.isnan(p := found.ray_parameter.mean()):
                raise InputError("iasp91 has no such phase at that distance")
            along = -np.cos(np.radians(found.back_azimuth - heading)).mean()
            if abs(along) < np.cos(np.radians(25)):
                warn(
                    f"event {name} is {np.degrees(np.arccos(abs(along))):.0f} degrees off the line"
                )
            traces, present = (
                np.full((2, len(x), len(times)), np.nan),
                deployed(stations, event).index,
            )
            for n, station in enumerate(stations["station"]):
                # The topographic correction: a higher station is late by its longer climb.
                at = found.time[n] + (z[n] - z[rock]) * np.sqrt(vp**-2.0 - p**2)
                at = utc(event["time"].to_pydatetime()) + at
                own = stream.select(station=station).slice(
                    at + times[0] - 3 / band[0], at + times[-1] + 3 / band[0]
                )
                if station in present and own.slice(at + times[0], at + times[-1]):
                    with about(f"station {station}"):
                        rates |= {trace.stats.sampling_rate for trace in own}
                        traces[:, n] = _turned(
                            own.copy(), at, times, band, found.back_azimuth[n], inventory
                        )
            if np.isnan(traces[1, rock]).any():
                raise InputError(f"the hard-rock station {hard_rock} has no record of it")
        motion = traces[1, rock] / _vertical_factor(p, vp, vs) * tukey(len(times), 0.05)
        rows.append((traces, motion, np.copysign(p, along)))
    if len(rates) > 1 and not resample:
        raise InputError(
            f"the records are sampled at {listing(sorted(rates))} Hz; give resample=True to accept"
        )
    return _dataset(rows, events, stations, x, times, vp)


def _placed(stations: pd.DataFrame, route: Route, crs: CRS) -> Array:
    """The distance of each station along the line."""
    lon, lat = stations[["lon", "lat"]].to_numpy().T
    x, aside = route.nearest(*reproject(lon, lat, parse_crs("EPSG:4326"), crs))
    if (beyond := ((x <= 0) | (x >= route.length)) & (aside > 0.002 * route.length)).any():
        warn(
            f"{listing(stations['station'][beyond])} lie up to {aside[beyond].max():.0f} m beyond "
            "the ends of the line, and are taken to be at them; lengthen the section"
        )
    if (far := (aside > 0.1 * route.length) & ~beyond).any():
        warn(f"{listing(stations['station'][far])} lie up to {aside[far].max():.0f} m off the line")
    return x


def _check_bare(section: Section, station: str, x: float, frequency: float) -> None:
    """Cover that an S wave crosses in a tenth of a period hardly changes the motion."""
    thickness = -np.diff([line(x) for line in (section.topography, *section.bases.values())])
    if (thickness / np.maximum(section.vs[:-1], 1)).sum() * frequency > 0.1:
        warn(
            f"the section has {thickness.sum():.0f} m of sediment under the hard-rock station "
            f"{station}, whose record is taken for that of bare basement"
        )


def _dataset(
    rows: list, events: pd.DataFrame, stations: pd.DataFrame, x: Array, times: Array, vp: float
) -> xr.Dataset:
    traces, motion, p = map(np.array, zip(*rows, strict=True))
    if count := np.isnan(traces[:, 1, :, 0]).sum():
        warn(f"{count} of {len(p) * len(x)} pairs of event and station have no record")
    dims = "event", "station", "time"
    variables = {"radial": (dims, traces[:, 0]), "vertical": (dims, traces[:, 1])}
    others = {"motion": (dims[::2], motion), "ray_parameter": ("event", p), "x": ("station", x)}
    coords = {
        "event": events.index.to_numpy(str),
        "station": stations["station"].to_numpy(str),
        "time": times,
    }
    return xr.Dataset(
        variables | others | {"incidence": ("event", np.degrees(np.arcsin(abs(p) * vp)))}, coords
    )


def _turned(
    stream: "Stream",
    at: "UTCDateTime",
    times: Array,
    band: tuple[float, float],
    back_azimuth: float,
    inventory: "Inventory | None",
) -> Array:
    """Radial and vertical, at `times` after `at`."""
    stream = stream.merge(-1).split()  # joins only the pieces that meet exactly
    stream.traces = [
        t for t in stream if t.stats.starttime < at + times[-1] and t.stats.endtime > at + times[0]
    ]
    for trace in stream:
        if trace.stats.starttime > at + times[0] or trace.stats.endtime < at + times[-1]:
            raise InputError(f"{trace.id} has a gap in the window, or ends inside it")
        if trace.stats.sampling_rate < 2.5 * band[1] or not 0 < np.ptp(trace.data) < np.inf:
            raise InputError(f"{trace.id} is dead, or is sampled too slowly for the band")
    stream.detrend("linear").taper(0.05)
    if inventory is not None:
        try:
            stream.remove_response(inventory, output="DISP").rotate("->ZNE", inventory=inventory)
        except Exception as error:  # ObsPy raises plain ones for a channel that it cannot find
            raise InputError(f"the inventory does not describe it ({error})") from None
    values = []
    for letter in "NEZ":
        if len(own := stream.select(component=letter)) != 1:
            held = listing(trace.id for trace in stream)
            raise InputError(f"it needs one {letter} component, and has {held}")
        own = own[0].filter("bandpass", freqmin=band[0], freqmax=band[1], corners=2, zerophase=True)
        values.append(CubicSpline(own.times() + (own.stats.starttime - at), own.data)(times))
    rotate = optional("obspy.signal.rotate", "calibrate").rotate_ne_rt
    return np.array([rotate(*values[:2], back_azimuth)[0], values[2]])


def _vertical_factor(p: float, vp: float, vs: float) -> float:
    """The upward motion of a free surface, for a unit P wave."""
    a, b, c = np.sqrt(vp**-2.0 - p**2), np.sqrt(vs**-2.0 - p**2), vs**-2.0 - 2 * p**2
    return 2 * vp * a * c / vs**2 / (c**2 + 4 * p**2 * a * b)
