"""After step 10: rays with the delay of one path and the directions of another.

This step is our own. In step 10 two subpaths seldom share a pair of beams, so a beam sees almost no
delay spread. Dense multipath is separable in delay and direction (Rappaport et al., Radio
Propagation Measurements and Channel Modeling, eq. 5.8), and a few rays a path stand in for it here.
"""

from typing import NamedTuple

import numpy as np

from chanmodel.kernels.compiling import kernel
from chanmodel.models.tcsl.tables.table import Table
from chanmodel.rng.ragged import Ragged, pick
from chanmodel.rng.variates import Draw, Streams

_TURN_DRAW = 0  # within the tree of Draw.MODEL
_COPIES = 2
_MOST_RAYS = 1 + 3 * _COPIES  # for each path: a copy cuts n arcs into at most 2n + 1 pieces
_SHORTEST = 1e-12  # of the circle; a shorter overlap is rounding


class MixedRays(NamedTuple):
    """In order of ``delay_of``. Each path comes first among the rays with its delay."""

    delay_of: np.ndarray  # the path whose delay and cluster it has
    direction_of: np.ndarray  # the path whose angles and lobes it has
    share: np.ndarray  # of the power of the path ``delay_of``


def mixed_rays(
    table: Table, per_channel: Streams, channels: Ragged, power: np.ndarray
) -> MixedRays:
    """Mix the table's share of the power. Every delay and every direction keeps its power.

    The paths lie round a circle, each on an arc as long as its power, and two copies of the circle
    are turned by a random angle, half a turn apart. Each overlap of an arc with a turned arc is a
    ray. The direct path stays out of the circle.
    """
    arcs = np.where(channels.rank > 0, power, 0) if table.condition == "LOS" else power
    turn = channels.per_group(per_channel.branch(Draw.MODEL)[_TURN_DRAW].uniform())
    room = [np.empty(_MOST_RAYS * channels.size, kind) for kind in (np.intp, np.intp, np.float64)]
    cursor = np.empty(_COPIES, np.intp)
    size = _overlaps(channels.first, channels.counts, channels.cumsum(arcs), turn, cursor, *room)
    delay_of, direction_of, overlap = (values[:size] for values in room)
    whole = pick(np.bincount(delay_of, overlap), delay_of)
    is_path = delay_of == direction_of
    mixed = np.divide(overlap, whole, out=is_path.astype(np.float64), where=whole > 0)
    return MixedRays(
        delay_of, direction_of, table.mixed_share * mixed + (1 - table.mixed_share) * is_path
    )


def ray_streams(
    per_path: Streams, channels: Ragged, delay_of: np.ndarray, direction_of: np.ndarray
) -> Streams:
    """Each path keeps its stream, and each new ray has one that its two paths name."""
    own = Streams(pick(per_path.state, delay_of))
    new = own.branch(Draw.MODEL).keyed(pick(channels.rank, direction_of))
    return Streams(np.where(delay_of == direction_of, own.state, new.state))


@kernel
def _overlaps(
    first: np.ndarray,
    counts: np.ndarray,
    arc_end: np.ndarray,
    turn: np.ndarray,
    cursor: np.ndarray,
    delay_of: np.ndarray,
    direction_of: np.ndarray,
    overlap: np.ndarray,
) -> int:
    """Walk once round each circle. ``cursor`` counts the arcs of each copy that lie behind."""
    size = 0
    for channel in range(len(first)):
        start, count = first[channel], counts[channel]
        circle = arc_end[start + count - 1]
        for copy in range(_COPIES):
            cursor[copy] = 0
        for i in range(start, start + count):
            own, size = size, size + 1
            delay_of[own], direction_of[own], overlap[own] = i, i, 0.0
            for copy in range(_COPIES):
                at = arc_end[i - 1] if i > start else 0.0
                while at < arc_end[i]:
                    laps, j = cursor[copy] // count, start + cursor[copy] % count
                    turned_end = arc_end[j] + circle * (laps - 1 + (copy + turn[channel]) / _COPIES)
                    end = max(at, min(turned_end, arc_end[i]))
                    if end - at > _SHORTEST * circle:
                        ray = own
                        while ray < size and direction_of[ray] != j:
                            ray += 1
                        if ray == size:
                            delay_of[ray], direction_of[ray], overlap[ray] = i, j, 0.0
                            size += 1
                        overlap[ray] += end - at
                    cursor[copy] += turned_end < arc_end[i]
                    at = end
    return size
