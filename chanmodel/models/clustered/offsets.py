"""The distributions of a ray's angle about the mean angle of its cluster."""

import functools
import math
from collections.abc import Callable

import numpy as np

from chanmodel.rng.variates import Variates

WIDEST_SPREAD = 100.0  # degrees; a uniform angle has 103.9
_GRID_POINTS = 4097


def laplacian(per_ray: Variates, spread: float) -> np.ndarray:
    return per_ray.laplace(sigma=spread)


def normal(per_ray: Variates, spread: float) -> np.ndarray:
    return per_ray.normal(sigma=spread)


def von_mises(per_ray: Variates, spread: float) -> np.ndarray:
    """By inverting the distribution, so that each offset takes exactly one variate."""
    signed = 2 * per_ray.uniform() - 1
    if not spread:
        return 0 * signed
    return np.copysign(np.interp(np.abs(signed), *_von_mises_quantiles(spread)), signed)


DISTRIBUTIONS: dict[str, Callable[[Variates, float], np.ndarray]] = {
    "laplacian": laplacian,
    "normal": normal,
    "von_mises": von_mises,
}
"""Each gives offsets in degrees, whose standard deviation is ``spread``."""


@functools.lru_cache(maxsize=16)
def _von_mises_quantiles(spread: float) -> tuple[np.ndarray, np.ndarray]:
    """Cumulative probabilities and the sizes of their offsets, in degrees."""
    wanted = math.radians(spread)
    low, high = -10.0, 1 - 2 * math.log(wanted)  # of ln κ
    for _ in range(50):
        middle = (low + high) / 2
        edges, probability = _von_mises_bins(math.exp(middle))
        variance = (probability * ((edges[:-1] + edges[1:]) / 2) ** 2).sum()
        low, high = (middle, high) if variance > wanted**2 else (low, middle)
    return np.append(0, probability.cumsum()), np.degrees(edges)


def _von_mises_bins(concentration: float) -> tuple[np.ndarray, np.ndarray]:
    """The edges in rad of narrow bins of an offset's size, and their probabilities."""
    edges = np.linspace(0, min(math.pi, 12 / math.sqrt(concentration)), _GRID_POINTS)
    centres = (edges[:-1] + edges[1:]) / 2
    density = np.exp(-2 * concentration * np.sin(centres / 2) ** 2)  # exp(κ·(cos x − 1))
    return edges, density / density.sum()
