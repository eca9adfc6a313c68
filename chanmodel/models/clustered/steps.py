"""The steps of the clustered channel, and ``draw_rays``, which takes them in order.

The delays and gains are those of A. A. M. Saleh and R. A. Valenzuela, IEEE JSAC 5(2), 1987. The
angles are those of X. Yu, J.-C. Shen, J. Zhang and K. B. Letaief, IEEE JSTSP 10(3), 2016.
"""

from enum import IntEnum, unique
from typing import NamedTuple

import numpy as np

from chanmodel.models.clustered.arrivals import Arrivals
from chanmodel.models.clustered.offsets import DISTRIBUTIONS
from chanmodel.rng.ragged import Ragged
from chanmodel.rng.variates import Streams


@unique
class ClusteredStream(IntEnum):
    """What each random number is for. Seeds depend on these, so a new one takes a new number."""

    COUNT = 0
    MEMBERS = 1
    TIME = 2
    POWER = 3
    PHASE = 4
    ANGLE = 5  # and the three after it
    BLOCKERS = 9


class ClusteredParameters(NamedTuple):
    """Everything that the steps take."""

    clusters: Arrivals
    rays: Arrivals
    angle_spread: float  # degrees
    angle_distribution: str


class Arrived(NamedTuple):
    """The clusters of some channels, or the rays of some clusters, end to end."""

    groups: Ragged
    streams: Streams


class ClusteredRays(NamedTuple):
    """The rays of some channels, cluster after cluster."""

    clusters: Arrived
    rays: Arrived
    delay: np.ndarray  # s after the first
    power: np.ndarray  # the mean of a channel's total is 1
    phase: np.ndarray
    angles: tuple[np.ndarray, ...]  # aod, zod, aoa and zoa in degrees


def draw_rays(parameters: ClusteredParameters, per_channel: Streams) -> ClusteredRays:
    """A channel for each stream."""
    clusters = arrivals_in(parameters.clusters, per_channel)  # step 1
    rays = arrivals_in(parameters.rays, clusters.streams)
    cluster_delay = arrival_times(parameters.clusters, clusters)  # step 2
    ray_delay = arrival_times(parameters.rays, rays)
    mean_power = mean_powers(parameters, rays, cluster_delay, ray_delay)  # step 3
    power, phase = complex_normal_gains(rays, mean_power)  # step 4
    aod, zod, aoa, zoa = (  # steps 5 and 6
        rays.groups.spread(mean_angles(clusters, angle)) + angle_offsets(parameters, rays, angle)
        for angle in range(4)
    )
    angles = (*over_the_poles(aod, zod), *over_the_poles(aoa, zoa))
    delay = rays.groups.spread(cluster_delay) + ray_delay
    return ClusteredRays(clusters, rays, delay, power, phase, angles)


def arrivals_in(process: Arrivals, parents: Streams) -> Arrived:
    """Step 1: the number of clusters in each channel, or of rays in each cluster."""
    groups = Ragged(process.counts(parents[ClusteredStream.COUNT]))
    return Arrived(groups, parents.members(ClusteredStream.MEMBERS, groups))


def arrival_times(process: Arrivals, arrived: Arrived) -> np.ndarray:
    """Step 2: a cluster's delay T in its channel, or a ray's delay τ in its cluster, in s."""
    return process.times(arrived.groups, arrived.streams[ClusteredStream.TIME])


def mean_powers(
    parameters: ClusteredParameters, rays: Arrived, cluster_delay: np.ndarray, ray_delay: np.ndarray
) -> np.ndarray:
    """Step 3: exp(−T/Γ − τ/γ), over the mean of its sum in a channel."""
    of_cluster = parameters.clusters.mean_power(cluster_delay)
    total = parameters.clusters.mean_total_power * parameters.rays.mean_total_power
    return rays.groups.spread(of_cluster / total) * parameters.rays.mean_power(ray_delay)


def complex_normal_gains(rays: Arrived, mean_power: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Step 4: Rayleigh fading, as an exponential power and a uniform phase."""
    power = mean_power * rays.streams[ClusteredStream.POWER].exponential()
    return power, rays.streams[ClusteredStream.PHASE].phase()


def mean_angles(clusters: Arrived, angle: int) -> np.ndarray:
    """Step 5: uniform on a whole turn, for zeniths too. That is not uniform on the sphere."""
    return 360 * clusters.streams[ClusteredStream.ANGLE + angle].uniform()


def angle_offsets(parameters: ClusteredParameters, rays: Arrived, angle: int) -> np.ndarray:
    """Step 6: from a cluster's mean angle to its rays, in degrees."""
    distribution = DISTRIBUTIONS[parameters.angle_distribution]
    return distribution(rays.streams[ClusteredStream.ANGLE + angle], parameters.angle_spread)


def over_the_poles(azimuth: np.ndarray, zenith: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The same directions, with zeniths from 0 to 180°."""
    zenith = zenith - 360 * np.rint(zenith / 360)
    return azimuth + 180 * (zenith < 0), np.abs(zenith)
