"""Reaching a dask.distributed cluster."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Union

from basincvm.core.errors import InputError
from basincvm.core.extras import optional

if TYPE_CHECKING:
    import distributed

Scheduler = Union["distributed.Client", str]  # a client, or the address of a scheduler


@contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """The Client that was given, or one for as long as needed to the address. None stays None."""
    if scheduler is None:
        yield None
        return
    distributed = optional("distributed", "cluster")
    if isinstance(scheduler, distributed.Client):
        yield scheduler
        return
    if not isinstance(scheduler, str):
        raise InputError(f"scheduler is a dask Client or an address, not {scheduler!r}")
    try:
        client = distributed.Client(scheduler, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {scheduler}: {error}") from None
    with client:
        yield client
