"""Packages that only some features need."""

from importlib import import_module
from types import ModuleType

from basincvm.core.errors import BasinCVMError


def optional(module: str, extra: str) -> ModuleType:
    """The module, or an error that says how to install it."""
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        raise BasinCVMError(
            f'this needs {error.name}; in a clone of basincvm, run: pip install ".[{extra}]"'
        ) from None
