"""Observed against synthetic seismograms."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from basincvm.core.errors import check_choice
from basincvm.plot._axes import AS_TEXT, axes, check_result, legend, titled


def traces(
    result: xr.Dataset, event: str, component: str = "vertical", *, ax: Axes | None = None
) -> Axes:
    """One event of `waveform.compare`, by station along the line, all to one scale."""
    check_result(result, "synthetic", "waveform.compare")
    check_choice("event", event, result["event"].values.tolist())
    check_choice("component", component, ["radial", "vertical"])
    ax, own = axes(ax, 6, 7), result.sel(event=event).sortby("x")
    gain, rows = 1.1 / np.nanmax(np.abs(own["observed"])), np.arange(own.sizes["station"])
    for name, style in {"observed": "k-", "synthetic": "C3--"}.items():
        values = gain * own[name].sel(component=component).transpose("time", "station") + rows
        ax.plot(own["time"], values, style, linewidth=1)[0].set_label(name)
    labels = [
        f"{name}, {x / 1000:.0f} km"
        for name, x in zip(own["station"].values, own["x"].values, strict=True)
    ]
    ax.set_yticks(rows, labels, **AS_TEXT)
    ax.set(xlabel="Time after the predicted P wave (s)", xlim=own["time"].values[[0, -1]])
    legend(ax, loc="upper right")
    return titled(ax, f"{event}, {component}")
