"""What every exporter is given: the request, a progress bar, and a record of what was written."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

import numpy as np
from rich.console import Console
from rich.progress import Progress

from basincvm.core.arrays import Array
from basincvm.core.compute import in_order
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

    def __str__(self) -> str:
        return "\n".join([*(f"wrote {file}" for file in self.files), *self.adjustments])


@dataclass
class Job:
    model: Model
    grid: Grid
    path: Path
    progress: bool | None
    tally: Tally = field(default_factory=Tally)
    written: list[Path] = field(default_factory=list)

    @contextmanager
    def files(self, *targets: Path) -> Iterator[list[Path]]:
        """Temporary names, which replace `targets` only when all are complete."""
        with replacing(*targets) as temporaries:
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


def value_range(values: Array) -> Array:
    """Least and greatest, ignoring NaN; both NaN if there is nothing else."""
    return np.array([np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)])
