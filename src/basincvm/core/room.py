"""Refusing at once what cannot fit on the disk or in memory."""

import math
import shutil
import sys
from contextlib import suppress
from pathlib import Path

from basincvm.core.errors import InputError


def free_space(path: Path) -> int:
    return shutil.disk_usage(nearest_folder(path)).free


def nearest_folder(path: Path) -> Path:
    return next(own for own in path.absolute().parents if own.exists())


def memory_size() -> float:
    """The most that this process could ever hold, whatever is in use now."""
    import psutil

    most = psutil.virtual_memory().total + psutil.swap_memory().total
    if sys.platform != "win32":
        import resource

        if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) > 0:
            most = min(most, limit)
    with suppress(OSError, ValueError):  # that of a container, which says "max" if there is none
        most = min(most, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return most


def check_memory(size: float, subject: str, hint: str) -> None:
    if size > (most := memory_size()):
        raise InputError(
            f"{subject} would take {in_bytes(size)} of memory, and there are {in_bytes(most)}. "
            + hint
        )


def in_bytes(count: float) -> str:
    """To two digits.

    >>> in_bytes(1234567)
    '1.2 MB'
    """
    power = min(max(int(math.log10(max(count, 1))) // 3, 1), 5)
    return f"{float(f'{count / 1000**power:.2g}'):g} {' kMGTP'[power]}B"
