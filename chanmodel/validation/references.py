"""The shipped reference figures, and the ``calibrated`` family that is made from them."""

import functools
from typing import Any, NamedTuple

import pandas as pd

from chanmodel.analysis.fitting.tcsl.calibration import calibrate
from chanmodel.machine.shipped import DATA_FOLDER
from chanmodel.models.tcsl.tables.lookup import table
from chanmodel.models.tcsl.tables.table import Table

MEASURED_RANGE = 30.0  # dB below the strongest path, over which spreads are compared
CALIBRATION_SEED = 2022
_CALIBRATION_CHANNELS = 60_000
_MEASURED_COLUMNS = {
    "mean_delay_spread_ns": "rms_delay_spread_ns",
    "mean_clusters": "n_clusters",
    "mean_subpaths_per_cluster": "subpaths_per_cluster",
    "mean_asa_deg": "asa_deg",
    "mean_asd_deg": "asd_deg",
}


class TableCase(NamedTuple):
    """A scenario, condition and frequency in Hz."""

    scenario: str
    condition: str
    frequency: float

    def __str__(self) -> str:
        return f"{self.scenario} {self.condition} {self.frequency / 1e9:g} GHz"


@functools.cache
def reference(name: str) -> dict[TableCase, pd.DataFrame]:
    """The rows of a reference file for each case, with ``statistic`` names and SI values."""
    rows = pd.read_csv(DATA_FOLDER / "reference" / f"{name}.csv", comment="#")
    keys = ["scenario", "condition", "frequency_ghz"]
    if name == "measured_statistics":
        wide = rows.rename(columns=_MEASURED_COLUMNS)
        rows = wide.melt(keys, list(_MEASURED_COLUMNS.values()), "statistic", "mean").dropna()
    for column in {"mean", "standard_error", "value"} & set(rows):
        rows.loc[rows["statistic"].str.endswith("_ns"), column] *= 1e-9
    rows["statistic"] = rows["statistic"].str.replace(r"_(ns|deg)$", "", regex=True)
    groups = {TableCase(s, c, float(f) * 1e9): group for (s, c, f), group in rows.groupby(keys)}
    return dict(sorted(groups.items(), key=lambda item: item[0]))


def calibrated_table(case: TableCase, **changes: Any) -> Table:
    """The published table of a case, with any changes, calibrated to what was measured there."""
    rows = reference("measured_statistics")[case]
    return calibrate(
        table(*case, tables="published").replace(**changes),
        dict(zip(rows["statistic"], rows["mean"], strict=True)),
        dynamic_range=MEASURED_RANGE,
        n=_CALIBRATION_CHANNELS,
        seed=CALIBRATION_SEED,
    )
