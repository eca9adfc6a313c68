"""The whole channel of each link: LOS and NLOS blended, with path loss and labels."""

from typing import NamedTuple

import numpy as np

from chanmodel.dataset.padding import by_link_and_delay, joined
from chanmodel.dataset.schema import LABELS, Arrays
from chanmodel.models.pairs import Pairs
from chanmodel.models.protocol import Model
from chanmodel.rng.labels import renumbered
from chanmodel.simulate import extra_losses
from chanmodel.simulate.settings import Settings


class _Served(NamedTuple):
    """The links that have some of one condition's channel."""

    condition: str
    rows: np.ndarray
    weight: np.ndarray
    decides: np.ndarray  # where it is the link's state


def count_paths(model: Model, pairs: Pairs) -> np.ndarray:
    """How many paths ``channels`` would give each link."""
    counts = np.zeros(len(pairs.tx), np.intp)
    for served in _conditions(model, pairs):
        counts[served.rows] += model.count_links(served.condition, pairs.select(served.rows))
    return counts


def channels(settings: Settings, pairs: Pairs) -> Arrays:
    """The dataset's variables for some links, with their paths end to end."""
    model, count, parts = settings.model, len(pairs.tx), []
    blended, conditions = dict[str, np.ndarray](), _conditions(model, pairs)
    losses = {"LOS": np.zeros(count), "NLOS": np.zeros(count)}
    for condition, rows, weight, decides in conditions:
        chosen = pairs.select(rows)
        parts.append(model.draw_links(condition, chosen, settings.extras))
        whole = settings.mean_loss.of_channels(condition, chosen, parts[-1])
        losses[condition][rows] = whole["path_loss"]
        for name, value in whole.items():
            value = np.broadcast_to(value, len(rows))
            if value.dtype == bool:
                blended.setdefault(name, np.zeros(count, bool))[rows] |= value & decides
            else:
                blended.setdefault(name, np.zeros(count))[rows] += weight * value

    for (condition, rows, weight, _), paths in zip(conditions, parts, strict=True):
        if (weight < 1).any():
            excess = losses[condition] - losses["NLOS" if condition == "LOS" else "LOS"]
            share = np.where(weight < 1, pairs.power_share(weight, excess[rows]), 1)
            paths["power"] = paths["power"] * share[paths["link"]]
        if len(rows) < count:
            paths["link"] = rows[paths["link"]]

    values, links = by_link_and_delay(joined(parts), count)
    labels = {id(values[label]): values[label] for label in LABELS}
    numbered = {key: renumbered(array, links) for key, array in labels.items()}
    for label in LABELS:
        values[label], values[f"n_{label}s"] = numbered[id(values[label])]
    if "passed" in values:
        extra_losses.attenuate(values, links)
    return values | blended | {"n_paths": links.counts, "distance": pairs.distance}


def _conditions(model: Model, pairs: Pairs) -> list[_Served]:
    """Each condition in use."""
    count = len(pairs.tx)
    if len(model.conditions) == 1:
        return [
            _Served(model.conditions[0], np.arange(count), np.ones(count), np.ones(count, bool))
        ]
    if pairs.is_los is None or pairs.los_weight is None:
        is_los, los_weight = pairs.los_state(model.los_law(pairs))
    else:
        is_los, los_weight = pairs.is_los, pairs.los_weight.astype(np.float64)
    found = []
    for condition, weight, decides in (
        ("LOS", los_weight, is_los),
        ("NLOS", 1 - los_weight, ~is_los),
    ):
        if (rows := np.flatnonzero(weight > 0)).size:
            found.append(_Served(condition, rows, weight[rows], decides[rows]))
    return found
