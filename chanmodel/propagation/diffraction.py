"""Diffraction around a person."""

import numpy as np
import xarray as xr

from chanmodel.checking.units import SPEED_OF_LIGHT, metres
from chanmodel.propagation.inputs import Values, frequencies, lengths, values


def double_knife_edge(
    frequency: Values, tx_distance: Values, rx_distance: Values, width: Values, offset: Values = 0.0
) -> Values:
    """Loss in dB behind a tall absorbing strip; negative where its edges add to the direct wave.

    Source: Rappaport et al. (eds.), Radio Propagation Measurements and Channel Modeling, 10.2.1.
    The fields of the two edges (eq. 10.1) are added as they are: each Fresnel integral already
    holds the phase of its detour, which eq. 10.5 would apply a second time.

    Args:
        frequency: In Hz.
        tx_distance: From the transmitter to the strip, along the direct line, in m.
        rx_distance: From the strip to the receiver, in m.
        width: Of the strip, in m.
        offset: Of its middle from the direct line, in m.
    """
    wavelength = SPEED_OF_LIGHT / frequencies(frequency)
    curvature = 1 / lengths(tx_distance, "tx_distance") + 1 / lengths(rx_distance, "rx_distance")
    scale = np.sqrt(2 * curvature / wavelength)
    half, middle = lengths(width, "width") / 2, values(offset, "offset", read=metres)
    field = sum(xr.apply_ufunc(past_edge, scale * (half + side * middle)) for side in (1, -1))
    return -20 * np.log10(np.abs(field))


def past_edge(depth: np.ndarray) -> np.ndarray:
    """The field past a half-plane that covers the line by ``depth``, relative to free space."""
    from scipy.special import fresnel

    sine, cosine = fresnel(depth)
    return (1 + 1j) / 2 * ((0.5 - cosine) - 1j * (0.5 - sine))
