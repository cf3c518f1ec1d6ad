"""Figures of an update with H/V."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from basincvm.core.errors import check_choice
from basincvm.plot._axes import Style, as_map, axes, check_result, colour_bar, titled

if TYPE_CHECKING:
    from basincvm.calibrate.hv import Update


def hv_curves(result: "Update", site: str, *, ax: Axes | None = None) -> Axes:
    """One site of `hv.update`: the measurement, and the model's ellipticity before and after."""
    check_result(result, "half_space", "hv.update")
    from basincvm.calibrate import hv

    check_choice("site", site, result.sites)
    ax, own = axes(ax, 6, 4), result.sites[site]
    first, last = own.period_range or (own.peak / 6, own.peak * 4)
    periods = np.geomspace(first, last, 300)
    if own.periods is not None and own.ratios is not None:
        ax.plot(own.periods, own.ratios, color="black", label="measured")
    for label, model, style in [("before", result.start, "--"), ("after", result.model, "-")]:
        layers = hv.layers(model, own.x, own.y, result.half_space)
        ax.plot(periods, hv.ellipticity(*layers, periods), style, label=f"ellipticity {label}")
    label = "measured peak and trough"
    for period, error in [(own.peak, own.peak_error), (own.trough, own.trough_error)]:
        if not np.isnan(period):
            ax.axvspan(*period * np.exp([-error, error]), color="0.8", zorder=0, label=label)
            label = ""
    ax.set(xscale="log", yscale="log", xlim=periods[[0, -1]], xlabel="Period (s)", ylabel="H/V")
    ax.set_ylim(*np.clip(ax.get_ylim(), 0.05, 50))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set(major_locator=LogLocator(subs=(1, 2, 5)), minor_formatter=NullFormatter())
        axis.set_major_formatter("{x:g}")
    ax.legend(fontsize="small")
    return titled(ax, site + " (held out)" * bool(result.table["held_out"][site]))


def hv_misfit(result: "Update", when: str = "after", *, ax: Axes | None = None) -> Axes:
    """A map of the predicted peak period over the measured one, "before" or "after" `hv.update`."""
    check_result(result, "half_space", "hv.update")
    check_choice("value of when", when, ["before", "after"])
    ax, table = axes(ax), result.table
    excess = {w: 100 * (table[f"peak_{w}"] / table["peak"] - 1) for w in ("before", "after")}
    limit = max(np.nanquantile(np.abs(excess["before"]), 0.95), 1)  # one scale for both maps
    style: Style = {"cmap": "RdBu_r", "vmin": -limit, "vmax": limit, "edgecolors": "black"}
    x, y, held, bad = (
        table["x"] / 1000,
        table["y"] / 1000,
        table["held_out"],
        table["problem"] != "",
    )
    for label, marker, own in [("updating", "o", ~held & ~bad), ("held out", "s", held & ~bad)]:
        drawn = ax.scatter(x[own], y[own], 60, excess[when][own], marker=marker, **style)
        if own.any():
            ax.plot([], [], marker, color="white", markeredgecolor="black", label=label)
    if bad.any():
        ax.plot(x[bad], y[bad], "x", color="black", label="not used")
    colour_bar(ax, drawn, "Predicted peak period over measured (%)", extend="both")
    ax.legend(fontsize="small")
    return as_map(ax, f"Misfit {when} the update")
