"""The files that a folder or a pattern stands for."""

import glob
from pathlib import Path
from typing import Any, TypeGuard

from basincvm.core.errors import InputError
from basincvm.core.files import PathLike, as_path, existing


def files_of(given: PathLike) -> list[Path]:
    """A file itself, the LAS files of a folder and those below it, or the matches of a pattern."""
    path = as_path(given)
    if path.is_dir():
        found = [file for file in path.rglob("*") if is_las(file) and file.name[0] != "."]
        if not found:
            raise InputError(f"{path}: the folder holds no LAS file")
    elif path.is_file() or not glob.has_magic(str(path)):
        found = [existing(path)]
    elif not (found := [Path(name) for name in glob.glob(str(path))]):  # noqa: PTH207
        raise InputError(f"no file matches {path}")
    return sorted(found)


def is_las(source: object) -> TypeGuard[Path]:
    return isinstance(source, Path) and source.suffix.lower() == ".las" and source.is_file()


def several(given: Any) -> list[Any]:
    """One source, or any collection of them, as a list."""
    is_one = isinstance(given, str) or hasattr(given, "iloc") or not hasattr(given, "__iter__")
    return [given] if is_one else list(given)
