"""Testing a calibration at wells, each left out in turn."""

import numpy as np
import pandas as pd

from basincvm.core.arrays import Array
from basincvm.core.errors import warn

_LEAST_WELLS = 3
_TRUST = 3.0  # the stated errors count as this many wells that bear them out
_WORSE = 1.25


def well_table(wells: dict[str, Array], before: Array, after: Array, sigma: Array) -> pd.DataFrame:
    """`wells` are the columns that tell them apart. The errors are predicted less true."""
    return pd.DataFrame(wells | {"before": before, "after": after, "sigma": sigma})


def error_scale(wells: pd.DataFrame) -> float:
    """By how much the wells show the errors to be too small. A few never make them smaller."""
    squares = (wells["after"] / wells["sigma"]) ** 2
    return float(np.sqrt(max((squares.sum() + _TRUST) / (len(wells) + _TRUST), 1)))


def verdict(wells: pd.DataFrame) -> str:
    if not len(wells):
        return "No well could test it"
    before, after = _rms(wells)
    return (
        f"{len(wells)} well pick(s), each left out, are missed by {before:.3g} m RMS before and "
        f"{after:.3g} m after"
    )


def warn_if_worse(wells: pd.DataFrame, advice: str) -> None:
    if len(wells) >= _LEAST_WELLS:
        before, after = _rms(wells)
        # A few wells may well be missed by a little more by chance.
        losses = wells["after"] ** 2 - wells["before"] ** 2
        is_clear = after > 2 * before or losses.mean() > 1.5 * losses.sem()
        if is_clear and after > _WORSE * before + 0.01:
            warn(f"the calibration made things worse: {verdict(wells)}. {advice}")


def _rms(wells: pd.DataFrame) -> Array:
    return np.sqrt((wells[["before", "after"]] ** 2).mean().to_numpy())
