"""Transmitter-receiver pairs, and the fields that cover each transmitter's surroundings."""

import dataclasses
import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple, Self

import numpy as np

from chanmodel.dataset.schema import Arrays
from chanmodel.dataset.vectors import Angles, angles_of, length
from chanmodel.kernels.easing import ease
from chanmodel.models.link_geometry import FieldCorrelation
from chanmodel.rng import fields
from chanmodel.rng.variates import Draw, Streams

_LOOK_AHEAD_M = 0.3
_KNOT_M = 0.1
_WIDEST_LOS_EDGE_M, _LOS_EDGE_PER_DISTANCE = 1.0, 0.1

Probability = Callable[[np.ndarray], np.ndarray]
"""Of LOS, against ground distance in m."""


class Purpose(IntEnum):
    """The branches of a transmitter's random numbers."""

    LOS_STATE = 0
    LOS_SHADOWING = 1
    NLOS_SHADOWING = 2
    ENTRY = 3
    GRID = 4
    LOS_CELLS = 5
    NLOS_CELLS = 6
    DIRECT_PATH = 7
    LOS_REGIONS = 8
    NLOS_REGIONS = 9
    MODEL = 10
    BLOCKERS = 11
    CLUSTERS = 12


class LosLaw(NamedTuple):
    """How the LOS state of some channels is drawn."""

    probability: Probability
    distance: float  # m: its correlation distance
    fade: float  # the width in m of the edge between LOS and NLOS; 0 for a hard state


def los_edge_width(distance: float) -> float:
    """The usual ``fade`` in m, for the LOS state's correlation distance in m."""
    return min(_LOS_EDGE_PER_DISTANCE * distance, _WIDEST_LOS_EDGE_M)


@dataclass(frozen=True)
class Pairs:
    """For each link: its transmitter's streams, and where the two antennas are."""

    streams: Streams
    tx: np.ndarray
    rx: np.ndarray
    time: np.ndarray | None
    receiver: np.ndarray
    seed: int | np.ndarray  # one for all, or one for each link
    # On the tracks of a model with ``anchor_spacings``; see ``routes.anchors``.
    route_distance: np.ndarray | None = None
    route_anchors: np.ndarray | None = None
    # Where the user gives the LOS state: that state, and the weight of the LOS channel.
    is_los: np.ndarray | None = None
    los_weight: np.ndarray | None = None

    @classmethod
    def of(cls, seed: int | np.ndarray, ends: Arrays) -> Self:
        """From the dataset's variables.

        A transmitter is known by its position, to the micrometre, and not by its index. Its image
        under wrap-around has its random numbers, and so the same surroundings.
        """
        tx, streams = ends["tx_position"], Streams.of_seed(seed, Draw.FIELDS)
        for coordinate in np.rint(ends.get("site_position", tx).T * 1e6).astype(np.int64):
            streams = streams.keyed(coordinate)
        optional = map(ends.get, ("route_distance", "route_anchors", "is_los", "los_weight"))
        return cls(
            streams, tx, ends["rx_position"], ends.get("time"), ends["rx_index"], seed, *optional
        )

    @functools.cached_property
    def distance(self) -> np.ndarray:
        return length(self.rx - self.tx)

    @functools.cached_property
    def distance_2d(self) -> np.ndarray:
        return np.hypot(*(self.rx - self.tx).T[:2])

    @functools.cached_property
    def los_angles(self) -> Angles:
        return angles_of(self.rx - self.tx)

    @property
    def tx_height(self) -> np.ndarray:
        return self.tx[:, 2]

    @property
    def rx_height(self) -> np.ndarray:
        return self.rx[:, 2]

    def select(self, rows: np.ndarray) -> Self:
        given = ((field.name, getattr(self, field.name)) for field in dataclasses.fields(self))
        chosen = {name: value[rows] for name, value in given if isinstance(value, np.ndarray)}
        return dataclasses.replace(self, streams=self.streams.select(rows), **chosen)

    @property
    def places(self) -> np.ndarray:
        """Where the receivers are in m: east and north of the transmitter, and above the ground."""
        return self.rx - self.tx * (1, 1, 0)

    @property
    def blockers(self) -> Streams:
        """The people around each user, who cross the paths from one transmitter."""
        return self.streams.branch(Purpose.BLOCKERS).keyed(self.receiver)

    def normal(self, purpose: int, field: FieldCorrelation) -> np.ndarray:
        """A model's own variate for each link."""
        owners = self.common_streams if field.shared else self.streams
        owners = owners.branch(Purpose.MODEL).keyed(np.array([purpose]))
        if field.of_user:
            return owners.keyed(self.receiver)[0].normal().astype(np.float64)
        places = self.rx
        if field.frozen and self.route_anchors is not None:
            places = self.route_anchors[:, 0]
        if not field.shared:
            places = places - self.tx * (1, 1, 0)
        owners = owners.keyed(np.atleast_1d(field.variant))
        return fields.sample(owners, places, field.distance, field.octaves, field.height)

    def normals(self, purposes: Mapping[int, FieldCorrelation]) -> np.ndarray:
        return np.array([self.normal(*purpose) for purpose in purposes.items()])

    def uniform(self, purpose: int, field: FieldCorrelation) -> np.ndarray:
        from scipy.special import ndtr

        return ndtr(self.normal(purpose, field))

    @property
    def common_streams(self) -> Streams:
        """For each link, the streams that all transmitters share."""
        return Streams.of_seed(self.seed, Draw.MODEL).keyed(0 * self.receiver)

    def field(self, purpose: Purpose, field: FieldCorrelation) -> np.ndarray:
        """One of the transmitters' own fields, at the receivers."""
        owners = self.streams.branch(purpose)
        return fields.sample(owners, self.places, field.distance, field.octaves, field.height)

    def los_state(self, law: LosLaw) -> tuple[np.ndarray, np.ndarray]:
        """Which links are in LOS, and that condition's weight, which passes 1/2 on an edge."""
        threshold, steepness = los_threshold(law.probability, self.distance_2d)
        field = FieldCorrelation(law.distance, octaves=fields.COARSE)
        margin = threshold - self.field(Purpose.LOS_STATE, field)
        if not law.fade:
            return margin > 0, (margin > 0).astype(np.float64)
        width = fields.COARSE_SLOPE * law.fade / law.distance + steepness
        weight = ease(0.5 + margin / width)
        # A smaller weight would leave powers that float32 cannot hold.
        return margin > 0, np.where(np.minimum(weight, 1 - weight) < 1e-9, margin > 0, weight)

    @staticmethod
    def power_share(weight: np.ndarray, excess_loss: np.ndarray) -> np.ndarray:
        """One condition's share of the power on an edge, where path losses are blended in dB.

        ``excess_loss`` is its path loss less the other's, in dB. The weaker channel only fades, and
        the stronger one takes the rest. So no NLOS path is lifted towards the level of LOS.
        """
        weaker = np.where(excess_loss > 0, weight, 1 - weight)
        share = weaker * 10 ** (-(1 - weaker) * np.abs(excess_loss) / 10)
        return np.where(excess_loss > 0, share, 1 - share)


def los_threshold(
    probability: Probability, distance_2d: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The level below which a standard normal means LOS, and how much it changes just ahead.

    Where the probability falls fast, an edge must widen by that change to last as many metres.
    """
    here = _threshold(probability, distance_2d)
    return here, np.abs(here - _threshold(probability, distance_2d + _LOOK_AHEAD_M))


def _threshold(probability: Probability, distance_2d: np.ndarray) -> np.ndarray:
    from scipy.special import ndtri

    # Linear between knots, because the indoor law has a small jump.
    knot, fraction = np.divmod(distance_2d / _KNOT_M, 1)
    near, far = (probability(k * _KNOT_M) for k in (knot, knot + 1))
    return ndtri((near + fraction * (far - near)).clip(1e-12, 1 - 1e-12))
