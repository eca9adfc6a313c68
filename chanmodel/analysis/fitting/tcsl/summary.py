"""The means by which a table is compared with measurements."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from chanmodel.analysis.metrics.spreads import ANGLE_OF, statistics
from chanmodel.dataset import schema
from chanmodel.models.tcsl.tables.table import Table
from chanmodel.simulate.drops import generate

DELAYS = ("rms_delay_spread", "mean_excess_delay", "max_excess_delay")
COUNTS = ("n_clusters", "n_paths", "subpaths_per_cluster")
ANGULAR_SPREADS = tuple(ANGLE_OF)


def sample_of(table: Table, n: int, seed: int) -> xr.Dataset:
    """Channels of this table over its own distances, with their subpaths not yet mixed into rays.

    Mixing keeps the power of every delay and direction, and the table's counts are of subpaths.
    """
    table = table.replace(mixed_share=0.0)
    return generate(
        table.scenario, table.frequency, n, condition=table.condition, tables=table, seed=seed
    )


def per_channel(paths: xr.Dataset, dynamic_range: float | None) -> dict[str, np.ndarray]:
    """Values whose means are the statistics, in SI units and degrees.

    Counts are of all paths, since the tables' count laws are fitted directly to measured counts.
    """
    spreads = statistics(paths, dynamic_range)
    n_paths, n_clusters, power = (paths[n].to_numpy() for n in ("n_paths", "n_clusters", "power"))
    return {name: spreads[name].to_numpy() for name in (*DELAYS, *ANGULAR_SPREADS)} | {
        "n_clusters": n_clusters,
        "n_paths": n_paths,
        "subpaths_per_cluster": n_paths / n_clusters.mean(),
        "strongest_path_share": np.nanmax(power, axis=1),
        "first_path_share": power[:, 0],
    }


def log_ratios(values: Mapping[str, np.ndarray], targets: Mapping[str, float]) -> np.ndarray:
    """The natural logarithm of each mean over its target."""
    return np.log([max(values[name].mean() / target, 1e-9) for name, target in targets.items()])


def differing_spreads(paths: xr.Dataset, model: xr.Dataset) -> tuple[dict[str, float], list[str]]:
    """The mean spreads of ``paths``, and those where ``model`` differs beyond chance and 3%."""
    lacking = schema.unmeasured(paths)
    names = ["rms_delay_spread", *(n for n in ANGULAR_SPREADS if ANGLE_OF[n] not in lacking)]
    data, ours = per_channel(paths, None), per_channel(model, None)

    def is_off(name: str) -> bool:
        error = np.hypot(*(x[name].std() / np.sqrt(len(x[name])) for x in (data, ours)))
        return abs(ours[name].mean() - data[name].mean()) > max(3 * error, 0.03 * data[name].mean())

    least = {name: 1e-3 if name in ANGULAR_SPREADS else 1e-13 for name in names}
    targets = {name: float(data[name].mean()) for name in names if data[name].mean() > least[name]}
    return targets, list(filter(is_off, targets))
