"""What a reader of the report should look at first."""

import re
import textwrap
from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from basincvm.core.errors import listing
from basincvm.model.model import Model, basin_of
from basincvm.readers.reading import PREFIX
from basincvm.sampling.metadata import thickness_attributes

# Notes that only record how a build went. Any other was a warning, or a repair.
_ROUTINE = re.compile(
    r"tops mistie by|follows (its guide|the horizon above)|fitted to logs|: scale .* scatter"
    r"|held at \d|stand out by|stays above \d|converted by the model's own|removed as spikes"
    r"|^realization |has a \w+ throw|blank or null|they agree$"
    r"|von Karman with seed|residuals are kriged along|^blind wells in (?!.*is worse)"
)
_RUNNERS_UP = re.compile(r", but within the noise of .*(?=; the fit in use)")
_UNUSED_FIT = "logs: Vp of "  # one that a unit takes is noted under that unit
_LIMIT = re.compile(r" to m(?:in|ax)_\w+ = ")
_SPAN = re.compile(r"(?:from|below) (\d+)(?: to (\d+))? m")
_LONGEST = 200  # characters; the whole note is further down
_TRUE_ENOUGH = 1.5  # times the kriging error


def needing_attention(
    model: Model, blind: pd.DataFrame, sites: xr.Dataset, depth: float, counts: list[str]
) -> list[str]:
    """`blind` has each horizon's `rmse` and `ratio` when its picks are left out.

    `counts` are the adjustments of a voxet that reaches `depth` metres.
    """
    notes = [*_where_units_lie(model, sites, depth), *_unforeseen_limits(model, counts)]
    return [*_of_errors(blind), *_of_notes(model, notes), *_of_sites(sites)]


def _of_errors(blind: pd.DataFrame) -> Iterator[str]:
    for name, rmse, ratio in blind[["rmse", "ratio"]].itertuples():
        if ratio > _TRUE_ENOUGH:
            yield (
                f"Picks of {name} that are left out are missed by {rmse:.0f} m RMS, {ratio:.1f} "
                "times the kriging error. Look for blunders and unmapped faults, and take its "
                "error map as too low."
            )


def _where_units_lie(model: Model, sites: xr.Dataset, depth: float) -> Iterator[str]:
    """The notes, less those of limits that act only at depths where their unit is not."""
    least = _least_depths(model, sites)
    for note in model.notes:
        top = least.get(note.partition(": ")[0], 0)
        spans = _SPAN.findall(note) if _LIMIT.search(note) else []
        if not spans or any(float(a) <= depth and float(b or "inf") >= top for a, b in spans):
            yield note


def _least_depths(model: Model, sites: xr.Dataset) -> dict[str, float]:
    if model.faults:  # a thrust can put any unit at the top
        return {}
    least, top = {"basement": float(sites["basement_depth"].min())}, 0 * sites["basement_depth"]
    for unit, name in zip(model.units, thickness_attributes(basin_of(model)), strict=True):
        thickness = sites[name]
        least[unit.name] = float(top.where(thickness > 0, np.inf).min())
        top = top + thickness.fillna(0)
    return least


def _unforeseen_limits(model: Model, counts: list[str]) -> Iterator[str]:
    """Those of laws that vary over the map, which show only when they are sampled."""
    for line in filter(_LIMIT.search, counts):
        limit = line.rpartition(" in ")[0]
        if not any(note.startswith(limit) for note in model.notes):
            yield line


def _of_notes(model: Model, notes: list[str]) -> Iterator[str]:
    """Each once, though several horizons may have it from one file."""
    names = [unit.name for unit in model.units]
    labels = {f"{kind}{name}" for name in names for kind in ("", "base of ", "thickness of ")}
    labels |= {"topography", "basement", "wells", "logs", "vs30"}
    owners: dict[str, list[str]] = {}
    for note in notes:
        label, _, text = note.partition(": ")
        label, text = (label, text) if label in labels else ("", note)
        if not (note.startswith((PREFIX, _UNUSED_FIT)) or _ROUTINE.search(text)):
            owners.setdefault(_RUNNERS_UP.sub("", text), []).append(label)
    for text, own in owners.items():
        own = list(dict.fromkeys(own))
        where = listing(own) if len(own) < 3 else f"{own[0]} and {len(own) - 1} others"
        text = _shortened(text)
        yield f"{where[:1].upper()}{where[1:]}: {text}" if where else text


def _shortened(text: str) -> str:
    """To whole sentences if any fits, else to whole items of a list, else to whole words."""
    if len(text) <= _LONGEST:
        return text
    if (end := text.rfind(". ", 0, _LONGEST)) > 0:
        return text[: end + 1]
    for comma in reversed(list(re.finditer(", ", text[:_LONGEST]))):
        start = text[: comma.end()]
        if start.count("(") == start.count(")"):
            return f"{start}..."
    return textwrap.shorten(text, _LONGEST, placeholder=" ...")


def _of_sites(sites: xr.Dataset) -> Iterator[str]:
    for name, label, vs in [("z1p0", "Z1.0", 1000), ("z2p5", "Z2.5", 2500)]:
        if share := float(sites[name].isnull().mean()):
            part = "anywhere" if share == 1 else f"under {max(share, 0.01):.0%} of the map"
            yield f"Vs does not reach {vs} m/s {part}, so there is no {label} there."
