"""Time TR 38.901 beside Sionna, from the call to the result: UMi NLOS 28 GHz, one thread.

Sionna runs at the best of several batch sizes, with its topology already set. Its rays always
have their polarization. Needs the dev extra.

With the folder of an earlier checkout as an argument, one drop is also timed beside that release.
"""

import os

os.environ["OMP_NUM_THREADS"] = "1"

import subprocess
import sys
from functools import partial
from pathlib import Path

import torch
from sionna.phy.channel import cir_to_ofdm_channel, subcarrier_frequencies
from sionna.phy.channel.tr38901 import PanelArray, UMi
from timing import best_times

import chanmodel as cm

FREQUENCY, BANDWIDTH, SUBCARRIERS = 28e9, 400e6, 256
OPTIONS = {"model": "38.901", "condition": "NLOS", "seed": 1, "workers": 1}


def sionna_model(batch, side):
    tx, rx = (PanelArray(n, n, "single", "V", "omni", FREQUENCY) for n in side)
    model = UMi(FREQUENCY, "low", rx, tx, "downlink", always_generate_lsp=True)
    users, zeros = torch.tensor(cm.layout.disc(batch, 200, 1.5, seed=1)), torch.zeros(batch, 1, 3)
    outdoors, site = torch.zeros(batch, 1, dtype=torch.bool), zeros + torch.tensor([0, 0, 10])
    model.set_topology(users[:, None].float(), site, zeros, zeros, zeros, outdoors, los=False)
    return model


def their_rays(model):
    return model._ray_sampler(model._lsp_sampler())  # it has no public call for the rays alone


def their_response(model):
    offsets = subcarrier_frequencies(SUBCARRIERS, BANDWIDTH / SUBCARRIERS)
    return cir_to_ofdm_channel(offsets, *model(1, 1.0))


def drops(count, polarized=False):
    return cm.generate("UMi", FREQUENCY, count, polarized=polarized, **OPTIONS)


def links(count, polarized=False):
    users = cm.layout.cells([[0, 0, 10]], count, 1.5, min_distance=10, spacing=400, seed=1)
    return cm.generate_links("UMi", FREQUENCY, [0, 0, 10], users, polarized=polarized, **OPTIONS)


ONE_DROP = """
import time, timeit, chanmodel as cm
drop = lambda: cm.generate("UMi", 28e9, 1, model="38.901")
print(min(timeit.repeat(drop, timer=time.process_time, number=20, repeat=20)) / 20)
"""


def one_drop(checkout):
    """The seconds of one call, in a process that imports the package from that folder."""
    command = [sys.executable, "-c", ONE_DROP]
    return float(subprocess.run(command, cwd=checkout, capture_output=True, check=True).stdout)


def channels(count):
    return cm.path_coefficients(drops(count), workers=1)


def responses(count):
    arrays = {"tx": cm.ura(8, 8), "rx": cm.ura(2, 2)}
    return cm.frequency_response(drops(count), BANDWIDTH, SUBCARRIERS, workers=1, **arrays)


# Ours and how many, then Sionna's with its arrays and batch sizes.
CASES = {
    "Rays": (drops, 8192, their_rays, (1, 1), (64, 256, 1024, 4096)),
    "Single-antenna channels": (channels, 8192, lambda m: m(1, 1.0), (1, 1), (64, 256, 1024)),
    "256 subcarriers, 8×8 to 2×2": (responses, 512, their_response, (8, 2), (1, 2, 4, 16)),
}

if __name__ == "__main__":
    torch.set_num_threads(1)
    print("| Work | A second | Sionna's | Times Sionna |")
    for name, (ours, count, theirs, side, batches) in CASES.items():
        runs = (partial(theirs, sionna_model(batch, side)) for batch in batches)
        time, *others = best_times(partial(ours, count), *runs, repeats=5)
        best = max(batch / other for batch, other in zip(batches, others, strict=True))
        print(f"| {name} | {count / time:,.0f} | {best:,.0f} | {count / time / best:.1f} |")
        if ours is drops:
            their_rate = best
    print("\n| Rays of | A second | Polarized | Times as long | Polarized, times Sionna |")
    for name, ours in {"Drops": drops, "Spatially consistent links": links}.items():
        plain, polarized = best_times(*(partial(ours, 8192, p) for p in (False, True)), repeats=3)
        rates = f"{8192 / plain:,.0f} | {8192 / polarized:,.0f}"
        beside = f"{8192 / polarized / their_rate:.1f}" if ours is drops else ""
        print(f"| {name} | {rates} | {polarized / plain:.2f} | {beside} |")
    time = one_drop(Path(cm.__file__).parents[1])
    print(f"\nOne drop takes {1e3 * time:.2f} ms.")
    for checkout in sys.argv[1:]:
        print(f"That is {one_drop(checkout) / time:.1f} times as fast as {checkout}.")
