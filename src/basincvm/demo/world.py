"""The invented geometry: a foreland basin that deepens towards a range thrust over it."""

import numpy as np

from basincvm.core.arrays import Array

CRS = "EPSG:32648"
WEST, EAST, SOUTH, NORTH = 350_000.0, 410_000.0, 3_370_000.0, 3_406_000.0
UNITS = ("quaternary", "mesozoic", "paleozoic", "proterozoic")


def _across(x: Array, y: Array) -> Array:
    """Kilometres east of the range front, which strikes north-north-east."""
    return (x - WEST - 12_000 - 0.2 * (y - SOUTH)) / 1000


def _bump(distance: Array, width: float) -> Array:
    return np.exp(-((distance / width) ** 2))


def _anticline(x: Array, y: Array) -> Array:
    return _bump(_across(x, y) - 31, 5.5) * _bump((y - SOUTH) / 1000 - 16, 24)


def _range(x: Array, y: Array) -> Array:
    return 1 / (1 + np.exp((_across(x, y) + 3) / 1.5))


def thrust(y: Array, z: Array) -> Array:
    """The x of the thrust, which dips at 42 degrees beneath the range."""
    return WEST + 12_000 + 0.2 * (y - SOUTH) + (z - 700) / 0.88


def ground(x: Array, y: Array) -> Array:
    ridges = 1 + 0.12 * np.sin(y / 1700) * np.cos(x / 1300)
    return 560 - 2 * _across(x, y) + 1300 * _range(x, y) * ridges + 330 * _anticline(x, y)


def quaternary(x: Array, y: Array) -> Array:
    """Its thickness; negative where it is absent."""
    return 640 * _bump(_across(x, y) - 12, 7) * _bump((y - SOUTH) / 1e3 - 18, 30) - 60


def bases(x: Array, y: Array, hanging: Array | bool) -> dict[str, Array]:
    """Elevation of the base of each unit, in the thrust's hanging wall or its footwall."""
    across = _across(x, y)
    mesozoic = -3200 - 1800 * np.exp(-across / 40) + 1100 * _anticline(x, y)
    mesozoic = mesozoic + hanging * (3400 + 900 * _bump(across + 6, 5))
    paleozoic = mesozoic - 1900 - 14 * across + 250 * np.sin((y - SOUTH) / 9000)
    levels = ground(x, y) - quaternary(x, y), mesozoic, paleozoic, paleozoic - 900
    return dict(zip(UNITS, levels, strict=True))


def sheet(unit: str, x: Array, y: Array, hanging: bool) -> Array:
    """A base in one wall, and NaN where the thrust has cut it off."""
    z = bases(x, y, hanging)[unit]
    return np.where((x < thrust(y, z)) == hanging, z, np.nan)
