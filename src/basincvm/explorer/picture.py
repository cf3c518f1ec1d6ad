"""What the figures share. Maps and distances are drawn in km, and elevations in metres.

Bokeh reads `$$` in a plain string as TeX, so a user's names go only in `PlainText` or in data.
"""

from collections.abc import Sequence

import numpy as np
from bokeh import models, palettes
from bokeh.plotting import figure

from basincvm.changes.maps import SAME
from basincvm.core.arrays import Array
from basincvm.evaluator.stage import WATER
from basincvm.explorer.gaps import NO_DATA
from basincvm.explorer.scene import CHANGE, OLD, Box, Scene
from basincvm.explorer.tables import Table
from basincvm.explorer.wells import CURVES
from basincvm.plot._axes import BASEMENT_COLOUR, UNIT_COLOURS

KM = 1000.0

_CLEAR, _WATER = "#00000000", "#c7e3f5"
_PALETTES = {
    "level": palettes.Viridis256,
    "amount": palettes.Magma256[::-1],
    "velocity": palettes.Viridis256[::-1],
    "change": palettes.interp_palette(palettes.RdBu11, 255),  # as in plot.change
    "velocity change": palettes.interp_palette(palettes.RdBu11[::-1], 255),  # slow is red
}

# The text of the cell under the pointer. A column has a value for each cell, or for each x.
_HOVER = """
const {x: [x], y: [y], dw: [dw], dh: [dh], image: [{shape: [rows, count]}]} = source.data
const cell = (at, size) => Math.max(0, Math.min(size - 1, Math.floor(at * size)))
const i = cell((special_vars.x - x) / dw, count), j = cell((special_vars.y - y) / dh, rows)
const lines = []
for (const [column, label, digits] of fields.data.field) {
    const [values] = source.data[column]
    const value = values[values.length == count ? i : j * count + i]
    const text = digits < 0 ? fields.tags[value] : isNaN(value) ? "none" : value.toFixed(digits)
    lines.push(`${label} ${text}`)
}
return lines.join("\\n")
"""


def unit_colours(scene: Scene) -> list[str]:
    """By code, less `NO_DATA`."""
    own = [UNIT_COLOURS[code % len(UNIT_COLOURS)] for code in range(len(scene.model.units))]
    return [_CLEAR, _WATER, _CLEAR, *own, BASEMENT_COLOUR]


class Picture:
    """A figure with cells in colour, their colour bar, and their values under the pointer."""

    def __init__(self, scene: Scene, name: str, frame: tuple[int, int], up: float) -> None:
        """`up` is the metres in a unit of the vertical axis."""
        self.plot, self.up = new_figure(name, frame, "pan,wheel_zoom,reset,save"), up
        self.title = self.plot.title.text
        self.cells = new_source("image", "unit", "x", "y", "dw", "dh", name=f"{name} cells")
        self.fields = models.ColumnDataSource({"field": []}, tags=[*scene.unit_names])
        colours = unit_colours(scene)
        units = models.LinearColorMapper(palette=colours, low=-0.5, high=len(colours) - 0.5)
        water = models.LinearColorMapper(
            palette=[_CLEAR, _WATER, _CLEAR], low=-0.5, high=2.5, high_color=_CLEAR
        )
        self.palette = "velocity"
        self.colours = models.LinearColorMapper(
            palette=_PALETTES[self.palette], low=0, high=1, nan_color=_CLEAR
        )
        self.values, self.units, wet = (
            self.plot.image(field, "x", "y", "dw", "dh", source=self.cells, color_mapper=mapper)
            for field, mapper in [("image", self.colours), ("unit", units), ("unit", water)]
        )
        self.units.visible = False
        self.bar = models.ColorBar(color_mapper=self.colours, width=12, padding=4)
        self.plot.add_layout(self.bar, "right")
        self.plot.min_border_right = 70
        arguments = {"source": self.cells, "fields": self.fields}
        self.plot.add_tools(
            models.HoverTool(
                renderers=[wet],
                tooltips='<div style="white-space: pre">@x{cell}</div>',
                formatters={"@x": models.CustomJSHover(args=arguments, code=_HOVER)},
                visible=False,
            )
        )

    def show(
        self, box: Box, table: Table, shown: str, title: str, palette: str, limits: Sequence[float]
    ) -> None:
        """`limits` are the ends of the colour scale, or NaN for those of the values."""
        columns, values = table.columns, table.columns[shown]
        codes = columns.get("unit", np.zeros(values.shape, np.int8))
        stem = shown.removesuffix(CHANGE)
        data = {"image": values.astype(np.float32, copy=False), "unit": codes - NO_DATA}
        fields = [("unit", "unit", -1)] * ("unit" in columns)
        for name in [stem, stem + OLD, shown] if shown != stem else [shown, *CURVES]:
            if name in columns and name != "unit":
                column = "image" if name == shown else name
                data.setdefault(column, columns[name].astype(np.float32, copy=False))
                fields += [(column, name, 1)] * ((column, name, 1) not in fields)
        if "distance" in columns:
            data["z"] = np.broadcast_to(columns["z"], values.shape).astype(np.float32)
            fields.append(("z", "z", 1))
        for name, digits in [("x", 0), ("y", 0), ("lon", 5), ("lat", 5)]:
            data[f"at_{name}"] = columns[name]
            fields.append((f"at_{name}", name, digits))
        place = {"x": box.west / KM, "dw": (box.east - box.west) / KM}
        place |= {"y": box.south / self.up, "dh": (box.north - box.south) / self.up}
        self.cells.data = {name: [own] for name, own in (data | place).items()}
        self.fields.data = {"field": fields}
        self.values.visible = self.bar.visible = shown != "unit"
        self.units.visible = shown == "unit"
        self.title.text = title
        if shown != "unit":
            is_wet = codes == WATER
            self._scale(values[~is_wet] if is_wet.any() else values, shown, palette, limits)

    def clear(self) -> None:
        """Nothing stays on show that the controls no longer describe."""
        for renderer in self.plot.renderers:
            if "drawn" not in renderer.tags:
                renderer.data_source.data = {name: [] for name in renderer.data_source.data}
        self.title.text, self.bar.visible = "", False

    def line(self, colour: str, width: float, dash: str = "solid") -> models.ColumnDataSource:
        source = new_source("x", "y")
        self.plot.line("x", "y", source=source, color=colour, line_width=width, line_dash=dash)
        return source

    def draw(self, source: models.ColumnDataSource, points: Array) -> None:
        source.data = {"x": points[:, 0] / KM, "y": points[:, 1] / self.up}

    def named(self, renderer: models.GlyphRenderer, kind: str) -> None:
        """Its `name` shows under the pointer, above the cell's values."""
        tooltips = [(kind, "@name")]
        self.plot.add_tools(
            models.HoverTool(
                renderers=[renderer],
                tooltips=tooltips,
                attachment="above",
                line_policy="interp",
                visible=False,
            )
        )

    def _scale(self, values: Array, shown: str, palette: str, limits: Sequence[float]) -> None:
        low, high = (
            np.nan_to_num(end.reduce(values, None, initial=np.nan)) for end in (np.fmin, np.fmax)
        )
        if shown.endswith(CHANGE):
            palette = "velocity change" if palette == "velocity" else "change"
            low, high = -max(-low, high), max(-low, high)
        if high - low < SAME:
            self.title.text += f"; {high:.5g} everywhere" * bool(np.isfinite(values).any())
            low, high = low - 1, high + 1
        if palette != self.palette:
            self.palette, self.colours.palette = palette, _PALETTES[palette]
        low, high = np.where(np.isnan(limits), (low, high), limits).tolist()
        self.colours.update(low=low, high=high)


def new_figure(name: str, frame: tuple[int, int], tools: str) -> figure:
    plot = figure(name=name, frame_width=frame[0], frame_height=frame[1], tools=tools)
    plot.update(
        x_range=models.Range1d(0, 1), y_range=models.Range1d(0, 1), toolbar_location="below"
    )
    plot.title = models.Title(text=models.PlainText(""), text_font_size="12px")
    plot.update(min_border_left=65, min_border_top=26, css_classes=[name])
    plot.toolbar.logo = None  # a link to the internet
    plot.toolbar.active_scroll = None  # the wheel scrolls the page
    plot.grid.visible = False
    plot.axis.axis_label_text_font_style = "normal"
    for axis in plot.axis:
        axis.formatter.use_scientific = False
    return plot


def new_source(*columns: str, name: str | None = None) -> models.ColumnDataSource:
    return models.ColumnDataSource({column: [] for column in columns}, name=name)
