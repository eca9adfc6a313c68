"""Statistics of 40,000 unrelated places over those of as many drops. Run from the repository."""

import sys

import numpy as np

import chanmodel as cm

sys.path.insert(0, ".")
from tests.places import drops_and_places

CASES = [(s, f, "published") for s in ("InH", "UMi") for f in (28e9, 73e9, 142e9)]
CASES += [("InH", 142e9, "calibrated"), ("InF", 142e9, "nyusim"), ("UMa", 142e9, "nyusim")]


def figures(paths):
    spreads = cm.statistics(paths)
    return np.array(
        [
            spreads.rms_delay_spread.median(),
            paths.n_paths.mean(),
            spreads.asd.mean(),
            spreads.asa.mean(),
        ]
    )


if __name__ == "__main__":
    print("| Case (LOS, NLOS) | Median delay spread | Mean paths | Mean ASD | Mean ASA |")
    for scenario, frequency, tables in CASES:
        ratios = []
        for condition in ("LOS", "NLOS"):
            drops, places = drops_and_places(
                scenario, frequency, 40_000, condition=condition, tables=tables
            )
            ratios.append(figures(places) / figures(drops))
        cells = " | ".join(f"{los:.2f}, {nlos:.2f}" for los, nlos in zip(*ratios, strict=True))
        print(f"| {scenario} {frequency / 1e9:g} GHz, {tables} | {cells} |", flush=True)
