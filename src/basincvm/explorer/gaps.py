"""Sampling that leaves a blank where the model has no data, where a query would stop."""

import re
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.errors import CoverageError
from basincvm.core.tally import Tally
from basincvm.evaluator.basin import Basin
from basincvm.evaluator.stage import WATER
from basincvm.surfaces.columns import Columns
from basincvm.surfaces.horizon import covered_by

T = TypeVar("T")

NO_DATA = WATER - 1  # a unit code
_SHORT_RUN = 50  # of columns: if both its ends lack data, those between are not tried


class Sampled(NamedTuple):
    """`values` are (levels, positions). `columns` are those of the positions numbered `known`."""

    values: dict[str, Array]
    columns: Columns
    known: Array
    notes: list[str]


def sample(basin: Basin, x: Array, y: Array, levels: Array, by_depth: bool = False) -> Sampled:
    """The same elevations or depths at each position."""

    def evaluate(east: Array, north: Array) -> tuple[dict[str, Array], Columns, list[str]]:
        profiles = basin.profiles(east, north, tally := Tally())
        columns, own = profiles.columns, levels[:, None]
        deepest = np.fmax(basin.deepest(columns), columns.ground - columns.tops[-1]) - 1e-3
        limit = deepest if by_depth else columns.ground - deepest
        if not (levels.max() > limit if by_depth else levels.min() < limit).any():
            return profiles.sample(own, by_depth, tally).named(), columns, tally.lines()
        too_deep = own > limit if by_depth else own < limit
        values = profiles.sample(np.where(too_deep, limit, own), by_depth, tally).named()
        for name, array in values.items():
            array[too_deep] = _blank(name)
        return values, columns, ["blank below the basement's data", *tally.lines()]

    (values, columns, counts), known, notes = where_known(evaluate, basin, x, y)
    values = {name: spread(own, known, len(x), _blank(name)) for name, own in values.items()}
    return Sampled(values, columns, known, notes + counts)


def where_known(
    evaluate: Callable[[Array, Array], T], basin: Basin, x: Array, y: Array
) -> tuple[T, Array, list[str]]:
    """The result at the positions that have data, their numbers, and a note of any that have none.

    If none has, it raises the `CoverageError`.
    """

    def answers(which: Array) -> bool:
        try:
            evaluate(x[which], y[which])
        except CoverageError:
            return False
        return True

    def answered(which: Array) -> Array:
        """By halves, as only sampling tells where a volume or a law's map ends."""
        if not len(which) or answers(which):
            return which
        if len(which) <= _SHORT_RUN and not (answers(which[:1]) or answers(which[-1:])):
            return which[:0]
        return np.concatenate([answered(half) for half in np.array_split(which, 2)])

    try:
        return evaluate(x.copy(), y.copy()), np.arange(len(x)), []
    except CoverageError as error:
        cause = re.split(r" and other places|\. Check their crs", str(error))[0]  # the first place
    # A horizon has no need of Vs30, so the ground may be mapped beyond it.
    known = np.flatnonzero(covered_by(basin.geometry.horizons, x, y))
    if basin.rock.vs30 and len(known) and not answers(known):
        known = known[covered_by([basin.rock.vs30], x[known], y[known])]
    if not len(known := answered(known)):
        raise CoverageError(f"outside the model's data ({cause})")
    note = f"{1 - len(known) / len(x):.1%} is outside the model's data, and blank (such as {cause})"
    return evaluate(x[known], y[known]), known, [note]


def spread(values: Array, known: Array, count: int, blank: float = np.nan) -> Array:
    """From the `known` positions to all `count` of them, along the last axis."""
    if len(known) == count:
        return values
    whole = np.full((*values.shape[:-1], count), blank, values.dtype)
    whole[..., known] = values
    return whole


def _blank(name: str) -> float:
    return NO_DATA if name == "unit" else np.nan
