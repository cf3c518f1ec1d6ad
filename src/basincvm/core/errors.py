"""The exceptions and the warning that basincvm raises."""

import contextlib
import inspect
import warnings
from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from pathlib import Path
from typing import Any

_PACKAGE = str(Path(__file__).parents[1])


class BasinCVMError(Exception):
    """Base of every error that basincvm raises on purpose."""


class InputError(BasinCVMError, ValueError):
    """A file, recipe key or argument is wrong or ambiguous."""


class CoverageError(InputError):
    """The model was asked for a place where it has no data."""


class OutputError(BasinCVMError):
    """A file could not be written. Any earlier file of that name is untouched."""


class BasinCVMWarning(UserWarning):
    """Something was merged, skipped or limited, or looks wrong."""


def warn(message: str) -> str:
    """Warn at the user's own line, and return the message so that it can be kept as a note."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(
        (_PACKAGE, contextlib.__file__)
    ):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, BasinCVMWarning, stacklevel=level)
    return message


@contextlib.contextmanager
def about(subject: object) -> Iterator[None]:
    """Put `subject` (a file, a unit, a recipe key) in front of any error raised inside."""
    try:
        yield
    except BasinCVMError as error:
        if subject is not None:
            error.args = (f"{subject}: {error}",)
        raise


def listing(items: Iterable[object], most: int = 8) -> str:
    """The first few items, for a message.

    >>> listing(range(5), most=2)
    '0, 1 and 3 more'
    """
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def unknown(kind: str, name: object, choices: Iterable[str]) -> str:
    """Say that `name` is not among `choices`, and suggest the closest."""
    choices = list(choices)
    close = get_close_matches(str(name), choices, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return f"unknown {kind} {name!r}.{hint} Choose from: {listing(choices, 30)}."


def check_choice(kind: str, value: object, choices: Iterable[str]) -> None:
    choices = list(choices)
    if value not in choices:
        raise InputError(unknown(kind, value, choices))


def check_type(name: str, value: object, kind: Any, wanted: str | None = None) -> None:
    if not isinstance(value, kind):
        wanted = wanted or f"a {kind.__name__}"
        raise InputError(f"{name} must be {wanted}, not a {type(value).__name__}")
