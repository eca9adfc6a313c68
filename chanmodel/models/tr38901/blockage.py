"""Blockage model A (clause 7.6.4.1): the user's body, and four blockers around the user.

Angles are in degrees. Model B places screens on a map, and so belongs to ``block``.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from chanmodel.checking.units import SPEED_OF_LIGHT
from chanmodel.dataset.schema import Arrays, Variable
from chanmodel.dataset.transforms import self_blocking
from chanmodel.dataset.vectors import angles_of, signed_azimuth, unit_vectors, wrap_azimuth
from chanmodel.errors import ChanmodelError
from chanmodel.models.link_geometry import FieldCorrelation, LinkGeometry
from chanmodel.models.pairs import Pairs, Purpose
from chanmodel.models.tr38901.steps.rays import Clusters, Rays
from chanmodel.models.tr38901.steps.stream_ids import LinkStream
from chanmodel.models.tr38901.tables.lookup import constants
from chanmodel.propagation.knife_edge import edge_term_3gpp
from chanmodel.rng import evolving_fields, fields
from chanmodel.rng.ragged import pick

_BLOCKERS_ZENITH = 90.0


class Blockers(NamedTuple):
    """The blocking regions around some users, as (links, blockers)."""

    azimuth: np.ndarray
    width: np.ndarray
    height: np.ndarray


@dataclass(frozen=True)
class BlockageModelA:
    """The blockers of one scenario at one carrier."""

    body: str | None  # one of ``self_blocking.REGIONS``
    speed: float  # of the other blockers, in m/s
    wavelength: float
    width_deg: tuple[float, float]
    height_deg: tuple[float, float]
    distance_m: float
    correlation_m: float
    o2i_correlation_m: float

    @classmethod
    def of(cls, scenario: str, mode: bool | str, speed: float, frequency: float) -> Self:
        """For the options ``blockage`` and ``blocker_speed``."""
        body = mode if isinstance(mode, str) else None
        return cls(body, speed, SPEED_OF_LIGHT / frequency, **scenario_values(scenario))

    @property
    def variables(self) -> dict[str, Variable]:
        of_body = self_blocking.VARIABLES if self.body else {}
        return {"blockage_loss": self_blocking.BLOCKAGE_LOSS} | of_body

    def of_links(self, count: int) -> Arrays:
        """Those of ``variables`` that describe whole links, and are known before the loss."""
        return {"landscape": np.full(count, self.body == "landscape")} if self.body else {}

    def blockers(self, geometry: LinkGeometry, o2i: bool) -> Blockers:
        """Steps b and d. All sites share them, but floors do not, nor indoors and outdoors.

        The standard correlates only the azimuths. Here the sizes are fields too, so that a place
        has one channel.
        """
        count = constants("blockage")["blockers"]
        distance = self.o2i_correlation_m if o2i else self.correlation_m
        field = FieldCorrelation(
            distance, fields.Height.FLOORS, fields.COARSE, shared=True, variant=int(o2i)
        )

        def uniform(first: LinkStream, least: float, most: float) -> np.ndarray:
            if least == most:
                return np.full((len(geometry.distance), count), least)
            shares = np.column_stack([geometry.uniform(first + k, field) for k in range(count)])
            return least + (most - least) * shares

        if isinstance(geometry, Pairs):
            azimuth = 360 * self._moving(geometry, field, count)
        else:
            azimuth = uniform(LinkStream.BLOCKER_AZIMUTH, 0, 360)
        return Blockers(
            azimuth,
            uniform(LinkStream.BLOCKER_WIDTH, *self.width_deg),
            uniform(LinkStream.BLOCKER_HEIGHT, *self.height_deg),
        )

    def attenuate(self, parts: list[Arrays], geometry: LinkGeometry, o2i: bool) -> None:
        """Step c: lower each ray's ``passed``. The body is that of a user who is not turned."""
        blockers = self.blockers(geometry, o2i)
        for rays in parts:
            # A specular ray has no cluster around it, and counts with its own direction.
            centre = {n: rays.pop(f"cluster_{n}", rays[n]) for n in ("aoa", "zoa")}
            first, counts = self_blocking.cluster_runs(rays["link"], *centre.values())
            azimuth, zenith = (angle[first].astype(np.float64) for angle in centre.values())
            own = Blockers(*(values[rays["link"][first]] for values in blockers))
            loss = blocker_attenuation(azimuth, zenith, own, self.distance_m, self.wavelength)
            if self.body:
                body = self_blocking.body_attenuation(azimuth, zenith, self.body == "landscape")
                loss += body
                rays["body_attenuation"] = body.repeat(counts)
                rays |= {f"cluster_{name}": angle for name, angle in centre.items()}
            rays["passed"] = rays.get("passed", 1) * (10 ** (-loss / 10)).repeat(counts)

    def _moving(self, pairs: Pairs, field: FieldCorrelation, count: int) -> np.ndarray:
        """Uniform variates that follow eq. 7.6-28. Links are the snapshot at time 0."""
        owners = pairs.common_streams.branch(Purpose.MODEL)
        owners = owners.keyed(np.array([LinkStream.BLOCKER_AZIMUTH + field.variant]))
        time = np.zeros(len(pairs.rx)) if pairs.time is None else pairs.time
        instants = time * self.speed / field.distance
        return fields.uniform(
            evolving_fields.sample(owners, pairs.rx, instants, field.distance, field.height, count)
        )


def scenario_values(scenario: str) -> dict[str, Any]:
    """Its row of Tables 7.6.4.1-2 and 7.6.4.1-4."""
    rows = constants("blockage")["regions"]
    for row in rows:
        if scenario.casefold() in map(str.casefold, row["scenarios"]):
            return {key: value for key, value in row.items() if key != "scenarios"}
    known = ", ".join(name for row in rows for name in row["scenarios"])
    raise ChanmodelError(
        f"TR 38.901 defines 'blockage' (model A) for {known}, but not for {scenario}; leave it "
        'out, and place blockers with cm.block(..., model="38.901")'
    )


def blocker_attenuation(
    azimuth: np.ndarray, zenith: np.ndarray, blockers: Blockers, distance: float, wavelength: float
) -> np.ndarray:
    """In dB, for one direction of arrival for each row of ``blockers`` (eqs. 7.6-22 to 7.6-27)."""
    aside = signed_azimuth(azimuth[:, None] - blockers.azimuth)
    below = np.broadcast_to(zenith[:, None] - _BLOCKERS_ZENITH, aside.shape)
    near = (np.abs(aside) < blockers.width) & (np.abs(below) < blockers.height)

    def both_edges(offset: np.ndarray, size: np.ndarray) -> np.ndarray:
        depths = np.radians([size[near] / 2 - offset[near], size[near] / 2 + offset[near]])
        return edge_term_3gpp(depths, distance * (1 / np.cos(depths) - 1), wavelength).sum(axis=0)

    covered = both_edges(aside, blockers.width) * both_edges(below, blockers.height)
    return np.bincount(np.nonzero(near)[0], -20 * np.log10(1 - covered), len(aside)).astype(float)


def cluster_centres(clusters: Clusters, rays: Rays) -> Arrays:
    """For each ray, where its cluster arrives from. Zeniths are folded as those of rays are."""
    azimuth, zenith = wrap_azimuth(clusters.angles[2:].astype(np.float32))
    centres = {"cluster_aoa": azimuth, "cluster_zoa": np.minimum(zenith, 360 - zenith)}
    return {name: pick(angle.ravel(), rays.cluster) for name, angle in centres.items()}


def drifted_centres(
    rays: Rays, moved: Arrays, source: np.ndarray, anchors: np.ndarray, users: np.ndarray
) -> Arrays:
    """``cluster_centres`` on a track, where a cluster stays put while the user passes it.

    Args:
        rays: Those of the anchors.
        moved: The snapshots' rays, which still have the centres of their anchors.
        source: Which of ``rays`` each of them is.
        anchors: (anchors, 3) positions in m.
        users: (snapshots, 3) positions in m.
    """
    cluster = pick(rays.cluster, source)
    first, counts = self_blocking.cluster_runs(moved["link"], cluster)
    delay = np.full(rays.cluster.max(initial=0) + 1, np.inf)
    np.minimum.at(delay, rays.cluster, rays.delay)
    anchor = rays.counts.cumsum().searchsorted(source[first], side="right")
    towards = unit_vectors(moved["cluster_aoa"][first], moved["cluster_zoa"][first])
    image = SPEED_OF_LIGHT * delay[cluster[first], None] * towards
    azimuth, zenith = angles_of(image - (users[moved["link"][first]] - anchors[anchor]))
    return {
        "cluster_aoa": wrap_azimuth(azimuth.astype(np.float32)).repeat(counts),
        "cluster_zoa": zenith.astype(np.float32).repeat(counts),
    }
