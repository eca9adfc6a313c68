"""How the paths of a cell look from a receiver away from its anchor.

Each path comes from a fixed point, the image of the transmitter, so its arrival angle, delay and
phase follow the geometry exactly. But paths from different directions drift apart by up to 7 ns
a metre, which would soon swamp the tables' delay spreads. So each path keeps to a window around
its drawn delay: at the edge it fades out, and a successor from the same point, with the same
power, fades in at the other edge.
"""

import numpy as np

from chanmodel.checking.units import SPEED_OF_LIGHT
from chanmodel.dataset import schema
from chanmodel.dataset.vectors import angles_of, length, unit_vectors, wrap_azimuth
from chanmodel.draws.variates import Draw
from chanmodel.models.pairs import Pairs, Purpose, ease
from chanmodel.models.tcsl import geometry
from chanmodel.models.tcsl.grid.handover import Anchored, typical_spread
from chanmodel.models.tcsl.steps import polarization
from chanmodel.models.tcsl.tables.table import Table

# A window grows with the cell, the table's delay spread and the path's own delay. Short ones
# cost many successors, so they go under 1 m only where the spread is smaller still.
_SHORT_WINDOWS_M = (0.5, 1.0)
_SHORT_WINDOW_PER_SPREAD = 1.7
_WINDOW_PER_CELL = 0.03
_WINDOW_PER_EXCESS = 0.8
_LEAST_FADE_M = 0.2  # of path length: a newborn path then has under 1% after a step of 1 cm
_FADE_PER_WINDOW = 0.05


def paths_at_receivers(
    table: Table, pairs: Pairs, cells: Anchored, polarized: bool
) -> tuple[np.ndarray, schema.Arrays]:
    """The paths that the receivers see: each one's index in ``cells.paths``, and its variables.

    The direct path appears once for each cell that contributes to it, with one ``path_id``.
    """
    paths, los = cells.paths, table.condition == "LOS"
    tx, rx = pairs.tx[cells.link], pairs.rx[cells.link]
    departure, _ = geometry.directions(paths, angles_of(rx - tx) if los else None)
    _, arrival = geometry.directions(paths, angles_of(cells.anchor - tx) if los else None)

    source = np.flatnonzero(cells.share > 0)
    channel, drawn = paths.channels.group[source], paths.excess_delay[source] * SPEED_OF_LIGHT
    is_direct = los & (paths.channels.rank[source] == 0)
    tx, rx, anchor = tx[channel], rx[channel], cells.anchor[channel]
    at_anchor, direct = length(anchor - tx) + drawn, length(rx - tx)
    image = anchor + at_anchor[:, None] * unit_vectors(arrival[0][source], arrival[1][source])
    image[is_direct] = tx[is_direct]
    drift = np.where(is_direct, 0, length(image - rx) - direct - drawn)

    kept, generation, excess, weight = _windowed(table, drawn, drift, is_direct)
    source, channel, is_direct = source[kept], channel[kept], is_direct[kept]
    streams = paths.streams.select(source)
    streams.state[is_direct] = pairs.streams.branch(Purpose.DIRECT_PATH).state[
        cells.link[channel[is_direct]]
    ]
    named = streams.keyed(generation)
    travelled = direct[kept] + excess
    start = np.where(is_direct, 0, named[Draw.PHASE].phase())
    azimuth, zenith = angles_of((image - rx)[kept])
    values = {
        "delay": travelled / SPEED_OF_LIGHT,
        "power": cells.share[source] * weight,
        "phase": schema.wrap_phase(
            start - 2 * np.pi * table.frequency / SPEED_OF_LIGHT * travelled
        ),
        "aod": departure[0][source],
        "zod": departure[1][source],
        "aoa": wrap_azimuth(azimuth.astype(np.float32)),
        "zoa": zenith,
        # 53 bits, so that the name survives a conversion to floating point.
        "path_id": (named.state >> np.uint64(11)).astype(np.int64),
    }
    if polarized:
        values["polarization"] = polarization.coupling(streams, table)
    return source, values


def _windowed(
    table: Table, drawn: np.ndarray, drift: np.ndarray, is_direct: np.ndarray
) -> tuple[np.ndarray, ...]:
    """The one or two generations of each path that are visible.

    Returns their index in the arguments, generation, length beyond the direct line and weight.
    """
    spread = typical_spread(table)
    short = np.clip(_SHORT_WINDOW_PER_SPREAD * spread, *_SHORT_WINDOWS_M)
    least = max(short, spread, _WINDOW_PER_CELL * table.cluster_distance_m)
    window = np.maximum(least, _WINDOW_PER_EXCESS * drawn)
    fade = np.maximum(_LEAST_FADE_M, _FADE_PER_WINDOW * window)
    # No path may be shorter than the direct line. In NLOS all can move back together.
    margin = (least + max(_LEAST_FADE_M, _FADE_PER_WINDOW * least)) / 2
    middle = np.maximum(drawn, (window + fade) / 2) if table.condition == "LOS" else drawn + margin
    middle[is_direct] = 0

    generation = np.floor(drift / window).astype(np.int64) + np.array([[0], [1]])
    offset = drift - generation * window
    weight = ease((window / 2 - np.abs(offset)) / fade + 0.5)
    visible = weight.T > 0
    kept = np.nonzero(visible)[0]
    return kept, generation.T[visible], (middle + offset).T[visible], weight.T[visible]
