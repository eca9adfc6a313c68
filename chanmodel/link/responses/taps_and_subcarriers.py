"""The last axis of a response: how a path's delay shows on taps or on subcarriers."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import xarray as xr

from chanmodel.dataset import delays, masks
from chanmodel.dataset.delays import arrive_together
from chanmodel.dataset.masks import is_path
from chanmodel.errors import warn
from chanmodel.kernels.compiling import kernel

TAP_MARGIN = 6  # taps before the first path and after the last, for the tails of the sinc
_COVERED_DB = 60
_FAR_TAPS = 100  # a sinc has under 0.1% of its power further out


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


@dataclass(frozen=True)
class Taps:
    """Tap l lies at l / bandwidth, from l = −6."""

    bandwidth: float
    size: int
    covering: bool = False  # the size was chosen to cover the paths
    dim: ClassVar = "tap"
    attrs: ClassVar = {"units": "s", "long_name": "delay of the tap"}

    @property
    def coordinate(self) -> np.ndarray:
        return (np.arange(self.size) - TAP_MARGIN) / self.bandwidth

    def warn_if_short(self, paths: xr.Dataset, absolute: bool) -> None:
        """Warn if some channel has over 1% of its power on the taps that were left off."""
        needed = taps_needed(paths, self.bandwidth, absolute)
        cut = np.flatnonzero(needed > self.size)
        if not cut.size:
            return
        arrays = {name: paths[name].to_numpy()[cut] for name in delays.TIMING if name in paths}
        present = masks.present(arrays)
        row, share = np.nonzero(present)[0], arrays["power"][present]
        place = delays.excess(arrays, absolute)[present] * self.bandwidth + TAP_MARGIN
        late = place > self.size - _FAR_TAPS
        lost = _energy_from(self.size, place[late]) - _energy_from(
            needed[cut][row[late]], place[late]
        )
        worst = (
            np.bincount(row[late], share[late] * lost, len(cut))
            / np.bincount(row, share, len(cut)).clip(1e-300)
        ).max()
        if worst > 0.01:
            warn(
                f"n_taps={self.size} loses up to {worst:.1%} of a channel's power; these channels "
                f"need {needed.max()} taps"
            )


Basis = Taps | Subcarriers | None
"""None keeps the paths apart."""


def taps_needed(paths: Mapping[Any, Any], bandwidth: float, absolute: bool) -> np.ndarray:
    """For each channel, the taps that cover its delay profile down to 60 dB below the peak."""
    arrays = {name: masks.values_of(paths, name) for name in delays.TIMING if name in paths}
    delay, power = masks.delay_and_power(arrays)
    last: np.ndarray = np.empty(len(delay))
    _last_delays(delay, power, np.float32(10 ** (-_COVERED_DB / 10)), last)
    last = np.fmax(last if absolute else last - delays.origin(arrays), 0)
    return np.ceil(last * bandwidth).astype(np.int64) + 2 * TAP_MARGIN + 1


@kernel
def _last_delays(delay: np.ndarray, power: np.ndarray, share: float, last: np.ndarray) -> None:
    for row in range(len(delay)):
        strongest, latest = np.float32(0), 0.0
        # The first sweep finds the strongest tap, and the second the last one that counts.
        for sweep in range(2):
            tap, previous = np.float32(0), np.inf
            for slot in range(delay.shape[1]):
                now = delay[row, slot]
                if not is_path(now, power[row, slot]):
                    continue
                tap = tap + power[row, slot] if arrive_together(now, previous) else power[row, slot]
                previous, strongest = now, max(strongest, tap)
                if sweep and tap >= share * strongest and now > latest:
                    latest = now
        last[row] = latest


def _energy_from(tap: np.ndarray | int, place: np.ndarray) -> np.ndarray:
    """Σ sinc²(l − place) over l ≥ tap."""
    from scipy.special import zeta

    beyond = tap > place
    tail = (np.sin(np.pi * place) / np.pi) ** 2 * zeta(
        2, np.where(beyond, tap - place, place - tap + 1)
    )
    return np.where(beyond, tail, 1 - tail)
