"""Steps 5′ to 7′ of clause 7.6.5.1: clusters that keep their delays and angles at every carrier.

They are drawn wider than the spreads of the anchor frequency. Each carrier then narrows them to its
own spreads through the powers. Arrays are (links, clusters), and angles are in degrees.
"""

from typing import NamedTuple

import numpy as np

from chanmodel.models.tr38901.steps.large_scale import LargeScaleParameters
from chanmodel.models.tr38901.steps.stream_ids import ClusterStream
from chanmodel.rng.variates import VariateSource

PROPORTIONALITY = 1.5  # r
_LEAST_POWER = 1e-12  # of the strongest cluster's; float32 could not hold much weaker rays


class NominalClusters(NamedTuple):
    """Delays in s, and angles from the direct line."""

    delay: np.ndarray
    aod: np.ndarray
    zod: np.ndarray
    aoa: np.ndarray
    zoa: np.ndarray


def nominal_clusters(per_cluster: VariateSource, anchor: LargeScaleParameters) -> NominalClusters:
    """Step 5′, in order of delay. In LOS, cluster 1 lies on the direct line."""
    aod, zod, aoa, zoa = (per_cluster[ClusterStream.JITTER + which] for which in range(4))
    nominal = NominalClusters(
        _widened(anchor.ds) * per_cluster[ClusterStream.DELAY].exponential(),
        _wrapped(_widened(anchor.asd) * aod.normal()),
        _wrapped(_widened(anchor.zsd) * _laplacian(zod.uniform())),
        _wrapped(_widened(anchor.asa) * aoa.normal()),
        _wrapped(_widened(anchor.zsa) * _laplacian(zoa.uniform())),
    )
    if anchor.k_factor is not None:
        for values in nominal:
            values[:, 0] = 0
    nominal.delay.sort(axis=1)  # a cluster's other variates do not depend on its delay
    return nominal


def cluster_powers(
    nominal: NominalClusters,
    anchor: LargeScaleParameters,
    carrier: LargeScaleParameters,
    shadowing_db: np.ndarray,
) -> np.ndarray:
    """Step 6′: shares of the scattered power at one carrier (eqs. 7.6-30a and 7.6-30g)."""
    exponent = (
        -nominal.delay * _exponential_decay(anchor.ds, carrier.ds)
        - (nominal.aod * _gaussian_decay(anchor.asd, carrier.asd)) ** 2 / 2
        - (nominal.aoa * _gaussian_decay(anchor.asa, carrier.asa)) ** 2 / 2
        - np.sqrt(2) * np.abs(nominal.zod) * _exponential_decay(anchor.zsd, carrier.zsd)
        - np.sqrt(2) * np.abs(nominal.zoa) * _exponential_decay(anchor.zsa, carrier.zsa)
        - np.log(10) / 10 * shadowing_db.astype(np.float64)
    )
    power = np.maximum(np.exp(exponent - exponent.max(axis=1, keepdims=True)), _LEAST_POWER)
    return power / power.sum(axis=1, keepdims=True)


def delays_and_offsets(
    nominal: NominalClusters, k_factor: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """Step 7′: in LOS they widen, to make up for the direct ray (eqs. 7.6-30i to 7.6-30m)."""
    k = 0.0 if k_factor is None else 10 ** (k_factor[:, None] / 10)
    return np.sqrt(1 + k / 2) * nominal.delay, np.sqrt(1 + k) * np.array(nominal[1:])


def _exponential_decay(anchor_spread: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """g of the delays and the zeniths (eqs. 7.6-30b, 7.6-30e and 7.6-30f)."""
    wide, wanted = _widened(anchor_spread), spread[:, None]
    return np.maximum(wide - wanted, 0) / (wanted * wide)


def _gaussian_decay(anchor_spread: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """g of the azimuths (eqs. 7.6-30c and 7.6-30d)."""
    wide, wanted = _widened(anchor_spread), spread[:, None]
    return np.sqrt(np.maximum(wide**2 - wanted**2, 0)) / (wanted * wide)


def _widened(anchor_spread: np.ndarray) -> np.ndarray:
    return PROPORTIONALITY * anchor_spread[:, None]


def _laplacian(uniform: np.ndarray) -> np.ndarray:
    """With mean 0 and standard deviation 1."""
    return -np.sign(uniform - 0.5) * np.log(2 * np.minimum(uniform, 1 - uniform)) / np.sqrt(2)


def _wrapped(degrees: np.ndarray) -> np.ndarray:
    return degrees - 360 * np.rint(degrees / 360)
