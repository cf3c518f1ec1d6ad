"""A Zarr store with the contents of the NetCDF file. It can be resumed, and built by a cluster."""

import threading
from pathlib import Path
from typing import Any

from basincvm.core.arrays import Array
from basincvm.core.errors import OutputError
from basincvm.core.extras import optional
from basincvm.core.version import __version__
from basincvm.exporters.chunks import Layout, Totals
from basincvm.exporters.job import Job
from basincvm.exporters.store import BLOSC, Store
from basincvm.model.fingerprint import fingerprint

_building: dict[Path, threading.Lock] = {}  # threads that name one store would share its folder


def write(job: Job, uncertainty: bool = False, significant_bits: int | None = None) -> None:
    optional("zarr", "cluster")
    layout = Layout(job.basin, job.grid, uncertainty, significant_bits)
    with _building.setdefault(job.path.resolve(), threading.Lock()):
        _build(job, layout, f"{uncertainty} {significant_bits}")


def _build(job: Job, layout: Layout, options: str) -> None:
    path = job.path
    if path.exists() and not any((path / name).is_file() for name in ("zarr.json", ".zgroup")):
        raise OutputError(f"{path} exists and is not a Zarr store, so it is not replaced")
    store = Store(path.with_name(f"{path.name}.partial"), layout)
    everything = range(layout.count)
    try:
        finished = store.finished()
        job.reserve(layout.size(job, _compressed) * (1 - len(finished) / layout.count))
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
        store.finish(totals, path)
    except OSError as error:
        raise OutputError(
            f"could not write {path}: {error}. The same export resumes from {store.folder.name}."
        ) from error
    job.written.append(path)
    if kept := len(finished):
        job.summary.append(f"resumed: {kept:,} of {len(everything):,} tiles were there")


def _compressed(chunk: Array) -> Any:
    return optional("numcodecs", "cluster").Blosc(**BLOSC).encode(chunk)
