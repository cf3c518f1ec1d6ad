"""The widgets and texts of a page, and their layout. Each has its name as a CSS class."""

from bokeh import models
from bokeh.layouts import column, row
from bokeh.plotting import figure

from basincvm.explorer.maps import PROPERTIES, Layer
from basincvm.explorer.scene import Scene
from basincvm.sampling.metadata import value_attributes

PARTS = ("map", "profile", "section")

_HELP = (
    "On the map, click for a profile, drag for a section, shift-click to add a corner to it, and "
    "scroll to zoom. Click the section or the profile to explain a value."
)
_SHOWN = {"values": "Values", "old": "Less the old model", "model": "Realization less the model"}
_DOWNLOAD = "Object.assign(document.createElement('a'), {href: url, download: ''}).click()"


class Controls:
    def __init__(
        self, scene: Scene, layers: dict[str, Layer], seed: int | None, downloads: str
    ) -> None:
        deepest = [name for name, own in layers.items() if own.kind == "level"][-1]
        options = [(name, own.label) for name, own in layers.items()]
        self.layer = _select("layer", "Map", options, deepest, 280)
        self.level = _number("level", "Slice at (m)", 100)
        options = [(name, PROPERTIES[name]) for name in value_attributes(scene.basin)]
        self.value = _select("value", "Property", options, "vs", 115)
        options = [(name, text) for name, text in _SHOWN.items() if name != "old" or scene.old]
        self.shown = _select("shown", "Show", options, "old" if scene.old else "values", 200)
        self.seed = _entry("seed", "Realization (seed)", "none", 100)
        self.seed.value = "" if seed is None else str(seed)
        self.typed = _entry("typed", "Go to a place or a line", "lon, lat; lon, lat", 145)
        self.wells = models.Checkbox(label="Wells", active=True, align="end", margin=(5, 5, 12, 5))
        self.bottom = _number("bottom", "Section bottom", scene.z[0])
        self.top = _number("top", "Section top", scene.z[1])
        self.limits = {
            part: [_number(f"{part}-low", "Colours from"), _number(f"{part}-high", "to")]
            for part in ("map", "section")
        }
        self.buttons = {part: _download(part, f"{downloads}/{part}.csv") for part in PARTS}
        self.heading = _text("heading", font_weight="bold", font_size="16px")
        self.message = message_box()
        self.explanation = _text("explanation", max_width="900px")
        self.footnotes = _text("notes", color="#555555")
        self.profile_part, self.section_part = column(visible=False), column(visible=False)

    def around(self, map: figure, profile: figure, section: figure) -> models.Column:
        """The section goes beside the rest on a wide screen, and else below."""
        self.profile_part.children = [profile, self.buttons["profile"]]
        self.section_part.children = [
            section,
            row(*self.limits["section"], self.buttons["section"]),
        ]
        map_part = column(
            map, row(*self.limits["map"], self.wells, self.buttons["map"], self.bottom, self.top)
        )
        return column(
            self.heading,
            _wrapped(self.layer, self.level, self.value, self.shown, self.seed, self.typed),
            _text("help", _HELP, color="#555555"),
            self.message,
            _wrapped(column(row(map_part, self.profile_part), self.explanation), self.section_part),
            self.footnotes,
            sizing_mode="stretch_width",
        )


def message_box(text: str = "") -> models.PreText:
    style = {"color": "#a31515", "font_weight": "bold", "font_size": "13px", "min_height": "16px"}
    return _text("message", text, **style)


def _wrapped(*children: models.UIElement) -> models.Row:
    return row(*children, styles={"flex-wrap": "wrap"}, sizing_mode="stretch_width")


def _download(part: str, url: str) -> models.Button:
    button = models.Button(label=f"Download {part} (CSV)", align="end", disabled=True)
    button.js_on_click(models.CustomJS(args={"url": url}, code=_DOWNLOAD))
    return button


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


def _number(name: str, title: str, value: float | None = None) -> models.NumericInput:
    return models.NumericInput(title=title, value=value, mode="float", width=85, css_classes=[name])


def _entry(name: str, title: str, hint: str, width: int) -> models.TextInput:
    return models.TextInput(title=title, placeholder=hint, width=width, css_classes=[name])
