"""Moving users: Procedure A of clause 7.6.3.2, started afresh at anchors along the route.

Left to itself, Procedure A soon loses the statistics of the model. So each anchor holds the link of
its place, whose rays drift by that procedure. Between two anchors, each cluster gives way to its
successor in turn, much as between QuaDRiGa's segments. The hand-over is our own method, and seeds
depend on its constants.
"""

import dataclasses
from typing import NamedTuple

import numpy as np

from chanmodel.checking.units import SPEED_OF_LIGHT
from chanmodel.dataset.schema import Arrays
from chanmodel.models.pairs import Pairs
from chanmodel.models.tr38901 import blockage, channels
from chanmodel.models.tr38901.channels import StateSettings
from chanmodel.models.tr38901.spatial_consistency import links
from chanmodel.models.tr38901.spatial_consistency.drift import drifted
from chanmodel.models.tr38901.spatial_consistency.variates import ClusterFields
from chanmodel.models.tr38901.steps.large_scale import LinkState, large_scale_parameters
from chanmodel.models.tr38901.steps.procedure import draw_clusters, kept_clusters
from chanmodel.models.tr38901.steps.rays import RAYS
from chanmodel.models.tr38901.steps.stream_ids import ClusterStream
from chanmodel.models.tr38901.tables.fading import Fading
from chanmodel.rng.ragged import pick
from chanmodel.rng.variates import Streams

STATES = ("LOS", "NLOS", "O2I")  # in the order of their anchors
_LONGEST_SEGMENT_M = 10.0
_HANDOVER = 0.5  # the share of a segment over which one cluster changes
_STAGGER = (0.618034, 0.414214)  # irrational steps, by cluster and by segment
_WARP = 1.5  # fitted, so that tracks have the mean lg DS of drops
_LEAST_WEIGHT = 1e-12  # float32 could not hold a weaker ray's power


class Segments(NamedTuple):
    """Where some snapshots lie between their anchors."""

    anchors: Pairs  # each one once
    anchor_number: np.ndarray  # along its route
    ends: np.ndarray  # (snapshots, 2): the anchors behind and ahead
    progress: np.ndarray  # from 0 to 1


def anchor_spacing(fading: Fading) -> float:
    """In m: half the delay spread's correlation distance."""
    return min(fading.ds.distance_m / 2, _LONGEST_SEGMENT_M)


def count_rays(settings: StateSettings, pairs: Pairs) -> np.ndarray:
    """How many rays ``rays`` would give each snapshot."""
    state, segments = settings.state, _segments(settings.state, pairs)
    per_cluster = ClusterFields.at(state, segments.anchors, with_angles=False)
    spread = large_scale_parameters(state.at_anchor_frequency, segments.anchors).ds
    weights = _weights(segments, _handed_over(state, segments, spread), per_cluster.number)
    alive = (weights > 0) & kept_clusters(state, per_cluster)[segments.ends]
    return RAYS * alive.sum(axis=(1, 2)) + settings.specular_rays


def rays(settings: StateSettings, pairs: Pairs) -> list[Arrays]:
    """The specular rays, if any, and then the scattered ones, each with its ``path_id``."""
    state, segments = settings.state, _segments(settings.state, pairs)
    anchors, ends = segments.anchors, segments.ends
    per_cluster = ClusterFields.at(state, anchors)
    scattering = draw_clusters(state, anchors, per_cluster)
    done = _handed_over(state, segments, scattering.delay_spread)
    weights = _weights(segments, done, per_cluster.number)
    wanted = np.zeros(per_cluster.number.shape, bool)
    snapshot, side, cluster = np.nonzero(weights)
    wanted[ends[snapshot, side], cluster] = True
    drops = links.consistent_drops(
        settings, anchors, per_cluster, scattering, segments.anchor_number, wanted
    )

    behind, ahead = scattering.direct_share[ends].T
    direct_share = behind + done.mean(axis=1) * (ahead - behind)
    scattered = (1 - scattering.direct_share)[:, None] * scattering.clusters.power
    weights *= ((1 - direct_share) / (weights * scattered[ends]).sum(axis=(1, 2)))[:, None, None]

    steps = pairs.rx[:, None] - anchors.rx[ends]
    mirrors = _mirrors(per_cluster, drops.line_number)
    values, source = drifted(
        drops.rays, drops.values["phase"], mirrors, ends, steps, weights, state.frequency
    )
    # The phase follows the image throughout, but no ray may arrive before the direct line.
    line = pick(pairs.distance / SPEED_OF_LIGHT, values["link"])
    np.maximum(values["delay"], line, out=values["delay"])
    values |= {name: pick(v, source) for name, v in drops.values.items() if name not in values}
    if settings.options.blockage:
        values |= blockage.drifted_centres(drops.rays, values, source, anchors.rx, pairs.rx)
    if settings.options.oxygen:
        values["absorbed"] += channels.oxygen_absorption(
            state, values["delay"] - pick(drops.rays.delay, source)
        )
    if (passed := links.blockage_gains(settings, pairs)) is not None:
        column = pick(drops.line_number.ravel(), pick(drops.rays.cluster, source))
        values["passed"] = passed[values["link"], column]
    label = drops.labels[ends[np.arange(len(ends)), weights[:, :, 0].argmax(axis=1)], 0]
    return [*links.specular_rays(settings, pairs, direct_share, label, passed), values]


def _segments(state: LinkState, pairs: Pairs) -> Segments:
    assert pairs.route_distance is not None and pairs.route_anchors is not None
    along = pairs.route_distance / anchor_spacing(state.fading)
    behind, first = np.floor(along), 1 + 2 * STATES.index(state.name)
    numbers = behind.astype(np.int64)[:, None] + (0, 1)
    places = pairs.route_anchors[:, first : first + 2]
    # Neighbouring snapshots share their anchors, which are drawn once.
    names = Streams(pairs.streams.state[:, None]).keyed(numbers)
    for coordinate in (*np.moveaxis(places, -1, 0), *pairs.tx.T[:2, :, None]):
        names = names.keyed(np.ascontiguousarray(coordinate).view(np.int64))
    _, chosen, ends = np.unique(names.state.ravel(), return_index=True, return_inverse=True)
    anchors = dataclasses.replace(pairs.select(chosen // 2), rx=places.reshape(-1, 3)[chosen])
    return Segments(anchors, numbers.ravel()[chosen], ends.reshape(-1, 2), along - behind)


def _handed_over(state: LinkState, segments: Segments, delay_spread: np.ndarray) -> np.ndarray:
    """(snapshots, clusters by number): the share of the power that has gone to the successor."""
    # The wider of two delay profiles rules the spread of their mixture, so it gets less of the way.
    behind, ahead = delay_spread[segments.ends].T
    growth = _WARP * np.log(ahead / behind)
    growth[np.abs(growth) < 1e-9] = 1e-9
    progress = np.expm1(growth * segments.progress) / np.expm1(growth)

    segment = segments.anchor_number[segments.ends[:, :1]]
    middle = (_STAGGER[0] * np.arange(state.fading.clusters) + _STAGGER[1] * segment) % 1
    begins, ends = np.maximum(middle - _HANDOVER / 2, 0), np.minimum(middle + _HANDOVER / 2, 1)
    return np.sin(np.pi / 2 * ((progress[:, None] - begins) / (ends - begins)).clip(0, 1)) ** 2


def _weights(segments: Segments, done: np.ndarray, number: np.ndarray) -> np.ndarray:
    """(snapshots, 2, clusters by delay): the weights of the anchors behind and ahead."""
    weights = np.take_along_axis(np.stack([1 - done, done], axis=1), number[segments.ends], axis=2)
    return np.where(weights < _LEAST_WEIGHT, 0, weights)


def _mirrors(per_cluster: ClusterFields, line_number: np.ndarray) -> np.ndarray:
    """X of eq. 7.6-10c for each cluster: ±1 for good, but 1 on the direct line."""
    flipped = Streams(per_cluster.state)[ClusterStream.MIRROR].uniform() < 0.5
    return np.where(flipped & (line_number != links.DIRECT_LINE), -1.0, 1.0)
