"""Time a path of room beside a path of generate, on one thread."""

from functools import partial

import numpy as np
from timing import best_times

import chanmodel as cm

SIZE = (10, 19, 3)
OPTIONS = {"seed": 1, "workers": 1}

print("| Links | Polarized | ns a path | Over InH NLOS 28 GHz | Over UMi 142 GHz |")
print("|---|---|---|---|---|")
for links in (1, 100, 10_000):
    places = np.random.default_rng(1).uniform(0.1, np.subtract(SIZE, 0.1), (links, 3))
    for polarized in (True, False):
        # Drops are never polarized here, which is the harder comparison.
        runs = [
            partial(cm.room, (5, 5, 2.5), places, 60e9, size=SIZE, polarized=polarized, **OPTIONS),
            partial(cm.generate, "InH", 28e9, links, condition="NLOS", **OPTIONS),
            partial(cm.generate, "UMi", 142e9, links, **OPTIONS),
        ]
        ours, dense, sparse = np.divide(
            best_times(*runs, repeats=3), [run().n_paths.sum().item() for run in runs]
        )
        cells = f"{ours * 1e9:,.0f} | {ours / dense:.2f} | {ours / sparse:.2f}"
        print(f"| {links:,} | {'yes' if polarized else 'no'} | {cells} |")
