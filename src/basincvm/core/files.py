"""Checksums of the files read, and writing that never leaves half a file."""

import hashlib
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from basincvm.core.errors import InputError, OutputError, check_type

PathLike = str | os.PathLike[str]


class InputFile(NamedTuple):
    """A file that went into a model. Only its name is kept, as models are passed on."""

    name: str
    sha256: str


def as_path(path: PathLike) -> Path:
    check_type("path", path, str | os.PathLike, "the name of a file")
    return Path(path)


def existing(path: PathLike) -> Path:
    file = as_path(path)
    if not file.is_file():
        raise InputError(f"{file}: {'is a folder' if file.is_dir() else 'no such file'}")
    if not os.access(file, os.R_OK):
        raise InputError(f"{file}: no permission to read it")
    return file


def checksum(path: Path) -> InputFile:
    with path.open("rb") as file:
        return InputFile(path.name, hashlib.file_digest(file, "sha256").hexdigest())


@contextmanager
def replacing(*targets: Path) -> Iterator[list[Path]]:
    """Temporary names beside `targets`, renamed to them only if the block completes.

    The first target is renamed last, so a new main file means that its companions are there.
    """
    for target in targets:
        if target.is_dir():
            raise OutputError(f"{target} is a folder; give the name of a file")
    token = secrets.token_hex(4)
    temporaries = [target.with_name(f".{target.name}.{token}.partial") for target in targets]
    try:
        targets[0].parent.mkdir(parents=True, exist_ok=True)
        yield temporaries
        for temporary, target in reversed(list(zip(temporaries, targets, strict=True))):
            temporary.replace(target)
    except (OSError, RuntimeError) as error:  # netCDF reports a full disk as RuntimeError
        raise OutputError(f"could not write {targets[0]}: {error}") from error
    finally:
        for temporary in temporaries:
            if temporary.exists():
                temporary.unlink()
