"""The three figures. Maps and distances are drawn in km, and elevations in metres.

Bokeh reads `$$` in a plain string as TeX, so a user's names go only in `PlainText` or in data.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from bokeh import models, palettes
from bokeh.plotting import figure

from basincvm.changes.maps import SAME
from basincvm.core.arrays import Array
from basincvm.evaluator.stage import WATER
from basincvm.explorer.gaps import NO_DATA
from basincvm.explorer.maps import PROPERTIES, Layer, Map
from basincvm.explorer.profiles import Profile
from basincvm.explorer.scene import CHANGE, OLD, Box, Scene
from basincvm.explorer.sections import Section
from basincvm.explorer.tables import Table
from basincvm.explorer.wells import CURVES

KM = 1000.0
MAP_FRAME, SECTION_FRAME, PROFILE_FRAME = (470, 430), (800, 270), (250, 430)  # pixels

_CLEAR, _WATER, _BASEMENT = "#00000000", "#c7e3f5", "#c9b8b0"
_UNITS = ("#f7e8a1", "#f2b880", "#9fd08a", "#80b9d6", "#c3a5d6", "#e89a9a", "#a8dcd0", "#c9c96b")
_PALETTES = {
    "level": palettes.Viridis256,
    "amount": palettes.Magma256[::-1],
    "velocity": palettes.Viridis256[::-1],
    "change": palettes.interp_palette(palettes.RdBu11[::-1], 255),
}
_CURVE_COLOURS = dict(zip(CURVES, ("#1f4e9c", "#c0392b", "#1b7a43"), strict=True))
_MOST_PICKS = 5000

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
_EXAGGERATION = """
const across = 1000 * (plot.x_range.end - plot.x_range.start) / plot.frame_width
const up = (plot.y_range.end - plot.y_range.start) / plot.frame_height
const text = `Distance (km); vertical exaggeration ${Number((across / up).toPrecision(2))}`
plot.below[0].setv({axis_label: text}, {sync: false})
"""


def unit_colours(scene: Scene) -> list[str]:
    """By code, less `NO_DATA`."""
    own = [_UNITS[code % len(_UNITS)] for code in range(len(scene.model.units))]
    return [_CLEAR, _WATER, _CLEAR, *own, _BASEMENT]


class Picture:
    """A figure with cells in colour, their colour bar, and their values under the pointer."""

    def __init__(self, scene: Scene, name: str, frame: tuple[int, int], up: float) -> None:
        """`up` is the metres in a unit of the vertical axis."""
        self.plot, self.up = _figure(name, frame, "pan,wheel_zoom,reset,save"), up
        self.cells = _source("image", "unit", "x", "y", "dw", "dh", name=f"{name} cells")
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
        self.plot.title.text.text = title
        if shown != "unit":
            is_wet = codes == WATER
            self._scale(values[~is_wet] if is_wet.any() else values, shown, palette, limits)

    def clear(self) -> None:
        """Nothing stays on show that the controls no longer describe."""
        for renderer in self.plot.renderers:
            if "drawn" not in renderer.tags:
                renderer.data_source.data = {name: [] for name in renderer.data_source.data}
        self.plot.title.text.text, self.bar.visible = "", False

    def line(self, colour: str, width: float, dash: str = "solid") -> models.ColumnDataSource:
        source = _source("x", "y")
        self.plot.line("x", "y", source=source, color=colour, line_width=width, line_dash=dash)
        return source

    def draw(self, source: models.ColumnDataSource, points: Array) -> None:
        source.data = {"x": points[:, 0] / KM, "y": points[:, 1] / self.up}

    def named(self, renderer: models.GlyphRenderer, kind: str) -> None:
        """Its `name` shows under the pointer, to the left of the cell's values."""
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
            palette, high = "change", max(-low, high)
            low = -high
        if high - low < SAME:
            self.plot.title.text.text += f"; {high:.5g} everywhere" * bool(
                np.isfinite(values).any()
            )
            low, high = low - 1, high + 1
        if palette != self.palette:
            self.palette, self.colours.palette = palette, _PALETTES[palette]
        low, high = np.where(np.isnan(limits), (low, high), limits).tolist()
        self.colours.update(low=low, high=high)


class MapPanel(Picture):
    def __init__(self, scene: Scene) -> None:
        super().__init__(scene, "map", MAP_FRAME, KM)
        plot, box = self.plot, scene.box
        sides = np.array([box.east - box.west, box.north - box.south])
        half = 0.51 * np.array(MAP_FRAME) * (sides / MAP_FRAME).max() / KM
        x, y = (box.west + box.east) / 2 / KM, (box.south + box.north) / 2 / KM
        plot.x_range = models.Range1d(x - half[0], x + half[0])
        plot.y_range = models.Range1d(y - half[1], y + half[1])
        plot.xaxis.axis_label, plot.yaxis.axis_label = "Easting (km)", "Northing (km)"
        zoom = plot.select_one({"type": models.WheelZoomTool})
        zoom.zoom_on_axis = False  # which would stretch the map
        plot.toolbar.update(active_drag=None, active_scroll=zoom)
        self.lines, self.faults = self.line("#00000070", 0.7), self.line("crimson", 2)
        self.picks, self.wells = _source("x", "y"), _source("x", "y", "name", "size")
        self.logs = _source("x", "y", "name")
        plot.scatter("x", "y", source=self.picks, size=1.5, color="#222222", line_color=None)
        marks = {"fill_color": "white", "line_color": "black", "line_width": 0.5}
        self.named(plot.scatter("x", "y", "size", source=self.wells, **marks), "well")
        marks["fill_color"] = "orange"
        self.named(plot.scatter("x", "y", 9, marker="triangle", source=self.logs, **marks), "log")
        self.route, self.place = _source("x", "y", name="route"), _source("x", "y")
        for colour, width in [("white", 5), ("black", 2)]:
            style = {"line_color": colour, "line_width": width, "tags": ["drawn"]}
            plot.line("x", "y", source=self.route, **style)
            plot.scatter("x", "y", 14, marker="x", source=self.place, **style)

    def update(
        self, scene: Scene, found: Map, layer: Layer, limits: Sequence[float], wells: bool
    ) -> None:
        is_velocity = layer.kind in ("vs30", "depth", "z")
        palette = "level" if layer.kind == "level" else "velocity" if is_velocity else "amount"
        self.show(found.box, found.table, found.shown, found.title, palette, limits)
        self.draw(self.lines, found.lines)
        self.draw(self.faults, found.faults)
        self.show_wells(scene, found.box, layer, wells)

    def show_wells(self, scene: Scene, box: Box, layer: Layer, is_on: bool) -> None:
        """Those that picked the horizon, or on other maps every well. The more, the smaller."""
        picks = scene.picks
        picks = picks[picks["x"].between(*box[:2]) & picks["y"].between(*box[2:]) & is_on]
        own = picks[picks["horizon"] == layer.horizon]
        others, wells = (
            own[own["well"] == ""],
            own if layer.horizon in scene.picks["horizon"].values else picks,
        )
        wells = wells[wells["well"] != ""].drop_duplicates("well")
        self.draw(self.picks, others[["x", "y"]].to_numpy()[:: len(others) // _MOST_PICKS + 1])
        size = np.clip(90 / np.sqrt(len(wells) + 1), 2.2, 6)
        self.wells.data = _marks(wells) | {"size": np.full(len(wells), size)}
        heads = [(log.well, *log.samples[["x", "y"]].iloc[0]) for log in scene.logs if is_on]
        self.logs.data = _marks(pd.DataFrame(heads, columns=["well", "x", "y"]))


class SectionPanel(Picture):
    def __init__(self, scene: Scene) -> None:
        super().__init__(scene, "section", SECTION_FRAME, 1.0)
        plot = self.plot
        plot.xaxis.axis_label, plot.yaxis.axis_label = "Distance (km)", "Elevation (m)"
        self.contacts, self.old_contacts = self.line("black", 1), self.line("black", 1, "dashed")
        self.bends, self.faults = self.line("#444444", 1, "dotted"), _source("x", "y", "name")
        self.named(
            plot.multi_line("x", "y", source=self.faults, color="crimson", line_width=2), "fault"
        )
        self.tops, self.labels = _source("x", "y", "name"), _source("x", "y", "name")
        marks = {"fill_color": "white", "line_color": "black", "line_width": 0.5}
        self.named(plot.scatter("x", "y", 5, source=self.tops, **marks), "well")
        _write(plot, self.labels, "center")
        stated = models.CustomJS(args={"plot": plot}, code=_EXAGGERATION)
        for axis in (plot.x_range, plot.y_range):
            axis.js_on_change("start", stated)
            axis.js_on_change("end", stated)

    def update(self, found: Section, limits: Sequence[float]) -> None:
        box = found.box
        self.show(box, found.table, found.shown, found.title, "velocity", limits)
        _set_range(self.plot.x_range, 0, box.east / KM)
        _set_range(self.plot.y_range, box.south, box.north)
        self.draw(self.contacts, found.contacts)
        self.draw(self.old_contacts, found.old_contacts)
        ends = np.tile([box.south, box.north, np.nan], len(found.route.bends))
        self.draw(self.bends, np.column_stack([found.route.bends.repeat(3), ends]))
        lines = found.faults.values()
        x, y = [own[:, 0] / KM for own in lines], [own[:, 1].copy() for own in lines]
        self.faults.data = {"x": x, "y": y, "name": list(found.faults)}
        for source, own in [(self.tops, found.tops), (self.labels, found.labels)]:
            source.data = {"x": own["distance"] / KM, "y": own["z"], "name": own["name"].tolist()}


class ProfilePanel:
    def __init__(self, scene: Scene) -> None:
        self.plot = plot = _figure("profile", PROFILE_FRAME, "pan,wheel_zoom,reset,save")
        plot.xaxis.axis_label, plot.yaxis.axis_label = "m/s and kg/m\u00b3", "Elevation (m)"
        plot.xaxis.ticker.desired_num_ticks = 4
        self.colours = unit_colours(scene)
        self.units, self.labels = _source("top", "base", "colour"), _source("x", "y", "name")
        self.model, self.old, self.log = (_source("z", *CURVES) for _ in range(3))
        self.level = _source("z")
        plot.hstrip("base", "top", source=self.units, color="colour", alpha=0.45)
        legend = []
        for name, colour in _CURVE_COLOURS.items():
            plot.line(name, "z", source=self.log, color=colour, alpha=0.55)
            plot.scatter(name, "z", 2, source=self.log, color=colour, alpha=0.4)
            plot.line(name, "z", source=self.old, color=colour, line_dash="dashed", line_width=1.5)
            line = plot.line(name, "z", source=self.model, color=colour, line_width=2)
            legend.append((PROPERTIES[name].split()[0], [line]))
        tooltips = [(name, f"@{name}{{0.0}}") for name in ("z", *CURVES)]
        plot.add_tools(
            models.HoverTool(renderers=[line], tooltips=tooltips, mode="hline", visible=False)
        )
        plot.hspan("z", source=self.level, color="black", line_dash="dotted")
        _write(plot, self.labels, "right")
        style = {"orientation": "horizontal", "padding": 2, "margin": 3, "glyph_width": 14}
        plot.add_layout(
            models.Legend(
                items=legend, location="bottom_left", label_text_font_size="11px", **style
            )
        )

    def update(self, found: Profile, levels: tuple[float, float]) -> None:
        columns, (codes, top, base) = found.table.columns, found.intervals.values()
        self.clear()
        self.model.data = {name: columns[name] for name in ("z", *CURVES)}
        if "vp" + OLD in columns:
            self.old.data = {"z": columns["z"]} | {name: columns[name + OLD] for name in CURVES}
        if found.log is not None:
            self.log.data = {name: found.log.samples[name].to_numpy() for name in ("z", *CURVES)}
        drawn = [own.data[name] for own in (self.model, self.old, self.log) for name in CURVES]
        right = 1.35 * float(np.fmax.reduce(np.concatenate(drawn), initial=1000))
        colours = [self.colours[code - NO_DATA] for code in codes]
        self.units.data = {"top": top, "base": base, "colour": colours}
        fits = top - base > 0.03 * np.ptp(levels)
        names = [found.table.unit_names[code - NO_DATA] for code in codes[fits]]
        middles = (top + base)[fits] / 2
        self.labels.data = {"x": np.full(len(names), 0.99 * right), "y": middles, "name": names}
        self.level.data = {"z": [found.explained]}
        self.plot.title.text.text = "Model" + " and nearest log (thin)" * (found.log is not None)
        _set_range(self.plot.x_range, 0, right)
        _set_range(self.plot.y_range, *levels)

    def clear(self) -> None:
        for source in (self.units, self.labels, self.model, self.old, self.log, self.level):
            source.data = {name: [] for name in source.data}
        self.plot.title.text.text = ""


def _figure(name: str, frame: tuple[int, int], tools: str) -> figure:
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


def _source(*columns: str, name: str | None = None) -> models.ColumnDataSource:
    return models.ColumnDataSource({column: [] for column in columns}, name=name)


def _marks(wells: pd.DataFrame) -> dict[str, Array | list[str]]:
    x, y = (wells[axis].to_numpy(float) / KM for axis in "xy")
    return {"x": x, "y": y, "name": wells["well"].tolist()}


def _write(plot: figure, source: models.ColumnDataSource, align: str) -> None:
    plot.text(
        "x",
        "y",
        "name",
        source=source,
        text_align=align,
        text_baseline="middle",
        text_font_size="11px",
        text_color="black",
        background_fill_color="#ffffffa0",
        padding=1,
    )


def _set_range(axis: models.Range1d, start: float, end: float) -> None:
    axis.update(start=start, end=end, reset_start=start, reset_end=end)
