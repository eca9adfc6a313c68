"""What each scattered ray may draw beyond step 10: motion (7.6.10) and polarization (7.6.16)."""

import numpy as np

from chanmodel.checking.units import SPEED_OF_LIGHT
from chanmodel.models.tr38901.steps.stream_ids import ClusterStream
from chanmodel.rng.variates import Draws


def scatterer_velocities(per_ray: Draws, share: float, top_speed: float) -> np.ndarray:
    """α·D of eq. 7.6-46, in m/s. The standard bounds D without a law; ours is uniform."""
    is_moving = per_ray[ClusterStream.MOVING].uniform() < share
    velocity = top_speed * (2 * per_ray[ClusterStream.SCATTERER_VELOCITY].uniform() - 1)
    return np.where(is_moving, velocity, 0).astype(np.float32)


def doppler_phases(velocity: np.ndarray, time: np.ndarray, frequency: float) -> np.ndarray:
    """What the scatterers' part of eq. 7.6-46 adds to the phases in ``time`` s, in rad."""
    turns = 2 * velocity.astype(np.float64) * (frequency / SPEED_OF_LIGHT) * time
    return 2 * np.pi * (turns - np.floor(turns))


def polarization_powers(q_db: np.ndarray, xpr_db: np.ndarray) -> np.ndarray:
    """η of eqs. 7.6-61 and 7.6-62, from Q. Both are (4, rays): θθ, θφ, φθ and φφ."""
    eta, leak = 10 ** (q_db / 10), 10 ** (-xpr_db / 10)
    return eta * ((2 + 2 * leak) / (eta[0] + eta[3] + (eta[1] + eta[2]) * leak))
