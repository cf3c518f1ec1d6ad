"""Site parameters, found on the model itself so that no grid affects them."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from basincvm.building.checks import check_grid
from basincvm.core.arrays import Array
from basincvm.core.compute import in_blocks
from basincvm.core.crs import parse_crs, reproject
from basincvm.core.errors import check_choice
from basincvm.core.grid import Grid
from basincvm.core.picks import Picks
from basincvm.core.tally import Tally
from basincvm.sampling import metadata
from basincvm.sampling.voxet import on_map
from basincvm.surfaces.columns import Columns

if TYPE_CHECKING:
    from basincvm.model.model import Model

_TARGETS = {"z1p0": 1000.0, "z2p5": 2500.0}
_TOP = np.r_[0, 1, 2, 4, 7, 11, 16, 22, 30.0]
_SCAN = np.r_[0, np.geomspace(1, 60_000, 110)]


def site_maps(model: "Model", grid: Grid, crossing: str) -> xr.Dataset:
    check_grid(model._geometry, grid)
    size = 16 * (5 + len(model.units)) * grid.shape[1] * grid.shape[2]
    grid._check_memory(size, "the site maps")
    x, y = (a.flatten() for a in grid.to_map(grid.centres("x"), grid.centres("y")[:, None]))
    found, tally = site_values(model, x, y, crossing)
    attributes = {"vs30": {"long_name": "travel-time mean of Vs in the top 30 m", "units": "m s-1"}}
    for name, vs in _TARGETS.items():
        attributes[name] = {
            "long_name": f"depth of the {crossing} rise to Vs {vs:g} m/s",
            "units": "m",
        }
    attributes["basement_depth"] = {"long_name": "depth to the basement", "units": "m"}
    attributes |= metadata.thickness_attributes(model)
    maps = {n: (("y", "x"), found[n].reshape(grid.shape[1:]), own) for n, own in attributes.items()}
    return on_map(model, grid, maps).assign_attrs(adjustments="\n".join(tally.lines()))


def site_table(model: "Model", x: Any, y: Any, crs: Any, crossing: str) -> pd.DataFrame:
    places = Picks(x, y, 0, crs=crs).to_crs(model.crs)
    found = site_values(model, places.x.copy(), places.y.copy(), crossing)[0]
    lon, lat = reproject(places.x, places.y, model.crs, parse_crs("EPSG:4326"))
    depths = {"z1pt0": found["z1p0"], "z2pt5": found["z2p5"] / 1000}
    return pd.DataFrame({"lon": lon, "lat": lat, "vs30": found["vs30"], "vs30measured": 0} | depths)


def site_values(
    model: "Model", x: Array, y: Array, crossing: str
) -> tuple[dict[str, Array], Tally]:
    check_choice("crossing", crossing, ["first", "last"])

    def block(part: slice) -> tuple[dict[str, Array], Tally]:
        tally = Tally()
        columns = model._geometry.columns(x[part], y[part], tally)
        found = {"vs30": vs30_of(model, columns)} | _crossings(model, columns, crossing == "last")
        found["basement_depth"] = columns.ground - columns.base(len(model.units) - 1)
        names = enumerate(metadata.thickness_attributes(model))
        return found | {name: columns.thickness(code) for code, name in names}, tally

    blocks = in_blocks(block, len(x), 4096)
    found = {name: np.concatenate([own[name] for own, _ in blocks]) for name in blocks[0][0]}
    return found, Tally(sum((tally for _, tally in blocks), Tally()))


def vs30_of(model: "Model", columns: Columns) -> Array:
    contacts = (columns.ground - columns.tops).clip(0, 30)
    cuts = np.sort(np.vstack([contacts, _TOP[:, None] + 0 * columns.x]), axis=0)
    length, (nodes, weights) = np.diff(cuts, axis=0), np.polynomial.legendre.leggauss(3)
    times = (
        w / 2 * length / _vs(model, columns, cuts[:-1] + (n + 1) / 2 * length)
        for n, w in zip(nodes, weights, strict=True)
    )
    return 30 / np.sum(list(times), axis=(0, 1))


def _vs(model: "Model", columns: Columns, depths: Array) -> Array:
    return model._evaluator(columns, depths, True, Tally()).vs


def _crossings(model: "Model", columns: Columns, last: bool) -> dict[str, Array]:
    """Scan on both sides of every contact and at rising depths, then bisect."""
    basement, each = model._evaluator.basement, np.arange(len(columns.x))
    contacts = columns.ground - columns.tops
    bottom = np.inf if basement is None else basement.deepest(columns) - 1e-3
    breaks = np.concatenate(
        [material._breaks() for material in model._evaluator.materials.values()]
    )
    scan = np.union1d(_SCAN, np.r_[breaks - 1e-4, breaks + 1e-4])[:, None] + 0 * columns.x
    depths = np.sort(np.vstack([scan, contacts - 1e-4, contacts + 1e-4]).clip(0, bottom), axis=0)
    vs, found = _vs(model, columns, depths), {}
    for name, target in _TARGETS.items():
        fast = vs >= target
        if last:
            fast = np.logical_and.accumulate(fast[::-1])[::-1]
        k = fast.argmax(axis=0)
        upper, lower = depths[np.maximum(k - 1, 0), each], depths[k, each]
        for _ in range(18):
            middle = (upper + lower) / 2
            reached = _vs(model, columns, middle[None])[0] >= target
            upper, lower = np.where(reached, upper, middle), np.where(reached, middle, lower)
        found[name] = np.where(fast.any(axis=0), lower, np.nan)
    return found
