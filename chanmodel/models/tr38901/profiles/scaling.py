"""Scaling a profile's K-factor (7.7.6), delays (7.7.3) and angles (7.7.5.1)."""

from typing import NamedTuple, Self

import numpy as np

from chanmodel.dataset.vectors import signed_azimuth, wrap_azimuth


def with_k_factor(power: np.ndarray, k_db: float) -> np.ndarray:
    """Powers whose first, the direct one, is ``k_db`` above all others together."""
    return np.append(10 ** (k_db / 10), power[1:] / power[1:].sum())


def with_unit_spread(delay: np.ndarray, power: np.ndarray) -> np.ndarray:
    """Delays with an RMS spread of 1."""
    mean = np.average(delay, weights=power)
    return delay / np.sqrt(np.average((delay - mean) ** 2, weights=power))


def mean_and_spread(angles: np.ndarray, power: np.ndarray) -> tuple[float, float]:
    """The circular ones of annex A, in degrees."""
    resultant = np.average(np.exp(1j * np.radians(angles, dtype=np.float64)), weights=power)
    spread = np.sqrt(-2 * np.log(min(abs(resultant), 1)))
    return float(np.angle(resultant, deg=True)), float(np.degrees(spread))


class AngleScaling(NamedTuple):
    """The rule of the releases before 19: a ray's offset from the mean grows by a ratio."""

    mean: float
    ratio: float  # of the wanted spread to the profile's
    new_mean: float

    @classmethod
    def of(
        cls, angles: np.ndarray, power: np.ndarray, spread: float | None, mean: float | None
    ) -> Self:
        """For a profile with rays at ``angles``."""
        own_mean, own_spread = mean_and_spread(angles, power)
        ratio = 1.0 if spread is None else spread / own_spread
        return cls(own_mean, ratio, own_mean if mean is None else mean)

    def apply(self, angles: np.ndarray, is_zenith: bool) -> np.ndarray:
        """In float32, with azimuths wrapped and zeniths clipped."""
        # Offsets go the short way round, or -180° and 180° would part.
        offsets = signed_azimuth(angles.astype(np.float64) - self.mean)
        scaled = (self.ratio * offsets + self.new_mean).astype(np.float32)
        return scaled.clip(0, 180) if is_zenith else wrap_azimuth(scaled)
