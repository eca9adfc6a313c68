"""Scaling a profile's K-factor (7.7.6), delays (7.7.3) and angles (7.7.5.1)."""

from typing import Any, NamedTuple, Self

import numpy as np

from chanmodel.dataset.vectors import signed_azimuth, wrap_azimuth

# The tables' angles are whole tenths of a degree, so larger factors give no new spread.
_LARGEST_FACTOR = 1800
_STEPS_AT_ONCE = 2048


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
        return in_range(self.ratio * offsets + self.new_mean, is_zenith)


def in_range(angles: np.ndarray, is_zenith: bool) -> np.ndarray:
    """In float32, with azimuths wrapped and zeniths clipped."""
    angles = angles.astype(np.float32)
    return angles.clip(0, 180) if is_zenith else wrap_azimuth(angles)


def scale_factor(angles: np.ndarray, power: np.ndarray, spread: float) -> float | None:
    """Release 19's factor (annex A.5): the least that gives clusters this spread, if any does."""
    from scipy.optimize import brentq

    offsets, share = np.radians(_about_mean(angles, power)), power / power.sum()
    wanted = np.exp(-(np.radians(spread) ** 2) / 2)  # the length of the resultant

    def excess(factor: Any) -> Any:
        return np.abs((np.exp(1j * np.multiply.outer(factor, offsets)) * share).sum(-1)) - wanted

    if wanted == 1 or excess(0.0) <= 0:
        return 0.0
    if wanted < 2 * share.max() - 1:  # even with all others opposite the strongest
        return None
    # The spread rises and falls, so search in steps that move no cluster by over a degree.
    step = np.radians(1) / np.abs(offsets).max()
    for first in range(0, int(_LARGEST_FACTOR / step), _STEPS_AT_ONCE):
        reached = np.flatnonzero(excess(step * np.arange(first, first + _STEPS_AT_ONCE)) <= 0)
        if reached.size:
            above = first + reached[0]
            return float(brentq(excess, step * (above - 1), step * above))
    return None


def scaled_clusters(
    angles: np.ndarray, power: np.ndarray, factor: float, mean: float | str | None
) -> np.ndarray:
    """Release 19's cluster angles (eq. 7.7-5), not yet wrapped. A ``mean`` of None keeps theirs.

    With a mean of "direct", the first angle stays where it is instead (eq. 7.7-6).
    """
    intermediate = factor * _about_mean(angles, power)
    if isinstance(mean, str):
        return intermediate - intermediate[0] + angles[0]
    mean = mean_and_spread(angles, power)[0] if mean is None else mean
    return intermediate - mean_and_spread(intermediate, power)[0] + mean


def _about_mean(angles: np.ndarray, power: np.ndarray) -> np.ndarray:
    return signed_azimuth(angles - mean_and_spread(angles, power)[0])
