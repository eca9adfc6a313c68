"""The paths of each link, out of the regions that its receiver lies in."""

import dataclasses
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from chanmodel.dataset.schema import Arrays
from chanmodel.models import regions
from chanmodel.models.pairs import Pairs, Purpose
from chanmodel.models.protocol import Extras
from chanmodel.models.regions import Borders, Cover
from chanmodel.models.tcsl.blockers import transmission
from chanmodel.models.tcsl.spatial_consistency import wavefronts
from chanmodel.models.tcsl.spatial_consistency.delay_windows import (
    VisibleGenerations,
    Windows,
    delay_spreads,
    typical_spread,
    visible,
)
from chanmodel.models.tcsl.spatial_consistency.powers import blended, direct_shares, powers
from chanmodel.models.tcsl.spatial_consistency.visible_paths import VisiblePaths, link_paths
from chanmodel.models.tcsl.steps.direct_path import with_direct_share
from chanmodel.models.tcsl.steps.mixing import MixedRays, mixed_rays, ray_streams
from chanmodel.models.tcsl.steps.procedure import Paths, draw_paths
from chanmodel.models.tcsl.tables.table import Table
from chanmodel.propagation.markov_blockage import MarkovChain
from chanmodel.rng.ragged import Members, pick

# Wider borders change the channel more gently, but more places then hold two channels, which
# widens the spreads. Sparse indoor channels feel that most.
_OUTDOOR_BORDER_M, _INDOOR_BORDER_M = 2.5, 1.5
_WIDEST_BORDER = 0.1  # of a region's size
_CORE = 0.045  # of a region's size: the radius within which the core has no neighbour
# In LOS a border widens where the direct path's share differs much, or it would look like blockage.
_DIRECT_DB_PER_M = 7.0
_WIDEST_LOS_BORDER_M, _WIDEST_LOS_BORDER = 8.0, 0.35  # and as a share of a region's size
_RETREAT = 0.4  # the most by which a border moves, as a share of its least width
_LEAST_WEIGHT = 1e-12
# In LOS a window must lie wholly behind the direct path, so a long one delays the earliest paths.
_WINDOWS = {
    "LOS": Windows(fade=0.6, jitter=0.3, shortest=0.6),
    "NLOS": Windows(fade=0.6, jitter=0.3),
}


class Visits(NamedTuple):
    """A visit is one receiver in one region."""

    cover: Cover
    drawn: Paths  # one channel for each region, however many receivers it holds
    paths: Members
    places: np.ndarray


@dataclass(frozen=True)
class RegionMap:
    """The channels of one condition, as a function of position."""

    table: Table
    direct_share: np.ndarray | None = None  # of each link's power, if it is tied to free space

    def paths(self, pairs: Pairs, extras: Extras) -> Arrays:
        """The paths of some links."""
        table, visits = self.table, self._visits(pairs)
        fronts, members = wavefronts.fronts(table, *visits), visits.paths
        sightings = VisiblePaths(
            members.groups.spread(visits.cover.link),
            members.groups.group,
            members.source,
            fronts.is_direct,
            self._powers(visits),
            wavefronts.departures(table, *visits),
            wavefronts.arrivals(fronts),
            self._passed(extras.blockage, pairs, visits) if extras.blockage else None,
        )
        rays = self._rays(visits)
        seen, drift = self._visible(visits, fronts, rays), fronts.drift
        if rays:
            sightings, drift = sightings.mixed(rays), pick(drift, rays.direction_of)
        if not self._windows.in_quadrature:
            return link_paths(table, pairs, visits.drawn, sightings, seen, extras.polarized)
        return link_paths(table, pairs, visits.drawn, sightings, seen, extras.polarized, drift)

    def count_paths(self, pairs: Pairs) -> np.ndarray:
        """How many paths ``paths`` would give each link."""
        visits = self._visits(pairs)
        rays, link = self._rays(visits), visits.cover.link
        seen = self._visible(visits, wavefronts.fronts(self.table, *visits), rays)
        path = pick(rays.delay_of, seen.path) if rays else seen.path
        by_visit = np.bincount(pick(visits.paths.groups.group, path), minlength=len(link))
        los = self._is_los  # the visits' direct paths become one
        return np.bincount(link, by_visit - los, len(pairs.tx)).astype(np.intp) + los

    @property
    def _is_los(self) -> bool:
        return self.table.condition == "LOS"

    @property
    def _size(self) -> float:
        return regions.SIZE * self.table.cluster_distance_m

    @property
    def _windows(self) -> Windows:
        return _WINDOWS[self.table.condition]

    def _visits(self, pairs: Pairs) -> Visits:
        is_indoor, size = self.table.scenario.startswith(("InH", "InF")), self._size
        least = min(_INDOOR_BORDER_M if is_indoor else _OUTDOOR_BORDER_M, _WIDEST_BORDER * size)
        most = min(_WIDEST_LOS_BORDER_M, _WIDEST_LOS_BORDER * size) if self._is_los else 2 * least
        borders = Borders(most / size, most / size, (_CORE + most / size / 2) * self._is_los)
        cover, drawn, places = self._within(pairs, borders)
        shared, level = np.flatnonzero(np.bincount(cover.link)[cover.link] > 1), 0 * cover.weight
        if self._is_los and shared.size and not self.table.ties_direct_path:
            direct = direct_shares(self.table, drawn, cover.region[shared], places[shared])
            level[shared] = 10 * np.log10(direct) / _DIRECT_DB_PER_M
        # The wider of two delay profiles rules their mixture, so its region gives way.
        spread = delay_spreads(drawn)
        retreat = _RETREAT * least * spread / (spread + max(typical_spread(self.table), 0.1))
        weight = regions.narrowed(cover, places, level, retreat, (least, most), _CORE * size)
        kept = np.flatnonzero(weight > _LEAST_WEIGHT)
        link, region = cover.link[kept], cover.region[kept]
        cover = dataclasses.replace(cover, link=link, region=region, weight=weight[kept])
        return Visits(cover, drawn, Members.copied(drawn.channels, region), places[kept])

    def _within(self, pairs: Pairs, borders: Borders) -> tuple[Cover, Paths, np.ndarray]:
        """The regions around some links, their channels, and each visit's place."""
        owners = pairs.streams.branch(Purpose[f"{self.table.condition}_REGIONS"])
        places = pairs.rx - pairs.tx
        cover = regions.cover(owners, places, self._size, borders)
        return cover, draw_paths(self.table, cover.streams), places[cover.link]

    def _powers(self, visits: Visits) -> np.ndarray:
        """Each path's share of its link's power."""
        own, groups = powers(self.table, *visits[1:]), visits.paths.groups
        if self.direct_share is not None:
            own = with_direct_share(own, groups, self.direct_share[visits.cover.link])
        if self._is_los:
            return blended(own, groups, visits.cover.link, visits.cover.weight)
        return own * groups.spread(visits.cover.weight)

    def _passed(self, chain: MarkovChain, pairs: Pairs, visits: Visits) -> np.ndarray:
        """Each user has its own blockers. Those of the direct path stay from region to region."""
        cover = visits.cover
        time = None if pairs.time is None else pairs.time[cover.link]
        own = pairs.blockers.select(cover.link)
        per_visit = own.keyed(cover.streams.state[cover.region])
        direct = own if self._is_los else None
        return transmission(chain, visits.drawn, per_visit, time, visits.paths, direct)

    def _rays(self, visits: Visits) -> MixedRays | None:
        """The arcs follow the powers at each place, so a ray is born and dies without power."""
        if not self.table.mixed_share:
            return None
        per_visit = visits.cover.streams.select(visits.cover.region)
        return mixed_rays(
            self.table, per_visit, visits.paths.groups, powers(self.table, *visits[1:])
        )

    def _visible(
        self, visits: Visits, fronts: wavefronts.Wavefronts, rays: MixedRays | None
    ) -> VisibleGenerations:
        paths, source = visits.drawn, visits.paths.source
        drawn, drift, is_direct = fronts.drawn, fronts.drift, fronts.is_direct
        if rays:
            # A ray drifts as its direction demands, in a window around the delay it was given.
            i, j = rays.delay_of, rays.direction_of
            streams = ray_streams(paths.streams, paths.channels, pick(source, i), pick(source, j))
            drawn, drift, is_direct = pick(drawn, i), pick(drift, j), pick(is_direct, i)
        else:
            streams = paths.streams.select(source)
        return visible(self.table, self._windows, streams, drawn, drift, is_direct)
