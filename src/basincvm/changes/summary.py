"""The changes between two models as plain text."""

import json
from collections import Counter
from collections.abc import Iterator
from typing import TypedDict

import numpy as np
import xarray as xr

from basincvm.changes.maps import SAME, SIGMAS
from basincvm.core.arrays import Array
from basincvm.core.errors import listing

NOTHING = "Nothing changed."

_MOST_LINES = 20  # of one list


class _ChangedPick(TypedDict):
    """A row of `changed_picks`, as JSON. Only a pick that was matched has a shift and a rise."""

    horizon: str
    well: str
    change: str
    x: float
    y: float
    z: float
    shift: float | None
    rise: float | None


def summary(changes: xr.Dataset) -> str:
    inputs, picks, settings = (
        json.loads(changes.attrs[k]) for k in ("inputs", "picks", "settings")
    )
    parts = {
        "Inputs": _shortened([f"{own['file']}: {own['change']}" for own in inputs]),
        "Picks": list(_picks(picks)),
        "Settings": _shortened([f"{s['setting']}: {s['old']} -> {s['new']}" for s in settings]),
    }
    moves = list(_moves(changes, picks))
    if not moves and not any(parts.values()):
        return NOTHING
    title = f"Maps, new less old, on {changes.sizes['x']} x {changes.sizes['y']} columns"
    parts[title] = moves or ["None moved."]
    return "\n".join(
        line
        for title, lines in parts.items()
        if lines
        for line in (title, *(f"  {own}" for own in lines))
    )


def moved(changes: xr.Dataset) -> list[str]:
    """The names of the maps that changed, without those in standard deviations."""
    return [
        str(name)
        for name, values in changes.data_vars.items()
        if not str(name).startswith(SIGMAS) and (np.abs(values.values) > SAME).any()
    ]


def positions(changes: xr.Dataset) -> list[Array]:
    """The easting and northing of each column."""
    east, north = (
        changes.coords.get(a, changes[b]) for a, b in [("easting", "x"), ("northing", "y")]
    )
    return [own.transpose("y", "x").values for own in xr.broadcast(east, north)]


def _shortened(lines: list[str], most: int = _MOST_LINES) -> list[str]:
    return lines[:most] + [f"and {len(lines) - most:,} more"] * (len(lines) > most)


def _picks(picks: list[_ChangedPick]) -> Iterator[str]:
    for horizon in dict.fromkeys(pick["horizon"] for pick in picks):
        own = [pick for pick in picks if pick["horizon"] == horizon]
        counts = Counter(pick["change"] for pick in own)
        yield f"{horizon}: " + ", ".join(f"{count:,} {change}" for change, count in counts.items())
        own.sort(key=lambda pick: (not pick["well"], -abs(pick["rise"] or 0)))
        yield from (f"  {line}" for line in _shortened(list(map(_pick, own)), 8))


def _pick(pick: _ChangedPick) -> str:
    text = "{change} at x {x:.0f}, y {y:.0f}, z {z:.1f}".format(**pick)
    if pick["change"] == "moved":
        text += ", by {rise:+.1f} m in z and {shift:.1f} m on the map".format(**pick)
    return f"{pick['well']}: {text}" if pick["well"] else text


def _moves(changes: xr.Dataset, picks: list[_ChangedPick]) -> Iterator[str]:
    names, (x, y) = moved(changes), positions(changes)
    places = np.array([(pick["x"], pick["y"]) for pick in picks]).reshape(-1, 2)
    rows = [["", "largest", "rms", "at x", "y", "km from a changed pick" * bool(picks)]]
    for name in (start + own for own in names for start in ("", SIGMAS) if start + own in changes):
        values = changes[name].values
        if not np.nan_to_num(values).any():
            continue
        at = np.unravel_index(np.nanargmax(np.abs(values)), values.shape)
        unit = changes[name].attrs["units"].replace("m s-1", "m/s")
        label = f"{name} ({unit})"
        if name.startswith(SIGMAS):
            label = f"  in std of the {changes[name].attrs['std_of']} model"
        sizes = f"{values[at]:+.2f}", f"{np.sqrt(np.nanmean(values**2)):.2f}"
        away = f"{np.hypot(*(places - [x[at], y[at]]).T).min() / 1000:.1f}" if picks else ""
        rows.append([label, *sizes, f"{x[at]:.0f}", f"{y[at]:.0f}", away])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for label, *cells in rows if names else ():
        aligned = (cell.rjust(width) for cell, width in zip(cells, widths[1:], strict=True))
        yield "  ".join([label.ljust(widths[0]), *aligned]).rstrip()
    for name in map(str, changes):
        for key, model in [("gained", "new"), ("lost", "old")]:
            if count := changes[name].attrs.get(key):
                names.append(name)
                yield f"{name} has a value only in the {model} model at {count:,} columns"
    rest = [own for own in map(str, changes) if own not in names and not own.startswith(SIGMAS)]
    if names and rest:
        yield f"Not moved: {listing(rest, 30)}"
