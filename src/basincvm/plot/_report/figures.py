"""The figures of the report, each as an image inside the page."""

import base64
import io
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from html import escape

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from basincvm.core.arrays import Array
from basincvm.core.grid import Grid
from basincvm.materials.fits.log_fits import LogFits
from basincvm.model.model import Model
from basincvm.plot import _data, _maps
from basincvm.plot._axes import titled
from basincvm.plot._section import Cut
from basincvm.surfaces.kriging.kriged import KrigedSurface

Panel = Callable[..., object]  # draws on the axes that it is given as `ax`

_SITES = {"vs30": "Vs30", "z1p0": "Z1.0", "z2p5": "Z2.5"}
_WIDTH, _DPI = 12.0, 95
_LEFT, _TOP, _BOTTOM = 0.9, 0.45, 0.6  # inches around each panel
_PIXELS = 400, 900  # of a section, down and along
_MAP = 3.9  # inches, at most, across a map


def sections(model: Model, grid: Grid) -> Iterator[str]:
    x, y = grid.centres("x"), grid.centres("y")
    for axis, ends in {"x": (x[[0, -1]], y.mean()), "y": (x.mean(), y[[0, -1]])}.items():
        if np.ptp(path := np.transpose(grid.to_map(*ends)), axis=0).any():
            cut, title = (
                Cut(model, path, grid.z, _PIXELS),
                f"Along {axis}, through the middle of the grid",
            )
            panels = [partial(_section, cut, "unit", title), partial(_section, cut, "vs", "")]
            yield _figure(f"A section along {axis}", [[own] for own in panels], 3.0, 1.9)


def maps(model: Model, grid: Grid, sites: xr.Dataset) -> Iterator[str]:
    """Two to a row: with three, picks and contours hide each other."""
    panels: dict[str, Panel] = {}
    draw = partial(_maps.horizon_from, model.horizons(grid), model, grid)
    for name in (unit.name for unit in model.units):
        is_kriged = isinstance(model.surfaces[name], KrigedSurface)
        for value in ("base", "thickness", *["std"] * is_kriged):
            panels[f"{name}: {value}"] = partial(draw, name, value, {})
    known = (name for name in _SITES if sites[name].notnull().any())
    panels |= {_SITES[name]: partial(_site_map, sites[name], _SITES[name]) for name in known}
    spans = [np.ptp(own) for own in _corners(grid)]
    height = np.clip(_MAP * spans[1] / spans[0], 1.2, 5.5)
    for start in range(0, len(panels), 2):
        pair = dict(list(panels.items())[start : start + 2])
        yield _figure(f"Maps of {' and '.join(pair)}", [list(pair.values())], height, 1.2, 2)


def variograms(surfaces: Mapping[str, KrigedSurface]) -> Iterator[str]:
    panels: list[Panel] = [partial(_variogram, *item) for item in surfaces.items()]
    if panels:
        rows = [panels[start : start + 2] for start in range(0, len(panels), 2)]
        yield _figure("Variograms", rows, 2.8, 0.3, 2)


def fits(fitted: LogFits) -> str:
    values = [name for name in ("vp", "vs", "rho") if fitted.samples[name].notna().any()]
    return _figure("Fits to logs", [[partial(_data.fits, fitted, own) for own in values]], 4, 0.2)


def _figure(
    text: str, rows: list[list[Panel]], height: float, right: float, columns: int = 0
) -> str:
    """Panels are `height` inches tall, with `right` inches for a colour bar or a legend.

    The margins are fixed, as measuring every label takes longer than drawing it.
    """
    across, down = _WIDTH / (columns or len(rows[0])), height + _TOP + _BOTTOM
    figure = Figure(figsize=(_WIDTH, down * len(rows)), dpi=_DPI)
    for up, row in enumerate(reversed(rows)):
        for n, draw in enumerate(row):
            box = n * across + _LEFT, up * down + _BOTTOM, across - _LEFT - right, height
            draw(ax=figure.add_axes(tuple(box / np.tile(figure.get_size_inches(), 2))))
    FigureCanvasAgg(figure).print_png(file := io.BytesIO())
    data = base64.b64encode(file.getvalue()).decode()
    return f'<p><img alt="{escape(text)}" src="data:image/png;base64,{data}"></p>'


def _corners(grid: Grid) -> tuple[Array, Array]:
    return grid.to_map(np.array(grid.x), np.array(grid.y)[:, None])


def _section(cut: Cut, value: str, title: str, ax: Axes) -> None:
    titled(cut.drawn(value, ax, well_distance=1000.0 * (value == "unit")), title)


def _variogram(name: str, surface: KrigedSurface, ax: Axes) -> None:
    titled(_data.variogram(surface, ax=ax), name)


def _site_map(values: xr.DataArray, label: str, ax: Axes) -> None:
    title = values.long_name.capitalize().replace("vs", "Vs")
    titled(_maps.map(values.assign_attrs(long_name=label), ax=ax), title)
