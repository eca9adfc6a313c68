"""The paths of each link, out of the cells around its receiver."""

import numpy as np

from chanmodel.dataset.schema import LABELS, Arrays
from chanmodel.draws.ragged import Ragged
from chanmodel.models.pairs import Pairs
from chanmodel.models.protocol import Extras
from chanmodel.models.tcsl.blockers import transmission
from chanmodel.models.tcsl.grid.handover import anchored_channels
from chanmodel.models.tcsl.grid.images import paths_at_receivers
from chanmodel.models.tcsl.tables.table import Table

_MOST_LABELS = 2**15


def paths(table: Table, pairs: Pairs, extras: Extras) -> Arrays:
    """The paths of one condition, in order of ``link``. Labels are unique but not yet small."""
    cells = anchored_channels(table, pairs)
    source, values = paths_at_receivers(table, pairs, cells, extras.polarized)
    drawn, los = cells.paths, table.condition == "LOS"
    channel = drawn.channels.group[source]
    values["link"] = cells.link[channel]
    labels = (drawn.cluster, drawn.departure.lobe, drawn.arrival.lobe)
    for name, label in zip(LABELS, labels, strict=True):
        values[name] = (2 * channel + los) * _MOST_LABELS + label[source]
    if chain := extras.blockage:
        time = None if pairs.time is None else pairs.time[cells.link]
        values["passed"] = transmission(chain, drawn, cells.streams, time)[source]
    return _with_one_direct_path(values, drawn.channels.rank[source] == 0) if los else values


def _with_one_direct_path(values: Arrays, is_direct: np.ndarray) -> Arrays:
    """Join the direct paths of a link's cells, which coincide."""
    direct = np.flatnonzero(is_direct)
    copies = Ragged(np.bincount(values["link"][direct]))
    power = values["power"][direct]
    keeper = direct[copies.argmax(power)]
    if "passed" in values:
        values["passed"][keeper] = copies.sum(copies.shares(power) * values["passed"][direct])
    values["power"][keeper] = copies.sum(power)
    kept = ~is_direct
    kept[keeper] = True
    return {name: value[kept] for name, value in values.items()}
