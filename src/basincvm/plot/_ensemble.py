"""The spread of an ensemble."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from basincvm.core.errors import InputError, check_choice
from basincvm.plot import _maps
from basincvm.plot._axes import LABELS, Style, axes, colour_bar, exaggerated, legend, titled

_DEPTHS = {"z1p0": "Z1.0", "z2p5": "Z2.5"}


def ensemble(
    result: xr.Dataset, value: str | None = None, *, ax: Axes | None = None, **style: Any
) -> Axes:
    """Draw the result of `cvm.ensemble`, from its lowest quantile to its highest.

    Of maps, that range of one `value`, by default "basement_depth". Of a section, a band for each
    horizon, with that of "z1p0" or "z2p5", or over the range of "vp", "vs" or "rho". Of a profile,
    the band of "vs" or another property, with those of the horizons. Lines are the middle quantile.
    """
    if not isinstance(result, xr.Dataset) or result.sizes.get("quantile", 0) < 2:
        raise InputError("this figure draws the result of cvm.ensemble, with two or more quantiles")
    result = result.sortby("quantile")
    low, high = 100 * result["quantile"].values[[0, -1]]
    title = f"{low:g} to {high:g}% of {result.attrs.get('members', 'the')} members"
    if "distance" in result.dims:
        return titled(_section(result, value, axes(ax, 10, 4.5), style), title)
    if "x" not in result.dims:
        return titled(_profile(result, value or "vs", axes(ax, 4.5, 6.5)), title)
    check_choice("value", value := value or "basement_depth", map(str, result.data_vars))
    name = _DEPTHS.get(value) or f"the {result[value].long_name}"
    width = _range(result[value]).assign_attrs(result[value].attrs, long_name=f"range of {name}")
    return titled(_maps.map(width, ax=ax, **_scale(width, "magma_r") | style), title)


def _range(values: xr.DataArray) -> xr.DataArray:
    return values.isel(quantile=-1, drop=True) - values.isel(quantile=0, drop=True)


def _scale(width: xr.DataArray, colours: str) -> Style:
    """Without the top 1%: beside a fault, the range is the whole throw."""
    known = width.values[width.values > 0]
    return {"cmap": colours, "vmin": 0, "vmax": np.quantile(known, 0.99) if known.size else 1}


def _band(values: xr.DataArray) -> list[np.ndarray]:
    """The lowest, the middle and the highest quantile."""
    middle = values.sel(quantile=0.5, method="nearest").values
    return [values.values[0], middle + (np.nan if len(values) < 3 else 0), values.values[-1]]


def _horizons(result: xr.Dataset) -> dict[str, xr.DataArray]:
    bases = (result[name] for name in result.data_vars if str(name).startswith("base_"))
    return {"ground": result["topography"]} | {
        own.long_name.removeprefix("elevation of the "): own for own in bases
    }


def _check_property(result: xr.Dataset, value: str) -> None:
    if value not in result:
        raise InputError(f"the ensemble has no {value}; make it with z=(lowest, highest)")


def _section(result: xr.Dataset, value: str | None, ax: Axes, style: Style) -> Axes:
    km, bands = result["distance"].values / 1000, _horizons(result)
    if value is not None:
        check_choice("value", value, [*LABELS, *_DEPTHS])
    if value in _DEPTHS:
        ground = result["topography"].sel(quantile=0.5, method="nearest", drop=True)
        bands[_DEPTHS[value]] = -result[value] + ground
    elif value is not None:
        _check_property(result, value)
        style = _scale(_range(result[value]), "Greys") | style
        drawn = ax.pcolormesh(km, result["z"] / 1000, _range(result[value]), **style)
        colour_bar(ax, drawn, f"Range of {LABELS[value].replace('Density', 'density')}")
    for number, (name, own) in enumerate(bands.items()):
        (low, middle, high), colour = _band(own / 1000), f"C{number - 1}" if number else "0.2"
        alpha = 0.15 if value in LABELS else 0.35
        ax.fill_between(km, low, high, color=colour, alpha=alpha, linewidth=0)
        ax.plot(km, middle, color=colour, linewidth=1, label=name)
    ax.set_xlim(km[0], km[-1])
    if "z" in result.dims:
        ax.set_ylim(*result["z"].values[[0, -1]] / 1000)
    legend(ax, loc="best")
    return exaggerated(ax, None)


def _profile(result: xr.Dataset, value: str, ax: Axes) -> Axes:
    check_choice("value", value, LABELS)
    _check_property(result, value)
    z, (low, middle, high) = result["z"].values, _band(result[value])
    for number, (name, own) in enumerate(_horizons(result).items()):
        lowest, _, highest = map(float, _band(own))
        if number and z[0] < highest and lowest < min(z[-1], result["topography"].min()):
            ax.axhspan(lowest, highest, color=f"C{number - 1}", alpha=0.2, label=name)
    ax.fill_betweenx(z, low, high, color="0.2", alpha=0.3, linewidth=0)
    ax.plot(middle, z, color="black", linewidth=1, label=LABELS[value].partition(" ")[0])
    ax.set(xlabel=LABELS[value], ylabel="Elevation (m)", ylim=z[[0, -1]])
    legend(ax, loc="best")
    return ax
