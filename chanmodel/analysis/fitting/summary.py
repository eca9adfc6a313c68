"""The means by which a table is compared with measurements."""

import numpy as np
import xarray as xr

from chanmodel.analysis.describing.spreads import statistics
from chanmodel.models.tcsl.tables.table import Table
from chanmodel.simulate.drops import generate

DELAYS = ("rms_delay_spread", "mean_excess_delay", "max_excess_delay")
COUNTS = ("n_clusters", "n_paths", "subpaths_per_cluster")
ANGLES = ("asd", "zsd", "asa", "zsa")


def sample_of(table: Table, n: int, seed: int) -> xr.Dataset:
    """Channels of exactly this table, over its own distances."""
    return generate(
        table.scenario, table.frequency, n, condition=table.condition, tables=table, seed=seed
    )


def per_channel(paths: xr.Dataset, dynamic_range: float | None) -> dict[str, np.ndarray]:
    """Values whose means are the statistics, in SI units and degrees.

    Counts are of all paths, since the tables' count laws are fitted directly to measured counts.
    """
    spreads = statistics(paths, dynamic_range)
    n_paths, n_clusters, power = (paths[n].to_numpy() for n in ("n_paths", "n_clusters", "power"))
    return {name: spreads[name].to_numpy() for name in (*DELAYS, *ANGLES)} | {
        "n_clusters": n_clusters,
        "n_paths": n_paths,
        "subpaths_per_cluster": n_paths / n_clusters.mean(),
        "strongest_path_share": np.nanmax(power, axis=1),
        "first_path_share": power[:, 0],
    }
