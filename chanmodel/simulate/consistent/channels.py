"""The whole channel of each link: LOS and NLOS blended, with path loss and labels."""

import numpy as np

from chanmodel.schema import Arrays
from chanmodel.simulate import extra_losses
from chanmodel.simulate.consistent import fields
from chanmodel.simulate.consistent.handover import anchored_channels
from chanmodel.simulate.consistent.images import paths_at_receivers
from chanmodel.simulate.consistent.sites import Pairs, Purpose
from chanmodel.simulate.settings import Settings
from chanmodel.tables.model import Table
from chanmodel.tcsl.ragged import Ragged
from chanmodel.vectors import length

_COUNT_OF = {"cluster": "n_clusters", "aod_lobe": "n_aod_lobes", "aoa_lobe": "n_aoa_lobes"}
_MOST_LABELS = 2**15


def count_paths(settings: Settings, pairs: Pairs) -> np.ndarray:
    """How many paths ``channels`` would give each link."""
    counts = np.zeros(len(pairs.tx), np.intp)
    for table, rows, _ in _conditions(settings, pairs):
        paths = _paths(settings, table, pairs.select(rows), detailed=False)
        counts[rows] += np.bincount(paths["link"], minlength=len(rows))
    return counts


def channels(settings: Settings, pairs: Pairs) -> Arrays:
    """The dataset's variables for some links, with their paths end to end."""
    count, distance = len(pairs.tx), length(pairs.rx - pairs.tx)
    mean_loss, shadowing, los = np.zeros(count), np.zeros(count), np.zeros(count, bool)
    parts = []
    for table, rows, weight in _conditions(settings, pairs):
        served = pairs.select(rows)
        paths = _paths(settings, table, served, detailed=True)
        paths["power"] *= weight[paths["link"]]
        paths["link"] = rows[paths["link"]]
        parts.append(paths)
        purpose = Purpose[f"{table.condition}_SHADOWING"]
        field = served.field(purpose, fields.exponential, table.shadowing_distance_m)
        shadowing[rows] += weight * settings.mean_loss.sigma(table) * field
        mean_loss[rows] += weight * settings.mean_loss.decibels(
            table, distance[rows], served.tx[:, 2]
        )
        los[rows] |= (table.condition == "LOS") & (weight == 1)

    values = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    order = np.lexsort((values["delay"], values["link"]))
    values = {name: value[order] for name, value in values.items()}
    links = Ragged(np.bincount(values.pop("link"), minlength=count))
    for label, total in _COUNT_OF.items():
        values[label], values[total] = _renumbered(values[label], links)
    if settings.losses.blockage:
        values["power"], values["blockage_loss"] = extra_losses.attenuate(
            values["power"], values.pop("passed"), links
        )
    return values | {
        "n_paths": links.counts,
        "los": los,
        "distance": distance,
        "path_loss": mean_loss + shadowing,
        "shadow_fading": shadowing,
    }


def _conditions(settings: Settings, pairs: Pairs) -> list[tuple[Table, np.ndarray, np.ndarray]]:
    """Each table in use, with the links it serves and its weight in each."""
    tables = settings.tables
    if tables.condition:
        return [(tables.common, np.arange(len(pairs.tx)), np.ones(len(pairs.tx)))]
    los = pairs.los_weight(tables.common)
    weights = {"LOS": los, "NLOS": 1 - los}
    return [
        (tables.by_condition[condition], np.flatnonzero(weight > 0), weight[weight > 0])
        for condition, weight in weights.items()
        if (weight > 0).any()
    ]


def _paths(settings: Settings, table: Table, pairs: Pairs, detailed: bool) -> Arrays:
    """The paths of one condition, in order of ``link``. Labels are unique but not yet small."""
    cells = anchored_channels(table, pairs)
    source, values = paths_at_receivers(table, pairs, cells, detailed and settings.polarized)
    drawn, los = cells.paths, table.condition == "LOS"
    channel = drawn.channels.group[source]
    values["link"] = cells.link[channel]
    labels = (drawn.cluster, drawn.departure.lobe, drawn.arrival.lobe)
    for name, label in zip(_COUNT_OF, labels, strict=True):
        values[name] = (2 * channel + los) * _MOST_LABELS + label[source]
    if detailed and (chain := settings.losses.blockage):
        time = None if pairs.time is None else pairs.time[cells.link]
        values["passed"] = extra_losses.transmission(chain, drawn, cells.streams, time)[source]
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


def _renumbered(labels: np.ndarray, links: Ragged) -> tuple[np.ndarray, np.ndarray]:
    """Labels counted from 0 within each link in order of first arrival, and how many there are."""
    _, first, which = np.unique(labels, return_index=True, return_inverse=True)
    opens = np.zeros(links.size, np.intp)
    opens[first] = 1
    seen = opens.cumsum()
    return seen[first][which] - links.spread(seen[links.first]), seen[links.last] - seen[
        links.first
    ] + 1
