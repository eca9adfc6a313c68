"""Steps 5 to 7: when each cluster arrives, how strong it is, and where it lies.

Arrays are (links, clusters), and angles are in degrees.
"""

from typing import Any

import numpy as np

from chanmodel.models.tr38901.steps.stream_ids import ClusterStream
from chanmodel.models.tr38901.tables.fading import Fading
from chanmodel.rng.variates import VariateSource

ANGLES = ("aod", "zod", "aoa", "zoa")
_LEAST_K_FACTOR = -63.0  # dB; our own floor, just above where the scaling of delays turns negative
_WEAKEST = 10**-2.5
_LEAST_SCALING = 1e-3  # the polynomials in K pass through 0, at −10 and −20.4 dB


def cluster_delays(fading: Fading, per_cluster: VariateSource) -> tuple[np.ndarray, np.ndarray]:
    """Step 5, in delay spreads: ascending from 0, and what was subtracted (eqs. 7.5-1, 7.5-2)."""
    delay = np.sort(fading.r_tau * per_cluster[ClusterStream.DELAY].exponential(), axis=1)
    return delay - delay[:, :1], delay[:, 0]


def delay_scaling(k_factor: np.ndarray) -> np.ndarray:
    """Step 5 in LOS: what delays are divided by, to make up for the direct ray (eq. 7.5-3)."""
    return _cubic(np.maximum(k_factor, _LEAST_K_FACTOR), 0.7705, -0.0433, 0.0002, 0.000017)


def cluster_powers(fading: Fading, per_cluster: VariateSource, delay: np.ndarray) -> np.ndarray:
    """Step 6: shares of the scattered power, from the unscaled delays (eqs. 7.5-5, 7.5-6)."""
    shadowing = per_cluster[ClusterStream.SHADOWING].normal(sigma=fading.zeta_db)
    power = np.exp(-delay * (1 - 1 / fading.r_tau) - np.log(10) / 10 * shadowing.astype(np.float64))
    return power / power.sum(axis=1, keepdims=True)


def is_kept(power: np.ndarray) -> np.ndarray:
    """Step 6: the clusters within 25 dB of the strongest."""
    return power >= _WEAKEST * power.max(axis=1, keepdims=True)


def log_power_ratio(power: np.ndarray, k_factor: np.ndarray | None) -> np.ndarray:
    """Step 7: −ln of each power over the largest, with the direct ray in cluster 1 (eq. 7.5-8)."""
    if k_factor is not None:
        power = power.copy()
        power[:, 0] += 10 ** (k_factor / 10)
    return np.log(power.max(axis=1, keepdims=True) / np.maximum(power, 1e-300))


def cluster_azimuths(
    fading: Fading,
    per_cluster: VariateSource,
    name: str,
    log_ratio: np.ndarray,
    spread: np.ndarray,
    k_factor: Any,
) -> np.ndarray:
    """Step 7: offsets of a wrapped Gaussian spectrum (eqs. 7.5-9 to 7.5-12)."""
    scaling = 1.0 if k_factor is None else _cubic(k_factor, 1.1035, -0.028, -0.002, 0.0001)
    scale = 2 * spread / 1.4 / (fading.c_phi * _away_from_zero(scaling))
    return _with_sign_and_jitter(
        per_cluster, name, scale[:, None] * np.sqrt(log_ratio), spread, k_factor is not None
    )


def cluster_zeniths(
    fading: Fading,
    per_cluster: VariateSource,
    name: str,
    log_ratio: np.ndarray,
    spread: np.ndarray,
    k_factor: Any,
) -> np.ndarray:
    """Step 7: offsets of a Laplacian spectrum (eqs. 7.5-14 to 7.5-17)."""
    scaling = 1.0 if k_factor is None else _cubic(k_factor, 1.3086, 0.0339, -0.0077, 0.0002)
    scale = spread / (fading.c_theta * _away_from_zero(scaling))
    return _with_sign_and_jitter(
        per_cluster, name, scale[:, None] * log_ratio, spread, k_factor is not None
    )


def _with_sign_and_jitter(
    per_cluster: VariateSource, name: str, offset: np.ndarray, spread: np.ndarray, los: bool
) -> np.ndarray:
    """To a random side, with some jitter; in LOS, cluster 1 stays on the direct line."""
    which = ANGLES.index(name)
    side = np.sign(per_cluster[ClusterStream.SIGN + which].uniform() - 0.5)
    angle = side * offset + spread[:, None] / 7 * per_cluster[ClusterStream.JITTER + which].normal()
    return angle - angle[:, :1] if los else angle


def _away_from_zero(scaling: Any) -> Any:
    return np.maximum(np.abs(scaling), _LEAST_SCALING)  # the side is random anyway


def _cubic(k: np.ndarray, a: float, b: float, c: float, d: float) -> np.ndarray:
    return a + b * k + c * k * k + d * k * k * k  # not Horner's form: seeds fix the rounding
