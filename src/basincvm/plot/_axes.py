"""What the figures share."""

import re
import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import patheffects
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import Collection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from pyproj import CRS

from basincvm.core.crs import reproject
from basincvm.core.errors import InputError

if TYPE_CHECKING:
    from matplotlib.colorizer import ColorizingArtist

Style = dict[str, Any]  # keywords for matplotlib

OUTLINE: list[patheffects.AbstractPathEffect] = [
    patheffects.withStroke(linewidth=2.5, foreground="white")
]
# For what a user named: neither mathematics nor TeX, whatever their matplotlibrc says.
AS_TEXT: Style = {"parse_math": False, "usetex": False}
LABELS = {"vp": "Vp (m/s)", "vs": "Vs (m/s)", "rho": "Density (kg/m\N{SUPERSCRIPT THREE})"}
# Pale enough for the red of faults, with neighbours apart in hue.
UNIT_COLOURS = "#f7e8a4 #9fd0a0 #8fb8de #e8b07a #c3a6d6 #7fc9c0 #d9c2a0 #c9d66b".split()  # noqa: SIM905
BASEMENT_COLOUR = "#bfbfbf"


def axes(ax: Axes | None, width: float = 6.5, height: float = 5.0) -> Axes:
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=(width, height), layout="constrained")[1]


def check_result(result: object, part: str, maker: str) -> None:
    """`part` is an attribute that only the result of `maker` has."""
    if not hasattr(result, part):
        raise InputError(f"this figure draws the result of {maker}, not a {type(result).__name__}")


def in_degrees(x: float, y: float, crs: CRS) -> str:
    """Latitude and longitude; empty in a local CRS that has none."""
    if crs.geodetic_crs is None:
        return ""
    lon, lat = (own.item() for own in reproject(np.r_[x], np.r_[y], crs, CRS("EPSG:4326")))
    parts = (abs(lat), "NS"[lat < 0]), (abs(lon), "EW"[lon < 0])
    return " ".join(f"{size:.3f}\N{DEGREE SIGN}{side}" for size, side in parts)


def colour_bar(ax: Axes, drawn: "ColorizingArtist", label: str, **style: Any) -> None:
    """As tall as the axes, whatever their aspect."""
    bar = ax.figure.colorbar(drawn, cax=ax.inset_axes((1.02, 0, 0.025, 1)), **style)
    bar.set_label(textwrap.fill(label, 32), **AS_TEXT)


def as_map(ax: Axes, title: str) -> Axes:
    """For things drawn in kilometres."""
    ax.set(aspect=1, xlabel="Easting (km)", ylabel="Northing (km)")
    ax.ticklabel_format(useOffset=False, style="plain")
    ax.locator_params(
        axis="x", nbins=5, steps=[1, 2, 5, 10]
    )  # eastings are long, and would collide
    return titled(ax, title)


def titled(ax: Axes, title: str, pad: float | None = None) -> Axes:
    # To wrap a text, matplotlib measures it as mathematics whatever parse_math says.
    ax.set_title(title, pad=pad, wrap="$" not in title, **AS_TEXT)
    return ax


def legend(ax: Axes, **style: Any) -> None:
    """Users' names are text, even with dollar signs in them or an underscore before them."""
    drawn = [own for own in ax.get_children() if _is_named(own)]
    shown = ax.legend(drawn, [" "] * len(drawn), fontsize="small", **style)
    for text, artist in zip(shown.get_texts(), drawn, strict=True):
        text.set(text=artist.get_label(), **AS_TEXT)


def _is_named(artist: Artist) -> bool:
    """As opposed to those that Matplotlib labels for itself."""
    label = str(artist.get_label() or "")
    is_drawn = isinstance(artist, Line2D | Patch | Collection)
    return is_drawn and not re.fullmatch(r"|_child\d+|_nolegend_", label)


def exaggerated(ax: Axes, factor: float | None) -> Axes:
    """Label a section drawn in kilometres. Without a `factor` it fills the axes."""
    ax.set(aspect=factor or "auto", xlabel="Distance (km)", ylabel="Elevation (km)")
    ax.add_artist(stated := _Exaggeration()).set_in_layout(False)
    stated.state()
    return ax


class _Exaggeration(Artist):
    """States the exaggeration when drawn, so that it holds after any layout, zoom or resizing."""

    zorder = -1

    def draw(self, renderer: RendererBase) -> None:
        self.state()

    def state(self) -> None:
        if (ax := self.axes) is None:
            return
        across, up = np.abs(np.diff(ax.transData.transform([(0, 0), (1, 1)]), axis=0)[0])
        ax.set_xlabel(f"Distance (km); vertical exaggeration {float(f'{up / across:.2g}'):g}")
