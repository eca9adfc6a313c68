"""How much of the machine this process may use."""

import functools
import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path

import psutil

from chanmodel.machine import cgroups

_ROOT = Path("/")


def usable_cores() -> int:
    """The cores this process may run on, or its CPU quota rounded up if that is less."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return math.ceil(min(cores or 1, _cpu_quota(_ROOT)))


def free_memory() -> tuple[float, str]:
    """The bytes this process can still take, and the limit that decides it, if any does."""
    bounds = [
        (psutil.virtual_memory().available, ""),
        (cgroups.memory_left(_ROOT), "the memory limit of this job or container"),
        *_left_under_ulimits(),
    ]
    return min(bounds)


@functools.cache  # every call that may start threads asks, however small it is
def _cpu_quota(root: Path) -> float:
    return cgroups.cpu_quota(root)


def _left_under_ulimits() -> Iterator[tuple[float, str]]:
    if sys.platform != "linux":  # Windows has no such limits, and macOS does not count by them
        return
    import resource

    for kind, counted, name in (
        (resource.RLIMIT_AS, "vms", "ulimit -v"),
        (resource.RLIMIT_DATA, "data", "ulimit -d"),
    ):
        limit, _ = resource.getrlimit(kind)
        if limit != resource.RLIM_INFINITY:
            yield max(limit - getattr(psutil.Process().memory_info(), counted), 0), name
