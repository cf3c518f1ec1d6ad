"""Columns of a model as uniform layers on a half-space."""

import numpy as np
import xarray as xr

from basincvm.building.checks import check_grid, check_positions
from basincvm.calibrate.hv._ellipticity import Band, Layers, Periods, peak_and_trough
from basincvm.calibrate.hv._sites import Site
from basincvm.core.arrays import Array, number
from basincvm.core.compute import in_order
from basincvm.core.errors import InputError, check_choice
from basincvm.core.grid import Grid
from basincvm.core.progress import tracked
from basincvm.core.tally import Tally
from basincvm.evaluator.basin import Basin
from basincvm.model.model import Model, basin_of
from basincvm.sampling.voxet import on_map
from basincvm.surfaces.columns import Columns

HalfSpace = str | float

THINNEST = 0.01  # m; less is no layer
_CHANGE = 0.04  # of Vs or Vp within one layer; the periods are then within about 0.2%


def layers(model: Model, x: float, y: float, half_space: HalfSpace) -> Layers:
    """The column at a position as (thickness, vp, vs, rho), for `ellipticity`.

    Gradients become steps of 4%, and water is left out. The half-space can double the peak
    period, so it must be chosen: "basement", with the values at its top; "deepest unit", which
    continues the values at the base of the basin's fill, as the paper does; or a depth in metres.
    """
    return layered(basin_of(model), column_at(model, x, y), half_space)


def period_maps(
    model: Model,
    grid: Grid,
    half_space: HalfSpace,
    *,
    period_range: Band = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Maps (y, x) of the `peak` and `trough` periods; NaN where there is none.

    A column takes from 0.01 s, or up to 1 s with deep gradients, so keep the grid coarse.
    """
    check_grid(basin_of(model).geometry, grid)
    x, y = (a.flatten() for a in grid.to_map(grid.centres("x"), grid.centres("y")[:, None]))
    columns = basin_of(model).geometry.columns(x, y, Tally())

    def periods(n: int) -> Periods:
        return peak_and_trough(
            *layered(basin_of(model), columns.part(slice(n, n + 1)), half_space),
            period_range=period_range,
        )

    found = np.array([*tracked(in_order(periods, range(len(x))), len(x), "H/V", progress)])
    maps = {
        name: (("y", "x"), own.reshape(grid.shape[1:]), {"long_name": f"H/V {name}", "units": "s"})
        for name, own in zip(Periods._fields, found.T, strict=True)
    }
    return on_map(basin_of(model), grid, maps).assign_attrs(half_space=half_space)


def periods_at(model: Model, half_space: HalfSpace, site: Site) -> Periods:
    found = peak_and_trough(
        *layers(model, site.x, site.y, half_space), period_range=site.period_range
    )
    if np.isnan(found.peak):
        raise InputError("the model has no peak there")
    return found


def column_at(model: Model, x: float, y: float) -> Columns:
    place = np.array([number("x", x)]), np.array([number("y", y)])
    check_positions(basin_of(model).geometry, *place)
    return basin_of(model).geometry.columns(*place, Tally())


def check_half_space(half_space: HalfSpace) -> None:
    if isinstance(half_space, str):
        check_choice("half_space", half_space, ["basement", "deepest unit"])
    elif number("half_space", half_space) <= 0:
        raise InputError("half_space is a depth below the ground, so it is positive")


def floor_of(depths: Array, half_space: HalfSpace) -> float:
    """The depth from which contacts play no part, given those of a column."""
    if isinstance(half_space, str):
        return np.inf if half_space == "basement" else float(depths[-1])
    return float(half_space)


def contacts(column: Columns) -> tuple[Array, Array]:
    """The depth to the top of each interval that has some thickness, and its unit."""
    depths = column.ground - column.tops[:, 0]
    kept = np.diff(depths, append=np.inf) > THINNEST
    depths, units = depths[kept], column.units[kept, 0]
    depths[0] = 0.0
    return depths, units


def layered(basin: Basin, column: Columns, half_space: HalfSpace) -> Layers:
    check_half_space(half_space)
    tops = contacts(column)[0]
    bottom = tops[-1] if isinstance(half_space, str) else float(half_space)
    profile = basin.along(column)
    breaks = np.r_[basin.rock.breaks, profile.breaks()[:, 0]]
    # Thin slices, closer near the ground where velocity bends most, are then merged into layers.
    edges = np.r_[tops, breaks, bottom * np.linspace(0, 1, 400) ** 3]
    edges = np.unique(edges[edges <= bottom])
    last = max(bottom - THINNEST / 2, 0) if half_space == "deepest unit" else bottom + THINNEST
    depths = np.r_[(edges[:-1] + edges[1:]) / 2, last]
    vp, vs, rho, unit = profile.sample(depths[:, None], True, Tally())[:4]
    values, thickness = np.hstack([vp, vs, rho]).T.astype(float), np.diff(edges)
    change = np.abs(np.diff(np.log(values[:2, :-1]))).max(axis=0, initial=0)
    change += _CHANGE * (np.diff(unit[:-1, 0]) != 0)
    steps = np.r_[0, np.cumsum(change) // _CHANGE][: len(thickness)]
    starts = np.flatnonzero(np.diff(steps, prepend=-1))

    def total(own: Array) -> Array:
        return np.add.reduceat(own * thickness, starts)

    merged = total(np.ones(len(thickness)))
    vp, vs, rho = values[:, :-1]
    means = merged / total(1 / vp), merged / total(1 / vs), total(rho) / merged
    return Layers(np.r_[merged, 0], *np.c_[np.array(means), values[:, -1]])
