"""`Grid.around`: the grid that holds some points or a box, and keeps the rules of a format."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array, finite, number
from basincvm.core.compute import slices
from basincvm.core.crs import reproject
from basincvm.core.errors import InputError, about, check_choice, check_type, warn
from basincvm.core.grid import Grid, PointsLike
from basincvm.core.tally import Tally
from basincvm.exporters.export import FORMATS
from basincvm.exporters.frames import on_grid
from basincvm.exporters.solvers import awp, limits, openswpc_input, specfem_mesh, sw4_mesh
from basincvm.model.model import Model, basin_of
from basincvm.readers.earthquakes import read_earthquakes
from basincvm.readers.listings import DEGREES
from basincvm.readers.stations import read_stations

_SCALE = 0.002  # by which a solver's own metres may differ from the map's


@dataclass(frozen=True)
class Wishes:
    """The arguments of `Grid.around`, which describes them."""

    sources: PointsLike | None
    stations: PointsLike | None
    box: tuple[float, float, float, float] | None
    margin: float | None
    bottom: float | None
    spacing: float | tuple[float, float, float] | None
    frequency: float | None
    min_vs: float | None
    rotate: bool
    format: str | None
    coarsen: tuple[float, ...]
    ranks: int
    absorbing: int | None
    average: str | None


class Rules(NamedTuple):
    points: int = limits.POINTS["staggered"]  # to a wavelength
    equal: int = 1  # how many of dx, dy and dz must be the same
    turns: bool = True
    border: tuple[int, int] = (0, 0)  # the least and the most cells to add on each side
    per_rank: int = 0  # each rank's cells along a side are a multiple of this


_SW4 = Rules(limits.POINTS["sw4"], 2, border=(sw4_mesh.THINNEST, sw4_mesh.THICKEST))
_ELEMENT = specfem_mesh.STEPS
_CLEAR_OF_ECHOES = 4 * _ELEMENT, 8 * _ELEMENT  # SPECFEM has no layer, and its sides reflect
_RULES = {
    "sw4-sfile": _SW4,
    "sw4-rfile": _SW4,
    "specfem3d": Rules(limits.POINTS["specfem"], 1, False, _CLEAR_OF_ECHOES, _ELEMENT),
    "specfem2d": Rules(limits.POINTS["specfem"], border=_CLEAR_OF_ECHOES),
    "seissol": Rules(turns=False),
    "awp": Rules(equal=3, border=(awp.ABSORBING, awp.ABSORBING), per_rank=2),
    "emod3d": Rules(equal=3),
    "nonlinloc": Rules(equal=3, turns=False, border=(1, 1)),
    "openswpc": Rules(
        limits.POINTS["openswpc"], border=(openswpc_input.THINNEST, openswpc_input.THICKEST)
    ),
}


def grid_around(model: Model, wishes: Wishes) -> Grid:
    check_type("the first argument", model, Model)
    rules = _rules_for(wishes)
    steps, (points, deepest, highest) = _spacing(wishes, rules), _points(model, wishes)
    if wishes.rotate and not rules.turns:
        warn(f"{wishes.format} cannot be rotated, so the grid is not")
    azimuth = _best_azimuth(points, _margin(points, steps, wishes)) if wishes.rotate else 0.0
    azimuth *= rules.turns
    # As x + iy along the grid's own axes.
    points = points * np.exp(1j * math.radians(azimuth))
    margin = _margin(points, steps, wishes)
    extents = np.array([np.ptp(points.real), np.ptp(points.imag)])
    cells, border = _sides((extents + 2 * margin) * (1 + _SCALE) + 2, steps, rules, wishes)
    corner = complex(
        *(np.array([points.real.min(), points.imag.min()]) - (cells * steps[:2] - extents) / 2)
    )
    corner *= np.exp(-1j * math.radians(azimuth))
    x, y = (
        (round(low), round(low) + count * step)
        for low, count, step in zip((corner.real, corner.imag), cells, steps, strict=False)
    )
    grid = Grid(x, y, (-steps[2], 0), tuple(steps), azimuth, wishes.average)
    with about(f"the grid around them, with its margin and absorbing layers, x {x} and y {y}"):
        ground = _ground(model, grid)
    if wishes.format == "nonlinloc":  # which has stations at their own elevations
        ground = ground[0], max(ground[1], highest)
    if wishes.bottom is None:
        bottom = min(deepest - margin, ground[0] - max(extents.max() / 5, 5 * steps[2]))
    elif (bottom := number("bottom", wishes.bottom)) > min(deepest, ground[0]):
        raise InputError(
            f"bottom={bottom:g} is above the lowest ground, source or station, which is at "
            f"{min(deepest, ground[0]):.0f} m. It is an elevation, so depths are negative"
        )
    return _deepened(grid, ground, bottom, border, wishes)


def _rules_for(wishes: Wishes) -> Rules:
    if wishes.format is not None:
        check_choice("format", wishes.format, FORMATS)
    rules = _RULES.get(wishes.format or "", Rules())
    limits.counted("ranks", wishes.ranks)
    if np.size(wishes.coarsen) and rules is not _SW4:
        raise InputError("coarsen is for the formats sw4-sfile and sw4-rfile")
    if wishes.absorbing is not None:
        if rules is not _SW4 and wishes.format != "openswpc":
            raise InputError("absorbing is for the formats of SW4 and OpenSWPC")
        limits.counted("absorbing", wishes.absorbing, rules.border[0])
    return rules


def _spacing(wishes: Wishes, rules: Rules) -> Array:
    if wishes.spacing is not None:
        steps = finite("spacing", wishes.spacing)
        if steps.shape not in [(), (3,)] or (steps <= 0).any():
            raise InputError(f"spacing must be positive metres, not {wishes.spacing}")
        steps = steps * np.ones(3)
        if np.ptp(steps[: rules.equal]):
            axes = ", ".join("xyz"[: rules.equal])
            raise InputError(f"{wishes.format} needs one spacing along {axes}")
        return steps
    if wishes.frequency is None or wishes.min_vs is None:
        raise InputError("give a spacing, or else a frequency and min_vs")
    if number("frequency", wishes.frequency) <= 0 or number("min_vs", wishes.min_vs) < 10:
        raise InputError("frequency must be positive, in Hz, and min_vs is in m/s")
    return np.full(3, limits.rounded_down(wishes.min_vs / (rules.points * wishes.frequency)))


def _points(model: Model, wishes: Wishes) -> tuple[Array, float, float]:
    """All that it must hold, as x + iy; the lowest elevation of any; and the highest station's."""
    found, levels, ground = [], [np.full(1, np.inf)], basin_of(model).geometry.ground
    highest = -np.inf
    if wishes.sources is not None:
        sources = read_earthquakes(wishes.sources, model.crs)
        found.append(sources.x + 1j * sources.y)
        levels.append(sources.z)
        if sources.is_from_ground:
            levels[-1] = sources.z + ground(sources.x, sources.y, Tally())
    if wishes.stations is not None:
        stations = read_stations(wishes.stations, model.crs)
        found.append(stations.x + 1j * stations.y)
        highest = np.fmax.reduce(stations.z, initial=highest)
        if len((buried := stations.part(stations.burials > 0)).x):
            levels.append(ground(buried.x, buried.y, Tally()) - buried.burials)
    if wishes.box is not None:
        found.append(_outline(wishes.box, model.crs))
    if not found:
        raise InputError("give sources, stations or a box for the grid to be around")
    if not np.isfinite(points := np.concatenate(found)).all():
        raise InputError(f"some of the points lie beyond the reach of {model.crs.name}")
    return points, float(np.concatenate(levels).min()), float(highest)


def _outline(box: tuple[float, float, float, float], crs: CRS) -> Array:
    """Its sides are curves on the map."""
    edges = finite("box", box)
    if edges.shape != (4,) or not (
        -90 <= edges[2] < edges[3] <= 90 and 0 < (edges[1] - edges[0]) % 360 < 90
    ):
        raise InputError(f"box must be (west, east, south, north) in degrees, not {box}")
    west, east, south, north = edges
    east = west + (east - west) % 360  # across the date line
    lon, lat = np.meshgrid(np.linspace(west, east, 41), np.linspace(south, north, 41))
    x, y = reproject(lon.ravel(), lat.ravel(), DEGREES, crs)
    with np.errstate(invalid="ignore"):
        return x + 1j * y


def _margin(points: Array, steps: Array, wishes: Wishes) -> float:
    if wishes.margin is None:
        return float(max(np.abs(points - points.mean()).max() / 5, 5 * steps[:2].max()))
    if number("margin", wishes.margin) < 0:
        raise InputError(f"margin is a distance in metres, so not {wishes.margin}")
    return float(wishes.margin)


def _best_azimuth(points: Array, margin: float) -> float:
    """To a tenth of a degree. Of those that are as good, the least turned."""

    def size(azimuth: float) -> tuple[float, bool, float]:
        turned = points * np.exp(1j * math.radians(azimuth))
        x, y = (np.ptp(own) + 2 * margin + 1 for own in (turned.real, turned.imag))
        return float(f"{x * y:.6g}"), bool(x < y), abs(azimuth)

    return min((np.arange(-899, 901) / 10).tolist(), key=size)


def _sides(inner: Array, steps: Array, rules: Rules, wishes: Wishes) -> tuple[Array, int]:
    """Cells along x and y; and the width of the border, in cells of the coarsest spacing."""
    unit, inset = 2 ** np.size(wishes.coarsen), int(rules is _SW4)
    usable = np.maximum(np.ceil(inner / steps[:2] / unit).astype(int), 4)
    border = wishes.absorbing or rules.border[0]
    # The export widens its absorbing layers with the grid.
    while wishes.absorbing is None and border < limits.absorbing_cells(
        int(usable.min()) + 2 * border, 10**6, *rules.border
    ):
        border += 1
    cells = unit * (usable + 2 * (border + inset))
    if rules.per_rank:
        multiples = rules.per_rank * np.array(limits.splits(wishes.ranks, cells.tolist())[0])
        cells += -cells % multiples
    return cells, border


def _ground(model: Model, grid: Grid) -> tuple[float, float]:
    """The lowest and the highest, over every node."""
    _, rows, columns = grid.shape
    grid._check_memory(16 * rows * columns, "the ground of this grid")
    ground, place, ends = basin_of(model).geometry.ground, on_grid(grid, 0), []
    for part in slices(rows + 1, max(1, 100_000 // columns)):
        x, y = place(np.arange(part.start, part.stop)[:, None], np.arange(columns + 1))
        found = ground(x.flatten(), y.flatten(), Tally())
        ends += [found.min(), found.max()]
    return float(min(ends)), float(max(ends))


def _deepened(
    grid: Grid, ground: tuple[float, float], bottom: float, border: int, wishes: Wishes
) -> Grid:
    """A solver's own nodes see a slightly different ground, for which half a cell is allowed."""
    (h, _, dz), format = grid.spacing, wishes.format or ""
    top = dz * math.ceil(ground[1] / dz + 0.5)
    if format.startswith("sw4"):
        levels = sorted(finite("coarsen", wishes.coarsen).ravel().tolist(), reverse=True)
        relief = ground[0] - h / 2, ground[1] + h / 2
        mesh = sw4_mesh.candidates(grid.shape[1:], h, bottom, relief, levels, border)[0]
        interior = max(-bottom, mesh.bent, *mesh.refinements) + 2 * mesh.coarsest
        bottom = -(interior + (border + 1) * mesh.coarsest + h)
    elif format.startswith("specfem"):
        bottom = min(bottom - border * h, 0)
    else:
        bottom -= (border + 1) * dz
    count = math.ceil((top - bottom) / dz)
    count += -count % awp.BLOCK if format == "awp" else 0
    return replace(grid, z=(top - count * dz, top))
