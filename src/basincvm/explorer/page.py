"""One open page: what each click and each change of a control does."""

import logging
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np
from bokeh import events, models
from bokeh.document import Document

from basincvm.core.arrays import Array
from basincvm.core.crs import check_coordinates, reproject
from basincvm.core.errors import BasinCVMError, InputError
from basincvm.core.route import Route
from basincvm.explorer.controls import PARTS, Controls
from basincvm.explorer.maps import SLICES, Map, layer_map, layers, slice_map
from basincvm.explorer.panels import MapPanel, ProfilePanel, SectionPanel
from basincvm.explorer.picture import KM
from basincvm.explorer.profiles import profile
from basincvm.explorer.scene import WGS84, Box, Scene
from basincvm.explorer.sections import section
from basincvm.explorer.tables import Table
from basincvm.model.model import basin_of

_BUSY = "document.body.classList.add('busy')"
_DONE = "document.body.classList.remove('busy'); document.body.dataset.answers = cb_obj.tags[0]"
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
    if (name == "panend") {
        const ends = is_slip ? {x: [x], y: [y]} : line
        dragged.data = {...ends, time: ends.x.map(Date.now)}  // so that the same line is a change
    }
}
"""
_MOVED = """
clearTimeout(plot.timer)
const {x_range: x, y_range: y} = plot
plot.timer = setTimeout(() => view.data = {edges: [x.start, x.end, y.start, y.end]}, 300)
"""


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
        self.controls = Controls(scene, self.layers, seed, downloads)
        self.dragged = models.ColumnDataSource({"x": [], "y": []})
        self.view = models.ColumnDataSource({"edges": []})
        layout = self.controls.around(self.map.plot, self.profile.plot, self.section.plot)
        self._connect()
        document.add_root(layout)  # only now, or it would not hear of clicks
        with self._answering():
            self._change_scene()

    def click_map(self, x: float, y: float, adds_corner: bool = False) -> None:
        """In metres, as are all places from here on."""
        if adds_corner:
            self.draw_line(np.vstack([self.corners, (x, y)]))
            return
        layer, level = self.controls.layer.value, self.controls.level.value
        self.place = x, y, level if layer == "z" else None
        if layer == "depth":
            ground = self.scene.basin.geometry.ground.anywhere(np.array([x]), np.array([y])).item()
            self.place = x, y, ground - (level or 0) if np.isfinite(ground) else None
        self._draw_profile()

    def draw_line(self, corners: Array) -> None:
        self.corners = corners
        self.map.draw(self.map.route, corners)
        self._draw_section()

    def _connect(self) -> None:
        def on(control: models.Model, attribute: str, *actions: Callable[[], None]) -> None:
            def changed(attr: str, old: object, new: object) -> None:
                with self._answering():
                    for action in actions:
                        action()

            control.js_on_change(attribute, models.CustomJS(code=_BUSY))
            control.on_change(attribute, changed)

        controls = self.controls
        for control in (controls.layer, controls.level):
            on(control, "value", self._draw_map)
        on(controls.value, "value", self._draw_slice, self._draw_section)
        for control in (controls.shown, controls.seed):
            on(control, "value", self._change_scene)
        for control in (controls.bottom, controls.top):
            on(control, "value", self._draw_profile, self._draw_section)
        for low_or_high in range(2):
            on(controls.limits["map"][low_or_high], "value", self._paint_map)
            on(controls.limits["section"][low_or_high], "value", self._draw_section)
        on(controls.wells, "active", self._paint_map)
        on(controls.typed, "value", self._go_to)
        on(self.dragged, "data", self._follow_drag)
        on(self.view, "data", self._follow_view)
        controls.message.js_on_change("tags", models.CustomJS(code=_DONE))
        for part in PARTS:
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
                east, north = Route(self.corners).at(np.array([x * KM]))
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
            if self.controls.typed.value.strip():
                lon, lat = _degrees(self.controls.typed.value)
                self._visit(np.column_stack(reproject(lon, lat, WGS84, self.scene.model.crs)))

    def _follow_view(self) -> None:
        """The map is sampled again, over the part of it that is in view."""
        edges, whole = KM * np.array(self.view.data["edges"]), self.given.box
        box = Box(*edges[:2].clip(*whole[:2]).tolist(), *edges[2:].clip(*whole[2:]).tolist())
        if box != self.box and min(box.east - box.west, box.north - box.south) > 1:
            self.box = box
            self._draw_map()

    def _change_scene(self) -> None:
        model, text = self.given.model, self.controls.seed.value.strip()
        with self._part("realization"):
            member, self.member = self.member, model
            if text and not re.fullmatch("[0-9]{1,19}", text):
                raise InputError(f"a seed is a whole number from 0 up, not {text!r}")
            if text:
                is_drawn = basin_of(member).provenance.realization == int(text)
                self.member = member if is_drawn else model.realization(int(text))
            elif self.controls.shown.value == "model":
                raise InputError("give a seed")
        others = {"old": self.given.old, "model": None if self.member is model else model}
        self.scene = replace(
            self.given, model=self.member, old=others.get(self.controls.shown.value)
        )
        less = f", less {self.scene.old.title}" if self.scene.old else ""
        self.controls.heading.text = f"{self.member.title}{less} ({model.crs.name})"
        self._draw_map()
        self._draw_profile()
        self._draw_section()

    def _draw_slice(self) -> None:
        if self.controls.layer.value in SLICES:
            self._draw_map()

    def _draw_map(self) -> None:
        name, self.mapped = self.controls.layer.value, None
        self.controls.level.disabled = name not in SLICES
        with self._part("map", self.map.clear):
            if name not in SLICES:
                found = layer_map(self.scene, self.box, name, self.layers[name])
            elif self.controls.level.value is None:
                raise InputError("give the level of the slice")
            else:
                found = slice_map(
                    self.scene, self.box, name, self.controls.level.value, self.controls.value.value
                )
            self.mapped, self.tables["map"], self.notes["map"] = found, found.table, found.notes
            self._paint_map()

    def _paint_map(self) -> None:
        if self.mapped is not None:
            layer = self.layers[self.controls.layer.value]
            self.map.update(
                self.scene, self.mapped, layer, self._limits("map"), self.controls.wells.active
            )

    def _draw_profile(self, keeps_view: bool = False) -> None:
        if self.place is None:
            return
        x, y, z = self.place
        self.map.draw(self.map.place, np.array([[x, y]]))
        self.controls.profile_part.visible, self.controls.explanation.text = True, ""
        with self._part("profile", self.profile.clear):
            found = profile(self.scene, x, y, self._levels(), z)
            if keeps_view:
                self.profile.level.data = {"z": [found.explained]}
            else:
                self.profile.update(found, self._levels())
            self.tables["profile"], self.notes["profile"] = found.table, found.notes
            self.controls.explanation.text = found.text

    def _draw_section(self) -> None:
        if len(self.corners) < 2:
            return
        self.controls.section_part.visible = True
        with self._part("section", self.section.clear):
            found = section(self.scene, self.corners, self._levels(), self.controls.value.value)
            self.section.update(found, self._limits("section"))
            self.tables["section"], self.notes["section"] = found.table, found.notes

    def _levels(self) -> tuple[float, float]:
        bottom, top = self.controls.bottom.value, self.controls.top.value
        if bottom is None or top is None or bottom >= top:
            raise InputError("the bottom must lie below the top; both are elevations, positive up")
        return bottom, top

    def _limits(self, part: str) -> list[float]:
        return [np.nan if own.value is None else own.value for own in self.controls.limits[part]]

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
        notes = [f"The {part}: {own}" for part in PARTS for own in self.notes.get(part, [])]
        blanks = [note for note in notes if "blank" in note]
        self.controls.message.text = "\n".join([*self.problems.values(), *blanks])
        self.controls.footnotes.text = "\n".join(note for note in notes if note not in blanks)
        for part, button in self.controls.buttons.items():
            button.disabled = part not in self.tables
        self.controls.message.tags = [sum(self.controls.message.tags) + 1]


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
