"""Transmitter-receiver pairs, and the fields that cover each transmitter's surroundings."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import Self

import numpy as np

from chanmodel.draws import fields
from chanmodel.draws.variates import Draw, Streams
from chanmodel.kernels.compiling import inline, kernel, plain

# The direct path fades out just outside the LOS region, over roughly a metre.
_FADE_M = 1.2
_LOOK_AHEAD_M = 0.3
_KNOT_M = 0.1


Probability = Callable[[np.ndarray], np.ndarray]
"""Of LOS, against ground distance in m."""


CONSISTENCIES = ("regions", "grid")  # how a position decides the clusters


class Purpose(IntEnum):
    """The branches of a transmitter's random numbers."""

    LOS_STATE = 0
    LOS_SHADOWING = 1
    NLOS_SHADOWING = 2
    ENTRY = 3
    GRID = 4
    LOS_CELLS = 5
    NLOS_CELLS = 6
    DIRECT_PATH = 7
    LOS_REGIONS = 8
    NLOS_REGIONS = 9


@inline
def eased(x: float) -> float:
    """0 up to x = 0 and 1 from x = 1, flat at both ends, with eased(x) + eased(1 − x) = 1."""
    x = min(max(x, 0.0), 1.0)
    return x * x * x * (10 + x * (6 * x - 15))


def ease(x: np.ndarray) -> np.ndarray:
    """``eased`` of an array."""
    result = np.empty(x.shape)
    _ease(plain(x, np.float64).ravel(), result.ravel())
    return result


@kernel
def _ease(x: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(out)):
        out[i] = eased(x[i])


@dataclass(frozen=True)
class Pairs:
    """For each link: its transmitter's streams, and where the two antennas are."""

    streams: Streams
    tx: np.ndarray
    rx: np.ndarray
    time: np.ndarray | None
    consistency: str

    @classmethod
    def of(
        cls, seed: int, tx: np.ndarray, rx: np.ndarray, time: np.ndarray | None, consistency: str
    ) -> Self:
        """A transmitter is known by its position, to the micrometre, and not by its index."""
        streams = Streams.of_seed(seed, Draw.FIELDS)
        for coordinate in np.rint(tx.T * 1e6).astype(np.int64):
            streams = streams.keyed(coordinate)
        return cls(streams, tx, rx, time, consistency)

    def select(self, rows: np.ndarray) -> Self:
        time = None if self.time is None else self.time[rows]
        return type(self)(
            self.streams.select(rows), self.tx[rows], self.rx[rows], time, self.consistency
        )

    def field(self, purpose: Purpose, spectrum: fields.Spectrum, distance: float) -> np.ndarray:
        """One of the transmitters' fields at the receivers, correlated over ``distance`` m."""
        return fields.sample(spectrum, self.streams.branch(purpose), (self.rx - self.tx) / distance)

    def los_weight(self, probability: Probability, distance: float) -> np.ndarray:
        """1 in LOS, 0 well inside NLOS, and between the two along the edge of a shadow."""
        ground = np.hypot(*(self.rx - self.tx).T[:2])
        threshold = _threshold(probability, ground)
        depth = self.field(Purpose.LOS_STATE, fields.smooth, distance) - threshold
        # Where the probability falls fast, the edge must widen with it to last as many metres.
        steepness = np.abs(threshold - _threshold(probability, ground + _LOOK_AHEAD_M))
        return ease(1 - depth / (_FADE_M / distance + steepness))


def _threshold(probability: Probability, ground: np.ndarray) -> np.ndarray:
    """The level below which a standard normal means LOS."""
    from scipy.special import ndtri

    # Linear between knots, because the indoor law has a small jump.
    knot, fraction = np.divmod(ground / _KNOT_M, 1)
    near, far = (probability(k * _KNOT_M) for k in (knot, knot + 1))
    return ndtri((near + fraction * (far - near)).clip(1e-12, 1 - 1e-12))
