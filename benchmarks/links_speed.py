"""Time and memory of links and tracks, in UMi on one thread."""

import tracemalloc
import warnings

from timing import best_times

import chanmodel as cm

SITE = [0, 0, 4]


def links(count, radius, frequency=142e9):
    users = cm.layout.disc(count, radius, 1.5, seed=1)
    return lambda: cm.generate_links("UMi", frequency, SITE, users, seed=1, workers=1)


def track(count, frequency=142e9):
    line = [[20, -100, 1.5], [20, 100, 1.5]]
    return lambda: cm.generate_track(
        "UMi", frequency, SITE, line, speed=1, interval=200 / count, seed=1, workers=1
    )


def memory(generate):
    """MB of the result, and at the peak beyond it."""
    tracemalloc.start()
    size = generate().nbytes
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return size / 1e6, (peak - size) / 1e6


if __name__ == "__main__":
    warnings.filterwarnings("ignore", category=cm.ChanmodelWarning)  # 200 km is out of range
    cases = {
        "10,000 links at 142 GHz, within 200 m": (10_000, links(10_000, 200)),
        "100,000 links within 200 m": (100_000, links(100_000, 200)),
        "100,000 links within 200 km": (100_000, links(100_000, 200_000)),
        "10,000 snapshots": (10_000, track(10_000)),
        "100,000 snapshots": (100_000, track(100_000)),
        "10,000 links at 28 GHz": (10_000, links(10_000, 200, 28e9)),
        "10,000 snapshots at 28 GHz": (10_000, track(10_000, 28e9)),
    }
    times = best_times(*(generate for _, generate in cases.values()), repeats=3)
    print("| Case | A second | Time a link / first row | Result (MB) | Working memory (MB) |")
    for (name, (count, generate)), time in zip(cases.items(), times, strict=True):
        size, working = memory(generate)
        print(
            f"| {name} | {count / time:,.0f} | {time / count / (times[0] / 10_000):.2f} | "
            f"{size:.0f} | {working:.0f} |"
        )
