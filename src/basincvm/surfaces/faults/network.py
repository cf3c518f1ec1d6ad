"""Which side of each fault a point is on, and where the faults cut a column."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, repeat
from typing import NamedTuple, Self

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.compute import compiled
from basincvm.surfaces.faults.sheet import Sheet


class Segments(NamedTuple):
    """The stretches of each column between faults, by column and then from the top down.

    `sides` is (faults, segments), and true in a hanging wall.
    """

    column: Array
    top: Array
    sides: Array

    @property
    def bottom(self) -> Array:
        return np.where(np.diff(self.column, append=-1) == 0, np.roll(self.top, -1), -np.inf)

    def split(self, levels: Array) -> "Segments":
        """Cut each column once more, at its level, unless that is NaN."""
        level = levels[self.column]
        cut = (level < self.top) & (level > self.bottom)
        rows = np.repeat(np.arange(len(cut)), 1 + cut)
        top = np.where(np.diff(rows, prepend=-1) == 0, level[rows], self.top[rows])
        return Segments(self.column[rows], top, self.sides[:, rows])


@dataclass(frozen=True)
class Network:
    """Each of `stops` is a fault, the fault that it ends against, and its side of that one.

    Beyond its `spans` of s a fault offsets nothing, so it is not followed there.
    """

    sheets: tuple[Sheet, ...] = ()
    stops: tuple[tuple[int, int, bool], ...] = ()
    spans: tuple[tuple[float, float], ...] = ()

    def above(self, floor: float) -> Self:
        return replace(self, sheets=tuple(sheet.above(floor) for sheet in self.sheets))

    def matches(self, other: Self) -> bool:
        if self.stops != other.stops or len(self.sheets) != len(other.sheets):
            return False
        pairs = zip(self._packed, other._packed, strict=True)
        return all(a.shape == b.shape and np.allclose(a, b, 0, 1e-3) for a, b in pairs)

    def sides(self, x: Array, y: Array, z: Array) -> Array:
        return self._walk(x, y, z, False).sides

    def segments(self, x: Array, y: Array, top: Array) -> Segments:
        return self._walk(x, y, top, True)

    def touching(self, x: Array, y: Array, z: Array, distance: Array | float) -> Array:
        """(faults, points): whether a step of `distance` along some axis crosses the fault."""
        own = self.sides(x, y, z)
        touched = np.zeros_like(own)
        for a, b, c in np.vstack([np.eye(3), -np.eye(3)]):
            touched |= own != self.sides(x + a * distance, y + b * distance, z + c * distance)
        return touched

    def _walk(self, x: Array, y: Array, top: Array, down: bool) -> Segments:
        x, y, top = (np.array(values, float) for values in (x, y, top))
        if not self.sheets:
            return Segments(np.arange(len(x)), top, np.empty((0, len(x)), bool))
        room = len(x) * (1 + down)
        while True:
            column, tops, sides, count = _walk(*self._packed, x, y, top, down, room)
            if count <= room:
                break
            room = count
        own = sides[:count].T
        sides = own.copy()
        for fault, other, side in self.stops:
            sides[fault] &= own[other] == side
        return Segments(column[:count], tops[:count], sides)

    @cached_property
    def _packed(self) -> tuple[Array, Array, Array]:
        frames = [
            (*s.origin, np.sin(s.azimuth), np.cos(s.azimuth), s.step, s.v.min(), s.v.max(), *span)
            for s, span in zip(self.sheets, chain(self.spans, repeat((-1e9, 1e9))), strict=False)
        ]
        shapes = np.array([sheet.v.shape for sheet in self.sheets])
        starts = np.cumsum(shapes.prod(axis=1)) - shapes.prod(axis=1)
        points = np.vstack([np.c_[sheet.v.ravel(), sheet.z.ravel()] for sheet in self.sheets])
        return np.array(frames), np.c_[starts, shapes], points


@compiled
def _walk(
    frames: Array,
    shapes: Array,
    points: Array,
    x: Array,
    y: Array,
    top: Array,
    down: bool,
    room: int,
) -> tuple[Array, Array, Array, int]:
    """Follow each column from the sky: every crossing of a fault changes its side.

    Segments beyond `room` are counted but not kept.
    """
    column, tops = np.empty(room, np.int64), np.empty(room)
    sides, side = np.empty((room, len(frames)), np.bool_), np.empty(len(frames), np.bool_)
    most = 1
    for f in range(len(frames)):
        most += shapes[f, 2]
    levels, crossed = np.empty(most), np.empty(most, np.int64)
    count = 0
    for n in range(len(x)):
        found, levels[0] = 1, top[n]
        for f in range(len(frames)):
            east, north = x[n] - frames[f, 0], y[n] - frames[f, 1]
            v = east * frames[f, 2] + north * frames[f, 3]
            s = north * frames[f, 2] - east * frames[f, 3]
            within = (s >= frames[f, 7]) & (s <= frames[f, 8])
            side[f] = within & (v > frames[f, 6])
            if not (within & (v >= frames[f, 5]) & (v <= frames[f, 6])):
                continue
            station = min(max(s / frames[f, 4], 0.0), shapes[f, 1] - 1.0)
            i = min(int(station), shapes[f, 1] - 2)
            share, a = station - i, shapes[f, 0] + i * shapes[f, 2]
            gap = z = 0.0
            for p in range(a, a + shapes[f, 2]):
                q, last_gap, last_z = p + shapes[f, 2], gap, z
                gap = v - (points[p, 0] + share * (points[q, 0] - points[p, 0]))
                z = points[p, 1] + share * (points[q, 1] - points[p, 1])
                if p == a:
                    side[f] = gap > 0
                elif (gap > 0) != (last_gap > 0):
                    level = last_z + (z - last_z) * last_gap / (last_gap - gap)
                    if level >= top[n]:
                        side[f] = not side[f]
                    elif down:
                        slot, found = found, found + 1
                        while levels[slot - 1] < level:
                            levels[slot], crossed[slot] = levels[slot - 1], crossed[slot - 1]
                            slot -= 1
                        levels[slot], crossed[slot] = level, f
        for k in range(found):
            if k:
                side[crossed[k]] = not side[crossed[k]]
            if count < room:
                column[count], tops[count] = n, levels[k]
                for f in range(len(frames)):
                    sides[count, f] = side[f]
            count += 1
    return column, tops, sides, count
