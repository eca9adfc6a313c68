"""Time `chanmodel generate` to netCDF, beside a plain file of as many bytes, flushed to the disk.

The command runs in this process, so start-up is left out. Needs 1 GB of scratch disk.
"""

import contextlib
import io
import os
import tempfile
from pathlib import Path

from timing import best_times

from chanmodel.cli.app import app

CASES = [
    ("UMi 28GHz", 40_000),
    ("UMi 142GHz", 150_000),
    ("UMi 28GHz --bandwidth 400MHz", 15_000),
    ("UMi 142GHz --bandwidth 400MHz", 50_000),
]
BLOCK = memoryview(os.urandom(2**23))


def generate(case, count, path, *flags):
    with contextlib.redirect_stdout(io.StringIO()):
        words = f"generate {case} -n {count} --seed 1 -o".split()
        app([*words, str(path), *flags], standalone_mode=False)


def write_plainly(size, path):
    with path.open("wb") as file:
        for start in range(0, size, len(BLOCK)):
            file.write(BLOCK[: size - start])
        file.flush()
        os.fsync(file.fileno())


def report(case, count):
    rounds = []
    for _ in range(3):
        with tempfile.TemporaryDirectory() as folder:
            a, b, c = (Path(folder, name) for name in ("a.nc", "b.nc", "plain"))
            times = best_times(
                lambda a=a: generate(case, count, a),
                lambda b=b: generate(case, count, b, "--workers", "1"),
                lambda a=a, c=c: write_plainly(a.stat().st_size, c),
                repeats=1,
            )
            rounds.append(times)
            size = a.stat().st_size
    ours, alone, plain = map(min, zip(*rounds, strict=True))
    print(
        f"| `{case}` | {count / ours:,.0f} | {size / ours / 1e6:,.0f} | {ours / plain:.1f} "
        f"| {alone / plain:.1f} |",
        flush=True,
    )


if __name__ == "__main__":
    print("| Case | Channels/s | MB/s | Time / plain write | With one worker |")
    print("|---|---|---|---|---|")
    for case, count in CASES:
        report(case, count)
