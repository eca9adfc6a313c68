"""Mean path loss in dB, without shadowing. Distances are 3-D, and all arguments broadcast."""

import functools

import numpy as np

from chanmodel.checking.units import SPEED_OF_LIGHT
from chanmodel.propagation.inputs import Values, frequencies, lengths, values


def free_space(distance: Values, frequency: Values) -> Values:
    """Friis's loss in dB between isotropic antennas ``distance`` m apart, at ``frequency`` Hz."""
    return 20 * np.log10(4 * np.pi * lengths(distance) * frequencies(frequency) / SPEED_OF_LIGHT)


def close_in(distance: Values, frequency: Values, exponent: Values) -> Values:
    """The close-in (CI) model in dB: free space to 1 m, then 10·``exponent`` dB a decade.

    ``distance`` is in m and ``frequency`` in Hz. Source: NYU WIRELESS TR 2022-001, eq. 3.2.
    """
    return floating_intercept(distance, exponent, free_space(1.0, frequency))


def close_in_unchecked(distance: np.ndarray, frequency: float, exponent: Values) -> np.ndarray:
    """``close_in`` for a model, which has checked its values already."""
    return _log_distance(distance, exponent, _at_one_metre(frequency))


def cif(
    distance: Values,
    frequency: Values,
    exponent: Values,
    slope: Values,
    reference_frequency: Values,
) -> Values:
    """The CI model in dB, its exponent scaled by 1 + ``slope``·(f − f0)/f0.

    ``distance`` is in m and both frequencies in Hz. Source: NYU WIRELESS TR 2022-001, eq. 3.6.
    """
    ratio = frequencies(frequency) / frequencies(reference_frequency, "reference_frequency")
    return close_in(distance, frequency, _weighted(exponent, slope, ratio))


def cih(
    distance: Values,
    frequency: Values,
    exponent: Values,
    slope: Values,
    tx_height: Values,
    reference_height: Values = 35.0,
) -> Values:
    """The CI model in dB, its exponent scaled by 1 + ``slope``·(h − h0)/h0.

    Lengths are in m and ``frequency`` in Hz. Source: Rappaport et al. (eds.), Radio Propagation
    Measurements and Channel Modeling, eq. 6.26.
    """
    ratio = lengths(tx_height, "tx_height") / lengths(reference_height, "reference_height")
    return close_in(distance, frequency, _weighted(exponent, slope, ratio))


def floating_intercept(distance: Values, exponent: Values, intercept: Values) -> Values:
    """The floating-intercept model in dB: ``intercept`` dB at 1 m, then 10·``exponent`` a decade.

    ``distance`` is in m. Source: NYU WIRELESS TR 2022-001, eq. 3.5, at one frequency.
    """
    distance, intercept = lengths(distance), values(intercept, "intercept")
    return _log_distance(distance, values(exponent, "exponent"), intercept)


def abg(
    distance: Values,
    frequency: Values,
    exponent: Values,
    intercept: Values,
    frequency_exponent: Values,
) -> Values:
    """The alpha-beta-gamma model in dB: 10·α·log10(m) + β + 10·γ·log10(GHz).

    α is ``exponent``, β ``intercept`` (dB) and γ ``frequency_exponent``; ``frequency`` is given
    in Hz. Source: NYU WIRELESS TR 2022-001, eq. 3.5.
    """
    gamma = values(frequency_exponent, "frequency_exponent")
    decades = np.log10(frequencies(frequency) / 1e9)
    return floating_intercept(distance, exponent, intercept) + 10 * gamma * decades


def dual_slope(
    distance: Values, frequency: Values, exponent: Values, far_exponent: Values, breakpoint: Values
) -> Values:
    """The CI model in dB up to ``breakpoint`` m, continued with ``far_exponent`` beyond it.

    ``distance`` is in m and ``frequency`` in Hz. Source: Rappaport et al. (eds.), Radio
    Propagation Measurements and Channel Modeling, eqs. 6.16 and 6.17, in the continuous form.
    """
    distance, breakpoint = lengths(distance), lengths(breakpoint, "breakpoint")
    near = close_in(np.minimum(distance, breakpoint), frequency, exponent)
    return floating_intercept(np.maximum(distance / breakpoint, 1), far_exponent, near)


def _log_distance(distance: Values, exponent: Values, intercept: Values) -> Values:
    return intercept + 10 * exponent * np.log10(distance)


@functools.lru_cache(maxsize=64)
def _at_one_metre(frequency: float) -> float:
    return float(free_space(1.0, frequency))


def _weighted(exponent: Values, slope: Values, ratio: Values) -> Values:
    return values(exponent, "exponent") * (1 + values(slope, "slope") * (ratio - 1))
