"""Telling a file of blocks by its content, and opening it."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import h5py

from basincvm.core.crs import CRSLike
from basincvm.core.errors import InputError
from basincvm.core.netcdf import NETCDF_LOCK
from basincvm.readers.blocks import geomodelgrids, sw4
from basincvm.readers.blocks.layout import Layout
from basincvm.readers.reading import Reading

GEOMODELGRIDS, SFILE, RFILE = "a GeoModelGrids file", "an SW4 sfile", "an SW4 rfile"

_BY_GROUP = {"blocks": GEOMODELGRIDS, "Material_model": SFILE}
_SIGNS_OF_DAMAGE = OSError, RuntimeError, LookupError, TypeError, ValueError


def kind_of_blocks(path: Path) -> str | None:
    """None for any other file."""
    with path.open("rb") as stream:
        start = stream.read(12)
    if not start.startswith(b"\x89HDF"):
        return RFILE if sw4.byte_order(start) else None
    try:
        with NETCDF_LOCK, h5py.File(path) as file:  # they may share one HDF5 library
            groups = [name for name in _BY_GROUP if isinstance(file.get(name), h5py.Group)]
    except _SIGNS_OF_DAMAGE as error:
        if path.suffix.lower() in (".h5", ".sfile"):
            raise _damaged(error) from None
        return None  # for the reader of NetCDF to judge
    return _BY_GROUP[groups[0]] if groups else None


@contextmanager
def opened(path: Path, crs: CRSLike | None, unit: str | None, reading: Reading) -> Iterator[Layout]:
    """`reading.kind` says which format it has."""
    if unit is not None and reading.kind != GEOMODELGRIDS:
        raise InputError(f"{reading.kind} is always in metres; leave out unit=")
    if reading.kind == RFILE:
        with path.open("rb") as stream:
            yield sw4.rfile(stream, sw4.byte_order(stream.read(12)) or "<", crs, reading)
        return
    try:
        with NETCDF_LOCK, h5py.File(path) as file:
            if reading.kind == SFILE:
                yield sw4.sfile(file, path, crs, reading)
            else:
                yield geomodelgrids.layout(file, crs, unit, reading)
    except InputError:
        raise
    except _SIGNS_OF_DAMAGE as error:
        raise _damaged(error) from None


def _damaged(error: Exception) -> InputError:
    return InputError(f"not a readable HDF5 file ({error})")
