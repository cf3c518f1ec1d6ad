"""The exceptions and the warning that basincvm raises."""

import contextlib
import inspect
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextvars import ContextVar
from difflib import get_close_matches
from pathlib import Path
from types import UnionType
from typing import Any

_PACKAGE = str(Path(__file__).parents[1])
_is_quiet = ContextVar("is_quiet", default=False)


class BasinCVMError(Exception):
    """Base of every error that basincvm raises on purpose."""


class InputError(BasinCVMError, ValueError):
    """A file, recipe key or argument is wrong or ambiguous."""


class CoverageError(InputError):
    """The model was asked for a place where it has no data."""


class InputErrors(InputError):
    """Several faults, one to a line."""

    def __init__(self, errors: list[InputError]) -> None:
        super().__init__(errors)
        self.errors = errors

    def __str__(self) -> str:
        return "\n- ".join([f"{len(self.errors)} faults:", *map(str, self.errors)])


class Problems:
    """Keeps the `InputError` of each ``with`` block, so that `check` can raise them together."""

    def __init__(self) -> None:
        self.errors: list[InputError] = []

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> bool:
        if isinstance(error, InputError):
            self.errors += each_of(error)
        return isinstance(error, InputError)

    def check(self) -> None:
        if self.errors:
            raise self.errors[0] if len(self.errors) == 1 else InputErrors(self.errors)


def each_of(error: BasinCVMError) -> list[Any]:
    return error.errors if isinstance(error, InputErrors) else [error]


class OutputError(BasinCVMError):
    """A file could not be written. Any earlier file of that name is untouched."""


class BasinCVMWarning(UserWarning):
    """Something was merged, skipped or limited, or looks wrong."""


def warn(message: str) -> str:
    """Warn at the user's own line, and return the message so that it can be kept as a note."""
    if _is_quiet.get():
        return message
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(
        (_PACKAGE, contextlib.__file__)
    ):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, BasinCVMWarning, stacklevel=level)
    return message


@contextlib.contextmanager
def quiet() -> Iterator[None]:
    """No warnings from this thread. Python's own filters are shared, so threads would mix them."""
    outer = _is_quiet.set(True)
    try:
        yield
    finally:
        _is_quiet.reset(outer)


def warn_of(what: str, items: Sequence[object], start: str = "") -> list[str]:
    """Warn with the count and the first few, if there are any. The note returned lists them all."""
    if not items:
        return []
    warn(f"{start}{len(items)} {what}: {listing(items, 5)}")
    return [f"{start}{len(items)} {what}: {listing(items, len(items))}"]


@contextlib.contextmanager
def about(subject: object) -> Iterator[None]:
    """Put `subject` (a file, a unit, a recipe key) in front of any error raised inside."""
    try:
        yield
    except BasinCVMError as error:
        for own in each_of(error) if subject is not None else []:
            own.args = (f"{subject}: {own}",)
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


def check_type(
    name: str, value: object, kind: type | UnionType | tuple[type, ...], wanted: str | None = None
) -> None:
    if not isinstance(value, kind):
        wanted = wanted or f"a {getattr(kind, '__name__', kind)}"
        raise InputError(f"{name} must be {wanted}, not a {type(value).__name__}")
