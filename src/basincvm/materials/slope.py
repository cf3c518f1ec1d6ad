"""Vs30 from the slope of the ground (Wald and Allen, 2007; Allen and Wald, 2009)."""

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.errors import InputError, check_choice, warn
from basincvm.core.raster import Raster

_VS30 = [180, 240, 300, 360, 490, 620, 760]
_SLOPES = {
    "active": [3e-4, 3.5e-3, 0.010, 0.018, 0.05, 0.10, 0.14],
    "stable": [2e-5, 2e-3, 4e-3, 7.2e-3, 0.013, 0.018, 0.025],
}
_DEGREE = 111_195.0  # m
_STEP = _DEGREE / 120  # the tables are for 30 arc-seconds


def vs30_from_slope(topography: Raster, setting: str) -> Raster:
    """A raster of Vs30, from 180 to 900 m/s, for an "active" or a "stable" tectonic `setting`.

    A finer raster is first averaged to 30 arc-seconds. A much coarser one gives a warning, as its
    slopes are too gentle.
    """
    check_choice("setting", setting, _SLOPES)
    if not isinstance(topography, Raster):
        raise InputError("Vs30 from slope needs the topography as a Raster")
    crs, x, y, z = topography.crs, topography.x, topography.y, topography.values
    in_degrees = crs is not None and crs.is_geographic
    metres = (
        1.0 if crs is None else _DEGREE if in_degrees else crs.axis_info[0].unit_conversion_factor
    )
    steps = [metres * np.diff(axis).mean() for axis in (x, y)]
    across, along = (max(1, round(_STEP / step)) for step in steps)
    if len(x) <= across or len(y) <= along:
        raise InputError("Vs30 from slope needs a raster at least 2 km across")
    east, north, z = _means(x, across), _means(y, along), _means(_means(z, along).T, across).T
    by_y, by_x = np.gradient(z, metres * north, metres * east)
    slope = np.hypot(by_y, by_x / (np.cos(np.radians(north))[:, None] if in_degrees else 1))
    known, vs30 = np.log(_SLOPES[setting]), np.log(_VS30)
    steep = (
        (np.log(slope + 1e-12) - known[-1]).clip(0)
        * (vs30[-1] - vs30[-2])
        / (known[-1] - known[-2])
    )
    values = np.exp(np.interp(np.log(slope + 1e-12), known, vs30) + steep).clip(180, 900)
    # Nodes at the old edges keep its extent, and the corner about which it may be turned.
    if across > 1:
        east, values = np.r_[x[0], east, x[-1] + 1e-6], np.pad(values, [(0, 0), (1, 1)], "edge")
    if along > 1:
        north, values = np.r_[y[0], north, y[-1] + 1e-6], np.pad(values, [(1, 1), (0, 0)], "edge")
    result = Raster(east, north, values, crs, topography.azimuth)
    result.inputs, result.notes = topography.inputs, (f"from slope, by the {setting} table",)
    if min(steps) > 2 * _STEP:
        coarse = f"the topography's {min(steps):.0f} m step is too coarse for slope, so Vs30 is low"
        result.notes += (warn(coarse),)
    return result


def _means(values: Array, size: int) -> Array:
    starts = np.arange(0, len(values), size)
    return (np.add.reduceat(values, starts).T / np.diff(starts, append=len(values))).T
