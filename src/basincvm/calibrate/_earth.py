"""Distant earthquakes: where they are seen from, and when their P waves come, by iasp91."""

from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING, NamedTuple, TypeAlias, Union

import numpy as np
import pandas as pd
from pyproj import Geod
from scipy.interpolate import CubicHermiteSpline

from basincvm.core.arrays import Array
from basincvm.core.extras import optional
from basincvm.core.files import PathLike

if TYPE_CHECKING:
    from obspy import Stream
    from obspy.taup import TauPyModel

Catalogue: TypeAlias = pd.DataFrame | PathLike  # of stations, of events or of arrivals
Waveforms = Union["Stream", PathLike, Sequence[PathLike]]

_DEGREE = np.radians(1) * 6371e3  # m


class Arrivals(NamedTuple):
    """Degrees, degrees east of true north, seconds, and s/m. NaN if the phase does not exist."""

    distance: Array
    back_azimuth: Array
    time: Array
    ray_parameter: Array


def arrivals(event: pd.Series, lon: Array, lat: Array, phase: str = "") -> Arrivals:
    """`event` has a lon, a lat and a depth in metres. The default phase is P, Pdiff or PKIKP."""
    there = np.full(len(lon), event.lon), np.full(len(lon), event.lat)
    azimuth = Geod(ellps="WGS84").inv(lon, lat, *there)[0] % 360
    distance = Geod(a=1, b=1).inv(lon, _geocentric(lat), there[0], _geocentric(there[1]))[2]
    distance = np.degrees(distance)
    phases = [phase] if phase else ["PKIKP"] if distance.mean() > 116 else ["p", "P", "Pdiff"]
    # TauP is slow, and its times and their slopes a degree apart give the rest to a millisecond.
    knots = np.linspace(distance.min(), distance.max() + 1e-3, 2 + int(np.ptp(distance)))
    found = [_taup().get_travel_times(event.depth / 1000, at, phases) for at in knots]
    if not all(found):
        return Arrivals(distance, azimuth, distance * np.nan, distance * np.nan)
    slopes = np.array([own[0].ray_param_sec_degree for own in found])
    times = CubicHermiteSpline(knots, [own[0].time for own in found], slopes)(distance)
    return Arrivals(distance, azimuth, times, np.interp(distance, knots, slopes) / _DEGREE)


def _geocentric(lat: Array) -> Array:
    return np.degrees(np.arctan((1 - 1 / 298.257223563) ** 2 * np.tan(np.radians(lat))))


@cache
def _taup() -> "TauPyModel":
    return optional("obspy.taup", "calibrate").TauPyModel("iasp91")
