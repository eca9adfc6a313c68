"""Time TR 38.901 beside Sionna, from the call to the result: UMi NLOS 28 GHz, one thread.

Sionna runs at the best of several batch sizes, with its topology already set. Needs the dev extra.
"""

import os

os.environ["OMP_NUM_THREADS"] = "1"

from functools import partial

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


def drops(count):
    return cm.generate("UMi", FREQUENCY, count, **OPTIONS)


def links(count):
    users = cm.layout.cells([[0, 0, 10]], count, 1.5, min_distance=10, spacing=400, seed=1)
    return cm.generate_links("UMi", FREQUENCY, [0, 0, 10], users, **OPTIONS)


def channels(count):
    return cm.path_coefficients(drops(count), workers=1)


def responses(count):
    arrays = {"tx": cm.ura(8, 8), "rx": cm.ura(2, 2)}
    return cm.frequency_response(drops(count), BANDWIDTH, SUBCARRIERS, workers=1, **arrays)


# Ours and how many, then Sionna's with its arrays and batch sizes, and the least gain.
CASES = {
    "Rays": (drops, 8192, their_rays, (1, 1), (64, 256, 1024, 4096), 4),
    "Single-antenna channels": (channels, 8192, lambda m: m(1, 1.0), (1, 1), (64, 256, 1024), 10),
    "256 subcarriers, 8×8 to 2×2": (responses, 512, their_response, (8, 2), (1, 2, 4, 16), 40),
}

if __name__ == "__main__":
    torch.set_num_threads(1)
    print("| Work | A second | Sionna's | Times Sionna (least) |")
    for name, (ours, count, theirs, side, batches, least) in CASES.items():
        runs = (partial(theirs, sionna_model(batch, side)) for batch in batches)
        time, *others = best_times(partial(ours, count), *runs, repeats=5)
        best = max(batch / other for batch, other in zip(batches, others, strict=True))
        print(
            f"| {name} | {count / time:,.0f} | {best:,.0f} | {count / time / best:.1f} ({least}) |"
        )
    (time,) = best_times(partial(links, 8192), repeats=3)
    print(f"| Rays of spatially consistent links | {8192 / time:,.0f} | | |")
