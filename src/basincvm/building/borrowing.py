"""Which horizon a base borrows from when ``joint=True``, and whether that would help."""

from collections.abc import Iterator, Sequence

import numpy as np

from basincvm.building.description import Layer
from basincvm.core.errors import InputError, quiet
from basincvm.core.surface import Surface
from basincvm.surfaces.adapters import Flat
from basincvm.surfaces.faults.faulted import Faultable
from basincvm.surfaces.faults.offsets import Offsets
from basincvm.surfaces.horizon import Horizon
from basincvm.surfaces.kriging.joint import offsets_of
from basincvm.surfaces.kriging.krige import kriged
from basincvm.surfaces.kriging.kriged import KrigedSurface

_MOST_TO_TRY = 1500  # picks; a trial costs as much as the horizon itself
_WORTH_TELLING = 0.85  # of the error without


def upper_for(
    units: Sequence[Layer], above: Sequence[Horizon], offsets: Offsets | None
) -> Surface | None:
    """The nearest of the bases `above` that has a shape to lend to one with these `offsets`."""
    has_throws = offsets is not None and np.isfinite(offsets.stated).any()
    for unit, horizon in reversed(list(zip(units, above, strict=False))):
        surface = horizon.surface
        if horizon.is_thickness or isinstance(surface, Flat):
            continue
        if unit.outline is not None:  # it says nothing of the ground beyond that
            continue
        if offsets_of(surface) is not None and not horizon.is_faulted:
            continue
        if has_throws and not isinstance(surface, Faultable) and horizon.bounds():
            continue  # a raster or mesh shows its offsets, which would be counted twice
        return surface._without_spikes() if isinstance(surface, KrigedSurface) else surface
    return None


def borrows(horizon: Horizon) -> bool:
    return isinstance(horizon.surface, KrigedSurface) and horizon.surface._drift.upper is not None


def advice(units: Sequence[Layer], bases: Sequence[Horizon]) -> Iterator[str]:
    """For each base with fewer picks than the one above, which its own picks show would gain."""
    for code, horizon in enumerate(bases):
        alone = horizon.surface
        if horizon.is_thickness or not isinstance(alone, KrigedSurface):
            continue
        upper = upper_for(units, bases[:code], alone._constraints.offsets)
        if upper is None or alone._count > min(_MOST_TO_TRY, 0.8 * getattr(upper, "_count", 1e9)):
            continue
        try:
            with quiet():  # given already
                known = alone._known_causes
                joint = kriged(alone.picks, alone._options, alone._constraints, True, known, upper)
        except InputError:
            continue
        now, then = (_blind_error(surface, [*known]) for surface in (alone, joint))
        if then < _WORTH_TELLING * now and now - then > 1:
            yield (
                f"{horizon.label}: joint=True would help. Where the horizon above is known, it "
                f"predicts these picks to {then:.0f} m rms, against {now:.0f} m now"
            )


def _blind_error(surface: KrigedSurface, blunders: list[int]) -> float:
    rows, error, _ = surface._errors
    error = error[np.isfinite(error) & ~np.isin(rows, blunders)]
    return float(np.sqrt(np.mean(error**2))) if len(error) else np.nan
