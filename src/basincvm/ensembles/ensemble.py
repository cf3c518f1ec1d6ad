"""How far the realizations of a model spread: on a map, along a section or down a profile."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from basincvm.building.checks import check_grid, check_positions
from basincvm.core.arrays import Array, finite
from basincvm.core.compute import in_order
from basincvm.core.crs import CRSLike
from basincvm.core.errors import InputError, check_type
from basincvm.core.grid import Grid
from basincvm.core.line import Line
from basincvm.core.picks import Picks
from basincvm.core.progress import tracked
from basincvm.core.route import Route, as_line
from basincvm.core.tally import Tally
from basincvm.ensembles.quantiles import quantiles_of
from basincvm.evaluator.basin import Basin
from basincvm.model.model import Model, basin_of, parts_of
from basincvm.model.realizations import NOTE, checked_seed, realized
from basincvm.sampling import metadata
from basincvm.sampling.points import sample_points
from basincvm.sampling.sites import site_attributes, site_values
from basincvm.sampling.voxet import on_map

_ALONG, _DOWN, _DOWN_A_PROFILE = 300, 200, 1000  # points


def ensemble(
    model: Model,
    grid: Grid | None = None,
    members: int | Iterable[int] = 100,
    *,
    line: ArrayLike | Line | None = None,
    point: Sequence[float] | None = None,
    z: tuple[float, float] | None = None,
    quantiles: Sequence[float] = (0.05, 0.5, 0.95),
    progress: bool | None = None,
    crs: CRSLike | None = None,
) -> xr.Dataset:
    """Quantiles over realizations of the topography, each unit's base and thickness, `vs30`,
    `z1p0`, `z2p5` and `basement_depth`.

    They are exact. The members are drawn one by one, and their values wait in a temporary file.

    Parameters
    ----------
    grid
        Gives maps, (quantile, y, x). By default the model's own.
    members
        Their number, for the seeds from 0 up; or the seeds.
    line, point
        In place of a grid: the (x, y) corners of a section, which gives (quantile, distance); or
        the (x, y) of a profile. They are in `crs`, by default the model's.
    z
        With a line or a point, two elevations between which `vp`, `vs` and `rho` are added.
    """
    check_type("the first argument", model, Model)
    seeds, shares = seeds_of(members), np.atleast_1d(finite("quantiles", quantiles))
    if shares.ndim != 1 or not len(shares) or shares.min() < 0 or shares.max() > 1:
        raise InputError(f"quantiles are shares from 0 to 1, such as 0.95, not {quantiles}")
    if len(seeds) < 2:
        raise InputError("an ensemble needs two or more members")
    if sum(own is not None for own in (grid, line, point)) > 1:
        raise InputError("give one of grid, line and point")
    basin, parts = basin_of(model), parts_of(model)
    if line is None and point is None:
        x, y, dims, finish = _on_grid(basin, grid or model.grid, z)
    else:
        if point is not None and crs is not None and finite("point", point).shape == (2,):
            place = Picks(point[0], point[1], 0, crs=crs).to_crs(model.crs)
            point = place.x.item(), place.y.item()
        line = None if line is None else as_line(line, crs)
        x, y, dims, finish = _along(basin, line, point)
    levels = None if z is None else _levels(z, _DOWN if dims else _DOWN_A_PROFILE)
    notes: dict[int, list[str]] = {}

    def sample(seed: int) -> dict[str, Array]:
        member = realized(parts, seed).basin
        if seed == seeds[0]:
            notes[seed] = [own for own in member.provenance.notes if own.startswith(NOTE)]
        return _values(member, x, y, levels)

    each = tracked(in_order(sample, seeds), len(seeds), "Members", progress)
    attributes = metadata.map_attributes(basin) | site_attributes("first")
    attributes |= metadata.value_attributes(basin)
    variables = {
        name: (("quantile", *["z"] * (own.ndim > x.ndim + 1), *dims), own, attributes[name])
        for name, own in quantiles_of(each, shares).items()
    }
    found = finish(variables).assign_coords(quantile=shares)
    if levels is not None:
        found = found.assign_coords(z=("z", levels, metadata.ELEVATION))
    varied = [own.replace(f"{NOTE}{seeds[0]}", "the ensemble") for own in notes[seeds[0]]]
    told = "\n".join([*basin.provenance.notes, *varied])
    return found.assign_attrs(members=len(seeds), seeds=np.array(seeds), notes=told)


def seeds_of(members: int | Iterable[int]) -> list[int]:
    if isinstance(members, int | np.integer) and not isinstance(members, bool) and members > 0:
        return list(range(members))
    if not isinstance(members, Iterable) or isinstance(members, str):
        raise InputError(f"give the number of members, or a list of their seeds, not {members!r}")
    seeds = [checked_seed(seed) for seed in members]
    if len(set(seeds)) < len(seeds):
        raise InputError("a seed is given twice, and would make the same member twice")
    return seeds


Finish = Callable[[dict], xr.Dataset]
Places = tuple[Array, Array, tuple[str, ...], Finish]  # x, y, their dimensions, and their Dataset


def _on_grid(basin: Basin, grid: Grid | None, z: object) -> Places:
    if not isinstance(grid, Grid):
        raise InputError("give a Grid for maps, or line= for a section, or point= for a profile")
    if z is not None:
        raise InputError("z goes with a line or a point; on a grid an ensemble gives only maps")
    check_grid(basin.geometry, grid)
    grid._check_memory(100 * (5 + len(basin.units)) * grid.shape[1] * grid.shape[2], "the maps")
    x, y = grid.to_map(grid.centres("x"), grid.centres("y")[:, None])
    return x, y, ("y", "x"), lambda variables: on_map(basin, grid, variables)


def _along(basin: Basin, line: ArrayLike | Line | None, point: Sequence[float] | None) -> Places:
    dims, coords = tuple[str, ...](), dict[str, object]()
    if line is not None:
        route, dims = Route(line, basin.crs), ("distance",)
        x, y = route.at(distance := np.linspace(0, route.length, _ALONG))
        coords["distance"] = dims, distance, {"long_name": "distance along the line", "units": "m"}
    elif (place := finite("point", np.asarray(point))).shape == (2,):
        x, y = map(np.array, place)
    else:
        raise InputError(f"point is one (x, y), not {point}")
    check_positions(basin.geometry, x, y)
    coords |= {"x": (dims, x), "y": (dims, y)}
    return x, y, dims, lambda variables: xr.Dataset(variables, coords, metadata.provenance(basin))


def _levels(z: tuple[float, float], count: int) -> Array:
    if (ends := finite("z", z)).shape != (2,) or ends[0] == ends[1]:
        raise InputError(f"z is two elevations, such as (-5000, 500), not {z}")
    return np.linspace(ends.min(), ends.max(), count)


def _values(member: Basin, x: Array, y: Array, levels: Array | None) -> dict[str, Array]:
    sites = site_values(member, x.flatten(), y.flatten(), "first", with_horizons=True)[0]
    found = {name: own.reshape(x.shape) for name, own in sites.items()}
    if levels is not None:
        rock = sample_points(member, x, y, levels.reshape(-1, *[1] * x.ndim), False, Tally())
        found |= {name: rock[name] for name in ("vp", "vs", "rho")}
    return found
