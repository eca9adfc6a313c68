"""Steps 7 to 11 for the 20 rays of each cluster: their angles, delays, phases and polarization."""

import functools
from typing import NamedTuple

import numpy as np

from chanmodel.dataset.vectors import within_a_turn, wrap_azimuth
from chanmodel.kernels.compiling import inline, kernel, plain
from chanmodel.models.tr38901.steps.stream_ids import ClusterStream
from chanmodel.models.tr38901.tables.lookup import constants
from chanmodel.rng.bits import word_at
from chanmodel.rng.variates import Streams, VariateSource

RAYS = 20
_WHOLE = 3  # the part that holds every ray, after the three sub-clusters
_COUPLING, _RAYS = int(ClusterStream.COUPLING), int(ClusterStream.RAYS)


class Clusters(NamedTuple):
    """The clusters of some links, as (links, clusters)."""

    streams: Streams
    delay: np.ndarray  # s
    power: np.ndarray  # 0 where a cluster was removed
    angles: np.ndarray  # (4, links, clusters): aod, zod, aoa and zoa in degrees
    widths: np.ndarray  # (4, links): how far the rays spread around them


class Rays(NamedTuple):
    """The rays of some links, end to end and in order of delay."""

    counts: np.ndarray  # for each link
    cluster: np.ndarray  # flat index among the clusters
    state: np.ndarray  # of each ray's stream
    delay: np.ndarray
    power: np.ndarray
    angles: np.ndarray  # (4, rays)


def spread_into_rays(
    clusters: Clusters,
    cluster_spread: float | None,
    weights: np.ndarray | None = None,
    wanted: np.ndarray | None = None,
) -> Rays:
    """Steps 7 and 8, and the sub-clusters of step 11, which lie ``cluster_spread`` s apart.

    ``weights`` are (links, 20): what each ray of a link's clusters counts, where 0 leaves it out.
    ``wanted`` are the (links, clusters) whose rays to give; the default is all.
    """
    links, size = clusters.power.shape
    weights = np.ones((links, RAYS)) if weights is None else plain(weights, np.float64)
    shapes = [a.shape for a in (clusters.streams.state, *clusters[1:], weights)]
    if shapes != [(links, size)] * 3 + [(4, links, size), (4, links), (links, RAYS)]:
        raise ValueError(f"the clusters' arrays do not match: {shapes}")
    shares = clusters.power if wanted is None else clusters.power * wanted
    counts = (shares != 0).sum(axis=1) * (weights != 0).sum(axis=1)
    total = int(counts.sum())
    cluster, state, delay, power = (np.empty(total, kind) for kind in (np.intp, "u8", "f8", "f8"))
    rays = Rays(counts, cluster, state, delay, power, np.empty((4, total), np.float32))
    offsets, members, sizes = _layout()
    _fill(
        *_taps(clusters, cluster_spread),
        plain(clusters.streams.state, np.uint64),
        plain(shares, np.float64),
        plain(wrap_azimuth(clusters.angles), np.float32),
        plain(clusters.widths, np.float32),
        weights,
        offsets,
        members,
        sizes,
        np.empty((4, RAYS), np.float32),
        rays,
    )
    return rays


def initial_phases(per_ray: VariateSource) -> np.ndarray:
    """Step 10: of the θθ entry, which the dataset keeps as ``phase``."""
    return per_ray[ClusterStream.PHASE].phase()


def polarization(per_ray: VariateSource, mean_db: float, sigma_db: float) -> np.ndarray:
    """Steps 9 and 10: the matrix of eq. 7.5-28, over its θθ entry."""
    leak = np.exp(
        per_ray[ClusterStream.XPR].normal(mean_db, sigma_db) * np.float32(-np.log(10) / 20)
    )
    phases = [per_ray[ClusterStream.PHASE + entry].phase() for entry in (1, 2, 3)]
    matrix = np.empty((len(leak), 2, 2), np.complex64)
    # NumPy's own cosines, because seeds depend on their rounding.
    phasors = [part(phase) for phase in phases for part in (np.cos, np.sin)]
    if any(part.shape != leak.shape for part in phasors):
        raise ValueError("the rays' phases do not match their cross-polar ratios")
    _fill_matrices(plain(leak, np.float32), *phasors, matrix.ravel().view(np.float32))
    return matrix


@functools.cache
def _layout() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rays' offsets, and which rays and how many each part holds."""
    parts = [np.array(part["rays"]) - 1 for part in constants()["sub_clusters"]] + [np.arange(RAYS)]
    members = np.array([np.resize(part, RAYS) for part in parts])
    return (
        np.array(constants()["ray_offsets"], np.float32),
        members,
        np.array(list(map(len, parts))),
    )


def _taps(clusters: Clusters, cluster_spread: float | None) -> tuple[np.ndarray, ...]:
    """The cluster, part and delay of each group of rays, in order of delay (Table 7.5-5)."""
    delay, (links, size) = clusters.delay, clusters.delay.shape
    later = [] if cluster_spread is None else constants()["sub_clusters"][1:]
    shape, link = (links, size + 2 * len(later)), np.arange(links)[:, None]
    cluster, part, taps = np.empty(shape, np.intp), np.empty(shape, np.intp), np.empty(shape)
    cluster[:, :size], part[:, :size], taps[:, :size] = np.arange(size), _WHOLE, delay
    if later:
        strongest = (-clusters.power).argsort(axis=1, kind="stable")[:, :2]
        part[link, strongest], start = 0, delay[link, strongest]
        for n, sub in enumerate(later):
            own = np.s_[:, size + 2 * n : size + 2 * n + 2]
            cluster[own], part[own] = strongest, n + 1
            taps[own] = start + sub["delay"] * cluster_spread
    order = taps.argsort(axis=1, kind="stable") + shape[1] * link
    return cluster.take(order), part.take(order), taps.take(order)


@kernel
def _fill(
    tap_cluster: np.ndarray,
    tap_part: np.ndarray,
    tap_delay: np.ndarray,
    states: np.ndarray,
    power: np.ndarray,
    centres: np.ndarray,
    widths: np.ndarray,
    weights: np.ndarray,
    offsets: np.ndarray,
    members: np.ndarray,
    sizes: np.ndarray,
    shuffled: np.ndarray,
    rays: Rays,
) -> None:
    at = np.uintp(0)
    for link in range(len(power)):
        for tap in range(tap_cluster.shape[1]):
            n, part = tap_cluster[link, tap], tap_part[link, tap]
            if power[link, n] == 0:
                continue
            for angle in range(4):
                centre, width = centres[angle, link, n], widths[angle, link]
                for i in range(sizes[part]):
                    shuffled[angle, i] = centre + width * offsets[np.uintp(members[part, i])]
            # Step 8. Shuffling three of the angles couples all four at random.
            coupling = word_at(word_at(states[link, n], _COUPLING), part)
            _shuffle(shuffled, sizes[part], coupling)
            own, share = word_at(states[link, n], _RAYS), power[link, n] / RAYS
            for i in range(sizes[part]):
                m = np.uintp(members[part, i])
                if weights[link, m] != 0:
                    rays.cluster[at], rays.state[at] = (
                        link * power.shape[1] + n,
                        word_at(own, np.intp(m)),
                    )
                    rays.delay[at], rays.power[at] = tap_delay[link, tap], share * weights[link, m]
                    for angle in range(4):
                        rays.angles[angle, at] = shuffled[angle, i]
                    at += np.uintp(1)
    for angle in range(4):
        row = rays.angles[angle]
        for i in range(len(row)):
            turned = within_a_turn(row[i])
            row[i] = np.float32(360) - turned if (angle % 2 == 1) & (turned > 180) else turned


@kernel
def _fill_matrices(
    leak: np.ndarray,
    cos_vh: np.ndarray,
    sin_vh: np.ndarray,
    cos_hv: np.ndarray,
    sin_hv: np.ndarray,
    cos_hh: np.ndarray,
    sin_hh: np.ndarray,
    out: np.ndarray,
) -> None:
    """``out`` has the real and imaginary parts of each ray's four entries."""
    for i in range(len(leak)):
        at = 8 * i
        out[at], out[at + 1] = 1, 0
        out[at + 2], out[at + 3] = leak[i] * cos_vh[i], leak[i] * sin_vh[i]
        out[at + 4], out[at + 5] = leak[i] * cos_hv[i], leak[i] * sin_hv[i]
        out[at + 6], out[at + 7] = cos_hh[i], sin_hh[i]


@inline
def _shuffle(rows: np.ndarray, count: int, state: np.uint64) -> None:
    """Fisher and Yates, on rows 1 to 3, each with 21 bits of one word."""
    for i in range(1, count):
        word = word_at(state, i)
        for row in range(1, 4):
            bits = (word >> np.uint64(21 * (row - 1))) & np.uint64(2**21 - 1)
            other = (bits * np.uint64(i + 1)) >> np.uint64(21)
            rows[row, i], rows[row, other] = rows[row, other], rows[row, i]
