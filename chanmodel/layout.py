"""Positions for sites and users, as (count, 3) arrays in m. z is height above the ground."""

import numpy as np

from chanmodel.checking.arguments import seed_or_fresh, whole_number
from chanmodel.checking.units import Quantity, metres
from chanmodel.draws.variates import Draw, Streams
from chanmodel.machine.resources import require_memory
from chanmodel.propagation.inputs import lengths

__all__ = ["disc", "hexagonal"]


def hexagonal(rings: int, spacing: Quantity, height: Quantity) -> np.ndarray:
    """Sites ``spacing`` m apart and ``height`` m above the ground, in ``rings`` around the origin.

    That is 1, 7, 19, … sites, with the first at the origin. Each ring starts on +x and runs
    towards +y.
    """
    corners = np.exp(1j * np.pi / 3 * np.arange(7))
    sites = [0j] + [
        (ring - step) * corners[side] + step * corners[side + 1]
        for ring in range(1, whole_number(rings, "rings", most=1000) + 1)
        for side in range(6)
        for step in range(ring)
    ]
    return _at_height(
        lengths(metres(spacing, "spacing"), "spacing") * np.array(sites), height
    ).round(9)


def disc(n: int, radius: Quantity, height: Quantity, seed: int | None = None) -> np.ndarray:
    """``n`` users ``height`` m above the ground, uniform within ``radius`` m of the origin."""
    require_memory(100 * whole_number(n, "n"), f"{n:,} positions", "ask for fewer")
    users = Streams.of_seed(seed_or_fresh(seed), Draw.LAYOUT).keyed(np.arange(int(n)))
    reach = lengths(metres(radius, "radius"), "radius") * np.sqrt(users[Draw.DISTANCE].uniform())
    return _at_height(reach * np.exp(2j * np.pi * users[Draw.BEARING].uniform()), height)


def _at_height(ground: np.ndarray, height: Quantity) -> np.ndarray:
    return np.column_stack(
        [ground.real, ground.imag, np.full(len(ground), metres(height, "height"))]
    )
