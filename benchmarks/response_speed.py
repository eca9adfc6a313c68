"""Time `frequency_response` beside quadriga-lib, Sionna, and merely filling the output.

8x8 to 2x2, 256 subcarriers, one thread, the same paths. Needs the dev extra.
"""

import os

os.environ["OMP_NUM_THREADS"] = "1"

import numpy as np
import quadriga_lib
import torch
from sionna.phy.channel import cir_to_ofdm_channel, subcarrier_frequencies
from timing import best_times

import chanmodel as cm

COUNT, SIONNA_COUNT, SIONNA_BATCH = 512, 64, 4
BANDWIDTH, SUBCARRIERS = 800e6, 256
LIGHT = 299_792_458


def quadriga_run(paths, frequency):
    tx, rx = (quadriga_lib.arrayant.generate("3gpp", 10.0, frequency, M=n, N=n) for n in (8, 2))
    calls = []
    for index in range(COUNT):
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
            quadriga_lib.channel.baseband_freq_response([gain], [delay], BANDWIDTH, SUBCARRIERS)

    return run


def sionna_run(paths, antennas):
    """Sionna is handed finished coefficients, each batch trimmed to its own paths."""
    offsets = subcarrier_frequencies(SUBCARRIERS, BANDWIDTH / SUBCARRIERS)
    batches = []
    for first in range(0, SIONNA_COUNT, SIONNA_BATCH):
        batch = paths.isel(realization=slice(first, first + SIONNA_BATCH))
        batches.append(cm.io.to_sionna(batch, **antennas))

    def run():
        for a, tau in batches:
            cir_to_ofdm_channel(offsets, a, tau)

    return run


def report(condition, frequency, least):
    paths = cm.generate("UMi", frequency, COUNT, condition=condition, seed=1)
    antennas = {"tx": cm.ura(8, 8), "rx": cm.ura(2, 2)}
    ours, fill, quadriga, sionna = best_times(
        lambda: cm.frequency_response(paths, BANDWIDTH, SUBCARRIERS, workers=1, **antennas),
        lambda: np.full((COUNT, 4, 64, SUBCARRIERS), 1, np.complex64),
        quadriga_run(paths, frequency),
        sionna_run(paths, antennas),
        repeats=4,
    )
    print(
        f"| UMi {condition} {frequency / 1e9:g} GHz | {COUNT / ours:,.0f} "
        f"| {quadriga / ours:.1f} ({least}) | {sionna * COUNT / SIONNA_COUNT / ours:.0f} (20) "
        f"| {ours / fill:.1f} |"
    )


if __name__ == "__main__":
    torch.set_num_threads(1)
    print("| Case | Channels/s | Times quadriga-lib (least) | Times Sionna (least) | Time / fill |")
    report("NLOS", 28e9, 10)
    report("LOS", 142e9, 4)
