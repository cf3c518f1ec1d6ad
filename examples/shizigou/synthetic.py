"""A SYNTHETIC array of the size of Shizigou's, on the paper's reference model."""

from pathlib import Path

import numpy as np
import pandas as pd
from obspy.geodetics import gps2dist_azimuth, locations2degrees
from obspy.taup import TauPyModel
from pyproj import Geod, Transformer

TABLE = pd.read_csv(Path(__file__).parents[2] / "data" / "shizigou_table1.csv")[:-1]
CRS, EAST, NORTH, TOP = "EPSG:32646", 316e3, 4241e3, 3300.0
X_EDGES, Y_EDGES = EAST + 2000 * (np.arange(22) - 10.5), NORTH + 2000 * (np.arange(25) - 12.0)
Z_EDGES = TOP - 1000 * np.r_[0, TABLE["thickness_km"].cumsum()][::-1]
VP = 1000 * TABLE["vp_km_s"].to_numpy()[::-1]
TO_DEGREES = Transformer.from_crs(CRS, 4326, always_xy=True)


def _across(x, y):
    """Kilometres to the north-east."""
    return ((x - EAST) + (y - NORTH)) / 1414


def ground(x, y):
    return TOP - 200 + 180 * np.tanh(_across(x, y) / 4)


def dvp(x, y, z):
    """A slow zone that dips 65 degrees north-east, beside a fast anticline."""
    across, along, depth = _across(x, y), ((y - NORTH) - (x - EAST)) / 1414, (TOP - z) / 1000
    slow = np.exp(-(((across + 3.5 - depth / 2.14) / 1.9) ** 2) - (along / 7) ** 2)
    fast = np.exp(-(((across - 3) / 2.6) ** 2) - (along / 9) ** 2)
    return (0.08 * fast - 0.08 * slow) * np.exp(-depth / 7)


def survey(random):
    """52 stations in three deployments, and 284 events, most of them to the east."""
    x, y = np.array([[EAST], [NORTH]]) + 1700 * (
        np.indices((8, 7)).reshape(2, -1)[:, 2:54] - [[3.5], [3]]
    )
    x, y = (own + random.normal(0, 300, 52) for own in (x, y))
    lon, lat = TO_DEGREES.transform(x, y)
    names, batch = [f"S{n:02}" for n in range(52)], random.permutation(52) % 3
    stations = pd.DataFrame({"station": names, "lon": lon, "lat": lat, "elevation": ground(x, y)})
    centre, taup, events, picks = TO_DEGREES.transform(EAST, NORTH), TauPyModel("iasp91"), [], []
    for number in range(284):
        azimuth = random.uniform(*((40, 170) if random.random() < 0.65 else (170, 400)))
        there = Geod(ellps="WGS84").fwd(*centre, azimuth, random.uniform(28, 92) * 111e3)[:2]
        events.append((f"synthetic {number}", *there, depth := random.choice([10, 35, 120, 550])))
        distance = locations2degrees(*centre[::-1], *there[::-1])
        p = taup.get_travel_times(depth, distance, ["P"])[0].ray_param / 6371e3
        # A step towards the source, on the map.
        heading = gps2dist_azimuth(*centre[::-1], *there[::-1])[1]
        step = TO_DEGREES.transform(
            *Geod(ellps="WGS84").fwd(*centre, heading, 1e3)[:2], direction="INVERSE"
        )
        towards = np.subtract(step, (EAST, NORTH))
        for n in random.choice(np.flatnonzero(batch == number % 3), random.integers(6, 13), False):
            late = _delay(x[n], y[n], p, towards / np.hypot(*towards)) + random.normal(0, 0.015)
            picks.append((events[-1][0], names[n], late))
    picks = pd.DataFrame(picks, columns=["event", "station", "residual"])
    return picks, stations, pd.DataFrame(events, columns=["event", "lon", "lat", "depth (km)"])


def _delay(x, y, p, towards):
    """Summed every 5 m of depth through the smooth truth, with the climb to the station."""
    edges = np.linspace(ground(x, y), Z_EDGES[0], 1300)
    z, height = (edges[1:] + edges[:-1]) / 2, -np.diff(edges)
    speed = VP[np.searchsorted(Z_EDGES, z) - 1]
    cos = np.sqrt(1 - (p * speed) ** 2)
    away = np.cumsum(height * p * speed / cos)
    change = dvp(x + away * towards[0], y + away * towards[1], z)
    return (height / cos / speed * (1 / (1 + change) - 1) + height * cos / speed).sum()
