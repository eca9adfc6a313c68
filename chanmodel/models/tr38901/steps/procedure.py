"""Steps 4 to 7 in order. ``rays`` goes on to step 11, and ``model`` does 2, 3 and 12."""

from typing import Any, NamedTuple

import numpy as np

from chanmodel.models.link_geometry import LinkGeometry
from chanmodel.models.tr38901.steps import clusters, multi_frequency
from chanmodel.models.tr38901.steps.large_scale import (
    LargeScaleParameters,
    LinkState,
    large_scale_parameters,
)
from chanmodel.models.tr38901.steps.rays import Clusters
from chanmodel.models.tr38901.tables.fading import Fading
from chanmodel.rng.variates import Streams, VariateSource


class Scattering(NamedTuple):
    """The scattered part of some links. Its powers sum to 1 over the clusters that are kept."""

    clusters: Clusters
    direct_share: np.ndarray  # K/(K + 1), or 0
    hidden_delay: np.ndarray  # s that step 5 took off in NLOS, which oxygen still absorbs over
    delay_spread: np.ndarray  # s, as drawn in step 4; with several carriers, the anchor's


def draw_clusters(
    state: LinkState, geometry: LinkGeometry, per_cluster: VariateSource
) -> Scattering:
    """The large-scale parameters come from ``geometry``, and the rest from ``per_cluster``."""
    if state.anchor_frequency is not None:
        return draw_shared_clusters(state, geometry, per_cluster)
    fading = state.fading
    large = large_scale_parameters(state, geometry)  # step 4
    delay, least = clusters.cluster_delays(fading, per_cluster)  # step 5
    power = clusters.cluster_powers(fading, per_cluster, delay)  # step 6

    k_factor, (azimuth, zenith) = large.k_factor, geometry.los_angles
    log_ratio = clusters.log_power_ratio(power, k_factor)
    offsets = (  # step 7
        clusters.cluster_azimuths(fading, per_cluster, "aod", log_ratio, large.asd, k_factor),
        clusters.cluster_zeniths(fading, per_cluster, "zod", log_ratio, large.zsd, k_factor),
        clusters.cluster_azimuths(fading, per_cluster, "aoa", log_ratio, large.asa, k_factor),
        clusters.cluster_zeniths(fading, per_cluster, "zoa", log_ratio, large.zsa, k_factor),
    )
    arrival_zenith = 90.0 if state.name == "O2I" else 180 - zenith
    centres = _four_rows(azimuth, zenith + large.zod_offset, azimuth + 180, arrival_zenith)

    power *= clusters.is_kept(power)
    power /= power.sum(axis=1, keepdims=True)
    unit = large.ds if k_factor is None else large.ds / clusters.delay_scaling(k_factor)
    drawn = Clusters(
        Streams(per_cluster.state),
        delay * unit[:, None],
        power,
        centres[..., None] + offsets,
        _cluster_spreads(fading, large),
    )
    if k_factor is None:
        return Scattering(drawn, np.zeros(len(unit)), least * unit, large.ds)
    return Scattering(drawn, _direct_share(large), np.zeros(len(unit)), large.ds)


def draw_shared_clusters(
    state: LinkState, geometry: LinkGeometry, per_cluster: VariateSource
) -> Scattering:
    """The same for one of several carriers, with steps 5′ to 7′ of clause 7.6.5.1."""
    anchor = large_scale_parameters(state.at_anchor_frequency, geometry)  # step 4
    large = large_scale_parameters(state, geometry)  # from the same normals
    nominal = multi_frequency.nominal_clusters(per_cluster, anchor)  # step 5′
    shadowing = per_cluster[state.shadowing_draw].normal(sigma=state.fading.zeta_db)
    power = multi_frequency.cluster_powers(nominal, anchor, large, shadowing)  # step 6′
    delay, offsets = multi_frequency.delays_and_offsets(nominal, anchor.k_factor)  # step 7′

    azimuth, zenith = geometry.los_angles
    centres = np.array([azimuth, zenith, azimuth + 180, 180 - zenith])
    # Steps 8 to 11 draw from these streams, so they are independent between carriers.
    streams = Streams(per_cluster.state).keyed(np.array([round(state.frequency)]))
    widths = _cluster_spreads(state.fading, large)
    drawn = Clusters(streams, delay, power, centres[..., None] + offsets, widths)
    return Scattering(drawn, _direct_share(large), np.zeros(len(delay)), anchor.ds)


def kept_clusters(state: LinkState, per_cluster: VariateSource) -> np.ndarray:
    """Which ones ``draw_clusters`` would keep. That depends on no large-scale parameter."""
    if state.anchor_frequency is not None:
        return np.ones(per_cluster.state.shape, bool)
    fading = state.fading
    delay, _ = clusters.cluster_delays(fading, per_cluster)
    return clusters.is_kept(clusters.cluster_powers(fading, per_cluster, delay))


def cluster_streams(fading: Fading, per_link: Streams) -> Streams:
    """A stream for each of (links, clusters)."""
    return Streams(per_link.state[:, None]).keyed(np.arange(fading.clusters))


def _cluster_spreads(fading: Fading, large: LargeScaleParameters) -> np.ndarray:
    """(4, links): how far the rays lie from their cluster's angles, in degrees."""
    c_zsd = 3 / 8 * 10**large.mean_lg_zsd  # eq. 7.5-20
    return _four_rows(fading.c_asd_deg, c_zsd, fading.c_asa_deg, fading.c_zsa_deg)


def _four_rows(aod: Any, zod: np.ndarray, aoa: Any, zoa: Any) -> np.ndarray:
    """(4, links), from numbers or from one value for each link."""
    rows = np.empty((4, len(zod)))
    rows[0], rows[1], rows[2], rows[3] = aod, zod, aoa, zoa
    return rows


def _direct_share(large: LargeScaleParameters) -> np.ndarray:
    if large.k_factor is None:
        return np.zeros(len(large.ds))
    return 1 / (1 + 10 ** (-large.k_factor / 10))
