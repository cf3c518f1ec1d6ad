"""A model beside the data that it was made from."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes

from basincvm.core.arrays import number
from basincvm.core.crs import CRSLike
from basincvm.core.errors import InputError, check_choice, check_type
from basincvm.core.log import Log
from basincvm.core.picks import Picks
from basincvm.core.tally import Tally
from basincvm.materials.depth import Gradient
from basincvm.materials.fits.log_fits import LogFits
from basincvm.materials.fits.v0k import GradientFit
from basincvm.model.model import Model, basin_of
from basincvm.plot._axes import (
    AS_TEXT,
    LABELS,
    Style,
    axes,
    check_result,
    in_degrees,
    legend,
    titled,
)
from basincvm.surfaces.kriging.kriged import KrigedSurface
from basincvm.surfaces.kriging.system import combined

_NEIGHBOURS = 3.0  # spacings of the picks
_APART = 1.5
_WHY_APART = (
    "Near pairs set the surface between the picks. Far pairs span only a few highs and\n"
    "lows, so they may lie well off the curve. That matters only far from all picks."
)
_CAPTION: Style = {"fontsize": "x-small", "ha": "center", "va": "top"}


def profile(
    model: Model,
    x: float,
    y: float,
    z: tuple[float, float],
    value: str = "vp",
    *,
    log: Log | None = None,
    ax: Axes | None = None,
    crs: CRSLike | None = None,
) -> Axes:
    """The model down a vertical line between two elevations, over any `log` that has a `z`.

    x and y are in `crs`, by default the model's: with "EPSG:4326" x is longitude.
    """
    check_type("the first argument", model, Model)
    check_choice("value", value, LABELS)
    place = Picks(number("x", x), number("y", y), 0, crs=crs).to_crs(model.crs)
    x, y = place.x.item(), place.y.item()
    ax, levels = axes(ax, 4.5, 6.5), np.linspace(min(z), max(z), 2000)
    if log is not None:
        if log.z is None or getattr(log, value) is None:
            raise InputError(
                f"the log needs {value} and elevations; read it with kb=, or use log.along(well)"
            )
        marks: Style = {"color": "0.7", "linewidth": 0.5}
        if len(log) < 200:  # a VSP, whose thin line the model's would hide
            marks |= {"color": "0.3", "marker": "o", "markersize": 3, "zorder": 3}
        ax.plot(getattr(log, value), log.z, label=f"log {log.well}", **marks)
    ax.plot(model.query(x, y, levels)[value], levels, color="C3", label="model")
    column = basin_of(model).geometry.columns(np.array([x], float), np.array([y], float), Tally())
    names, tops = list(basin_of(model).rock.materials), column.tops[:, 0]
    for top, code, shows in zip(
        tops, column.units[:, 0], np.diff(tops, append=-np.inf) < 0, strict=True
    ):
        if shows and levels[0] < top <= levels[-1]:
            ax.axhline(top, color="black", linewidth=0.6)
            side: Style = {
                "transform": ax.get_yaxis_transform(),
                "ha": "right",
                "va": "top",
            }
            ax.text(0.99, top, names[code], fontsize="small", **AS_TEXT, **side)
    ax.set(xlabel=LABELS[value], ylabel="Elevation (m)", ylim=levels[[0, -1]])
    legend(ax, loc="lower left")
    return titled(ax, f"x {x:.0f}, y {y:.0f}\n{in_degrees(x, y, model.crs)}".strip())


def variogram(surface: KrigedSurface, *, ax: Axes | None = None) -> Axes:
    """That of a kriged surface, over the semivariance of its picks less their drift.

    Distances are stretched by any anisotropy, and pairs in different fault blocks are left out.
    """
    if not isinstance(surface, KrigedSurface):
        raise InputError("only a kriged surface has a variogram")
    ax, system, fitted = axes(ax, 5.5, 4), surface._solution.system, surface.variogram
    picks = system.samples[system.samples.row >= 0]  # without the points of an outline
    some = picks[:: len(picks) // 1500 + 1]
    (x, y), z = (
        fitted._stretched(some.x, some.y),
        some.z - combined(some.terms, system.coefficients),
    )
    i, j = np.triu_indices(len(some), 1)
    apart = np.hypot(x[i] - x[j], y[i] - y[j])
    kept = (np.abs(some.separation[i] - some.separation[j]) < 0.3 * apart) & (
        some.source[i] == some.source[j]
    )
    edges = np.linspace(0, 0.5 * some.diagonal, 16)
    bins = (apart[kept] / edges[1]).astype(int)
    weights = [None, apart[kept], (z[i] - z[j])[kept] ** 2 / 2]
    count, distance, half = (np.bincount(bins, own, 15)[:15] for own in weights)
    used = count > 0
    sizes = 10 + 60 * count[used] / max(count.max(), 1)
    ax.scatter(
        distance[used] / count[used] / 1000,
        half[used] / count[used],
        sizes,
        "0.4",
        label="pairs of picks",
    )
    is_fitted = fitted is not surface._options.variogram
    # Each pick is fitted from its neighbours, so far pairs have little say.
    near = min(_NEIGHBOURS * some.diagonal / np.sqrt(len(picks)), edges[-1])
    within = np.linspace(1e-3, near if is_fitted else edges[-1], 100)
    label = fitted.model + ", fitted by likelihood to near pairs" * is_fitted
    ax.plot(within / 1000, fitted(within), color="C3", label=label)
    if within[-1] < edges[-1]:
        beyond = np.linspace(near, edges[-1], 100)
        ax.plot(beyond / 1000, fitted(beyond), "--", color="C3", label="its continuation")
    last = np.flatnonzero(used)[-3:]
    seen, drawn = half[last].sum(), count[last] @ fitted(distance[last] / count[last])
    if is_fitted and len(last) and not 1 / _APART < drawn / max(seen, 1e-30) < _APART:
        ax.annotate(_WHY_APART, (0.5, 0), (0, -4), ax.xaxis.label, "offset points", **_CAPTION)
    along = f" along {fitted.azimuth:.0f} degrees" * (fitted.anisotropy > 1)
    ax.set(
        xlabel=f"Distance{along} (km)", ylabel="Semivariance (m\N{SUPERSCRIPT TWO})", xlim=0, ylim=0
    )
    legend(ax, loc="upper left")
    return ax


def fits(result: LogFits, value: str = "vp", *, ax: Axes | None = None) -> Axes:
    """The result of `fit_logs` over its window means: "vp" by depth, or "vs" or "rho" by Vp.

    Each unit's trend is drawn without its lateral change. For the V0-k law that is the line of the
    mean V0, and a thin line for each well's own.
    """
    check_result(result, "brocher_rho_rms", "fit_logs")
    check_choice("value", value, LABELS)
    ax, origin = axes(ax, 5.5, 6 if value == "vp" else 4.5), "the ground"
    across = "depth" if value == "vp" else value
    for n, (unit, material) in enumerate(result.items()):
        rows = result.samples[result.samples["unit"] == unit]
        fit, color = result.vp[unit], f"C{n}"
        if isinstance(fit, GradientFit):
            rows, origin = rows.assign(depth=-rows["z"]), "sea level"
            material = replace(material, vp=Gradient(fit.shift, fit.k))
        depth = np.linspace(rows["depth"].min(), rows["depth"].max(), 100)
        line = material.at(depth)._asdict() | {"depth": depth}
        ax.plot(rows["vp"], rows[across], ".", color=color, markersize=3, alpha=0.4)
        ax.plot(line["vp"], line[across], color=color, linewidth=2, label=unit, zorder=3)
        if isinstance(fit, GradientFit) and value == "vp":
            ends = rows.groupby("well")["depth"].agg(["min", "max"]).loc[fit.v0.well].to_numpy().T
            ax.plot(fit.v0.z + fit.k * ends, ends, color=color, linewidth=0.5, alpha=0.6)
    ax.set(
        xlabel=LABELS["vp"], ylabel=f"Depth below {origin} (m)" if value == "vp" else LABELS[value]
    )
    ax.yaxis.set_inverted(value == "vp")
    legend(ax)
    return ax
