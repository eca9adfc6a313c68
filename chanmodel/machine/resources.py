"""What the machine can give: threads, memory and disk."""

import contextlib
import functools
import math
import shutil
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from chanmodel.checking.arguments import whole_number
from chanmodel.checking.units import format_bytes
from chanmodel.errors import ChanmodelError
from chanmodel.machine.limits import free_memory, usable_cores

Item = TypeVar("Item")
Result = TypeVar("Result")

_ALWAYS_FITS = 2**24  # bytes; asking the system costs more than making a result this small

_blas_lock = threading.Lock()
_blas_limits: list[Any] = []  # the limit in force, then one entry for each of its holders


def worker_count(workers: int | None) -> int:
    """The number asked for, or every core this process may use within its CPU quota."""
    if workers is not None:
        return whole_number(workers, "workers", 1, 4096)
    return usable_cores()


def slices(count: int, size: int) -> list[slice]:
    """``count`` rows cut into consecutive slices of at most ``size``."""
    size = max(size, 1)
    return [slice(first, min(first + size, count)) for first in range(0, count, size)]


def fair_slices(count: int, most: int, workers: int | None) -> list[slice]:
    """As ``slices``, but equal, and in a number that keeps every thread busy to the end."""
    pieces = math.ceil(count / max(most, 1))
    if pieces > 1:
        threads = worker_count(workers)
        pieces = min(math.ceil(pieces / threads) * threads, 2 * pieces)
    return slices(count, math.ceil(count / max(pieces, 1)))


def in_threads(
    work: Callable[[Item], Result], items: Sequence[Item], workers: int | None
) -> Iterator[Result]:
    """``map`` on a pool of threads, in order."""
    threads = min(worker_count(workers), len(items))
    if threads <= 1:
        yield from map(work, items)
        return
    pool = ThreadPoolExecutor(threads)
    try:
        try:
            results = pool.map(work, items)
        except RuntimeError as error:  # from starting threads; the work's errors come below
            raise ChanmodelError(
                f"could not start {threads} threads ({error}); ask for fewer workers, or raise "
                "the limit on memory (ulimit -v) or on processes (ulimit -u)"
            ) from error
        yield from results
    finally:
        pool.shutdown(cancel_futures=True)


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep BLAS from starting threads beside ours. Calls from several threads may overlap."""
    with _blas_lock:
        if not _blas_limits:
            _blas_limits.append(_thread_pools().limit(limits=1, user_api="blas"))
        _blas_limits.append(None)
    try:
        yield
    finally:
        with _blas_lock:
            _blas_limits.pop()
            if len(_blas_limits) == 1:
                _blas_limits.pop().restore_original_limits()


def require_memory(size: float, what: str, remedy: str) -> None:
    """Refuse a result of ``size`` bytes that would not fit in memory."""
    if size <= _ALWAYS_FITS:
        return
    free, limit = free_memory()
    if size > free:
        under = f" under {limit}" if limit else ""
        raise ChanmodelError(
            f"{what} would take {format_bytes(size)} of memory, and {format_bytes(free)} is "
            f"free{under}; {remedy}"
        )


def require_disk(size: float, path: Path) -> None:
    """Refuse a file of ``size`` bytes that would not fit beside ``path``."""
    free = shutil.disk_usage(path.absolute().parent).free
    if size > free:
        raise ChanmodelError(
            f"{path} would take {format_bytes(size)} of disk, and {format_bytes(free)} is free; "
            "write fewer channels at a time (n and start), compress them, or use another disk"
        )


@functools.cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
