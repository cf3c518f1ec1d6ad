"""The companions of an earlier export, which must not outlive it when a unit is gone."""

import glob
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from basincvm.core.errors import listing
from basincvm.exporters.job import Job


def earlier_horizons(
    job: Job, now: Sequence[Path], named: Callable[[str], str | None]
) -> Iterator[Path]:
    """Files named as those of `now` are, for a horizon that this model lacks.

    `named` gives the horizon that the start of a file claims to hold. A file that does not claim
    the one in its name may be the user's own, so it is only mentioned.
    """
    stem, suffix, unknown = job.path.stem, now[0].suffix, []
    for path in sorted(job.path.parent.glob(f"{glob.escape(stem)}.base_*{suffix}")):
        if path not in now:
            if job.path.exists() and path.name == f"{stem}.{named(start_of(path))}{suffix}":
                yield path
            else:
                unknown.append(path.name)
    if unknown:
        job.summary.append(f"not of this export, and left alone: {listing(unknown)}")


def start_of(path: Path) -> str:
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(2**14).decode(errors="replace")
    return ""
