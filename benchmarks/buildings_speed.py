"""Time and memory of deciding the LOS state from 1,000 buildings, on one thread."""

import tracemalloc
import warnings

import numpy as np
from timing import best_times

import chanmodel as cm
from chanmodel.simulate.settings import Settings
from chanmodel.simulate.system_level import links, tracks

LINKS, SAMPLE = 1_000_000, 20_000


def city(rng):
    """40 by 25 blocks of 30 m, with streets of 20 m between them."""
    x, y = np.meshgrid(50.0 * np.arange(40) - 990, 50.0 * np.arange(25) - 640)
    corners = np.column_stack([x.ravel(), y.ravel()])
    return np.column_stack([corners, corners + 30, rng.uniform(6, 24, len(corners))])


def every_box(boxes, tx, rx):
    """What a user would write: the slab test of every link with every box, in NumPy."""
    low, high = np.column_stack([boxes[:, :2], -np.ones(len(boxes))]), boxes[:, 2:]
    one, other = ((side - tx[:, None]) / (rx - tx)[:, None] for side in (low, high))
    near, far = np.minimum(one, other).max(axis=2), np.maximum(one, other).min(axis=2)
    return ~(np.maximum(near, 0) < np.minimum(far, 1)).any(axis=1)


def main():
    warnings.simplefilter("ignore", cm.ChanmodelWarning)  # some users stand right below a site
    rng = np.random.default_rng(1)
    boxes = city(rng)
    buildings = cm.layout.buildings(boxes)
    sites = rng.uniform((-950, -600, 25), (950, 600, 35), (20, 3))
    users = rng.uniform((-950, -600, 1.5), (950, 600, 1.5), (LINKS // len(sites), 3))
    street = [[-950, 0, 1.5], [0, 0, 1.5], [0, 600, 1.5]]
    settings = Settings.checked("UMa", 28e9, model="38.901", seed=1)

    tx, rx = np.resize(sites, (1000, 3)), users[:1000]
    assert (every_box(boxes, tx, rx) == buildings(tx, rx)).all()
    few, options = users[: SAMPLE // len(sites)], {"model": "38.901", "seed": 1, "workers": 1}
    plain, drawing = best_times(
        lambda: every_box(boxes, tx, rx),
        lambda: cm.generate_links("UMa", 28e9, sites, few, condition=buildings, **options),
        repeats=2,
    )
    plain, drawing = plain * LINKS / len(tx), drawing * LINKS / SAMPLE

    cases = {
        "Links": lambda: links.Links.between(settings, sites, users, condition=buildings),
        "Track, steps of 3 cm": lambda: tracks.along(
            settings, sites, street, 31, 1e-3, condition=buildings
        ),
    }
    print("| A million | Time (s) | Peak (MB) | Over drawing the links | NumPy over ours |")
    print("|---|---|---|---|---|")
    for name, decide in cases.items():
        (seconds,) = best_times(decide, repeats=2)
        tracemalloc.start()
        decide()
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        print(f"| {name} | {seconds:.2f} | {peak:.0f} | {seconds / drawing:.3f} |", end=" ")
        print(f"{plain / seconds:.0f} |")


if __name__ == "__main__":
    main()
