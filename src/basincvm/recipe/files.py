"""The files that a recipe names."""

import glob
import json
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from basincvm.core.errors import InputError, InputErrors, each_of
from basincvm.core.files import existing
from basincvm.readers.folders import files_of
from basincvm.recipe.keys import Keys, R, arguments, typed


class Files:
    """Reads each file once, by paths relative to the recipe, and remembers which."""

    def __init__(self, recipe: Path) -> None:
        self.folder = recipe.parent
        self.used = {recipe.resolve()}
        self.notes: list[str] = []  # of what was read and is no part of the model, such as heads
        self._read: dict[str, Any] = {}

    def path(self, name: str) -> Path:
        return self.folder / Path(name.replace("\\", "/")).expanduser()

    def use(self, name: str) -> Path:
        self.used.add(self.path(name).resolve())
        return self.path(name)

    def matching(self, pattern: str) -> list[str]:
        if self.path(pattern).is_file():
            return [pattern]
        if self.path(pattern).is_dir():
            return [str(file.absolute()) for file in files_of(self.path(pattern))]
        found = sorted(glob.glob(pattern.replace("\\", "/"), root_dir=self.folder))  # noqa: PTH207
        if not found:
            raise _in_file(f"no file matches {self.path(pattern)}")
        return found

    def read(self, reader: Callable[..., R], table: Keys, kind: str, also: Iterable[str] = ()) -> R:
        """`table[kind]` names the file, and the table's other keys are options of `reader`."""
        options = arguments(reader, table, 1, [kind, *also])
        name = typed(kind, table[kind], str)
        path = name if isinstance(name, tuple) else self.use(name)  # a tuple of paths, to join
        key = json.dumps([reader.__name__, path, options], sort_keys=True, default=_identity)
        if key not in self._read:
            # The options are kept too, so that no other object takes the id of one of them.
            try:
                self._read[key] = reader(path, **options), [], options
            except InputError as error:
                self._read[key] = None, [str(own) for own in each_of(error)], options
        found, faults, _ = self._read[key]
        if faults:
            raise InputErrors([_in_file(fault) for fault in faults])
        return found

    def check(self, name: str) -> None:
        """That a file is there, when another fault keeps it from being read."""
        try:
            existing(self.path(name))
        except InputError as error:
            raise _in_file(str(error)) from None


class FileError(InputError):
    """`in_file` is the message before any key of the recipe is put in front of it."""

    in_file = ""


def _in_file(message: str) -> InputError:
    error = FileError(message)
    error.in_file = message
    return error


def _identity(item: object) -> object:
    return str(item) if isinstance(item, Path) else id(item)
