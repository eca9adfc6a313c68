"""Time, peak memory and size of `chanmodel generate` as runs grow. Needs 10 GB of scratch disk."""

import shutil
import tempfile
from pathlib import Path

from timing import measure_process

CASES = [
    ("UMi 142GHz", ".nc", "--no-compress", (100_000, 1_000_000)),
    ("UMi 28GHz", ".nc", "--no-compress", (100_000, 1_000_000)),
    ("UMi 142GHz", ".nc", "--compress", (100_000, 1_000_000)),
    ("UMi 142GHz", ".zarr", "--no-compress", (100_000, 1_000_000)),
    ("UMi 142GHz", ".zarr", "--compress", (1_000_000, 10_000_000)),
]


def write(case, count, suffix, *flags):
    """Seconds, peak MB, and bytes a channel."""
    folder = Path(tempfile.mkdtemp())
    try:
        line = f"-m chanmodel generate {case} -n {count} --seed 1 -o".split()
        seconds, peak = measure_process(*line, folder / f"run{suffix}", *flags)
        size = sum(file.stat().st_size for file in folder.rglob("*") if file.is_file())
        return seconds, peak, size / count
    finally:
        shutil.rmtree(folder)


def on_cluster(count):
    """The same through two worker processes; the peak is the larger worker's."""
    from distributed import Client, LocalCluster

    def peak_mb():
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3

    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        seconds, _, size = write(
            "UMi 142GHz", count, ".zarr", "--scheduler", cluster.scheduler_address
        )
        return seconds, max(client.run(peak_mb).values()), size


def report(name, counts, results):
    (short, low, _), (long, high, size) = results
    print(
        f"| {name} | {counts[0]:,} → {counts[1]:,} | {short:.1f} → {long:.1f} "
        f"(×{long / short:.1f}) | {low:.0f} → {high:.0f} (×{high / low:.2f}) | {size:,.0f} |",
        flush=True,
    )


if __name__ == "__main__":
    print("| Case | Channels | Seconds | Peak MB | Bytes a channel |")
    for case, suffix, flag, counts in CASES:
        report(f"{case}, {suffix}, {flag}", counts, [write(case, n, suffix, flag) for n in counts])
    counts = (1_000_000, 10_000_000)
    report("UMi 142GHz, .zarr, two Dask workers", counts, [on_cluster(n) for n in counts])
