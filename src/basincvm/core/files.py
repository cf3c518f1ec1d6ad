"""The files that are read: their names, their checksums and where they were."""

import hashlib
import os
from collections.abc import Iterable
from io import BufferedReader
from pathlib import Path
from typing import NamedTuple

from basincvm.core.errors import InputError, check_type
from basincvm.core.leftovers import why_missing

PathLike = str | os.PathLike[str]


class InputFile(NamedTuple):
    """A file that went into a model. Only its name is kept, as models are passed on."""

    name: str
    sha256: str


_read_from: dict[InputFile, set[Path]] = {}  # by this process


def as_path(path: PathLike) -> Path:
    check_type("path", path, str | os.PathLike, "the name of a file")
    return Path(path)


def existing(path: PathLike) -> Path:
    file = as_path(path)
    if not file.is_file():
        cause = "is a folder" if file.is_dir() else why_missing(file) or "no such file"
        raise InputError(f"{file}: {cause}")
    if not os.access(file, os.R_OK):
        raise InputError(f"{file}: no permission to read it")
    return file


def checksum(path: Path) -> InputFile:
    with path.open("rb") as file:
        found = InputFile(path.name, _sha256(file))
    _read_from.setdefault(found, set()).add(path.resolve())
    return found


def is_input(path: Path, inputs: Iterable[InputFile]) -> bool:
    """Whether an existing file is one of these, as opposed to a copy of one.

    A saved model does not say where its inputs were. There the name and the checksum decide.
    """
    for own in inputs:
        if places := [place for place in tuple(_read_from.get(own, ())) if place.exists()]:
            suspect = any(map(path.samefile, places))
        else:
            suspect = path.name == own.name
        if suspect:
            with path.open("rb") as file:
                if _sha256(file) == own.sha256:
                    return True
    return False


def _sha256(file: BufferedReader) -> str:
    return hashlib.file_digest(file, "sha256").hexdigest()
