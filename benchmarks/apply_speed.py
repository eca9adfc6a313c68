"""Time `link.apply` on one thread, beside Sionna and beside moving its data once.

Moving the data is reading the taps and the signal, and filling the output. Sionna's
ApplyTimeChannel takes taps for every sample, so only varying channels are the same work.
Needs the dev extra.
"""

import dask
import numpy as np
import xarray as xr
from timing import best_times

import chanmodel as cm

# Channels, transmitting and receiving elements, taps, samples.
STATIC = [
    (4096, 1, 1, 16, 256),
    (2048, 1, 1, 900, 256),
    (1, 1, 1, 16, 2**21),
    (1, 1, 1, 900, 2**21),
    (1024, 4, 2, 16, 256),
    (256, 4, 2, 900, 256),
    (1, 4, 2, 16, 2**19),
    (1, 4, 2, 900, 2**19),
]
VARYING = [
    (1024, 1, 1, 16, 256),
    (1, 1, 1, 16, 2**18),
    (1, 1, 1, 900, 4096),
    (128, 4, 2, 16, 256),
    (1, 4, 2, 900, 256),
]


def noise(*shape):
    return np.random.default_rng(1).random((*shape, 2), np.float32).view(np.complex64)[..., 0]


def inputs(channels, tx, rx, taps, samples, varying):
    sizes = {"realization": channels} | ({"time": samples + taps - 1} if varying else {})
    sizes |= {"rx_element": rx, "tx_element": tx, "tap": taps}
    coords = {dim: np.arange(sizes[dim]) / 1e9 for dim in ("time", "tap") if dim in sizes}
    h = xr.DataArray(noise(*sizes.values()), coords, list(sizes), attrs={"bandwidth": 1e9})
    return h, noise(channels, tx, samples)


def sionna_run(h, x):
    import torch
    from sionna.phy.channel import ApplyTimeChannel

    torch.set_num_threads(1)
    block = ApplyTimeChannel(x.shape[-1], h.sizes["tap"])
    ordered = h.transpose("realization", "rx_element", "tx_element", "time", "tap").to_numpy()
    taps = torch.from_numpy(ordered.copy())[:, None, :, None]
    sent = torch.from_numpy(x)[:, None]
    np.testing.assert_allclose(block(sent, taps)[:, 0], cm.link.apply(h, x), rtol=1e-3, atol=1e-4)
    return lambda: block(sent, taps)


def report(shape, varying=False, lazy=False):
    channels, tx, rx, taps, samples = shape
    h, x = inputs(*shape, varying)
    given = h.chunk(realization=channels // 4) if lazy else h

    def move():
        for array in (h.to_numpy(), x):
            array.view(np.uint32).max()
        np.full((channels, rx, samples + taps - 1), 1, np.complex64)

    peers = [sionna_run(h, x)] if varying else []
    ours, moved, *sionna = best_times(
        lambda: cm.link.apply(given, x).to_numpy(), move, *peers, repeats=4
    )
    kind = "varying" if varying else "static, lazy" if lazy else "static"
    print(
        f"| {kind} | {channels:,} × {samples:,} | {tx} to {rx} | {taps} "
        f"| {channels * samples / ours / 1e6:.3g} | {ours / moved:.1f} "
        f"| {f'{sionna[0] / ours:.0f}' if sionna else ''} |",
        flush=True,
    )


if __name__ == "__main__":
    dask.config.set(scheduler="synchronous")
    print(
        "| Channel | Signals × samples | Elements | Taps | Million samples/s "
        "| Time / read and fill | Times Sionna |\n|---|---|---|---|---|---|---|"
    )
    for shape in STATIC:
        report(shape)
    for shape in STATIC[:2]:
        report(shape, lazy=True)
    for shape in VARYING:
        report(shape, varying=True)
