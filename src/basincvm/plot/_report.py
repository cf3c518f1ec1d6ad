"""One HTML page that says what went into a model, and shows what came out."""

import base64
import io
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from html import escape

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from basincvm.core.arrays import Array
from basincvm.core.errors import InputError
from basincvm.core.files import PathLike, as_path
from basincvm.core.grid import Grid
from basincvm.core.summary import html_table
from basincvm.core.version import __version__
from basincvm.core.writing import replacing
from basincvm.model.model import Model, fits_of
from basincvm.plot import _data, _maps
from basincvm.plot._axes import titled
from basincvm.plot._section import section
from basincvm.readers.reading import PREFIX, readings_of
from basincvm.surfaces.kriging.kriged import KrigedSurface
from basincvm.surfaces.kriging.validation import cross_validate

Panel = Callable[..., Axes | None]  # draws on the axes that it is given as `ax`

_STYLE = """body{font:15px/1.45 system-ui,sans-serif;max-width:72em;margin:2em auto;padding:0 1em}
table{border-collapse:collapse;margin:1em 0}td,th{padding:.2em .7em;border-bottom:1px solid #ddd;
vertical-align:top}td{overflow-wrap:break-word}img{max-width:100%}pre{white-space:pre-wrap}"""
_SITES = {"vs30": "Vs30", "z1p0": "Z1.0", "z2p5": "Z2.5"}
_MOST_COLUMNS = 200  # along a side


def write_report(path: PathLike, model: Model, grid: Grid | None = None) -> None:
    """Write the inputs, misties, cross-validation, fits, limits, maps and sections to one page.

    It needs no other file and runs no script. `grid` defaults to the model's own.
    """
    if not isinstance(model, Model) or not isinstance(grid := grid or model.grid, Grid):
        raise InputError("a report needs a Model and a Grid; a recipe gives one as [grid]")
    steps = np.ceil(np.divide(grid.shape[::-1], _MOST_COLUMNS))
    # Within the grid's edges, as data may end there.
    counts = np.ceil(grid.shape[::-1] / steps)
    coarse = replace(grid, spacing=tuple(np.multiply(grid.spacing, grid.shape[::-1]) / counts))
    parts = {
        "Model": [model._repr_html_(), grid._repr_html_()],
        "Sections": _sections(model, grid),
        "Maps": _map_figures(model, coarse),
        "Horizons against their picks": _horizons(model),
        "Velocities": _velocities(model),
        "Floored, cut and filled": _adjustments(model, coarse),
        "Inputs": _inputs(model),
    }
    body = "".join(
        f"<h2>{title}</h2>{own}" for title, each in parts.items() if (own := "".join(each))
    )
    page = (
        '<!DOCTYPE html><html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width">'
        f"<title>{escape(model.title)}</title><style>{_STYLE}</style><h1>{escape(model.title)}</h1>"
        f"<p>Built by basincvm {__version__}.</p>{body}</html>\n"
    )
    with replacing(as_path(path), inputs=model.inputs) as (temporary,):
        temporary.write_text(page, "utf-8")


def _figure(text: str, height: float, *panels: Panel, columns: int = 0) -> str:
    figure, file = Figure(figsize=(12, height), dpi=95, layout="constrained"), io.BytesIO()
    places = figure.add_gridspec(1, columns or len(panels))
    for number, draw in enumerate(panels):
        draw(ax=figure.add_subplot(places[number]))
    # Laid out and measured here, as savefig would draw everything once more to do that.
    FigureCanvasAgg(figure)
    ConstrainedLayoutEngine().execute(figure)
    figure.set_layout_engine(None)
    figure.savefig(file, format="png", dpi=95, bbox_inches=figure.get_tightbbox().padded(0.1))
    data = base64.b64encode(file.getvalue()).decode()
    return f'<p><img alt="{escape(text)}" src="data:image/png;base64,{data}"></p>'


def _sections(model: Model, grid: Grid) -> Iterator[str]:
    x, y = grid.centres("x"), grid.centres("y")
    for axis, ends in {"x": (x[[0, -1]], y.mean()), "y": (x.mean(), y[[0, -1]])}.items():
        if np.ptp(path := np.transpose(grid.to_map(*ends)), axis=0).any():
            title = "From x {:.0f}, y {:.0f} to x {:.0f}, y {:.0f}".format(*path.ravel())
            draw = partial(_titled_section, model, path, grid.z, title)
            yield _figure(f"A section along {axis}", 4.5, draw)


def _titled_section(
    model: Model, line: Array, z: tuple[float, float], title: str, ax: Axes
) -> None:
    section(model, line, z, ax=ax).set_title(title)


def _map_figures(model: Model, grid: Grid) -> Iterator[str]:
    """Two to a row: with three, picks and contours hide each other."""
    panels: dict[str, Panel] = {}
    draw = partial(_maps.horizon_from, model.horizons(grid), model, grid)
    for name in (unit.name for unit in model.units):
        is_kriged = isinstance(model.surfaces[name], KrigedSurface)
        for value in ("base", "thickness", *["std"] * is_kriged):
            panels[f"{name}: {value}"] = partial(draw, name, value, {})
    sites = model.site_maps(grid)
    panels |= {label: partial(_site_map, sites[name], label) for name, label in _SITES.items()}
    aspect = np.ptp(grid.y) / np.ptp(grid.x)
    for start in range(0, len(panels), 2):
        pair = dict(list(panels.items())[start : start + 2])
        height = min(max(4.4 * aspect + 1, 2.5), 7)
        yield _figure(f"Maps of {' and '.join(pair)}", height, *pair.values(), columns=2)


def _site_map(values: xr.DataArray, label: str, ax: Axes) -> None:
    title = values.long_name.capitalize().replace("vs", "Vs")
    _maps.map(values.assign_attrs(long_name=label), ax=ax).set_title(title)


def _horizons(model: Model) -> Iterator[str]:
    kriged = {name: own for name, own in model.surfaces.items() if isinstance(own, KrigedSurface)}
    misties, rows = model.misties(), []
    # A map with a systematic error is meant to differ from the surface where wells correct it.
    scored = [
        (name, number)
        for name, own in kriged.items()
        for number, picks in enumerate(own.picks, 1)
        if picks._is_observed or not any(other._is_observed for other in own.picks)
    ]
    misties = (
        misties[misties.set_index(["horizon", "source"]).index.isin(scored)] if scored else misties
    )
    for name, surface in kriged.items():
        own, blind = misties["mistie"][misties["horizon"] == name], cross_validate(surface)
        errors = (own**2).mean() ** 0.5, own.abs().max(), blind.attrs["rmse"]
        ratio = ((blind["mistie"] / blind["std"]) ** 2).mean() ** 0.5
        rows.append((name, len(own), *(f"{error:.1f}" for error in errors), f"{ratio:.2f}"))
    if not rows:
        return
    header = ["Horizon", "Picks", "RMS mistie (m)", "Worst (m)", "RMS when left out (m)"]
    yield html_table(
        "Misties and cross-validation, without maps that other picks correct",
        rows,
        [*header, "That in kriging errors (ideally 1)"],
    )
    worst = misties.loc[misties["mistie"].abs().nlargest(15).index].itertuples()
    listed = [
        (pick.horizon, *_place(pick.well, pick.x, pick.y), f"{pick.mistie:+.1f}") for pick in worst
    ]
    yield html_table(
        "The greatest misties", listed, ["Horizon", "Well", "x", "y", "Predicted less picked (m)"]
    )
    if blunders := [
        (
            b.horizon,
            *_place(b.well, b.x, b.y),
            f"{b.mistie:+.0f}",
            b.cause,
            "dropped" if b.dropped else "kept",
        )
        for b in model.blunders().itertuples()
    ]:
        header = ["Horizon", "Well", "x", "y", "Predicted less picked (m)", "Likely cause", "Fate"]
        yield html_table("Likely blunders", blunders, header)
    for start in range(0, len(kriged), 3):
        panels = [
            lambda ax, name=name: titled(_data.variogram(kriged[name], ax=ax), name)
            for name in list(kriged)[start : start + 3]
        ]
        yield _figure("Variograms", 3.5, *panels, *[lambda ax: ax.axis("off")] * (3 - len(panels)))


def _place(well: str, x: float, y: float) -> tuple[str, str, str]:
    return well, f"{x:.0f}", f"{y:.0f}"


def _velocities(model: Model) -> Iterator[str]:
    if fitted := fits_of(model):
        yield fitted._repr_html_()
        values = [name for name in ("vp", "vs", "rho") if fitted.samples[name].notna().any()]
        yield _figure("Fits to logs", 5, *(partial(_data.fits, fitted, own) for own in values))


def _adjustments(model: Model, grid: Grid) -> Iterator[str]:
    counts = model.rasterize(grid, lazy=False).attrs["adjustments"].splitlines()
    caption = "Counted on {2} x {1} x {0} cells".format(*grid.shape)
    yield html_table(caption, [[line] for line in counts or ["Nothing was changed."]])
    notes = [note for note in model.notes if not note.startswith(PREFIX)]
    yield html_table("Notes from the build", [[note] for note in notes or ["None."]])


def _inputs(model: Model) -> Iterator[str]:
    notes = readings_of(model.inputs, model.notes)
    rows = [note.removeprefix(PREFIX).split(": ", 1) for note in notes]
    yield html_table("How each was read", rows, ["File", "Reading"]) if rows else ""
    yield html_table("", model.inputs, ["File", "SHA-256"]) if model.inputs else ""
    yield f"<h3>Recipe</h3><pre>{escape(model.recipe)}</pre>" if model.recipe else ""
