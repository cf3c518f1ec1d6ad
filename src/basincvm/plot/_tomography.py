"""Figures of the result of `teleseismic.invert`."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from basincvm.core.arrays import Array
from basincvm.core.crs import CRSLike, parse_crs
from basincvm.core.errors import InputError, check_choice
from basincvm.core.line import Line
from basincvm.core.route import Route, as_line
from basincvm.plot._axes import Style, as_map, axes, check_result, colour_bar, exaggerated
from basincvm.plot._maps import labelled


def tomography_slice(
    result: xr.Dataset,
    z: float,
    value: str = "dvp",
    *,
    min_hits: float = 1,
    ax: Axes | None = None,
    **style: Any,
) -> Axes:
    """The layer that holds the elevation `z`. Blocks with under `min_hits` rays are grey.

    All layers share one scale of colours. `style` goes to `pcolormesh`.
    """
    check_result(result, "dvp", "teleseismic.invert")
    edges = result["z_edges"].values
    if not edges[0] <= z <= edges[-1]:
        raise InputError(f"z is an elevation from {edges[0]:g} to {edges[-1]:g} m, not {z:g}")
    ax, k = axes(ax), np.searchsorted(edges[1:-1], z)
    _draw(
        ax,
        result,
        value,
        min_hits,
        result["x_edges"].values,
        result["y_edges"].values,
        (int(k),),
        style,
    )
    return as_map(ax, f"Elevation {edges[k]:g} to {edges[k + 1]:g} m")


def tomography_section(
    result: xr.Dataset,
    line: ArrayLike | Line,
    value: str = "dvp",
    *,
    min_hits: float = 1,
    exaggeration: float | None = None,
    ax: Axes | None = None,
    crs: CRSLike | None = None,
    **style: Any,
) -> Axes:
    """The blocks along a line of (x, y) corners, in `crs` or else that of the rays."""
    check_result(result, "dvp", "teleseismic.invert")
    ax, route = (
        axes(ax, 9, 4),
        Route(as_line(line, crs), parse_crs(result.attrs.get("crs") or None)),
    )
    edges = np.linspace(0, route.length, 601)
    places = zip("xy", route.at((edges[1:] + edges[:-1]) / 2), strict=True)
    i, j = (np.searchsorted(result[f"{axis}_edges"], own) - 1 for axis, own in places)
    if min(*i, *j) < 0 or i.max() >= result.sizes["x"] or j.max() >= result.sizes["y"]:
        raise InputError("the line leaves the blocks")
    _draw(ax, result, value, min_hits, edges, result["z_edges"].values, (slice(None), j, i), style)
    return exaggerated(ax, exaggeration)


def trade_off(result: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Misfit against the size of the model, with the damping that was used."""
    check_result(result, "dvp", "teleseismic.invert")
    ax, used = axes(ax, 5.5, 4), result.attrs["damping"]
    curve = result[["length", "misfit"]].sel(trial_damping=slice(used / 100, None))
    ax.plot(curve["length"], curve["misfit"], color="0.3")
    for damping in (used / 10, used, used * 10):
        at = [np.interp(np.log(damping), np.log(result["trial_damping"]), result[n]) for n in curve]
        ax.plot(*at, "o", color="C3" if damping == used else "0.3")
        ax.annotate(
            f"{damping:.3g} s\N{SUPERSCRIPT TWO}", tuple(at), (5, 5), textcoords="offset points"
        )
    ax.set(xlabel="Sum of squared changes of Vp", title="Trade-off with damping")
    ax.set_ylabel("Mean squared residual (s\N{SUPERSCRIPT TWO})")
    return ax


def delays(result: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Observed against predicted relative delays."""
    check_result(result, "dvp", "teleseismic.invert")
    ax = axes(ax, 4.5, 4.5)
    ax.plot(result["predicted"], result["observed"], ".", markersize=2, alpha=0.5)
    ax.axline((0, 0), slope=1, color="black", linewidth=0.8)
    ax.set(xlabel="Predicted delay (s)", ylabel="Observed delay (s)", aspect=1)
    ax.set_title(f"Variance reduction {result.attrs['variance_reduction']:.1%}")
    return ax


def _draw(
    ax: Axes,
    result: xr.Dataset,
    value: str,
    least: float,
    across: Array,
    up: Array,
    index: tuple[int | slice | Array, ...],
    style: Style,
) -> None:
    check_choice(
        "value", value, [n for n in ("dvp", "true", "hits", "resolution", "std") if n in result]
    )
    values, label = result[value].where(result["hits"] >= least).values, labelled(result[value])
    scale: Style = {"vmin": 0, "vmax": np.nanmax(values)}
    if value in ("dvp", "true"):
        values, label = 100 * values, f"{label} (%)"
        limit = np.nanmax(np.abs(values))
        scale = {"cmap": "RdBu", "vmin": -limit, "vmax": limit}  # slow is red
    ax.set_facecolor("0.8")
    if "norm" in style:  # matplotlib refuses a norm beside limits
        del scale["vmin"], scale["vmax"]
    colour_bar(ax, ax.pcolormesh(across / 1000, up / 1000, values[index], **scale | style), label)
