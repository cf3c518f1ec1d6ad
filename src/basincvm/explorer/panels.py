"""The map, the section and the profile, as Bokeh figures."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from bokeh import models
from bokeh.plotting import figure

from basincvm.core.arrays import Array
from basincvm.explorer.gaps import NO_DATA
from basincvm.explorer.maps import PROPERTIES, Layer, Map
from basincvm.explorer.picture import KM, Picture, new_figure, new_source, unit_colours
from basincvm.explorer.profiles import Profile
from basincvm.explorer.scene import OLD, Box, Scene
from basincvm.explorer.sections import Section
from basincvm.explorer.wells import CURVES

MAP_FRAME, SECTION_FRAME, PROFILE_FRAME = (470, 430), (800, 270), (250, 430)  # pixels

_CURVE_COLOURS = dict(zip(CURVES, ("#1f4e9c", "#c0392b", "#1b7a43"), strict=True))
_LOG_COLOURS = dict(zip(CURVES, ("#86a9e0", "#e89289", "#7cc49a"), strict=True))
_MOST_PICKS = 5000

_EXAGGERATION = """
const across = 1000 * (plot.x_range.end - plot.x_range.start) / plot.frame_width
const up = (plot.y_range.end - plot.y_range.start) / plot.frame_height
const text = `Distance (km); vertical exaggeration ${Number((across / up).toPrecision(2))}`
plot.below[0].setv({axis_label: text}, {sync: false})
"""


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
        self.picks, self.wells = new_source("x", "y"), new_source("x", "y", "name", "size")
        self.logs = new_source("x", "y", "name")
        plot.scatter("x", "y", source=self.picks, size=1.5, color="#222222", line_color=None)
        marks = {"fill_color": "white", "line_color": "black", "line_width": 0.5}
        self.named(plot.scatter("x", "y", "size", source=self.wells, **marks), "well")
        marks["fill_color"] = "orange"
        self.named(plot.scatter("x", "y", 9, marker="triangle", source=self.logs, **marks), "log")
        self.labels = new_source("x", "y", "name")
        _write(plot, self.labels, "center")
        self.route, self.place = new_source("x", "y", name="route"), new_source("x", "y")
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
        self.labels.data = _marks(pd.DataFrame(found.labels, columns=["name", "x", "y"]), "name")
        self.show_wells(scene, found.box, layer, wells)

    def show_wells(self, scene: Scene, box: Box, layer: Layer, is_on: bool) -> None:
        """Those that picked the horizon, or on other maps every well. The more, the smaller."""
        picks = scene.picks if is_on else scene.picks[:0]
        own = picks[picks["horizon"] == layer.horizon]
        others, wells = (
            own[own["well"] == ""],
            own if len(own) else picks,
        )
        wells = wells[wells["well"] != ""].drop_duplicates("well")
        self.draw(self.picks, others[["x", "y"]].to_numpy()[:: len(others) // _MOST_PICKS + 1])
        in_view = wells["x"].between(*box[:2]) & wells["y"].between(*box[2:])
        size = np.clip(90 / np.sqrt(in_view.sum() + 1), 2.2, 6)
        self.wells.data = _marks(wells) | {"size": np.full(len(wells), size)}
        heads = [(log.well, *log.samples[["x", "y"]].iloc[0]) for log in scene.logs if is_on]
        self.logs.data = _marks(pd.DataFrame(heads, columns=["well", "x", "y"]))


class SectionPanel(Picture):
    def __init__(self, scene: Scene) -> None:
        super().__init__(scene, "section", SECTION_FRAME, 1.0)
        plot = self.plot
        plot.xaxis.axis_label, plot.yaxis.axis_label = "Distance (km)", "Elevation (m)"
        self.contacts, self.old_contacts = self.line("black", 1), self.line("black", 1, "dashed")
        self.bends, self.faults = self.line("#444444", 1, "dotted"), new_source("x", "y", "name")
        self.named(
            plot.multi_line("x", "y", source=self.faults, color="crimson", line_width=2), "fault"
        )
        self.tops, self.labels = new_source("x", "y", "name"), new_source("x", "y", "name")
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
        self.plot = plot = new_figure("profile", PROFILE_FRAME, "pan,wheel_zoom,reset,save")
        plot.xaxis.axis_label, plot.yaxis.axis_label = "m/s and kg/m\u00b3", "Elevation (m)"
        plot.xaxis.ticker.desired_num_ticks = 4
        self.title, self.colours = plot.title.text, unit_colours(scene)
        self.units, self.labels = new_source("top", "base", "colour"), new_source("x", "y", "name")
        self.model, self.old, self.log = (new_source("z", *CURVES) for _ in range(3))
        self.level = new_source("z")
        plot.hstrip("base", "top", source=self.units, color="colour", alpha=0.45)
        legend = []
        for name, colour in _LOG_COLOURS.items():  # pale and behind, or it would bury the model
            plot.line(name, "z", source=self.log, color=colour)
            plot.scatter(name, "z", 2, source=self.log, color=colour)
        for name, colour in _CURVE_COLOURS.items():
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
        parts = ["Model"] + ["old (dashed)"] * ("vp" + OLD in columns)
        parts += ["nearest log (pale)"] * (found.log is not None)
        self.title.text = ", ".join(parts)
        _set_range(self.plot.x_range, 0, right)
        _set_range(self.plot.y_range, *levels)

    def clear(self) -> None:
        for source in (self.units, self.labels, self.model, self.old, self.log, self.level):
            source.data = {name: [] for name in source.data}
        self.title.text = ""


def _marks(places: pd.DataFrame, name: str = "well") -> dict[str, Array | list[str]]:
    x, y = (places[axis].to_numpy(float) / KM for axis in "xy")
    return {"x": x, "y": y, "name": places[name].tolist()}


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
