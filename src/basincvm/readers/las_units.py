"""The unit of a LAS curve, and whether its values are possible in it."""

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.errors import InputError
from basincvm.core.units import factor, find_factor

# Where the median of a whole log must lie, and the units to suggest if it does not.
_MEDIANS = {"vp": (1300, 7500), "vs": (200, 4500), "rho": (1200, 3500)}
_USUAL_UNITS = {
    "vp": ["us/ft", "us/m", "m/s", "km/s"],
    "vs": ["us/ft", "us/m", "m/s", "km/s"],
    "rho": ["g/cm3", "kg/m3"],
}


class WrongLabel(InputError):
    """A curve is impossible in the unit that it states."""

    in_general = ""  # the same without this file's figures


def meaning(label: str) -> object:
    """What is the same for all spellings of a unit."""
    found = [(kind, find_factor(kind, label)) for kind in ("slowness", "velocity", "density")]
    return next((own for own in found if own[1]), label.casefold())


def _converted(role: str, values: Array, unit: str) -> Array | None:
    if role != "rho" and find_factor("slowness", unit):
        # Zero is kept as a spike, so that it is counted.
        return 1 / (np.where(values == 0, -1, values) * factor("slowness", unit))
    scale = find_factor("density" if role == "rho" else "velocity", unit)
    return None if scale is None else values * scale


def _median(role: str, values: Array, unit: str) -> float:
    result = _converted(role, values[values > 0], unit)
    return np.nan if result is None else float(np.median(result))


def is_possible(role: str, values: Array, unit: str) -> bool:
    low, high = _MEDIANS[role]
    return low <= _median(role, values, unit) <= high


def in_si(role: str, name: str, values: Array, label: str) -> Array:
    result = _converted(role, values, label)
    if result is not None and is_possible(role, values, label):
        return result
    si, median = "kg/m3" if role == "rho" else "m/s", _median(role, values, label)
    fits = [unit for unit in _USUAL_UNITS[role] if is_possible(role, values, unit)]
    effect = "no known unit" if result is None else f"a median {role} of {median:.0f} {si}"
    remedies = [
        f"units={{{name!r}: {u!r}}} gives {_median(role, values, u):.0f} {si}" for u in fits
    ]
    rules = [f"relabel={{{label!r}: {unit!r}}} would fit" for unit in fits]
    omit = [f"curves={{{role!r}: ''}} leaves it out"] * (role != "vp")
    error = WrongLabel(
        f"curve {name} is labelled {label!r}, which means {effect} "
        f"({'; '.join(remedies + omit) or 'no usual unit fits'})"
    )
    error.in_general = (
        f"curve {name} is impossible as labelled, {label!r} "
        f"({'; '.join(rules + omit) or 'no usual unit fits; exclude= leaves files out'})"
    )
    raise error
