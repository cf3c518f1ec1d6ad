"""Splitting logs into units by the tops of their own wells, and averaging them."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from pyproj import CRS

from basincvm.core.arrays import Array
from basincvm.core.crs import reproject
from basincvm.core.errors import InputError, listing, warn, warn_of
from basincvm.core.log import Log
from basincvm.core.picks import name_key
from basincvm.core.times import TimeDepth
from basincvm.core.unions import PicksLike, SurfaceLike
from basincvm.materials.fits.well_tops import (
    Top,
    by_well,
    ground_level,
    own_head,
    path_of,
    place_of,
    sources_of,
    unpicked_surface,
    with_crossings,
)
from basincvm.materials.fits.windows import (
    Steps,
    as_steps,
    log_windows,
    sparse_windows,
    step_windows,
)

PUBLIC = ["well", "unit", "x", "y", "md", "depth", "vp", "vs", "rho", "z"]
_ENDS = [f"{end}_{key}" for end in ("top", "base") for key in ("horizon", "x", "y", "z")]
_COLUMNS = [*PUBLIC, "upper", "lower", "time", "span", "shot", "is_repeated", *_ENDS]


class Mark(NamedTuple):
    """Where a well passes a horizon: 0 is the ground, and 1 the first unit's base."""

    horizon: int
    md: float
    top: Top


class Interval(NamedTuple):
    """A stretch of a well. It has no `base` if the well ends in it."""

    unit: str | None
    top: Mark
    base: Mark | None


def window_means(
    logs: Sequence[Log | TimeDepth],
    bases: Mapping[str, SurfaceLike | None],
    ground: SurfaceLike,
    window: float,
    crs: CRS | None,
    absent: Mapping[str, PicksLike],
    in_detail: bool,
) -> tuple[pd.DataFrame, list[str]]:
    """One row for each window of each log, and notes of what could not be placed in a unit.

    x and y are in `crs`. Beyond the `PUBLIC` columns and those that `windows` describes, a row has
    the horizon and the place of the picks at the top and the base of its interval, and
    whether any top `is_repeated` in its well.

    A base that has no picks splits a log where the two cross. `in_detail`, a VSP keeps its own
    levels, and a log with no path runs through its tops.
    """
    tops = [by_well(base) for base in bases.values()]
    surfaces = [unpicked_surface(base, crs) for base in bases.values()]
    ground_tops = by_well(ground)
    lacking = {unit: by_well(wells) for unit, wells in absent.items()}
    tables, unknown, misplaced, raised, unclear = [], [], [], [], 0.0
    headless, by_header, first_intervals = list[str](), list[str](), dict[str, list[str]]()
    for given in logs:
        key = name_key(given.well)
        own = [wells.get(key, []) for wells in [ground_tops, *tops]]
        if any(surfaces) and not any(own):
            own[0] = own_head(given, ground)
        level, every = ground_level(ground, own), [top for found in own for top in found]
        log = as_steps(given, level or 0.0) if in_detail or not isinstance(given, Log) else given
        if isinstance(given, TimeDepth):  # it has no md, so elevations alone split it
            own = [[top._replace(md=np.nan) for top in found] for found in own]
            every = [top._replace(md=np.nan) for top in every]
        z = None if level is None or not every else _elevations(log, every)
        if z is None and level is not None and every:
            (headless if np.isnan(log._kb) else by_header).append(repr(log.well))
            z = None if np.isnan(log._kb) else log._kb - log.md
        units = [None if key in lacking.get(unit, ()) else unit for unit in bases]
        if z is not None and not any(own[1:]) and _passes_base(log, z, every[0], bases, units):
            z = None
        if z is not None and level is not None and any(surfaces):
            crossed = with_crossings(log, z, level, own, surfaces, crs)
            own, z = (crossed, z) if crossed else (own, None)
        if z is None or level is None:
            unknown += [repr(log.well)] * (repr(log.well) not in headless[-1:])
            tables.append(_windows(log, -log.md, log.md[0], log.md[-1], window, in_detail))
            continue
        misplaced += _against_ground(log, z, level, every)
        if isinstance(log, Steps):
            log, fate = log.below_ground(z, level)
            first_intervals.setdefault(fate, []).append(repr(log.well))
        elif np.any(z[~np.isnan(log.vp)] > level + window):
            raised.append(repr(log.well))
        for unit, top, base in _intervals(log, z, every[0]._replace(z=level), own, units):
            table = _windows(log, z, top.md, base.md if base else np.inf, window, in_detail)
            if table.empty:
                continue
            middle = np.interp(table["md"], log.md, z)
            x, y = path_of(
                log, table["md"].to_numpy(), middle, every if in_detail else every[:1], crs
            )
            ends = _end("top", top, crs) | (_end("base", base, crs) if base else {})
            ends["is_repeated"] = any(np.ptp([t.z for t in tops]) > window for tops in own if tops)
            depth = np.maximum(level - middle, 0)
            tables.append(table.assign(unit=unit, x=x, y=y, z=middle, depth=depth, **ends))
            if unit is None:
                unclear += np.maximum(table["span"], window).sum()
    if headless and len(headless) + len(unknown) == len(logs):
        raise InputError(
            f"log {headless[0]} has no elevations and its tops have no measured depths; "
            "give the tops an md column (columns={'md': ...} names it), or read the log with "
            "wells=, or with kb= if the well is vertical"
        )
    rest = "and serve only the Vs and density fits"
    notes = warn_of(
        f"log(s) have no tops or no ground level under their well's name, {rest}", unknown
    )
    notes += warn_of(f"log(s) have no KB and no tops with an md, {rest}", headless)
    notes += warn_of("log(s) are taken to be vertical below the KB of their header", by_header)
    if misplaced:
        cause = "Is the topography right, and in metres?"
        notes.append(warn(f"the ground does not fit well {listing(misplaced)}. {cause}"))
    if raised:
        notes.append(f"samples above the ground or sea bed are left out, in {listing(raised)}")
    notes += [f"{fate}, in {listing(wells)}" for fate, wells in first_intervals.items() if fate]
    if unclear:
        notes.append(
            f"about {unclear:.0f} m of log are in no unit, as a top is missing or repeated"
        )
    joined = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
    return joined.reindex(columns=_COLUMNS), notes


def _elevations(log: Log, tops: Iterable[Top]) -> Array | None:
    """From the log where it has them, else through the tops; vertical beyond either."""
    if log.z is not None and np.isfinite(log.z).any():
        md, z = log.md[np.isfinite(log.z)], log.z[np.isfinite(log.z)]
    else:
        pairs = sorted((top.md, top.z) for top in tops if np.isfinite(top.md))
        if not pairs:
            return None
        md, z = np.transpose(pairs)
    return np.interp(log.md, md, z + md) - log.md


def _passes_base(
    log: Log, z: Array, head: Top, bases: Mapping[str, SurfaceLike | None], units: list[str | None]
) -> bool:
    """Whether a log with no tops goes below its first unit, as picked nearest to it.

    One that does not was simply too short to meet a top.
    """
    first = next((unit for unit in units if unit), None)
    nearest = []
    for picks in filter(len, sources_of(bases[first]) if first else []):
        x, y = reproject(picks.x.copy(), picks.y.copy(), picks.crs, head.crs)
        distance = np.hypot(x - head.x, y - head.y)
        nearest.append((distance.min(), picks.z[distance.argmin()]))
    return bool(nearest) and bool((z[~np.isnan(log.vp)] < min(nearest)[1]).any())


def _against_ground(log: Log, z: Array, ground: float, tops: list[Top]) -> list[str]:
    """How the well contradicts the ground, if it does."""
    # Some marine logs are padded up through the water.
    is_rock = log.vp > (1800 if ground < 0 else 0)
    if isinstance(log, Steps):
        is_rock[::2] = False  # an interval may start at a datum far above the ground
    if (above := np.max(z[is_rock], initial=ground) - ground) > 50:
        return [f"{log.well!r} (logged {above:.0f} m above it)"]
    # Deviation only adds to z + md, so the least is nearest to the KB.
    heads = np.r_[z + log.md, [top.z + top.md for top in tops if np.isfinite(top.md)]]
    rise, is_vertical = heads.min() - ground, np.ptp(heads) < 5 and len(tops) > 1
    if rise < -50 or (rise > 100 and ground >= 0 and is_vertical):
        return [f"{log.well!r} (its KB is {abs(rise):.0f} m {'above' if rise > 0 else 'below'} it)"]
    return []


def _intervals(
    log: Log, z: Array, ground: Top, own: list[list[Top]], units: list[str | None]
) -> list[Interval]:
    """`units` are None where the well lacks them.

    Between two tops that leave room for several units, or none, the unit is unknown.
    """

    def md_at(level: float) -> float:
        deepest = np.maximum.accumulate(-z)
        return float(np.interp(-level, deepest, log.md + z)) - level

    passed = [
        Mark(index, top.md if np.isfinite(top.md) else md_at(top.z), top)
        for index, tops in enumerate(own[1:], 1)
        for top in tops
    ]
    passed.sort(key=lambda mark: (mark.md, mark.horizon))
    order = [mark.horizon for mark in passed]
    if order != sorted(order) and len(set(order)) == len(order):
        warn(f"the tops of well {log.well!r} are not in the order of the units; is there a thrust?")
    marks, found = [Mark(0, md_at(ground.z), ground), *passed], []
    for top, base in pairwise(marks):
        between = [unit for unit in units[top.horizon : base.horizon] if unit]
        start = top._replace(md=max(top.md, marks[0].md))
        found.append(Interval(between[0] if len(between) == 1 else None, start, base))
    last = marks[-1]
    return found + [Interval(unit, last, None) for unit in units[last.horizon :] if unit][:1]


def _windows(
    log: Log, z: Array, top: float, base: float, window: float, in_detail: bool
) -> pd.DataFrame:
    if isinstance(log, Steps):
        return step_windows(log, z, top, base, window)
    if in_detail and np.median(np.diff(log.md)) > window / 3:
        return sparse_windows(log, z, top, base)
    return log_windows(log, z, top, base, window)


def _end(name: str, mark: Mark, crs: CRS | None) -> dict[str, float]:
    x, y = place_of(mark.top, crs)
    return {
        f"{name}_horizon": mark.horizon,
        f"{name}_x": x,
        f"{name}_y": y,
        f"{name}_z": mark.top.z,
    }
