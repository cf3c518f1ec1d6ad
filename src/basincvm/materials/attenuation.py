"""Quality factors."""

from typing import Any

import numpy as np

from basincvm.core.arrays import Array, finite
from basincvm.core.errors import InputError, check_choice

WATER_Q = 10_000.0  # water takes no S waves and hardly damps P


def checked_q(given: Any) -> Any:
    """A relation's name, or a constant (Qp, Qs)."""
    if isinstance(given, str):
        check_choice("relation for q", given, ["linear", "brocher"])
    if given is None or isinstance(given, str):
        return given
    values = finite("q", given)
    if values.shape not in [(), (2,)] or (values <= 0).any():
        raise InputError(f"q is a relation's name, a positive Qs or (Qp, Qs), not {given}")
    return tuple((values if values.ndim else values * [2, 1]).tolist())


def quality(q: Any, vs: Array) -> tuple[Any, Any]:
    """Qp and Qs."""
    if not isinstance(q, str):
        return q
    v = vs / 1000
    qs = 50 * v
    if q == "brocher":
        qs = np.where(v < 0.3, 13, -16 + v * (104.13 + v * (-25.225 + v * 8.2184)))
    return 2 * qs, qs
