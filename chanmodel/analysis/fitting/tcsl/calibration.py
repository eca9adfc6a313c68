"""Moving a table until its statistics meet targets."""

from collections.abc import Mapping

import numpy as np

from chanmodel.analysis.fitting.tcsl.gauss_newton import GaussNewton, Iterate, StepRule
from chanmodel.analysis.fitting.tcsl.summary import (
    ANGULAR_SPREADS,
    COUNTS,
    DELAYS,
    log_ratios,
    per_channel,
    sample_of,
)
from chanmodel.checking.arguments import choice, number, whole_number
from chanmodel.checking.units import Quantity, seconds
from chanmodel.errors import ChanmodelError, warn
from chanmodel.models.tcsl.tables.count_laws import Uniform
from chanmodel.models.tcsl.tables.families import require_own
from chanmodel.models.tcsl.tables.numbers import numbers, with_numbers
from chanmodel.models.tcsl.tables.table import Table
from chanmodel.models.tcsl.tables.table_text import GROUP_KEYS

_WEIGHT = 100.0  # a residual of 1% costs as much as moving a number by a factor of e
_TOLERANCE = 0.03
# The void interval defines what a cluster is, and the others shape a law more than they scale it.
_FIXED = ("void_ns", ".beta", ".mean_deg")


def calibrate(
    table: Table,
    targets: Mapping[str, Quantity],
    *,
    dynamic_range: float | None = None,
    n: int = 20_000,
    seed: int = 0,
) -> Table:
    """Move a table's numbers as little as possible, in ratio, until its means meet ``targets``.

    Every trial uses the same random numbers. Time-cluster numbers move only for a delay or count
    target, and lobe numbers only for an angular one. It warns if a mean stays over 3% off.
    ``mixed_share`` and ``free_space_direct_path`` stay as they are, and counts are of the subpaths
    before they are mixed.

    Args:
        table: Where to start.
        targets: Means of ``rms_delay_spread``, ``mean_excess_delay``, ``max_excess_delay`` (s);
            ``asd``, ``zsd``, ``asa``, ``zsa`` (degrees); and ``n_clusters``, ``n_paths``,
            ``subpaths_per_cluster``.
        dynamic_range: In dB, for the spreads. Counts are always of all paths.
        n: Channels in each trial.
        seed: Of the trials.
    """
    require_own(table, "table")
    if not isinstance(table, Table):
        raise ChanmodelError(f"table must be a table, as cm.table returns, not {table!r}")
    goals, n = _checked(targets), whole_number(n, "n", least=100)
    groups = [
        g
        for g, names in (("time_clusters", DELAYS + COUNTS), ("spatial_lobes", ANGULAR_SPREADS))
        if goals.keys() & names
    ]
    start = _with_whole_counts(table, goals)
    free = {
        name: value
        for name, value in numbers(start, (key for g in groups for key in GROUP_KEYS[g])).items()
        if isinstance(value, float) and value and not name.endswith(_FIXED)
    }

    def moved(logs: np.ndarray, digits: int = 17) -> Table:
        return with_numbers(
            start, dict(zip(free, np.exp(logs) * list(free.values()), strict=True)), digits
        )

    def residuals(logs: np.ndarray, rough: bool) -> np.ndarray:
        values = per_channel(sample_of(moved(logs), n // 4 if rough else n, seed), dynamic_range)
        return _WEIGHT * log_ratios(values, goals)

    unmoved = np.zeros(len(free))
    best, _ = _LeastChange(residuals, prior_mean=unmoved, prior_sigma=1.0).minimize(unmoved)
    for name, error in zip(goals, np.expm1(best.residuals / _WEIGHT), strict=True):
        if abs(error) > _TOLERANCE:
            warn(
                f"the distributions of this table cannot reach {name} = {goals[name]:g}; the mean "
                f"stays {error:+.0%} off"
            )
    aims = ", ".join(f"{name} = {goal:.4g}" for name, goal in goals.items())
    note = f"Calibrated to {aims}, from: "
    source = dict(table.source) | {g: note + getattr(table.source, g) for g in groups}
    return moved(best.logs, digits=4).replace(source=source, status="tabulated", standard_error={})


def _checked(targets: Mapping[str, Quantity]) -> dict[str, float]:
    if not isinstance(targets, Mapping) or not targets:
        raise ChanmodelError(
            f'targets must be like {{"rms_delay_spread": "15 ns"}}, not {targets!r}'
        )
    goals = {}
    for key, value in targets.items():
        name = choice(key, "target", (*DELAYS, *COUNTS, *ANGULAR_SPREADS))
        if name in DELAYS:
            goals[name] = number(seconds(value, name), f"{name} (s)", 1e-13, 1e-3)
        else:
            goals[name] = number(value, name, *((1, 1e5) if name in COUNTS else (1e-3, 180)))
    return goals


def _with_whole_counts(table: Table, goals: dict[str, float]) -> Table:
    """A uniform law has only a whole number, which is set directly from its target."""
    means = {"clusters": goals.get("n_clusters"), "subpaths": goals.get("subpaths_per_cluster")}
    if "n_paths" in goals and not means["subpaths"]:
        chances = table.clusters.probabilities()
        means["subpaths"] = goals["n_paths"] / (
            means["clusters"] or chances @ np.arange(1, len(chances) + 1)
        )
    changes = {
        f"{key}.max": round(2 * mean - 1)
        for key, mean in means.items()
        if mean and isinstance(getattr(table, key), Uniform)
    }
    return with_numbers(table, changes)


class _LeastChange(GaussNewton):
    """Free steps, which are cut short until they help.

    These settings made the shipped ``calibrated`` tables, so they must not change.
    """

    rule = StepRule(longest=0.6, shortest=1e-12, shrink=3, trials=3, reuse_jacobian=False)
    most_iterations = 12

    def differences(self, logs: np.ndarray) -> np.ndarray:
        return np.full(len(logs), -0.1)

    def stepped(self, point: Iterate, jacobian: np.ndarray, radius: float) -> np.ndarray:
        step = self._full_step(point, jacobian)
        return point.logs + step / max(np.abs(step).max() / radius, 1)

    def has_converged(self, before: Iterate, after: Iterate, jacobian: np.ndarray) -> bool:
        is_near = np.abs(self._full_step(before, jacobian)).max() < 0.02
        return after is before or (is_near and np.abs(after.residuals).max() < 0.003 * _WEIGHT)

    def _full_step(self, point: Iterate, jacobian: np.ndarray) -> np.ndarray:
        """Solved among the residuals, which are fewer than the parameters."""
        offset = point.logs - self.prior_mean
        gram = jacobian @ jacobian.T + np.eye(len(jacobian)) / self.prior_sigma**2
        return jacobian.T @ np.linalg.solve(gram, jacobian @ offset - point.residuals) - offset
