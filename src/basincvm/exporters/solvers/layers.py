"""Cutting a model into uniform layers that lie in one order everywhere.

Each sample falls in a class of nearly equal rock, so a column is a sequence of runs of classes.
A sweep works down all columns at once: it takes the next class in the order of units and of Vs,
and every column whose next run is of that class moves past it. Classes join one layer for as long
as they keep within the tolerance. A unit that a thrust repeats is met again in a second pass.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.errors import InputError

MOST_LAYERS = 500
Q_LEEWAY = 4  # Q may be off by so many times the tolerance
_BITS = {"vs": 11, "vp": 11, "rho": 11, "qs": 10, "qp": 10}  # of a class, after its unit's
_UNIT_SHIFT = sum(_BITS.values())
_END = np.iinfo(np.int64).max  # the class of the run that ends each column


class Runs(NamedTuple):
    """Of some columns, each from the top down."""

    classes: Array
    levels: Array  # at which each starts
    known: Array  # the different classes, ascending
    low: Array  # (known, properties)
    high: Array


def log_widths(names: Sequence[str], tolerance: float) -> Array:
    """The most by which the logarithm of each property may vary within a layer."""
    return 2 * np.log1p([tolerance * (Q_LEEWAY if name[0] == "q" else 1) for name in names])


def runs_of(found: dict[str, Array], names: Sequence[str], tolerance: float) -> Runs:
    """`found` has the properties and "unit" as (levels, rows, columns), with the top first."""
    count = len(found["unit"])
    values = {name: own.reshape(count, -1).T.ravel() for name, own in found.items()}
    classes = values["unit"].astype(np.int64) << _UNIT_SHIFT
    shift, widths = _UNIT_SHIFT, dict(zip(names, log_widths(names, tolerance), strict=True))
    for name, bits in _BITS.items():
        shift -= bits
        if name in widths:
            bins = np.log(values[name]) / np.float32(widths[name] / 2)
            classes |= bins.clip(0, 2**bits - 1).astype(np.int64) << shift
    is_start = np.diff(classes, prepend=-1) != 0
    is_start[::count] = True
    starts = np.flatnonzero(is_start)
    low, high = (
        np.transpose([pick.reduceat(values[name], starts) for name in names])
        for pick in (np.minimum, np.maximum)
    )
    ends = np.searchsorted(starts, np.arange(count, len(classes) + 1, count))
    levels = np.insert(starts % count, ends, count).astype(np.int32)
    return Runs(
        np.insert(classes[starts], ends, _END), levels, *_ranges(classes[starts], low, high)
    )


def _ranges(classes: Array, low: Array, high: Array) -> tuple[Array, Array, Array]:
    order = np.argsort(classes, kind="stable")
    known, first = np.unique(classes[order], return_index=True)
    return known, np.minimum.reduceat(low[order], first), np.maximum.reduceat(high[order], first)


class Layers:
    """`values` are (layers, properties), from the top down; `errors` the worst of each property."""

    def __init__(self, strips: Iterable[Runs], names: Sequence[str], tolerance: float) -> None:
        classes, self._levels, *ranges = map(np.concatenate, zip(*strips, strict=True))
        known, low, high = _ranges(*ranges)
        self._first = np.r_[0, np.flatnonzero(classes == _END)[:-1] + 1]
        ranks = np.searchsorted(known, classes).astype(np.int32)
        logs = np.log(low, dtype=float), np.log(high, dtype=float)
        self._layer_of, spans = _swept(
            ranks, self._first, known >> _UNIT_SHIFT, *logs, log_widths(names, tolerance)
        )
        if len(spans) > MOST_LAYERS:
            raise InputError(
                f"this model cannot be cut into {MOST_LAYERS} uniform layers that are within "
                f"{100 * tolerance:.3g}% of it, as its rock does not lie in one order everywhere. "
                "Heterogeneity and tomography do that. Give a larger tolerance, leave them "
                "out, or use a solver that takes a grid, such as SW4"
            )
        self.values = np.exp(np.mean(spans, axis=1))
        self.errors = np.expm1(np.ptp(spans, axis=1).max(axis=0) / 2)

    def tops(self) -> Iterator[Array]:
        """The level at which each layer starts in each column: where it is absent, the next's."""
        at = self._first.copy()
        for layer in range(len(self.values)):
            while (behind := self._layer_of[at] < layer).any():
                at += behind
            yield self._levels[at]


def _swept(
    ranks: Array, first: Array, units: Array, low: Array, high: Array, widths: Array
) -> tuple[Array, Array]:
    """The layer of each run, and the least and greatest of each layer. It gives up at too many."""
    layer_of, spans = np.full(len(ranks), MOST_LAYERS + 1, np.int16), list[Array]()
    at, current = first.copy(), 0
    while len(at := at[ranks[at] < len(units)]) and len(spans) <= MOST_LAYERS:
        pending = ranks[at]
        waiting = np.flatnonzero(np.bincount(pending))
        # The rest of this unit, then the units after it, and then from the top again.
        is_later, is_other = waiting >= current, units[waiting] != units[current]
        waiting = waiting[np.lexsort((~is_later, is_other))]
        current, fits = waiting[0], np.zeros(0, int)
        if spans:
            own = waiting[units[waiting] == units[current]]
            together = np.maximum(high[own], spans[-1][1]) - np.minimum(low[own], spans[-1][0])
            fits = own[(together <= widths).all(axis=1)]
        if len(fits):
            current = fits[0]
            least, most = spans[-1]
            spans[-1] = np.array([np.minimum(least, low[current]), np.maximum(most, high[current])])
        else:
            spans.append(np.array([low[current], high[current]]))
        moving = pending == current
        layer_of[at[moving]] = len(spans) - 1
        at = at + moving
    return layer_of, np.array(spans)
