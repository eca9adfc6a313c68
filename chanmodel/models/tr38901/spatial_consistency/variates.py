"""The random numbers of steps 5 to 10 as fields of the receiver's position (clause 7.6.3.1).

These classes stand in for the streams of a drop, so the steps themselves are the same.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from chanmodel.models.link_geometry import FieldCorrelation, LinkGeometry
from chanmodel.models.pairs import Pairs, Purpose
from chanmodel.models.tr38901.steps.large_scale import LinkState
from chanmodel.models.tr38901.steps.procedure import cluster_streams
from chanmodel.models.tr38901.steps.stream_ids import ClusterStream, LinkStream
from chanmodel.rng import fields
from chanmodel.rng.variates import Streams

_JITTERS = range(ClusterStream.JITTER, ClusterStream.JITTER + 4)
_SIGNS = range(ClusterStream.SIGN, ClusterStream.SIGN + 4)
_LARGEST_PHASE = np.nextafter(np.float32(2 * np.pi), np.float32(0))


@dataclass(frozen=True)
class FieldVariates:
    """The values of standard normal fields, to be read as one variate."""

    values: np.ndarray

    def normal(self, mean: float = 0.0, sigma: float = 1.0) -> np.ndarray:
        return np.float32(mean) + np.float32(sigma) * self.values

    def uniform(self) -> np.ndarray:
        return fields.uniform(self.values)

    def exponential(self) -> np.ndarray:
        return -np.log(self.uniform())

    def phase(self) -> np.ndarray:
        return np.minimum((2 * np.pi * self.uniform()).astype(np.float32), _LARGEST_PHASE)


@dataclass(frozen=True)
class ClusterFields:
    """The variates of (links, clusters), in order of delay.

    Each cluster has its fields before the delays are sorted, and takes them along.
    """

    state: np.ndarray  # of each cluster's stream, which is the same at every place
    number: np.ndarray  # of each cluster before sorting
    values: dict[int, np.ndarray]

    @classmethod
    def at(cls, state: LinkState, pairs: Pairs, with_angles: bool = True) -> Self:
        """At the receivers of some links."""
        owners = site_streams(state, pairs)
        streams = cluster_streams(state.fading, owners)
        values: dict[int, np.ndarray] = {}
        power_draws = ClusterStream.DELAY, state.shadowing_draw
        groups = [((*power_draws, *_JITTERS), fields.COARSE), (tuple(_SIGNS), fields.SMOOTH)]
        for draws, octaves in groups if with_angles else [(power_draws, fields.COARSE)]:
            members = np.stack([streams.branch(draw).state for draw in draws], axis=1)
            counts = np.full(len(members), len(draws) * state.fading.clusters)
            sampled = _sample(state, owners, pairs, octaves, counts, members.ravel())
            values |= dict(zip(draws, sampled.reshape(members.shape).swapaxes(0, 1), strict=True))
        # The delay is −ln Φ of its field, so it falls as the field rises.
        lateness = -values[ClusterStream.DELAY]
        if state.anchor_frequency is not None and state.name == "LOS":
            lateness[:, 0] = -np.inf  # step 5′ puts this cluster on the direct line everywhere
        number = np.argsort(lateness, axis=1, kind="stable")
        order = np.arange(len(number))[:, None], number
        return cls(streams.state[order], number, {d: v[order] for d, v in values.items()})

    def __getitem__(self, draw: int) -> FieldVariates:
        return FieldVariates(self.values[draw])


@dataclass(frozen=True)
class RayFields:
    """The variates of some links' rays or clusters, end to end. Each owner has its own fields."""

    parameters: LinkState
    owners: Streams
    pairs: Pairs
    counts: np.ndarray
    state: np.ndarray  # of each ray's stream, which is the same at every place

    def __getitem__(self, draw: int) -> FieldVariates:
        owners = self.owners.branch(draw)
        return FieldVariates(
            _sample(self.parameters, owners, self.pairs, fields.COARSE, self.counts, self.state)
        )


@dataclass(frozen=True)
class LinkVariates:
    """One variate for each link or drop, from fields of one kind."""

    geometry: LinkGeometry
    field: FieldCorrelation

    def __getitem__(self, draw: int) -> FieldVariates:
        return FieldVariates(self.geometry.normal(draw, self.field))


def site_streams(state: LinkState, pairs: Pairs) -> Streams:
    """The streams of each link's site in one state, since states are independent (7.6.3.4)."""
    return pairs.streams.branch(Purpose.CLUSTERS).keyed(np.array([LinkStream[state.name]]))


def _sample(
    state: LinkState,
    owners: Streams,
    pairs: Pairs,
    octaves: fields.Octaves,
    counts: np.ndarray,
    members: np.ndarray,
) -> np.ndarray:
    distance = state.fading.cluster_distance_m
    return fields.sample_many(
        owners, pairs.places, distance, octaves, state.height, counts, members
    )
