"""Contacts, contours and faults, as rows of (across, up) with a row of NaN between lines."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
from contourpy import contour_generator
from scipy.ndimage import map_coordinates, uniform_filter1d

from basincvm.core.arrays import Array
from basincvm.core.mesh import Mesh
from basincvm.explorer.gaps import Sampled
from basincvm.model.model import Model, basin_of
from basincvm.surfaces.faults.sheet import Sheet

_BREAK = np.full((1, 2), np.nan)


def joined(lines: Iterable[Array]) -> Array:
    return np.vstack([_BREAK, *(part for line in lines for part in (line, _BREAK))])


def contours(x: Array, y: Array, values: Array, levels: Iterable[float]) -> list[Array]:
    traced = contour_generator(x, y, np.ma.masked_invalid(values))
    return [np.asarray(line) for level in levels for line in traced.lines(level)]


def outlines(x: Array, y: Array, inside: Array) -> list[Array]:
    """Between the cells that are 1 and those that are 0, with the steps of the cells evened out."""
    lines = contours(x, y, inside, [0.5])
    return [
        np.vstack([line[0], uniform_filter1d(line, 5, axis=0, mode="nearest"), line[-1]])
        for line in lines
    ]


def contacts(sampled: Sampled, distance: Array, units: int) -> Array:
    """The ground and the base of each unit along a section, broken at faults and at blanks."""
    columns, known = sampled.columns, sampled.known

    def line(which: Array, z: Array, crosses_fault: Array | np.bool_ | bool) -> Array:
        breaks = np.flatnonzero((np.diff(known[which]) > 1) | crosses_fault) + 1
        return np.insert(np.column_stack([distance[known[which]], z]), breaks, np.nan, axis=0)

    lines = [line(np.arange(len(known)), columns.ground, False)]
    for code in range(units):
        for stretch in columns.stretches(code):
            own = stretch.part(stretch.lower == stretch.base)  # the rest end on a fault
            lines.append(line(own.column, own.lower, np.diff(own.sides, axis=1).any(axis=0)))
    return joined(lines)


def section_faults(
    model: Model, x: Array, y: Array, distance: Array, z: Array, codes: Array
) -> Iterator[tuple[str, Array]]:
    """Each fault's name and line, where it can offset a horizon, as `plot.section` has them.

    They are cut from the faults' sheets: to find the side of every point costs many queries.
    """
    network, names = basin_of(model).geometry.network, basin_of(model).units
    for index, (fault, sheet) in enumerate(zip(model.faults, network.sheets, strict=True)):
        lines, steps = [], np.arange(len(x))
        for column, row in _cuts(sheet, isinstance(fault.surface, Mesh), x, y, z):
            up = np.interp(row, np.arange(len(z)), z)
            unit = codes[row.round().astype(int), column.round().astype(int)]
            shows = unit > (names.index(fault.below) if fault.below else -1)
            shows &= (up > max(sheet.z.min() + 100, z[0])) & (up < z[-1])
            for other, side in [stop[1:] for stop in network.stops if stop[0] == index]:
                place = np.interp(column, steps, x), np.interp(column, steps, y), up
                shows &= replace(network, spans=()).sides(*place)[other] == side
            if shows.any():
                along = np.interp(column, steps, distance)
                lines.append(np.where(shows[:, None], np.column_stack([along, up]), np.nan))
        if lines:
            yield fault.name, joined(lines)


def _cuts(sheet: Sheet, is_mesh: bool, x: Array, y: Array, z: Array) -> Iterator[Array]:
    """The columns and rows, with fractions and about a cell apart, at which a section meets it."""
    s, v = sheet.to_frame(x, y)
    beside = (s >= 0) & (s <= sheet.length)
    if beside.sum() < 2:
        return
    station = (s / sheet.step).clip(0, len(sheet.v) - 1)
    before = np.minimum(station.astype(int), len(sheet.v) - 2)
    share, given = (station - before)[:, None], slice(1, -1) if is_mesh else slice(None)
    across, up = (
        (1 - share) * own[before, given] + share * own[before + 1, given]
        for own in (sheet.v, sheet.z)
    )
    gap = np.where(beside[:, None], v[:, None] - across, np.nan)
    if not np.nanmin(gap) < 0 < np.nanmax(gap):
        return
    for line in contours(np.arange(gap.shape[1]), np.arange(len(x)), gap, [0]):
        point, column = line.T
        level = map_coordinates(up, [column, point], order=1, mode="nearest")
        row = np.interp(level, z, np.arange(len(z)))
        along = np.append(0, np.hypot(np.diff(column), np.diff(row)).cumsum())
        even = np.linspace(0, along[-1], int(along[-1]) + 2)
        yield np.array([np.interp(even, along, column), np.interp(even, along, row)])
