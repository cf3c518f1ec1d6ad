"""Cutting a grid into tiles of whole columns, and sampling one."""

import math
from collections.abc import Collection
from typing import NamedTuple

from basincvm.core.arrays import Array
from basincvm.core.compute import even_size, slices
from basincvm.core.grid import Grid
from basincvm.core.tally import Tally
from basincvm.evaluator.basin import Basin
from basincvm.sampling import metadata
from basincvm.sampling.means import sample_cells
from basincvm.sampling.uncertainty import horizon_errors, vp_scatter
from basincvm.surfaces.columns import Columns

TILE_CELLS = 5_000_000


class Tile(NamedTuple):
    arrays: dict[str, Array]  # (z, y, x) or (y, x)
    tally: Tally


def tile_shape(grid: Grid, share: float = 1.0) -> tuple[int, int]:
    """Rows and columns: as near a square as the grid allows, within a `share` of `TILE_CELLS`."""
    levels, rows, columns = grid.shape
    side = max(1, min(256, math.isqrt(int(share * TILE_CELLS) // levels)))
    return even_size(rows, side), even_size(columns, side)


def tile_slices(grid: Grid, share: float = 1.0) -> list[tuple[slice, slice]]:
    rows, columns = map(slices, grid.shape[1:], tile_shape(grid, share))
    return [(y, x) for y in rows for x in columns]


def sample_tile(
    basin: Basin, grid: Grid, z: Array, y: Array, x: Array, names: Collection[str]
) -> Tile:
    """The volumes and maps of these `names`. `z`, `y` and `x` are along the grid's own axes."""
    tally = Tally()
    east, north = (values.flatten() for values in grid.to_map(x, y[:, None]))
    columns = basin.geometry.columns(east, north, tally)
    found: dict[str, Array] = {}
    if "vp" in names:
        found |= sample_cells(basin, grid, columns, z, tally)
    if "vp_scatter" in names:
        found["vp_scatter"] = vp_scatter(basin, found["unit"])
    if "topography" in names:
        found |= horizon_values(basin, columns)
        thicknesses = enumerate(metadata.thickness_attributes(basin))
        found |= {name: columns.thickness(code) for code, name in thicknesses}
    if "std_topography" in names:
        found.update(
            zip(metadata.error_attributes(basin), horizon_errors(basin, east, north), strict=True)
        )
    return Tile(
        {name: a.reshape(*a.shape[:-1], len(y), len(x)) for name, a in found.items()}, tally
    )


def horizon_values(basin: Basin, columns: Columns) -> dict[str, Array]:
    levels = [columns.ground, *(columns.base(code) for code in range(len(basin.units)))]
    return dict(zip(metadata.horizon_attributes(basin), levels, strict=True))
