"""What every exporter is given: the request, a progress bar, and a record of what was written."""

import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, TypeVar

import numpy as np
from rich.console import Console
from rich.progress import Progress

from basincvm.core.arrays import Array
from basincvm.core.compute import in_order
from basincvm.core.errors import OutputError
from basincvm.core.files import replacing
from basincvm.core.grid import Grid
from basincvm.core.tally import Tally
from basincvm.model.model import Model

T = TypeVar("T")
R = TypeVar("R")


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


@dataclass
class Job:
    model: Model
    grid: Grid
    path: Path
    progress: bool | None
    tally: Tally = field(default_factory=Tally)
    summary: list[str] = field(default_factory=list)
    written: list[Path] = field(default_factory=list)

    @contextmanager
    def files(self, *targets: Path, size: float = 0) -> Iterator[list[Path]]:
        """Temporary names, which replace `targets` only when all are complete.

        They will take about `size` bytes.
        """
        with replacing(*targets) as temporaries:
            if size > (free := shutil.disk_usage(targets[0].parent).free):
                raise OutputError(
                    f"{self.path} needs {size / 1e9:.3g} GB, but {free / 1e9:.3g} GB are free"
                )
            yield temporaries
            self.tally.warn()
        self.written += targets

    def map(self, function: Callable[[T], R], items: Sequence[T]) -> Iterator[R]:
        """Results in order, made on all cores while the caller writes."""
        console = Console(stderr=True)
        shown = (
            console.is_terminal or console.is_jupyter if self.progress is None else self.progress
        )
        with Progress(console=console, disable=not shown) as bar:
            yield from bar.track(in_order(function, items), len(items), description="Writing")


def write_levels(file: IO[bytes], strip: Array, rows: slice, count: int, start: int = 0) -> None:
    """Put a strip (levels, rows, ...) into an array of `count` rows that begins at byte `start`."""
    for k, level in enumerate(strip):
        file.seek(start + (k * count + rows.start) * level[0].nbytes)
        file.write(np.ascontiguousarray(level).data)


def value_range(values: Array) -> Array:
    """Least and greatest, ignoring NaN; both NaN if there is nothing else."""
    return np.array([np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)])
