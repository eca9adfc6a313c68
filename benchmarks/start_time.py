"""The time to start, as a multiple of importing xarray."""

from functools import partial

from timing import best_times, measure_process

CASES = {
    "import xarray": ("-c", "import xarray"),
    "import chanmodel": ("-c", "import chanmodel"),
    "import, and generate one channel": ("-c", "import chanmodel as cm; cm.generate('UMi', 142e9)"),
    "chanmodel --help": ("-m", "chanmodel", "--help"),
}

if __name__ == "__main__":
    times = best_times(*(partial(measure_process, *arguments) for arguments in CASES.values()))
    print("| Case | Seconds | Ratio |")
    for name, time in zip(CASES, times, strict=True):
        print(f"| {name} | {time:.2f} | {time / times[0]:.2f} |")
