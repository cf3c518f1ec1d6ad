"""How a fault's offset dies away, along strike to its tips and across strike from its cut."""

import math
from typing import NamedTuple, Self

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.compute import compiled, inlined
from basincvm.surfaces.faults.network import Network

# Rock bends beside a fault over about the fault's height, which the brittle crust limits.
_WIDEST = 25_000.0


class Decay(NamedTuple):
    """Across strike the offset ends at `reach` metres. The share `footwall` of it is in that wall.

    With `cusp` at 0 it falls like a bell curve, and at 1 like an exponential.
    """

    reach: float
    footwall: float = 0.0
    cusp: float = 0.0


class Taper(NamedTuple):
    """A row of `Offsets.tapers`, in metres along the s and v of the fault's `Sheet`.

    The throw rises from the tips at `first` and `last` (infinite where there is none) over `fade`.
    From s = `start` to `end` the horizon is cut within `width` of v = cut + slope q + bend q^2,
    with q from -1 to 1. Beyond that the offset dies away as a `Decay` says.

    With an infinite `reach` the hanging wall alone moves, and its offset has halved at `halving`
    from v = `cut`. That is a fault with no tip, or any fault saved with the first five fields only.
    """

    first: float
    last: float
    fade: float
    cut: float
    halving: float = np.inf
    reach: float = np.inf
    footwall: float = 0.0
    cusp: float = 0.0
    width: float = 0.0
    start: float = 0.0
    end: float = 1.0
    slope: float = 0.0
    bend: float = 0.0

    @property
    def has_tip(self) -> bool:
        return bool(np.isfinite([self.first, self.last]).any())

    def rigid(self) -> "Taper":
        """The same throw along strike, which does not die away across it."""
        return Taper(self.first, self.last, self.fade, self.cut)

    def around(self, s: Array, v: Array, length: float, heave: float) -> Self:
        """Dying away from the cut at `s` and `v`, of a fault of this length."""
        start, end = float(s[0]), float(max(s[-1], s[0] + 1))
        powers = np.vander(2 * (s - start) / (end - start) - 1, 3)
        bend, slope, cut = curve = np.linalg.lstsq(powers, v)[0]
        reach = min(2 * length, _WIDEST)
        width = np.abs(v - powers @ curve).max() + min(heave, reach / 5)
        line = {"cut": cut, "slope": slope, "bend": bend, "start": start, "end": end}
        return self._replace(reach=reach, width=width, **line)

    def shares(self, network: Network, fault: int, x: Array, y: Array, sides: Array) -> Array:
        """The part of the fault's throw by which the block of these `sides` is lifted."""
        sheet, fields = network.sheets[fault], tuple(map(float, self))
        frame = *sheet.origin, math.sin(sheet.azimuth), math.cos(sheet.azimuth)
        places = map(np.ascontiguousarray, (x, y, sides[fault]))
        if np.isinf(self.reach):
            return _hanging_wall(frame, fields[:5], *places)
        shares = _both_walls(frame, fields, *places)
        for own, other, side in network.stops:
            if own == fault:  # neither wall moves beyond a fault that it ends against
                shares *= sides[fault] | (sides[other] == side)
        return shares


@inlined
def _ramp(t: float) -> float:
    t = min(max(t, 0.0), 1.0)
    return t * t * (3 - 2 * t)


@compiled
def _hanging_wall(frame: tuple, taper: tuple, x: Array, y: Array, side: Array) -> Array:
    (x0, y0, sin, cos), (first, last, fade, cut, halving) = frame, taper
    per_fade, per_halving, out = 1 / fade, 1 / halving, np.empty(len(x))
    for n in range(len(x)):
        east, north = x[n] - x0, y[n] - y0
        s, away = north * sin - east * cos, max(east * sin + north * cos - cut, 0.0) * per_halving
        out[n] = side[n] * _ramp(min(s - first, last - s) * per_fade) / (1 + away * away)
    return out


@compiled
def _both_walls(frame: tuple, taper: tuple, x: Array, y: Array, side: Array) -> Array:
    x0, y0, sin, cos = frame
    first, last, fade, cut, _, reach, footwall, cusp, width, start, end, slope, bend = taper
    # With no jump and few divisions, the loop is vectorised.
    per_half, per_fade, per_reach = 2 / (end - start), 1 / fade, 1 / reach
    out = np.empty(len(x))
    for n in range(len(x)):
        east, north = x[n] - x0, y[n] - y0
        s = north * sin - east * cos
        q = min(max((s - start) * per_half - 1, -1.0), 1.0)
        across = east * sin + north * cos - (cut + q * (slope + q * bend))
        away = max(abs(across) - width, 0.0)
        # The ramp to a tip widens with distance, or it would be drawn across the map as a step.
        wider = 2 * away * away / (away + fade)
        per_span = 1 / (fade + 2 * wider)
        bent = _ramp((s - first + wider) * per_span) * _ramp((last - s + wider) * per_span)
        throw = _ramp((s - first) * per_fade) * _ramp((last - s) * per_fade)
        # Past the cut a wall's sheet keeps a throw from the other's, so the two join at a tip.
        lower = (1 - footwall) * bent - throw if across > 0 else -footwall * bent
        left = max(1 - away * per_reach, 0.0)
        out[n] = (lower + side[n] * throw) * ((1 - cusp) * _ramp(left) + cusp * left**4)
    return out
