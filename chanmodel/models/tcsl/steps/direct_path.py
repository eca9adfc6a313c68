"""After step 6 in LOS: a direct path that has the power of free space. This step is our own."""

import numpy as np

from chanmodel.rng.ragged import Ragged

_LARGEST_SHARE = 0.95  # leaves the other paths some power where the loss exceeds free space's


def free_space_share(path_loss: np.ndarray, free_space_loss: np.ndarray) -> np.ndarray:
    """The share of each channel's power that free space would deliver, from losses in dB."""
    return np.minimum(10 ** (np.clip(path_loss - free_space_loss, -300, 0) / 10), _LARGEST_SHARE)


def with_direct_share(power: np.ndarray, channels: Ragged, share: np.ndarray) -> np.ndarray:
    """Give each channel's first path that share, and scale the others to the rest.

    A path that is alone keeps all the power.
    """
    others = np.where(channels.rank > 0, power, 0)
    rest = channels.sum(others)
    power = others / channels.spread(np.where(rest > 0, rest, 1)) * channels.spread(1 - share)
    power[channels.first] = np.where(rest > 0, share, 1)
    return power
