"""The invented geometry: a foreland basin that deepens towards a range in the west."""

import numpy as np

from basincvm.core.arrays import Array

CRS = "EPSG:32648"
WEST, EAST, SOUTH, NORTH = 350_000.0, 410_000.0, 3_370_000.0, 3_406_000.0
UNITS = ("quaternary", "mesozoic", "paleozoic", "proterozoic")


def _across(x: Array, y: Array) -> Array:
    """Kilometres east of the range front, which strikes north-north-east."""
    return (x - WEST - 6000 - 0.3 * (y - SOUTH)) / 1000


def _bump(distance: Array, width: float) -> Array:
    return np.exp(-((distance / width) ** 2))


def _anticline(x: Array, y: Array) -> Array:
    return _bump(_across(x, y) - 34, 5.5) * _bump((y - SOUTH) / 1000 - 16, 24)


def _range(x: Array, y: Array) -> Array:
    return 1 / (1 + np.exp((_across(x, y) + 3) / 2))


def ground(x: Array, y: Array) -> Array:
    ridges = 1 + 0.12 * np.sin(y / 1700) * np.cos(x / 1300)
    return 560 - 2 * _across(x, y) + 1300 * _range(x, y) * ridges + 330 * _anticline(x, y)


def bases(x: Array, y: Array) -> dict[str, Array]:
    """Elevation of the base of each unit. The Quaternary's is above the ground where it is gone."""
    across = _across(x, y)
    mesozoic = -3400 - 3000 * np.exp(-np.maximum(across, -20) / 32) + 1100 * _anticline(x, y)
    mesozoic = mesozoic + 3500 * _range(x, y)
    paleozoic = mesozoic - 1900 - 14 * across + 250 * np.sin((y - SOUTH) / 9000)
    quaternary = ground(x, y) + 60 - 640 * _bump(across - 12, 9) * _bump((y - SOUTH) / 1e3 - 18, 30)
    return dict(zip(UNITS, (quaternary, mesozoic, paleozoic, paleozoic - 900), strict=True))
