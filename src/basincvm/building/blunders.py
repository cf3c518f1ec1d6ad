"""The blunders of all horizons together. A well whose tops are all off alike has a wrong KB."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from basincvm.core.errors import warn
from basincvm.core.picks import name_key
from basincvm.surfaces.horizon import Horizon
from basincvm.surfaces.kriging.blunder_lists import Blunder, described, listed
from basincvm.surfaces.kriging.blunders import WRONG_KB, are_spikes
from basincvm.surfaces.kriging.kriged import KrigedSurface
from basincvm.surfaces.kriging.leaving_out import Errors, deviations
from basincvm.surfaces.samples import joined

if TYPE_CHECKING:
    import pandas as pd

_WITH_WITNESSES = 7.0  # standard deviations, from which the well's other tops can convict one
_SHIFTED = "well(s) with all their tops off by one amount look like blunders"


class Top(NamedTuple):
    """A well's pick, and its error when left out. `level` counts horizons from the ground."""

    level: int
    row: int
    error: float
    deviation: float
    cause: str
    is_suspect: bool


def wrong_kbs(horizons: Sequence[Horizon]) -> list[list[Top]]:
    """The tops of each well that has a wrong KB."""
    wells: defaultdict[str, list[Top]] = defaultdict(list)
    for level, surface in kriged_of(horizons):
        if not horizons[level].is_thickness:
            share = 0.0 if surface._drift.upper is None else surface._share
            for name, top in _tops(surface, level):
                above = [other for other in wells[name] if 0 < other.level < level]
                wells[name].append(_below(top, above[-1], share) if above else top)
    found = (_shifted(tops) for tops in wells.values() if any(top.is_suspect for top in tops))
    return [tops for tops in found if tops]


def blunder_table(horizons: Sequence[Horizon], names: Sequence[str]) -> "pd.DataFrame":
    import pandas as pd

    rows = [(", ".join(names[level] for level in levels), *one) for levels, one in _all(horizons)]
    return pd.DataFrame(rows, columns=["horizon", *Blunder._fields]).drop(columns="row")


def blunder_notes(horizons: Sequence[Horizon], every: bool = False) -> list[str]:
    """Warn of `every` one, or of those that `krige` has not warned of already."""
    fresh = {level for level, surface in kriged_of(horizons) if every or not surface._has_warned}
    found = [(levels, one) for levels, one in _all(horizons) if fresh & set(levels)]
    notes = described([one for levels, one in found if len(levels) > 1], _SHIFTED)
    for level in sorted(fresh):
        single = [one for levels, one in found if levels == [level]]
        notes += [f"{horizons[level].label}: {sentence}" for sentence in described(single)]
    return [warn(note) for note in notes]


def is_blunder_note(note: str) -> bool:
    return "look like blunders" in note


def _all(horizons: Sequence[Horizon]) -> list[tuple[list[int], Blunder]]:
    """Each with the levels that it is on, the worst first. A wrong KB is its surest top."""
    surfaces = dict(kriged_of(horizons))
    singles = {(level, b.row): b for level, kriged in surfaces.items() for b in kriged._blunders()}
    wells = []
    for tops in wrong_kbs(horizons):
        best = min(tops, key=lambda top: top.deviation)
        surface, levels = surfaces[best.level], sorted({top.level for top in tops})
        dropped = all(surfaces[level]._options.blunders == "drop" for level in levels)
        (one,) = listed(surface.picks, surface._errors, {best.row: WRONG_KB}, dropped)
        wells.append((levels, one))
        for top in tops:
            singles.pop((top.level, top.row), None)
    every = wells + [([level], one) for (level, _), one in singles.items()]
    return sorted(every, key=lambda found: -abs(found[1].mistie))


def kriged_of(horizons: Sequence[Horizon]) -> Iterator[tuple[int, KrigedSurface]]:
    for level, horizon in enumerate(horizons):
        if isinstance(horizon.surface, KrigedSurface):
            yield level, horizon.surface


def _tops(surface: KrigedSurface, level: int) -> Iterator[tuple[str, Top]]:
    if all(picks.well is None for picks in surface.picks):
        return
    (rows, error, variance), causes = surface._errors, surface._known_causes
    names, z = joined(surface.picks, "well", "")[rows], joined(surface.picks, "z")[rows]
    sound = ~np.isin(rows, list(causes))
    noise = joined(surface.picks, "sigma", 0.0)[rows]
    maps = [np.full(len(picks), n * picks.systematic) for n, picks in enumerate(surface.picks, 1)]
    deviation = deviations(z, noise, np.concatenate(maps)[rows], Errors(error, variance), sound)
    suspect, far = ~sound, np.flatnonzero(sound & (np.abs(error) > _WITH_WITNESSES * deviation))
    if len(far) and sound.sum() > 8:
        suspect[far] = are_spikes(np.transpose(surface._places(rows)), z, far, sound)
    is_well = (names != "") & np.isfinite(deviation) & ~joined(surface.picks, "systematic")[rows]
    for i in np.flatnonzero(is_well):
        row = int(rows[i])
        top = Top(level, row, error[i], deviation[i], causes.get(row, ""), suspect[i])
        yield name_key(names[i]), top


def _below(top: Top, upper: Top, share: float) -> Top:
    """With the error that it has too when it follows an upper horizon through the same well."""
    error = top.error + share * upper.error * (not upper.cause)
    return top._replace(
        error=error, deviation=float(np.hypot(top.deviation, share * upper.deviation))
    )


def _shifted(tops: list[Top]) -> list[Top]:
    """Those that a wrong KB has moved. The ground may have been surveyed apart from it."""
    if len({top.level for top in tops if top.cause == WRONG_KB}) > 1:
        return [top for top in tops if top.level or top.cause]
    for chosen in (tops, [top for top in tops if top.level]):
        if len({top.level for top in chosen}) > 1 and _are_off_alike(chosen):
            return chosen
    return []


def _are_off_alike(tops: list[Top]) -> bool:
    error, deviation = np.array([(top.error, top.deviation) for top in tops]).T
    shift = np.average(error, weights=deviation**-2)
    agree = (np.abs(error - shift) < 4 * deviation + 0.05 * abs(shift)).all()
    # An uncertain top agrees with anything, so the others must favour the shift over none.
    support = np.sort((error**2 - (error - shift) ** 2) / deviation**2)[:-1].sum()
    return bool(agree and support > 4 and any(top.is_suspect for top in tops))
