"""Gaussian random fields of unit variance, as sums of plane waves.

Each transmitter has its own. A field costs the same at any point, so nothing grows with area.
"""

from collections.abc import Callable

import numpy as np

from chanmodel.draws.variates import Streams
from chanmodel.machine.resources import slices

_WAVES = 256
_POINTS_AT_ONCE = 128
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))

_TURN, _STRATUM, _PHASE, _VERTICAL, _CHI = range(5)  # draws; _CHI takes two

Spectrum = Callable[[np.ndarray, Streams], tuple[np.ndarray, np.ndarray]]


def exponential(quantile: np.ndarray, waves: Streams) -> tuple[np.ndarray, np.ndarray]:
    """Horizontal and vertical wavenumbers for the correlation exp(−Δ): a Cauchy law in 3-D."""
    scale = 1 / (1 - quantile)
    chi_squared = 2 * waves[_CHI].exponential() + _normal(waves, _CHI + 1) ** 2
    return np.sqrt(scale**2 - 1), scale * _normal(waves, _VERTICAL) / np.sqrt(chi_squared)


def smooth(quantile: np.ndarray, waves: Streams) -> tuple[np.ndarray, np.ndarray]:
    """The same for the correlation exp(−Δ²), whose level lines are smooth."""
    return 2 * np.sqrt(-np.log1p(-quantile)), np.sqrt(2) * _normal(waves, _VERTICAL)


def sample(spectrum: Spectrum, owners: Streams, points: np.ndarray) -> np.ndarray:
    """Each owner's field at its point, which is given in correlation distances."""
    values = np.empty(len(points))
    known = None
    for rows in slices(len(points), _POINTS_AT_ONCE):
        distinct, owner = np.unique(owners.state[rows], return_inverse=True)
        if known is None or not np.array_equal(distinct, known):
            known, (vectors, phases) = distinct, _waves(spectrum, Streams(distinct[:, None]))
        owner = owner if len(distinct) > 1 else owner[:1]
        cycles = sum(vectors[owner, :, i] * points[rows, i, None] for i in range(3)) + phases[owner]
        cycles -= np.rint(cycles)
        values[rows] = np.cos(np.float32(2 * np.pi) * cycles.astype(np.float32)).sum(axis=1)
    return values * np.sqrt(2 / _WAVES)


def _waves(spectrum: Spectrum, owners: Streams) -> tuple[np.ndarray, np.ndarray]:
    """Wave vectors and phases in turns, as (owners, waves, …)."""
    # One wave from each stratum of the spectrum, in evenly spread directions, so that a single
    # field has the right correlation, and not only the average over seeds.
    index = np.arange(_WAVES)
    waves = owners.keyed(index + 1)
    level, vertical = spectrum((index + waves[_STRATUM].uniform() * (1 - 1e-9)) / _WAVES, waves)
    bearing = 2 * np.pi * owners[_TURN].uniform() + _GOLDEN_ANGLE * index
    vectors = np.stack([level * np.cos(bearing), level * np.sin(bearing), vertical])
    return np.moveaxis(vectors / (2 * np.pi), 0, -1), waves[_PHASE].uniform()


def _normal(waves: Streams, draw: int) -> np.ndarray:
    # In float64: far from the origin, a wavenumber's last float32 digit would shift its phase.
    from scipy.special import ndtri

    return ndtri(waves[draw].uniform())
