"""Writing HDF5 through h5py, on a disk that may fill."""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import h5py
from h5py._objects import phil

from basincvm.core.signals import signals_held

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer


class _Stream(io.FileIO):
    """Keeps a failure to write from HDF5, which would lose it as it closes, or crash later."""

    error: OSError | None = None

    def write(self, data: "ReadableBuffer") -> int:
        rest = whole = memoryview(data).cast("B")
        try:
            while rest and self.error is None:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.error = OSError(error.errno, error.strerror)  # its frames hold HDF5's buffer
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.error = self.error or error
            return 0

    def check(self) -> None:
        if self.error is not None:
            raise self.error


@contextmanager
def writing(path: Path, mode: Literal["w", "r+"]) -> Iterator[tuple[h5py.File, Callable[[], None]]]:
    """The file, and a function to call now and then, which raises any failure or interrupt so far.

    Signals wait for that, as they would otherwise arrive within HDF5's calls of the stream.
    """
    with _Stream(path, "w+" if mode == "w" else mode) as stream, signals_held() as let_through:

        def check() -> None:
            let_through()
            stream.check()

        try:
            with h5py.File(stream, mode) as file:
                yield file, check
        except Exception:
            stream.check()  # which is then the cause
            raise
        stream.check()


def write_chunk(
    dataset: h5py.h5d.DatasetID, corner: tuple[int, ...], data: "ReadableBuffer"
) -> None:
    with phil:  # h5py's lock, which this call lacks before 3.16
        dataset.write_direct_chunk(corner, data)
