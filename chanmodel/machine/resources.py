"""What the machine can give: threads, memory and disk."""

import contextlib
import functools
import math
import os
import shutil
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

import psutil
from threadpoolctl import ThreadpoolController

from chanmodel.checking.arguments import whole_number
from chanmodel.checking.units import format_bytes
from chanmodel.errors import ChanmodelError

Item = TypeVar("Item")
Result = TypeVar("Result")

_ALWAYS_FITS = 2**24  # bytes; asking the system costs more than making a result this small

_blas_lock = threading.Lock()
_blas_limits: list[Any] = []  # the limit in force, then one entry for each of its holders


def worker_count(workers: int | None) -> int:
    """The number asked for, or every core this process may use."""
    if workers is not None:
        return whole_number(workers, "workers", 1, 4096)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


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
        yield from pool.map(work, items)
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
    if size > _ALWAYS_FITS and size > (free := _free_memory()):
        raise ChanmodelError(
            f"{what} would take {format_bytes(size)} of memory, and {format_bytes(free)} is "
            f"free; {remedy}"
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


def _free_memory() -> int:
    free = psutil.virtual_memory().available
    # In a container the machine's memory is not all ours.
    with contextlib.suppress(OSError, ValueError):
        limit = int(Path("/sys/fs/cgroup/memory.max").read_text())
        free = min(free, limit - psutil.Process().memory_info().rss)
    return free
