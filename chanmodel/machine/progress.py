"""What a long job tells its user: the size of a large output, and a progress bar."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Advance = Callable[[int], None]

size_reporter: ContextVar[Callable[[str], None] | None] = ContextVar("size_reporter", default=None)


@contextmanager
def reporting_sizes(report: Callable[[str], None]) -> Iterator[None]:
    """Within this block, ``require_disk`` gives ``report`` a sentence for each large output."""
    token = size_reporter.set(report)
    try:
        yield
    finally:
        size_reporter.reset(token)


def silent(count: int) -> None:
    """Report progress to nobody."""


@contextmanager
def progress_bar(total: int, label: str, shown: bool) -> Iterator[Advance]:
    """Yield a function that advances a bar on standard error by so many of ``total`` units."""
    if not shown:
        yield silent
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=Console(stderr=True)) as bar:
        task = bar.add_task(label, total=total)
        yield lambda count: bar.advance(task, count)
