"""The making of the ``beamformed`` family, out of ``calibrated`` and the directional figures."""

import functools

import numpy as np

from chanmodel.models.tcsl.tables.lookup import table
from chanmodel.models.tcsl.tables.table import Table
from chanmodel.validation import directional
from chanmodel.validation.references import CALIBRATION_SEED, TableCase, calibrated_table

BANDS = (28e9, 73e9, 142e9)
LEFT_OUT = 73e9  # the shipped share has not seen this band's directional delay spread
_CHANNELS = 4000
_TRIED = (0.01, 0.03, 0.1, 0.2, 0.35, 0.6)
_SHARES = np.arange(1, 61) / 100
_NOTE = (
    "mixed_share is fitted to the best beam's NLOS delay spreads at 28 and 142 GHz in "
    "NYU WIRELESS TR 2022-001, Table"
)
_REPORT_TABLES = {"InH": "3.8", "UMi": "4.2"}


def beamformed_table(case: TableCase) -> Table:
    """The calibrated table of a case, with its scenario's mixed share."""
    # Outdoors the direct path already scatters about free space as measured.
    if case[:2] == ("InH", "LOS"):
        start = calibrated_table(case, free_space_direct_path=True)
    else:
        start = table(*case, tables="calibrated")
    share, _ = fitted_share(case.scenario, LEFT_OUT)
    note = f"{start.source.spatial_lobes}. {_NOTE} {_REPORT_TABLES[case.scenario]}"
    return start.replace(mixed_share=share, source=dict(start.source) | {"spatial_lobes": note})


def fitted_share(scenario: str, left_out: float) -> tuple[float, float]:
    """The share that suits the other two bands, and the spread that it predicts over the measured.

    It gives the least squares of the logarithms of the best beam's mean delay spread in NLOS.
    """
    errors = {band: _log_errors(TableCase(scenario, "NLOS", band)) for band in BANDS}
    held_out = errors.pop(left_out)
    best = np.square(list(errors.values())).sum(axis=0).argmin()
    return float(_SHARES[best]), float(np.exp(held_out[best]))


@functools.cache
def _log_errors(case: TableCase) -> np.ndarray:
    """For each of ``_SHARES``. The spread is nearly a power of the share, so few trials serve."""
    start, (setup, measured) = table(*case, tables="calibrated"), directional.campaigns()[case]
    spreads = [
        directional.behind_horns(
            start.replace(mixed_share=share), setup, CALIBRATION_SEED, _CHANNELS
        ).rms_delay_spread
        for share in _TRIED
    ]
    errors = np.log(spreads) - np.log(measured.rms_delay_spread)
    return np.interp(np.log(_SHARES), np.log(_TRIED), errors)
