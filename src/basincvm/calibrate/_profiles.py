"""One-dimensional Vs profiles, from boreholes or surveys."""

from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from basincvm.core.arrays import Array, floats
from basincvm.core.crs import CRSLike, parse_crs
from basincvm.core.errors import InputError, about, warn
from basincvm.core.picks import Picks
from basincvm.materials.depth import DepthTable
from basincvm.materials.material import Material
from basincvm.readers.tables.positions import positions
from basincvm.readers.tables.sources import Null, TableLayout, TableSource, open_table, source_name
from basincvm.readers.tables.table import Columns


class Profile:
    """Vs in m/s at ascending depths below the ground, and linear between them.

    A depth given twice makes a step. Called with depths it gives Vs, and NaN beyond its ends.

    >>> Profile(0, 0, [0, 20, 20, 60], [200, 300, 500, 500])([10, 40, 70])
    array([250., 500.,  nan])
    """

    def __init__(
        self,
        x: float,
        y: float,
        depth: ArrayLike,
        vs: ArrayLike,
        crs: CRSLike | None = None,
        name: str = "",
    ) -> None:
        with about(f"profile {name!r}" if name else None):
            place, self._table = Picks(x, y, 0, crs=crs), DepthTable(depth, vs)
            self.depth, self.vs = self._table.depth, self._table.values
            if not np.ptp(self.depth):
                raise InputError("it needs two or more different depths")
            if (wrong := self.vs[(self.vs < 20) | (self.vs > 6000)]).size:
                raise InputError(f"Vs {wrong[0]:g} is not 20 to 6000 m/s; is it km/s, or a null?")
        self.x, self.y, self.crs, self.name = place.x.item(), place.y.item(), place.crs, str(name)

    def __call__(self, depth: ArrayLike) -> Array:
        depth = floats("depth", depth)
        inside = (depth >= self.depth[0]) & (depth <= self.depth[-1])
        return np.where(inside, self._table(depth), np.nan)[()]

    def __repr__(self) -> str:
        return f"<Profile {self.name!r}: Vs from {self.depth[0]:g} to {self.depth[-1]:g} m deep>"


def places_of(items: Sequence[Any], crs: CRSLike | None) -> Picks:
    """The positions of things that each have an x, a y and a crs."""
    each = [Picks(item.x, item.y, 0, crs=item.crs).to_crs(crs) for item in items]
    return Picks([p.x.item() for p in each], [p.y.item() for p in each], 0, crs=crs)


def checked(name: str, profiles: Any) -> list[Profile]:
    profiles = [profiles] if isinstance(profiles, Profile) else list(profiles)
    if not profiles or not all(isinstance(profile, Profile) for profile in profiles):
        raise InputError(f"{name} must be a list of one or more Profile objects")
    return profiles


def read_profiles(
    source: TableSource,
    crs: CRSLike | None = None,
    *,
    layered: bool = False,
    relation: Any = None,
    columns: Columns | None = None,
    null: Null = None,
    **layout: Unpack[TableLayout],
) -> list[Profile]:
    """Read a table of well (or name), x, y, depth and vs, with a row for each depth.

    If `layered`, each depth is the top of a uniform layer, and the last is the profile's end. With
    a `relation`, such as "brocher" or a `Relation`, Vs comes from a column vp. The other options
    are those of `read_picks`.
    """
    with about(source_name(source)):
        table = open_table(source, columns, null, layout)
        for note in table.notes:  # such as a guess of the encoding, which a Profile cannot keep
            warn(note)
        if relation is None and table.find("vs") is None and table.find("vp") is not None:
            raise InputError("it has Vp but no Vs; give a relation, such as relation='brocher'")
        x, y = positions(table, parse_crs(crs))
        down, speed = table.need("depth"), table.need("vs" if relation is None else "vp")
        depth = table.numbers(down) * table.factor(down, "length")
        vs = table.numbers(speed) * table.factor(speed, "velocity")
        names = table.need("well", "name")
        if (blank := np.isnan(x + depth + vs) | (table.texts(names) == "")).any():
            raise InputError(f"{table.where(blank)}: a value is blank or a null marker")
        if relation is not None:
            vs = Material(DepthTable(np.arange(len(vs)), vs), relation).at(np.arange(len(vs))).vs
        profiles = []
        for name, rows in table.groups(names).items():
            with about(table.where(rows)):
                if np.ptp(x[rows]) or np.ptp(y[rows]):
                    raise InputError(f"{name!r} has several positions")
                own = depth[rows], vs[rows]
                if layered:
                    own = own[0].repeat(2)[1:], own[1].repeat(2)[:-1]
                profiles.append(Profile(x[rows[0]], y[rows[0]], *own, crs, name))
    return profiles
