"""Time responses and `statistics` of one or a few channels, beside making a DataArray by hand.

Give the folder of another checkout, such as an earlier release, to see the gain over it too.
"""

import json
import os
import subprocess
import sys
from functools import partial

import numpy as np
import xarray as xr
from timing import best_times

import chanmodel as cm


def cases():
    few = cm.generate("UMi", 28e9, 8, seed=1)
    one, listed = few.isel(realization=0), few.isel(realization=[0])
    polarized = cm.generate("UMi", 28e9, 1, model="38.901", polarized=True, seed=1)
    links = cm.generate_links("UMi", 28e9, [0, 0, 10], [[30, 5, 1.5], [50, 9, 1.5]], seed=1)
    arrays = {"tx": cm.ura(4, 4), "rx": cm.ula(2)}
    panel = cm.ura(2, 2, element="38.901", polarization="cross", downtilt=5)
    subcarriers = partial(cm.frequency_response, bandwidth=1e8, n_subcarriers=64)
    taps = partial(cm.impulse_response, bandwidth=1e8)
    return {
        "64 subcarriers, `isel(realization=0)`": partial(subcarriers, one),
        "64 subcarriers, one channel": partial(subcarriers, listed),
        "The same, 4×4 to 2": partial(subcarriers, listed, **arrays),
        "The same, 8 channels": partial(subcarriers, few, **arrays),
        "The same, two moving links": partial(
            subcarriers, links, velocity=(1, 0, 0), times=[0, 1e-3], **arrays
        ),
        "64 subcarriers, polarized TR 38.901": partial(subcarriers, polarized, tx=panel),
        "Taps, `isel(realization=0)`": partial(taps, one),
        "Taps, 8 channels, 4×4 to 2": partial(taps, few, **arrays),
        "`statistics`, `isel(realization=0)`": partial(cm.statistics, one),
        "`statistics`, 8 channels": partial(cm.statistics, few),
        "`statistics`, two moving links": partial(cm.statistics, links, velocity=(1, 0, 0)),
    }


def by_hand():
    coords = {"realization": [0], "subcarrier": np.arange(64.0)}
    dims = ("realization", "rx_element", "tx_element", "subcarrier")
    return xr.DataArray(np.zeros((1, 1, 1, 64), np.complex64), coords, dims)


def measure():
    """Each case's seconds, and those of the DataArray made between its repeats."""
    return {name: best_times(call, by_hand, repeats=60) for name, call in cases().items()}


def measure_in(checkout):
    command, env = [sys.executable, __file__, "--json"], os.environ | {"PYTHONPATH": checkout}
    return json.loads(subprocess.run(command, env=env, check=True, capture_output=True).stdout)


if __name__ == "__main__":
    if sys.argv[1:] == ["--json"]:
        sys.exit(print(json.dumps(measure())))
    other = measure_in(sys.argv[1]) if sys.argv[1:] else {}
    print("| Case | ms | Time / DataArray | Gain over the other checkout |\n|---|---|---|---|")
    for name, (ours, array) in measure().items():
        gain = f"{other[name][0] / other[name][1] / (ours / array):.1f}" if other else ""
        print(f"| {name} | {ours * 1e3:.2f} | {ours / array:.1f} | {gain} |")
