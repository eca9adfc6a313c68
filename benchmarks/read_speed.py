"""`read_paths` on clean tables: its time beside `pandas.read_csv`, and its peak memory.

The memory is that beyond reading a file of one channel.
"""

import functools
import sys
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


def compare(folder):
    one, export, ordinary = (folder / f"{name}.csv" for name in ("one", "export", "ordinary"))
    # A process starts from its parent's peak, so this one stays small until those are taken.
    measure_process(__file__, one, export, ordinary)
    peak = {file: measure_process("-c", READ, file)[1] for file in (one, export, ordinary)}
    print("| Table | Rows | File (MB) | Seconds | Times read_csv | Peak MB |")
    for file in (export, ordinary):
        ours, theirs = best_times(
            functools.partial(cm.io.read_paths, file, frequency=142e9),
            functools.partial(pd.read_csv, file),
            repeats=5,
        )
        print(
            f"| {file.stem} | {len(pd.read_csv(file)):,} | {file.stat().st_size / 1e6:.0f} | "
            f"{ours:.2f} | {ours / theirs:.1f} | {peak[file] - peak[one]:.0f} |"
        )


if __name__ == "__main__":
    if sys.argv[1:]:
        write_export(sys.argv[1], 1)
        write_export(sys.argv[2], 25_000)
        write_ordinary(sys.argv[3], sys.argv[2])
    else:
        with tempfile.TemporaryDirectory() as folder:
            compare(Path(folder))
