"""Checking the shifts of wrap-around, which repeat sites and buildings alike."""

from typing import Any

import numpy as np

from chanmodel.checking.arguments import finite_array
from chanmodel.checking.units import metres
from chanmodel.errors import ChanmodelError


def wrap_shifts(wrap: Any) -> np.ndarray:
    """The (images, 3) displacements in m that ``wrap=`` gives, with no displacement first."""
    remedy = "give (count, 3) shifts in m, as cm.layout.wraparound(rings, spacing) returns"
    if isinstance(wrap, str) or not np.iterable(wrap):
        raise ChanmodelError(f"wrap is {wrap!r}; {remedy}")
    given = finite_array(wrap, "wrap", metres)
    if given.ndim != 2 or given.shape[1] not in (2, 3) or not len(given):
        raise ChanmodelError(f"wrap has shape {given.shape}; {remedy}")
    if given[:, 2:].any():
        raise ChanmodelError(f"wrap shifts the sites in height, as if it held positions; {remedy}")
    moved = given[given.any(axis=1), :2]
    return np.pad(moved, ((1, 0), (0, 1))) + 0.0  # no negative zeros
