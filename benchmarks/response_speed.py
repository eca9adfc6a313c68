"""Time every common shape of response beside merely filling its output, Sionna and quadriga-lib.

One thread, the same paths for all, and a peer only where it does the same work.
Needs the dev extra.
"""

import os

os.environ["OMP_NUM_THREADS"] = "1"

from functools import partial

import numpy as np
import quadriga_lib
import torch
from sionna.phy.channel import cir_to_ofdm_channel, cir_to_time_channel, subcarrier_frequencies
from timing import best_times

import chanmodel as cm

BANDWIDTH, LIGHT = 1e9, 299_792_458
ONE, SMALL, LARGE = [(1, 1), (1, 1)], [(1, 4), (1, 2)], [(8, 8), (2, 2)]
MOVING = {"velocity": (3, 0, 0), "times": np.arange(14) * 9e-6}
# Channels, the two arrays, subcarriers (None for taps), and other keywords.
SHAPES = {
    "Taps, one antenna": (8192, ONE, None, {}),
    "Taps, 4 to 2": (1024, SMALL, None, {}),
    "1,024 subcarriers, one antenna": (8192, ONE, 1024, {}),
    "The same on 14 symbols, with Doppler": (1024, ONE, 1024, MOVING),
    "64 subcarriers, 4 to 2": (16384, SMALL, 64, {}),
    "One subcarrier, 8×8 to 2×2": (16384, LARGE, 1, {}),
    "256 subcarriers, 8×8 to 2×2": (256, LARGE, 256, {}),
    "The same with squint": (256, LARGE, 256, {"squint": True}),
}
PEER_SHARE = 16  # the peers get one channel in so many


def quadriga_run(paths, arrays, subcarriers):
    frequency = paths.attrs["frequency"]
    tx, rx = (quadriga_lib.arrayant.generate("3gpp", 10.0, frequency, M=m, N=n) for m, n in arrays)
    calls = []
    for index in range(paths.sizes["realization"]):
        one = paths.isel(realization=index, path=slice(int(paths.n_paths[index])))
        angles = [
            np.radians(a.data, dtype=float) for a in (one.aod, 90 - one.zod, one.aoa, 90 - one.zoa)
        ]
        coupling = np.zeros((8, one.sizes["path"]))
        coupling[0], coupling[1] = np.cos(one.phase), np.sin(one.phase)
        ends = one.tx_position.data, np.zeros(3), one.rx_position.data, np.zeros(3)
        calls.append(
            (*angles, one.power.data.astype(float), one.delay.data * LIGHT, coupling, *ends)
        )

    def run():
        for arguments in calls:
            gain, delay, *_ = quadriga_lib.arrayant.get_channels_planar(
                tx, rx, *arguments, center_freq=frequency, complex=True
            )
            quadriga_lib.channel.baseband_freq_response([gain], [delay], BANDWIDTH, subcarriers)

    return run


def sionna_runs(paths, link, subcarriers, size):
    """At several batch sizes. Sionna is handed finished coefficients, trimmed to each batch."""
    offsets = subcarrier_frequencies(size, BANDWIDTH / size)

    def run(batches):
        for a, tau in batches:
            if subcarriers:
                cir_to_ofdm_channel(offsets, a, tau)
            else:
                cir_to_time_channel(BANDWIDTH, a, tau, -6, size - 7)

    count = paths.sizes["realization"]
    for batch in (count // 16, count // 4):
        parts = (paths.isel(realization=slice(i, i + batch)) for i in range(0, count, batch))
        yield partial(run, [cm.io.to_sionna(part, **link) for part in parts])


def report(name, condition, frequency):
    count, arrays, subcarriers, options = SHAPES[name]
    paths = cm.generate("UMi", frequency, count, condition=condition, tables="nyusim", seed=1)
    link = {"tx": cm.ura(*arrays[0]), "rx": cm.ura(*arrays[1])} | options
    respond = partial(cm.impulse_response, paths, BANDWIDTH, **link)
    if subcarriers:
        respond = partial(cm.frequency_response, paths, BANDWIDTH, subcarriers, **link)
    shape = respond().shape
    ours, two, fill = best_times(
        partial(respond, workers=1), partial(respond, workers=2), partial(np.full, shape, 1, "c8")
    )
    few, sionna, quadriga = paths.isel(realization=slice(count // PEER_SHARE)), "", ""
    if "squint" not in options:
        times = best_times(*sionna_runs(few, link, subcarriers, shape[-1]), repeats=2)
        sionna = f"{min(times) * PEER_SHARE / ours:.0f}"
    if subcarriers and not options:
        (time,) = best_times(quadriga_run(few, arrays, subcarriers), repeats=3)
        quadriga = f"{time * PEER_SHARE / ours:.0f}"
    print(
        f"| {name} | {condition} | {count / ours:,.0f} | {ours / fill:.1f} | {sionna} "
        f"| {quadriga} | {ours / two:.2f} |"
    )


if __name__ == "__main__":
    torch.set_num_threads(1)
    print(
        "| Shape | Case | Channels/s | Time / fill | Times Sionna "
        "| Times quadriga-lib | Gain of 2 threads |"
    )
    for shape in SHAPES:
        report(shape, "NLOS", 28e9)
        report(shape, "LOS", 142e9)
