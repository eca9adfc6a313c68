"""Diffraction at an absorbing edge."""

from typing import Any

import numpy as np


def knife_edge_field(depth: np.ndarray) -> np.ndarray:
    """The field past a half-plane that covers the line by ``depth``, relative to free space."""
    from scipy.special import fresnel

    sine, cosine = fresnel(depth)
    return (1 + 1j) / 2 * ((0.5 - cosine) - 1j * (0.5 - sine))


def edge_term_3gpp(depth: np.ndarray, detour: np.ndarray, wavelength: Any) -> np.ndarray:
    """F of 3GPP TR 38.901, eqs. 7.6-23 and 7.6-30, for a ``detour`` in m by way of the edge.

    ``depth`` is how far the edge covers the ray, and only its sign counts. The field behind a
    screen is 1 less the product of two sums: that of its side edges, and that of the other two.
    """
    return np.sign(depth) * np.arctan(np.pi / 2 * np.sqrt(np.pi * detour / wavelength)) / np.pi
