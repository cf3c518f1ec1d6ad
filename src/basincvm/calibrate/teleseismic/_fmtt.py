"""The input files of Rawlinson's FMTT."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from basincvm.core.errors import InputError, about
from basincvm.core.files import PathLike, existing
from basincvm.readers.text import read_text


class Tables(NamedTuple):
    """The three tables that `make_rays` takes."""

    picks: pd.DataFrame
    stations: pd.DataFrame
    events: pd.DataFrame


def read_fmtt(times: PathLike, receivers: PathLike, sources: PathLike) -> Tables:
    """Read otimes.dat, receivers.dat and sources.dat of one array, as `make_rays` takes them."""
    with about(receivers):
        rows = _listed(receivers, 1)
        z, lat, lon = _numbers(rows, 3).T
        names = [words[3] if len(words) > 3 else str(n) for n, (_, words) in enumerate(rows, 1)]
    stations = pd.DataFrame({"station": names, "lon": lon, "lat": lat, "z": 1000 * z})
    with about(sources):
        rows = _listed(sources, 2)
        lat, lon, depth = _numbers(rows[::2], 3).T
    events = pd.DataFrame({"event": np.arange(len(lat)) + 1, "lon": lon, "lat": lat})
    events["depth (m)"], events["phase"] = 1000 * depth, [words[0] for _, words in rows[1::2]]
    with about(times):
        used, residual, sigma = _numbers(_lines(times), 3).T
        if len(used) != len(events) * len(names):
            raise InputError(
                f"{len(used)} rows do not suit {len(events)} sources at {len(names)} stations"
            )
    picks = pd.DataFrame({"event": np.repeat(events["event"].to_numpy(), len(names))})
    picks = picks.assign(station=names * len(events), residual=residual, sigma=sigma)
    return Tables(picks[used != 0].reset_index(drop=True), stations, events)


def _lines(path: PathLike) -> list[tuple[int, list[str]]]:
    lines = enumerate(read_text(existing(path)).splitlines(), 1)
    return [(number, line.split()) for number, line in lines if line.strip()]


def _listed(path: PathLike, each: int) -> list[tuple[int, list[str]]]:
    """After the count of arrays and the count of items, each item has this many lines."""
    lines = _lines(path)
    counts = _numbers(lines[:2], 1).ravel()
    if len(counts) < 2 or counts[0] != 1:
        raise InputError("it must start with 1, for one array, and then the count of its items")
    if not 0 < len(lines) - 2 == each * counts[1]:
        raise InputError(f"it states {counts[1]:g} items, but holds {(len(lines) - 2) / each:g}")
    return lines[2:]


def _numbers(lines: list[tuple[int, list[str]]], count: int) -> np.ndarray:
    values = np.empty((len(lines), count))
    for row, (number, words) in zip(values, lines, strict=True):
        row[:] = pd.to_numeric([*words, *[""] * count][:count], errors="coerce")
        if not np.isfinite(row).all():
            raise InputError(f"line {number} must start with {count} number(s)")
    return values
