"""One HTML page that says what went into a model, and shows what came out."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from html import escape

import numpy as np
import pandas as pd

from basincvm.core.compute import serial_blas
from basincvm.core.errors import InputError
from basincvm.core.files import PathLike, as_path
from basincvm.core.grid import Grid
from basincvm.core.summary import html_table
from basincvm.core.version import __version__
from basincvm.core.writing import replacing
from basincvm.model.model import Model, fits_of
from basincvm.plot._report import figures
from basincvm.plot._report.attention import needing_attention
from basincvm.readers.reading import PREFIX, readings_of
from basincvm.surfaces.kriging.blunders import WRONG_KB
from basincvm.surfaces.kriging.kriged import KrigedSurface
from basincvm.surfaces.kriging.validation import cross_validate

_STYLE = """body{font:15px/1.45 system-ui,sans-serif;max-width:72em;margin:2em auto;padding:0 1em}
table{border-collapse:collapse;margin:1em 0}td,th{padding:.2em .7em;border-bottom:1px solid #ddd;
vertical-align:top}td{overflow-wrap:break-word}img{max-width:100%}pre{white-space:pre-wrap}
li{margin:.3em 0}nav ol{columns:2}summary{cursor:pointer}"""
_MOST_SHOWN = 20  # rows of a table, or items that need attention; the rest are folded away
_MOST_COLUMNS = 200  # along a side


@serial_blas()
def write_report(path: PathLike, model: Model, grid: Grid | None = None) -> None:
    """Write one page: what needs attention, then sections, maps, misties, fits and inputs.

    It needs no other file and runs no script. `grid` defaults to the model's own.
    """
    if not isinstance(model, Model) or not isinstance(grid := grid or model.grid, Grid):
        raise InputError("a report needs a Model and a Grid; a recipe gives one as [grid]")
    steps = np.ceil(np.divide(grid.shape[::-1], _MOST_COLUMNS))
    # Within the grid's edges, as data may end there.
    cells = np.ceil(grid.shape[::-1] / steps)
    coarse = replace(grid, spacing=tuple(np.multiply(grid.spacing, grid.shape[::-1]) / cells))
    kriged = {name: own for name, own in model.surfaces.items() if isinstance(own, KrigedSurface)}
    blind, sites = _left_out(kriged), model.site_maps(coarse)
    counts = model.rasterize(coarse, lazy=False).attrs["adjustments"].splitlines()
    parts = {
        "What needs attention": [
            _attention(needing_attention(model, blind, sites, np.ptp(grid.z), counts))
        ],
        "Model": [model._repr_html_(), grid._repr_html_()],
        "Sections": figures.sections(model, grid),
        "Maps": figures.maps(model, coarse, sites),
        "Horizons against their picks": _horizons(model, kriged, blind),
        "Velocities": _velocities(model),
        "Floored, cut and filled": _adjustments(model, coarse, counts),
        "Inputs": _inputs(model),
    }
    filled = {title: own for title, each in parts.items() if (own := "".join(each))}
    first, *rest = (
        f'<h2 id="part{n}">{title}</h2>{own}' for n, (title, own) in enumerate(filled.items())
    )
    links = "".join(f'<li><a href="#part{n}">{title}</a></li>' for n, title in enumerate(filled))
    body = f"{first}<nav><h2>Contents</h2><ol>{links}</ol></nav>{''.join(rest)}"
    page = (
        '<!DOCTYPE html><html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width">'
        f"<title>{escape(model.title)}</title><style>{_STYLE}</style><h1>{escape(model.title)}</h1>"
        f"<p>Built by basincvm {__version__}.</p>{body}</html>\n"
    )
    with replacing(as_path(path), inputs=model.inputs) as (temporary,):
        temporary.write_text(page, "utf-8")


def _attention(items: list[str]) -> str:
    def listed(some: list[str]) -> str:
        return f"<ul>{''.join(f'<li>{escape(own)}</li>' for own in some)}</ul>"

    if not items:
        return "<p>The build gave no warning. Look at the sections and maps all the same.</p>"
    more = items[_MOST_SHOWN:]
    return listed(items[:_MOST_SHOWN]) + _folded(f"{len(more)} more", listed(more)) * bool(more)


def _folded(summary: str, html: str) -> str:
    return f"<details><summary>{escape(summary)}</summary>{html}</details>"


def _left_out(kriged: Mapping[str, KrigedSurface]) -> pd.DataFrame:
    """By horizon: the RMS error of picks that are left out, in metres and in kriging errors."""
    rows = {}
    for name, surface in kriged.items():
        blind = cross_validate(surface)
        sound = blind[blind["blunder"] == ""]
        rows[name] = blind.attrs["rmse"], ((sound["mistie"] / sound["std"]) ** 2).mean() ** 0.5
    return pd.DataFrame(rows.values(), list(rows), ["rmse", "ratio"])


def _horizons(
    model: Model, kriged: Mapping[str, KrigedSurface], blind: pd.DataFrame
) -> Iterator[str]:
    if not kriged:
        return
    misties, rows = model.misties(), []
    wrong = model.blunders()
    # Those that were dropped have a table of their own, and so have the other tops of their wells.
    dropped, place = wrong[wrong["dropped"].astype(bool)], ["horizon", "x", "y"]
    is_dropped = misties.set_index(place).index.isin(dropped.set_index(place).index)
    is_dropped |= misties["well"].isin(dropped["well"][dropped["cause"] == WRONG_KB])
    misties = misties[~is_dropped]
    # A map with a systematic error is meant to differ from the surface where wells correct it.
    scored = [
        (name, number)
        for name, own in kriged.items()
        for number, picks in enumerate(own.picks, 1)
        if picks._is_observed or not any(other._is_observed for other in own.picks)
    ]
    misties = misties[misties.set_index(["horizon", "source"]).index.isin(scored)]
    for name, rmse, ratio in blind.itertuples():
        own = misties["mistie"][misties["horizon"] == name]
        errors = (own**2).mean() ** 0.5, own.abs().max(), rmse
        rows.append((name, len(own), *(f"{error:.1f}" for error in errors), f"{ratio:.2f}"))
    header = ["Horizon", "Picks", "RMS mistie (m)", "Worst (m)", "RMS when left out (m)"]
    yield html_table(
        "Misties and cross-validation, without maps that other picks correct",
        rows,
        [*header, "That in kriging errors (ideally 1)"],
    )
    untied = misties[~(misties["mistie"].abs() <= misties["sigma"].astype(float) + 0.01)]
    worst = untied.loc[untied["mistie"].abs().nlargest(15).index].itertuples()
    if listed := [(p.horizon, *_place(p.well, p.x, p.y), f"{p.mistie:+.1f}") for p in worst]:
        header = ["Horizon", "Well", "x", "y", "Predicted less picked (m)"]
        yield html_table("The greatest misties, beyond any stated sigma", listed, header)
    if blunders := [
        (
            b.horizon,
            *_place(b.well, b.x, b.y),
            f"{b.mistie:+.0f}",
            b.cause,
            "dropped" if b.dropped else "kept",
        )
        for b in wrong.itertuples()
    ]:
        header = ["Horizon", "Well", "x", "y", "Predicted less picked (m)", "Likely cause", "Fate"]
        table = html_table("Likely blunders", blunders, header)
        yield table if len(blunders) <= _MOST_SHOWN else _folded(f"{len(blunders)} blunders", table)
    yield from figures.variograms(kriged)


def _place(well: str, x: float, y: float) -> tuple[str, str, str]:
    return well, f"{x:.0f}", f"{y:.0f}"


def _velocities(model: Model) -> Iterator[str]:
    if fitted := fits_of(model):
        yield fitted._repr_html_()
        yield figures.fits(fitted)


def _adjustments(model: Model, grid: Grid, counts: list[str]) -> Iterator[str]:
    caption = "Counted on {2} x {1} x {0} cells".format(*grid.shape)
    yield html_table(caption, [[line] for line in counts or ["Nothing was changed."]])
    notes = [note for note in model.notes if not note.startswith(PREFIX)]
    table = html_table("Notes from the build", [[note] for note in notes or ["None."]])
    yield table if len(notes) <= _MOST_SHOWN else _folded(f"All {len(notes)} notes, in full", table)


def _inputs(model: Model) -> Iterator[str]:
    notes = readings_of(model.inputs, model.notes)
    rows = [note.removeprefix(PREFIX).split(": ", 1) for note in notes]
    yield html_table("How each was read", rows, ["File", "Reading"]) if rows else ""
    files = html_table("", model.inputs, ["File", "SHA-256"]) if model.inputs else ""
    is_long = len(model.inputs) > _MOST_SHOWN
    yield _folded(f"Checksums of {len(model.inputs)} files", files) if is_long else files
    yield f"<h3>Recipe</h3><pre>{escape(model.recipe)}</pre>" if model.recipe else ""
