"""Gaussian random fields that also change in time, with the correlation exp(−Δx/D − Δt/T).

Time has octaves of lattice noise, as place has in ``fields``. Each of their nodes holds a whole
field of place, so the two correlations multiply. The method is our own, and seeds depend on every
constant here.
"""

import numpy as np

from chanmodel.rng import fields
from chanmodel.rng.variates import Streams

_NODES_PER_UNIT = np.array([1 / 2.4, 1.0, 2.4, 5.76, 13.824])  # of each octave, as in ``fields``
_NEIGHBOURS = np.array([-1, 0, 1])


def sample(
    owners: Streams,
    places: np.ndarray,
    instants: np.ndarray,
    distance: float,
    height: fields.Height,
    count: int,
) -> np.ndarray:
    """(places, ``count``) independent standard normals.

    ``places`` and the correlation ``distance`` D are in m, and ``instants`` in units of T.
    """
    octaves = Streams(owners.state[:, None]).keyed(np.arange(len(_NODES_PER_UNIT)))
    time = instants[:, None] * _NODES_PER_UNIT + octaves[0].uniform()
    nodes = np.rint(time)[..., None] + _NEIGHBOURS
    window = np.sqrt(2) / 3 * (1 + np.cos(2 * np.pi / 3 * (time[..., None] - nodes)))
    weights = np.sqrt(fields.COARSE)[:, None] * window
    names = Streams(octaves.state[..., None]).keyed(nodes.astype(np.int64))
    members = Streams(names.state[..., None]).keyed(np.arange(count)).state
    counts = np.full(len(places), len(_NODES_PER_UNIT) * len(_NEIGHBOURS) * count)
    values = fields.sample_many(
        owners, places, distance, fields.COARSE, height, counts, members.ravel()
    ).reshape(members.shape)
    total = np.zeros((len(places), count))
    for octave, node in np.ndindex(weights.shape[1:]):  # in an order that no block changes
        total += weights[:, octave, node, None] * values[:, octave, node]
    return total
