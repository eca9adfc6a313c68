"""Clause 7.6.3.1: steps 4 to 11 at each receiver, with fields in place of random numbers."""

from typing import NamedTuple

import numpy as np

from chanmodel.checking.units import SPEED_OF_LIGHT
from chanmodel.dataset.schema import Arrays
from chanmodel.errors import warn
from chanmodel.models.pairs import Pairs, Purpose
from chanmodel.models.tr38901 import channels
from chanmodel.models.tr38901.channels import StateSettings
from chanmodel.models.tr38901.spatial_consistency.variates import (
    ClusterFields,
    RayFields,
    site_streams,
)
from chanmodel.models.tr38901.steps.procedure import Scattering, draw_clusters, kept_clusters
from chanmodel.models.tr38901.steps.rays import RAYS, Rays
from chanmodel.models.tr38901.steps.stream_ids import LinkStream
from chanmodel.rng.ragged import pick
from chanmodel.rng.variates import Streams

DIRECT_LINE = -1  # in place of a cluster's number: the last column of ``passed_shares``
_CLOSE_M, _CLOSE_PER_DISTANCE = (
    0.25,
    0.0201,
)  # at 1/50 cluster distance, responses correlate by 0.98
_MOST_CLOSE_M = 1.25
_CLOSE_SHARE = 0.1  # of the receivers; users at random places seldom reach it
_RECEIVERS_CHECKED = 1000


class ConsistentDrops(NamedTuple):
    """The scattered part of some links."""

    rays: Rays
    values: Arrays  # for each ray, named as in the dataset
    labels: np.ndarray  # (links, clusters)
    line_number: np.ndarray  # (links, clusters): the number before sorting, or DIRECT_LINE


def count_rays(settings: StateSettings, pairs: Pairs) -> np.ndarray:
    """How many rays ``rays`` would give each link."""
    per_cluster = ClusterFields.at(settings.state, pairs, with_angles=False)
    kept = kept_clusters(settings.state, per_cluster)
    return RAYS * kept.sum(axis=1) + settings.specular_rays


def rays(settings: StateSettings, pairs: Pairs) -> list[Arrays]:
    """The specular rays, if any, and then the scattered ones, each with its ``path_id``."""
    per_cluster = ClusterFields.at(settings.state, pairs)
    scattering = draw_clusters(settings.state, pairs, per_cluster)
    drops = consistent_drops(settings, pairs, per_cluster, scattering, np.zeros(1, np.int64))
    link = np.arange(len(pairs.tx)).repeat(drops.rays.counts)
    scattered, passed = drops.values | {"link": link}, blockage_gains(settings, pairs)
    if passed is not None:
        scattered["passed"] = passed[link, pick(drops.line_number.ravel(), drops.rays.cluster)]
    share, label = scattering.direct_share, drops.labels[:, 0]
    return [*specular_rays(settings, pairs, share, label, passed), scattered]


def consistent_drops(
    settings: StateSettings,
    pairs: Pairs,
    per_cluster: ClusterFields,
    scattering: Scattering,
    anchor: np.ndarray,
    wanted: np.ndarray | None = None,
) -> ConsistentDrops:
    """Steps 8 to 11 for the ``wanted`` clusters. Each ``anchor`` number has its own phases."""
    state = settings.state
    values, rays = channels.scattered_rays(
        settings, scattering, pairs, pairs.distance, wanted=wanted
    )
    # An indoor user has other phases under each outdoor state. Where the two blend, equal rays
    # would add in phase.
    owners = site_streams(state, pairs).keyed(2 * anchor + (state.outdoors.k is not None))
    per_ray = RayFields(state, owners, pairs, rays.counts, rays.state)
    names = _of_image(owners, pairs).state
    labels = ((per_cluster.state ^ names[:, None]) >> np.uint64(1)).view(np.int64)
    values |= channels.phases_and_polarization(settings, per_ray)
    if settings.clauses:
        sizes = np.full(len(pairs.tx), state.fading.clusters)
        clusters = RayFields(
            state, site_streams(state, pairs), pairs, sizes, per_cluster.state.ravel()
        )
        values |= settings.clauses.draw(state, pairs, scattering, rays, clusters, per_ray)
    values["cluster"] = pick(labels.ravel(), rays.cluster)
    values["path_id"] = channels.path_ids(rays.state ^ names.repeat(rays.counts))
    line_number = per_cluster.number.copy()
    if state.name == "LOS":
        line_number[:, 0] = DIRECT_LINE
    return ConsistentDrops(rays, values, labels, line_number)


def blockage_gains(settings: StateSettings, pairs: Pairs) -> np.ndarray | None:
    """What gets past each user's blockers: for each cluster by number, then the direct line."""
    if settings.extras.blockage is None:
        return None
    own = pairs.blockers.keyed(np.array([LinkStream[settings.state.name]]))
    numbers = np.r_[np.arange(settings.state.fading.clusters), DIRECT_LINE]
    return channels.blockage_gains(settings, Streams(own.state[:, None]).keyed(numbers), pairs.time)


def specular_rays(
    settings: StateSettings,
    pairs: Pairs,
    share: np.ndarray,
    label: np.ndarray,
    passed: np.ndarray | None,
) -> list[Arrays]:
    """The direct ray, with that ``share`` of the power, and its reflection in the ground."""
    direct = None if passed is None else passed[:, DIRECT_LINE]
    own = _of_image(pairs.streams.branch(Purpose.DIRECT_PATH), pairs)
    return [
        part | {"path_id": channels.path_ids(own.branch(n).state)}
        for n, part in enumerate(channels.specular_rays(settings, pairs, share, label, direct))
    ]


def warn_if_dense(rx: np.ndarray, frequency: float, cluster_distance: float) -> None:
    """Warn if many receivers stand so close that their user may expect fast fading between them."""
    if len(places := np.unique(rx, axis=0)) < 2:
        return
    from scipy.spatial import KDTree

    # A user who sets a very long distance wants alike channels.
    alike = min(_CLOSE_PER_DISTANCE * cluster_distance, _MOST_CLOSE_M)
    close = max(_CLOSE_M, alike, SPEED_OF_LIGHT / frequency / 2)
    some = places[:: max(len(places) // _RECEIVERS_CHECKED, 1)]
    gaps = KDTree(places, balanced_tree=False).query(some, 2)[0][:, 1]
    if np.mean(gaps < close) >= _CLOSE_SHARE:
        warn(
            f"many receivers are only about {np.median(gaps[gaps < close]):.2g} m apart, and the "
            "channels of TR 38.901 have no true fast fading between such receivers. To get it, use "
            "one receiver with an antenna array (cm.Antenna takes any positions), or move one user "
            "with generate_track"
        )


def _of_image(streams: Streams, pairs: Pairs) -> Streams:
    """Under wrap-around, the rays of another image of a site are other paths."""
    east, north = np.rint(pairs.tx[:, :2].T).astype(np.int64)
    return streams.keyed(east).keyed(north)
