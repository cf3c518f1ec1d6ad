"""The markers of a missing value, which are the same for every reader."""

from collections.abc import Iterable

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.errors import InputError

NUMBERS = [-999.25, -9999.0, -9999.25, -99999.0, -999999.0, 9999900.0]
WORDS = ["", "-", "--", "na", "n/a", "#n/a", "null", "(null)", "none", "<na>", "undef", "\u2013"]
HUGE = 1e20  # GSLIB writes -1e21, and most others 1e30 or the largest float

# These may be real values, so each counts as a marker only where it stands alone.
_SUSPECTS = [999, 999.25, 999.9, 999.99, 8888, 9999, 9999.25, 9999.9, 9999.99, 32767, 32768, 65535]
_SUSPECTS += [99999, 999999, 9999900, 9999999, 99999999, 2**31 - 1, 2**31]


def blank_out(values: Array, markers: Iterable[float | None] = ()) -> Array:
    """Set these markers and huge values to NaN, in place. Markers may have been 32-bit floats."""
    low, high = (pick.reduce(values, axis=None, initial=np.nan) for pick in (np.fmin, np.fmax))
    if max(-low, high) >= HUGE:
        values[np.abs(values) >= HUGE] = np.nan
    for marker in markers:
        if marker is not None and low - 1e-7 * abs(marker) <= marker <= high + 1e-7 * abs(marker):
            values[np.abs(values - marker) <= 1e-7 * abs(marker)] = np.nan
    return values


def undeclared(values: Array) -> float | None:
    """An extreme that is a usual marker, and lies far from all other values."""
    for pick in (np.fmin, np.fmax):
        extreme = pick.reduce(values, axis=None, initial=np.nan)
        if np.isclose(abs(extreme), _SUSPECTS, rtol=1e-7, atol=0).any():
            nearest = pick.reduce(values[values != extreme], axis=None, initial=np.nan)
            if abs(nearest - extreme) > 0.2 * abs(extreme):
                return float(extreme)
    return None


def check_no_marker(values: Array) -> None:
    if (marker := undeclared(values)) is not None:
        raise InputError(f"{marker:.10g} looks like an undeclared null; give null={marker:.10g}")


def has_stray_zeros(values: Array, gap: float = 300.0) -> bool:
    """Whether there are zeros, and all other values lie much nearer each other than to them."""
    if not (zero := values == 0).any():
        return False
    others = values[~zero & ~np.isnan(values)]
    return len(others) > 2 and bool(np.abs(others).min() > gap + np.ptp(others))
