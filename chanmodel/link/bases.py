"""The last axis of a response: how a path's delay shows on taps or on subcarriers."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from chanmodel.dataset.schema import within_range
from chanmodel.errors import warn
from chanmodel.link.steering import phasors

TAP_MARGIN = 6  # taps before the first path and after the last, for the tails of the sinc
_COVERED_DB = 60


@dataclass(frozen=True)
class Subcarriers:
    """Subcarrier k lies (k − size // 2) · bandwidth / size from the carrier."""

    bandwidth: float
    size: int
    squint: bool
    dim: ClassVar = "subcarrier"
    attrs: ClassVar = {"units": "Hz", "long_name": "offset from the carrier"}

    @property
    def coordinate(self) -> np.ndarray:
        return (np.arange(self.size) - self.size // 2) * self.bandwidth / self.size

    def __call__(self, delay: np.ndarray) -> np.ndarray:
        """e^(−j2πfτ) as (paths, subcarriers)."""
        # A coarse and a fine factor need 2·√size exponentials a path instead of size.
        stride = math.isqrt(self.size - 1) + 1
        step = -delay[:, None] * (self.bandwidth / self.size)
        coarse = phasors(step * (np.arange(0, self.size, stride) - self.size // 2))
        product = coarse[:, :, None] * phasors(step * np.arange(stride))[:, None]
        return product.reshape(len(delay), coarse.shape[1] * stride)[:, : self.size]


@dataclass(frozen=True)
class Taps:
    """Tap l lies at l / bandwidth, from l = −6."""

    bandwidth: float
    size: int
    dim: ClassVar = "tap"
    attrs: ClassVar = {"units": "s", "long_name": "delay of the tap"}

    @property
    def coordinate(self) -> np.ndarray:
        return (np.arange(self.size) - TAP_MARGIN) / self.bandwidth

    def __call__(self, delay: np.ndarray) -> np.ndarray:
        """sinc(l − bandwidth·τ) as (paths, taps)."""
        # The sine of a path is the same on every tap but for its sign, so one a path is enough.
        place = delay * self.bandwidth + TAP_MARGIN
        nearest = np.rint(place)
        fraction = np.where(place == nearest, 1e-20, place - nearest)
        numerator = (np.sin(np.pi * fraction) / np.pi * (1 - 2 * (nearest % 2))).astype(np.float32)
        taps = np.arange(self.size, dtype=np.float32)
        result = nearest.astype(np.float32)[:, None] - taps
        result += fraction.astype(np.float32)[:, None]
        np.divide(numerator[:, None], result, out=result)
        result *= 1 - 2 * (taps % 2)
        return result.astype(np.complex64)

    def warn_if_short(self, delay: np.ndarray, power: np.ndarray) -> None:
        """Warn if some channel has over 1% of its power on the taps that were left off."""
        needed = taps_needed(delay, power, self.bandwidth)
        cut = needed > self.size
        if not cut.any():
            return
        place = delay[cut] * self.bandwidth + TAP_MARGIN
        share = np.where(np.isnan(place), np.nan, power[cut])
        lost = _energy_from(self.size, place) - _energy_from(needed[cut, None], place)
        worst = (np.nansum(share * lost, axis=1) / np.nansum(share, axis=1)).max()
        if worst > 0.01:
            warn(
                f"n_taps={self.size} loses up to {worst:.1%} of a channel's power; these channels "
                f"need {needed.max()} taps"
            )


def taps_needed(delay: np.ndarray, power: np.ndarray, bandwidth: float) -> np.ndarray:
    """For each channel, the taps that cover every path within 60 dB of its strongest."""
    power = np.where(np.isnan(delay), np.nan, power)
    last = np.fmax.reduce(delay, axis=-1, where=within_range(power, _COVERED_DB), initial=0)
    return np.ceil(last * bandwidth).astype(np.int64) + 2 * TAP_MARGIN + 1


def _energy_from(tap: np.ndarray | int, place: np.ndarray) -> np.ndarray:
    """Σ sinc²(l − place) over l ≥ tap."""
    from scipy.special import zeta

    beyond = tap > place
    tail = (np.sin(np.pi * place) / np.pi) ** 2 * zeta(
        2, np.where(beyond, tap - place, place - tap + 1)
    )
    return np.where(beyond, tail, 1 - tail)
