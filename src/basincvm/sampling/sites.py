"""Site parameters, found on the model itself so that no grid affects them."""

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from basincvm.building.checks import check_grid
from basincvm.core.arrays import Array
from basincvm.core.compute import in_blocks
from basincvm.core.crs import CRSLike, parse_crs, reproject
from basincvm.core.errors import check_choice
from basincvm.core.grid import Grid
from basincvm.core.picks import Picks
from basincvm.core.tally import Tally
from basincvm.evaluator.basin import Basin
from basincvm.evaluator.stage import Profiles
from basincvm.sampling import metadata
from basincvm.sampling.crossings import crossings
from basincvm.sampling.means import Means, slownesses
from basincvm.sampling.tiles import horizon_values
from basincvm.sampling.voxet import on_map

_TARGETS = {"z1p0": 1000.0, "z2p5": 2500.0}
_BENDS = np.r_[0.1, 0.4, 1, 2, 3.3, 5, 7.5, 11, 16, 22]  # depths that follow a taper closely


def site_maps(basin: Basin, grid: Grid, crossing: str) -> xr.Dataset:
    check_grid(basin.geometry, grid)
    size = 16 * (5 + len(basin.units)) * grid.shape[1] * grid.shape[2]
    grid._check_memory(size, "the site maps")
    x, y = (a.flatten() for a in grid.to_map(grid.centres("x"), grid.centres("y")[:, None]))
    found, tally = site_values(basin, x, y, crossing)
    attributes = site_attributes(crossing) | metadata.thickness_attributes(basin)
    maps = {
        n: (("y", "x"), found[n].reshape(grid.shape[1:]), attrs) for n, attrs in attributes.items()
    }
    return on_map(basin, grid, maps).assign_attrs(adjustments="\n".join(tally.lines()))


def site_attributes(crossing: str) -> dict[str, metadata.Attributes]:
    found = {"vs30": {"long_name": "travel-time mean of Vs in the top 30 m", "units": "m s-1"}}
    for name, vs in _TARGETS.items():
        found[name] = {"long_name": f"depth of the {crossing} rise to Vs {vs:g} m/s", "units": "m"}
    return found | {"basement_depth": {"long_name": "depth to the basement", "units": "m"}}


def site_table(
    basin: Basin, x: ArrayLike, y: ArrayLike, crs: CRSLike | None, crossing: str
) -> pd.DataFrame:
    places = Picks(x, y, 0, crs=crs).to_crs(basin.crs)
    found = site_values(basin, places.x.copy(), places.y.copy(), crossing)[0]
    lon, lat = reproject(places.x, places.y, basin.crs, parse_crs("EPSG:4326"))
    depths = {"z1pt0": found["z1p0"], "z2pt5": found["z2p5"] / 1000}
    return pd.DataFrame({"lon": lon, "lat": lat, "vs30": found["vs30"], "vs30measured": 0} | depths)


def site_values(
    basin: Basin, x: Array, y: Array, crossing: str, with_horizons: bool = False
) -> tuple[dict[str, Array], Tally]:
    check_choice("crossing", crossing, ["first", "last"])

    def block(part: slice) -> tuple[dict[str, Array], Tally]:
        tally = Tally()
        profiles = basin.profiles(x[part], y[part], tally)
        columns, found = profiles.columns, {"vs30": vs30_of(basin, profiles)}
        depths = crossings(basin, profiles, list(_TARGETS.values()), crossing == "last")
        found.update(zip(_TARGETS, depths, strict=True))
        found["basement_depth"] = columns.ground - columns.base(len(basin.units) - 1)
        found |= horizon_values(basin, columns) if with_horizons else {}
        names = enumerate(metadata.thickness_attributes(basin))
        return found | {name: columns.thickness(code) for code, name in names}, tally

    blocks = in_blocks(block, len(x), 4096)
    found = {name: np.concatenate([block[name] for block, _ in blocks]) for name in blocks[0][0]}
    return found, Tally(sum((tally for _, tally in blocks), Tally()))


def vs30_of(basin: Basin, profiles: Profiles) -> Array:
    ground = profiles.columns.ground
    vp, vs, rho = np.empty((3, 1, len(ground)), np.float32)
    top_30 = Means(basin.rock, profiles, np.array([ground - 30, ground]), _BENDS)
    top_30.fill(slownesses, (vp, vs, rho))
    return vs[0].astype(float)
