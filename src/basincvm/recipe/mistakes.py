"""Telling all the faults of a recipe at once."""

from basincvm.core.errors import InputError, InputErrors, each_of
from basincvm.recipe.files import FileError


def as_one(error: InputError) -> InputError:
    """A fault of a file stands once, after all the keys that lead to it."""
    keys: dict[str, list[str]] = {}
    for own in each_of(error):
        cause = own.in_file if isinstance(own, FileError) else str(own)
        keys.setdefault(cause, []).append(str(own).removesuffix(cause).removesuffix(": "))
    lines = [
        ": ".join(filter(None, [", ".join(dict.fromkeys(own)), cause]))
        for cause, own in keys.items()
    ]
    return InputError(lines[0] if len(lines) == 1 else str(InputErrors([*map(InputError, lines)])))
