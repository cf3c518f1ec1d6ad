"""Maps of what changed between two models, and the files that hold them."""

import base64
import io
import json
from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from basincvm.changes.maps import SAME, SIGMAS
from basincvm.changes.summary import moved, positions
from basincvm.core.errors import InputError, check_choice
from basincvm.core.files import InputFile
from basincvm.core.netcdf import write_dataset
from basincvm.core.summary import html_table
from basincvm.core.writing import replacing, together
from basincvm.plot import _maps
from basincvm.plot._axes import legend, titled

SUFFIXES = (".html", ".png", ".nc")

_MARKERS = {"added": "^", "removed": "v", "moved": "o", "new sigma": "s"}
_MOST_ROWS = 500  # of a table on the page
_STYLE = """body{font:15px/1.45 system-ui,sans-serif;max-width:72em;margin:2em auto;padding:0 1em}
img{max-width:100%}pre{overflow-x:auto}td,th{padding:0 .6em}table{margin:1em 0}"""


def change(changes: xr.Dataset, name: str, *, ax: Axes | None = None, **style: Any) -> Axes:
    """Draw one map of the result of `compare`, with the picks that changed.

    White is no change, and grey no value. `style` goes to `pcolormesh`.
    """
    if not isinstance(changes, xr.Dataset) or "picks" not in changes.attrs:
        raise InputError(f"this figure draws the result of compare, not a {type(changes).__name__}")
    check_choice("map", name, map(str, changes))
    values = changes[name]
    # Under one standard deviation nothing should look alarming.
    limit = max(np.abs(values.fillna(0)).max().item(), 1 if name.startswith(SIGMAS) else SAME)
    scale = {} if "norm" in style else {"vmin": -limit, "vmax": limit}
    label = f"Std of the {values.std_of} model" if name.startswith(SIGMAS) else "New less old"
    ax = _maps.map(
        values.assign_attrs(long_name=label), ax=ax, **{"cmap": "RdBu_r"} | scale | style
    )
    ax.set(facecolor="0.8", xlim=ax.get_xlim(), ylim=ax.get_ylim())
    picks = json.loads(changes.attrs["picks"])
    for kind, marker in _MARKERS.items():
        places = sorted({(p["x"] / 1000, p["y"] / 1000) for p in picks if p["change"] == kind})
        if places:
            x, y = np.transpose(places[:: len(places) // 2000 + 1])
            size = 7 if len(places) < 50 else 2
            ax.plot(x, y, marker, color="black", fillstyle="none", ms=size, mew=0.8, label=kind)
    if picks:
        legend(ax, loc="lower right", framealpha=0.6)
    title = values.attrs["long_name"]
    return titled(ax, title[:1].upper() + title[1:])


def write_changes(paths: Sequence[Path], changes: xr.Dataset, inputs: Sequence[InputFile]) -> None:
    """Each a page, a picture or the Dataset, by its suffix. None replaces one of the `inputs`."""
    with together():
        for path in dict.fromkeys(paths):
            with replacing(path, inputs=inputs) as (temporary,):
                if path.suffix.lower() == ".nc":
                    write_dataset(temporary, changes)
                elif path.suffix.lower() == ".png":
                    temporary.write_bytes(_picture(changes, moved(changes)))
                else:
                    temporary.write_text(_page(changes), "utf-8")


def _picture(changes: xr.Dataset, names: Sequence[str]) -> bytes:
    """A row for each map: the change, and beside it the same in standard deviations."""
    width, height = (np.ptp(own) + 1 for own in positions(changes))
    row = min(max(4.2 * height / width + 1.3, 2.8), 6.5)
    figure = Figure(figsize=(12, row * len(names) or 1), layout="constrained")
    if not names:
        figure.text(0.5, 0.5, "No map changed.", ha="center")
    places = figure.add_gridspec(len(names) or 1, 2, wspace=0.08)
    for number, name in enumerate(names):
        change(changes, name, ax=figure.add_subplot(places[number, 0]))
        if SIGMAS + name in changes and changes[SIGMAS + name].fillna(0).any():
            change(changes, SIGMAS + name, ax=figure.add_subplot(places[number, 1]))
    dpi = min(95, 30_000 / figure.get_figheight())  # Agg cannot draw a picture of any height
    figure.savefig(file := io.BytesIO(), format="png", dpi=dpi, bbox_inches="tight")
    return file.getvalue()


def _page(changes: xr.Dataset) -> str:
    title, parts = (
        escape(changes.attrs["title"]),
        [f"<pre>{escape(changes.attrs['summary'])}</pre>"],
    )
    for name in moved(changes):
        data = base64.b64encode(_picture(changes, [name])).decode()
        text = escape(changes[name].attrs["long_name"])
        parts.append(f'<p><img alt="{text}" src="data:image/png;base64,{data}"></p>')
    for key in ("inputs", "settings", "picks"):
        if records := json.loads(changes.attrs[key]):
            rows = [["" if v is None else v for v in own.values()] for own in records[:_MOST_ROWS]]
            rest = f": the first {_MOST_ROWS} of {len(records):,}" * (len(records) > _MOST_ROWS)
            parts.append(html_table(key.capitalize() + rest, rows, records[0]))
    return (
        '<!DOCTYPE html><html lang="en"><meta charset="utf-8">'
        f"<title>{title}</title><style>{_STYLE}</style><h1>{title}</h1>{''.join(parts)}</html>\n"
    )
