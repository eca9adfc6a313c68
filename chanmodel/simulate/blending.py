"""The whole channel of each link: LOS and NLOS blended, with path loss and labels."""

import numpy as np

from chanmodel.dataset.schema import LABELS, Arrays
from chanmodel.dataset.vectors import length
from chanmodel.draws.labels import renumbered
from chanmodel.draws.ragged import Ragged, pick
from chanmodel.models.pairs import Pairs
from chanmodel.models.protocol import Model
from chanmodel.simulate import extra_losses
from chanmodel.simulate.settings import Settings


def count_paths(model: Model, pairs: Pairs) -> np.ndarray:
    """How many paths ``channels`` would give each link."""
    counts = np.zeros(len(pairs.tx), np.intp)
    for condition, rows, _ in _conditions(model, pairs):
        counts[rows] += model.count_links(condition, pairs.select(rows))
    return counts


def channels(settings: Settings, pairs: Pairs) -> Arrays:
    """The dataset's variables for some links, with their paths end to end."""
    count, distance = len(pairs.tx), length(pairs.rx - pairs.tx)
    mean_loss, shadowing, los = np.zeros(count), np.zeros(count), np.zeros(count, bool)
    parts = []
    for condition, rows, weight in _conditions(settings.model, pairs):
        served = pairs.select(rows)
        paths = settings.model.draw_links(condition, served, settings.extras)
        paths["power"] *= weight[paths["link"]]
        paths["link"] = rows[paths["link"]]
        parts.append(paths)
        shadowing[rows] += weight * settings.mean_loss.sigma(condition) * paths.pop("shadowing")
        mean_loss[rows] += weight * settings.mean_loss.decibels(
            condition, distance[rows], served.tx[:, 2]
        )
        los[rows] |= (condition == "LOS") & (weight == 1)

    values = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    link = values.pop("link")
    links, by_link = Ragged(np.bincount(link, minlength=count)), link.argsort(kind="stable")
    order = pick(by_link, links.argsort(pick(values["delay"], by_link)))
    values = {name: pick(value, order) for name, value in values.items()}
    for label in LABELS:
        values[label], values[f"n_{label}s"] = renumbered(values[label], links)
    if settings.losses.blockage:
        extra_losses.attenuate(values, links)
    return values | {
        "n_paths": links.counts,
        "los": los,
        "distance": distance,
        "path_loss": mean_loss + shadowing,
        "shadow_fading": shadowing,
    }


def _conditions(model: Model, pairs: Pairs) -> list[tuple[str, np.ndarray, np.ndarray]]:
    """Each condition in use, with the links it serves and its weight in each."""
    if len(model.conditions) == 1:
        return [(model.conditions[0], np.arange(len(pairs.tx)), np.ones(len(pairs.tx)))]
    los = pairs.los_weight(model.los_probability, model.los_distance)
    return [
        (condition, np.flatnonzero(weight > 0), weight[weight > 0])
        for condition, weight in (("LOS", los), ("NLOS", 1 - los))
        if (weight > 0).any()
    ]
