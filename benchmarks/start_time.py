"""The time to start, as a multiple of importing xarray."""

import os
import tempfile
from functools import partial
from pathlib import Path
from unittest import mock

from timing import best_times, measure_process

FOLDER = tempfile.TemporaryDirectory()
README = ("-m", "chanmodel", "generate", "UMi", "142GHz", "-n", 10000, "--seed", 1)
CASES = {
    "import xarray": ("-c", "import xarray"),
    "import chanmodel": ("-c", "import chanmodel"),
    "import, and generate one channel": ("-c", "import chanmodel as cm; cm.generate('UMi', 142e9)"),
    "chanmodel --help": ("-m", "chanmodel", "--help"),
    "the README's first command": (*README, "-o", Path(FOLDER.name, "umi.nc"), "--force"),
}


def cold():
    """The README's command with nothing compiled yet."""
    with tempfile.TemporaryDirectory() as cache, mock.patch.dict(os.environ, NUMBA_CACHE_DIR=cache):
        measure_process(*CASES["the README's first command"])


if __name__ == "__main__":
    times = best_times(*(partial(measure_process, *arguments) for arguments in CASES.values()))
    times += best_times(cold, repeats=1)
    print("| Case | Seconds | Ratio |")
    for name, time in zip([*CASES, "the same, the first time on a machine"], times, strict=True):
        print(f"| {name} | {time:.2f} | {time / times[0]:.2f} |")
