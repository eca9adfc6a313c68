"""From the drawn paths that each receiver sees to the dataset's variables."""

from typing import NamedTuple

import numpy as np

from chanmodel.checking.units import SPEED_OF_LIGHT
from chanmodel.dataset.schema import LABELS, Arrays, wrap_phase
from chanmodel.dataset.vectors import Angles, length
from chanmodel.models.pairs import Pairs, Purpose
from chanmodel.models.tcsl.spatial_consistency.delay_windows import VisibleGenerations
from chanmodel.models.tcsl.steps import polarization
from chanmodel.models.tcsl.steps.mixing import MixedRays, ray_streams
from chanmodel.models.tcsl.steps.procedure import Paths
from chanmodel.models.tcsl.tables.table import Table
from chanmodel.rng.ragged import Ragged, pick
from chanmodel.rng.variates import Draw, Streams

_MOST_LABELS = 2**15


class VisiblePaths(NamedTuple):
    """For each drawn path that a receiver could see."""

    link: np.ndarray
    visit: np.ndarray  # tells apart the channels that one receiver sees
    source: np.ndarray  # among the drawn paths
    is_direct: np.ndarray
    power: np.ndarray
    departure: Angles
    arrival: Angles
    passed: np.ndarray | None
    direction_source: np.ndarray | None = None  # of mixed rays, whose ``source`` gives the delay

    def mixed(self, rays: MixedRays) -> "VisiblePaths":
        """The same for the rays that are mixed from these paths."""
        link, visit, source, is_direct, power = (pick(v, rays.delay_of) for v in self[:5])
        aod, zod, aoa, zoa, direction_source = (
            pick(v, rays.direction_of) for v in (*self.departure, *self.arrival, self.source)
        )
        passed = None if self.passed is None else pick(self.passed, rays.direction_of)
        timing = link, visit, source, is_direct, power * rays.share
        return VisiblePaths(*timing, (aod, zod), (aoa, zoa), passed, direction_source)


def link_paths(
    table: Table,
    pairs: Pairs,
    drawn: Paths,
    sightings: VisiblePaths,
    seen: VisibleGenerations,
    polarized: bool,
    drift: np.ndarray | None = None,
) -> Arrays:
    """The paths of one condition, in order of ``link``. Labels are unique but not yet small.

    With each sighting's ``drift`` in m, a path and its successor are in quadrature at the carrier.
    Without it their phases are independent, and the two can cancel for as long as they overlap.
    """
    if table.condition == "LOS":
        sightings, seen = _with_one_direct_path(sightings, seen)
    link, visit, source, is_direct, power = (pick(values, seen.path) for values in sightings[:5])
    streams, los = Streams(pick(drawn.streams.state, source)), table.condition == "LOS"
    direction_source = source
    if sightings.direction_source is not None:
        direction_source = pick(sightings.direction_source, seen.path)
        streams = ray_streams(drawn.streams, drawn.channels, source, direction_source)
    # The direct paths of a link's channels coincide, and have one name.
    streams.state[is_direct] = pairs.streams.branch(Purpose.DIRECT_PATH).state[link[is_direct]]
    named = streams.keyed(seen.generation)
    distance = pick(length(pairs.rx - pairs.tx), link)
    travelled = distance + seen.excess
    start, phase_length = named[Draw.PHASE].phase(), travelled
    if drift is not None:
        quarters = seen.generation + 2 * (start > np.pi)  # ahead or behind, at random
        start = streams[Draw.PHASE].phase() + np.pi / 2 * quarters
        phase_length = distance + pick(drift, seen.path)
    start = np.where(is_direct, 0, start)
    angles = zip(
        ("aod", "zod", "aoa", "zoa"), (*sightings.departure, *sightings.arrival), strict=True
    )
    values = {name: pick(angle, seen.path) for name, angle in angles} | {
        "link": link,
        "delay": travelled / SPEED_OF_LIGHT,
        "power": power * seen.weight,
        "phase": wrap_phase(start - 2 * np.pi * table.frequency / SPEED_OF_LIGHT * phase_length),
        # 53 bits, so that the name survives a conversion to floating point.
        "path_id": (named.state >> np.uint64(11)).view(np.int64),
    }
    lobes = (pick(end.lobe, direction_source) for end in (drawn.departure, drawn.arrival))
    labels, first = (pick(drawn.cluster, source), *lobes), (2 * visit + los) * _MOST_LABELS
    values |= {name: first + label for name, label in zip(LABELS, labels, strict=True)}
    if polarized:
        values["polarization"] = polarization.coupling(streams, table)
    if sightings.passed is not None:
        values["passed"] = pick(sightings.passed, seen.path)
    return values


def _with_one_direct_path(
    sightings: VisiblePaths, seen: VisibleGenerations
) -> tuple[VisiblePaths, VisibleGenerations]:
    """Join the direct paths of a link's channels, which coincide. Each has one generation."""
    direct = np.flatnonzero(sightings.is_direct)
    copies = Ragged(np.bincount(sightings.link[direct]))
    power, passed = sightings.power.copy(), sightings.passed
    keeper = direct[copies.argmax(power[direct])]
    if passed is not None:
        passed = passed.copy()
        passed[keeper] = copies.sum(copies.shares(power[direct]) * passed[direct])
    power[keeper] = copies.sum(power[direct])
    kept = ~sightings.is_direct
    kept[keeper] = True
    index = np.flatnonzero(pick(kept, seen.path))
    fewer = VisibleGenerations(*(pick(values, index) for values in seen))
    return sightings._replace(power=power, passed=passed), fewer
