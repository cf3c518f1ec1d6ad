"""The file of a saved model: NetCDF-4, with the bytes of a manifest and the arrays it names.

It is read with h5py. The NetCDF library reads parts of the file that have no checksum and that we
do not need, and damage to those can hang it.
"""

import re
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from h5py._objects import phil

from basincvm.core.errors import BasinCVMError, InputError
from basincvm.core.netcdf import netcdf_turn, opened
from basincvm.core.version import __version__

FORMAT = 2
_SIGNS_OF_DAMAGE = (OSError, RuntimeError, LookupError, TypeError, ValueError, OverflowError)


def write_arrays(path: Path, title: str, arrays: Mapping[str, np.ndarray]) -> None:
    with opened(path, "w") as file, netcdf_turn():
        file.setncatts({"title": title, "basincvm_format": FORMAT, "basincvm_version": __version__})
        for name, array in arrays.items():
            dims = [file.createDimension(f"{name}_{i}", n).name for i, n in enumerate(array.shape)]
            options: dict[str, Any] = {"zlib": True, "fletcher32": True, "fill_value": False}
            variable = file.createVariable(name, array.dtype, dims, **options)
            variable.crc32 = _checksum(array)
        # Only now: a write after a definition goes through every variable so far.
        for name, array in arrays.items():
            file[name][...] = array


@contextmanager
def reading(path: Path) -> Iterator[tuple[int, Callable[[str], np.ndarray]]]:
    """The format, and a function from a name to its array, which is as it was written.

    Whatever fails inside the block is put down to the file.
    """
    format, version = 0, __version__
    try:
        with path.open("rb") as stream, h5py.File(stream) as file:
            # Not with `in`, which takes a damaged attribute for a missing one.
            if "basincvm_format" not in list(file.attrs):
                raise InputError("not a saved model. A voxet opens with xarray.open_dataset.")
            format = file.attrs["basincvm_format"].item()
            version = np.asarray(file.attrs["basincvm_version"], str).item()
            if format > FORMAT:
                raise _too_new(format, version, f"reads up to format {FORMAT}")
            yield format, lambda name: _checked(file[name], path.stat().st_size)
    except BasinCVMError:
        raise
    except _SIGNS_OF_DAMAGE as error:
        if _numbers(version) > _numbers(__version__):
            raise _too_new(format, version, f"cannot read it ({error!r})") from None
        raise InputError(f"not a saved model, or a damaged one ({error})") from None


def _too_new(format: int, version: str, cause: str) -> InputError:
    return InputError(
        f"it was saved in format {format} by basincvm {version}; this is {__version__}, which "
        f"{cause}. Upgrade basincvm."
    )


def _numbers(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)]


def _checked(dataset: h5py.Dataset, file_size: int) -> np.ndarray:
    """Each chunk has a checksum, but their index has none, and a lost chunk would read as fill."""
    if dataset.chunks:
        corners = [tuple(axis.start for axis in part) for part in dataset.iter_chunks()]
        with phil:  # h5py's lock, which its direct chunk calls lack before 3.16
            index = [dataset.id.get_chunk_info_by_coord(corner) for corner in corners]
            if any(chunk.filter_mask or not 4 < chunk.size < file_size for chunk in index):
                raise OSError(f"the index of {dataset.name[1:]} is broken")
            for corner in corners:  # found as a read finds it, by another way through the index
                dataset.id.read_direct_chunk(corner)
    array = dataset[...]
    # Files of basincvm 1.0.0 lack this.
    if "crc32" in list(dataset.attrs) and dataset.attrs["crc32"].item() != _checksum(array):
        raise OSError(f"{dataset.name[1:]} does not match its checksum")
    return array


def _checksum(array: np.ndarray) -> np.uint32:
    return np.uint32(zlib.crc32(np.ascontiguousarray(array, array.dtype.newbyteorder("<")).data))
