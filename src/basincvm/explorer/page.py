"""The controls of one open page, and what each click and change does."""

import logging
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np
from bokeh import events, models
from bokeh.document import Document
from bokeh.layouts import column, row

from basincvm.core.arrays import Array
from basincvm.core.crs import check_coordinates, reproject
from basincvm.core.errors import BasinCVMError, InputError
from basincvm.explorer.maps import PROPERTIES, SLICES, Map, layer_map, layers, slice_map
from basincvm.explorer.panels import KM, MapPanel, ProfilePanel, SectionPanel
from basincvm.explorer.profiles import profile
from basincvm.explorer.scene import WGS84, Box, Scene
from basincvm.explorer.sections import section
from basincvm.explorer.tables import Table
from basincvm.sampling.metadata import value_attributes

_HELP = (
    "On the map, click for a profile, drag for a section, and shift-click to add a corner to it. "
    "Click the section or the profile to explain a value."
)
_SHOWN = {"values": "Values", "old": "Less the old model", "model": "Realization less the model"}
_PARTS = ("map", "profile", "section")

_BUSY = "document.body.classList.add('busy')"
_DONE = "document.body.classList.remove('busy'); document.body.dataset.answers = cb_obj.tags[0]"
_DOWNLOAD = "Object.assign(document.createElement('a'), {href: url, download: ''}).click()"
# The line follows the pointer in the browser; the server hears only of the finished one.
_DRAG = """
const {event_name: name, x, y, sx, sy} = cb_obj
const within = (value, {start, end}) => value >= start && value <= end
if (name == "panstart") {
    const draws = !pan.active && within(x, plot.x_range) && within(y, plot.y_range)
    plot.drag = draws ? {x, y, sx, sy, before: route.data} : null
} else if (plot.drag) {
    const start = plot.drag, line = {x: [start.x, x], y: [start.y, y]}
    const is_slip = name == "panend" && Math.hypot(sx - start.sx, sy - start.sy) < 5
    route.setv({data: is_slip ? start.before : line}, {sync: false})
    if (name == "panend") dragged.data = is_slip ? {x: [x], y: [y]} : line
}
"""
_MOVED = """
clearTimeout(plot.timer)
const {x_range: x, y_range: y} = plot
plot.timer = setTimeout(() => view.data = {edges: [x.start, x.end, y.start, y.end]}, 300)
"""


def message_box(text: str = "") -> models.PreText:
    return _text(
        "message", text, color="#a31515", font_weight="bold", font_size="13px", min_height="16px"
    )


class Page:
    """`downloads` is the address under which the server gives each of its `tables`."""

    def __init__(self, document: Document, scene: Scene, seed: int | None, downloads: str) -> None:
        self.given, self.scene, self.member = scene, scene, scene.model
        self.layers = layers(scene.model)
        self.tables: dict[str, Table] = {}
        self.problems: dict[str, str] = {}
        self.notes: dict[str, list[str]] = {}
        self.box, self.corners = scene.box, np.empty((0, 2))
        self.place: tuple[float, float, float | None] | None = None  # and the z to explain
        self.mapped: Map | None = None
        self.map, self.section = MapPanel(scene), SectionPanel(scene)
        self.profile = ProfilePanel(scene)
        self._make_controls(seed)
        layout = self._layout(downloads)
        self._connect()
        document.add_root(layout)  # only now, or it would not hear of clicks
        with self._answering():
            self._change_scene()

    def click_map(self, x: float, y: float, adds_corner: bool = False) -> None:
        """In metres, as are all places from here on."""
        if adds_corner:
            self.draw_line(np.vstack([self.corners, (x, y)]))
            return
        self.place = x, y, self.level.value if self.layer.value == "z" else None
        if self.layer.value == "depth":
            ground = self.scene.basin.geometry.ground.anywhere(np.array([x]), np.array([y])).item()
            self.place = x, y, ground - (self.level.value or 0) if np.isfinite(ground) else None
        self._draw_profile()

    def draw_line(self, corners: Array) -> None:
        self.corners = corners
        self.map.draw(self.map.route, corners)
        self._draw_section()

    def _make_controls(self, seed: int | None) -> None:
        scene, bases = self.given, [n for n, own in self.layers.items() if own.kind == "level"]
        options = [(name, own.label) for name, own in self.layers.items()]
        self.layer = _select("layer", "Map", options, bases[-1], 290)
        self.level = _number("level", "Slice at (m)", 100)
        options = [(name, PROPERTIES[name]) for name in value_attributes(scene.basin)]
        self.value = _select("value", "Property", options, "vs", 115)
        options = [(name, text) for name, text in _SHOWN.items() if name != "old" or scene.old]
        self.shown = _select("shown", "Show", options, "old" if scene.old else "values", 175)
        self.seed = _entry("seed", "Realization (seed)", "none", 100)
        self.seed.value = "" if seed is None else str(seed)
        self.wells = models.Checkbox(label="Wells", active=True, align="end", margin=(5, 5, 12, 5))
        self.bottom = _number("bottom", "Bottom (m)", scene.z[0])
        self.top = _number("top", "Top (m)", scene.z[1])
        self.typed = _entry("typed", "Go to a place or a line", "lon, lat; lon, lat", 165)
        self.limits = {
            part: [
                _number(f"{part}-low", "Colours from", None),
                _number(f"{part}-high", "to", None),
            ]
            for part in ("map", "section")
        }
        self.dragged = models.ColumnDataSource({"x": [], "y": []})
        self.view = models.ColumnDataSource({"edges": []})

    def _layout(self, downloads: str) -> models.Column:
        self.heading = _text("heading", font_weight="bold", font_size="16px")
        self.message = message_box()
        self.explanation = _text("explanation", max_width="900px")
        self.footnotes = _text("notes", color="#555555")
        self.buttons = {}
        for part in _PARTS:
            button = models.Button(label=f"Download {part} (CSV)", align="end", disabled=True)
            url = f"{downloads}/{part}.csv"
            button.js_on_click(models.CustomJS(args={"url": url}, code=_DOWNLOAD))
            self.buttons[part] = button
        wrapped = {"styles": {"flex-wrap": "wrap"}, "sizing_mode": "stretch_width"}
        under_map = row(*self.limits["map"], self.wells, self.buttons["map"])
        under_section = row(*self.limits["section"], self.bottom, self.top, self.buttons["section"])
        self.section_part = column(self.section.plot, under_section, visible=False)
        self.profile_part = column(self.profile.plot, self.buttons["profile"], visible=False)
        figures = [column(self.map.plot, under_map), self.profile_part, self.explanation]
        return column(
            self.heading,
            row(self.layer, self.level, self.value, self.shown, self.seed, self.typed, **wrapped),
            _text("help", _HELP, color="#555555"),
            self.message,
            row(*figures, self.section_part, **wrapped),
            self.footnotes,
            sizing_mode="stretch_width",
        )

    def _connect(self) -> None:
        def on(control: models.Model, attribute: str, *actions: Callable[[], None]) -> None:
            def changed(attr: str, old: object, new: object) -> None:
                with self._answering():
                    for action in actions:
                        action()

            control.js_on_change(attribute, models.CustomJS(code=_BUSY))
            control.on_change(attribute, changed)

        for control in (self.layer, self.level):
            on(control, "value", self._draw_map)
        on(self.value, "value", self._draw_slice, self._draw_section)
        for control in (self.shown, self.seed):
            on(control, "value", self._change_scene)
        for control in (self.bottom, self.top):
            on(control, "value", self._draw_profile, self._draw_section)
        for low_or_high in range(2):
            on(self.limits["map"][low_or_high], "value", self._paint_map)
            on(self.limits["section"][low_or_high], "value", self._draw_section)
        on(self.wells, "active", self._paint_map)
        on(self.typed, "value", self._go_to)
        on(self.dragged, "data", self._follow_drag)
        on(self.view, "data", self._follow_view)
        self.message.js_on_change("tags", models.CustomJS(code=_DONE))
        for part in _PARTS:
            getattr(self, part).plot.on_event(events.Tap, partial(self._tapped, part))
        plot = self.map.plot
        arguments = {"plot": plot, "route": self.map.route, "dragged": self.dragged}
        arguments["pan"] = plot.select_one({"type": models.PanTool})
        for event in (events.PanStart, events.Pan, events.PanEnd):
            plot.js_on_event(event, models.CustomJS(args=arguments, code=_DRAG))
        moved = models.CustomJS(args={"plot": plot, "view": self.view}, code=_MOVED)
        for axis in (plot.x_range, plot.y_range):
            axis.js_on_change("start", moved)

    def _tapped(self, part: str, event: events.Tap) -> None:
        plot, x, y = getattr(self, part).plot, event.x, event.y
        if x is None or y is None or not plot.x_range.start <= x <= plot.x_range.end:
            return
        if not plot.y_range.start <= y <= plot.y_range.end:  # on an axis, or the title
            return
        with self._answering():
            if part == "map":
                self.click_map(x * KM, y * KM, bool(event.modifiers and event.modifiers["shift"]))
            elif part == "section" and "section" in self.tables:
                east, north = self.route.at(np.array([x * KM]))
                self.place = east.item(), north.item(), round(y, 1)
                self._draw_profile()
            elif part == "profile" and self.place:
                self.place = *self.place[:2], round(y, 1)
                self._draw_profile(keeps_view=True)

    def _follow_drag(self) -> None:
        self._visit(KM * np.column_stack([self.dragged.data[axis] for axis in "xy"]))

    def _visit(self, places: Array) -> None:
        if len(places) == 1:
            self.click_map(*places[0])
        else:
            self.draw_line(places)

    def _go_to(self) -> None:
        with self._part("place"):
            if self.typed.value.strip():
                lon, lat = _degrees(self.typed.value)
                self._visit(np.column_stack(reproject(lon, lat, WGS84, self.scene.model.crs)))

    def _follow_view(self) -> None:
        """The map is sampled again, over the part of it that is in view."""
        edges, whole = KM * np.array(self.view.data["edges"]), self.given.box
        box = Box(*edges[:2].clip(*whole[:2]).tolist(), *edges[2:].clip(*whole[2:]).tolist())
        if box != self.box and min(box.east - box.west, box.north - box.south) > 1:
            self.box = box
            self._draw_map()

    def _change_scene(self) -> None:
        model, text = self.given.model, self.seed.value.strip()
        with self._part("realization"):
            member, self.member = self.member, model
            if text and not re.fullmatch("[0-9]{1,19}", text):
                raise InputError(f"a seed is a whole number from 0 up, not {text!r}")
            if text:
                is_drawn = replace(self.given, model=member).basin.provenance.realization
                self.member = member if is_drawn == int(text) else model.realization(int(text))
            elif self.shown.value == "model":
                raise InputError("give a seed")
        others = {"old": self.given.old, "model": None if self.member is model else model}
        self.scene = replace(self.given, model=self.member, old=others.get(self.shown.value))
        less = f", less {self.scene.old.title}" if self.scene.old else ""
        self.heading.text = f"{self.member.title}{less} ({model.crs.name})"
        self._draw_map()
        self._draw_profile()
        self._draw_section()

    def _draw_slice(self) -> None:
        if self.layer.value in SLICES:
            self._draw_map()

    def _draw_map(self) -> None:
        name, self.mapped = self.layer.value, None
        self.level.disabled = name not in SLICES
        with self._part("map", self.map.clear):
            if name not in SLICES:
                found = layer_map(self.scene, self.box, name, self.layers[name])
            elif self.level.value is None:
                raise InputError("give the level of the slice")
            else:
                found = slice_map(self.scene, self.box, name, self.level.value, self.value.value)
            self.mapped, self.tables["map"], self.notes["map"] = found, found.table, found.notes
            self._paint_map()

    def _paint_map(self) -> None:
        if self.mapped is not None:
            layer = self.layers[self.layer.value]
            self.map.update(self.scene, self.mapped, layer, self._limits("map"), self.wells.active)

    def _draw_profile(self, keeps_view: bool = False) -> None:
        if self.place is None:
            return
        x, y, z = self.place
        self.map.draw(self.map.place, np.array([[x, y]]))
        self.profile_part.visible, self.explanation.text = True, ""
        with self._part("profile", self.profile.clear):
            found = profile(self.scene, x, y, self._levels(), z)
            if keeps_view:
                self.profile.level.data = {"z": [found.explained]}
            else:
                self.profile.update(found, self._levels())
            self.tables["profile"], self.notes["profile"] = found.table, found.notes
            self.explanation.text = found.text

    def _draw_section(self) -> None:
        if len(self.corners) < 2:
            return
        self.section_part.visible = True
        with self._part("section", self.section.clear):
            found = section(self.scene, self.corners, self._levels(), self.value.value)
            self.section.update(found, self._limits("section"))
            self.tables["section"], self.notes["section"] = found.table, found.notes
            self.route = found.route

    def _levels(self) -> tuple[float, float]:
        bottom, top = self.bottom.value, self.top.value
        if bottom is None or top is None or bottom >= top:
            raise InputError("the bottom must lie below the top; both are elevations, positive up")
        return bottom, top

    def _limits(self, part: str) -> list[float]:
        return [np.nan if own.value is None else own.value for own in self.limits[part]]

    @contextmanager
    def _part(self, name: str, clear: Callable[[], None] = lambda: None) -> Iterator[None]:
        """A part that fails is emptied, and says why until it next works."""
        for held in (self.problems, self.tables, self.notes):
            held.pop(name, None)
        try:
            yield
        except Exception as error:  # a user's own function may raise anything
            if not isinstance(error, BasinCVMError):
                logging.getLogger(__name__).exception("the %s failed", name)
            kind = "" if isinstance(error, BasinCVMError) else f"{type(error).__name__}: "
            self.problems[name] = f"No {name}: {kind}{error}"
            self.tables.pop(name, None)
            clear()

    @contextmanager
    def _answering(self) -> Iterator[None]:
        """Each answer ends with the messages, and a count that tells the browser it is done."""
        self.problems.pop("place", None)
        yield
        notes = [f"The {part}: {own}" for part in _PARTS for own in self.notes.get(part, [])]
        blanks = [note for note in notes if "blank" in note]
        self.message.text = "\n".join([*self.problems.values(), *blanks])
        self.footnotes.text = "\n".join(note for note in notes if note not in blanks)
        for part, button in self.buttons.items():
            button.disabled = part not in self.tables
        self.message.tags = [sum(self.message.tags) + 1]


def _degrees(text: str) -> tuple[Array, Array]:
    try:
        pairs = [pair.replace(",", " ").split() for pair in text.split(";") if pair.strip()]
        lon, lat = np.array(pairs, float).T.copy()
    except ValueError:
        lon = lat = np.array([np.nan])
    if not np.isfinite(lon + lat).all():
        raise InputError(f"write longitude, latitude, with ; between corners, not {text!r}")
    check_coordinates(lon, lat, WGS84)
    return lon, lat


def _text(name: str, text: str = "", **style: str) -> models.PreText:
    """It shows markup and TeX as they are typed."""
    style = {"font_family": "sans-serif", "font_size": "12px", "white_space": "pre-wrap"} | style
    rules = "; ".join(f"{key.replace('_', '-')}: {value}" for key, value in style.items())
    sheet = f"pre {{ margin: 0; overflow-wrap: anywhere; {rules} }}"
    return models.PreText(
        text=text, disable_math=True, css_classes=[name], stylesheets=[sheet], margin=(3, 5)
    )


def _select(
    name: str, title: str, options: list[tuple[str, str]], value: str, width: int
) -> models.Select:
    return models.Select(title=title, options=options, value=value, width=width, css_classes=[name])


def _number(name: str, title: str, value: float | None) -> models.NumericInput:
    return models.NumericInput(title=title, value=value, mode="float", width=85, css_classes=[name])


def _entry(name: str, title: str, hint: str, width: int) -> models.TextInput:
    return models.TextInput(title=title, placeholder=hint, width=width, css_classes=[name])
