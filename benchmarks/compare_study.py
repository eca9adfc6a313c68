"""How often compare raises a false alarm, and how many channels it needs to name a fault.

Run from the repository: python -m benchmarks.compare_study [PAIRS]
"""

import sys

import numpy as np

import chanmodel as cm
from chanmodel.analysis.comparing.comparison import FALSE_ALARM, differing
from tests.faults import FAULTS, drops

SIZES, TRIALS = (20, 50, 100, 200, 500, 1000, 2000, 5000), 10


def false_alarms(pairs):
    results = (cm.analysis.compare(drops(200, 2 * i), drops(200, 2 * i + 1)) for i in range(pairs))
    least = np.array([result.p_value.min().item() for result in results])
    for rate in (0.1, 0.05, 0.01, FALSE_ALARM):
        print(f"stated {rate:g}: {(least < rate).sum()} of {pairs} pairs of 200 channels")


def needed(make, names):
    """The least size at which at most one trial misses the fault."""
    for size in SIZES:
        misses = 0
        for seed in range(TRIALS):
            found = differing(
                cm.analysis.compare(drops(size, seed), make(size, 100 + seed)), FALSE_ALARM
            )
            misses += not names & set(found)
            if misses > 1:
                break
        else:
            return f"{size} channels, {TRIALS - misses} of {TRIALS}; last named {', '.join(found)}"
    return f"over {SIZES[-1]} channels"


if __name__ == "__main__":
    false_alarms(int(sys.argv[1]) if sys.argv[1:] else 400)
    for fault, planted in FAULTS.items():
        print(f"{fault}: {needed(*planted)}", flush=True)
