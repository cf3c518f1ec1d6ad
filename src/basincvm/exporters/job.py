"""What every exporter is given: the request, a progress bar, and a record of what was written."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import IO, Any, TypeVar

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.compute import compiled, in_order, thread_count
from basincvm.core.errors import OutputError, listing
from basincvm.core.grid import Grid
from basincvm.core.progress import tracked
from basincvm.core.room import free_space
from basincvm.core.tally import Tally
from basincvm.core.writing import check_targets, clear_leftovers, replacing
from basincvm.evaluator.basin import Basin
from basincvm.model.model import Model, basin_of
from basincvm.sampling.tiles import TILE_CELLS

T = TypeVar("T")
R = TypeVar("R")

_BYTES_A_CELL = 20  # of a tile, with its columns and its packed copy
BEYOND_ANY_DISK = 1e15  # bytes


@dataclass(frozen=True)
class Exported:
    """The files written, main file first, and the counts of what was floored, cut or filled."""

    files: tuple[Path, ...]
    adjustments: tuple[str, ...]
    summary: tuple[str, ...] = ()

    def __str__(self) -> str:
        return "\n".join(
            [*(f"wrote {file}" for file in self.files), *self.adjustments, *self.summary]
        )


class Needs(Exception):
    """Ends a dry run at the point of writing, with the bytes of disk and of memory to come."""

    def __init__(self, disk: float, memory: float, files: Sequence[Path]) -> None:
        self.disk, self.memory, self.files = disk, memory, files


@dataclass
class Job:
    model: Model
    grid: Grid
    path: Path
    progress: bool | None = None
    scheduler: Any = None
    is_dry: bool = False
    tally: Tally = field(default_factory=Tally)
    summary: list[str] = field(default_factory=list)
    written: list[Path] = field(default_factory=list)

    @cached_property
    def basin(self) -> Basin:
        return basin_of(self.model)

    @property
    def columns(self) -> int:
        return self.grid.shape[1] * self.grid.shape[2]

    def admit(self, size: float, held: float = 0) -> None:
        """Refuse what cannot fit, given the least bytes of disk and of memory that it could take.

        Call it before any work that grows with the grid. A dry run may be for a larger disk.
        """
        try:
            if not self.is_dry:
                clear_leftovers(self.path)
            free = free_space(self.path)
        except OSError as error:
            raise OutputError(f"could not write {self.path}: {error}") from error
        if size > BEYOND_ANY_DISK or (size > free and not self.is_dry):
            raise OutputError(
                f"{self.path} needs {size / 1e9:.3g} GB, but {free / 1e9:.3g} GB are free. "
                + self.grid._why_large()
            )
        self.grid._check_memory(held, f"writing {self.path.name}")

    def reserve(self, size: float, held: float = 0, files: Sequence[Path] = ()) -> None:
        """The output will take about `size` bytes, and `held` of memory beyond that of tiles."""
        self.admit(size, held)
        if self.is_dry:
            in_flight = min(self.grid.size, (thread_count() + 1) * TILE_CELLS)
            raise Needs(size, held + _BYTES_A_CELL * in_flight, files or [self.path])

    @contextmanager
    def files(
        self, *targets: Path, size: float, held: float = 0, stale: Iterable[Path] = ()
    ) -> Iterator[list[Path]]:
        """Temporary names, which replace `targets` only when all are complete.

        `stale` are the companions of an earlier export of this name.
        """
        if self.is_dry:
            check_targets(targets, self.model.inputs)
        self.reserve(size, held, targets)
        if earlier := [own for own in stale if own not in targets]:
            self.summary.append(f"no longer part of it: {listing(own.name for own in earlier)}")
        with replacing(*targets, inputs=self.model.inputs, stale=earlier) as temporaries:
            yield temporaries
            self.tally.warn()
        self.written += targets

    def map(self, function: Callable[[T], R], items: Sequence[T]) -> Iterator[R]:
        """Results in order, made on all cores while the caller writes."""
        return self.track(in_order(function, items), len(items))

    def track(self, items: Iterable[T], count: int) -> Iterator[T]:
        return tracked(items, count, "Writing", self.progress)


def write_levels(file: IO[bytes], strip: Array, rows: slice, count: int, start: int = 0) -> None:
    """Put a strip (levels, rows, ...) into an array of `count` rows that begins at byte `start`."""
    for k, level in enumerate(strip):
        file.seek(start + (k * count + rows.start) * level[0].nbytes)
        file.write(np.ascontiguousarray(level).data)


def value_range(values: Array) -> Array:
    """Least and greatest, ignoring NaN; both NaN if there is nothing else."""
    if values.dtype == np.float32:
        low, high = _bit_range(values.reshape(-1).view(np.int32))
        if 0 <= low <= high:
            return np.array([low, high], np.int32).view(np.float32)
    return np.array([np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)])


@compiled
def _bit_range(words: Array) -> tuple[Any, Any]:
    """Positive floats sort as their bits do, and as integers the one pass vectorises."""
    low, high, infinity = np.int32(2**31 - 1), np.int32(-1), np.int32(0x7F800000)
    for n in range(len(words)):
        low = min(low, words[n])
        high = max(high, words[n] if words[n] <= infinity else np.int32(-1))
    return low, high
