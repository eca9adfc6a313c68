"""The one-cell and seven-cell downlink study of NYU WIRELESS TR 2022-001, 4.6 and 4.7."""

import warnings

import numpy as np

import chanmodel as cm

RADIO = {"tx_power": 15, "tx_gain": 40, "rx_gain": 15, "noise_figure": 7, "bandwidth": "1 GHz"}
CELLS = {"One cell": (0, 200, 250), "Seven cells": (1, 400, 1000)}  # rings, radius, users
SEEDS = 200


def study(rings, radius, users, seed):
    sites, places = cm.layout.hexagonal(rings, 300, 4), cm.layout.disc(users, radius, 1.5, seed)
    links = cm.generate_links("UMi", 142e9, sites, places, seed=seed, path_loss="UMi-directional")
    result = cm.analysis.sinr(links, **RADIO)
    return (
        links.los.data.reshape(len(sites), -1).any(axis=0),
        result.sinr < 0,
        result.spectral_efficiency,
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", cm.ChanmodelWarning)  # the study goes beyond the measured 117 m
    print("| Case | In LOS of a site | Under 0 dB | Mean, median, 5% (bit/s/Hz) |")
    for name, layout in CELLS.items():
        los, outage, efficiency = np.concatenate(
            [study(*layout, seed) for seed in range(SEEDS)], axis=1
        )
        figures = efficiency.mean(), np.median(efficiency), np.percentile(efficiency, 5)
        print(
            f"| {name} | {los.mean():.0%} | {outage.mean():.0%} | "
            f"{', '.join(f'{x:.2f}' for x in figures)} |"
        )
