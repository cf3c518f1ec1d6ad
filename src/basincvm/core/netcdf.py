"""The NetCDF library is not thread-safe, and netCDF4 releases the GIL: its users take turns."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any, Literal

# Also for reading with h5py, which may share one HDF5 library with netCDF4.
NETCDF_LOCK = threading.RLock()


@contextmanager
def netcdf_turn() -> Iterator[None]:
    """For direct calls of netCDF4, which also wait for xarray's reading in the user's threads.

    Never sample a model inside: a user's function may itself read through xarray.
    """
    backend = sys.modules.get("xarray.backends.netCDF4_")
    with NETCDF_LOCK, getattr(backend, "NETCDF4_PYTHON_LOCK", nullcontext()):
        yield


@contextmanager
def opened(path: Path, mode: Literal["w", "a"], **options: Any) -> Iterator[Any]:
    """A netCDF4.Dataset, opened and closed in turn. Take a turn for each use in between."""
    import netCDF4

    with netcdf_turn():
        file = netCDF4.Dataset(path, mode, **options)
    try:
        yield file
    finally:
        with netcdf_turn():
            file.close()


@contextmanager
def dataset_of(path: Path, **options: Any) -> Iterator[Any]:
    """An xarray.Dataset, for one whole turn: xarray's own lock leaves out the attributes."""
    import xarray as xr

    with netcdf_turn(), xr.open_dataset(path, lock=False, **options) as data:
        yield data


def try_room(path: Path, size: int) -> None:
    """Fail now if `size` bytes cannot be written.

    While it defines a file of the classic model, netCDF4 ignores a full disk and then crashes.
    """
    path.write_bytes(bytes(size))


def write_dataset(path: Path, dataset: Any) -> None:
    from xarray.backends import NetCDF4DataStore

    dataset = dataset.compute()  # Dask's threads would write outside our turn
    with netcdf_turn(), NetCDF4DataStore.open(path, "w", lock=False) as store:
        dataset.dump_to_store(store)
