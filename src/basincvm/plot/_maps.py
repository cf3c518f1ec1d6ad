"""Maps."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from numpy.typing import ArrayLike

from basincvm.core.arrays import Array
from basincvm.core.crs import reproject
from basincvm.core.errors import InputError, check_choice, check_type
from basincvm.core.grid import Grid
from basincvm.core.tally import Tally
from basincvm.model.model import Model, basin_of
from basincvm.plot._axes import LABELS, OUTLINE, Style, as_map, axes, colour_bar, legend, titled
from basincvm.plot._faults import beside_faults, draw_faults, fault_sides
from basincvm.surfaces.horizon import Horizon
from basincvm.surfaces.kriging.kriged import KrigedSurface

_UNITS = {"m s-1": "m/s", "kg m-3": "kg/m\N{SUPERSCRIPT THREE}", "standard_free_fall": "g"}
_TITLES = {"base": "Base of {}", "thickness": "Thickness of {}", "std": "Kriging error of {}"}
_MANY_PICKS = 500


def map(values: xr.DataArray, *, ax: Axes | None = None, **style: Any) -> Axes:
    """Draw any (y, x) variable of `site_maps`, `horizons`, `hazard.scenario` or `hv.period_maps`.

    `style` goes to `pcolormesh`.
    """
    if not isinstance(values, xr.DataArray) or set(values.dims) != {"x", "y"}:
        raise InputError("give one variable of y and x, such as model.site_maps(grid).vs30")
    values = values.transpose("y", "x")
    x, y = (
        values.coords.get(own, values[axis]) for own, axis in [("easting", "x"), ("northing", "y")]
    )
    return _drawn(axes(ax), x.values, y.values, values, labelled(values), style)


def depth_slice(
    model: Model,
    grid: Grid,
    z: float | None = None,
    value: str = "vs",
    *,
    depth: float | None = None,
    ax: Axes | None = None,
    **style: Any,
) -> Axes:
    """Draw "vp", "vs" or "rho" at the grid's columns, at an elevation or at a `depth`."""
    check_type("the first argument", model, Model)
    check_choice("value", value, LABELS)
    x, y = _columns(grid)
    found = model.query(x, y, z, depth=depth)
    ax = _drawn(axes(ax), x, y, found[value], LABELS[value], {"cmap": "viridis_r"} | style)
    for code in np.unique(found["unit"])[1:] if min(x.shape) > 1 else []:
        ax.contour(x / 1000, y / 1000, found["unit"] >= code, [0.5], colors="black", linewidths=0.6)
    if z is None:
        levels = (
            basin_of(model).geometry.ground(x.flatten(), y.flatten(), Tally()).reshape(x.shape)
            - depth
        )
    else:
        levels = np.array(z)
    draw_faults(ax, (x / 1000, y / 1000), fault_sides(model, x, y, levels, found["unit"].values))
    return titled(ax, f"Elevation {z:g} m" if depth is None else f"{depth:g} m below the ground")


def horizon(
    model: Model,
    grid: Grid,
    unit: str,
    value: str = "base",
    *,
    ax: Axes | None = None,
    **style: Any,
) -> Axes:
    """Contours of a unit's "base", its "thickness" or the "std" of its kriging, with its picks.

    The base is blank where the unit is absent.
    """
    check_type("the first argument", model, Model)
    check_choice("unit", unit, [own.name for own in model.units])
    check_choice("value", value, ["base", "thickness", "std"])
    check_type("grid", grid, Grid)
    return horizon_from(model.horizons(grid), model, grid, unit, value, style, ax)


def horizon_from(
    maps: xr.Dataset, model: Model, grid: Grid, unit: str, value: str, style: Style, ax: Axes | None
) -> Axes:
    """`horizon`, for a caller that draws many from the same ``maps = model.horizons(grid)``."""
    code = [own.name for own in model.units].index(unit)
    (x, y), surface, plain = _columns(grid), model.surfaces[unit], basin_of(model).plain_names[code]
    base, thickness = (maps[f"{name}_{plain}"].values for name in ("base", "thickness"))
    values = np.where(thickness > 0, base, np.nan) if value == "base" else thickness
    if value == "std":
        values = _error_map(basin_of(model).geometry.bases[code], x, y)
    label = {"base": "Elevation of the base", "thickness": "Thickness", "std": "Kriging error"}[
        value
    ]
    style = {"cmap": "viridis" if value == "base" else "magma_r"} | style
    ax = _drawn(axes(ax), x, y, values, f"{label} (m)", style)
    sides = fault_sides(model, x, y, base, np.where(thickness > 0, code, -1))
    draw_faults(ax, (x / 1000, y / 1000), sides)
    # Contours of the error would ring every pick.
    if value != "std" or getattr(surface, "_count", 0) < _MANY_PICKS / 3:
        _contours(ax, x / 1000, y / 1000, np.where(beside_faults(sides), np.nan, values))
    ax.autoscale_view()
    ax.set_autoscale_on(False)
    for picks in surface.picks if isinstance(surface, KrigedSurface) else ():
        east, north = reproject(picks.x, picks.y, picks.crs, model.crs)
        label, every = "picks" if picks.well is None else "wells", len(picks) // 5000 + 1
        marks: Style = {"marker": ".", "markersize": 1.5, "color": "0.1"}
        if len(picks) > _MANY_PICKS / 3:  # they would bury the map
            marks |= {"markersize": 2, "markeredgewidth": 0, "alpha": 0.6}
        elif picks.well is not None:
            marks = {"marker": "o", "markersize": 4, "color": "white", "markeredgecolor": "black"}
        label *= label not in ax.get_legend_handles_labels()[1]
        ax.plot(east[::every] / 1000, north[::every] / 1000, linestyle="", label=label, **marks)
    if value == "base" and not (thickness > 0).all():
        ax.fill([], [], facecolor="white", edgecolor="0.5", label="absent")
    if ax.get_legend_handles_labels()[1]:
        legend(ax, loc="lower right")
    return titled(ax, _TITLES[value].format(unit))


def _error_map(horizon: Horizon, x: Array, y: Array) -> Array:
    """Among many picks it comes from the nearer ones, which a map does not show."""
    surface = horizon.surface
    if isinstance(surface, KrigedSurface) and surface._count > _MANY_PICKS:
        horizon = replace(horizon, surface=surface._from_neighbours())
    return horizon.std(x, y)


def _contours(ax: Axes, x: Array, y: Array, values: Array) -> None:
    if min(x.shape) < 2 or np.ptp(values[np.isfinite(values)].tolist() or [0]) < 1e-6:
        return
    lines = ax.contour(x, y, values, 7, colors="0.2", linewidths=0.5, linestyles="-")
    lines.set_path_effects([withStroke(linewidth=1.2, foreground="white", alpha=0.5)])
    # One label a level, on its longest line, and staggered, as parallel lines would stack them.
    longest = [max(own, key=len, default=np.empty((0, 2))) for own in lines.allsegs]
    places = [
        own[int(len(own) * (0.15 + 0.27 * n % 0.7))]
        for n, own in enumerate(longest)
        if len(own) > 9
    ]
    for text in ax.clabel(lines, fontsize="x-small", fmt="%g", manual=places) if places else ():
        text.set_path_effects(OUTLINE)


def labelled(values: xr.DataArray) -> str:
    name, unit = (
        str(values.attrs.get("long_name", values.name or "")),
        values.attrs.get("units", "1"),
    )
    unit = _UNITS.get(unit, unit)
    return name[:1].upper() + name[1:] + f" ({unit})" * (unit != "1")


def _columns(grid: Grid) -> tuple[Array, Array]:
    check_type("grid", grid, Grid)
    return grid.to_map(grid.centres("x"), grid.centres("y")[:, None])


def _drawn(ax: Axes, x: Array, y: Array, values: ArrayLike, label: str, style: Style) -> Axes:
    colour_bar(
        ax, ax.pcolormesh(x / 1000, y / 1000, np.asarray(values), shading="nearest", **style), label
    )
    if len(known := np.unique(np.asarray(values))) == 1 and np.isfinite(known[0]):
        text = f"{known[0]:.5g} everywhere"  # the colour bar would suggest a range
        ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", path_effects=OUTLINE)
    return as_map(ax, "")
