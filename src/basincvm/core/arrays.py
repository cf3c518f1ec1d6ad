"""Array types, and the checks that every constructor applies to numbers."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from basincvm.core.errors import InputError

Array = NDArray[Any]


def floats(name: str, values: ArrayLike) -> Array:
    """`values` as float64, with masked entries as NaN."""
    try:
        if isinstance(values, np.ma.MaskedArray):
            return np.ma.filled(values.astype(float), np.nan)
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be numbers ({error})") from None


def finite(name: str, values: ArrayLike) -> Array:
    array = floats(name, values)
    bad = np.flatnonzero(~np.isfinite(array))
    if bad.size:
        raise InputError(
            f"{name} has {bad.size} NaN or infinite value(s), the first at index {bad[0]}"
        )
    return array


def number(name: str, value: Any) -> float:
    array = floats(name, value)
    if array.ndim or not np.isfinite(array):
        raise InputError(f"{name} must be one finite number, not {value!r}")
    return float(array)


def frozen(values: Array) -> Array:
    """A read-only copy, so that later edits of the caller's array cannot change a model."""
    copy = np.array(values, order="C")
    copy.flags.writeable = False
    return copy


def read_only(values: Array) -> Array:
    """A view. A kernel is compiled anew for read-only arrays, such as a saved model's."""
    view = values.view()
    view.flags.writeable = False
    return view


def one_each(name: str, values: Array, count: int) -> Array:
    """One value for each of `count` items; a single value serves them all."""
    if values.ndim and values.shape != (count,):
        raise InputError(f"{name} has shape {values.shape}, but {count} values are needed")
    return frozen(np.broadcast_to(values, (count,)))


def broadcast(**arrays: Array) -> tuple[Array, ...]:
    try:
        shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise InputError(f"these shapes do not broadcast together: {shapes}") from None
    return tuple(np.broadcast_to(array, shape) for array in arrays.values())
