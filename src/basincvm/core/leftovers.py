"""The hidden files of a write in progress, and what becomes of them if its process is killed.

A new file is `.NAME.TOKEN.partial` until it gets its name, and the one that it replaces is
`.NAME.TOKEN.earlier` for a moment. An empty `.NAME.TOKEN.stale` marks a companion that is to go.
The token tells which process of which machine is writing.
"""

import os
import re
import secrets
import shutil
import socket
import time
import zlib
from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from basincvm.core.errors import listing, warn

# The tail is that of a sidecar which GDAL put beside a hidden file.
_HIDDEN = re.compile(
    r"\.(.+)\.([0-9a-f]{8}(?:-\d{1,9}-[0-9a-f]{4})?)\.(partial|earlier|stale)(\..+)?"
)
_ABANDONED = 86_400  # s untouched, after which another machine's files count as left behind

_in_use: set[str] = set()  # the tokens of this process


class _Leftover(NamedTuple):
    path: Path
    target: Path
    kind: str  # "partial", "earlier" or "stale"


def hidden(target: Path, token: str, kind: str) -> Path:
    return target.with_name(f".{target.name}.{token}.{kind}")


@contextmanager
def new_token() -> Iterator[str]:
    while (token := f"{_machine()}-{os.getpid()}-{secrets.token_hex(2)}") in _in_use:
        pass
    _in_use.add(token)
    try:
        yield token
    finally:
        _in_use.discard(token)


def remove(path: Path) -> None:
    """As far as it can be. A later write tries again."""
    with suppress(OSError):
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        else:
            path.unlink()


def clear(targets: Collection[Path]) -> None:
    """Remove what killed writes left in the folder of `targets`, finishing any half-done renaming.

    Files whose writer may be alive stay, and are named if they are of these targets.
    """
    for token, found in _by_token(next(iter(targets)).parent).items():
        concerns_us = any(own.target in targets for own in found)
        if token in _in_use:
            continue
        if _has_ended(token) or (concerns_us and _is_idle(found)):
            with suppress(OSError):  # they may be another user's, or another write got there first
                _settle(found)
        if concerns_us and (left := [own.path.name for own in found if own.path.exists()]):
            warn(
                f"another process is writing, or was killed while writing, in "
                f"{found[0].path.parent}. If it has ended, delete {listing(left, len(left))}"
            )


def why_missing(target: Path) -> str | None:
    """For a file that is not there, if that is because a write stopped among its renames."""
    for found in _by_token(target.parent).values():
        for own in found:
            if own.target == target and own.kind == "earlier":
                return (
                    "a write was killed while it replaced this file and its companions. Write it "
                    f"again; the earlier one is {own.path.name}"
                )
    return None


def _settle(found: list[_Leftover]) -> None:
    moves = []
    # Nothing is set aside until every new file is complete, so then the new ones can be trusted.
    if any(own.kind == "earlier" for own in found):
        pending = [own for own in found if own.kind != "earlier" and not _is_superseded(own)]
        for own in pending:
            own.target.unlink(missing_ok=True)
        moves = [own for own in pending if own.kind == "partial"]
        # A new Zarr store waits under a name of its own, from which its export resumes.
        moves += [own for own in found if own.path.is_dir() and not own.target.exists()]
    for own in moves:
        own.path.replace(own.target)
    for own in found:
        remove(own.path)
    if moves:
        names = listing(sorted(own.target.name for own in moves))
        warn(f"a write was killed among its renames in {found[0].path.parent}; restored {names}")


def _is_superseded(own: _Leftover) -> bool:
    return own.target.exists() and own.target.stat().st_mtime > own.path.stat().st_mtime


def _by_token(folder: Path) -> dict[str, list[_Leftover]]:
    found = defaultdict(list)
    with suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            if match := _HIDDEN.fullmatch(entry.name):
                name, token, kind, tail = match.groups("")
                found[token].append(_Leftover(folder / entry.name, folder / (name + tail), kind))
    return found


def _has_ended(token: str) -> bool:
    """Known only on the writer's own machine: locks do not hold on every shared disk."""
    import psutil

    machine, *rest = token.split("-")
    if machine != _machine() or not rest:
        return False
    try:
        process = psutil.Process(int(rest[0]))
        return process.pid == os.getpid() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.Error as error:
        return isinstance(error, psutil.NoSuchProcess)


def _is_idle(found: list[_Leftover]) -> bool:
    try:
        return all(time.time() - own.path.stat().st_mtime > _ABANDONED for own in found)
    except OSError:
        return False


def _machine() -> str:
    """Containers may share a host's name, but each numbers its processes apart."""
    space = 0
    with suppress(OSError):
        space = Path("/proc/self/ns/pid").stat().st_ino
    return f"{zlib.crc32(f'{socket.gethostname()} {space}'.encode()):08x}"
