"""Sines and cosines as polynomials, which vectorize where the system's functions do not."""

import math
from typing import Any

import numpy as np

from chanmodel.kernels.compiling import inline
from chanmodel.kernels.lanes import magnitude

QUARTER_TURN = 2**30  # as a fixed-point phase
_SINE = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(7))
_COSINE = tuple((-1) ** n / math.factorial(2 * n) for n in range(8))


@inline(fused=True)
def cosine(phase: Any) -> Any:
    """float32 lanes of the cosine of fixed-point phases, within 2·10⁻⁷."""
    y = 0.25 - magnitude(phase) * 2.0**-32
    z = y * y
    # A least-squares fit of sin(2πy) at Chebyshev points, for y within a quarter turn.
    return y * (
        6.28318516 + z * (-41.3416549 + z * (81.6009982 + z * (-76.5496568 + z * 39.5358137)))
    )


@inline
def cosine_and_sine(degrees: float) -> tuple[float, float]:
    """In float64, within 10⁻¹³, and exact at every quarter turn."""
    quarters = np.rint(degrees * (1 / 90))
    x = (degrees - 90 * quarters) * (math.pi / 180)
    z, s, c = x * x, _SINE, _COSINE
    sine = x * (1 + z * (s[1] + z * (s[2] + z * (s[3] + z * (s[4] + z * (s[5] + z * s[6]))))))
    cosine = 1 + z * (
        c[1] + z * (c[2] + z * (c[3] + z * (c[4] + z * (c[5] + z * (c[6] + z * c[7])))))
    )
    quadrant = quarters - 4 * np.floor(quarters / 4)
    if (quadrant == 1) | (quadrant == 3):
        cosine, sine = -sine, cosine
    return (-cosine, -sine) if quadrant >= 2 else (cosine, sine)
