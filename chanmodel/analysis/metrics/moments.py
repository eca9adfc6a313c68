"""Power-weighted means and spreads over the paths of each channel."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from chanmodel.dataset import delays
from chanmodel.dataset.masks import is_path, values_of
from chanmodel.errors import ChanmodelError
from chanmodel.kernels.compiling import inline, kernel, plain
from chanmodel.kernels.lanes import WIDTH, filled, load, store

_ANGLES_AT_ONCE = 1024  # of several channels, so that sparse ones fill the vector units too
# Taylor series in x², highest term first, good to rounding within a quarter turn.
_SINE_OVER_X = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(10, -1, -1))
_COSINE = tuple((-1) ** n / math.factorial(2 * n) for n in range(10, -1, -1))


class Moments(NamedTuple):
    """Of one quantity in each channel. Its mean is ``least + mean_excess``."""

    least: np.ndarray
    mean_excess: np.ndarray
    max_excess: np.ndarray
    spread: np.ndarray


class WeightedPaths:
    """The unmasked paths, down to ``dynamic_range`` dB below the peak of their delay profile.

    Sums run in float64 in the order of the slots. A channel without paths gives NaN.
    """

    def __init__(self, paths: Mapping[Any, Any], dynamic_range: float | None = None) -> None:
        self._shape = values_of(paths, "power").shape
        self._paths = paths
        power, delay = self._per_path("power"), plain(self._per_path("delay"), np.float64)
        if dynamic_range is not None:
            kept = delays.within_dynamic_range(paths, dynamic_range)
            power = np.where(kept, power, power.dtype.type(np.nan))
        count = len(power)
        # The paths kept lie end to end, and those of a row begin at its start.
        starts, slots = np.zeros(count + 1, np.uintp), np.empty(power.size, np.uint32)
        self._kept = starts, slots, np.empty(power.size)
        self._strongest, self._dominance = np.zeros(count, np.uintp), np.empty(count)
        _gather_weights(delay, power, *self._kept, self._strongest, self._dominance)

    def k_factor(self) -> np.ndarray:
        """The strongest path over the rest, in dB."""
        return 10 * np.log10(self._dominance)

    def moments(self, values: Any) -> Moments:
        """Of a quantity given as (channels, slots) or by its name, in its own unit."""
        out = np.empty((len(Moments._fields), self._shape[0]))
        _moments(self._per_path(values), *self._kept, out)
        return Moments(*out)

    def angular_spread(self, degrees: Any) -> np.ndarray:
        """√(−2 ln |Σ p·e^(jθ)|) in degrees."""
        count, width = self._shape
        out, work = np.empty(count), np.zeros((2, _ANGLES_AT_ONCE + width + WIDTH))
        _squared_lengths_less_one(self._per_path(degrees), *self._kept, self._strongest, *work, out)
        with np.errstate(divide="ignore"):  # paths that cancel spread without end
            return np.degrees(np.sqrt(np.abs(np.log1p(out.clip(-1, 0)))))

    def _per_path(self, values: Any) -> np.ndarray:
        is_name = isinstance(values, str)
        array = values_of(self._paths, values) if is_name else np.asarray(values)
        if array.ndim != 2 or array.shape != self._shape:
            name = values if is_name else getattr(values, "name", "each quantity")
            raise ChanmodelError(
                f"{name} must have the dimensions realization and path, and no others; broadcast "
                "it, or select along the others"
            )
        return plain(array, np.float32 if array.dtype == np.float32 else np.float64)


@kernel
def _gather_weights(
    delay: np.ndarray,
    power: np.ndarray,
    starts: np.ndarray,
    slots: np.ndarray,
    weights: np.ndarray,
    strongest: np.ndarray,
    k_linear: np.ndarray,
) -> None:
    one = np.uintp(1)
    for row in range(len(power)):
        start = end = starts[row]
        peak, best, arrival = 0.0, 0, np.inf
        for slot in range(power.shape[1]):
            weight = np.float64(power[row, slot])
            if weight >= 0 and is_path(delay[row, slot], weight):
                slots[end], weights[end] = slot, weight
                end += one
                best = slot if weight > peak else best
                peak = max(peak, weight)
                arrival = min(arrival, delay[row, slot]) if weight > 0 else arrival
        found, end, rest = end, start, 0.0
        for i in range(start, found):
            slot_kept, weight = slots[i], weights[i]
            # A path without power cannot be the first arrival.
            if weight > 0 or peak == 0 or delay[row, slot_kept] >= arrival:
                slots[end], weights[end] = slot_kept, weight
                end += one
                rest += 0.0 if slot_kept == best else weight
        for i in range(start, end):
            weights[i] /= peak + rest
        starts[row + 1], strongest[row], k_linear[row] = end, best, peak / rest


@kernel
def _moments(
    values: np.ndarray, starts: np.ndarray, slots: np.ndarray, weights: np.ndarray, out: np.ndarray
) -> None:
    for row in range(len(values)):
        start, end = starts[row], starts[row + 1]
        least = most = np.float64(values[row, slots[start]]) if end > start else np.nan
        mean = variance = 0.0 if end > start else np.nan
        for i in range(start, end):
            least, most = min(least, values[row, slots[i]]), max(most, values[row, slots[i]])
        for i in range(start, end):
            mean += weights[i] * (values[row, slots[i]] - least)
        for i in range(start, end):  # about the mean: E[t²] − E[t]² would cancel to noise
            deviation = values[row, slots[i]] - least - mean
            variance += weights[i] * deviation * deviation
        out[0, row], out[1, row], out[2, row] = least, mean, most - least
        out[3, row] = np.sqrt(variance)


@kernel
def _squared_lengths_less_one(
    degrees: np.ndarray,
    starts: np.ndarray,
    slots: np.ndarray,
    weights: np.ndarray,
    strongest: np.ndarray,
    sines: np.ndarray,
    versines: np.ndarray,
    out: np.ndarray,
) -> None:
    """|Σ p·e^(jθ)|² − 1, with θ from the strongest path so that one path gives exactly 0."""
    first = 0
    for last in range(len(degrees)):
        base, end = starts[first], starts[last + 1]
        angles = degrees[last]
        centre = np.float64(angles[strongest[last]]) if len(angles) else 0.0
        for i in range(starts[last], end):
            sines[i - base] = angles[slots[i]] - centre
        if end - base < _ANGLES_AT_ONCE and last + 1 < len(degrees):
            continue
        _to_sines_and_versines(sines, versines, np.intp(end - base))
        for row in range(first, last + 1):
            across = shortfall = 0.0 if starts[row + 1] > starts[row] else np.nan
            for i in range(starts[row], starts[row + 1]):
                across += weights[i] * sines[i - base]
                shortfall += weights[i] * versines[i - base]
            out[row] = across * across - shortfall * (2 - shortfall)
        first = last + 1


@inline
def _to_sines_and_versines(degrees: np.ndarray, versines: np.ndarray, count: int) -> None:
    """By half angles, since 1 − cos θ itself would cancel. The sines replace the angles."""
    for i in range(count):
        degrees[i] -= 360 * np.rint(degrees[i] * (1 / 360))
    for i in range(0, count, WIDTH):
        half = load(degrees, i) * (math.pi / 360)
        square, sine, cosine = half * half, filled(0.0), filled(0.0)
        for term in range(len(_COSINE)):
            sine, cosine = sine * square + _SINE_OVER_X[term], cosine * square + _COSINE[term]
        sine = sine * half
        store(degrees, i, sine * cosine * 2.0, WIDTH)
        store(versines, i, sine * sine * 2.0, WIDTH)
