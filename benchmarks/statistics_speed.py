"""Time `statistics` on one thread, beside one read of the variables that it needs."""

import numpy as np
from timing import best_times

import chanmodel as cm

NEEDED = ["delay", "power", "aod", "zod", "aoa", "zoa"]


def drops(condition, frequency, count):
    return cm.generate("UMi", frequency, count, condition=condition, tables="nyusim", seed=1)


def dense(count, rays):
    """Channels whose every slot holds a ray."""
    first = drops("NLOS", 28e9, count)[NEEDED].isel(path=np.zeros(rays, int))
    random = np.random.default_rng(1)
    return first.map(lambda v: v * random.random(v.shape, v.dtype))


def report(name, paths):
    arrays = [paths[variable].to_numpy().view(np.uint32) for variable in NEEDED]
    ours, read = best_times(lambda: cm.statistics(paths), lambda: [a.max() for a in arrays])
    print(f"| {name} | {paths.sizes['realization'] / ours:,.0f} | {ours / read:.1f} |")


if __name__ == "__main__":
    print("| Case | Channels/s | Time / read |\n|---|---|---|")
    report("UMi NLOS 28 GHz", drops("NLOS", 28e9, 16_384))
    report("UMi LOS 142 GHz", drops("LOS", 142e9, 65_536))
    report("400 rays", dense(4096, 400))
