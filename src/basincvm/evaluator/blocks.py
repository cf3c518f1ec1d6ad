"""A basement of blocks, one below another, each stretched between two surfaces."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array
from basincvm.core.blocks import BlockVolume, Box
from basincvm.core.errors import CoverageError, about
from basincvm.core.raster import Raster
from basincvm.evaluator.basement import ABOVE, EXTENDED, Basement, lattices_of
from basincvm.evaluator.stage import Cells, Profiles
from basincvm.evaluator.trilinear import Lattice, Misses
from basincvm.surfaces.columns import Columns
from basincvm.surfaces.horizon import describe

_ROUNDING = 0.01  # m by which a cell may miss the top or the bottom, as files round those


class _Place(NamedTuple):
    """Each column on the file's axes, moved onto its edge if it is outside."""

    x: Array
    y: Array
    is_inside: Array
    is_unread: Array  # whether the file has data there that the window left out
    tops: Array  # (block, column), as elevations of the model
    bottoms: Array


class Stack:
    """The `lattices` of a volume's blocks, for three properties. It mixes as a `Lattice` does."""

    def __init__(self, volume: BlockVolume, lattices: Sequence[Lattice], crs: CRS) -> None:
        self.volume, self.lattices, self.crs = volume, lattices, crs

    def mix(self, cells: Cells, codes: range, keep: Array, values: Array) -> Misses:
        place, lack, above, where = self.along(cells.profiles), 0, 0, (0, 0)
        left = (cells.unit >= codes[0]) & (cells.unit <= codes[-1]) & (keep < 1)
        if place.is_unread.any():
            self._refuse_unread(cells.columns, place.is_unread & left.any(axis=0))
        for number, lattice in enumerate(self.lattices):
            is_last = number == len(self.lattices) - 1
            own = left if is_last else left & (cells.z >= place.tops[number + 1])
            if not len(levels := np.flatnonzero(own.any(axis=1))):
                continue
            left, part = left & ~own, slice(levels[0], levels[-1] + 1)
            z = self._levels(number, place, cells.z[part])
            find = partial(lattice.indices_on_axes, place.x, place.y)
            i, j, _ = cells.profiles.once((self.volume, number), find)
            found = np.ascontiguousarray(values[:, part])
            marked = own[part].view(np.int8), range(1, 2)
            misses = lattice.mix_at((i, j, place.is_inside), z, *marked, keep, found)
            values[:, part] = found
            if misses.lack and not lack:
                where = misses.column, misses.level + part.start
            lack, above = lack + misses.lack, above + misses.above
        return Misses(lack, above, *where)

    def along(self, profiles: Profiles) -> _Place:
        return profiles.once(self.volume, lambda: self.place(profiles.columns))

    def place(self, columns: Columns) -> _Place:
        volume = self.volume
        x, y = volume.frame.from_map(columns.x, columns.y, self.crs, volume.extent)
        x, y, is_inside = _clipped(x, y, volume.extent)
        x, y, is_read = _clipped(x, y, volume.window)

        def at(surface: Raster) -> Array:
            if (is_hole := np.isnan(z := surface._values(x, y))).any():
                z[is_hole], is_inside[is_hole] = surface._extended(x[is_hole], y[is_hole]), False
            return z

        lift = columns.ground - at(volume.ground) if volume.datum == "ground" else 0.0
        tops, bottoms = (np.array([*map(at, own)]) + lift for own in (volume.tops, volume.bottoms))
        return _Place(x, y, is_inside, ~is_read, tops, bottoms)

    def _levels(self, number: int, place: _Place, z: Array) -> Array:
        """Along the lattice's own z. Only the top and the bottom of the whole can be passed."""
        (low, high), top = self.lattices[number].z[[0, -1]], place.tops[number]
        bottom = place.bottoms[number]
        found = (z - top) * ((high - low) / np.maximum(top - bottom, 1e-6)) + high
        np.clip(found, low, high, out=found)
        if number == 0:
            found[z > top + _ROUNDING] = high + 1
        if number == len(self.lattices) - 1:
            found[z < bottom - _ROUNDING] = low - 1
        return found

    def _refuse_unread(self, columns: Columns, is_wanted: Array) -> None:
        """Even with fill="extend", which must not stand in for data that there are."""
        if is_wanted.any():
            n = is_wanted.argmax()
            raise CoverageError(
                f"basement: x {columns.x[n]:.0f}, y {columns.y[n]:.0f} is outside the window that "
                f"was read, within {self.span(self.volume.window)}. Read it with a wider window."
            )

    def span(self, box: Box) -> str:
        return describe(self.volume.frame.bounds(box, self.crs))


class Stacked(Basement):
    """A `BlockVolume`, as read from GeoModelGrids or one of SW4's files."""

    def __init__(self, code: int, volume: BlockVolume, crs: CRS, fill: str | None) -> None:
        self.code, self.label, self.extend = code, repr(volume), "extend" in (volume.fill, fill)
        found = []
        for number, block in enumerate(volume.blocks, 1):
            with about(f"basement: block {number}"):
                found.append(lattices_of(block, crs, self.extend, is_top=number == 1))
            self.notes += tuple(f"basement: block {number}: {note}" for note in found[-1].notes)
        self.stack = Stack(volume, [own.elastic for own in found], crs)
        if qs := [own.q for own in found if own.q is not None]:
            self.q = Stack(volume, qs, crs)

    def mix(self, cells: Cells, codes: range, keep: Array) -> None:
        lack, above, column, level = self.stack.mix(cells, codes, keep, cells.values)
        if lack and not self.extend:
            z = np.broadcast_to(cells.z, cells.unit.shape)[level, column]
            bottom = self.stack.along(cells.profiles).bottoms[-1, column]
            raise CoverageError(
                f"basement: the volume has no data at x {cells.columns.x[column]:.0f}, y "
                f"{cells.columns.y[column]:.0f}, z {z:.0f}. It lies within "
                f"{self.stack.span(self.stack.volume.extent)}, above z {bottom:.0f}. To take the "
                "nearest data, set fill='extend'."
            )
        cells.tally.add(EXTENDED, lack)
        cells.tally.add(ABOVE, above)

    def deepest(self, columns: Columns) -> Array | float:
        return np.inf if self.extend else columns.ground - self.stack.place(columns).bottoms[-1]

    def breaks(self, profiles: Profiles) -> list[Array]:
        """Where two blocks meet, and at the levels that a block has twice."""
        place = self.stack.along(profiles)
        found = [place.tops[1:]]
        for lattice, top, bottom in zip(
            self.stack.lattices, place.tops, place.bottoms, strict=True
        ):
            z = lattice.z
            shares = (z[1:][np.diff(z) == 0, None] - z[0]) / (z[-1] - z[0])
            found.append(bottom + shares * (top - bottom))
        return [profiles.columns.ground - own for own in found]


def _clipped(x: Array, y: Array, box: Box) -> tuple[Array, Array, Array]:
    """Also whether each was in the box, but for rounding."""
    new_x, new_y = np.nan_to_num(x).clip(*box[:2]), np.nan_to_num(y).clip(*box[2:])
    slack = 1e-7 * max(box[1], box[3])
    return new_x, new_y, (np.abs(new_x - x) <= slack) & (np.abs(new_y - y) <= slack)
