"""Our distributions over users, beside those of the companies."""

import functools
from typing import NamedTuple

import numpy as np
import pandas as pd

from chanmodel.machine.resources import in_threads
from chanmodel.machine.shipped import DATA_FOLDER
from chanmodel.validation.tr38901 import metrics
from chanmodel.validation.tr38901.networks import CalibrationCase, CalibrationDrop

PERCENTILES = range(5, 100, 5)
NETWORKS = 32
ONE_IN = 2  # of the users get fast fading; with a quarter as many, tails move by up to 1 dB
LIMITS = {  # dB
    ("large scale", "coupling_gain_db"): 1.5,
    ("large scale", "sir_db"): 1.0,
    ("config 1", "coupling_gain_db"): 2.0,
    ("config 1", "sir_db"): 2.0,
    ("config 2", "coupling_gain_db"): 2.0,
    ("config 2", "sir_db"): 2.0,
}
CHECKED_RELEASE = 16  # the curves of the 2025 rerun, with Release 19, are from drafts


class Companies(NamedTuple):
    """What is known of one metric over the companies, with the users' percentiles as the index."""

    mean: pd.Series | None = None
    median: pd.Series | None = None
    lower_quartile: pd.Series | None = None
    upper_quartile: pd.Series | None = None


class Curve(NamedTuple):
    """One metric, with the percentiles of the users as the index."""

    case: CalibrationCase
    setup: str
    metric: str
    ours: pd.Series
    companies: Companies

    @property
    def statistic(self) -> str:
        """Which one we compare with. A mean can lie between two groups of companies."""
        return "mean" if self.companies.median is None else "median"

    @property
    def theirs(self) -> pd.Series:
        return getattr(self.companies, self.statistic)

    @property
    def worst(self) -> tuple[int, float]:
        """The percentile where the two differ most, and ours less theirs there."""
        return largest(self.ours - self.theirs)

    @property
    def limit(self) -> float:
        """In dB; infinite for a curve that is only for information."""
        checked = self.case.release == CHECKED_RELEASE
        return LIMITS.get((self.setup, self.metric), np.inf) if checked else np.inf

    @property
    def agrees(self) -> bool:
        return abs(self.worst[1]) <= self.limit


def largest(gaps: pd.Series) -> tuple[int, float]:
    """The percentile of the gap that is largest in size, and that gap."""
    return int(gaps.abs().idxmax()), float(gaps[gaps.abs().idxmax()])


@functools.cache
def reference() -> dict[CalibrationCase, dict[tuple[str, str], Companies]]:
    """The companies' curves of each case, by setup and metric."""
    file = DATA_FOLDER / "reference" / "tr38901_calibration.csv"
    rows = pd.read_csv(file, comment="#", index_col=list(range(6))).rename(columns=int)
    found: dict[CalibrationCase, dict[tuple[str, str], Companies]] = {}
    for (release, scenario, ghz, setup, metric, source), row in rows.iterrows():
        of_case = found.setdefault(CalibrationCase(release, scenario, ghz * 1e9), {})
        (statistic,) = (s for s in Companies._fields if source.endswith(s.replace("_", " ")))
        known = of_case.get((setup, metric), Companies())
        of_case[setup, metric] = known._replace(**{statistic: row.dropna()})
    return found


def compare(case: CalibrationCase) -> list[Curve]:
    """Every curve that the companies gave for a case."""
    ours = percentiles(case)
    return [Curve(case, *key, ours[key], theirs) for key, theirs in reference()[case].items()]


def percentiles(case: CalibrationCase) -> dict[tuple[str, str], pd.Series]:
    """Our distribution of each metric that ``reference`` has, by setup and metric."""
    wanted = reference()[case].keys()
    networks = [CalibrationDrop.drawn(case, seed) for seed in range(NETWORKS)]
    users = pd.concat(in_threads(metrics.large_scale, networks, None), keys=range(len(networks)))
    ours = dict(users.items())
    if wanted - ours.keys():
        # Even steps through the ranks leave far less sampling error in the tails than chance does.
        ranked = users["large scale", "coupling_gain_db"].sort_values().index
        chosen = ranked[ONE_IN // 2 :: ONE_IN].to_frame(index=False, name=["network", "user"])
        fewer = [networks[n].only(user.to_numpy()) for n, user in chosen.groupby("network")["user"]]
        ours |= dict(pd.concat(in_threads(metrics.full_calibration, fewer, None)).items())
    return {key: pd.Series(np.percentile(ours[key], PERCENTILES), PERCENTILES) for key in wanted}
