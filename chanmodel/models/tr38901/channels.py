"""From the clusters of one state to the dataset's rays: steps 8 to 11, and the options of 7.6."""

from typing import NamedTuple

import numpy as np

from chanmodel.checking.units import SPEED_OF_LIGHT
from chanmodel.dataset.padding import by_link_and_delay, joined
from chanmodel.dataset.schema import LABELS, Arrays
from chanmodel.models.link_geometry import DropGeometry, FieldCorrelation, LinkGeometry
from chanmodel.models.protocol import Extras
from chanmodel.models.tr38901 import blockage, specular
from chanmodel.models.tr38901.optional_clauses import OptionalClauses
from chanmodel.models.tr38901.options import TR38901
from chanmodel.models.tr38901.steps import rays as ray_steps
from chanmodel.models.tr38901.steps.clusters import ANGLES
from chanmodel.models.tr38901.steps.large_scale import LinkState
from chanmodel.models.tr38901.steps.procedure import (
    Scattering,
    cluster_streams,
    draw_clusters,
    kept_clusters,
)
from chanmodel.models.tr38901.steps.stream_ids import ClusterStream, LinkStream
from chanmodel.models.tr38901.tables.table import ExcessDelay
from chanmodel.models.tr38901.tables.values import at
from chanmodel.propagation.weather import oxygen_3gpp
from chanmodel.rng.ragged import pick
from chanmodel.rng.variates import Draw, Streams, VariateSource


class StateSettings(NamedTuple):
    """What the links of one state share."""

    state: LinkState
    options: TR38901
    excess_delay: ExcessDelay | None
    extras: Extras
    clauses: OptionalClauses | None = None

    @property
    def specular_rays(self) -> int:
        return (self.state.name == "LOS") * (1 + bool(self.options.ground))


def count_drops(settings: StateSettings, placed: DropGeometry) -> np.ndarray:
    """How many rays ``drops`` would give each."""
    fading = settings.state.fading
    kept = kept_clusters(
        settings.state, cluster_streams(fading, placed.streams.branch(Draw.CLUSTERS))
    )
    return ray_steps.RAYS * kept.sum(axis=1) + settings.specular_rays


def drops(settings: StateSettings, placed: DropGeometry) -> list[Arrays]:
    """The specular rays, if any, and then the scattered ones; each in order of link and delay."""
    per_cluster = cluster_streams(settings.state.fading, placed.streams.branch(Draw.CLUSTERS))
    drawn = draw_clusters(settings.state, placed, per_cluster)
    kept = drawn.clusters.power > 0
    kept[:, 0] |= settings.state.name == "LOS"
    labels = (kept.cumsum(axis=1) - 1).astype(np.int16)
    values, rays = scattered_rays(settings, drawn, placed, placed.distance)
    values |= phases_and_polarization(settings, Streams(rays.state))
    if settings.clauses:
        streams = Streams(per_cluster.state.ravel()), Streams(rays.state)
        values |= settings.clauses.draw(settings.state, placed, drawn, rays, *streams)
    values["link"] = np.arange(len(labels)).repeat(rays.counts)
    values["cluster"], direct = pick(labels.ravel(), rays.cluster), None
    if (passed := blockage_gains(settings, per_cluster, None)) is not None:
        values["passed"], direct = pick(passed.ravel(), rays.cluster), passed[:, 0]
    return [*specular_rays(settings, placed, drawn.direct_share, labels[:, 0], direct), values]


def by_drop_and_delay(parts: list[Arrays], count: int) -> Arrays:
    """The rays of ``count`` drops as one list, with the counts of their paths and labels."""
    if len(parts) > 1:
        values, links = by_link_and_delay(joined(parts), count)
        counts = links.counts
    else:
        (values,) = parts
        starts = values.pop("link").searchsorted(np.arange(count + 1))
        counts = starts[1:] - starts[:-1]
    clusters = np.maximum.reduceat(values["cluster"], counts.cumsum() - counts) + 1
    values |= dict.fromkeys(LABELS, values["cluster"]) | {f"n_{n}s": clusters for n in LABELS}
    return values | {"n_paths": counts}


def scattered_rays(
    settings: StateSettings,
    drawn: Scattering,
    geometry: LinkGeometry,
    distance: np.ndarray,
    weights: np.ndarray | None = None,
    wanted: np.ndarray | None = None,
) -> tuple[Arrays, ray_steps.Rays]:
    """Steps 8 and 11: the rays' delays, powers and angles. ``spread_into_rays`` has the rest."""
    state, clusters = settings.state, drawn.clusters
    start = distance / SPEED_OF_LIGHT + excess_delay(settings.excess_delay, state, geometry)
    power = clusters.power * (1 - drawn.direct_share)[:, None]
    clusters = clusters._replace(delay=start[:, None] + clusters.delay, power=power)
    rays = ray_steps.spread_into_rays(
        clusters, at(state.fading.c_ds_ns, state.frequency) * 1e-9, weights, wanted
    )
    values = dict(zip(ANGLES, rays.angles, strict=True)) | {
        "delay": rays.delay,
        "power": rays.power,
    }
    if settings.options.blockage:
        values |= blockage.cluster_centres(clusters, rays)
    if settings.options.oxygen:
        # The absolute time of arrival stands for the delay that step 5 took off.
        flight = clusters.delay + (0 if settings.excess_delay else drawn.hidden_delay[:, None])
        values["absorbed"] = pick(oxygen_absorption(state, flight).ravel(), rays.cluster)
    return values, rays


def phases_and_polarization(settings: StateSettings, per_ray: VariateSource) -> Arrays:
    """Steps 9 and 10."""
    values, fading = {"phase": ray_steps.initial_phases(per_ray)}, settings.state.fading
    if settings.extras.polarized:
        values["polarization"] = ray_steps.polarization(
            per_ray, fading.xpr_mean_db, fading.xpr_sigma_db
        )
    return values


def specular_rays(
    settings: StateSettings,
    geometry: LinkGeometry,
    share: np.ndarray,
    label: np.ndarray,
    passed: np.ndarray | None,
) -> list[Arrays]:
    """They belong to cluster 1, and share its blockers."""
    if not settings.specular_rays:
        return []
    parts = [specular.direct_ray(geometry, settings.state.frequency, share)]
    if settings.options.ground:
        parts.append(
            specular.ground_ray(geometry, settings.state.frequency, share, settings.options.ground)
        )
    for part in parts:
        part["cluster"] = label
        if not settings.extras.polarized:
            del part["polarization"]
        if passed is not None:
            part["passed"] = passed
        if settings.options.oxygen:
            part["absorbed"] = oxygen_absorption(settings.state, part["delay"])
    return parts


def excess_delay(
    law: ExcessDelay | None, state: LinkState, geometry: LinkGeometry
) -> np.ndarray | float:
    """Clause 7.6.9, in s. Indoors it is at most the time to cross the hall and back."""
    if law is None:
        return 0.0
    normal = geometry.normal(
        LinkStream.EXCESS_DELAY, FieldCorrelation(law.distance_m, state.height)
    ).astype(np.float64)
    return np.minimum(
        10 ** (law.mean + law.sigma * normal), 2 * max(state.hall or [np.inf]) / SPEED_OF_LIGHT
    )


def oxygen_absorption(state: LinkState, flight: np.ndarray) -> np.ndarray:
    """Clause 7.6.1, in dB."""
    return oxygen_3gpp(state.frequency) / 1000 * SPEED_OF_LIGHT * flight


def blockage_gains(
    settings: StateSettings, per_cluster: Streams, time: np.ndarray | None
) -> np.ndarray | None:
    """The share of each of (links, clusters) that gets past its own blockers."""
    if settings.extras.blockage is None:
        return None
    states = per_cluster.branch(ClusterStream.BLOCKERS).state
    instants = None if time is None else time.repeat(states.shape[1])
    loss = settings.extras.blockage.crowd_loss(Streams(states.ravel()), instants)
    return 10 ** (-loss.reshape(states.shape) / 10)


def path_ids(state: np.ndarray) -> np.ndarray:
    """From the states of the rays' streams."""
    return (state >> np.uint64(11)).view(np.int64)  # 53 bits survive floating point
