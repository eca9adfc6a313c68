"""When clusters arrive in a channel, or rays in a cluster, and how their mean power falls."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from chanmodel.rng.discrete import Quantiles
from chanmodel.rng.ragged import Ragged
from chanmodel.rng.variates import Variates

WINDOW = 10  # decay constants; later arrivals would be over 43 dB under the first


@dataclass(frozen=True)
class Arrivals:
    """One arrival at time 0, and then a Poisson process. Without a ``rate``, all are at time 0."""

    count: int | None  # None for all those within ``WINDOW`` decay constants
    rate: float = 0.0  # 1/s
    decay: float = 0.0  # s

    @property
    def mean_count(self) -> float:
        return self.count or 1 + WINDOW * self.rate * self.decay

    @property
    def mean_total_power(self) -> float:
        """The mean sum of ``mean_power`` over a group."""
        product = self.rate * self.decay
        if self.count is None:
            return 1 - product * math.expm1(-WINDOW)
        if not self.rate:
            return self.count
        # Each gap multiplies the mean power by product/(1 + product): a geometric series.
        return (1 + product) * (1 - (product / (1 + product)) ** self.count)

    def counts(self, per_group: Variates) -> np.ndarray:
        """The number of arrivals in each group."""
        uniform = per_group.uniform()
        if self.count is None:
            return _one_plus_poisson(self.mean_count - 1)(uniform)
        return np.full(len(uniform), self.count)

    def times(self, groups: Ragged, per_arrival: Variates) -> np.ndarray:
        """In s, ascending from 0 in each group."""
        if not self.rate:
            return np.zeros(groups.size)
        is_later = groups.rank > 0
        if self.count is None:  # given their number, Poisson arrivals are uniform
            return groups.sort(is_later * WINDOW * self.decay * per_arrival.uniform())
        return groups.cumsum(is_later * per_arrival.exponential()) / self.rate

    def mean_power(self, times: np.ndarray) -> np.ndarray:
        """Relative to that of the first arrival."""
        return np.exp(-times / self.decay) if self.rate else np.ones(len(times))


@functools.lru_cache(maxsize=16)
def _one_plus_poisson(mean: float) -> Quantiles:
    counts = np.arange(1, math.ceil(mean + 10 * math.sqrt(mean) + 20))
    log_probability = np.append(0, np.log(mean / counts).cumsum()) - mean
    return Quantiles(np.exp(log_probability))
