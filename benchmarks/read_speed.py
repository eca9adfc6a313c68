"""Time and peak memory of `read_paths` on a CSV export, beyond those of starting Python."""

import tempfile
from pathlib import Path

from timing import measure_process

WRITE = """import sys, chanmodel as cm
cm.io.export(cm.generate('UMi', 142e9, int(sys.argv[2]), seed=1), 'csv', sys.argv[1])"""
READ = "import sys, chanmodel as cm; cm.io.read_paths(sys.argv[1])"

if __name__ == "__main__":
    print("| Rows | File (MB) | Seconds | Peak MB |")
    with tempfile.TemporaryDirectory() as folder:
        start = None
        for channels in (1, 12_300, 123_000):
            file = Path(folder) / f"{channels}.csv"
            measure_process("-c", WRITE, file, channels)
            seconds, peak = measure_process("-c", READ, file)
            if start is None:
                start = seconds, peak
                continue
            with file.open() as lines:
                rows = sum(1 for _ in lines) - 1
            print(
                f"| {rows:,} | {file.stat().st_size / 1e6:.0f} | {seconds - start[0]:.1f} | "
                f"{peak - start[1]:.0f} |"
            )
