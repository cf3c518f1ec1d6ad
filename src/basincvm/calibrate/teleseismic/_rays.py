"""From picks to rays: the geometry, the selection, and the residuals against iasp91."""

from collections import Counter
from collections.abc import Collection, Hashable, Sized

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pyproj import Proj

from basincvm.calibrate._catalogues import deployed, read_arrivals, read_events, read_stations
from basincvm.calibrate._earth import Catalogue, arrivals
from basincvm.calibrate.teleseismic._paths import checked_layers
from basincvm.core.arrays import Array
from basincvm.core.crs import CRSLike, model_crs, parse_crs, reproject
from basincvm.core.errors import InputError, listing, warn
from basincvm.core.places import check_scale

Velocity = float | tuple[ArrayLike, ArrayLike]  # Vp, or the z_edges and the Vp of layers


class Losses:
    """What was left out, by cause."""

    def __init__(self, noun: str) -> None:
        self.noun, self.counts, self.names = noun, Counter[str](), dict[str, dict]()

    def add(self, cause: str, names: Collection[Hashable], count: int | None = None) -> None:
        if len(names):
            self.counts[cause] += len(names) if count is None else count
            self.names.setdefault(cause, {}).update(dict.fromkeys(names))

    def table(self, parts: list[pd.DataFrame]) -> pd.DataFrame:
        """The parts that were kept, with the losses as warnings and in ``attrs["notes"]``."""
        lines = [
            f"{n} {self.noun}(s) {cause}: {listing(self.names[cause], 5)}"
            for cause, n in self.counts.items()
        ]
        if not parts:
            raise InputError(f"no {self.noun} is left. {'; '.join(lines)}")
        table = pd.concat(parts, ignore_index=True)
        table.attrs["notes"] = [warn(f"left out {line}") for line in lines]
        return table


def make_rays(
    picks: Catalogue,
    stations: Catalogue,
    events: Catalogue,
    crs: CRSLike,
    *,
    replacement_velocity: Velocity | None,
    min_stations: int = 5,
    min_distance: float = 20.0,
    avoid: tuple[float, float] = (142.0, 148.0),
) -> pd.DataFrame:
    """The table that `invert` takes. Whatever is left out is counted in a warning.

    Parameters
    ----------
    picks
        A DataFrame or file of event, station, and either `time` (a date, or seconds from any moment
        of that event) or `residual` (against a global model); and optionally `sigma`.
    stations
        Of station, lon, lat and elevation; and start and end, for stations that were moved.
    events
        Of event, lon, lat and depth; and optionally time and phase.
    crs
        That of the rays' x and y. Their back azimuths are from its grid north.
    replacement_velocity
        For the elevation correction: Vp in m/s, or (z_edges, vp) of layers. None makes none.
    min_stations, min_distance, avoid
        An event needs so many picks, and a distance beyond that and outside these, in degrees.
    """
    picks, stations, events = read_arrivals(picks), read_stations(stations), read_events(events)
    crs, losses, parts = model_crs(crs), Losses("pick"), []
    for name, own in picks.groupby("event", sort=False):
        if name not in events.index:
            losses.add("of unknown events", [name], len(own))
            continue
        event = events.loc[name]
        present = deployed(stations, event)
        lacking, listed = (
            ~own["station"].isin(present.index),
            own["station"].isin(stations["station"]),
        )
        losses.add("at unknown stations", own["station"][~listed].tolist())
        losses.add("outside a station's deployment", own["station"][lacking & listed].tolist())
        own = own[~lacking].join(present[["lon", "lat", "z"]], on="station")
        if len(own) < max(min_stations, 2):
            losses.add(f"of events with under {max(min_stations, 2)} stations", [name], len(own))
            continue
        lon, lat = own["lon"].to_numpy(), own["lat"].to_numpy()
        found = arrivals(event, lon, lat, event.get("phase", ""))
        distance = found.distance.mean()
        causes = {
            f"of events within {min_distance:g} degrees": distance < min_distance,
            "of events at {:g} to {:g} degrees".format(*avoid): avoid[0] <= distance <= avoid[1],
            "of a phase that iasp91 lacks at that distance": np.isnan(found.time).any(),
        }
        if any(causes.values()):
            losses.add(max(causes, key=causes.__getitem__), [name], len(own))
            continue
        residual = own["residual"] if "residual" in own else _seconds(own["time"]) - found.time
        residual = residual - _climb(own["z"].to_numpy(), found.ray_parameter, replacement_velocity)
        x, y = reproject(lon, lat, parse_crs("EPSG:4326"), crs)
        check_scale(crs, x, y)
        turn = Proj(crs).get_factors(lon, lat).meridian_convergence
        parts.append(
            own.drop(columns=["time", "lon", "lat"], errors="ignore").assign(
                x=x,
                y=y,
                distance=found.distance,
                ray_parameter=found.ray_parameter,
                back_azimuth=(found.back_azimuth - turn) % 360,
                residual=residual - residual.mean(),
            )
        )
    rays = losses.table(parts)
    rays.attrs["crs"] = crs.to_wkt()
    return rays


def _seconds(times: pd.Series) -> pd.Series:
    times = times - times.min()
    return times.dt.total_seconds() if times.dtype.kind == "m" else times


def _climb(z: Array, p: Array, velocity: Velocity | None) -> Array:
    """The time by which each station is late through being above the lowest."""
    if velocity is None:
        return 0 * z
    z_edges, speeds = velocity if isinstance(velocity, Sized) else ([0, 1], [velocity])
    edges, vp = checked_layers(z_edges, speeds, p)
    edges = np.r_[-np.inf, edges[1:-1], np.inf]
    heights = np.diff(edges.clip(z.min(), z[:, None]))
    return (heights * np.sqrt(1 / vp**2 - p[:, None] ** 2)).sum(axis=1)
