"""Gains of 256 × 4 beams along a track, against drawing the track and against forming H."""

import sys
import warnings

import numpy as np
from timing import best_times, measure_process

import chanmodel as cm

TX = cm.link.codebook(cm.ura(8, 8, element="38.901"), oversampling=2)
RX = cm.link.codebook(cm.ura(2, 2))


def track(snapshots, **options):
    route = [[40, -50, 1.5], [40, 50, 1.5]]
    interval = 10 / (snapshots - 1)
    return cm.generate_track(
        "UMi", 28e9, [0, 0, 10], route, speed=10, interval=interval, seed=1, **options
    )


def through_coefficients(paths):
    h = cm.path_coefficients(paths, tx=TX.antenna, rx=RX.antenna, workers=1).data
    at_rx, at_tx = (book.weights.astype(np.complex64) for book in (RX, TX))
    beams = np.einsum("ar,nrtp,bt->nabp", at_rx, h, at_tx, optimize=True)
    return 10 * np.log10((np.abs(beams) ** 2).sum(axis=-1))


def times(model, snapshots):
    """Microseconds for one snapshot, on one thread."""
    paths, own = track(snapshots, model=model), cm.link.codebook(TX.antenna, weights=TX.weights)
    few = paths.isel(realization=slice(None, None, 50))
    taken = best_times(
        lambda: track(snapshots, model=model, workers=1),
        lambda: cm.link.beam_gains(paths, tx=TX, rx=RX, workers=1),
        lambda: cm.link.beam_gains(paths, tx=own, rx=RX, workers=1),
        lambda: through_coefficients(few),
        repeats=2,
    )
    return 1e6 * np.divide(taken, [snapshots] * 3 + [few.sizes["realization"]])


if __name__ == "__main__":
    warnings.simplefilter("ignore", cm.ChanmodelWarning)
    if sys.argv[1:]:
        gains = cm.link.beam_gains(track(int(sys.argv[1]), chunks=2000), tx=TX, rx=RX)
        gains.max(["rx_beam", "tx_beam"]).compute()
        raise SystemExit
    # First, because a new process starts with the peak memory of this one.
    for snapshots in (20_000, 100_000):
        seconds, peak = measure_process(__file__, snapshots)
        print(f"A lazy TCSL track of {snapshots:,} snapshots: {seconds:.1f} s, {peak:.0f} MB")
    print("| Model | Track (µs) | DFT beams (µs) | Own weights (µs) | From H (µs) | H over DFT |")
    for model, snapshots in (("tcsl", 2000), ("38.901", 500)):
        taken = times(model, snapshots)
        print(f"| {model} | {' | '.join(f'{t:.0f}' for t in taken)} | {taken[3] / taken[1]:.0f} |")
