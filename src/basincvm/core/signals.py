"""Keeping Ctrl-C, and a batch scheduler's SIGTERM, out of steps that must not be cut short."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_ENDING = ("SIGINT", "SIGTERM", "SIGHUP")


@contextmanager
def signals_held() -> Iterator[Callable[[], None]]:
    """They take effect when the block ends, or when it calls the function that it is given."""
    arrived: list[int] = []
    handlers: dict[int, Any] = {}

    def hold() -> None:
        if threading.current_thread() is threading.main_thread():
            for number in (getattr(signal, name, 0) for name in _ENDING):
                if number and signal.getsignal(number) not in (None, signal.SIG_IGN):
                    handlers[number] = signal.signal(number, lambda own, _: arrived.append(own))

    def release() -> None:
        while handlers:
            signal.signal(*handlers.popitem())
        while arrived:
            signal.raise_signal(arrived.pop())

    def let_through() -> None:
        if arrived:
            release()
            hold()

    try:
        hold()
        yield let_through
    finally:
        release()
