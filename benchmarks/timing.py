"""How the benchmarks take times and peak memory."""

import os
import subprocess
import sys
import time


def best_times(*functions, repeats=7):
    """The least time of each function, run in turn so that all meet the same machine."""
    best = [float("inf")] * len(functions)
    for _ in range(repeats):
        for index, function in enumerate(functions):
            start = time.perf_counter()
            result = function()
            best[index] = min(best[index], time.perf_counter() - start)
            del result  # freeing it is no part of the call
    return best


def measure_process(*arguments):
    """Run Python afresh. Returns seconds, and the peak MB of its largest process."""
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"failed: {arguments}")
    unit = 1 if sys.platform == "darwin" else 1024
    return time.perf_counter() - start, usage.ru_maxrss * unit / 1e6
