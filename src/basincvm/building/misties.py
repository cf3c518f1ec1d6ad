"""How far the finished model lies from its own picks."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from basincvm.building.geometry import Geometry
from basincvm.core.compute import in_blocks
from basincvm.core.errors import listing, warn
from basincvm.core.picks import Picks
from basincvm.surfaces.kriging.kriged import KrigedSurface

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = ["horizon", "source", "well", "x", "y", "z", "sigma", "predicted", "mistie"]
_CONTRADICTED = "A younger surface, an outline, a fault or another pick contradicts them."
_MOST_PICKS = 20_000  # of one source that are looked at in a build
_MISSED = 5.0  # sigmas; kriging alone keeps a pick within three


def misties(geometry: Geometry, names: Sequence[str]) -> "pd.DataFrame":
    import pandas as pd

    tables = [
        _table(geometry, level, picks).assign(horizon=names[level], source=number)
        for level, number, picks in _sources(geometry)
    ]
    return (
        pd.concat(tables, ignore_index=True)[_COLUMNS] if tables else pd.DataFrame(columns=_COLUMNS)
    )


def mistie_notes(geometry: Geometry) -> list[str]:
    notes = []
    for level, picks in _without_blunders(geometry):
        if picks.well is None or len(picks) > _MOST_PICKS:
            notes += _missed(geometry, level, picks[:: len(picks) // _MOST_PICKS + 1])
            continue
        label, table = geometry.horizons[level].label, _table(geometry, level, picks)
        size = table["mistie"].abs().fillna(0)
        rms = np.mean(size**2) ** 0.5
        worst = f"{table['mistie'][size.idxmax()]:+.1f} m at {table['well'][size.idxmax()]}"
        notes.append(f"{label}: {len(size)} tops mistie by {rms:.1f} m rms, at most {worst}")
        if not picks.systematic and (untied := table["well"][size > table["sigma"] + 0.01]).size:
            notes.append(warn(f"{label}: not within sigma of {listing(untied)}. {_CONTRADICTED}"))
    return notes


def _missed(geometry: Geometry, level: int, picks: Picks) -> list[str]:
    """A warning of picks that are not wells, and that the model misses by many sigma."""
    horizon = geometry.horizons[level]
    if picks.sigma is None or picks.systematic or not len(picks):
        return []
    x, y, z, mistie = picks.x, picks.y, picks.z, _modelled(geometry, level, picks) - picks.z
    missed = np.abs(mistie) > _MISSED * picks.sigma + 0.01
    in_air = np.zeros(len(z), bool)
    if level and not horizon.is_thickness:
        # One that lies on a fault belongs to neither wall.
        missed &= ~geometry.network.touching(x, y, z, 1 + picks.sigma).any(axis=0)
        in_air = z > geometry.ground.anywhere(x, y) + picks.sigma
    notes = []
    for which, cause in [
        (missed & in_air, "They lie above the ground."),
        (missed & ~in_air, _CONTRADICTED),
    ]:
        if which.any():
            at = np.where(which, np.abs(mistie), 0).argmax()
            notes.append(
                warn(
                    f"{horizon.label}: {which.sum()} of {len(z)} picks are missed by over "
                    f"{_MISSED:g} sigma, at most {mistie[at]:+.0f} m at x {x[at]:.0f}, "
                    f"y {y[at]:.0f}. {cause}"
                )
            )
    return notes


def _sources(geometry: Geometry) -> Iterator[tuple[int, int, Picks]]:
    for level, horizon in enumerate(geometry.horizons):
        for number, picks in enumerate(getattr(horizon.surface, "picks", ()), 1):
            yield level, number, picks.to_crs(horizon.crs)


def _without_blunders(geometry: Geometry) -> Iterator[tuple[int, Picks]]:
    """They have a warning of their own."""
    for level, horizon in enumerate(geometry.horizons):
        if isinstance(surface := horizon.surface, KrigedSurface):
            for picks, wrong in surface._marked(list(surface._known_causes)):
                if not wrong.all():
                    yield level, picks[~wrong].to_crs(horizon.crs)


def _modelled(geometry: Geometry, level: int, picks: Picks) -> np.ndarray:
    stack, is_thickness = geometry.stack.lenient(), geometry.horizons[level].is_thickness
    z = np.full(len(picks), np.inf) if is_thickness else picks.z

    def modelled(part: slice) -> np.ndarray:
        tops = stack.at(picks.x[part], picks.y[part], z[part])
        return tops[level - 1] - tops[level] if is_thickness else tops[level]

    return np.concatenate(in_blocks(modelled, len(picks), 50_000))


def _table(geometry: Geometry, level: int, picks: Picks) -> "pd.DataFrame":
    import pandas as pd  # it would add a fifth to the start of every export

    model = _modelled(geometry, level, picks)
    well, sigma = (
        "" if picks.well is None else picks.well,
        np.nan if picks.sigma is None else picks.sigma,
    )
    values = {"well": well, "x": picks.x, "y": picks.y, "z": picks.z, "sigma": sigma}
    return pd.DataFrame(values | {"predicted": model, "mistie": model - picks.z})
