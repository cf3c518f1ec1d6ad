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

    def use(self, name: str) -> Path:
        self.used.add(self.path(name).resolve())
        return self.path(name)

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
        path = self.use(typed(kind, table[kind], str))
        key = json.dumps([reader.__name__, str(path), options], sort_keys=True, default=_identity)
        if key not in self._read:
            # The options are kept too, so that no other object takes the id of one of them.
            self._read[key] = reader(path, **options), options
        return self._read[key][0]


def _identity(item: object) -> object:
    return str(item) if isinstance(item, Path) else id(item)
