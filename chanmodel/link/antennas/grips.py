"""What a user's hand and head take from a handheld's elements (3GPP TR 38.901, 7.6.14.2)."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from chanmodel.checking.arguments import choice
from chanmodel.errors import ChanmodelError

GRIPS = ("none", "one hand", "two hands", "head and hand")

# Nine users in ten hold their device, in the shares of Table 7.6.14.2-1.
_PROBABILITIES = (0.1, 0.9 * 0.58, 0.9 * 0.29, 0.9 * 0.13)

# Table 7.6.14.2-2. For each band in Hz and each location: dB with each grip but "none".
_LOSSES = {
    (0.0, math.nextafter(1e9, 0)): {4: (13.6, 5.8, 15.1), 8: (2.4, 5.6, 4.9)},
    (1e9, 8.4e9): {
        1: (0.7, 11.0, 3.7),
        2: (4.1, 1.1, 4.6),
        3: (3.3, 10.5, 4.3),
        4: (7.2, 5.6, 7.8),
        5: (10.8, 1.5, 11.7),
        6: (9.1, 1.4, 10.1),
        7: (0.7, 1.3, 2.9),
        8: (0.6, 6.2, 4.2),
    },
    (14.5e9, 15.5e9): {
        1: (1.0, 3.8, 4.0),
        2: (2.4, 3.8, 3.7),
        3: (3.8, 3.8, 3.3),
        4: (3.6, 2.6, 3.3),
        5: (3.8, 1.0, 3.3),
        6: (2.4, 1.0, 3.7),
        7: (1.0, 1.0, 4.0),
        8: (1.0, 2.6, 4.0),
    },
}


def grip_name(given: Any) -> str:
    """One of ``GRIPS``, or "random". Words may also be joined by hyphens or underscores."""
    if given is None:
        return "none"
    words = re.sub("[-_]", " ", given) if isinstance(given, str) else given
    return choice(words, "grip", (*GRIPS, "random"))


def random_grips(uniform: np.ndarray) -> np.ndarray:
    """Indices of ``GRIPS``, from variates that are uniform on (0, 1)."""
    return np.cumsum(_PROBABILITIES[:-1]).searchsorted(uniform)


def grip_losses(grip: str, locations: Sequence[int], carrier: float) -> np.ndarray:
    """(``GRIPS``, locations) in dB, for a handheld with this ``grip``. The carrier is in Hz."""
    losses = np.zeros((len(GRIPS), len(locations)))
    if grip == "none":
        return losses
    band = next((rows for (low, high), rows in _LOSSES.items() if low <= carrier <= high), None)
    if band is None:
        raise ChanmodelError(
            f"'grip' is {grip!r}, but TR 38.901 has no grip losses at {carrier / 1e9:g} GHz. It "
            "has them up to 8.4 GHz and from 14.5 to 15.5 GHz; leave 'grip' out"
        )
    if not set(locations) <= band.keys():
        raise ChanmodelError(
            f"'grip' is {grip!r}, but below 1 GHz TR 38.901 has grip losses only for the "
            f"'locations' 4 and 8, not for {tuple(locations)}; use those two, or leave 'grip' out"
        )
    losses[1:] = np.transpose([band[location] for location in locations])
    return losses
