"""A Zarr store with the contents of the NetCDF file. It can be resumed, and built by a cluster."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from basincvm.core.arrays import Array
from basincvm.core.errors import OutputError
from basincvm.core.extras import optional
from basincvm.core.version import __version__
from basincvm.exporters.chunks import Layout, Totals
from basincvm.exporters.job import Job, Plan
from basincvm.exporters.store import BLOSC, Store
from basincvm.model.fingerprint import fingerprint

_GROUP_FILES = ("zarr.json", ".zgroup")
_building: dict[Path, threading.Lock] = {}  # threads that name one store would share its folder


def plan(job: Job, uncertainty: bool = False, significant_bits: int | None = None) -> Plan:
    optional("zarr", "cluster")
    layout = Layout(job.basin, job.grid, uncertainty, significant_bits)
    store = Store(job.path.with_name(f"{job.path.name}.partial"), layout)
    with _turn_at(store, job.path):
        if job.path.exists() and not any((job.path / own).is_file() for own in _GROUP_FILES):
            raise OutputError(f"{job.path} exists and is not a Zarr store, so it is not replaced")
        size, begun = layout.size(job, _compressed), store.count_receipts()

    def write(path: Path) -> None:
        with _turn_at(store, path):
            _build(job, store, size, f"{uncertainty} {significant_bits}")

    return Plan([job.path], write, size * max(0, 1 - begun / layout.count), is_resumable=True)


@contextmanager
def _turn_at(store: Store, path: Path) -> Iterator[None]:
    with _building.setdefault(path.resolve(), threading.Lock()):
        try:
            yield
        except OSError as error:
            raise OutputError(
                f"could not write {path}: {error}. "
                f"The same export resumes from {store.folder.name}."
            ) from error


def _build(job: Job, store: Store, size: float, options: str) -> None:
    layout, finished = store.layout, store.finished()
    everything = range(layout.count)
    job.admit(size * (1 - len(finished) / layout.count))  # a receipt may have outlived its tile
    lacking = [number for number in everything if number not in finished]
    store.start(
        {
            "model": fingerprint(job.model, job.grid),
            "grid": f"{job.grid} in chunks of {layout.chunk}",
            "options": options,
            "version of basincvm": __version__,
        }
    )
    store.forget(lacking)
    if job.scheduler is None:
        list(job.map(lambda number: store.fill([number]), lacking))
    else:
        from basincvm.exporters.cluster import fill

        fill(job, store, lacking)
    totals = Totals(job.tally)
    for number in everything:
        if (record := store.receipt(number)) is None:
            raise OSError(f"tile {number} is not on the disk")
        totals.add(record)
    job.tally.warn()
    store.finish(totals, job.path)
    if kept := len(finished):
        job.summary.append(f"resumed: {kept:,} of {len(everything):,} tiles were there")


def _compressed(chunk: Array) -> bytes:
    return optional("numcodecs", "cluster").Blosc(**BLOSC).encode(chunk)
