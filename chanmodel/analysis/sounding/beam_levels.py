"""The power that a sounder's beams and pulse collect around each path."""

import math

import numpy as np
import xarray as xr

from chanmodel.dataset.delays import arrive_together, tap_labels
from chanmodel.dataset.vectors import unit_vectors
from chanmodel.kernels.compiling import inline, kernel, plain

_SIDE_LOBES = math.log(1000)  # as in cm.horn, the beam never falls more than 30 dB
_REACH = 3  # beamwidths, where the main lobe is over 100 dB down


def roll_off(beamwidth: float) -> float:
    """The k of a Gaussian beam exp(−k·angle²), for angles and a half-power width in degrees."""
    return 4 * math.log(2) / beamwidth**2


def levels(
    paths: xr.Dataset, power: np.ndarray, beamwidth: float | None, chip: float, with_peak: bool
) -> tuple[np.ndarray, np.ndarray | None]:
    """With both horns on a path: the profile's power at that path's delay, and its peak if asked.

    ``power`` is NaN where there is no path, and so are the results. ``chip`` is in s.
    """
    slots = np.nonzero(~np.isnan(power))
    directions = [
        plain(unit_vectors(*(paths[name].to_numpy()[slots] for name in angles)), np.float64)
        for angles in (("aod", "zod"), ("aoa", "zoa"))
    ]
    if beamwidth is None:  # isotropic antennas need no directions
        directions = [np.zeros_like(vectors) for vectors in directions]
    # Without a pulse, only the rays of one tap add up.
    delay = plain((paths["delay"].to_numpy() if chip else tap_labels(paths))[slots], np.float64)
    sharpness = 0.0 if beamwidth is None else roll_off(math.radians(beamwidth))
    level, peak = np.empty(len(delay)), np.empty(len(delay) if with_peak else 0)
    starts = _starts(power)
    _levels(starts, delay, power[slots], *directions, sharpness, chip, level, peak)
    return _scattered(level, power), _scattered(peak, power) if with_peak else None


def angular_spectrum(azimuth: np.ndarray, power: np.ndarray, beamwidth: float) -> np.ndarray:
    """What one horn collects over all delays and elevations, as (channels, pointings).

    It turns by about a beamwidth at a time, from azimuth 0 once around.
    """
    slots = ~np.isnan(power)
    out = np.zeros((len(power), round(360 / beamwidth)))
    step = 360 / out.shape[1]
    steps = plain(azimuth[slots] % 360 / step, np.float64)
    _spectrum(_starts(power), steps, power[slots], roll_off(beamwidth / step), out)
    return out


def _starts(power: np.ndarray) -> np.ndarray:
    return np.append(0, np.cumsum(np.count_nonzero(~np.isnan(power), axis=1))).astype(np.uintp)


def _scattered(values: np.ndarray, like: np.ndarray) -> np.ndarray:
    result = np.full(like.shape, np.nan)
    result[~np.isnan(like)] = values
    return result


@inline
def _off_axis(direction: np.ndarray, i: int, j: int, sharpness: float) -> float:
    """The loss in nepers towards path j of a horn that points at path i."""
    chord = 0.0
    for axis in range(3):
        chord += (direction[i, axis] - direction[j, axis]) ** 2
    angle_squared = chord * (1 + chord * (1 / 12 + chord / 90))  # the series of (2·asin(c/2))²
    return min(sharpness * angle_squared, _SIDE_LOBES)


@kernel
def _levels(
    starts: np.ndarray,
    delay: np.ndarray,
    power: np.ndarray,
    departure: np.ndarray,
    arrival: np.ndarray,
    sharpness: float,
    chip: float,
    level: np.ndarray,
    peak: np.ndarray,
) -> None:
    for row in range(len(starts) - 1):
        start, end = starts[row], starts[row + 1]
        for i in range(start, end):
            level[i] = power[i]
            for j in range(start, end):
                gap = abs(delay[i] - delay[j])
                if (gap < chip or arrive_together(delay[i], delay[j])) and i != j:
                    loss = _off_axis(departure, i, j, sharpness)
                    loss += _off_axis(arrival, i, j, sharpness)
                    pulse = (1 - gap / chip) ** 2 if gap < chip else 1.0
                    level[i] += power[j] * pulse * math.exp(-loss)
        if len(peak) == 0:
            continue
        for i in range(start, end):
            peak[i] = level[i]
            for j in range(start, end):
                if level[j] > peak[i]:
                    loss = _off_axis(departure, i, j, sharpness)
                    loss += _off_axis(arrival, i, j, sharpness)
                    if level[j] > peak[i] * (1 + loss):  # spares most exponentials
                        peak[i] = max(peak[i], level[j] * math.exp(-loss))


@kernel
def _spectrum(
    starts: np.ndarray, steps: np.ndarray, power: np.ndarray, sharpness: float, out: np.ndarray
) -> None:
    count = out.shape[1]
    for row in range(len(starts) - 1):
        for i in range(starts[row], starts[row + 1]):
            if np.isnan(steps[i]):
                continue
            first = math.floor(steps[i]) - min(_REACH, count // 2) + 1
            for pointing in range(first, first + min(2 * _REACH, count)):
                gain = math.exp(-sharpness * (pointing - steps[i]) ** 2)
                out[row, pointing % count] += power[i] * gain
