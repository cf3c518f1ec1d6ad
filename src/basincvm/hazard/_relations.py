"""The ground-motion relations."""

import numpy as np
from numpy.typing import ArrayLike

from basincvm.core.arrays import Array, broadcast, finite
from basincvm.core.errors import InputError, check_choice, warn

# The first constant, and the rise of ln PGA for a metre of basin depth.
RELATIONS = {
    "sichuan": (0.872, 0.0000675 * 1.4),
    "field": (0.853, 0.000067),
    "field-reverse": (0.872, 0.000067),
}
_RANGES = {
    "magnitude": (5, 7.5),
    "distance": (0, 150e3),
    "vs30": (180, 1500),
    "basin_depth": (0, 10e3),
}


def pga(
    magnitude: ArrayLike,
    distance: ArrayLike,
    vs30: ArrayLike,
    basin_depth: ArrayLike,
    relation: str = "sichuan",
) -> Array:
    """Median peak ground acceleration in g. Lengths are in metres, `distance` too.

        ln PGA = b1 + 0.442 (M - 6) - 0.067 (M - 6)^2 - 0.96 ln sqrt(r^2 + 8.9^2)
                 - 0.154 ln(Vs30 / 760) + c d - 0.14        (r in km)

    For "sichuan", the distance is epicentral and d is the depth of the base of the Mesozoic. For
    Field's (2000) original, "field" or on a reverse fault "field-reverse", they are the
    Joyner-Boore distance and Z2.5. It warns outside M 5 to 7.5, 150 km, Vs30 180 to 1500 m/s and
    10 km of basin.

    >>> round(float(pga(6.6, 20_000, 400, 5000)), 5)
    0.24215
    """
    check_choice("relation", relation, RELATIONS)
    given = dict(zip(_RANGES, (magnitude, distance, vs30, basin_depth), strict=True))
    arrays = {name: finite(name, values) for name, values in given.items()}
    m, r, v, d = broadcast(**arrays)
    if (r < 0).any() or (d < 0).any() or (v < 20).any():
        raise InputError("distance and basin_depth cannot be negative, and vs30 is in m/s")
    for name, (low, high) in _RANGES.items():
        if ((arrays[name] < low) | (arrays[name] > high)).any():
            warn(f"{name} goes outside {low:g} to {high:g}, so the relation is extrapolated")
    if 0 < r.max(initial=0) < 500:
        warn(f"the greatest distance is {r.max():g}; it is taken as metres, not km")
    first, per_metre = RELATIONS[relation]
    source = first + 0.442 * (m - 6) - 0.067 * (m - 6) ** 2 - 0.96 * np.log(np.hypot(r / 1000, 8.9))
    return np.exp(source - 0.154 * np.log(v / 760) + per_metre * d - 0.14)


def intensity(pga: ArrayLike) -> Array:
    """Modified Mercalli intensity, 3.66 log10(PGA in cm/s2) - 1.66, from PGA in g.

    The line is meant for intensities V to VIII, and warns outside them.
    """
    if ((values := finite("pga", pga)) <= 0).any():
        raise InputError("pga must be positive")
    result = 3.66 * np.log10(980.665 * values) - 1.66
    if ((result < 4.5) | (result > 8.5)).any():
        warn("intensity goes outside V to VIII, so the relation is extrapolated")
    return result
