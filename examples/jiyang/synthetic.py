"""A SYNTHETIC half-graben under the paper's line B-B', and its records of the paper's events."""

from pathlib import Path

import numpy as np
import obspy
import pandas as pd
from obspy.geodetics import gps2dist_azimuth
from obspy.taup import TauPyModel
from pyproj import Transformer
from scipy import signal

from basincvm.calibrate import Section, waveform

DATA = Path(__file__).parents[2] / "data"
STATIONS = pd.read_csv(DATA / "jiyang_table1.csv").query("section == 'B'").assign(elevation=0.0)
EVENTS, ROCK = pd.read_csv(DATA / "jiyang_table2.csv"), pd.read_csv(DATA / "jiyang_table4.csv")
CRS, DT = "EPSG:32650", 0.1
TO_MAP = Transformer.from_crs(4326, CRS, always_xy=True)
PATH = np.transpose(TO_MAP.transform([118.3456] * 2, [36.3547, 37.5687]))


def section(x, depths, share=0.5) -> Section:
    """`share` places each layer's velocities within the ranges of Table 4."""
    vs, ratio = (
        ROCK[f"least_{n}"] * (1 - share) + ROCK[f"most_{n}"] * share for n in ("vs", "vp_vs")
    )
    bases = {name: (x, -own) for name, own in zip(ROCK["layer"], depths, strict=False)}
    return Section(bases, vs * ratio, vs=vs, rho=ROCK["rho"], line=PATH, crs=CRS)


def truth() -> Section:
    """A ramp from the hills down to a sag, which ends against a fault 20 km from the north end."""
    x = np.arange(0, 135_001, 1000.0)
    fill = np.interp(x, [38e3, 70e3, 107e3, 124e3, 135e3], [0, 0.42, 1, 0.36, 0.3])
    cover, swell = np.interp(x, [30e3, 60e3, 135e3], [0, 0.7, 1]), np.sin(x / 9e3)
    thickness = [
        280 * cover,
        cover * (900 + 80 * swell),
        2900 * fill**1.4,
        fill * (1700 - 250 * swell),
    ]
    return section(x, np.cumsum(thickness, axis=0), np.array([0.7, 0.3, 0.6, 0.4, 0]))


def start() -> Section:
    """A poor guess: a flat, shallow basin."""
    x = np.arange(0, 135_001, 5000.0)
    return section(x, np.outer([150, 750, 1250, 1850], np.interp(x, [35e3, 60e3], [0, 1])))


def recordings(random, spacing) -> obspy.Stream:
    """Each event is simulated at its own incidence, with its own wavelet, and 5% of noise."""
    stream, taup, true = obspy.Stream(), TauPyModel("iasp91"), truth()
    heading = np.diff(PATH, axis=0)[0] / np.hypot(*np.diff(PATH, axis=0)[0])
    along = (np.transpose(TO_MAP.transform(STATIONS["lon"], STATIONS["lat"])) - PATH[0]) @ heading
    band, time = (
        signal.butter(3, [0.06, 0.5], "bandpass", fs=1 / DT, output="sos"),
        np.arange(900) * DT,
    )
    for _, event in EVENTS.iterrows():
        places = zip(STATIONS["lat"], STATIONS["lon"], strict=True)
        azimuths, waves = [], []
        for lat, lon in places:
            azimuths.append(np.radians(gps2dist_azimuth(lat, lon, event["lat"], event["lon"])[1]))
            centric = np.degrees(np.arctan(0.993306 * np.tan(np.radians([lat, event["lat"]]))))
            distance = obspy.geodetics.locations2degrees(centric[0], lon, centric[1], event["lon"])
            waves.append(taup.get_travel_times(event["depth (km)"], distance, ["P"])[0])
        p = np.mean([wave.ray_param for wave in waves]) / 6371e3
        burst = random.normal(size=len(time)) * (time > 25) * np.exp(-(time - 25).clip(0) / 2.5)
        found = waveform.simulate(true, spacing, p, signal.sosfilt(band, burst), DT, along)
        for n, name in enumerate(STATIONS["station"]):
            radial, up = found.radial.values[n], found.vertical.values[n]
            parts = {
                "N": -radial * np.cos(azimuths[n]),
                "E": -radial * np.sin(azimuths[n]),
                "Z": up,
            }
            first = obspy.UTCDateTime(event["time"]) + waves[n].time - 26 - p * along[n]
            for letter, data in parts.items():
                noise = signal.sosfilt(band, random.normal(size=len(time)))
                noise *= 0.05 * up[250:600].std() / noise.std()
                header = {
                    "station": name,
                    "channel": f"BH{letter}",
                    "delta": DT,
                    "starttime": first,
                }
                stream += obspy.Trace(data + noise, header)
    return stream
