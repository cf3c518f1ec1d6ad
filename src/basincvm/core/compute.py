"""Compiling kernels, and running them on all cores.

Kernels are serial and release the GIL. Threads come from here or from Dask, never from both at
once, and one setting governs both: ``dask.config.set(num_workers=...)``.
"""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from pickle import UnpicklingError
from typing import TYPE_CHECKING, Any, TypeVar

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.extending import is_jitted

if TYPE_CHECKING:
    from threadpoolctl import ThreadpoolController

T = TypeVar("T")
R = TypeVar("R")

# Fused multiply-add is allowed; reordering and ignoring NaN are not.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
_OPTIONS["no_cfunc_wrapper"] = True  # no kernel is passed as a pointer, and it takes time to make

_blas_lock = threading.Lock()
_blas_limits: list[Any] = []  # only the first remembers the user's own setting


class _Cache(FunctionCache):
    """A cache that is full or damaged costs only the time to compile."""

    def load_overload(self, signature: object, context: object) -> object:
        # Numba would first import all that it can compile, which takes longer than most queries.
        # Code that is already compiled needs only the memory allocator.
        rtsys.initialize(context)
        try:
            return self._load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise anything
            self._forget()
            return None

    def save_overload(self, signature: object, result: object) -> None:
        try:
            super().save_overload(signature, result)
        except (OSError, EOFError, UnpicklingError):
            self._forget()

    def _forget(self) -> None:
        """The index is written first, and could now point to the code of an older kernel."""
        with suppress(OSError):
            Path(self._cache_file._index_path).unlink()


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use and cache on disk.

    Numba's cache only notices edits to the kernel's own file, so keep its helpers there. Each
    NumPy function in a kernel is compiled too, in up to seconds: prefer `np.empty` and loops.
    """
    kernel = numba.njit(**_OPTIONS)(function)
    cache_where_possible(kernel)
    return kernel


def cache_where_possible(kernel: Any) -> None:
    """For a function compiled by Numba. Anything else is left alone."""
    if is_jitted(kernel) and not isinstance(getattr(kernel, "_cache", None), _Cache):
        with suppress(RuntimeError):  # no writable cache folder anywhere
            kernel._cache = _Cache(kernel.py_func)  # type: ignore[attr-defined]


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """A helper of a kernel, expanded in place so that the loop around it can be vectorised."""
    return numba.njit(inline="always", **_OPTIONS)(function)


def inlined_late(function: Callable[..., Any]) -> Callable[..., Any]:
    """As `inlined`, but compiled once and expanded by LLVM: for a helper with many callers."""
    options: dict[str, Any] = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True}
    return numba.njit(**options)(function)


def uncounted(function: Callable[..., Any]) -> Callable[..., Any]:
    """A helper of a kernel that allocates nothing. Counting references to its arrays is slow."""
    options: dict[str, Any] = _OPTIONS | {"_nrt": False, "no_cpython_wrapper": True}
    return numba.njit(**options)(function)


def thread_count() -> int:
    if threading.current_thread() is not threading.main_thread():
        return 1
    import dask.system

    return int(dask.config.get("num_workers", None) or dask.system.CPU_COUNT)


def in_order(function: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
    """`map` on all cores, working only a little ahead of the consumer to bound memory."""
    threads = thread_count()
    if threads == 1:
        yield from map(function, items)
        return
    pool = ThreadPoolExecutor(threads)
    pending: deque[Future[R]] = deque()
    try:
        for item in items:
            pending.append(pool.submit(function, item))
            if len(pending) > 2 * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def serial_blas() -> Iterator[None]:
    """LAPACK's rounding depends on its threads, and idle ones spin on the cores that we need.

    The limit is the whole process's, so of several threads only the last to leave lifts it.
    """
    with _blas_lock:
        _blas_limits.append(_blas().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _blas_lock:
            _blas_limits.pop().restore_original_limits()


@cache
def _blas() -> "ThreadpoolController":
    import scipy.linalg  # noqa: F401  (its own BLAS must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def slices(count: int, size: int) -> list[slice]:
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def even_size(count: int, most: int) -> int:
    """The size that cuts `count` into the fewest pieces of at most `most`, as alike as can be."""
    return -(-count // -(-count // most))


def in_blocks(function: Callable[[slice], R], count: int, size: int) -> list[R]:
    """Call `function` on slices of range(count), on all cores if there are several."""
    if count <= size:
        return [function(slice(0, count))]
    return list(in_order(function, slices(count, size)))
