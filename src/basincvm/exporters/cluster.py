"""Filling a Zarr store from the workers of a dask.distributed cluster."""

import secrets

from basincvm.core.cluster import connected
from basincvm.core.compute import slices
from basincvm.core.errors import OutputError
from basincvm.core.extras import optional
from basincvm.exporters.job import Job
from basincvm.exporters.store import Store

distributed = optional("distributed", "cluster")

MOST_TASKS = 2000  # enough to balance hundreds of workers, whatever the grid's size


class _Holder(distributed.WorkerPlugin):  # type: ignore[name-defined]
    """A plugin reaches each worker once, even one that joins late or restarts."""

    def __init__(self, store: Store) -> None:
        self.store = store


def fill(job: Job, store: Store, numbers: list[int]) -> None:
    name, batches = f"basincvm-{secrets.token_hex(8)}", batched(numbers)
    with connected(job.scheduler) as client:
        client.register_plugin(_Holder(store), name=name)
        futures = client.map(_fill, batches, key=name, plugin=name, pure=False)
        try:
            ended = distributed.as_completed(futures, loop=client.loop)
            for future in job.track(ended, len(futures)):
                future.result()
        except distributed.KilledWorker as error:
            raise OutputError(
                f"workers keep dying; has each thread 0.5 GB? The same export resumes. ({error})"
            ) from error
        finally:
            if client.status == "running":
                client.cancel(futures)
                client.unregister_worker_plugin(name)


def batched(numbers: list[int]) -> list[list[int]]:
    return [numbers[part] for part in slices(len(numbers), len(numbers) // MOST_TASKS + 1)]


def _fill(numbers: list[int], plugin: str) -> None:
    distributed.get_worker().plugins[plugin].store.fill(numbers)
