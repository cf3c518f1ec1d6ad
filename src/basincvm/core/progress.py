"""Progress bars."""

from collections.abc import Iterable, Iterator
from typing import TypeVar

from rich.console import Console
from rich.progress import Progress

T = TypeVar("T")


def tracked(items: Iterable[T], count: int, label: str, shown: bool | None) -> Iterator[T]:
    """By default the bar is shown in a terminal or a notebook."""
    console = Console(stderr=True)
    if shown is None:
        shown = console.is_terminal or console.is_jupyter
    with Progress(console=console, disable=not shown) as bar:
        yield from bar.track(items, count, description=label)
