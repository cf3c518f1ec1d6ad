"""Exact quantiles over members, which wait on disk so that memory does not grow with them."""

import math
import tempfile
from collections.abc import Iterable, Mapping
from typing import IO

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.compute import slices
from basincvm.core.errors import OutputError

_MOST_VALUES = 2**20  # that are sorted at once


def quantiles_of(members: Iterable[Mapping[str, Array]], shares: Array) -> dict[str, Array]:
    """Each array gains a first axis. NaN counts as greater than any number."""
    count, shapes = 0, dict[str, tuple[int, ...]]()
    try:
        with tempfile.TemporaryFile() as file:
            for arrays in members:
                count, shapes = count + 1, {name: own.shape for name, own in arrays.items()}
                for own in arrays.values():
                    file.write(np.ascontiguousarray(own, np.float32).data)
            found = _from_file(file, count, shares)
    except OSError as error:
        raise OutputError(
            f"could not keep the members' values in {tempfile.gettempdir()}: {error}. Use a "
            "coarser grid, or set TMPDIR."
        ) from error
    parts = np.split(found, np.cumsum([math.prod(own) for own in shapes.values()])[:-1], axis=1)
    return {name: own.reshape(-1, *shapes[name]) for name, own in zip(shapes, parts, strict=True)}


def _from_file(file: IO[bytes], count: int, shares: Array) -> Array:
    size = file.tell() // 4 // count
    found, ranks = np.empty((len(shares), size), np.float32), shares * (count - 1)
    lower, upper = np.floor(ranks).astype(int), np.ceil(ranks).astype(int)
    for part in slices(size, max(256, _MOST_VALUES // count)):
        values = np.empty((count, part.stop - part.start), np.float32)
        for number, row in enumerate(values):
            file.seek(4 * (number * size + part.start))
            row[:] = np.frombuffer(file.read(row.nbytes), np.float32)
        values.sort(axis=0)
        found[:, part] = values[lower] + (ranks - lower)[:, None] * (values[upper] - values[lower])
    return found
