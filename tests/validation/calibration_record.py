"""The simulated part of ``chanmodel validate --model 38.901``, kept because it is too slow for CI.

Tests print the manual's tables from it. Beside the percentiles it keeps a few users of every case,
which tests draw again, so a change in the model or the set-up shows that the record is stale. Then
run ``python -m tests.validation.calibration_record``, which takes a quarter of an hour. It writes
the record and ``docs/calibration.png``, and prints the tables for ``docs/validation.md``.
"""

import contextlib
import functools
import json
from unittest import mock

import numpy as np
import pandas as pd
import typer

from chanmodel.cli.commands.validate_tr38901 import validate_tr38901
from chanmodel.validation.tr38901 import curves, metrics, spatial_consistency
from chanmodel.validation.tr38901.networks import CalibrationDrop
from tests.outside import DATA, ROOT

FILE = DATA / "tr38901_calibration.json"
_USERS = np.array([7, 31, 90, 200])
_PAIRS = 40


@functools.cache
def record():
    return json.loads(FILE.read_text("utf-8"))


def percentiles(case):
    """What ``curves.percentiles`` gave."""
    return {
        key: pd.Series(record()[_name(case, *key)], curves.PERCENTILES)
        for key in curves.reference()[case]
    }


def correlations():
    """What ``spatial_consistency.correlations`` gave."""
    like = spatial_consistency.reference()
    return pd.DataFrame([record()[name] for name in like.index], like.index, like.columns)


@contextlib.contextmanager
def replayed():
    """Within this, the command reads the record in place of simulating."""
    with (
        mock.patch.object(curves, "percentiles", percentiles),
        mock.patch.object(spatial_consistency, "correlations", correlations),
    ):
        yield


def spot_checks():
    """The sizes of the simulation, and small parts of it."""
    found = {
        "sizes": [curves.NETWORKS, curves.ONE_IN, spatial_consistency.PAIRS],
        "some pairs": spatial_consistency.at_distance(5, _PAIRS).to_numpy(),
    }
    for case in curves.reference():
        some = CalibrationDrop.drawn(case, 0).only(_USERS)
        both = metrics.large_scale(some), metrics.full_calibration(some)
        found[_name(case, "some users")] = np.concatenate([part.mean() for part in both])
    return found


def write():
    found = spot_checks()
    for case in curves.reference():
        found |= {_name(case, *key): ours for key, ours in curves.percentiles(case).items()}
    found |= dict(spatial_consistency.correlations().iterrows())
    rows = (f' "{k}": {json.dumps(np.round(v, 6).tolist())}' for k, v in found.items())
    FILE.write_text("{\n" + ",\n".join(rows) + "\n}\n", "utf-8")


def _name(case, *key):
    return ", ".join([f"Release {case.release}", str(case), *key])


if __name__ == "__main__":
    write()
    with replayed(), contextlib.suppress(typer.Exit):
        validate_tr38901(ROOT / "docs" / "calibration.png", force=True)
