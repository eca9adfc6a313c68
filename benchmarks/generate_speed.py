"""Time `generate` against the fill of its output and 8 normals a path, and on two threads."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from timing import best_times

import chanmodel as cm

COUNT = 65_536
CASES = [
    ("UMi", "NLOS", 28e9, 3),
    ("InH", "NLOS", 28e9, 4),
    ("UMi", "LOS", 142e9, 5),
    ("InH", "LOS", 142e9, 6),
]
LOSSES = [
    cm.Atmosphere(),
    cm.Rain(25),
    cm.Foliage(5),
    cm.OutdoorToIndoor("low"),
    cm.Partition("drywall"),
    cm.HumanBlockage(15),
]


def normals(count, threads=1):
    """Draw so many with NumPy's generator, shared among threads."""

    def draw(seed):
        generator, buffer = np.random.default_rng(seed), np.empty(65_536)
        for _ in range(round(count / threads / buffer.size)):
            generator.standard_normal(out=buffer)

    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(draw, range(threads)))


def report(scenario, condition, frequency, limit):
    def generate(count=COUNT, workers=1, losses=()):
        options = {"condition": condition, "tables": "nyusim", "seed": 1}
        return cm.generate(scenario, frequency, count, workers=workers, losses=losses, **options)

    paths = generate()
    draws = 8 * int(paths.n_paths.sum())
    layout = [(v.shape, v.dtype) for v in paths.variables.values()]
    del paths

    fill, yardstick, yardstick_on_two, one, two, lossy = best_times(
        lambda: [np.ones(shape, dtype) for shape, dtype in layout],
        lambda: normals(draws),
        lambda: normals(draws, threads=2),
        generate,
        lambda: generate(workers=2),
        lambda: generate(losses=LOSSES),
        repeats=15,
    )
    (single,) = best_times(lambda: generate(1), repeats=300)
    print(
        f"| {scenario} {condition} {frequency / 1e9:g} GHz | {COUNT / one:,.0f} "
        f"| {one / fill:.1f} | {one / yardstick:.2f} ({limit}) "
        f"| {one / two:.2f} ({yardstick / yardstick_on_two:.2f}) "
        f"| {lossy / one:.2f} | {single * 1e3:.2f} |"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", cm.ChanmodelWarning)
    print(
        "| Case | Channels/s | Time / fill | Time / normals (limit) "
        "| Gain of 2 threads (NumPy's) | Cost of losses | One channel a call, ms |"
    )
    for case in CASES:
        report(*case)
