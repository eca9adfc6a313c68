"""Time the responses of TR 38.901's channels, up to a whole NR slot, on one thread.

Each shape runs with dual-polarized arrays, with as many vertical elements, and as a mere fill of
its memory.
"""

from functools import partial

import numpy as np
from timing import best_times

import chanmodel as cm

SYMBOLS = {"velocity": (3, 0, 0), "times": np.arange(14) * 0.125e-3 / 14}
# Channels, the site's rows and columns of elements, the user's elements, subcarriers, keywords.
SHAPES = {
    "64 subcarriers, 4 to 2": (1024, (1, 4), 2, 64, {}),
    "One subcarrier, 64 to 4": (512, (8, 8), 4, 1, {}),
    "256 subcarriers, 64 to 4": (128, (8, 8), 4, 256, {}),
    "14 symbols of 128 subcarriers, 16 to 2": (128, (2, 8), 2, 128, SYMBOLS),
    "A slot: 14 symbols of 3,276 subcarriers, 64 to 4": (2, (8, 8), 4, 3276, SYMBOLS),
}


def response(shape, polarized):
    count, (rows, columns), n_rx, subcarriers, options = SHAPES[shape]
    paths = cm.generate("UMi", 28e9, count, model="38.901", polarized=polarized, seed=1)
    slants, site, user = (2, "cross", "VH") if polarized else (1, "V", "V")
    tx = cm.ura(rows, columns // slants, element="38.901", polarization=site, downtilt=10)
    rx = cm.ula(n_rx // slants, polarization=user)
    link = {"tx": tx, "rx": rx, "workers": 1} | options
    return partial(cm.frequency_response, paths, subcarriers * 120e3, subcarriers, **link)


if __name__ == "__main__":
    print("| Shape | Polarized channels/s | Time / fill | Time / fill, vertical elements |")
    print("|---|---|---|---|")
    for shape, (count, *_) in SHAPES.items():
        dual, vertical = response(shape, True), response(shape, False)
        both, single, fill = best_times(dual, vertical, partial(np.full, dual().shape, 1, "c8"))
        print(f"| {shape} | {count / both:,.0f} | {both / fill:.1f} | {single / fill:.1f} |")
