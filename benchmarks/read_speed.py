"""`read_paths` on clean tables: its time beside `pandas.read_csv`, and its peak memory.

The memory is that beyond reading a file of one channel.
"""

import functools
import tempfile
from pathlib import Path

import pandas as pd
from timing import best_times, measure_process

import chanmodel as cm

READ = "import sys, chanmodel as cm; cm.io.read_paths(sys.argv[1], frequency=142e9)"


def write_export(file, channels):
    cm.io.export(cm.generate("UMi", 142e9, channels, seed=1), "csv", file)


def write_ordinary(file, export):
    """A table as a sounder's script would write it, with names and rounded numbers."""
    rows = pd.read_csv(export)
    columns = {
        "Link": "RX" + rows.realization.astype(str),
        "Distance (m)": rows.distance_m.round(2),
        "Condition": rows.los.map({1: "LOS", 0: "NLOS"}),
        "Delay (ns)": (rows.delay_s * 1e9).round(3),
        "Gain (dB)": rows.gain_db.round(2),
    }
    angles = {name: rows[f"{name}_deg"].round(1) for name in ("aod", "zod", "aoa", "zoa")}
    pd.DataFrame(columns | angles).to_csv(file, index=False)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        one, export, ordinary = (Path(folder) / f"{n}.csv" for n in ("one", "export", "ordinary"))
        write_export(one, 1)
        write_export(export, 25_000)
        write_ordinary(ordinary, export)
        print("| Table | Rows | File (MB) | Seconds | Times read_csv | Peak MB |")
        start = measure_process("-c", READ, one)[1]
        for file in (export, ordinary):
            ours, theirs = best_times(
                functools.partial(cm.io.read_paths, file, frequency=142e9),
                functools.partial(pd.read_csv, file),
                repeats=3,
            )
            print(
                f"| {file.stem} | {len(pd.read_csv(file)):,} | {file.stat().st_size / 1e6:.0f} | "
                f"{ours:.2f} | {ours / theirs:.1f} | "
                f"{measure_process('-c', READ, file)[1] - start:.0f} |"
            )
