"""Sites and users as (count, 3) arrays in m, and buildings. z is height above the ground."""

from typing import Any

import numpy as np

from chanmodel.checking.arguments import finite_array, number, seed_or_fresh, whole_number
from chanmodel.checking.shifts import wrap_shifts
from chanmodel.checking.units import Quantity, metres
from chanmodel.errors import ChanmodelError
from chanmodel.machine.resources import require_memory
from chanmodel.models.building_map import Buildings, checked_boxes, repeated
from chanmodel.propagation.inputs import lengths
from chanmodel.rng.variates import Draw, Streams

__all__ = ["buildings", "cells", "disc", "hexagonal", "wraparound"]

_SIXTH = np.exp(1j * np.pi / 3)  # of a turn
_OFF_GRID = 0.02  # of a distance, which allows for rounded positions


def hexagonal(rings: int, spacing: Quantity, height: Quantity, rotation: float = 0) -> np.ndarray:
    """Sites ``spacing`` m apart and ``height`` m above the ground, in ``rings`` around the origin.

    That is 1, 7, 19, … sites, with the first at the origin. Each ring starts ``rotation`` degrees
    from +x, and runs from +x towards +y.
    """
    corners = np.exp(1j * np.pi / 3 * np.arange(7))
    sites = [0j] + [
        (ring - step) * corners[side] + step * corners[side + 1]
        for ring in range(1, whole_number(rings, "rings", most=1000) + 1)
        for side in range(6)
        for step in range(ring)
    ]
    return _at_height(_step(spacing, rotation) * np.array(sites), height).round(9)


def wraparound(rings: int, spacing: Quantity, rotation: float = 0) -> np.ndarray:
    """The (7, 3) shifts in m for ``wrap=``: none, then the six that tile the plane with a layout.

    The arguments are those of ``hexagonal``.
    """
    rings = whole_number(rings, "rings", most=1000)
    shifts = (rings + 1 + rings * _SIXTH) * _SIXTH ** np.arange(6)
    return _at_height(_step(spacing, rotation) * np.append(0, shifts), 0).round(9)


def cells(
    sites: Any,
    per_site: int,
    height: Quantity,
    min_distance: Quantity = 0,
    seed: int | None = None,
    *,
    spacing: Quantity | None = None,
    rotation: float | None = None,
) -> np.ndarray:
    """Users uniform over the hexagon of each site, in the order of the sites.

    Args:
        sites: (count, 3) positions in m on a hexagonal grid, or one position.
        per_site: Users in each hexagon. Asking for more keeps each site's first ones.
        height: Of the users above the ground, in m.
        min_distance: The least distance from the site along the ground, in m.
        seed: The default is a fresh one.
        spacing: Between neighbouring sites, in m. The default is that of the nearest two, so a
            lone site needs it.
        rotation: As for ``hexagonal``. The default is that of the nearest two sites, or 0.
    """
    places = np.atleast_2d(finite_array(sites, "sites", metres))
    if places.shape[1:] != (3,) or not len(places):
        raise ChanmodelError(f"sites has shape {places.shape}; give (count, 3) positions in m")
    centres = places[:, 0] + 1j * places[:, 1]
    step, count = _grid_of(centres, spacing, rotation), whole_number(per_site, "per_site")
    nearest = number(metres(min_distance, "min_distance"), "min_distance (m)", least=0)
    if nearest > abs(step) / 2:
        raise ChanmodelError(
            f"min_distance of {nearest:g} m reaches beyond the cell; give at most half the "
            f"spacing, {abs(step) / 2:g} m"
        )
    total = count * len(centres)
    require_memory(200 * total, f"{total:,} positions", "ask for fewer")
    site, user = np.divmod(np.arange(total), max(count, 1))
    users = Streams.of_seed(seed_or_fresh(seed), Draw.CELLS).keyed(site).keyed(user)
    return _at_height(centres[site] + step * _in_hexagon(users, nearest / abs(step)), height)


def disc(n: int, radius: Quantity, height: Quantity, seed: int | None = None) -> np.ndarray:
    """``n`` users ``height`` m above the ground, uniform within ``radius`` m of the origin."""
    require_memory(100 * whole_number(n, "n"), f"{n:,} positions", "ask for fewer")
    users = Streams.of_seed(seed_or_fresh(seed), Draw.LAYOUT).keyed(np.arange(int(n)))
    reach = lengths(metres(radius, "radius"), "radius") * np.sqrt(users[Draw.DISTANCE].uniform())
    return _at_height(reach * np.exp(2j * np.pi * users[Draw.BEARING].uniform()), height)


def buildings(boxes: Any, wrap: Any = None) -> Buildings:
    """A function for ``condition=`` that is True where no building stands between two positions.

    A line that only touches a wall or a roof is in sight. The buildings decide nothing but the LOS
    state: they reflect no paths. The result also has ``boxes``, and ``contains(positions)``, which
    says who is inside a building.

    Args:
        boxes: A row of x0, y0, x1, y1 and height in m for each building, where (x0, y0) and
            (x1, y1) are opposite corners. The walls run along x and y. Boxes may touch or overlap.
            The columns of a DataFrame are found by these names, or by minx, miny, maxx and maxy.
        wrap: The shifts in m from ``wraparound``, by which the buildings repeat with the sites.
    """
    own = checked_boxes(boxes)
    return Buildings(own) if wrap is None else Buildings(repeated(own, wrap_shifts(wrap)), True)


def _step(spacing: Quantity, rotation: float) -> Any:
    """From a site to its first neighbour, as x + jy."""
    turn = np.exp(1j * np.radians(number(rotation, "rotation (degree)")))
    return lengths(metres(spacing, "spacing"), "spacing") * turn


def _grid_of(centres: np.ndarray, spacing: Quantity | None, rotation: float | None) -> Any:
    """The ``_step`` of some sites, with whatever is given of it."""
    from scipy.spatial import KDTree

    if len(centres) == 1:
        if spacing is None:
            raise ChanmodelError("one site does not show how large its cell is; give spacing in m")
        return _step(spacing, rotation or 0)
    points = np.column_stack([centres.real, centres.imag])
    gaps, neighbours = (found[:, 1] for found in KDTree(points).query(points, k=2))
    first = gaps.argmin()
    if gaps[first] == 0:
        raise ChanmodelError(f"sites row {first} is there twice; give each site once")
    step = centres[neighbours[first]] - centres[first]
    if spacing is None:
        offsets = (centres - centres[first]) / step
        slanted = offsets.imag / _SIXTH.imag
        steps = np.array([offsets.real - slanted / 2, slanted])
        if (np.abs(steps - steps.round()) > _OFF_GRID * np.abs(offsets)).any():
            raise ChanmodelError(
                "the sites are not on a hexagonal grid; give the cells' spacing in m, and their "
                "rotation"
            )
    elif abs(abs(step / _step(spacing, 0)) - 1) > _OFF_GRID:
        step = 1  # they are no neighbours, so their direction says nothing
    shown = (np.degrees(np.angle(step)).round(6) + 30) % 60 - 30
    return _step(abs(step) if spacing is None else spacing, shown if rotation is None else rotation)


def _in_hexagon(users: Streams, nearest: float) -> np.ndarray:
    """Points at least ``nearest`` from the centre of a cell whose neighbour's centre is at 1."""
    points = np.empty(len(users.state), complex)
    waiting, attempt = np.arange(len(points)), 0
    while waiting.size:
        draws = users.select(waiting).branch(attempt)
        # A hexagon is three rhombi, each spanned by two of its corners.
        corner = np.exp(1j * np.pi * (1 / 6 + 2 / 3 * np.floor(3 * draws[0].uniform()))) / 3**0.5
        points[waiting] = corner * (draws[1].uniform() + draws[2].uniform() * _SIXTH**2)
        waiting, attempt = waiting[np.abs(points[waiting]) < nearest], attempt + 1
    return points


def _at_height(xy: np.ndarray, height: Quantity) -> np.ndarray:
    return np.column_stack([xy.real, xy.imag, np.full(len(xy), metres(height, "height"))])
