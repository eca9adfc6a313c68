"""TR 38.901 in release 0.2: how a position decides the clusters of a link.

The ground is cut into small irregular *cells*. Each holds the channel that the twelve steps give at
its centre, as plane waves, so phase and Doppler shift follow the angles exactly. The large-scale
parameters are their fields' values there. The other random numbers belong to the larger *region*
that the centre lies in, so neighbouring cells are alike. Seeds depend on every constant here.
"""

import dataclasses
from typing import NamedTuple

import numpy as np

from chanmodel.checking.units import SPEED_OF_LIGHT
from chanmodel.dataset.schema import Arrays
from chanmodel.kernels.compiling import kernel
from chanmodel.kernels.easing import ease
from chanmodel.kernels.sines import cosine_and_sine
from chanmodel.models import regions
from chanmodel.models.legacy.tcsl_regions import BORDER
from chanmodel.models.pairs import Pairs, Purpose
from chanmodel.models.tr38901 import channels
from chanmodel.models.tr38901.channels import StateSettings
from chanmodel.models.tr38901.steps.large_scale import LinkState
from chanmodel.models.tr38901.steps.procedure import cluster_streams, draw_clusters, kept_clusters
from chanmodel.models.tr38901.steps.rays import RAYS, Rays
from chanmodel.models.tr38901.steps.stream_ids import LinkStream
from chanmodel.rng.ragged import Ragged, pick
from chanmodel.rng.variates import Streams

_CELLS_PER_DISTANCE = 4  # along the shortest correlation distance
_FADE = 0.15  # of a cell
_CELLS, _REGIONS = range(2)  # draws


class CellVisits(NamedTuple):
    """The cells that some receivers lie in. A visit is one receiver in one cell."""

    link: np.ndarray
    weight: np.ndarray  # those of a link sum to 1
    ray_weights: np.ndarray  # (visits, 20)
    centres: Pairs
    cell: Streams
    region: Streams


def count_rays(settings: StateSettings, pairs: Pairs) -> np.ndarray:
    """How many rays ``rays`` would give each link."""
    fading, visits = settings.state.fading, _visits(settings.state, pairs)
    clusters = kept_clusters(settings.state, cluster_streams(fading, visits.region)).sum(axis=1)
    counts = clusters * np.count_nonzero(visits.ray_weights, 1)
    return np.bincount(visits.link, counts).astype(np.intp) + settings.specular_rays


def rays(settings: StateSettings, pairs: Pairs) -> list[Arrays]:
    """The specular rays, if any, and then the scattered ones, each with its ``path_id``."""
    state, visits = settings.state, _visits(settings.state, pairs)
    per_cluster = cluster_streams(state.fading, visits.region)
    drawn = draw_clusters(state, visits.centres, per_cluster)
    each = Ragged(np.bincount(visits.link))
    direct_share = each.sum(visits.weight * drawn.direct_share)
    drawn = drawn._replace(direct_share=each.spread(direct_share))
    weights = visits.ray_weights / each.spread(each.sum(visits.ray_weights.mean(axis=1)))[:, None]
    labels = (per_cluster.state >> np.uint64(1)).view(np.int64)
    distance = each.spread(pairs.distance)
    values, seen = channels.scattered_rays(settings, drawn, visits.centres, distance, weights)
    values |= channels.phases_and_polarization(settings, Streams(seen.state))
    values |= {
        "link": visits.link.repeat(seen.counts),
        "cluster": pick(labels.ravel(), seen.cluster),
        "phase": _phases_at(each.spread(pairs.rx), visits, seen, values["phase"], state.frequency),
        "path_id": channels.path_ids(seen.state ^ visits.cell.state.repeat(seen.counts)),
    }
    direct = None
    if (passed := channels.blockage_gains(settings, per_cluster, visits.centres.time)) is not None:
        values["passed"] = pick(passed.ravel(), seen.cluster)
        direct = each.sum(visits.weight * passed[:, 0])

    first, own = labels[each.argmax(visits.weight), 0], pairs.streams.branch(Purpose.DIRECT_PATH)
    parts = channels.specular_rays(settings, pairs, direct_share, first, direct)
    for n, part in enumerate(parts):
        part["path_id"] = channels.path_ids(own.branch(n).state)
    return [*parts, values]


def _visits(state: LinkState, pairs: Pairs) -> CellVisits:
    """Where the receivers of some links are."""
    fading = state.fading
    # An indoor user has other rays under each outdoor state. Where the two blend, equal rays would
    # add in phase.
    key = LinkStream[state.name] + (state.name == "O2I" and state.outdoors.k is not None)
    own = pairs.streams.branch(Purpose.MODEL).keyed(np.array([-key]))
    shortest = min(
        fading.cluster_distance_m, *(getattr(fading, n).distance_m for n in fading.names[1:])
    )
    size = shortest / _CELLS_PER_DISTANCE
    cells = regions.cover(
        own.branch(_CELLS), pairs.rx - pairs.tx, size, regions.Borders(_FADE, _FADE)
    )
    centres, place = pairs.select(cells.link), cells.centre[cells.region]
    at = np.column_stack([centres.tx[:, :2] + place, centres.rx[:, 2]])

    owners = own.branch(_REGIONS).select(cells.link)
    around = regions.cover(
        owners, place, regions.SIZE * fading.cluster_distance_m, regions.Borders(BORDER, BORDER)
    )
    nearest = Ragged(np.bincount(around.link, minlength=len(place))).argmax(around.weight)
    cell, region = cells.streams.select(cells.region), around.streams.select(around.region[nearest])
    weights = _handover(cell, cells.weight, Ragged(np.bincount(cells.link)))
    return CellVisits(
        cells.link, cells.weight, weights, dataclasses.replace(centres, rx=at), cell, region
    )


def _handover(cell: Streams, weight: np.ndarray, links: Ragged) -> np.ndarray:
    """Between cells, each of a cluster's 20 rays fades out before the next cell's fades in.

    They do so at different places, so that a link never has more rays than a drop.
    """
    luck = Streams(cell.state[:, None]).keyed(np.arange(RAYS))[0].uniform()
    claim = weight[:, None] * (luck / (1 - luck)).clip(1 / 20, 20)
    best = links.spread(np.maximum.reduceat(claim, links.first))
    rival = links.spread(np.maximum.reduceat(np.where(claim < best, claim, 0), links.first))
    return ease(1 - rival / best) * (claim == best)


def _phases_at(
    rx: np.ndarray, visits: CellVisits, rays: Rays, phase: np.ndarray, frequency: float
) -> np.ndarray:
    """The rays' phases at each visit's receiver, from those on the ground at its cell's centre."""
    step = (rx - visits.centres.rx * (1, 1, 0)) * (frequency / SPEED_OF_LIGHT)
    if len(step) != len(rays.counts) or not len(phase) == rays.counts.sum() == rays.angles.shape[1]:
        raise ValueError("the rays do not match the visits")
    turned = np.empty(len(phase), np.float32)
    _advance(step, rays.counts, rays.angles[2], rays.angles[3], phase, turned)
    return turned


@kernel
def _advance(
    step: np.ndarray,
    counts: np.ndarray,
    aoa: np.ndarray,
    zoa: np.ndarray,
    phase: np.ndarray,
    out: np.ndarray,
) -> None:
    first = 0
    for visit in range(len(counts)):
        x, y, z = step[visit, 0], step[visit, 1], step[visit, 2]
        for m in range(counts[visit]):
            i = np.uintp(first + m)
            east, north = cosine_and_sine(np.float64(aoa[i]))
            up, level = cosine_and_sine(np.float64(zoa[i]))
            turns = phase[i] / (2 * np.pi) + level * (east * x + north * y) + up * z
            radians = np.float32(2 * np.pi * (turns - np.floor(turns)))
            out[i] = radians if radians < 2 * np.pi else 0
        first += counts[visit]
