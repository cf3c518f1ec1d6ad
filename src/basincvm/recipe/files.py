"""The files that a recipe names."""

import glob
import json
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from basincvm.core.errors import InputError
from basincvm.recipe.keys import Keys, arguments, typed


class Files:
    """Reads each file once, by paths relative to the recipe, and remembers which."""

    def __init__(self, recipe: Path) -> None:
        self.folder = recipe.parent
        self.used = {recipe.resolve()}
        self._read: dict[str, Any] = {}

    def path(self, name: str) -> Path:
        return self.folder / Path(name.replace("\\", "/")).expanduser()

    def matching(self, pattern: str) -> list[str]:
        if self.path(pattern).is_file():
            return [pattern]
        found = sorted(glob.glob(pattern.replace("\\", "/"), root_dir=self.folder))  # noqa: PTH207
        if not found:
            raise InputError(f"no file matches {self.path(pattern)}")
        return found

    def read(
        self, reader: Callable[..., Any], table: Keys, kind: str, also: Iterable[str] = ()
    ) -> Any:
        """`table[kind]` names the file, and the table's other keys are options of `reader`."""
        options = arguments(reader, table, 1, [kind, *also])
        path = self.path(typed(kind, table[kind], str))
        key = json.dumps([reader.__name__, str(path), options], sort_keys=True, default=id)
        if key not in self._read:
            self._read[key] = reader(path, **options)
            self.used.add(path.resolve())
        return self._read[key]
