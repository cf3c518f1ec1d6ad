"""Progress bars."""

from collections.abc import Iterable, Iterator
from html import escape
from importlib import import_module
from typing import TypeVar

from rich.console import Console
from rich.progress import Progress

T = TypeVar("T")


def tracked(items: Iterable[T], count: int, label: str, shown: bool | None) -> Iterator[T]:
    """By default the bar is shown in a terminal or a notebook."""
    console = Console(stderr=True)
    if shown is None:
        shown = console.is_terminal or console.is_jupyter
    if not shown:
        yield from items
    elif console.is_jupyter:
        yield from _in_notebook(items, count, label)
    else:
        with Progress(console=console) as bar:
            yield from bar.track(items, count, description=label)


def _in_notebook(items: Iterable[T], count: int, label: str) -> Iterator[T]:
    """Rich's bar would need ipywidgets there."""
    display = import_module("IPython.display")

    def bar(done: int) -> object:
        drawn = f'<progress value="{done}" max="{count}"></progress>'
        return display.HTML(f"{escape(label)} {drawn} {done:,} of {count:,}")

    shown = display.display(bar(0), display_id=True)
    for done, item in enumerate(items, 1):
        yield item
        if done % (count // 200 + 1) == 0 or done == count:
            shown.update(bar(done))
