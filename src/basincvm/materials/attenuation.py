"""Quality factors."""

from collections.abc import Sequence
from typing import NamedTuple

from basincvm.core.arrays import finite
from basincvm.core.errors import InputError, check_choice
from basincvm.materials.depth import DepthTable

WATER_Q = 10_000.0  # water takes no S waves and hardly damps P

QLike = str | float | Sequence[float]  # a relation's name, a constant Qs, or (Qp, Qs)
Q = str | tuple[float, ...]  # the same, once checked


class QTables(NamedTuple):
    """Q by depth, as a 1-D model gives it."""

    qp: DepthTable
    qs: DepthTable


class QLaw(NamedTuple):
    """Qs is a cubic in Vs (km/s), or `soil_qs` below `soil_vs`. Qp = qp_factor Qs + qp_shift."""

    c0: float
    c1: float = 0.0
    c2: float = 0.0
    c3: float = 0.0
    soil_vs: float = 0.0
    soil_qs: float = 0.0
    qp_factor: float = 2.0
    qp_shift: float = 0.0


_RELATIONS = {
    "linear": QLaw(0.0, 50.0),
    "brocher": QLaw(-16.0, 104.13, -25.225, 8.2184, soil_vs=0.3, soil_qs=13.0),
}


def checked_q(given: QLike | None) -> Q | None:
    if isinstance(given, str):
        check_choice("relation for q", given, _RELATIONS)
    if given is None or isinstance(given, str):
        return given
    values = finite("q", given)
    if values.shape not in [(), (2,)] or (values <= 0).any():
        raise InputError(f"q is a relation's name, a positive Qs or (Qp, Qs), not {given}")
    return tuple((values if values.ndim else values * [2, 1]).tolist())


def material_q(given: QLike | Sequence[DepthTable] | None) -> Q | QTables | None:
    if isinstance(given, list | tuple) and [isinstance(q, DepthTable) for q in given] == [True] * 2:
        tables = QTables(*given)
        if any((table.values <= 0).any() for table in tables):
            raise InputError("q must be positive at every depth")
        return tables
    return checked_q(given)  # type: ignore[arg-type]


def law_of(q: Q) -> QLaw:
    return _RELATIONS[q] if isinstance(q, str) else QLaw(q[1], qp_factor=0.0, qp_shift=q[0])
