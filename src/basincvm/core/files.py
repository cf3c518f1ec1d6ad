"""The files that are read: their names, their checksums and where they were."""

import hashlib
import os
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from basincvm.core.errors import InputError, check_type
from basincvm.core.leftovers import why_missing

PathLike = str | os.PathLike[str]

LARGE = 2**28  # bytes; no such file is written again within one tick of a file system's clock


class InputFile(NamedTuple):
    """A file that went into a model. Only its name is kept, as models are passed on."""

    name: str
    sha256: str


_read_from: dict[InputFile, set[Path]] = {}  # by this process
_digests: dict[tuple[object, ...], str] = {}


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
    found = InputFile(path.name, _sha256(path))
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
        if suspect and _sha256(path) == own.sha256:
            return True
    return False


def _sha256(path: Path) -> str:
    """A large file is read for it once, for as long as it stays the same."""
    status = path.stat()
    key = path.resolve(), status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
    if (digest := _digests.get(key)) is None:
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        if status.st_size >= LARGE:
            _digests[key] = digest
    return digest
