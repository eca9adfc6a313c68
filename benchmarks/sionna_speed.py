"""Channels a second inside Sionna, on one thread: its own UMi beside our models and blocks.

UMi at 28 GHz, batches of 32, 14 symbols of 128 subcarriers, 16 to 2 elements, and walking users.
"""

import os

os.environ["OMP_NUM_THREADS"] = "1"

import numpy as np
import torch
from sionna import phy
from sionna.phy.channel import tr38901
from timing import best_times

import chanmodel as cm

BATCH, CARRIER, SPEED = 32, 28e9, 1.0
GRID = phy.ofdm.ResourceGrid(14, 128, 120e3)
MODELS = {"TCSL": "tcsl", "TR 38.901": "38.901"}


class FreshUMi(tr38901.UMi):
    """Sionna's UMi with new users in every batch, as ours have."""

    def __init__(self):
        site, user = (
            tr38901.PanelArray(rows, columns, "single", "V", "omni", CARRIER)
            for rows, columns in ((4, 4), (1, 2))
        )
        super().__init__(CARRIER, "low", user, site, "downlink")

    def __call__(self, batch_size, *times):
        self.set_topology(
            *phy.channel.gen_single_sector_topology(
                batch_size, 1, "umi", min_ut_velocity=SPEED, max_ut_velocity=SPEED
            )
        )
        return super().__call__(batch_size, *times)


def ours(name):
    return cm.io.sionna_channel(
        scenario="UMi",
        frequency=CARRIER,
        model=name,
        tx=cm.ura(4, 4),
        rx=cm.ula(2),
        velocity=(SPEED, 0, 0),
        seed=1,
        workers=1,
    )


def ofdm_channels(grid):
    ways = {"Sionna's UMi": phy.channel.OFDMChannel(FreshUMi(), grid, True, True)}
    for title, name in MODELS.items():
        for block in (phy.channel.OFDMChannel, cm.io.sionna_ofdm_channel):
            ways[f"{title} in {block.__name__}"] = block(ours(name), grid, True, True)
    return ways


def responses():
    ways = ofdm_channels(GRID)
    return {way: lambda block=block: block.generate(BATCH) for way, block in ways.items()}


def ofdm_signals():
    x = torch.ones(BATCH, 1, 16, 14, 128, dtype=torch.complex64)
    return {way: lambda block=block: block(x, 0.1) for way, block in ofdm_channels(GRID).items()}


def time_signals():
    """One symbol, through 20 taps."""
    options = {"bandwidth": GRID.bandwidth, "num_time_samples": 128, "l_max": 13}
    ways = {"Sionna's UMi": phy.channel.TimeChannel(FreshUMi(), **options)}
    for title, name in MODELS.items():
        ways[f"{title} in sionna_time_channel"] = cm.io.sionna_time_channel(ours(name), **options)
    x = torch.ones(BATCH, 1, 16, 128, dtype=torch.complex64)
    return {way: lambda block=block: block(x, 0.1) for way, block in ways.items()}


def error_rates():
    """Two uncoded QPSK streams, precoded by zero forcing, and an LMMSE receiver that knows H."""
    grid = phy.ofdm.ResourceGrid(14, 128, 120e3, num_streams_per_tx=2)
    streams = phy.mimo.StreamManagement(np.array([[1]]), 2)
    source, to_grid = phy.mapping.BinarySource(), phy.ofdm.ResourceGridMapper(grid)
    mapper = phy.mapping.Mapper("qam", 2)
    demapper = phy.mapping.Demapper("app", "qam", 2, hard_out=True)
    precode = phy.ofdm.RZFPrecoder(grid, streams, return_effective_channel=True)
    equalize = phy.ofdm.LMMSEEqualizer(grid, streams)

    def run(channel):
        bits, h = source([BATCH, 1, 2, 2 * int(grid.num_data_symbols)]), channel.generate(BATCH)
        sent, effective = precode(to_grid(mapper(bits)), h, alpha=0.1)
        decided = demapper(*equalize(channel.apply(sent, h, 1.0), effective, 0.0, 1.0))
        return (decided != bits).float().mean()

    return {way: lambda block=block: run(block) for way, block in ofdm_channels(grid).items()}


if __name__ == "__main__":
    torch.set_num_threads(1)
    phy.config.seed = 1
    print("| Job | Way | Channels a second | Times Sionna's UMi |")
    for job, make, repeats in (
        ("H", responses, 4),
        ("A signal on the grid", ofdm_signals, 4),
        ("A signal in time", time_signals, 2),
        ("An error-rate run", error_rates, 2),
    ):
        ways = make()
        times = best_times(*ways.values(), repeats=repeats)
        for way, seconds in zip(ways, times, strict=True):
            print(f"| {job} | {way} | {BATCH / seconds:,.0f} | {times[0] / seconds:.1f} |")
