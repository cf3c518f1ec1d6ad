"""The picks that differ between two models."""

from collections.abc import Iterator
from functools import partial
from typing import TypeAlias

import numpy as np
import pandas as pd
from pyproj import CRS

from basincvm.changes.maps import paired_units
from basincvm.core.picks import Picks, name_key
from basincvm.model.model import Model, basin_of
from basincvm.surfaces.kriging.kriged import KrigedSurface
from basincvm.surfaces.samples import joined

COLUMNS = ["horizon", "well", "change", "x", "y", "z", "sigma", "shift", "rise"]

_SAME = 0.01  # m

Rows: TypeAlias = pd.Index | pd.Series  # labels of rows in a table of picks


def changed_picks(old: Model, new: Model, crs: CRS) -> pd.DataFrame:
    """x, y, z and sigma are the new ones, if any. A pick has moved by `shift` and up by `rise`."""
    levels = [("topography", -1, -1), *((p.name, p.old, p.new) for p in paired_units(old, new))]
    tables = [
        own.assign(horizon=name)
        for name, before, after in levels
        for own in _changes(_table(old, before, crs), _table(new, after, crs))
        if len(own)
    ]
    return (pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()).reindex(
        columns=COLUMNS
    )


def _table(model: Model, code: int | None, crs: CRS) -> pd.DataFrame:
    surface = None if code is None else basin_of(model).geometry.horizons[code + 1].surface
    sources = [Picks([], [], [])]
    if isinstance(surface, KrigedSurface):
        sources += [own.to_crs(own.crs or model.crs).to_crs(crs) for own in surface.picks]
    table = pd.DataFrame({name: joined(sources, name) for name in ("x", "y", "z", "sigma")})
    table = table.assign(well=joined(sources, "well", ""))
    # Whole centimetres: a reprojected pick that crosses a boundary is matched later.
    keys = {f"{axis}_key": (table[axis] / _SAME).round() for axis in "xyz"}
    return table.assign(name=table["well"].map(name_key), **keys)


def _changes(old: pd.DataFrame, new: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Picks are matched if they are the same, then by well, and those of no well by position."""
    place = ["name", "x_key", "y_key"]
    exact = partial(_by, [*place, "z_key", "sigma"])
    for match in (exact, partial(_by, place), _by_well, _by_position):
        first, second = match(old, new)
        was, now = old.loc[first], new.loc[second]
        old, new = old.drop(first), new.drop(second)
        east, north, rise = (now[axis].to_numpy() - was[axis].to_numpy() for axis in "xyz")
        moved = np.hypot(np.hypot(east, north), rise) > _SAME
        other_sigma = ~np.isclose(was["sigma"], now["sigma"], equal_nan=True)
        change = np.where(moved, "moved", "new sigma")
        yield now.assign(change=change, shift=np.hypot(east, north), rise=rise)[moved | other_sigma]
    yield new.assign(change="added")
    yield old.assign(change="removed")


def _by(keys: list[str], old: pd.DataFrame, new: pd.DataFrame) -> tuple[Rows, Rows]:
    """The rows of each that match. Those with the same keys are paired in their order."""
    first, second = (
        own[keys].assign(turn=own.groupby(keys, dropna=False).cumcount(), row=own.index)
        for own in (old, new)
    )
    both = first.merge(second, on=[*keys, "turn"])
    return both["row_x"], both["row_y"]


def _by_well(old: pd.DataFrame, new: pd.DataFrame) -> tuple[Rows, Rows]:
    return _by(["name"], old[old["name"] != ""], new)


def _by_position(old: pd.DataFrame, new: pd.DataFrame) -> tuple[Rows, Rows]:
    from scipy.spatial import KDTree

    old, new = old[old["name"] == ""], new[new["name"] == ""]
    apart, nearest = KDTree(old[["x", "y"]]).query(new[["x", "y"]], distance_upper_bound=_SAME)
    near = np.flatnonzero(np.isfinite(apart))
    rows, first = np.unique(nearest[near], return_index=True)
    return old.index[rows], new.index[near[first]]
