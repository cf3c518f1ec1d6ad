"""Maps."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from basincvm.core.errors import InputError
from basincvm.plot._axes import as_map, axes, colour_bar


def map(values: xr.DataArray, *, ax: Axes | None = None, **style: Any) -> Axes:
    """Draw any (y, x) variable of `site_maps`, `horizons`, `hazard.scenario` or `hv.period_maps`.

    `style` goes to `pcolormesh`.
    """
    if not isinstance(values, xr.DataArray) or set(values.dims) != {"x", "y"}:
        raise InputError("give one variable of y and x, such as model.site_maps(grid).vs30")
    ax, values = axes(ax), values.transpose("y", "x")
    x, y = (
        values.coords.get(own, values[axis]) for own, axis in [("easting", "x"), ("northing", "y")]
    )
    drawn = ax.pcolormesh(x / 1000, y / 1000, np.asarray(values), shading="nearest", **style)
    colour_bar(ax, drawn, labelled(values))
    return as_map(ax, "")


def labelled(values: xr.DataArray) -> str:
    name, unit = (
        str(values.attrs.get("long_name", values.name or "")),
        values.attrs.get("units", "1"),
    )
    unit = {"m s-1": "m/s", "kg m-3": "kg/m\N{SUPERSCRIPT THREE}"}.get(unit, unit)
    return name[:1].upper() + name[1:] + f" ({unit})" * (unit != "1")
