"""What varies across a very large array: the near field (7.6.13) and visibility (7.6.14.1.3)."""

import numpy as np

from chanmodel.models.tr38901.steps.stream_ids import ClusterStream
from chanmodel.models.tr38901.tables.optional_clauses import NearField, NonStationarity
from chanmodel.rng.variates import Draws

_LEAST_VISIBLE = 1e-3  # the standard does not bound V, which δ can take out of (0, 1]


def source_shares(law: NearField, power: np.ndarray, uniform: np.ndarray) -> np.ndarray:
    """s_TRP of eq. 7.6-47 for (links, clusters): how far along its path a cluster's source lies."""
    from scipy.special import betaincinv

    share = betaincinv(law.alpha, law.beta, uniform).clip(1e-12, 1 - 1e-12)
    strongest = np.argsort(-power, axis=1, kind="stable")[:, : law.k1]
    np.put_along_axis(share, strongest, 1.0, axis=1)
    return share


def source_distances(share: np.ndarray, length: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """d₁ and d₂ of eqs. 7.6-47 and 7.6-48. Both ends see a mirror image at the whole length."""
    return share * length, np.where(share == 1, 1, 1 - share) * length


def limiting_probability(law: NonStationarity, uniform: np.ndarray) -> np.ndarray:
    """Pr_sns of eq. 7.6-54: normal, and truncated to [0, 1]."""
    from scipy.special import ndtr, ndtri

    mean, sigma = law.probability_mean, law.probability_sigma
    if sigma == 0:
        return np.full(uniform.shape, mean)
    low, high = ndtr(-mean / sigma), ndtr((1 - mean) / sigma)
    return mean + sigma * ndtri(low + uniform * (high - low))


def visible_area(law: NonStationarity, below_strongest: np.ndarray, z: np.ndarray) -> np.ndarray:
    """V of eq. 7.6-57, for clusters that lie so many dB below the strongest."""
    decay = np.exp(-below_strongest / law.r_db) if law.r_db else 0
    return (law.a * decay + law.b + np.sqrt(law.variance) * z).clip(_LEAST_VISIBLE, 1)


def visibility_regions(
    law: NonStationarity,
    probability: np.ndarray,
    below_strongest: np.ndarray,
    per_cluster: Draws,
) -> tuple[np.ndarray, np.ndarray]:
    """Steps I and II: a/W and b/H of each cluster, with signs that name the corner."""
    is_limited = per_cluster[ClusterStream.LIMITED].uniform() < probability  # eq. 7.6-53
    area = visible_area(law, below_strongest, per_cluster[ClusterStream.VISIBLE_AREA].normal())
    width = area + (1 - area) * per_cluster[ClusterStream.VISIBLE_WIDTH].uniform()  # eq. 7.6-55
    height = area / width  # eq. 7.6-56

    def signed(share: np.ndarray, draw: ClusterStream) -> np.ndarray:
        from_far_edge = per_cluster[draw].uniform() < 0.5
        return np.where(is_limited & (area < 1), np.where(from_far_edge, -share, share), 1)

    return signed(width, ClusterStream.LEFT_OR_RIGHT), signed(height, ClusterStream.UP_OR_DOWN)
