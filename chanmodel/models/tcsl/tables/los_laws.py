"""Laws for the probability of a line of sight, against ground distance in metres."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from chanmodel.checking.toml_files import Record

Length = Annotated[float, Field(gt=0, le=1e7, strict=True)]


class Indoor(Record):
    """Certain, then one exponential decay, then another (3GPP TR 38.901, mixed office)."""

    law: Literal["indoor"] = "indoor"
    certain_m: Length
    near_decay_m: Length
    break_m: Length
    break_probability: Annotated[float, Field(ge=0, le=1, strict=True)]
    far_decay_m: Length

    def probability(self, distance: np.ndarray) -> np.ndarray:
        near = _decay(distance, self.certain_m, self.near_decay_m)
        far = self.break_probability * _decay(distance, self.break_m, self.far_decay_m)
        return np.where(distance < self.break_m, near, far)


class Squared(Record):
    """NYU's squared model: (min(d1/d, 1)·(1 − e^(−d/d2)) + e^(−d/d2))²."""

    law: Literal["squared"] = "squared"
    certain_m: Length
    decay_m: Length
    max_rx_height_m: Length | None = None

    def probability(self, distance: np.ndarray) -> np.ndarray:
        clear = _decay(distance, 0, self.decay_m)
        return (self.certain_m / np.maximum(distance, self.certain_m) * (1 - clear) + clear) ** 2


class Rural(Record):
    """Certain, then an exponential decay (3GPP TR 38.901, rural macrocell)."""

    law: Literal["rural"] = "rural"
    certain_m: Length
    decay_m: Length

    def probability(self, distance: np.ndarray) -> np.ndarray:
        return _decay(distance, self.certain_m, self.decay_m)


def _decay(distance: np.ndarray, start: float, length: float) -> np.ndarray:
    return np.exp(-np.maximum(distance - start, 0) / length)
