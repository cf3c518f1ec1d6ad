"""What the figures share."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes


def axes(ax: Axes | None, width: float = 6.5, height: float = 5.0) -> Axes:
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=(width, height), layout="constrained")[1]


def colour_bar(ax: Axes, drawn: Any, label: str, **style: Any) -> None:
    """As tall as the axes, whatever their aspect."""
    bar = ax.figure.colorbar(drawn, cax=ax.inset_axes((1.02, 0, 0.025, 1)), **style)
    bar.set_label(label, parse_math=False)


def as_map(ax: Axes, title: str) -> Axes:
    """For things drawn in kilometres."""
    ax.set(aspect=1, xlabel="Easting (km)", ylabel="Northing (km)")
    ax.ticklabel_format(useOffset=False, style="plain")
    return titled(ax, title)


def titled(ax: Axes, title: str) -> Axes:
    ax.set_title(title, parse_math=False, wrap=True)
    return ax


def legend(ax: Axes, **style: Any) -> None:
    """Users' names are text, even with dollar signs in them."""
    for text in ax.legend(fontsize="small", **style).get_texts():
        text.set_parse_math(False)


def exaggerated(ax: Axes, factor: float | None) -> Axes:
    """Label a section drawn in kilometres. By default the factor is one that fills the axes."""
    if factor is None:
        ax.set(xlabel="Distance (km)", ylabel="Elevation (km)")
        ax.figure.draw_without_rendering()  # settles the layout
        box = ax.get_window_extent()
        ratio = abs(np.diff(ax.get_xlim()) / np.diff(ax.get_ylim())).item() * box.height / box.width
        factor = float(f"{ratio:.2g}" if ratio > 1.2 else 1)
    ax.set(aspect=factor, xlabel=f"Distance (km); vertical exaggeration {factor:g}")
    ax.set_ylabel("Elevation (km)")
    return ax
