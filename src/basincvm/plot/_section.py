"""A vertical section through a model."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from basincvm.core.arrays import Array, finite
from basincvm.core.errors import check_choice, check_type
from basincvm.core.line import Line
from basincvm.core.route import Route
from basincvm.evaluator.stage import WATER
from basincvm.model.model import Model, basin_of
from basincvm.plot._axes import (
    AS_TEXT,
    LABELS,
    OUTLINE,
    Style,
    axes,
    colour_bar,
    exaggerated,
    titled,
)
from basincvm.plot._faults import draw_faults, fault_sides
from basincvm.surfaces.faults.fault import COMPASS
from basincvm.surfaces.kriging.kriged import KrigedSurface


def section(
    model: Model,
    line: ArrayLike | Line,
    z: tuple[float, float],
    value: str = "vs",
    *,
    exaggeration: float | None = None,
    well_distance: float = 1000.0,
    ax: Axes | None = None,
    **style: Any,
) -> Axes:
    """Draw "vp", "vs" or "rho" along a line of (x, y) corners, between two elevations.

    `exaggeration` stretches the vertical; by default it fills the axes. The tops of wells within
    `well_distance` metres of the line are marked. `style` goes to `imshow`.
    """
    check_type("the first argument", model, Model)
    check_choice("value", value, LABELS)
    route = Route(line, model.crs)
    x, y = route.at(distance := (np.arange(1200) + 0.5) * route.length / 1200)
    bottom, top = np.sort(finite("z", z))
    levels = bottom + (np.arange(600) + 0.5) * (top - bottom) / 600
    sampled = model.query(x, y, levels[:, None])
    ax = axes(ax, 10, 4.5)
    extent = (0, route.length / 1000, bottom / 1000, top / 1000)
    placed: Style = {"extent": extent, "origin": "lower", "interpolation": "nearest"}
    water = sampled["unit"].values == WATER
    ax.imshow(water[..., None] * np.array([0.78, 0.89, 0.96, 1]), **placed)
    style = placed | {"cmap": "viridis_r"} | style
    image = ax.imshow(sampled[value].where(~water), **style)
    colour_bar(ax, image, LABELS[value])
    _draw_boundaries(ax, model, x, y, distance, levels, sampled["unit"].values)
    _name_units(ax, model, sampled["unit"].values, distance, levels)
    ax.set(xlim=extent[:2], ylim=extent[2:])
    _draw_wells(ax, model, route, well_distance)
    _name_ends(ax, x, y)
    if len(route.bends) <= 12:  # more are a curve, and would hide the section
        for bend in route.bends:
            ax.axvline(bend / 1000, color="0.3", linestyle=":", linewidth=1)
    return titled(exaggerated(ax, exaggeration), model.title)


def _name_ends(ax: Axes, x: Array, y: Array) -> None:
    """By the compass, each as seen from the other."""
    bearing = round(np.degrees(np.arctan2(x[-1] - x[0], y[-1] - y[0])) / 45)
    for place, side, turn in [(0, "left", 4), (1, "right", 0)]:
        name = list(COMPASS)[(bearing + turn) % 8]
        ax.text(place, 1.01, name, transform=ax.transAxes, ha=side, va="bottom", weight="bold")


def _draw_wells(ax: Axes, model: Model, route: Route, within: float) -> None:
    tops: dict[str, list[tuple[float, float]]] = {}
    for horizon in basin_of(model).geometry.bases:
        if horizon.is_thickness or not isinstance(horizon.surface, KrigedSurface):
            continue
        for picks in horizon.surface.picks:
            if (wells := picks.well) is not None and not picks.systematic:
                picks = picks.to_crs(model.crs)
                along, apart = route.nearest(picks.x, picks.y)
                for n in np.flatnonzero(apart < within):
                    tops.setdefault(wells[n], []).append((along[n] / 1000, picks.z[n] / 1000))
    labelled = -np.inf
    for name, points in sorted(tops.items(), key=lambda item: item[1][-1][0]):
        x, z = np.transpose(sorted(points, key=lambda point: -point[1]))
        ground = basin_of(model).geometry.ground.anywhere(*route.at(1000 * x[:1])) / 1000
        ax.plot(np.r_[x[0], x], np.r_[ground, z], color="white", linewidth=1)
        ax.plot(x, z, "o", color="white", markeredgecolor="black", markersize=4)
        if len(tops) <= 25 and x[-1] - labelled > route.length / 1000 / 70:  # else they overprint
            labelled = x[-1]
            text: Style = {
                "fontsize": "x-small",
                "path_effects": OUTLINE,
                "clip_on": True,
            }
            ax.text(
                x[-1],
                z[-1],
                f"{name}  ",
                rotation=90,
                ha="center",
                va="top",
                **AS_TEXT,
                **text,
            )


def _draw_boundaries(
    ax: Axes, model: Model, x: Array, y: Array, distance: Array, levels: Array, codes: Array
) -> None:
    """Contacts in black; faults in red, where they offset or could offset a horizon."""
    mesh = distance / 1000, levels / 1000
    for code in np.unique(codes)[1:]:
        ax.contour(*mesh, codes >= code, [0.5], colors="black", linewidths=0.7)
    draw_faults(ax, mesh, fault_sides(model, x, y, levels[:, None], codes))


def _name_units(ax: Axes, model: Model, codes: Array, distance: Array, levels: Array) -> None:
    """Each name goes where its unit leaves most room for a line of text."""
    from scipy.ndimage import distance_transform_edt, find_objects

    text: Style = {"ha": "center", "va": "center", "zorder": 5, "path_effects": OUTLINE}
    for code, name in enumerate([*(unit.name for unit in model.units), "basement"]):
        if (inside := codes == code).any():
            rows, columns = find_objects(inside.view(np.uint8))[0]
            room = distance_transform_edt(np.pad(inside[rows, columns], 1), (5, 1))[1:-1, 1:-1]
            row, column = divmod(int(room.argmax()), room.shape[1])
            ax.text(
                distance[columns][column] / 1000, levels[rows][row] / 1000, name, **AS_TEXT, **text
            )
