"""Which paths share their blockers: those with the same pair of lobes."""

import numpy as np

from chanmodel.draws.ragged import Ragged, pick
from chanmodel.draws.variates import Draw, Streams
from chanmodel.models.tcsl.steps.procedure import Paths
from chanmodel.propagation.blockage import Chain

_LOBE_PAIRS_DRAW = 1  # within the tree of Draw.LOSSES


def transmission(
    chain: Chain, paths: Paths, per_channel: Streams, time: np.ndarray | None = None
) -> np.ndarray:
    """The share of each path's power that gets past the blockers of its pair of lobes."""
    departure, arrival, channels = paths.departure, paths.arrival, paths.channels
    pairs = Ragged(departure.n_lobes * arrival.n_lobes)
    per_pair = per_channel.branch(Draw.LOSSES).members(_LOBE_PAIRS_DRAW, pairs)
    loss = chain.crowd_loss(per_pair, None if time is None else pairs.spread(time))
    pair = channels.spread(pairs.first) + channels.spread(arrival.n_lobes) * departure.lobe
    return pick(np.exp(loss * (-np.log(10) / 10)), pair + arrival.lobe)
