"""Work that goes on beside the making of the next block."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Self


class Background:
    """Does one job at a time, on its own thread if ``threaded``.

    A job's error is raised by the next ``start``, or on leaving. No job outlives the ``with``.
    """

    def __init__(self, threaded: bool) -> None:
        self._threaded, self._pool = threaded, ThreadPoolExecutor(1)
        self._job: Future[None] | None = None

    def __enter__(self) -> Self:
        if self._threaded:
            try:
                self._pool.submit(int).result()
            except RuntimeError:  # the system has no thread to spare
                self._threaded = False
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        interrupt = None
        # Even Ctrl-C must wait: closing a file under the thread that writes it would crash.
        while True:
            try:
                if self._threaded:
                    self._pool.submit(int).result()
                break
            except KeyboardInterrupt as error:
                interrupt = error
        self._pool.shutdown()
        if interrupt:
            raise interrupt
        if self._job and not failure:
            self._job.result()

    @property
    def is_idle(self) -> bool:
        return self._job is None or self._job.done()

    def start(self, job: Callable[..., None], *arguments: Any) -> None:
        """Wait for the job before, and begin this one."""
        if self._job:
            self._job.result()
        if self._threaded:
            self._job = self._pool.submit(job, *arguments)
        else:
            job(*arguments)
