"""What a reader of the report should look at first."""

import re
import textwrap
from collections.abc import Iterator

import pandas as pd
import xarray as xr

from basincvm.core.errors import listing
from basincvm.model.model import Model, basin_of
from basincvm.readers.reading import PREFIX

# Notes that only record how a build went. Any other was a warning, or a repair.
_ROUTINE = re.compile(
    r"tops mistie by|follows (its guide|the horizon above)|fitted to logs|: scale .* scatter"
    r"|held at \d|stand out by|stays above \d|converted by the model's own|removed as spikes"
    r"|^realization |has a \w+ throw|blank or null|they agree$"
)
_LIMIT = re.compile(r" to m(?:in|ax)_\w+ = .*? (?:from|below) (\d+)")
_LONGEST = 150  # characters; the whole note is further down
_TRUE_ENOUGH = 1.5  # times the kriging error


def needing_attention(
    model: Model, blind: pd.DataFrame, sites: xr.Dataset, depth: float
) -> list[str]:
    """`blind` has each horizon's `rmse` and `ratio` when its picks are left out.

    Limits that act only below `depth` metres are passed over.
    """
    return [*_of_errors(blind), *_of_notes(model, depth), *_of_sites(sites)]


def _of_errors(blind: pd.DataFrame) -> Iterator[str]:
    for name, rmse, ratio in blind[["rmse", "ratio"]].itertuples():
        if ratio > _TRUE_ENOUGH:
            yield (
                f"Picks of {name} that are left out are missed by {rmse:.0f} m RMS, {ratio:.1f} "
                "times the kriging error. Look for blunders and unmapped faults, and take its "
                "error map as too low."
            )


def _of_notes(model: Model, depth: float) -> Iterator[str]:
    """Each once, though several horizons may have it from one file."""
    names = [unit.name for unit in model.units]
    labels = {f"{kind}{name}" for name in names for kind in ("", "base of ", "thickness of ")}
    labels |= {"topography", "basement", "wells", "logs", "vs30"}
    fields = {f"{label}: {own._in_words()}" for label, own in basin_of(model).heterogeneities}
    owners: dict[str, list[str]] = {}
    for note in model.notes:
        label, _, text = note.partition(": ")
        label, text = (label, text) if label in labels else ("", note)
        if (limit := _LIMIT.search(text)) and float(limit[1]) > depth:
            continue
        if not (note.startswith(PREFIX) or note in fields or _ROUTINE.search(text)):
            owners.setdefault(text, []).append(label)
    for text, own in owners.items():
        own = list(dict.fromkeys(own))
        where = listing(own) if len(own) < 3 else f"{own[0]} and {len(own) - 1} others"
        text = textwrap.shorten(text, _LONGEST, placeholder=" ...")
        yield f"{where[:1].upper()}{where[1:]}: {text}" if where else text


def _of_sites(sites: xr.Dataset) -> Iterator[str]:
    for name, label, vs in [("z1p0", "Z1.0", 1000), ("z2p5", "Z2.5", 2500)]:
        if share := float(sites[name].isnull().mean()):
            part = "anywhere" if share == 1 else f"under {max(share, 0.01):.0%} of the map"
            yield f"Vs does not reach {vs} m/s {part}, so there is no {label} there."
