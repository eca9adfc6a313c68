"""What the machine can give: threads, memory and disk."""

import math
import shutil
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

from chanmodel.checking.arguments import whole_number
from chanmodel.checking.units import format_bytes
from chanmodel.errors import ChanmodelError
from chanmodel.machine.limits import free_memory, usable_cores
from chanmodel.machine.progress import size_reporter

Item = TypeVar("Item")
Result = TypeVar("Result")

_ALWAYS_FITS = 2**24  # bytes; asking the system costs more than making a result this small
LARGE_OUTPUT = 10**8  # bytes


def worker_count(workers: int | None) -> int:
    """The number asked for, or every core this process may use within its CPU quota."""
    if workers is not None:
        return whole_number(workers, "workers", 1, 4096)
    return usable_cores()


def slices(count: int, size: int) -> list[slice]:
    """``count`` rows cut into consecutive slices of at most ``size``."""
    size = max(size, 1)
    return [slice(first, min(first + size, count)) for first in range(0, count, size)]


def batch_size(total: float, best: int, workers: int | None) -> int:
    """How much of some work a thread takes at once, where ``best`` suits the cache of one.

    Threads wait for the GIL between kernels, so they gain from fewer and longer ones. All together
    hold about five of the best batches, unless there are more threads than that.
    """
    threads = worker_count(workers)
    return best if threads == 1 else max(best, math.ceil(min(total, 5 * best) / threads))


def fair_slices(count: int, most: int, workers: int | None) -> list[slice]:
    """Equal slices, in a number that keeps every thread busy to the end.

    They are ordered so that the threads work far apart, and never wait for the same new page.
    """
    pieces, threads = math.ceil(count / max(most, 1)), 1
    if pieces > 1:
        threads = worker_count(workers)
        pieces = min(math.ceil(pieces / threads) * threads, 2 * pieces)
    parts = slices(count, math.ceil(count / max(pieces, 1)))
    each = math.ceil(len(parts) / threads)
    return [part for first in range(each) for part in parts[first::each]]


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


def size_matters(size: float, path: Path, *, is_least: bool = False) -> bool:
    """Whether ``require_disk`` would refuse or report this size, so that it is worth refining."""
    is_reported = size >= LARGE_OUTPUT and not is_least and size_reporter.get() is not None
    return is_reported or size > _free_disk(path)


def require_disk(
    size: float,
    path: Path,
    advice: str = "",
    *,
    reclaimed: float = 0,
    is_least: bool = False,
) -> None:
    """Refuse an output that the disk cannot hold, and report the size of a large one.

    Every writer calls this before it writes.

    Args:
        size: What is still to be written, in bytes.
        path: The output, which is a file or a folder.
        advice: A sentence on what makes this output large.
        reclaimed: The bytes that the writer deletes before it starts.
        is_least: The size is an early lower bound, which is not reported.
    """
    free, advice = _free_disk(path) + reclaimed, f". {advice}" if advice else ""
    amount = f"{'at least' if is_least else 'about'} {format_bytes(size)} of disk"
    if size > free:
        if path.exists():
            advice += f". The old {path} keeps its space until the new one is complete"
        raise ChanmodelError(
            f"{path} would take {amount}, and {format_bytes(free)} is free; write fewer channels "
            f"at a time, or use another disk{advice}"
        )
    if size >= LARGE_OUTPUT and not is_least and (report := size_reporter.get()):
        report(f"{path} will take {amount}, and {format_bytes(free)} is free{advice}")


def _free_disk(path: Path) -> int:
    """Outputs are made beside the real target, and a link may lead to another disk."""
    folder = next(folder for folder in (*path.resolve().parents, path) if folder.is_dir())
    return shutil.disk_usage(folder).free
