"""Structure contours, turned into evenly spread picks."""

import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array, number
from basincvm.core.crs import CRSLike, check_coordinates, choose_crs, metric_plane, reproject
from basincvm.core.errors import InputError, about
from basincvm.core.files import PathLike, existing
from basincvm.core.picks import Picks
from basincvm.core.units import factor, upward
from basincvm.readers import gis
from basincvm.readers.lines import Lines, any_lines, pline_lines
from basincvm.readers.reading import Reading, span_of
from basincvm.readers.tables.headings import parse_heading
from basincvm.readers.vertical import ASK_SIGN, MEANINGS, check_not_km, length_unit

_MOST_PICKS = 2500


def read_contours(
    path: PathLike,
    crs: CRSLike | None = None,
    *,
    field: str | None = None,
    unit: str | None = None,
    positive: str | None = None,
    sigma: float | None = None,
    spacing: float | None = None,
    layer: str | None = None,
) -> Picks:
    """Read contours from a GIS file, a GMT segment file, rows of x y z, or a GOCAD PLine.

    The lines are resampled, so the result does not depend on how densely they were digitised.
    The picks have a systematic error: wells mixed with them shift the map and keep its shape.

    Parameters
    ----------
    field
        The attribute that holds the level, if its name does not show it.
    unit
        Of the levels: "m", "km" or "ft". Default: that in the attribute's name, or metres.
    positive
        "up" for elevations and thicknesses, "down" for depths below sea level.
    crs
        Needed if the file states none and it is not the model's.
    sigma
        Standard error of the map in metres. Default: half the contour interval.
    spacing
        Metres between picks along a line. Default: half the distance to the next contour, widened
        as needed to keep to about 2,500 picks.
    layer
        In a file with several layers.
    """
    file = existing(path)
    with about(file):
        reading, is_pline = Reading(file.name), file.suffix.lower() == ".pl"
        if is_pline:
            found = pline_lines(file, reading, crs, unit, positive)
        else:
            found = any_lines(file, reading, field, layer)
        if not found.lines:
            raise InputError("it holds no lines")
        points = np.concatenate(found.lines)
        if not np.isfinite(points).all():
            raise InputError("some lines have no level")
        system = choose_crs(crs, found.crs)
        reading.place(system, crs)
        scale = 1.0 if is_pline else _to_elevation(found, unit, positive, system, reading)
        check_coordinates(points[:, 0], points[:, 1], system)
        if spacing is not None and number("spacing", spacing) <= 0:
            raise InputError(f"spacing must be a positive length in metres, not {spacing}")
        x, y, level = _resample(found.lines, system, spacing).T
        if sigma is None:
            sigma = _interval(found.lines) * abs(scale) / 2
        picks = Picks(x, y, level * scale, sigma, system, systematic=True)
    reading.ranges["contours"] = f"{len(found.lines):,}"
    reading.extent(x, y, picks.z)
    picks.inputs, picks.notes = gis.inputs_of(file, reading), tuple(reading.notes)
    return picks


def _to_elevation(
    found: Lines, unit: str | None, positive: str | None, crs: CRS | None, reading: Reading
) -> float:
    heading, name = parse_heading(found.label), found.label or "z"
    levels = np.array([line[0, 2] for line in found.lines])
    reading.written[name], of_sign = span_of(levels), "positive="
    if positive is None:
        stated, is_negative = heading.positive or found.stated.positive, np.median(levels) < 0
        if stated and not (stated == "down" and is_negative):
            positive, of_sign = stated, "the file states the sign"
        elif is_negative or heading.role in ("z", "thickness"):
            positive, of_sign = "up", "mostly negative values" if is_negative else "its name"
        else:
            raise InputError(f"the levels {ASK_SIGN}")
    stated = heading.unit or found.stated.length(heading.role == "z")
    if not (unit or stated):
        # A map of a whole region, all below the sea.
        is_wide = bool(crs and crs.is_geographic and np.ptp(np.vstack(found.lines)[:, 1]) > 3)
        is_regional = is_wide and bool((upward(positive) * levels < 0).all())
        check_not_km(f"{reading.name} {name}", levels, reading, is_regional)
    unit, of_unit = length_unit(unit, stated, crs, reading)
    scale = upward(positive) * factor("length", unit)
    reading.take(name, f"{MEANINGS[positive]} in {unit}", of_sign, of_unit)
    return scale


def _interval(lines: list[Array]) -> float:
    levels = np.unique([line[0, 2] for line in lines if np.ptp(line[:, 2]) == 0 and len(line) > 1])
    return float(np.median(np.diff(levels))) if len(levels) > 1 else 0.0


def _resample(lines: list[Array], crs: CRS | None, spacing: float | None) -> Array:
    if crs is not None and crs.is_geographic:
        lines = [np.c_[np.unwrap(line[:, 0], period=360), line[:, 1:]] for line in lines]
    points = np.concatenate(lines)
    plane = metric_plane(points[:, 0], points[:, 1], crs)
    flat = np.c_[reproject(points[:, 0], points[:, 1], crs, plane)]
    paths = np.split(flat, np.cumsum([len(line) for line in lines])[:-1])
    lengths = [np.r_[0, np.cumsum(np.hypot(*np.diff(path, axis=0).T))] for path in paths]
    total = sum(length[-1] for length in lengths)
    if not total:
        return points
    stations = [np.linspace(0, s[-1], 2 + int(20 * _MOST_PICKS * s[-1] / total)) for s in lengths]
    if spacing is None:
        dense = [_along(*each) for each in zip(stations, lengths, paths, strict=True)]
        gaps = _gaps(dense, [line[0, 2] for line in lines], np.hypot(*np.ptp(flat, axis=0)))
        counts = [
            np.cumsum(np.r_[0, 2 * s[1] / g[1:]]) for s, g in zip(stations, gaps, strict=True)
        ]
        thinning = max(1.0, sum(count[-1] for count in counts) / _MOST_PICKS)
    elif total / spacing > 1e7:
        raise InputError(f"a spacing of {spacing} m gives over ten million picks")
    else:
        counts, thinning = [station / spacing for station in stations], 1.0
    picked = []
    for line, length, station, count in zip(lines, lengths, stations, counts, strict=True):
        closed = bool((line[0] == line[-1]).all())
        steps = max(round(count[-1] / thinning), 3 if closed else 1) if length[-1] else 1
        even = np.linspace(0, count[-1], steps + 1)[: -1 if closed else None]
        picked.append(_along(np.interp(even, count, station), length, line))
    return np.unique(np.concatenate(picked), axis=0)


def _along(stations: Array, length: Array, line: Array) -> Array:
    return np.column_stack([np.interp(stations, length, values) for values in line.T])


def _gaps(lines: list[Array], levels: list[float], diagonal: float) -> list[Array]:
    """Distance from each point to the nearest contour one level up or down."""
    from scipy.spatial import KDTree

    _, ranks = np.unique(levels, return_inverse=True)
    by_rank: dict[int, list[Array]] = {}
    for rank, line in zip(ranks.tolist(), lines, strict=True):
        by_rank.setdefault(rank, []).append(line)
    # For points that are dense along lines, such trees are searched three times as fast.
    options = {"leafsize": 64, "compact_nodes": False, "balanced_tree": False}
    trees = {rank: KDTree(np.concatenate(group), **options) for rank, group in by_rank.items()}
    gaps = []
    for rank, line in zip(ranks.tolist(), lines, strict=True):
        # The bound spares a search that is slow from afar, when all of a line is about as near.
        near = [
            trees[r].query(line, distance_upper_bound=diagonal / 10)[0]
            for r in (rank - 1, rank + 1)
            if r in trees
        ]
        # Contours touch at faults, and a lone one has no neighbour.
        gaps.append(np.min([*near, np.full(len(line), diagonal / 10)], axis=0).clip(diagonal / 200))
    return gaps
