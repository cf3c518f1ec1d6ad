"""A vertical section through a model."""

from itertools import cycle, islice
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from numpy.typing import ArrayLike

from basincvm.core.arrays import Array, finite
from basincvm.core.crs import CRSLike
from basincvm.core.errors import check_choice, check_type
from basincvm.core.line import Line
from basincvm.core.route import Route, as_line
from basincvm.evaluator.stage import WATER
from basincvm.model.model import Model, basin_of
from basincvm.plot._axes import (
    AS_TEXT,
    BASEMENT_COLOUR,
    LABELS,
    OUTLINE,
    UNIT_COLOURS,
    Style,
    axes,
    colour_bar,
    exaggerated,
    in_degrees,
    legend,
    titled,
)
from basincvm.plot._faults import draw_faults, fault_sides
from basincvm.surfaces.faults.fault import COMPASS
from basincvm.surfaces.kriging.kriged import KrigedSurface

_MOST_NAMED = 25  # wells


def section(
    model: Model,
    line: ArrayLike | Line,
    z: tuple[float, float],
    value: str = "vs",
    *,
    exaggeration: float | None = None,
    well_distance: float = 1000.0,
    ax: Axes | None = None,
    crs: CRSLike | None = None,
    **style: Any,
) -> Axes:
    """Draw "vp", "vs", "rho" or "unit" along a line of (x, y) corners, between two elevations.

    The corners are in `crs`, by default the model's: with "EPSG:4326" x is longitude.
    `exaggeration` stretches the vertical; by default it fills the axes. The tops of wells within
    `well_distance` metres of the line are marked. `style` goes to `imshow`.
    """
    check_type("the first argument", model, Model)
    check_choice("value", value, [*LABELS, "unit"])
    cut = Cut(model, as_line(line, crs), z)
    ax = cut.drawn(value, axes(ax, 10, 4.5), exaggeration, well_distance, style)
    return titled(ax, model.title, pad=18)  # above the names of the ends


class Cut:
    """A model sampled along a line, from which several values can be drawn."""

    def __init__(
        self,
        model: Model,
        line: ArrayLike | Line,
        z: tuple[float, float],
        shape: tuple[int, int] = (600, 1200),
    ) -> None:
        self.model, self.route, (rows, columns) = model, Route(line, model.crs), shape
        self.distance = (np.arange(columns) + 0.5) * self.route.length / columns
        self.x, self.y = self.route.at(self.distance)
        self.bottom, self.top = np.sort(finite("z", z))
        self.levels = self.bottom + (np.arange(rows) + 0.5) * (self.top - self.bottom) / rows
        self.sampled = model.query(self.x, self.y, self.levels[:, None])
        self.codes = self.sampled["unit"].values
        self.sides = fault_sides(model, self.x, self.y, self.levels[:, None], self.codes)

    def drawn(
        self,
        value: str,
        ax: Axes,
        exaggeration: float | None = None,
        well_distance: float = 1000.0,
        style: Style | None = None,
    ) -> Axes:
        extent = (0, self.route.length / 1000, self.bottom / 1000, self.top / 1000)
        placed: Style = {"extent": extent, "origin": "lower", "interpolation": "nearest"}
        if (water := self.codes == WATER).any():
            ax.imshow(water[..., None] * np.array([0.78, 0.89, 0.96, 1]), **placed)
        if value == "unit":
            self._fill_units(ax, placed, style or {})
        else:
            style = placed | {"cmap": "viridis_r"} | (style or {})
            colour_bar(ax, ax.imshow(self.sampled[value].where(~water), **style), LABELS[value])
            _name_units(ax, self.model, self.codes, self.distance, self.levels)
        # Contacts in black; faults in red, where they offset or could offset a horizon.
        mesh = self.distance / 1000, self.levels / 1000
        for code in np.unique(self.codes)[1:]:
            ax.contour(*mesh, self.codes >= code, [0.5], colors="black", linewidths=0.7)
        draw_faults(ax, mesh, self.sides)
        ax.set(xlim=extent[:2], ylim=extent[2:])
        _draw_wells(ax, self.model, self.route, well_distance)
        self._name_ends(ax)
        if len(self.route.bends) <= 12:  # more are a curve, and would hide the section
            for bend in self.route.bends:
                ax.axvline(bend / 1000, color="0.3", linestyle=":", linewidth=1)
        return exaggerated(ax, exaggeration)

    def _fill_units(self, ax: Axes, placed: Style, style: Style) -> None:
        """A unit has one colour in every section of its model."""
        names = [*(unit.name for unit in self.model.units), "basement"]
        colours = [*islice(cycle(UNIT_COLOURS), len(names) - 1), BASEMENT_COLOUR]
        scale: Style = {"cmap": ListedColormap(colours), "vmin": -0.5, "vmax": len(names) - 0.5}
        image = ax.imshow(np.ma.masked_less(self.codes, 0), **placed | scale | style)
        for code in np.unique(self.codes[self.codes >= 0]):
            ax.fill([], [], facecolor=image.to_rgba(code), edgecolor="black", label=names[code])
        legend(ax, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, borderaxespad=0)

    def _name_ends(self, ax: Axes) -> None:
        """By the compass, each as seen from the other, and by latitude and longitude."""
        x, y = self.route.corners[[0, -1]].T
        bearing = round(np.degrees(np.arctan2(x[1] - x[0], y[1] - y[0])) / 45)
        for end, side, turn in [(0, "left", 4), (1, "right", 0)]:
            name = list(COMPASS)[(bearing + turn) % 8]
            place: Style = {"xycoords": "axes fraction", "ha": side, "va": "bottom"}
            ax.annotate(name, (end, 1.01), weight="bold", **place)
            beside: Style = {"xytext": (26 - 52 * end, 0), "textcoords": "offset points"}
            degrees = in_degrees(x[end], y[end], self.model.crs)
            ax.annotate(degrees, (end, 1.01), fontsize="x-small", **place, **beside)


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
        size = 1 if len(tops) <= _MOST_NAMED else 0.5
        ax.plot(np.r_[x[0], x], np.r_[ground, z], color="white", linewidth=size)
        ax.plot(x, z, "o", color="white", markeredgecolor="black", markersize=4 * size, mew=size)
        # Names that are many or close would overprint.
        if len(tops) <= _MOST_NAMED and x[-1] - labelled > route.length / 1000 / 70:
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


def _name_units(ax: Axes, model: Model, codes: Array, distance: Array, levels: Array) -> None:
    """Each name goes where its unit leaves most room for a line of text."""
    from scipy.ndimage import distance_transform_edt, find_objects

    text: Style = {"ha": "center", "va": "center", "zorder": 5, "path_effects": OUTLINE}
    for code, name in enumerate([*(unit.name for unit in model.units), "basement"]):
        if (inside := codes[::2, ::4] == code).any():  # fine enough for a name
            rows, columns = find_objects(inside.view(np.uint8))[0]
            room = distance_transform_edt(np.pad(inside[rows, columns], 1), (2.5, 1))[1:-1, 1:-1]
            row, column = divmod(int(room.argmax()), room.shape[1])
            x, z = distance[::4][columns][column] / 1000, levels[::2][rows][row] / 1000
            ax.text(x, z, name, **AS_TEXT, **text)
