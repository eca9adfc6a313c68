"""Statistics of places beside those of drops, and how they change with position.

Run it from the repository.
"""

import sys

import numpy as np

import chanmodel as cm

sys.path.insert(0, ".")
from tests.places import busiest_share, drops_and_places, rank_correlation

CASES = [(s, f, "published") for s in ("InH", "UMi") for f in (28e9, 73e9, 142e9)]
CASES += [("InH", 142e9, "calibrated"), ("InF", 142e9, "nyusim"), ("UMa", 142e9, "nyusim")]


def figures(paths):
    spreads = cm.statistics(paths)
    means = (spreads[name].mean() for name in ("asd", "asa", "zsd", "zsa"))
    return np.array([spreads.rms_delay_spread.median(), paths.n_paths.mean(), *means])


def row(scenario, frequency, **options):
    drops, places = drops_and_places(scenario, frequency, 20_000, **options)
    correlation = rank_correlation(scenario, frequency, **options)
    return [
        *figures(places) / figures(drops),
        correlation,
        busiest_share(scenario, frequency, **options),
    ]


if __name__ == "__main__":
    print(
        "| Case (LOS, NLOS) | Delay spread | Paths | ASD | ASA | ZSD | ZSA | Correlation | Route |"
    )
    for scenario, frequency, tables in CASES:
        both = [row(scenario, frequency, condition=c, tables=tables) for c in ("LOS", "NLOS")]
        cells = " | ".join(f"{los:.2f}, {nlos:.2f}" for los, nlos in zip(*both, strict=True))
        print(f"| {scenario} {frequency / 1e9:g} GHz, {tables} | {cells} |", flush=True)
