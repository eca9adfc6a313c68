"""The progress bar."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

Advance = Callable[[int], None]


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
