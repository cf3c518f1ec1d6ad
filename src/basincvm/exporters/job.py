"""What every exporter is given, a `Job`, and what it answers with, a `Plan`."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import IO, NamedTuple, TypeVar

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.cluster import Scheduler
from basincvm.core.compute import compiled, in_order
from basincvm.core.errors import OutputError
from basincvm.core.grid import Grid
from basincvm.core.progress import tracked
from basincvm.core.room import free_space
from basincvm.core.tally import Tally
from basincvm.core.writing import clear_leftovers
from basincvm.evaluator.basin import Basin
from basincvm.model.model import Model, basin_of
from basincvm.sampling.resolution import Spacing

T = TypeVar("T")
R = TypeVar("R")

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


class Needs(NamedTuple):
    """The bytes of disk and of memory that an export would take, and the files it would write."""

    disk: float
    memory: float
    files: Sequence[Path]


@dataclass(frozen=True)
class Plan:
    """What an exporter would write, and the function that does so. Making it writes nothing.

    Parameters
    ----------
    files
        The main file, then its companions.
    write
        It is given a temporary name for each of `files`. They replace those when it returns.
    disk, memory
        About how many bytes it takes; of memory, beyond that of the tiles.
    stale
        The companions of an earlier export of this name, which go with it.
    inputs
        Files that the exporter read itself. Like the model's, they are never replaced.
    is_resumable
        `write` keeps its own unfinished work, so it is given the final names.
    """

    files: Sequence[Path]
    write: Callable[..., None]
    disk: float
    memory: float = 0
    stale: Iterable[Path] = ()
    inputs: Sequence[Path] = ()
    is_resumable: bool = False


@dataclass
class Job:
    """A request to export a model on a grid, with the counts and remarks to report."""

    model: Model
    grid: Grid
    path: Path
    progress: bool | None = None
    scheduler: Scheduler | None = None
    is_dry: bool = False
    folder: Path | None = None  # of a simulation; `path` is then the main file within it
    tally: Tally = field(default_factory=Tally)
    summary: list[str] = field(default_factory=list)
    spacings: list[Spacing] = field(default_factory=list)  # of its blocks, if not the grid's
    heterogeneity: list[str] = field(default_factory=list)  # each field, and what the grid holds

    @cached_property
    def basin(self) -> Basin:
        return basin_of(self.model)

    @property
    def columns(self) -> int:
        return self.grid.shape[1] * self.grid.shape[2]

    def admit(self, size: float, memory: float = 0) -> None:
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
        self.grid._check_memory(memory, f"writing {self.path.name}")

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
def _bit_range(words: Array) -> tuple[np.int32, np.int32]:
    """Positive floats sort as their bits do, and as integers the one pass vectorises."""
    low, high, infinity = np.int32(2**31 - 1), np.int32(-1), np.int32(0x7F800000)
    for n in range(len(words)):
        low = min(low, words[n])
        high = max(high, words[n] if words[n] <= infinity else np.int32(-1))
    return low, high
