"""Time `generate` against drawing 8 normals a path, on two threads, and with every loss."""

import warnings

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


def report(scenario, condition, frequency, limit):
    def generate(workers=1, losses=()):
        options = {"condition": condition, "tables": "nyusim", "seed": 1}
        return cm.generate(scenario, frequency, COUNT, workers=workers, losses=losses, **options)

    generator, buffer = np.random.default_rng(1), np.empty(8192)
    calls = round(8 * int(generate().n_paths.sum()) / buffer.size)

    def yardstick():
        for _ in range(calls):
            generator.standard_normal(out=buffer)

    normals, one, two, lossy = best_times(
        yardstick,
        generate,
        lambda: generate(workers=2),
        lambda: generate(losses=LOSSES),
        repeats=15,
    )
    print(
        f"| {scenario} {condition} {frequency / 1e9:g} GHz | {COUNT / one:,.0f} "
        f"| {one / normals:.2f} ({limit}) | {one / two:.2f} | {lossy / one:.2f} |"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", cm.ChanmodelWarning)
    print("| Case | Channels/s | Time / yardstick (limit) | Gain of 2 threads | Cost of losses |")
    for case in CASES:
        report(*case)
